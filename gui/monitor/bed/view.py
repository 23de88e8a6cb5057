"""One bed: the reader on its present stay, kept up with the live EEG, and its electrodes."""

import math
from functools import partial

from PyQt5.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ....detectors.results import JUDGED_QUALITIES
from ....detectors.settings import STEP_S
from ....review.study.bed_stay import BedStay
from ....streamer.client import Client
from ....streamer.protocol.answers import Excerpt
from ....streamer.protocol.messages import Alert, Status
from ....streamer.remote.feed import EegFeed
from ....streamer.remote.heard_ward import HeardBed
from ...preferences import Preferences
from ...reader.reader import Reader
from ...traces.live import LiveTraces
from ...widgets.background_work import BackgroundWork
from ...widgets.controls import button, card
from ...widgets.shortcuts import Shortcut
from .electrode_map import QualityPanel
from .meters import Meters

_RETRY_S = 10.0
_STALLED_AFTER_S = 3.0


class BedView(QWidget):
    def __init__(self, client: Client, background: BackgroundWork, preferences: Preferences) -> None:
        super().__init__()
        self._client = client
        self._background = background
        self.bed: HeardBed | None = None
        self.stay: BedStay | None = None
        self._judged: Status | None = None
        """The latest status that carried the electrodes and the burden. One that judges nothing has neither."""
        self._feed: EegFeed | None = None
        self._record_due_at = self._advanced_at = -math.inf
        self._recent_eeg_due_at = math.inf
        self._was_silent = self._events_changed = False
        self.reader = reader = Reader(self, background, preferences)
        reader.events.is_newest_first = True
        reader.events.list.empty_text = "No events so far"
        self.traces = reader.traces
        self.trends = reader.trends
        self.events = reader.events.list
        self.live = LiveTraces()
        self.meters = Meters()
        self.quality = QualityPanel()
        self.pause_button = button("Pause", self.toggle_pause, "Pause the traces (Space). Detection goes on.")
        self._lay_out()
        self._show_details(preferences.details)

    def _lay_out(self) -> None:
        self.reader.bar.insertWidget(1, self.meters, 100)
        self.reader.bar.addWidget(self.pause_button)
        side = QVBoxLayout()
        side.addWidget(card(self.quality, heading="Electrodes"), 5)
        side.addWidget(self.reader.events, 8)
        page = QHBoxLayout(self)
        page.setContentsMargins(0, 0, 0, 0)
        page.setSpacing(6)
        page.addWidget(self.reader.panes, 78)
        page.addLayout(side, 22)

    def shortcuts(self) -> list[Shortcut]:
        return [
            *self.reader.shortcuts(),
            Shortcut("Bed", ("Space",), "Pause, or back to live", self.toggle_pause),
            Shortcut("Window", ("I",), "Each detector's score, on or off", self.toggle_details),
        ]

    def open(self, bed: HeardBed | None) -> None:
        """Nothing of the bed or the patient before stays in sight."""
        if self._feed is not None:
            self._feed.close()
        self.bed = bed
        self.stay = BedStay(self._client, bed.status) if bed else None
        self._feed = self._judged = None
        self.live = LiveTraces()
        self.reader.open(self.stay)
        self.reader.go_live()
        if bed is not None:
            self._feed = EegFeed(self._client.finder)
            self._follow(bed.status)
            self._record_due_at = self._recent_eeg_due_at = -math.inf
            self._events_changed = True
            self._advanced_at = bed.heard_at

    def hear(self, message: Alert | Status, at: float) -> None:
        if self.bed is None or self.stay is None:
            return
        daemon, name = self.bed.place
        before = self.stay.status
        if message.daemon != daemon or message.bed not in (name, ""):
            return
        if isinstance(message, Alert):
            self.stay.hear_alert(message)
            self._events_changed = True
            if (message.kind, message.phase) == ("seizure", "start"):
                self._break_through()
        elif message.bed and _record_of(message) != _record_of(before):
            self.open(self.bed)
        elif message.bed:
            record = self.stay.record
            known = len(record.coverage.stretches), record.timebase, before.alarms
            self.stay.hear_status(message)
            self._events_changed |= known != (len(record.coverage.stretches), record.timebase, message.alarms)
            if before.signal_s == 0 < message.signal_s or before.state == "starting" != message.state:
                # What came before this run is placed by the clock, once the signal has begun.
                self._record_due_at = at
            self._follow(message)
            self._advanced_at = at if message.signal_s != before.signal_s else self._advanced_at

    def refresh(self, now: float) -> None:
        """One frame."""
        if self.bed is None or self.stay is None or self._feed is None:
            return
        status, is_silent, reader = self.bed.status, self.bed.is_silent(now), self.reader
        if self._was_silent and not is_silent:
            self._record_due_at = now
        self._was_silent = is_silent
        if now >= self._record_due_at and status.signed and not is_silent:
            self._record_due_at = math.inf
            reader.reload(partial(self._retry_record, self.stay, now))
        self.live.take(self._feed.drain(), now)
        edge_s = self.live.advance(now, self.stay.speed)
        if now >= self._recent_eeg_due_at and status.signed and (self.live.scrollback or status.state == "blind"):
            self._fetch_recent_eeg(self.stay, now)
        if self._events_changed:
            self._events_changed = False
            reader.show_record(_flags_of(status))
        reader.at_hand = self.live.scrollback
        present_s = self._present_s(self.stay, now)
        if reader.is_live:
            if self.traces.source is not self.live.scrollback:
                self.traces.set_source(self.live.scrollback)
            self.traces.show_from((present_s if edge_s is None else edge_s) - self.traces.page_s)
        reader.refresh(now, present_s)
        self._show_trace_state(status)
        self._show_figures(status, is_silent, now)

    def toggle_pause(self) -> None:
        if self.reader.is_live:
            self.traces.moved.emit(self.traces.start_s)
        else:
            self.reader.go_live()

    def choose_event(self, key: str) -> None:
        self.reader.show_record()
        self.reader.show_event(key)

    def toggle_details(self) -> None:
        self._show_details(not self.trends.has_details)
        Preferences.remember(details=self.trends.has_details)

    def _break_through(self) -> None:
        """A seizure may be in the very row that is hidden."""
        self.reader.go_live()
        self.traces.restrict(frozenset(), self.traces.clipped | self.traces.hidden)

    def _follow(self, status: Status) -> None:
        assert self._feed is not None
        self._feed.follow(status)
        if status.quality or (status.burden_covers_s and self._judged is None):
            self._judged = status

    def _present_s(self, stay: BedStay, now: float) -> float:
        """Signal time, which runs on here while no signal comes."""
        status, timebase = stay.status, stay.record.timebase
        present_s = status.signal_s + max(0.0, now - self._advanced_at - 1) * stay.speed
        if timebase.shows_clock and (by_clock_s := timebase.time_s_at(status.time.timestamp())) > present_s + 5:
            return by_clock_s
        return present_s

    def _show_details(self, wanted: bool) -> None:
        self.meters.setVisible(wanted)
        self.trends.show_details(wanted)

    def _show_figures(self, status: Status, is_silent: bool, now: float) -> None:
        is_fresh = not is_silent and now - self._advanced_at < _STALLED_AFTER_S
        is_checked = is_fresh and bool(status.quality) and status.state != "standby"
        # In the wrong unit every channel looks bad, and the electrodes are not to blame.
        # Without EEG they all look good, though they may be off.
        is_misleading = any(alarm.alert.cause in ("unit", "no_eeg") for alarm in status.alarms)
        self.quality.show_quality(self._judged.quality if self._judged else {}, is_checked and not is_misleading)
        self.meters.show_scores(status.scores if is_checked else {}, status.profile, status.lead)
        known = status if status.burden_covers_s else self._judged
        burden = (known.burden_5min, known.burden_hour) if known else None
        is_stale = is_silent or not status.burden_covers_s
        self.trends.suppression_target = status.suppression_target
        self.trends.show_burden(burden, status.burden_limits, status.burden_covers_s, is_stale=is_stale)

    def _show_trace_state(self, status: Status) -> None:
        assert self._feed is not None
        if self.reader.is_live:
            notice = self._feed.problem if status.state != "blind" else ""
            notice = notice or ("" if self.traces.source else "Waiting for EEG")
        else:
            notice = f"{self.reader.eeg_loader.notice} Looking back, not live. Detection goes on.".strip()
        self.traces.set_notice(notice)
        if self.live.scrollback is not None and status.quality:
            labels = enumerate(self.live.scrollback.labels)
            bad = [position for position, name in labels if status.quality.get(name, "ok") not in JUDGED_QUALITIES]
            self.live.bad.change(bad, status.signal_s - STEP_S)
        if self.traces.source is self.live.scrollback:
            self.traces.bad = self.live.bad
        self.pause_button.setText("Pause" if self.reader.is_live else "Back to live")

    def _retry_record(self, stay: BedStay, asked_at: float, _reason: str) -> None:
        if stay is self.stay:
            self._record_due_at = asked_at + _RETRY_S

    def _fetch_recent_eeg(self, stay: BedStay, now: float) -> None:
        def done(excerpt: Excerpt) -> None:
            if stay is self.stay:
                self.live.fill_in(excerpt, now)
                # The daemon's copy trails the live EEG a little, so the first answer can leave a hole between them.
                self._recent_eeg_due_at = now + 1.5 if is_first else math.inf

        is_first, self._recent_eeg_due_at = self._recent_eeg_due_at == -math.inf, math.inf
        # It fails only where the bed has no EEG yet, which the banner says already.
        fetch = partial(self._client.eeg, stay.status.daemon, stay.status.bed, "")
        self._background.run(fetch, done, lambda _reason: None)


def _flags_of(status: Status) -> dict[str, str]:
    return {
        alarm.alert.id: "NOW" if alarm.ended is None else "UNSEEN"
        for alarm in status.alarms
        if alarm.ended is None or not alarm.acknowledged
    }


def _record_of(status: Status) -> tuple[object, ...]:
    """When this changes, what the window holds is no longer the bed's whole record, or no longer its own."""
    return status.run, status.patient, status.unsure_since
