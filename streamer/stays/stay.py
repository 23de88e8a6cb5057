"""One patient's time in one bed, as the running daemon holds it. Use it from the bed's thread."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from ...detectors.results import Step, Trends
from ...detectors.settings import STEP_S
from ..lsl.discovery import Stream, StreamQuery
from ..protocol.answers import History
from ..protocol.coverage import Coverage, Stretch
from ..protocol.messages import Alert, Overview, new_id
from ..protocol.seizures import SEIZURE_LOG_KINDS, SeizureLog
from ..storage.entries import Statement
from ..storage.stays import StayPart, StoredStay, stay_statements
from ..trends import TrendStore
from .baseline import KeptBaseline
from .burden import WINDOWS_S, Burden
from .overview import OverviewKeeper
from .presence import PatientPresence
from .settings import StaySettings

_MOST_SEIZURES = 5000
_MOST_STRETCHES = 20_000
_STILL_CUT_OFF_S = 30.0


class Stay:
    """All times are the present signal time. What came before this run of the daemon lies before its start."""

    def __init__(self, stored: StoredStay, settings: StaySettings, run: str, signal_s: float, unix_s: float) -> None:
        self.stored = stored
        self.id = stored.id
        self.settings = settings
        self._run = run
        self.trends = TrendStore()
        self.seizures = SeizureLog()
        self.coverage = Coverage()
        self.burden = Burden((), signal_s)
        self.presence = PatientPresence(stored.memory)
        self.baseline = KeptBaseline(stored.memory.get("baseline"))
        self._extent = Stretch(signal_s, signal_s, unix_s, unix_s)
        self._has_signal = False
        self._speed = 1.0
        self._lag_s = 0.0
        self._unsaved_stretches = 0
        self._earlier_first_s: float | None = None
        self._overview = OverviewKeeper()

    @classmethod
    def begin(
        cls,
        bed: str,
        settings: StaySettings,
        run: str,
        signal_s: float,
        unix_s: float,
        after: StoredStay | None = None,
    ) -> "Stay":
        """`after` is a stay that may turn out to be the same patient's."""
        memory = {"unsure_since_unix_s": after.memory.get("heard_unix_s") or after.began_unix_s} if after else {}
        stored = StoredStay(new_id(), bed, unix_s, follows=after.id if after else None, memory=memory)
        return cls(stored, settings, run, signal_s, unix_s)

    @property
    def unsure_since(self) -> datetime | None:
        since_unix_s = self.stored.memory.get("unsure_since_unix_s") or self.stored.began_unix_s
        return datetime.fromtimestamp(since_unix_s, UTC) if self.stored.follows else None

    @property
    def first_s(self) -> float:
        """Where the stay begins. Readers count their times from here, which no restart moves."""
        return self._extent.from_s if self._earlier_first_s is None else self._earlier_first_s

    @property
    def was_cut_off_in_a_seizure(self) -> bool:
        """Whether watching broke off under the latest alarm, and has seen little since."""
        alarms = (each for each in self.seizures.values() if not each.is_missed)
        last = max(alarms, key=lambda each: each.onset_s, default=None)
        if last is None or not (last.end is None or last.end.interrupted):
            return False
        return self.coverage.judged_s(last.end_s(last.onset_s), math.inf) < _STILL_CUT_OFF_S

    @property
    def bed_title(self) -> str:
        return str(self.stored.memory.get("bed_title", ""))

    def name_bed(self, title: str) -> None:
        self.change(memory={**self.stored.memory, "bed_title": title})

    def overview(self, unix_s: float) -> Overview:
        if self._overview.is_due(unix_s, self._extent.to_s):
            waited_s = max(unix_s - self._extent.to_unix_s - self._lag_s, 0.0)
            self._overview.renew(self.seizures, self.coverage, self._extent.to_s + waited_s)
        return self._overview.latest

    def part(self, unix_s: float) -> StayPart:
        """Until signal comes, its start is always now."""
        waiting = self._extent._replace(from_unix_s=unix_s, to_unix_s=unix_s)
        return StayPart(self.id, self._run, self._extent if self._has_signal else waiting)

    def may_be_another_patients(self, stream: Stream, query: StreamQuery, unix_s: float) -> bool:
        """Ask it when samples have come, before `hear_samples`."""
        return self.presence.may_be_another_patients(_source_of(stream, query), unix_s)

    def hear_samples(self, stream: Stream, query: StreamQuery, unix_s: float, speed: float, lag_s: float) -> None:
        self.presence.hear_samples(_source_of(stream, query), unix_s)
        self._speed = speed
        self._lag_s = lag_s

    def move_clock(self, by_s: float) -> None:
        """The clock has been set. The stay's latest moment is given as it runs now."""
        self._extent = self._extent._replace(to_unix_s=self._extent.to_unix_s + by_s)
        if not self._has_signal:
            self._extent = self._extent._replace(from_unix_s=self._extent.from_unix_s + by_s)

    def hear_alert(self, alert: Alert) -> None:
        if alert.kind in SEIZURE_LOG_KINDS and (alert.stay == self.id or alert.id in self.seizures):
            self.seizures.hear(alert)
            if len(self.seizures) > _MOST_SEIZURES:
                del self.seizures[next(iter(self.seizures))]
            self.burden = Burden(self.seizures.values(), self._extent.to_s)
            self._overview.outdate()

    def reach(self, signal_s: float, unix_s: float) -> None:
        """Call it at each step, before anything else is done with the step."""
        if not self._has_signal:
            self._has_signal = True
            assumed = self._extent
            from_s = signal_s - STEP_S if assumed.from_s else 0.0
            from_unix_s = unix_s - (signal_s - from_s) / self._speed
            self._extent = Stretch(from_s, from_s, from_unix_s, from_unix_s)
            self._shift_past((from_s - assumed.from_s) - (from_unix_s - assumed.from_unix_s))
        self._extent = self._extent._replace(to_s=signal_s, to_unix_s=unix_s)

    def add_step(self, step: Step, trends: Trends, burden: tuple[float, float]) -> None:
        is_judged = step.state in ("monitoring", "seizure")
        self.presence.hear_step(step.state)
        unix_s = self._extent.to_unix_s
        self.trends.add(step, trends, burden, unix_s)
        if is_judged:
            self._overview.add_score(step.time_s, step.score)
            stretches = self.coverage.stretches
            count = len(stretches)
            self.coverage.add(step.time_s - STEP_S, step.time_s, unix_s, self._speed)
            self._unsaved_stretches = max(self._unsaved_stretches + len(stretches) - count, 1)
            del stretches[:-_MOST_STRETCHES]

    def covers_s(self, now_s: float) -> tuple[float, float]:
        """How much of each of the burden's windows was judged."""
        short, long = (round(self.coverage.judged_s(now_s - span_s, now_s), 1) for span_s in WINDOWS_S)
        return short, long

    def timeline(self) -> Coverage:
        """For turning signal time into the clock's, and back. It reaches to the latest step, judged or not."""
        _, to_s, _, to_unix_s = self._extent
        return Coverage([*self.coverage.stretches, Stretch(to_s, to_s, to_unix_s, to_unix_s)])

    def unix_s_of(self, signal_s: float, newest_s: float, now_unix_s: float) -> float:
        """A recent moment by the clock, given the signal time of the newest sample, which has just come."""
        return now_unix_s - self._lag_s - (newest_s - signal_s) / self._speed

    def take_past(self, past: History, part: StayPart) -> None:
        """Takes what the journal has of earlier runs and of joined stays, as it was placed before `part`."""
        extent = self._extent
        by_s = (extent.from_s - part.extent.from_s) - (extent.from_unix_s - part.extent.from_unix_s)
        earlier = SeizureLog(_shifted(alert, by_s) for alert in past.alerts if alert.kind in SEIZURE_LOG_KINDS)
        earlier.update(self.seizures)
        self.seizures = earlier
        self.burden = Burden(earlier.values(), extent.to_s)
        first_s = self.coverage.stretches[0].from_s if self.coverage.stretches else extent.from_s
        before = [moved for each in past.watched if (moved := each.shifted(by_s)).from_s < first_s - STEP_S / 2]
        self.coverage = Coverage([*before, *self.coverage.stretches])
        if len(past.extents) > 1:
            self._earlier_first_s = past.extents[0].from_s + by_s

    def change(self, **fields: Any) -> None:
        self.stored = replace(self.stored, **fields)

    def statements(self, unix_s: float) -> list[Statement]:
        """What the journal does not have yet."""
        latest = {**self.presence.memory(), "baseline": self.baseline.memory(), "saved_unix_s": unix_s}
        self.change(memory={**self.stored.memory, **self.settings.memory(), **latest})
        stretches, count = self.coverage.stretches, self._unsaved_stretches
        self._unsaved_stretches = min(count, 1)
        return stay_statements(
            self.stored, self.part(unix_s), stretches[-count:] if count else (), self.trends.unsaved()
        )

    def _shift_past(self, by_s: float) -> None:
        if self._earlier_first_s is not None:
            self._earlier_first_s += by_s
        for seizure in self.seizures.values():
            seizure.start = _shifted(seizure.start, by_s)
        self.burden = Burden(self.seizures.values(), self._extent.to_s)
        self.coverage = Coverage(stretch.shifted(by_s) for stretch in self.coverage.stretches)


def _source_of(stream: Stream, query: StreamQuery) -> tuple[str, ...]:
    """Some amplifiers take a new `source_id` each time, so one counts only where the bed was given it."""
    return stream.name, stream.host, query.stream, query.source_id, query.host


def _shifted(alert: Alert, by_s: float) -> Alert:
    return alert.model_copy(update={"shift_s": (alert.shift_s or 0.0) + by_s})
