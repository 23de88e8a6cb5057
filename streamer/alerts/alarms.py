"""The alarms of one bed: their starts and ends, acknowledgement, and repetition until somebody answers."""

import time
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from ..config import AlarmConfig
from ..protocol.messages import ALARM_KINDS, CLINICAL_KINDS, Alert, Priority, StandingAlarm, new_id
from ..storage.entries import Statement
from ..storage.journal_writer import settled_statement, standing_statement
from .publisher import Publisher

TEST_ALARM_S = 10.0
_MOST_LISTED = 100
"""Of the alarms that have ended unseen, in a status. The rest take their places as those are acknowledged."""
_TOLD_TO_CONTACTS = ("pattern", "background")
"""They neither sound nor wait for an answer, but a contact who wants low priorities hears of their start."""
_OF_THE_PATIENT = {"stay", "label", "onset_time", "side", "region", "generalised"}
_CARRIED_TO_THE_END = {
    "id",
    "bed",
    "kind",
    "priority",
    "onset_s",
    "channels",
    "score",
    "detector",
    "cause",
    "model",
    *_OF_THE_PATIENT,
}


@dataclass
class _Standing:
    start: Alert
    reminded_at: float
    end: Alert | None = None
    acknowledged_at: float | None = None
    reminders: int = 0
    tier: int = 1
    _listed: StandingAlarm | None = None

    @property
    def urgency(self) -> Priority | None:
        return self.start.priority if self.start.kind in ALARM_KINDS else None

    @property
    def is_settled(self) -> bool:
        """A clinical alarm that has ended still stands until somebody has seen it."""
        return self.end is not None and (self.acknowledged_at is not None or self.start.kind not in CLINICAL_KINDS)

    def listed(self, now: float) -> StandingAlarm:
        ago_s = None if self.acknowledged_at is None else round(now - self.acknowledged_at, 2)
        last = self._listed
        if last is None or last.ended is not self.end or last.acknowledged_ago_s != ago_s:
            last = StandingAlarm(
                alert=self.start, ended=self.end, acknowledged=ago_s is not None, acknowledged_ago_s=ago_s
            )
            self._listed = last
        return last

    def statements(self) -> list[Statement]:
        if self.is_settled:
            return [settled_statement(self.start.id)]
        return [standing_statement(self.start, self.end, self.acknowledged_at is not None)]


