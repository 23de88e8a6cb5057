"""One bed: its traces, trends, electrodes and events."""

import math
from datetime import timedelta
from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from ....detectors.results import JUDGED_QUALITIES
from ....detectors.settings import STEP_S
from ....review.study.timebase import TimeBase
from ....streamer.client import Client
from ....streamer.protocol.answers import Excerpt, History
from ....streamer.protocol.messages import Alert, Status
from ....streamer.protocol.seizures import LoggedSeizure, onset_time_of
from ....streamer.remote.feed import EegFeed
from ....streamer.remote.heard_ward import HeardBed
from ....streamer.trend_columns import COLUMNS
from ...preferences import Panes, Preferences
from ...traces.controls import TraceControls
from ...traces.live import LiveTraces
from ...traces.view import TraceView
from ...trends.panel import TrendPanel
from ...widgets.background_work import BackgroundWork
from ...widgets.controls import Chooser, button, card
from ...widgets.event_list import EventList
from ...widgets.shortcuts import Shortcut
from .day import BedDay, DayEntry
from .electrode_map import QualityPanel
from .meters import Meters
from .verdict_buttons import VerdictButtons

LAYOUTS: dict[Panes, str] = {"both": "EEG and trends", "eeg": "EEG", "trends": "Trends"}
_TRENDS_EVERY_S = 1.0
_RETRY_S = 10.0


