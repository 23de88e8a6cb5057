"""What is on the air, and which of it a user means. Streams are filtered here, never by an XPath query."""

import math
import socket
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ...channels.limits import LOWEST_RATE_HZ
from ...errors import IctalwatchError
from ...errors.wording import listing
from ..background import in_background
from .liblsl import opening, pylsl
from .network import configure_lsl, has_named_peers, is_local

_FORGET_AFTER_S = 2.5
_RENEW_EVERY_S = 3.0
_MOST_LISTED = 12
_REST_OF_A_ROUND_S = 0.2
_TWO_ROUNDS_S = 1.2
_AGE_FOR_EACH_STREAM_S = 0.005
"""Reading the list costs for each stream, so a long one is read less often."""
SCORES = "ictalwatch-scores-"
"""The start of the names of our own numeric streams, which are no bed's source."""


@dataclass(frozen=True)
class Stream:
    """What discovery tells of a stream. Labels and units come only with `Inlet.header`."""

    name: str
    type: str
    source_id: str
    host: str
    uid: str
    """New each time that the source starts."""
    channel_count: int
    rate_hz: float
    numeric: bool
    info: Any = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, info: Any) -> "Stream":
        numeric = info.channel_format() not in (pylsl.cf_string, pylsl.cf_undefined)
        identity = info.name(), info.type(), info.source_id(), info.hostname(), info.uid()
        return cls(*identity, info.channel_count(), info.nominal_srate(), numeric, info)

    @property
    def is_from_here(self) -> bool:
        return self.host.lower() == socket.gethostname().lower()

    def __str__(self) -> str:
        return f'"{self.name}" on {self.host} (source_id "{self.source_id}", uid {self.uid})'


@dataclass(frozen=True)
class StreamQuery:
    """Empty fields match anything."""

    stream: str = ""
    """A name; failing that a source_id, a uid or a host."""
    source_id: str = ""
    host: str = ""

    def matches(self, streams: Sequence[Stream]) -> list[Stream]:
        """The numeric streams that fit. A headset's EEG is preferred to the motion and pulse that share its name."""
        fitting = [
            stream
            for stream in streams
            if stream.numeric
            and not stream.name.startswith(SCORES)
            and self.source_id in ("", stream.source_id)
            and self.host.lower() in ("", stream.host.lower())
        ]
        if self.stream:
            fitting = [stream for stream in fitting if stream.name == self.stream] or [
                stream
                for stream in fitting
                if self.stream in (stream.source_id, stream.uid) or self.stream.lower() == stream.host.lower()
            ]
        fast = [stream for stream in fitting if stream.rate_hz >= LOWEST_RATE_HZ]
        return [stream for stream in fitting if stream.type.lower() == "eeg"] or fast or fitting

    def __str__(self) -> str:
        parts = (("named", self.stream), ("with source_id", self.source_id), ("from host", self.host))
        return " ".join(f'{words} "{value}"' for words, value in parts if value) or "of EEG"


class Finder:
    """Keeps looking in the background. One serves a whole process, from any thread."""

    def __init__(self) -> None:
        configure_lsl()
        self._resolvers = [_new_resolver()]
        self._lock = threading.Lock()
        self._known: dict[str, Stream] = {}
        self._listed: tuple[Stream, ...] = ()
        self._read_at = 0.0
        self._began_at = self._renewed_at = time.monotonic()

    def streams(self, most_age_s: float = 0.1) -> tuple[Stream, ...]:
        """Never waits. A stream that has gone is still listed for a few seconds. An older list costs less.

        It gives the same tuple for as long as nothing changes.
        """
        most_age_s = max(most_age_s, min(_AGE_FOR_EACH_STREAM_S * len(self._listed), _TWO_ROUNDS_S / 2))
        if time.monotonic() - self._read_at > most_age_s:
            with self._lock:
                if (now := time.monotonic()) - self._read_at > most_age_s:
                    self._read(now)
        return self._listed

    def stream(self, uid: str) -> Stream | None:
        self.streams(0.25)
        return self._known.get(uid)

    def search_afresh(self) -> None:
        """Call it while a stream is missed. liblsl looks up the names of known peers only when a search starts."""
        if time.monotonic() - self._renewed_at > _RENEW_EVERY_S and has_named_peers():
            self._renewed_at = math.inf
            in_background(self._renew)

    def settle_s(self) -> float:
        """How long to wait, on seeing a stream, before believing that it is the only one of its kind.

        Answers to one round of discovery trickle in, and on a busy computer the first round can miss some.
        """
        return max(_REST_OF_A_ROUND_S, self._began_at + _TWO_ROUNDS_S - time.monotonic())

    def close(self) -> None:
        with self._lock:
            self._resolvers, self._known, self._listed = [], {}, ()

    def _read(self, now: float) -> None:
        infos = {info.uid(): info for resolver in self._resolvers for info in resolver.results()}
        if infos.keys() != self._known.keys():
            self._known = {uid: self._known.get(uid) or Stream.of(info) for uid, info in infos.items()}
            self._listed = tuple(self._known.values())
        self._read_at = now

    def _renew(self) -> None:
        """Looking up a name can take long. The old search goes on until the new one knows as much."""
        try:
            resolver = _new_resolver()
            with self._lock:
                self._resolvers = self._resolvers and [*self._resolvers, resolver]
            time.sleep(_FORGET_AFTER_S)
            with self._lock:
                retired, self._resolvers = self._resolvers, self._resolvers[-1:]
            retired.clear()
        finally:
            self._renewed_at = time.monotonic()


def _new_resolver() -> Any:
    with opening("a search for streams"):
        return pylsl.ContinuousResolver(forget_after=_FORGET_AFTER_S)


def find_streams(wait_s: float = 1.0) -> list[Stream]:
    """Every stream that answers within `wait_s`, by name."""
    finder = Finder()
    try:
        time.sleep(wait_s)
        return sorted(finder.streams(), key=lambda stream: (stream.name, stream.host, stream.type))
    finally:
        finder.close()


def find_stream(query: StreamQuery, timeout_s: float = 5.0) -> Stream:
    """The one stream that fits."""
    finder = Finder()
    try:
        deadline = time.monotonic() + timeout_s
        while not query.matches(finder.streams()) and time.monotonic() < deadline:
            time.sleep(0.05)
        time.sleep(finder.settle_s())
        streams = finder.streams()
    finally:
        finder.close()
    matches = query.matches(streams)
    if len(matches) != 1:
        raise IctalwatchError(ambiguity_text(matches) if matches else absence_text(query, streams))
    return matches[0]


def absence_text(query: StreamQuery, streams: Sequence[Stream]) -> str:
    found = listing(sorted({f'"{stream.name}"' for stream in streams if stream.numeric}), _MOST_LISTED) or "none"
    if is_local():
        return f"No stream {query} on this computer (found: {found}). To search the network, add --network lan."
    return f"No stream {query} on the network (found: {found})."


def ambiguity_text(matches: Sequence[Stream]) -> str:
    names = sorted({stream.name for stream in matches})
    if len(names) == len(matches):
        return f"{len(matches)} streams fit: {listing(names, _MOST_LISTED)}. Choose by name, with --stream."
    listed = "; ".join(map(str, matches[:_MOST_LISTED]))
    return f"{len(matches)} streams fit: {listed}. Choose one by its source_id, host or uid."
