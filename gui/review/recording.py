"""The review window's views of one recording: traces and score, spectrum, band table, and the method's tables."""

import time
from collections.abc import Callable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from ...errors import IctalwatchError
from ...recordings.recording import from_array
from ...review.methods.bands import BANDS_HZ, FREQUENCIES_HZ, MARKED_BANDS_HZ, Spectrum, power_spectrum
from ...review.outcome import Outcome
from ...review.study.timebase import TimeBase
from ...review.tables import Table
from ..reader.reader import Reader
from ..traces.view import TraceView
from ..trends.plots import OverviewPlot, SpectrumPlot
from ..widgets.controls import Chooser, button, label
from .files import OpenFile
from .results import TableView, method_page, scrolled

_REST_S = 0.3


class SpectrumPanel(QWidget):
    """The channels' mean spectrum, over a whole recording or over the page that the traces show."""

    def __init__(self, traces: TraceView) -> None:
        super().__init__()
        self._traces = traces
        self._file: OpenFile | None = None
        self._of_page = False
        self._shown: object = None
        self._wanted: object = None
        self._wanted_at = 0.0
        self.plot = SpectrumPlot(MARKED_BANDS_HZ)
        self.reach = Chooser({False: "Whole recording", True: "This page"}, "What the spectrum is of")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.reach)
        column.addWidget(self.plot, 1)
        self.reach.chosen.connect(self._choose)

    def show_file(self, file: OpenFile | None) -> None:
        """A stay has only the spectrum of its page."""
        self._file = file
        self.reach.setEnabled(file is not None)
        self.follow()

    def follow(self) -> None:
        traces = self._traces
        of_page = self._of_page or self._file is None
        whole = self._file and self._file.spectrum
        wanted = (traces.source, traces.start_s, traces.page_s) if of_page else id(whole)
        if wanted != self._wanted:
            self._wanted, self._wanted_at = wanted, time.monotonic()
        # Drawing it costs as much as the page does, so it waits while pages are being turned.
        is_at_rest = not of_page or (time.monotonic() - self._wanted_at > _REST_S and not traces.is_loading)
        if wanted != self._shown and is_at_rest:
            self._shown = wanted
            spectrum = self._page_spectrum() if of_page else whole
            self.reach.show_value(of_page)
            self.plot.set_spectrum(*((FREQUENCIES_HZ, spectrum.mean_density_uv2_hz()) if spectrum else ((), ())))

    def _page_spectrum(self) -> Spectrum | None:
        if (source := self._traces.source) is None:
            return None
        start = max(round(self._traces.start_s * source.rate_hz), source.extent[0])
        stop = min(start + round(max(self._traces.page_s, 2.0) * source.rate_hz), source.extent[1])
        eeg = [position for position in range(len(source.labels)) if position not in source.ecg]
        try:
            samples_uv = source.read(start, max(start, stop))[:, eeg]
            return power_spectrum(from_array(samples_uv, source.rate_hz, [source.labels[at] for at in eeg]))
        except IctalwatchError:
            return None

    def _choose(self, of_page: bool) -> None:
        self._of_page = of_page
        self.follow()


class RecordingTabs(QTabWidget):
    def __init__(self, reader: Reader, save_bands: Callable[[str], object]) -> None:
        """`save_bands` takes the ending of the file."""
        super().__init__()
        self._outcome: Outcome | None = None
        self._traces = reader.traces
        self.overview = OverviewPlot()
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
        pages = {"Traces": (reader.panes, self.overview), "Band table": (heading, self.bands)}
        for title, parts in pages.items():
            column = QVBoxLayout(page := QWidget())
            column.setContentsMargins(0, 6, 0, 0)
            for part in parts:
                column.addWidget(part, int(part in (reader.panes, self.bands)))
            self.addTab(page, title)
        self.addTab(self._method_page, "The method's tables")
        self.setCornerWidget(reader.layouts)
        self.setDocumentMode(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setTabVisible(2, False)

        self._traces.moved.connect(self._show_page)
        self._traces.display_changed.connect(self._show_page)
        self.overview.clicked.connect(lambda time_s: reader.go_to(time_s, 0.5))

    def show_file(self, file: OpenFile | None) -> None:
        """The trends have the alarm's score. Another method's has a plot of its own."""
        scan = file.scan if file else None
        outcome = scan.outcome if scan else None
        self.overview.setVisible(scan is not None and scan.settings.detector != "alarm")
        if scan and outcome is not self._outcome:
            self.overview.set_scores(
                *scan.outcome.course, scan.recording.end_s, TimeBase.starting(scan.recording.started)
            )
        self.setTabVisible(1, file is not None)
        spectrum = file and file.spectrum
        self.bands.show_table(spectrum.table() if spectrum else Table((), ()))
        for control in (self.csv, self.excel):
            control.setEnabled(spectrum is not None)
        if outcome is not self._outcome:
            self._outcome = outcome
            self._method_page.setWidget(method_page(outcome) if outcome else QWidget())
            self.setTabVisible(2, bool(outcome and outcome.tables))

    def _show_page(self) -> None:
        self.overview.set_page(self._traces.start_s, self._traces.start_s + self._traces.page_s)
