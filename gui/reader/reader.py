"""Traces, trends and events of one study, kept on the same moment. A window lays its parts out, and calls `refresh`."""

import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from PyQt5.QtCore import QObject, Qt, pyqtSignal
from PyQt5.QtWidgets import QHBoxLayout, QSplitter, QWidget

from ...review.study.drugs import EegState, before_and_after
from ...review.study.events import StudyEvent, events_of
from ...review.study.record import StudyRecord
from ...review.study.samples import TraceSource
from ...review.study.study import Study
from ..preferences import LONGEST_REMEMBERED_SPAN_S, Panes, Preferences
from ..traces.controls import TraceControls
from ..traces.page import Shading
from ..traces.view import Adjustments
from ..trends.panel import TrendPanel
from ..widgets.background_work import BackgroundWork
from ..widgets.controls import Chooser, button, card
from ..widgets.shortcuts import Shortcut
from .eeg_loader import EegLoader
from .event_panel import VERDICTS, EventPanel
from .mark_dialogs import GoToQuestion
from .marking import Marking
from .traces import MarkedTraces
from .trend_loader import TrendLoader

LAYOUTS: dict[Panes, str] = {"both": "EEG and trends", "eeg": "EEG", "trends": "Trends"}
_PACES = {0.0: "Stop", 0.5: "A page in 2 s", 1.0: "A page a second", 2.0: "2 pages a second", 4.0: "4 pages a second"}
_LEAD_IN_PAGES = 0.3
_MOST_LESSER_EVENTS = 500


class _Place(NamedTuple):
    offset_s: float
    adjustments: Adjustments