class Alarms:
    """Anything with a start and an end is known by its kind and a `key`. Use it from one thread at a time."""

    def __init__(
        self, bed: str, publisher: Publisher, config: AlarmConfig, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.bed = bed
        self.signal_s = 0.0
        """The bed's signal time, which alerts carry unless they give their own."""
        self.model: str | None = None
        self.stay_fields: Callable[[], dict[str, Any]] = dict
        self.on_alert: Callable[[Alert], None] = lambda alert: None
        self._publisher, self.config, self.clock = publisher, config, clock
        self._open: dict[tuple[str, Hashable], _Standing] = {}
        self._unseen: list[_Standing] = []

    def is_open(self, kind: str, key: Hashable = None) -> bool:
        return (kind, key) in self._open

    def any_open(self, *kinds: str) -> bool:
        return bool(self._open) and any(kind in kinds for kind, _ in self._open)

    def tell(self, kind: str, text: str, *, urgency: Priority | None = None, **fields: Any) -> Alert:
        """Publishes something that has no end."""
        return self._publish(self._fields(kind, text, {"priority": urgency or "low", **fields}), urgency)

    def start(self, kind: str, key: Hashable, priority: Priority, text: str, **fields: Any) -> Alert | None:
        """Does nothing if it is open already. A text `key` is the cause of a technical alarm."""
        if (kind, key) in self._open:
            return None
        fields = self._fields(
            kind, text, {"priority": priority, "cause": key if isinstance(key, str) else None, **fields}
        )
        urgency = priority if kind in (*ALARM_KINDS, *_TOLD_TO_CONTACTS) else None
        alert = self._publish(fields, urgency, lambda alert: [standing_statement(alert, None, False)])
        self._open[kind, key] = _Standing(alert, self.clock())
        return alert

    def start_test(self, by: str) -> None:
        """`remind` ends it."""
        self.end("test", None, "The test is over.")
        self.start("test", None, "high", "This is a test alarm. Nothing is wrong.", by=by)

    def end(self, kind: str, key: Hashable, text: str, *, interrupted: bool = False, **fields: Any) -> Alert | None:
        """Does nothing unless it is open."""
        standing = self._open.pop((kind, key), None)
        return self._end(standing, {"text": text, "interrupted": interrupted, **fields}) if standing else None

    def end_all(
        self,
        text: str,
        kinds: Collection[str] | None = None,
        *,
        sparing: Collection[tuple[str, Hashable]] = (),
        interrupted: bool = True,
    ) -> None:
        for kind, key in list(self._open):
            if (kinds is None or kind in kinds) and (kind, key) not in sparing:
                self.end(kind, key, text, interrupted=interrupted)

    def restore(self, start: Alert, end: Alert | None, acknowledged: bool, signal_s: float) -> None:
        """Takes over an alarm from the last run, which had reached `signal_s`."""
        standing = _Standing(start, self.clock(), end, self.clock() if acknowledged else None)
        if end is None:
            at_s = max(signal_s, start.at_s)
            text = "Interrupted: the daemon ended without closing it."
            self._end(standing, {"text": text, "interrupted": True, "at_s": at_s, "end_s": at_s})
        else:
            self._unseen.append(standing)

    def acknowledge(self, alarm_id: str, by: str) -> int:
        """Acknowledges one alarm or, without an id, every one. Gives their number.

        Whoever answers a seizure in progress has not thereby seen an earlier one, so that then needs its id.
        """
        chosen = [standing for standing in self._alarms() if alarm_id in ("", standing.start.id)]
        if not alarm_id and self.is_open("seizure"):
            chosen = [standing for standing in chosen if standing.end is None]
        for standing in chosen:
            standing.acknowledged_at = self.clock()
            start = standing.start
            fields = {"id": start.id, "by": by, "tier": standing.tier, "details": {"of": start.kind}}
            fields |= start.model_dump(include=_OF_THE_PATIENT) if start.stay else {}
            self._publish_about(standing, self._fields("ack", f"Acknowledged: {start.text}", fields))
        self._unseen = [standing for standing in self._unseen if not standing.is_settled]
        return len(chosen)

    def forget_unseen(self, sparing: str = "") -> None:
        """All but those of the stay `sparing`."""
        for standing in [each for each in self._unseen if each.start.stay != sparing]:
            self._unseen.remove(standing)
            self._publisher.journal.write([settled_statement(standing.start.id)])

    def remind(self) -> None:
        """Repeats what nobody has acknowledged, and in time takes it to the next tier of contacts."""
        if not (self._open or self._unseen):
            return
        if (test := self._open.get(("test", None))) and self.clock() - test.reminded_at > TEST_ALARM_S:
            self.end("test", None, "The test is over.")
        rounds, last_tier = self.config.repeats + 1, self._publisher.last_tier
        for standing in self._listed():
            start, now = standing.start, self.clock()
            due = standing.acknowledged_at is None and now - standing.reminded_at >= self.config.repeat_s
            # Once every contact has had their share, only what is still going on is worth waking them for.
            exhausted = standing.end is not None and standing.reminders + 1 >= rounds * last_tier
            if due and not exhausted and start.priority != "low" and start.kind != "test":
                standing.reminded_at, standing.reminders = now, standing.reminders + 1
                standing.tier = min(1 + standing.reminders // rounds, last_tier)
                fields = start.model_dump(include={"id", "priority", "onset_s", "channels", *_OF_THE_PATIENT})
                fields |= {"tier": standing.tier, "details": {"of": start.kind}}
                text = f"Not acknowledged{', though it has ended' if standing.end else ''}: {start.text}"
                self.tell("reminder", text, urgency=start.priority, **fields)

    def standing(self) -> tuple[StandingAlarm, ...]:
        now = self.clock()
        return tuple(each.listed(now) for each in self._listed())

    def _listed(self) -> list[_Standing]:
        """The oldest stays among them, since it has gone furthest down the contacts."""
        alarms = self._alarms()
        del alarms[1 : max(len(self._unseen) - _MOST_LISTED + 1, 1)]
        return alarms

    def _alarms(self) -> list[_Standing]:
        return [*self._unseen, *(standing for standing in self._open.values() if standing.urgency)]

    def _fields(self, kind: str, text: str, fields: dict[str, Any]) -> dict[str, Any]:
        at_s = round(self.signal_s, 3)
        usual = {"id": new_id(), "bed": self.bed, "onset_s": at_s, "at_s": at_s, "model": self.model}
        return usual | self.stay_fields() | {"kind": kind, "text": text} | fields

    def _publish(
        self,
        fields: dict[str, Any],
        urgency: Priority | None,
        also: Callable[[Alert], Sequence[Statement]] = lambda _: (),
    ) -> Alert:
        alert = self._publisher.publish(fields, urgency, also)
        self.on_alert(alert)
        return alert

    def _end(self, standing: _Standing, fields: dict[str, Any]) -> Alert:
        at_s = max(round(self.signal_s, 3), standing.start.at_s)
        carried = standing.start.model_dump(include=_CARRIED_TO_THE_END)
        tier = standing.tier if standing.tier > 1 else None
        end = self._publish_about(
            standing, carried | {"phase": "end", "at_s": at_s, "end_s": at_s, "tier": tier} | fields
        )
        if not standing.is_settled:
            self._unseen.append(standing)
        return end

    def _publish_about(self, standing: _Standing, fields: dict[str, Any]) -> Alert:
        def statements(alert: Alert) -> list[Statement]:
            if alert.phase == "end":
                standing.end = alert
            return standing.statements()

        return self._publish(fields, standing.urgency, statements)
