"""A bed's present stay, asked of its daemon, which may be on another computer."""

import math
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import IctalwatchError
from ...streamer.client import Client
from ...streamer.protocol.answers import Excerpt, History
from ...streamer.protocol.coverage import Stretch
from ...streamer.protocol.marks import AnyMark, MissedMark, NoteMark, VerdictMark
from ...streamer.protocol.messages import Action, Alert, Status
from ...streamer.protocol.seizures import onset_time_of
from ...streamer.trends import JUDGED_STATES, TrendRows, TrendStore, coarsened, decode_full_rows, widened
from .record import StudyRecord
from .study import Study
from .timebase import TimeBase

_MOST_HEARD = 2000
_CLIP_MARGIN_S = 60.0
_EARLY_S, _LATE_S = 0.1, 2.0
"""How far a step may be off the clock before that is tied anew. Delay only ever makes a step seem later."""


class BedStay(Study):
    """Its timeline is the signal time of the daemon's present run, so what came before that run is negative.

    `refresh` fetches the record. To keep up without asking again, hand it the bed's statuses and alerts, in one thread.
    """

    hears_alerts = True

    def __init__(self, client: Client, status: Status, label: str = "") -> None:
        super().__init__(status.patient, status.bed, label or status.label or "", is_depth=status.profile == "depth")
        self._client = client
        self.status = status
        self.speed = 1.0
        self.is_open = True
        self.has_record = False
        self.is_unsure = status.unsure_since is not None
        self.record = StudyRecord(TimeBase(), 0.0, status.signal_s)
        self._heard_alerts: deque[Alert] = deque(maxlen=_MOST_HEARD)
        self._heard_rows = TrendStore()
        self._day_of_rows = self._heard_rows.all()
        """What a daemon of an earlier release sends, which cannot be asked for a span."""
        self.hear_status(status)

    @property
    def is_of_an_earlier_release(self) -> bool:
        return self.status.overview is None

    def read_record(self) -> StudyRecord:
        history = History.decode(self._ask("history", text="whole"))
        if history.stay not in ("", self.key):
            raise IctalwatchError(f'"{self.title}" has another patient by now.')
        self._day_of_rows = widened(history.rows)
        record = StudyRecord.of_stay(history)
        if not history.watched:
            self._cover(record, self._day_of_rows)
        return record

    def take_record(self, record: StudyRecord) -> None:
        if self.speed != 1:
            record.timebase = replace(record.timebase, shows_clock=False)
        self.record = record
        self.has_record = True
        for alert in list(self._heard_alerts):
            self._place(alert)
        self._follow(self._heard_rows.all())

    def eeg(self, from_s: float, to_s: float) -> Excerpt | None:
        if not self.status.signed:
            raise IctalwatchError(self._client.silence_text(self.status.daemon))
        if self.is_of_an_earlier_release:
            return self._clip_at(from_s, to_s)
        first_s = self._first_s()
        if not (answer := self._ask("eeg", settings={"from_s": from_s - first_s, "to_s": to_s - first_s})):
            return None
        excerpt = Excerpt.decode(answer)
        return replace(excerpt, start_s=excerpt.start_s + first_s)

    def measured_trends(self, from_s: float, to_s: float, period_s: float) -> TrendRows:
        if self.is_of_an_earlier_release or not self.status.signed:
            rows = self._day_of_rows
            return coarsened(rows[(rows["time_s"] > from_s) & (rows["time_s"] - rows["span_s"] < to_s)], period_s)
        first_s = self._first_s()
        span = {"from_s": from_s - first_s, "to_s": to_s - first_s, "period_s": period_s}
        rows = History.decode(self._ask("trends", settings=span)).rows.copy()
        rows["time_s"] += first_s
        return rows

    def with_newest_trends(self, rows: TrendRows | None) -> TrendRows:
        heard = self._heard_rows.all()
        if rows is None or not len(rows):
            return heard
        return np.concatenate([rows, heard[heard["time_s"] > rows["time_s"][-1]]])

    def mark(self, mark: AnyMark, by: str) -> str:
        if not self.is_of_an_earlier_release:
            return self._ask("mark", settings=mark.shifted(-self._first_s()).model_dump(exclude_none=True), by=by)
        match mark:
            case VerdictMark():
                return self._ask("verdict", text=mark.event, settings={"verdict": mark.verdict}, by=by)
            case MissedMark():
                return self._ask("missed", value=mark.end_s - mark.onset_s, settings={"onset_s": mark.onset_s}, by=by)
            case NoteMark():
                when = "" if mark.at_s is None else f"At {self.record.text(mark.at_s)}: "
                return self._ask("note", text=when + mark.words, by=by)
        raise IctalwatchError("This bed's daemon is of an earlier release, which cannot record that. Upgrade it.")

    def hear_status(self, status: Status) -> None:
        self.status = status
        self.title = status.bed_title or status.bed
        self.speed = status.source.speed if status.source else self.speed
        rows = decode_full_rows(status.trend, status.qeeg, status.trends)
        rows = rows[(np.abs(rows["time_s"]) < 1e10) & (rows["span_s"] > 0) & (np.abs(rows["unix_s"] - 1e10) < 1e10)]
        self._heard_rows.extend(rows)
        self._follow(rows)
        for alarm in status.alarms:
            for alert in filter(None, (alarm.alert, alarm.ended)):
                if self._is_of_this_stay(alert):
                    self._place(alert)

    def hear_alert(self, alert: Alert) -> None:
        if self._is_of_this_stay(alert):
            self._heard_alerts.append(alert)
            self._place(alert)

    def _ask(self, action: Action, **arguments: Any) -> str:
        """If the bed has another patient by now, the daemon refuses it."""
        return self._client.request(self.status.daemon, action, self.status.bed, stay=self.key or None, **arguments)

    def _first_s(self) -> float:
        """A daemon counts the times that it is asked for from the stay's beginning."""
        return (self.record if self.has_record else self.read_record()).first_s

    def _clip_at(self, from_s: float, to_s: float) -> Excerpt | None:
        """Release 0.2 gives EEG only around an alert, in that alert's own signal time."""
        for entry in self.record.of_kind("seizure", "missed"):
            if entry.onset_s - _CLIP_MARGIN_S < to_s and from_s < entry.end_s + _CLIP_MARGIN_S:
                clip = Excerpt.decode(self._ask("eeg", text=entry.start.id))
                return replace(clip, start_s=clip.start_s + (entry.start.shift_s or 0.0))
        return None

    def _is_of_this_stay(self, alert: Alert) -> bool:
        """An entry that is held already may be of an earlier stay that was found to be the same patient's."""
        return alert.stay in (None, self.key) or alert.id in self.record.entries

    def _place(self, alert: Alert) -> None:
        """An alert of another run, or of the whole daemon, has only its clock time to go by."""
        if (alert.run != self.status.run or not alert.bed) and alert.id not in self.record.entries:
            if not self.record.timebase.stretches:
                return
            onset_s = self.record.timebase.time_s_at(onset_time_of(alert).timestamp())
            alert = alert.model_copy(update={"shift_s": onset_s - alert.onset_s})
        self.record.hear(alert)

    def _follow(self, rows: TrendRows) -> None:
        record = self.record
        self._cover(record, rows)
        record.end_s = max(record.end_s, self.status.signal_s)
        if not len(rows):
            return
        time_s = float(rows["time_s"][-1])
        unix_s = float(rows["unix_s"][-1])
        known = record.timebase
        late_s = unix_s - known.unix_s_at(time_s) if known.stretches else math.inf
        if not -_EARLY_S < late_s < _LATE_S:
            stretches = (*record.coverage.stretches[:-1], *self._latest_stretch(time_s, unix_s))
            record.timebase = TimeBase(stretches, shows_clock=self.speed == 1, zero_s=record.first_s)

    def _latest_stretch(self, time_s: float, unix_s: float) -> list[Stretch]:
        """The last that was watched, up to the newest step."""
        now = Stretch(time_s, time_s, unix_s, unix_s)
        return [*(each for each in self.record.coverage.stretches[-1:] if time_s - each.from_s > 60), now]

    def _cover(self, record: StudyRecord, rows: TrendRows) -> None:
        judged = rows[np.isin(rows["state"], JUDGED_STATES)]
        for time_s, span_s, unix_s in judged[["time_s", "span_s", "unix_s"]].tolist():
            record.coverage.add(time_s - span_s, time_s, unix_s, self.speed)
