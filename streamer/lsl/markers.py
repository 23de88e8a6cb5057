"""Listens to the streams of markers that belong to beds, such as a patient's button."""

import logging
import re
import threading
import time
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from ...errors import IctalwatchError
from ...errors.wording import printable
from .discovery import Finder, Stream
from .liblsl import opening, pylsl

_log = logging.getLogger(__name__)

MOST_A_MINUTE = 60
_LONGEST_TEXT = 200
_MOST_CHANNELS = 64
_RETRY_S = 2.0
_ENDING = re.compile(r"[\s_.-]*(markers?|events?|annotations?|buttons?)$", re.IGNORECASE)
_OURS = "ictalwatch-"


class Marker(NamedTuple):
    text: str
    stamp: float
    """On the clock of `host`."""
    host: str
    stream: str


def marker_streams(streams: Sequence[Stream], eeg: Stream | None, name: str) -> list[Stream]:
    """A bed's markers: the stream that it names or, without one, those that are named after its EEG.

    Where two could be meant, none is taken, since one of them would be another patient's.
    """
    irregular = [each for each in streams if not each.rate_hz and each.channel_count <= _MOST_CHANNELS]
    irregular = [each for each in irregular if not each.name.startswith(_OURS)]
    if name:
        named = [each for each in irregular if name in (each.name, each.source_id)]
        named = [each for each in named if eeg and each.host == eeg.host] or named
        return named if len(named) == 1 else []
    if eeg is None:
        return []
    beside = [each for each in streams if each.host == eeg.host and each.uid != eeg.uid]
    if any(each.name == eeg.name and each.type == eeg.type for each in beside):
        return []
    typed = [each for each in irregular if each in beside and each.type.lower() in ("markers", "marker", "events")]
    return [each for each in typed if _ENDING.sub("", each.name).lower() == eeg.name.lower()]


class MarkerListener:
    """Each stream has a thread, from which `on_marker` is called with that stream's uid."""

    def __init__(self, finder: Finder, on_marker: Callable[[str, Marker], None]) -> None:
        self._finder = finder
        self._on_marker = on_marker
        self._wanted: Collection[str] = ()
        self._threads: dict[str, threading.Thread] = {}

    def follow(self, uids: Collection[str]) -> None:
        """Listens to these streams and to no other. It does not wait."""
        self._wanted = uids
        self._threads = {uid: thread for uid, thread in self._threads.items() if thread.is_alive()}
        for uid in uids:
            if uid not in self._threads and (stream := self._finder.stream(uid)):
                self._threads[uid] = threading.Thread(target=self._listen, args=(stream,), name="markers", daemon=True)
                self._threads[uid].start()

    def close(self) -> None:
        self._wanted = ()
        deadline = time.monotonic() + 0.5
        for thread in self._threads.values():
            thread.join(max(deadline - time.monotonic(), 0.0))

    def _listen(self, stream: Stream) -> None:
        try:
            with opening(f'the stream "{stream.name}"'):
                inlet = pylsl.StreamInlet(stream.info, max_buflen=10, recover=False, as_numpy=True)
            inlet.open_stream(_RETRY_S)
            self._receive(inlet, stream)
        except (RuntimeError, TimeoutError, IctalwatchError) as error:
            _log.debug("The markers of %s have gone: %s", stream, error)
            time.sleep(_RETRY_S * (stream.uid in self._wanted))

    def _receive(self, inlet: Any, stream: Stream) -> None:
        minute_at, count = time.monotonic(), 0
        while stream.uid in self._wanted:
            sample, stamp = inlet.pull_sample(0.2)
            if sample is None or not (text := _text_of(sample)):
                continue
            if time.monotonic() - minute_at > 60:
                minute_at, count = time.monotonic(), 0
            count += 1
            if count == MOST_A_MINUTE + 1:
                text = f"More than {MOST_A_MINUTE} markers came in a minute. The rest of that minute's are left out."
            if count <= MOST_A_MINUTE + 1:
                self._on_marker(stream.uid, Marker(text=text, stamp=stamp, host=stream.host, stream=stream.name))


def _text_of(sample: Sequence[Any]) -> str:
    """Empty for a code of 0, which a button sends when it is let go."""
    if all(isinstance(value, bytes | str) for value in sample):
        words = (value.decode(errors="replace") if isinstance(value, bytes) else value for value in sample)
        return printable(" ".join(word[:_LONGEST_TEXT] for word in words)).strip()[:_LONGEST_TEXT]
    return f"Code {' '.join(f'{value:g}' for value in sample)}"[:_LONGEST_TEXT] if any(sample) else ""
