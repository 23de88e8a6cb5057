"""What waits for one contact: which alert goes next, and which are no longer worth sending."""

import math
from dataclasses import dataclass

from ..protocol.messages import TECHNICAL_KINDS, Alert, Priority

RANKS: dict[Priority, int] = {"low": 0, "medium": 1, "high": 2}
STALE_AFTER_S = 10.0
"""A contact who keeps up gets every alert, in order."""
_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 60.0


@dataclass
class Letter:
    alert: Alert
    urgency: Priority
    """That of the alarm which the alert is about."""
    posted_at: float
    due_at: float = -math.inf
    failures: int = 0

    @property
    def alarm_kind(self) -> str:
        """The kind of the alarm that the alert is, or is about."""
        about = (self.alert.details or {}).get("of") if self.alert.kind in ("ack", "reminder") else None
        return str(about or self.alert.kind)

    @property
    def raises(self) -> bool:
        """Whether it calls for somebody, as a start and a reminder do."""
        return self.alert.phase == "start" and self.alert.kind != "ack"


class Outbox:
    """It has no clock, thread or lock."""

    def __init__(self) -> None:
        self._letters: dict[int, Letter] = {}
        self._unheard_of = set[str]()
        """The alarms whose end is waiting, and whose start was taken out."""

    def __len__(self) -> int:
        return len(self._letters)

    def __contains__(self, seq: int) -> bool:
        return seq in self._letters

    def add(self, letter: Letter) -> None:
        self._letters[letter.alert.seq] = letter

    def remove(self, letter: Letter) -> None:
        del self._letters[letter.alert.seq]

    def postpone(self, letter: Letter, now: float) -> None:
        """After a failure. One that the receiver always refuses thus blocks no other."""
        letter.due_at = now + min(_FIRST_RETRY_S * 2 ** min(letter.failures, 16), _LONGEST_RETRY_S)
        letter.failures += 1

    def retry_now(self) -> None:
        for letter in self._letters.values():
            letter.due_at = -math.inf

    def due_at(self) -> float:
        return min((letter.due_at for letter in self._letters.values()), default=math.inf)

    def next(self, now: float) -> Letter | None:
        """The most urgent that is due. Within a priority, what has gone stale gives way to an alarm that is on."""
        ended = {letter.alert.id for letter in self._letters.values() if letter.alert.phase == "end"}

        def order(letter: Letter) -> tuple[int, bool, bool, int]:
            is_on = letter.raises and letter.alert.kind != "reminder" and letter.alert.id not in ended
            can_wait = not is_on and now - letter.posted_at > STALE_AFTER_S
            return -RANKS[letter.urgency], letter.failures > 0, can_wait, letter.alert.seq

        return min((letter for letter in self._letters.values() if letter.due_at <= now), key=order, default=None)

    def take_older_than(self, posted_at: float) -> list[Letter]:
        return self._take([letter for letter in self._letters.values() if letter.posted_at < posted_at])

    def collapse(self, now: float) -> list[Letter]:
        """Takes out the stale letters that others which are waiting make needless.

        A reminder goes if its alarm's start or a later reminder is waiting. Of a technical alarm that is over, only the
        end stays, and of several such only the latest for each bed and cause. No clinical alarm's start or end goes.
        """
        letters = sorted(self._letters.values(), key=lambda letter: letter.alert.seq)
        starts = {each.alert.id for each in letters if each.raises and each.alert.kind != "reminder"}
        reminders = {each.alert.id: each for each in letters if each.alert.kind == "reminder"}
        ends = {each.alert.id: each for each in letters if each.alert.phase == "end"}
        latest_ends = {_subject(each.alert): each for each in ends.values()}

        def is_needless(letter: Letter) -> bool:
            alert = letter.alert
            if letter.alarm_kind in TECHNICAL_KINDS and alert.id in ends:
                # An end whose start has been delivered must follow it, or the receiver would think the alarm still on.
                is_unheard_of = alert.id in starts or alert.id in self._unheard_of
                return alert.phase != "end" or (is_unheard_of and latest_ends[_subject(alert)] is not letter)
            return alert.kind == "reminder" and (alert.id in starts or reminders[alert.id] is not letter)

        needless = [each for each in letters if now - each.posted_at > STALE_AFTER_S and is_needless(each)]
        self._unheard_of = (self._unheard_of | starts.intersection(each.alert.id for each in needless)) & ends.keys()
        return self._take(needless)

    def _take(self, letters: list[Letter]) -> list[Letter]:
        for letter in letters:
            self.remove(letter)
        return letters


def _subject(alert: Alert) -> tuple[str, str, str | None]:
    return alert.bed, alert.kind, alert.cause