class Reader(QObject):
    changed = pyqtSignal()
    """The open study's record is another, or has a new mark."""

    def __init__(self, window: QWidget, background: BackgroundWork, preferences: Preferences) -> None:
        super().__init__(window)
        self._window = window
        self._background = background
        self.study: Study | None = None
        self.present_s = 0.0
        """Where the study ends for now."""
        self.is_live = False
        """Whether something else keeps the page on the newest EEG."""
        self.at_hand: TraceSource | None = None
        """The newest EEG, for which the study need not be asked."""
        self.pace = 0.0
        """Pages a second, while it pages by itself."""
        self.traces = MarkedTraces(preferences.display.with_usual_gain())
        self.controls = TraceControls(self.traces)
        self.trends = TrendPanel(preferences.trend_span_s)
        self.events = EventPanel()
        self.marking = Marking(window, self.traces, self.events, background)
        self.eeg_loader = EegLoader(self.traces, background)
        self.trend_loader = TrendLoader(self.trends, background)
        self.layouts = Chooser(LAYOUTS, "What to show (V)")
        self.paging = Chooser(_PACES, "Turn the pages by themselves (F)")
        self.calipers = button("Calipers", self._toggle_calipers, "Drag over a wave to measure it (L)")
        self.calipers.setCheckable(True)
        self.bar = QHBoxLayout()
        self.panes = QSplitter(Qt.Orientation.Vertical)
        self._places: dict[str, _Place] = {}
        self._flags: Mapping[str, str] = {}
        self._usual_pace = 1.0
        self._paged_at = -math.inf
        self._is_paging = False
        self._lay_out()
        self._connect()
        self.set_pace(0.0)
        self.show_layout(preferences.layout)
        self.open(None)

    def _lay_out(self) -> None:
        bar = QWidget()
        bar.setLayout(self.bar)
        bar.setStyleSheet("QPushButton { padding: 5px 6px; }")
        self.bar.setContentsMargins(0, 0, 0, 0)
        self.bar.setSpacing(4)
        self.bar.addWidget(self.controls)
        self.bar.addStretch(1)
        for part in (self.calipers, button("Go to…", self.ask_time, "Type a time (O)"), self.paging):
            self.bar.addWidget(part)
        bar.setFixedHeight(bar.sizeHint().height())
        self._eeg_card = card(bar, self.traces, margin_px=6)
        self._trend_card = card(self.trends, margin_px=6)
        self.panes.setChildrenCollapsible(False)
        self.panes.setHandleWidth(6)
        self.panes.addWidget(self._eeg_card)
        self.panes.addWidget(self._trend_card)
        self.panes.setSizes([6300, 3700])

    def _connect(self) -> None:
        marking = self.marking
        for key, (verdict, words) in enumerate(VERDICTS.items(), 1):
            tip = f"Your verdict on the selected event ({key})"
            self.events.add_button(verdict, words, partial(marking.give_verdict, verdict), tip)
        self.events.add_button("correct", "Correct…", marking.correct, "Its onset, end, side or kind; or split it (C)")
        self.events.add_button("missed", "Missed…", marking.add_seizure, "Mark a seizure that gave no alarm (X)")
        self.events.add_button("note", "Note…", marking.note, "A note at this page (N)")
        self.events.add_button("drug", "Drug…", marking.drug, "A drug given at this page (R)")
        self.events.add_button("report", "Report…", marking.report, "The day's report (H)")
        self.events.add_button("name", "", marking.ask_name, "The name under which what you do is recorded")
        marking.marked.connect(lambda study: self.show_record() if study is self.study else None)
        self.events.list.chosen.connect(self.show_event)
        self.layouts.chosen.connect(self.set_layout)
        self.paging.chosen.connect(self.set_pace)
        self.traces.moved.connect(self._moved)
        self.trends.overlay.chosen.connect(lambda time_s: self.go_to(time_s, 0.5))
        self.trends.span_changed.connect(self._span_changed)

    def shortcuts(self) -> list[Shortcut]:
        """They mean the same in every window."""
        marking = self.marking
        return [
            Shortcut("Events", ("J",), "An earlier event", partial(self._step_event, -1)),
            Shortcut("Events", ("K",), "A later event", partial(self._step_event, 1)),
            Shortcut("Events", ("Z",), "The end of the selected event", self._show_end),
            *(
                Shortcut("Events", (str(key),), f"It is: {words.lower()}", partial(marking.give_verdict, verdict))
                for key, (verdict, words) in enumerate(VERDICTS.items(), 1)
            ),
            Shortcut("Events", ("C",), "Correct or split it", marking.correct),
            Shortcut("Events", ("X",), "Mark a missed seizure", marking.add_seizure),
            Shortcut("Events", ("N",), "Add a note", marking.note),
            Shortcut("Events", ("R",), "Note a drug", marking.drug),
            Shortcut("Events", ("H",), "The report", marking.report),
            *self.controls.shortcuts(),
            Shortcut("Traces", ("O",), "Go to a time", self.ask_time),
            Shortcut("Traces", ("F",), "Page by itself", lambda: self.set_pace(0.0 if self.pace else self._usual_pace)),
            Shortcut("Traces", ("L",), "Calipers", self._toggle_calipers),
            Shortcut("Window", ("V",), "EEG, trends or both", self._next_layout),
            Shortcut("Window", ("[",), "Shorter trends", lambda: self.trends.step_span(-1)),
            Shortcut("Window", ("]",), "Longer trends", lambda: self.trends.step_span(1)),
        ]

    def open(self, study: Study | None) -> None:
        """Nothing of the study before stays in sight. Each keeps its own gain and channels in this window."""
        traces = self.traces
        if self.study is not None:
            self._places[self.study.key] = _Place(traces.start_s - self.study.record.first_s, traces.adjustments)
        self.study = self.marking.study = study
        self.at_hand = None
        self.set_pace(0.0)
        self.eeg_loader.open(study)
        self.trend_loader.open(study)
        self.events.list.select(None)
        self.events.show_remark("")
        place = self._places.get(study.key) if study else None
        traces.start_afresh(place and place.adjustments, is_depth=bool(study and study.is_depth))
        self._use_calipers(False)
        self.events.setEnabled(study is not None)
        if study is not None:
            self.present_s = study.record.end_s
            traces.show_from(study.record.first_s + (place.offset_s if place else 0.0))
        self.show_record()

    def has_shown(self, study: Study) -> bool:
        return study is self.study or study.key in self._places

    def reload(self, failed: Callable[[str], object] | None = None) -> None:
        """Reads the record again, without waiting."""

        def done(study: Study, record: StudyRecord) -> None:
            shift_s = record.first_s - study.record.first_s if study.has_record else 0.0
            study.take_record(record)
            if study is self.study:
                if abs(shift_s) > 0.01:
                    self.eeg_loader.open(study)
                    self.traces.show_from(self.traces.start_s + shift_s * (not self.is_live))
                self.trend_loader.fetch_again()
                self.show_record()

        if self.study is not None:
            self._background.run(self.study.read_record, partial(done, self.study), failed)

    def show_record(self, flags: Mapping[str, str] | None = None) -> None:
        """Call it when the record has changed. `flags` has a word for the events that are to stand out."""
        self._flags = {} if self.study is None else self._flags if flags is None else flags
        events = events_of(self.study.record, _MOST_LESSER_EVENTS) if self.study else []
        self.events.show_events(events, self._flags)
        self.traces.set_spans([_shading(event) for event in events if event.shows_on_the_page])
        self.trend_loader.draw_again()
        self._compare_around_drug()
        self.changed.emit()

    def refresh(self, now: float, present_s: float | None = None) -> None:
        """One frame. Nothing in it waits."""
        self.events.show_choices(self.marking.selected_seizure, self.marking.name)
        if (study := self.study) is None:
            return
        record = study.record
        self.present_s = self.marking.present_s = record.end_s if present_s is None else present_s
        self.marking.is_live = self.is_live
        self.traces.timebase = record.timebase
        self.traces.limits_s = record.first_s, self.present_s
        if self.pace and not self.traces.is_loading and now - self._paged_at >= 1 / self.pace:
            self._turn_page(now)
        if not self.is_live:
            self.eeg_loader.follow(self.at_hand)
        self.trend_loader.follow(now, self.present_s)
        start_s = self.traces.start_s
        self.trends.overlay.show_page(None if self.is_live else (start_s, start_s + self.traces.page_s))

    def go_to(self, time_s: float, lead_in_pages: float = _LEAD_IN_PAGES) -> None:
        self.traces.scroll_to(time_s - lead_in_pages * self.traces.page_s)
        if self._layout == "trends":
            self.show_layout("both")

    def go_live(self) -> None:
        self.is_live = True
        self.set_pace(0.0)
        self._use_calipers(False)
        self.traces.set_loading(False)
        self.trend_loader.go_to_the_present()
        self.events.list.select(None)
        self.events.show_remark("")

    def show_event(self, key: str | None) -> None:
        if key is not None and (event := self.events.events.get(key)):
            self.events.choose(key)
            self.go_to(event.onset_s, _LEAD_IN_PAGES if event.end_s > event.onset_s else 0.5)
            self._compare_around_drug()

    def ask_time(self) -> None:
        if study := self.study:

            def go(time_s: float) -> None:
                if study is self.study:
                    self.go_to(time_s, 0.0)

            GoToQuestion(self._window, study.record, max(self.traces.start_s, study.record.first_s), go).open()

    def set_pace(self, pace: float) -> None:
        self.pace = pace
        self._usual_pace = pace or self._usual_pace
        self._paged_at = time.monotonic()
        self.paging.show_value(pace)
        self.paging.setText(f"Paging {pace:g}/s ▾" if pace else "Play ▾")

    def set_layout(self, layout: Panes) -> None:
        self.show_layout(layout)
        Preferences.remember(layout=layout)

    def show_layout(self, layout: Panes) -> None:
        self._layout = layout
        self._eeg_card.setVisible(layout != "trends")
        self._trend_card.setVisible(layout != "eeg")
        self.layouts.show_value(layout)

    def _next_layout(self) -> None:
        names = list(LAYOUTS)
        self.set_layout(names[(names.index(self._layout) + 1) % len(names)])

    def _toggle_calipers(self) -> None:
        self._use_calipers(not self.traces.has_calipers)

    def _use_calipers(self, wanted: bool) -> None:
        self.traces.use_calipers(wanted)
        self.calipers.setChecked(wanted)

    def _turn_page(self, now: float) -> None:
        before_s, self._is_paging = self.traces.start_s, True
        self.traces.scroll_pages(1)
        self._paged_at, self._is_paging = now, False
        if self.traces.start_s - before_s < 0.99 * self.traces.page_s:
            self.set_pace(0.0)

    def _moved(self) -> None:
        if self.study is None:
            return
        self.is_live = self.marking.is_live = False
        if not self._is_paging:
            self.set_pace(0.0)
        self.trend_loader.keep_in_sight(self.traces.start_s + self.traces.page_s / 2)
        self.eeg_loader.follow(self.at_hand)

    def _span_changed(self) -> None:
        if self.study is not None and self.study.is_open:
            Preferences.remember(trend_span_s=min(self.trends.span_s, LONGEST_REMEMBERED_SPAN_S))
        if not self.is_live:
            self.trend_loader.centre_on(self.traces.start_s)

    def _step_event(self, step: int) -> None:
        self.show_event(self.events.neighbour(step, self.present_s if self.is_live else self.traces.start_s))

    def _show_end(self) -> None:
        if event := self.events.selected:
            self.go_to(min(event.end_s, self.present_s), 1 - _LEAD_IN_PAGES)

    def _compare_around_drug(self) -> None:
        study, event = self.study, self.events.selected
        if study is None or event is None or event.kind != "drug":
            self.events.show_remark("")
            return

        def done(states: tuple[EegState, EegState]) -> None:
            if study is self.study and self.events.list.selected_key() == event.key:
                before, after = (state.in_words() for state in states)
                lines = (f"{name}: {before[name]} → {after[name]}" for name in before)
                self.events.show_remark("\n".join(["The hour before → the hour after", *lines]))

        self._background.run(partial(before_and_after, study, study.record, event.onset_s), done)


def _shading(event: StudyEvent) -> Shading:
    can_move = event.kind == "seizure" and math.isfinite(event.end_s)
    return Shading(event.onset_s, event.end_s, event.title, event.tone, event.channels, event.key * can_move)
