"""A bed's hold on its stream: looking for it, opening it, receiving from it, and the alarm while it has none."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import IctalwatchError
from ...errors.wording import listing
from ..alerts.alarms import Alarms
from ..lsl.discovery import Stream
from .delivery import Delivery
from .identity import Identity, Pick
from .inputs import Listed

_FIND_WITHIN_S = 3.0
_STILL_LISTED_S = 3.0
_RETRY_S, _UNUSABLE_RETRY_S = 0.1, 2.0
_NO_NEWS_S = 10.0
_STEADY_AFTER_S = 1.0
_NEEDS_A_PERSON = ("ambiguous", "unusable", "taken")


class Wanted(NamedTuple):
    """The connection that a bed wants. News of any other is ignored."""

    stream: Stream
    serial: int
    flowing: bool = False
    """False until the bed has accepted the header."""


class BedSource:
    """It is looking while `wanted` is None, opening while `delivery` is None, and otherwise receiving."""

    def __init__(self, identity: Identity, alarms: Alarms, now: float) -> None:
        self.identity, self._alarms = identity, alarms
        self.wanted: Wanted | None = None
        self.delivery: Delivery | None = None
        self.trouble: Pick | None = None
        self.is_muted = False
        """On standby, trouble raises no alarm."""
        self._listed, self._listed_at = Listed(()), now
        self._observed: Listed | None = None
        self._serial = 0
        self._patient_until = now + _FIND_WITHIN_S
        self._retry_at = self._news_at = now
        self._seen: tuple[str, float] = "", now
        self._gone_at: dict[str, float] = {}
        self._steady_s = 0.0

    @property
    def trouble_text(self) -> str:
        """Empty while a new bed is still looking."""
        return self.trouble.text if self.trouble and self._patient_until == -math.inf else ""

    def on_listed(self, listed: Listed, now: float) -> None:
        self._listed, self._listed_at = listed, now

    def is_mine(self, serial: int, now: float) -> bool:
        if self.wanted is None or serial != self.wanted.serial:
            return False
        self._news_at = now
        return True

    def review(self, now: float) -> None:
        if self.wanted is None:
            if now >= self._retry_at:
                self._look(now)
        elif now - self._news_at > _NO_NEWS_S:
            self.fail(Pick(None, "closed", f'The connection to "{self.wanted.stream.name}" does not answer.'), now)
        elif self.delivery is None and now > self._patient_until > -math.inf and now - self._news_at > _FIND_WITHIN_S:
            self.lose(Pick(None, "closed", f'The stream "{self.wanted.stream.name}" does not answer.'), now)

    def accept(self, delivery: Delivery) -> None:
        self.wanted, self.delivery = Wanted(delivery.stream, self._serial, flowing=True), delivery
        self._patient_until = -math.inf
        if not self._alarms.any_open("signal_lost"):
            self.trouble = None

    def on_samples(self, length_s: float, now: float) -> None:
        self._steady_s += length_s
        if self.trouble and (self._steady_s >= _STEADY_AFTER_S or not self._alarms.any_open("signal_lost")):
            self.trouble = None
            self._alarms.end_all("Samples are coming again.", ["signal_lost"], interrupted=False)
        # Samples that have been waiting may be the last of a source whose successor is listed by now.
        is_proof = self.delivery is not None and self.delivery.silence.heard_at >= self._listed_at
        if self._observed is not self._listed and self.wanted and is_proof:
            self._observed, doubted = self._listed, self.identity.doubt
            self.identity.observe(self._streams(now))
            if not doubted and (doubt := self.identity.doubt):
                self._alarms.tell("source", doubt, details={"uid": self.wanted.stream.uid})

    def on_silence(self, stream: Stream, now: float) -> None:
        # A computer that crashed closed no connection, and its successor may be on the air already.
        pick = self.identity.pick(self._streams(now), is_silent=True)
        silent = Pick(None, "silent", f'No samples are coming from "{stream.name}".')
        self.lose(pick if pick.candidates else silent, now)
        if pick.stream not in (None, stream):
            self.drop()

    def fail(self, trouble: Pick, now: float) -> None:
        """The connection has closed, or cannot be used."""
        if trouble.cause in ("unusable", "taken"):
            self._retry_at = now + _UNUSABLE_RETRY_S
        elif self.wanted:
            self._gone_at[self.wanted.stream.uid] = now
        self.lose(trouble, now)
        self.drop()

    def lose(self, trouble: Pick, now: float) -> None:
        self.trouble, self._steady_s = trouble, 0.0
        if now >= self._patient_until or trouble.cause == "unusable":
            self._patient_until = -math.inf
            is_news = trouble.cause in _NEEDS_A_PERSON or not self._alarms.any_open("signal_lost")
            if is_news and not self.is_muted:
                self._alarms.start("signal_lost", trouble.cause, "medium", trouble.text)

    def drop(self) -> None:
        if self.delivery:
            self._alarms.end_all("The source has gone.", ["rate", "lag"])
        self.wanted = self.delivery = None

    def choose(self, which: str, now: float) -> Stream:
        """A person's answer to a question, or to the warning that a second stream fits."""
        offered = self.trouble.candidates if self.trouble else ()
        is_offered = any(_is_called(each, which) for each in offered)
        choices = offered if is_offered else self.identity.choices(self._streams(now))
        fitting = [stream for stream in choices if _is_called(stream, which)]
        if len(fitting) != 1:
            uids = listing(stream.uid for stream in offered or choices) or "none"
            raise IctalwatchError(
                f'"{self._alarms.bed}" was not offered exactly one such stream. Give a uid (offered: {uids}).'
            )
        (stream,) = fitting
        self.identity.chosen_uid, self._retry_at = stream.uid, now
        if self.delivery and self.delivery.stream == stream:
            self.identity.take(stream)
        else:
            self.drop()
        return stream

    def _look(self, now: float) -> None:
        self._retry_at = now + _RETRY_S / 2
        pick = self.identity.pick(self._streams(now))
        if pick.stream is None:
            self._seen = "", now
            self.lose(pick, now)
            return
        if pick.stream.uid != self._seen[0]:
            self._seen = pick.stream.uid, now + self._listed.settle_s
        if pick.stream == self.identity.own or pick.stream.uid == self.identity.chosen_uid or now >= self._seen[1]:
            self._serial, self._news_at = self._serial + 1, now
            self.wanted = Wanted(pick.stream, self._serial)

    def _streams(self, now: float) -> Sequence[Stream]:
        """A stream that has closed stays listed for a moment."""
        self._gone_at = {uid: at for uid, at in self._gone_at.items() if now - at < _STILL_LISTED_S}
        return [stream for stream in self._listed.streams if stream.uid not in self._gone_at]


def _is_called(stream: Stream, which: str) -> bool:
    return which in (stream.uid, stream.source_id, stream.host)
