"""The last day of the bed that is open: its events and its trends."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from ...streamer.protocol.answers import History
from ...streamer.protocol.messages import ALARM_KINDS, CLINICAL_KINDS, Alert, Status
from ...streamer.protocol.wording import duration_text
from ...streamer.trends import FULL_ROW, TrendRows, TrendStore, decode_rows
from ..traces.page import Shading
from ..widgets.event_list import EventRow
from ..widgets.theme import Tone
from ..widgets.timebase import TimeBase
from .banner_text import title_of

MOST_EVENTS = 500
_LISTED = (*ALARM_KINDS, "note", "standby", "new_patient", "setting", "source", "unwatched")
_TONES: dict[str, Tone] = {"standby": "standby", "new_patient": "starting", "source": "source"}
_SHADED = ("seizure", "standby")


@dataclass
class Entry:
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

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.end and self.end.channels) or self.start.channels


class BedDay:
    """For one patient in one run of the daemon."""

    def __init__(self, status: Status) -> None:
        self.status = status
        self.entries: dict[str, Entry] = {}
        self.timebase = TimeBase()
        self.speed = 1.0
        self.quality: Mapping[str, str] = {}
        self.burden: tuple[float, float] | None = None
        """Both as last judged: a status that judges nothing carries neither."""
        self._origin_unix_s = math.inf
        self._past: TrendRows = np.empty(0, FULL_ROW)
        self._since_opened = TrendStore()
        self.hear_status(status)

    def hear_status(self, status: Status) -> None:
        self.status, self.speed = status, status.source.speed if status.source else self.speed
        rows = decode_rows(status.trend)
        rows = rows[(np.abs(rows["time_s"]) < 1e10) & (rows["span_s"] > 0)]
        self._since_opened.extend(rows)
        self._set_clock(rows)
        if status.quality:
            self.quality, self.burden = status.quality, (status.burden_5min, status.burden_hour)
        for alarm in status.alarms:
            self.hear_alert(alarm.alert)
            if alarm.ended is not None:
                self.hear_alert(alarm.ended)

    def hear_alert(self, alert: Alert) -> None:
        if alert.kind == "ack" and alert.id in self.entries:
            self.entries[alert.id].acknowledged_by = alert.by
        if alert.kind not in _LISTED:
            return
        entry = self.entries.setdefault(alert.id, Entry(alert))
        if alert.phase == "end":
            entry.end = alert
        else:
            entry.start = alert
        if len(self.entries) > MOST_EVENTS:
            # A lead that comes and goes all night must not push the seizures out.
            oldest = min(
                self.entries.values(), key=lambda each: (each.start.kind in (*CLINICAL_KINDS, "note"), each.start.time)
            )
            del self.entries[oldest.start.id]

    def catch_up(self, history: History) -> None:
        self._past = history.rows
        if self.burden is None and len(history.rows):
            self.burden = tuple(history.rows["burden"][-1].tolist())
        if self.timebase.origin is None:
            self._set_clock(history.rows)
        for alert in history.alerts:
            self.hear_alert(alert)

    def trend_rows(self) -> TrendRows:
        rows = self._since_opened.all()
        return np.concatenate([self._past[self._past["time_s"] < rows["time_s"][0]], rows]) if len(rows) else self._past

    def event_rows(self) -> list[EventRow]:
        """The newest first."""
        standing = {alarm.alert.id: alarm for alarm in self.status.alarms}
        rows = []
        for entry in sorted(self.entries.values(), key=lambda each: (each.start.time, each.start.seq), reverse=True):
            alert, alarm = entry.start, standing.get(entry.start.id)
            mark = "" if alarm is None else "NOW" if alarm.ended is None else "" if alarm.acknowledged else "UNSEEN"
            title, detail = title_of(alert), ", ".join(entry.channels) if alert.kind == "seizure" else alert.text
            if alert.kind == "note":
                title, detail = alert.text, f"Note by {alert.by}" if alert.by else "Note"
            if alert.kind == "seizure" and entry.end is not None:
                title += f", {'at least ' * bool(entry.end.interrupted)}{duration_text(entry.end_s - alert.onset_s)}"
            if entry.acknowledged_by:
                detail = f"✓ {detail} · acknowledged by {entry.acknowledged_by}"
            rows.append(EventRow(alert.id, self.time_text(alert), title, detail, entry.tone, mark))
        return rows

    def spans(self) -> list[Shading]:
        current = [entry for entry in self.entries.values() if entry.start.run == self.status.run]
        return [span for entry in current if (span := shading_of(entry))]

    def time_text(self, alert: Alert) -> str:
        if alert.run == self.status.run and (alert.kind == "seizure" or self.speed != 1):
            return self.timebase.text(alert.onset_s)
        return f"{alert.time.astimezone():%H:%M:%S}"

    def _set_clock(self, rows: TrendRows) -> None:
        if self.speed != 1:
            self.timebase, self._origin_unix_s = TimeBase(), math.inf
        elif len(rows):
            origin_s = float(rows["unix_s"][-1] - rows["time_s"][-1])
            # Delay only ever makes a row seem later, so the earliest estimate is the best, until the clocks drift.
            if 0 < origin_s < 3e10 and not -0.1 < origin_s - self._origin_unix_s < 2:
                self._origin_unix_s = origin_s
                self.timebase = TimeBase(datetime.fromtimestamp(origin_s, UTC))


def shading_of(entry: Entry) -> Shading | None:
    alert = entry.start
    if alert.kind in _SHADED:
        return Shading(alert.onset_s, entry.end_s, title_of(alert), entry.tone, entry.channels)
    return Shading(alert.onset_s, alert.onset_s, alert.text, "note") if alert.kind == "note" else None
