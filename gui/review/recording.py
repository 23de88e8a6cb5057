"""The review window's views of one recording: traces and score, spectrum, band table, and the method's tables."""

from collections.abc import Callable

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from ...errors import IctalwatchError
from ...recordings.recording import Recording, from_array
from ...review.methods.bands import BANDS_HZ, FREQUENCIES_HZ, MARKED_BANDS_HZ, power_spectrum
from ...review.outcome import Course, Outcome
from ...review.study.timebase import TimeBase
from ...review.tables import Table
from ..preferences import Preferences
from ..traces.controls import TraceControls
from ..trends.plots import OverviewPlot, SpectrumPlot
from ..widgets.controls import Chooser, button, label
from .files import OpenFile
from .results import TableView, method_page, scrolled
from .traces import MarkedTraces, RecordingSource

_NO_COURSE = Course(np.empty(0), np.empty(0), 0.5)


class SpectrumPanel(QWidget):
    """The channels' mean spectrum, over the whole recording or over the page that the traces show."""

    def __init__(self, traces: MarkedTraces) -> None:
        super().__init__()
        self._traces = traces
        self._file: OpenFile | None = None
        self._of_page = False
        self.plot = SpectrumPlot(MARKED_BANDS_HZ)
        self.reach = Chooser({False: "Whole recording", True: "This page"}, "What the spectrum is of")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.reach)
        column.addWidget(self.plot, 1)
        self.reach.chosen.connect(self._choose)
        traces.moved.connect(self._follow)
        traces.display_changed.connect(self._follow)
        self._choose(False)

    def show_file(self, file: OpenFile | None) -> None:
        self._file = file
        spectrum = file and file.spectrum
        if self._of_page and file and (recording := file.recording):
            start_s = self._traces.start_s
            try:
                samples_uv = recording.read(start_s, start_s + max(self._traces.display.page_s, 2.0))
                spectrum = power_spectrum(from_array(samples_uv, recording.rate_hz, recording.labels))
            except IctalwatchError:
                spectrum = None
        self.plot.set_spectrum(*((FREQUENCIES_HZ, spectrum.mean_density_uv2_hz()) if spectrum else ((), ())))

    def _choose(self, of_page: bool) -> None:
        self._of_page = of_page
        self.reach.show_value(of_page)
        self.show_file(self._file)

    def _follow(self) -> None:
        if self._of_page:
            self.show_file(self._file)


class RecordingTabs(QTabWidget):
    def __init__(self, save_bands: Callable[[str], object]) -> None:
        """`save_bands` takes the ending of the file."""
        super().__init__()
        self._file: OpenFile | None = None
        self._recording: Recording | None = None
        self._outcome: Outcome | None = None
        self.traces = MarkedTraces(Preferences.load().display)
        self.controls, self.overview = TraceControls(self.traces), OverviewPlot()
        self.overview.setFixedHeight(96)
        self.bands = TableView()
        self.csv, self.excel = button("CSV…", lambda: save_bands(".csv")), button("Excel…", lambda: save_bands(".xlsx"))
        self._method_page = scrolled(QWidget())

        edges = ", ".join(f"{name} {low:g}–{high:g}" for name, (low, high) in BANDS_HZ.items())
        heading = QWidget()
        row = QHBoxLayout(heading)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(label(f"Absolute power in µV². {edges} Hz.", "muted", wrap=True), 1)
        row.addWidget(self.csv)
        row.addWidget(self.excel)
        pages = {"Traces": (self.controls, self.traces, self.overview), "Band table": (heading, self.bands)}
        for title, parts in pages.items():
            column = QVBoxLayout(page := QWidget())
            column.setContentsMargins(0, 6, 0, 0)
            for place, part in enumerate(parts):
                column.addWidget(part, int(place == 1))
            self.addTab(page, title)
        self.addTab(self._method_page, "The method's tables")
        self.setDocumentMode(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setTabVisible(2, False)

        self.traces.moved.connect(self._show_page)
        self.traces.display_changed.connect(self._show_page)
        self.overview.clicked.connect(lambda time_s: self.traces.scroll_to(time_s - self.traces.display.page_s / 2))

    def show_file(self, file: OpenFile | None) -> None:
        self._file = file
        recording = file.recording if file else None
        if recording is not self._recording:
            self._recording = recording
            if recording is None:
                self.traces.set_source(None)
            else:
                self.traces.set_source(RecordingSource(recording), TimeBase.starting(recording.started))
                self.traces.set_depth(recording.depth)
            first_time = file is not None and file.page_start_s is None
            self.traces.scroll_to((file and file.page_start_s) or 0.0)
            if first_time:
                self.traces.fit_gain()

        outcome = file.scan.outcome if file and file.scan else None
        end_s = recording.end_s if recording else 1.0
        self.overview.set_scores(*(outcome.course if outcome else _NO_COURSE), end_s, self.traces.timebase)
        spectrum = file and file.spectrum
        self.bands.show_table(spectrum.table() if spectrum else Table((), ()))
        for control in (self.csv, self.excel):
            control.setEnabled(spectrum is not None)
        if outcome is not self._outcome:
            self._outcome = outcome
            self._method_page.setWidget(method_page(outcome) if outcome else QWidget())
            self.setTabVisible(2, bool(outcome and outcome.tables))

    def _show_page(self) -> None:
        start_s = self.traces.start_s
        self.overview.set_page(start_s, start_s + self.traces.display.page_s)
        if self._file and self._file.recording:
            self._file.page_start_s = start_s