class BedView(QWidget):
    def __init__(self, client: Client, background: BackgroundWork, preferences: Preferences) -> None:
        super().__init__()
        self._client, self._background = client, background
        self.bed: HeardBed | None = None
        self.day: BedDay | None = None
        self._feed: EegFeed | None = None
        self._clip_of: Alert | None = None
        self._history_due_at = self._trends_at = self._trends_until_s = self._advanced_at = -math.inf
        self.now_s = 0.0
        """In signal time, which runs on here while no signal comes."""
        self._was_silent = self._events_changed = False
        self._recent_eeg_due_at = math.inf
        self.traces = TraceView(preferences.display)
        self.live = LiveTraces(self.traces)
        self.controls, self.meters = TraceControls(self.traces), Meters()
        self.trends = TrendPanel(preferences.trend_span_s)
        self.quality, self.events = QualityPanel(), EventList("No events so far")
        self.verdicts = VerdictButtons()
        self.pause_button = button("Pause", self.toggle_pause, "Pause the traces (Space). Detection goes on.")
        self.layouts = Chooser(LAYOUTS, "What to show (V)")
        self.layouts.chosen.connect(self.set_layout)
        self.events.chosen.connect(self.show_event)
        self.trends.clicked.connect(self._go_to)
        self.trends.span_changed.connect(self._show_trends)
        self._lay_out()
        self._show_layout(preferences.layout)
        self._show_details(preferences.details)

    @property
    def selected_seizure(self) -> LoggedSeizure | None:
        return self.day.seizures.get(self.events.selected_key() or "") if self.day else None

    def _lay_out(self) -> None:
        bar = QWidget()
        row = QHBoxLayout(bar)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.controls)
        row.addSpacing(8)
        row.addWidget(self.meters, 100)
        row.addStretch(1)
        row.addWidget(self.pause_button)
        self._eeg_card, self._trend_card = card(bar, self.traces, margin_px=6), card(self.trends, margin_px=6)
        bar.setFixedHeight(bar.sizeHint().height())
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        self._splitter.setChildrenCollapsible(False)
        self._splitter.setHandleWidth(6)
        self._splitter.addWidget(self._eeg_card)
        self._splitter.addWidget(self._trend_card)
        self._splitter.setSizes([6300, 3700])
        side = QVBoxLayout()
        side.addWidget(card(self.quality, heading="Electrodes"), 5)
        side.addWidget(card(self.events, self.verdicts, heading="Events"), 7)
        self.quality.setMinimumWidth(250)
        self.events.setMinimumHeight(84)
        page = QHBoxLayout(self)
        page.setContentsMargins(0, 0, 0, 0)
        page.setSpacing(6)
        page.addWidget(self._splitter, 78)
        page.addLayout(side, 22)

    def shortcuts(self) -> list[Shortcut]:
        return [
            Shortcut("Traces", ("Space",), "Pause, or back to live", self.toggle_pause),
            *self.controls.shortcuts(),
            Shortcut("Window", ("V",), "EEG, trends or both", self._next_layout),
            Shortcut("Window", ("I",), "Each detector's score, on or off", self.toggle_details),
            Shortcut("Window", ("[",), "Shorter trends", lambda: self.trends.step_span(-1)),
            Shortcut("Window", ("]",), "Longer trends", lambda: self.trends.step_span(1)),
            Shortcut("Window", ("J",), "An earlier event", lambda: self.events.choose_next(1)),
            Shortcut("Window", ("K",), "A later event", lambda: self.events.choose_next(-1)),
        ]

    def open(self, bed: HeardBed | None) -> None:
        """Nothing of the bed or the patient before stays in sight."""
        if self._feed is not None:
            self._feed.close()
        self.bed, self.day, self._feed = bed, None, None
        self.live.clear()
        self.traces.set_depth(bed is not None and bed.status.profile == "depth")
        self.traces.set_spans([])
        self.events.set_rows([])
        if bed is not None:
            self.day, self._feed = BedDay(bed.status), EegFeed(self._client.finder)
            self._feed.follow(bed.status)
            self._recent_eeg_due_at = -math.inf
            self._history_due_at, self._events_changed, self._advanced_at = -math.inf, True, bed.heard_at
            self._show_trends()

    def hear(self, message: Alert | Status, at: float) -> None:
        if self.bed is None or self.day is None or self._feed is None:
            return
        daemon, name = self.bed.place
        before = self.day.status
        if message.daemon != daemon or message.bed not in (name, ""):
            return
        if isinstance(message, Alert):
            self.day.hear_alert(message)
            self._events_changed = True
            if (message.kind, message.phase) == ("seizure", "start"):
                self.go_live()
        elif message.bed and _record_of(message) != _record_of(before):
            self.open(self.bed)
        elif message.bed:
            stretches = len(self.day.coverage.stretches)
            self.day.hear_status(message)
            if len(self.day.coverage.stretches) != stretches:
                self._events_changed = True
            if before.signal_s == 0 < message.signal_s or before.state == "starting" != message.state:
                # What came before this run is placed by the clock, once the signal has begun.
                self._history_due_at = at
            self._feed.follow(message)
            self._events_changed |= message.alarms != before.alarms or self.day.timebase != self.traces.timebase
            self._advanced_at = at if message.signal_s != before.signal_s else self._advanced_at

    def refresh(self, now: float) -> None:
        """One frame."""
        if self.bed is None or self.day is None or self._feed is None:
            return
        status, silent = self.bed.status, self.bed.is_silent(now)
        speed = self.day.speed
        if self._was_silent and not silent:
            self._history_due_at = now
        self._was_silent = silent
        if now >= self._history_due_at and status.signed and not silent:
            self._fetch_history(self.day, now)
        self.live.take(self._feed.drain(), now)
        self.live.advance(now, speed)
        if now >= self._recent_eeg_due_at and status.signed and (self.live.scrollback or status.state == "blind"):
            self._fetch_recent_eeg(self.day, now)
        if self._events_changed:
            self._events_changed = False
            self.events.set_rows(self.day.event_rows())
            if not self.live.shows_clip:
                self.traces.timebase = self.day.timebase
                self.traces.set_spans(self.day.spans())
            elif self._clip_of is not None:
                self.traces.set_spans(self.day.spans(self._clip_of))
        self._show_trace_state(status)
        is_checked = not silent and bool(status.quality) and status.state != "standby" and now - self._advanced_at < 3
        # In the wrong unit every channel looks bad, and the electrodes are not to blame.
        is_mis_scaled = any(alarm.alert.cause == "unit" for alarm in status.alarms)
        self.quality.show_quality(self.day.quality, is_checked and not is_mis_scaled)
        self.meters.show_scores(status.scores if is_checked else {}, status.profile, status.lead)
        is_stale = silent or not status.burden_covers_s
        self.trends.show_burden(self.day.burden, status.burden_limits, status.burden_covers_s, is_stale=is_stale)
        self.verdicts.show_for(self.selected_seizure, self._client.name)
        stop_s = self.now_s = status.signal_s + max(0.0, now - self._advanced_at - 1) * speed
        if now - self._trends_at >= _TRENDS_EVERY_S and stop_s - self._trends_until_s >= min(
            self.trends.span_s / COLUMNS, 10
        ):
            self._trends_at = now
            self._show_trends(stop_s)

    def toggle_pause(self) -> None:
        if self.live.is_live:
            self.live.pause()
        else:
            self.go_live()

    def go_live(self) -> None:
        self.live.resume()
        self.events.select(None)
        self._events_changed = True

    def choose_event(self, key: str) -> None:
        if self.day is not None:
            self.events.set_rows(self.day.event_rows())
            self.events.select(key)
            self.show_event(key)

    def show_event(self, key: str) -> None:
        if (day := self.day) is None or (entry := day.entries.get(key)) is None:
            return
        if not (day.is_in_this_signal(entry.start) and self._show_moment(entry.start.onset_s)):
            fetch = partial(self._client.eeg, day.status.daemon, day.status.bed, key)
            self._background.run(fetch, partial(self._show_clip, day, entry))

    def toggle_details(self) -> None:
        self._show_details(not self.trends.has_details)
        Preferences.remember(details=self.trends.has_details)

    def set_layout(self, layout: Panes) -> None:
        self._show_layout(layout)
        Preferences.remember(layout=layout)

    def _next_layout(self) -> None:
        names = list(LAYOUTS)
        self.set_layout(names[(names.index(self._layout) + 1) % len(names)])

    def _show_layout(self, layout: Panes) -> None:
        self._layout = layout
        self._eeg_card.setVisible(layout != "trends")
        self._trend_card.setVisible(layout != "eeg")
        self.layouts.show_value(layout)

    def _show_details(self, wanted: bool) -> None:
        self.meters.setVisible(wanted)
        self.trends.show_details(wanted)

    def _show_moment(self, time_s: float) -> bool:
        if found := self.live.show_moment(time_s):
            self._events_changed = True
            self._show_layout("both" if self._layout == "trends" else self._layout)
        return found

    def _go_to(self, time_s: float) -> None:
        self._show_moment(time_s)

    def _show_clip(self, day: BedDay, entry: DayEntry, excerpt: Excerpt) -> None:
        if day is self.day and self.events.selected_key() == entry.start.id:
            alert = self._clip_of = entry.start
            own_time = TimeBase.starting(onset_time_of(alert) - timedelta(seconds=alert.onset_s))
            timebase = day.timebase if day.is_in_this_signal(alert) else own_time
            self.live.show_clip(excerpt, timebase, alert.onset_s, day.spans(alert))
            self._show_layout("both" if self._layout == "trends" else self._layout)

    def _show_trace_state(self, status: Status) -> None:
        assert self._feed is not None
        if self.live.is_live:
            notice = self._feed.problem if status.state != "blind" else ""
            notice = notice or ("" if self.traces.source else "Waiting for EEG")
        else:
            notice = f"{'Recorded event' if self.live.shows_clip else 'Paused'}, not live. Detection goes on."
        self.traces.set_notice(notice)
        if self.live.scrollback is not None and status.quality:
            labels = enumerate(self.live.scrollback.labels)
            bad = [position for position, name in labels if status.quality.get(name, "ok") not in JUDGED_QUALITIES]
            self.live.bad.change(bad, status.signal_s - STEP_S)
        self.pause_button.setText("Pause" if self.live.is_live else "Back to live")

    def _show_trends(self, stop_s: float | None = None) -> None:
        if self.day is not None:
            self._trends_until_s = self.day.status.signal_s if stop_s is None else stop_s
            day, until_s = self.day, self._trends_until_s
            self.trends.show_rows(day.trend_rows(), until_s, day.timebase, day.unwatched(until_s))

    def _fetch_history(self, day: BedDay, now: float) -> None:
        def done(history: History) -> None:
            day.catch_up(history)
            self._events_changed = True
            self._show_trends()

        def failed(_reason: str) -> None:
            if day is self.day:
                self._history_due_at = now + _RETRY_S

        self._history_due_at = math.inf
        self._background.run(partial(self._client.history, day.status.daemon, day.status.bed), done, failed)

    def _fetch_recent_eeg(self, day: BedDay, now: float) -> None:
        def done(excerpt: Excerpt) -> None:
            if day is self.day:
                self.live.fill_in(excerpt, now)
                # The daemon's copy trails the live EEG a little, so the first answer can leave a hole between them.
                self._recent_eeg_due_at = now + 1.5 if is_first else math.inf

        is_first, self._recent_eeg_due_at = self._recent_eeg_due_at == -math.inf, math.inf
        # It fails only where the bed has no EEG yet, which the banner says already.
        self._background.run(
            partial(self._client.eeg, day.status.daemon, day.status.bed, ""), done, lambda _reason: None
        )


def _record_of(status: Status) -> tuple[object, ...]:
    """When this changes, what the window holds is no longer the bed's whole record, or no longer its own."""
    return status.run, status.patient, status.unsure_since
