"""What is known of a study besides its samples and trends: its extent, its alerts, and when it was watched."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Self

from ...streamer.protocol.answers import History
from ...streamer.protocol.coverage import Coverage, Stretch
from ...streamer.protocol.messages import ALARM_KINDS, TECHNICAL_KINDS, Alert
from ...streamer.protocol.seizures import SEIZURE_LOG_KINDS, LoggedSeizure, SeizureLog
from ..spans import Span
from .timebase import TimeBase

MOST_LESSER_ENTRIES = 4000
LESSER_KINDS = (*TECHNICAL_KINDS, "source")
_HELD = (
    *ALARM_KINDS, "missed", "note", "marker", "report", "pattern", "background", "standby", "new_patient", "setting",
    "source", "removed", "clock",
)  # fmt: skip
_CLOCK_SET_S = 30.0
_REPLAY_PACE = 1.2
_LEAST_PACED_S = 20.0
_LEAST_GAP_S = 0.26


@dataclass
class Entry:
    """An alert with its end, if it has one."""

    start: Alert
    end: Alert | None = None
    acknowledged_by: str | None = None

    @property
    def onset_s(self) -> float:
        return self.start.onset_s + (self.start.shift_s or 0.0)

    @property
    def end_s(self) -> float:
        """Infinite until an end has come."""
        last = self.end or self.start
        if self.end is None and last.end_s is None:
            return math.inf
        return self.onset_s + max((last.at_s if last.end_s is None else last.end_s) - last.onset_s, 0.0)

    @property
    def details(self) -> dict[str, Any]:
        return {**(self.start.details or {}), **((self.end.details if self.end else None) or {})}


class _SeizureIndex:
    def __init__(self, seizures: Iterable[LoggedSeizure]) -> None:
        def first_s(seizure: LoggedSeizure) -> float:
            return min(seizure.onset_s, seizure.found_onset_s)

        self.seizures = sorted(seizures, key=first_s)
        self.onsets_s = [first_s(each) for each in self.seizures]
        self.reached_s = list(accumulate((each.end_s(math.inf) for each in self.seizures), max))
        """The latest end among the seizures up to each."""


class StudyRecord:
    """Times are on the study's timeline, which runs from `first_s` to `end_s` and counts signal and known gaps."""

    def __init__(self, timebase: TimeBase, first_s: float, end_s: float, watched: Iterable[Stretch] = ()) -> None:
        self.timebase = timebase
        self.first_s = first_s
        self.end_s = end_s
        self.coverage = Coverage(watched)
        self.entries: dict[str, Entry] = {}
        self.seizures = SeizureLog()
        self.shared: tuple[Alert, ...] = ()
        """The faults and stops of the whole daemon, which only the clock places."""
        self.began_s = first_s
        """When the stay began, which may be before its first signal."""
        self.ended_unix_s: float | None = None
        """When the stay ended, which may be long after its last signal."""
        self.tracked_from_s = -math.inf
        """Before this, release 0.1 did not record what was watched."""
        self.models: set[str] = set()
        self.losses: dict[str, Alert] = {}
        """What the journal or the disk is known to lack of it."""
        self.deleted_clips: set[str] = set()
        """The ids of the seizures whose EEG the quota has taken."""
        self.lacks_early_troubles = False
        self._index: _SeizureIndex | None = None
        self._lesser = deque[str]()
        self._most_lesser: int | None = MOST_LESSER_ENTRIES

    @classmethod
    def of_stay(cls, history: History, *, holds_all: bool = False) -> Self:
        """Unless it `holds_all`, only the latest technical alarms are kept."""
        extents = history.extents or history.watched
        began_unix_s = history.began_unix_s or 0.0
        ends = (extents[0], extents[-1]) if extents else (Stretch(0.0, 0.0, began_unix_s, began_unix_s),) * 2
        first_s = ends[0].from_s
        edges = [edge for each in extents or ends for edge in _edges(each) if not _is_within(edge, history.watched)]
        is_replay = any(each.to_s - each.from_s > _LEAST_PACED_S and each.pace > _REPLAY_PACE for each in extents)
        timebase = TimeBase(tuple(sorted((*history.watched, *edges))), shows_clock=not is_replay, zero_s=first_s)
        record = cls(timebase, first_s, max(each.to_s for each in (ends[1], *history.watched[-1:])), history.watched)
        record.shared = history.shared
        record.losses = {alert.id: alert for alert in history.shared if alert.kind == "lost_record"}
        record.lacks_early_troubles = history.lacks_early_troubles
        record._most_lesser = None if holds_all else MOST_LESSER_ENTRIES
        if began_unix_s:
            record.began_s = min(timebase.time_s_at(began_unix_s), first_s)
        if history.tracked_unix_s and history.tracked_unix_s > began_unix_s:
            record.tracked_from_s = timebase.time_s_at(history.tracked_unix_s)
        for alert in history.alerts:
            record.hear(alert)
        # A crash can leave an alarm later than the last checkpoint.
        alarms = (each for each in record.seizures.values() if not each.is_missed)
        record.end_s = max([record.end_s, *(each.end_s(each.onset_s) for each in alarms)])
        return record

    def hear(self, alert: Alert) -> None:
        """Hearing an alert again changes nothing."""
        self.seizures.hear(alert)
        if alert.kind in SEIZURE_LOG_KINDS:
            self._index = None
        if alert.model:
            self.models.add(alert.model)
        if alert.kind == "ack" and alert.id in self.entries:
            self.entries[alert.id].acknowledged_by = alert.by
        if alert.kind in ("lost_record", "lost_eeg"):
            self.losses[alert.id] = alert
        if alert.kind == "deleted":
            self.deleted_clips.add(alert.id)
        if alert.kind not in _HELD:
            return
        is_new = alert.id not in self.entries
        entry = self.entries.setdefault(alert.id, Entry(alert))
        if alert.phase == "end":
            entry.end = alert
        elif alert.shift_s is not None or entry.start.phase == "end":
            entry.start = alert
        if is_new and alert.kind in LESSER_KINDS and self._most_lesser is not None:
            # A lead that comes and goes all night must not fill the memory.
            self._lesser.append(alert.id)
            if len(self._lesser) > self._most_lesser:
                self.entries.pop(self._lesser.popleft(), None)
                self.lacks_early_troubles = True

    def of_kind(self, *kinds: str) -> list[Entry]:
        """In order of onset."""
        return sorted((at for at in list(self.entries.values()) if at.start.kind in kinds), key=lambda at: at.onset_s)

    def seizures_near(self, from_s: float, to_s: float) -> list[LoggedSeizure]:
        """At least those that reach into the span, as found or as corrected. It does not go through the others."""
        index = self._index
        if index is None or len(index.seizures) != len(self.seizures):
            index = self._index = _SeizureIndex(self.seizures.values())
        return index.seizures[bisect_left(index.reached_s, from_s) : bisect_right(index.onsets_s, to_s)]

    def drugs(self) -> list[Entry]:
        return [entry for entry in self.of_kind("note") if entry.details.get("drug")]

    def unwatched(self, from_s: float, to_s: float) -> list[Span]:
        """The time in a span in which no EEG was judged, as far as that was recorded."""
        spans = []
        reached_s = max(from_s, self.tracked_from_s)
        for stretch in self.coverage.stretches:
            spans.append((reached_s, min(stretch.from_s, to_s)))
            reached_s = max(reached_s, stretch.to_s)
        return [span for span in (*spans, (reached_s, to_s)) if span[1] - span[0] >= _LEAST_GAP_S]

    def stops(self) -> list[tuple[Alert, Span]]:
        """When the daemon was off, each with the alert that told of it."""
        told = [(alert, alert.time.timestamp()) for alert in self.shared if alert.kind == "unwatched" and alert.details]
        place = self.timebase.time_s_at
        return [(alert, (place(at_s - (alert.details or {}).get("length_s", 0)), place(at_s))) for alert, at_s in told]

    def spans_days(self) -> bool:
        """Whether a time of day alone would not tell a moment."""
        return self.end_s - self.first_s > 20 * 3600

    def text(self, time_s: float) -> str:
        return self.timebase.text(time_s, day=self.spans_days())


def _edges(extent: Stretch) -> tuple[Stretch, Stretch]:
    return (
        extent._replace(to_s=extent.from_s, to_unix_s=extent.from_unix_s),
        extent._replace(from_s=extent.to_s, from_unix_s=extent.to_unix_s),
    )


def _is_within(edge: Stretch, stretches: Sequence[Stretch]) -> bool:
    """Whether the stretches tell as much. They do not if the clock was set after the last of them."""
    index = bisect_right(stretches, edge.from_s, key=lambda each: each.from_s) - 1
    if index < 0 or edge.from_s > (stretch := stretches[index]).to_s:
        return False
    return edge.from_s < stretch.to_s or abs(edge.to_unix_s - stretch.to_unix_s) < _CLOCK_SET_S
