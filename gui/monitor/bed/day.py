"""The last day of the stay that is open: its events, its trends, and when it was watched."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from ....review.study.timebase import TimeBase
from ....streamer.protocol.answers import History
from ....streamer.protocol.coverage import LEAST_LISTED_GAP_S, Coverage, Stretch
from ....streamer.protocol.messages import ALARM_KINDS, CLINICAL_KINDS, Alert, Status
from ....streamer.protocol.seizures import SEIZURE_KINDS, LoggedSeizure, SeizureLog, onset_time_of
from ....streamer.protocol.wording import VERDICT_WORDS, clock_text, duration_text, title_of
from ....streamer.trends import FULL_ROW, JUDGED_STATES, TrendRows, TrendStore, decode_full_rows, widened
from ...traces.page import Shading
from ...widgets.event_list import EventRow
from ...widgets.theme import Tone

MOST_EVENTS = 500
_LISTED = (*ALARM_KINDS, "missed", "note", "standby", "new_patient", "setting", "source")
_TONES: dict[str, Tone] = {"standby": "standby", "new_patient": "starting", "source": "source"}


@dataclass
class DayEntry:
    start: Alert
    end: Alert | None = None
    acknowledged_by: str | None = None

    @property
    def tone(self) -> Tone:
        return self.start.priority if self.start.kind in ALARM_KINDS else _TONES.get(self.start.kind, "note")

    @property
    def end_s(self) -> float:
        if self.end is None:
            return math.inf
        return self.end.at_s if self.end.end_s is None else self.end.end_s


class BedDay:
    """For one stay in one run of the daemon. What came before that run is fetched, as a history."""

    def __init__(self, status: Status) -> None:
        self.status = status
        self.entries: dict[str, DayEntry] = {}
        self.seizures = SeizureLog()
        self.coverage = Coverage()
        self.timebase = TimeBase()
        self.speed = 1.0
        self.quality: Mapping[str, str] = {}
        self.burden: tuple[float, float] | None = None
        """Both as last judged: a status that judges nothing carries neither."""
        self._origin_unix_s = math.inf
        self._past: TrendRows = np.empty(0, FULL_ROW)
        self._restarts_unix_s: list[float] = []
        self._since_opened = TrendStore()
        self.hear_status(status)

    def hear_status(self, status: Status) -> None:
        self.status, self.speed = status, status.source.speed if status.source else self.speed
        rows = decode_full_rows(status.trend, status.qeeg)
        rows = rows[(np.abs(rows["time_s"]) < 1e10) & (rows["span_s"] > 0) & (np.abs(rows["unix_s"] - 1e10) < 1e10)]
        self._since_opened.extend(rows)
        self._cover(rows)
        self._set_clock(rows)
        if status.quality:
            self.quality = status.quality
        if status.quality or status.burden_covers_s:
            self.burden = status.burden_5min, status.burden_hour
        for alarm in status.alarms:
            if self._is_of_this_stay(alarm.alert):
                self._take(alarm.alert)
                if alarm.ended is not None:
                    self._take(alarm.ended)

    def hear_alert(self, alert: Alert) -> None:
        if self._is_of_this_stay(alert):
            self._take(alert)

    def catch_up(self, history: History) -> None:
        if history.stay not in ("", self.status.patient):
            return
        self._past = widened(history.rows)
        self._restarts_unix_s = [alert.time.timestamp() for alert in history.shared if alert.kind == "unwatched"]
        if self.burden is None and len(history.rows):
            self.burden = tuple(history.rows["burden"][-1].tolist())
        if not self.timebase.shows_clock:
            self._set_clock(history.rows[history.rows["time_s"] > 0])
        if not self.timebase.shows_clock and self.speed == 1 and history.watched:
            last = history.watched[-1]
            self.timebase = TimeBase.starting(datetime.fromtimestamp(last.to_unix_s - last.to_s, UTC))
        self.coverage = Coverage(history.watched)
        self._cover(self._since_opened.all() if history.watched else self.trend_rows())
        for alert in history.alerts:
            self._take(alert)

    def trend_rows(self) -> TrendRows:
        rows = self._since_opened.all()
        return np.concatenate([self._past[self._past["time_s"] < rows["time_s"][0]], rows]) if len(rows) else self._past

    def unwatched(self, now_s: float) -> list[tuple[float, float]]:
        """In signal time, from when this stay was first watched."""
        spans = [(gap.from_s, gap.to_s) for gap in self.coverage.gaps()]
        if self.coverage.stretches and now_s - (last_s := self.coverage.stretches[-1].to_s) > self.speed:
            spans.append((last_s, now_s))
        return spans

    def is_in_this_signal(self, alert: Alert) -> bool:
        return alert.run == self.status.run and alert.shift_s is None

    def event_rows(self) -> list[EventRow]:
        """The newest first."""
        dated = [(self._date(entry.start), entry.start.seq, self._row(entry)) for entry in self.entries.values()]
        gaps = [gap for gap in self.coverage.gaps() if gap.to_s - gap.from_s >= LEAST_LISTED_GAP_S or self._is_off(gap)]
        dated += [(gap.from_unix_s, 0, self._gap_row(gap)) for gap in gaps[-MOST_EVENTS:]]
        return [row for *_, row in sorted(dated, key=lambda each: each[:2], reverse=True)]

    def spans(self, like: Alert | None = None) -> list[Shading]:
        """Those in the present signal time, or in that of an earlier alert."""
        if like is None or self.is_in_this_signal(like):
            entries = [entry for entry in self.entries.values() if self.is_in_this_signal(entry.start)]
        else:
            entries = [at for at in self.entries.values() if (at.start.run, at.start.stay) == (like.run, like.stay)]
        return [span for entry in entries if (span := self._shading(entry))]

    def time_text(self, alert: Alert) -> str:
        if self.speed != 1 and self.is_in_this_signal(alert):
            return self.timebase.text(alert.onset_s)
        return clock_text(datetime.fromtimestamp(self._date(alert), UTC))

    def _is_of_this_stay(self, alert: Alert) -> bool:
        """An entry that is listed already may be of an earlier stay that was found to be the same patient's."""
        return alert.stay in (None, self.status.patient) or alert.id in self.entries

    def _take(self, alert: Alert) -> None:
        self.seizures.hear(alert)
        if alert.kind == "ack" and alert.id in self.entries:
            self.entries[alert.id].acknowledged_by = alert.by
        if alert.kind not in _LISTED:
            return
        entry = self.entries.setdefault(alert.id, DayEntry(alert))
        if alert.phase == "end":
            entry.end = alert
        elif alert.shift_s is not None or entry.start.phase == "end":
            entry.start = alert
        if len(self.entries) > MOST_EVENTS:
            # A lead that comes and goes all night must not push the seizures out.
            kept = (*CLINICAL_KINDS, "missed", "note")
            oldest = min(self.entries.values(), key=lambda each: (each.start.kind in kept, each.start.time)).start.id
            del self.entries[oldest]
            self.seizures.pop(oldest, None)

    def _cover(self, rows: TrendRows) -> None:
        judged = rows[np.isin(rows["state"], JUDGED_STATES)]
        for time_s, span_s, unix_s in judged[["time_s", "span_s", "unix_s"]].tolist():
            self.coverage.add(time_s - span_s, time_s, unix_s, self.speed)

    @staticmethod
    def _date(alert: Alert) -> float:
        return (onset_time_of(alert) if alert.kind in SEIZURE_KINDS else alert.time).timestamp()

    def _row(self, entry: DayEntry) -> EventRow:
        alert, title, detail, tone = entry.start, title_of(entry.start), entry.start.text, entry.tone
        alarm = next((alarm for alarm in self.status.alarms if alarm.alert.id == alert.id), None)
        mark = "" if alarm is None else "NOW" if alarm.ended is None else "" if alarm.acknowledged else "UNSEEN"
        if alert.kind in ("note", "setting"):
            title, detail = alert.text, f"{title} by {alert.by}" if alert.by else title
        if seizure := self.seizures.get(alert.id):
            title, tone = _seizure_title(seizure), _seizure_tone(seizure)
            detail = seizure.place
            if seizure.length_s is not None:
                title += f", {'at least ' * bool(seizure.end and seizure.end.interrupted)}"
                title += duration_text(seizure.length_s)
            if seizure.judged_by:
                detail = " · ".join(filter(None, (detail, f"marked by {seizure.judged_by}")))
        if entry.acknowledged_by:
            detail = f"✓ {detail} · acknowledged by {entry.acknowledged_by}"
        return EventRow(alert.id, self.time_text(alert), title, detail, tone, mark)

    def _gap_row(self, gap: Stretch) -> EventRow:
        since, until = (clock_text(datetime.fromtimestamp(unix_s, UTC)) for unix_s in gap[2:])
        if self.speed != 1 and gap.from_s >= 0:
            since, until = self.timebase.text(gap.from_s), self.timebase.text(gap.to_s)
        title = f"Not watched, {duration_text(gap.to_s - gap.from_s)}"
        why = "Detection was off" if self._is_off(gap) else "No EEG was judged"
        return EventRow(f"gap {gap.from_unix_s}", since, title, f"{why} until {until}", "starting")

    def _is_off(self, gap: Stretch) -> bool:
        return any(gap.from_unix_s <= unix_s <= gap.to_unix_s for unix_s in self._restarts_unix_s)

    def _shading(self, entry: DayEntry) -> Shading | None:
        alert = entry.start
        if seizure := self.seizures.get(alert.id):
            end_s = math.inf if seizure.length_s is None else alert.onset_s + seizure.length_s
            return Shading(
                alert.onset_s, end_s, _seizure_title(seizure), _seizure_tone(seizure), seizure.latest.channels
            )
        if alert.kind == "standby":
            return Shading(alert.onset_s, entry.end_s, title_of(alert), entry.tone)
        return Shading(alert.onset_s, alert.onset_s, alert.text, "note") if alert.kind == "note" else None

    def _set_clock(self, rows: TrendRows) -> None:
        if self.speed != 1:
            self.timebase, self._origin_unix_s = TimeBase(), math.inf
        elif len(rows):
            origin_s = float(rows["unix_s"][-1] - rows["time_s"][-1])
            # Delay only ever makes a row seem later, so the earliest estimate is the best, until the clocks drift.
            if 0 < origin_s < 3e10 and not -0.1 < origin_s - self._origin_unix_s < 2:
                self._origin_unix_s = origin_s
                self.timebase = TimeBase.starting(datetime.fromtimestamp(origin_s, UTC))


def _seizure_title(seizure: LoggedSeizure) -> str:
    if seizure.is_missed:
        return {"false": "Withdrawn", "unsure": "Unsure, no alarm"}.get(seizure.verdict or "", "Missed seizure")
    return VERDICT_WORDS[seizure.verdict] if seizure.verdict else "Seizure"


def _seizure_tone(seizure: LoggedSeizure) -> Tone:
    return "high" if seizure.counts else "note"
