"""pyqtgraph plots in the theme's colours: the power spectrum, and scores along a whole recording."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QVBoxLayout, QWidget

from ...review.study.timebase import TimeBase
from ..traces.page import Shading
from ..widgets.theme import THEME, colour, font, theme


def quiet_plot(plot: Any) -> None:
    """Takes pyqtgraph's own menus and mouse handling off a PlotItem, and gives it the theme."""
    plot.setMenuEnabled(False)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    for side in ("left", "bottom", "right"):
        axis = plot.getAxis(side)
        axis.setPen(theme().border)
        axis.setTextPen(theme().muted)
        axis.setStyle(tickFont=font(11), tickLength=3)


def line_pen(plot: Any, shade: str | QColor, dash: tuple[int, int] | None = None) -> Any:
    """pyqtgraph counts widths in the screen's own pixels, of which one is a hair on a dense screen."""
    return pg.mkPen(shade, width=plot.getViewWidget().devicePixelRatioF(), dash=dash)


def time_ticks(timebase: TimeBase, start_s: float, stop_s: float, width_px: float) -> list[tuple[float, str]]:
    return timebase.labelled_ticks(start_s, stop_s, width_px / (130 if stop_s - start_s > 86_400 else 90))


class _Plot(QWidget):
    """Draws itself again from its data when the theme changes."""

    def __init__(self) -> None:
        super().__init__()
        self.canvas = pg.PlotWidget()
        self.plot = self.canvas.getPlotItem()
        self.canvas.setAntialiasing(True)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.canvas)
        self.setMinimumHeight(90)
        THEME.changed.connect(self.redraw)

    def redraw(self) -> None:
        self.plot.clear()
        self.canvas.setBackground(theme().panel)
        quiet_plot(self.plot)

    def _shade(self, low: float, high: float, shade: str, alpha: float) -> Any:
        region = pg.LinearRegionItem((low, high), movable=False, brush=colour(shade, alpha), pen=colour(shade, alpha))
        self.plot.addItem(region, ignoreBounds=True)
        return region


class SpectrumPlot(_Plot):
    """Power density in decibels, with named bands marked."""

    def __init__(self, bands_hz: Mapping[str, tuple[float, float]]) -> None:
        super().__init__()
        self._bands_hz = bands_hz
        self.frequencies_hz, self.decibels = np.empty(0), np.empty(0)
        self.redraw()

    def set_spectrum(self, frequencies_hz: ArrayLike, density_uv2_hz: ArrayLike) -> None:
        frequencies, density = np.asarray(frequencies_hz, float), np.asarray(density_uv2_hz, float)
        shown = (frequencies > 0) & (frequencies <= max(high for _, high in self._bands_hz.values())) & (density > 0)
        self.frequencies_hz, self.decibels = frequencies[shown], 10 * np.log10(density[shown])
        self.redraw()

    def redraw(self) -> None:
        super().redraw()
        low_db, high_db = (self.decibels.min(), self.decibels.max()) if len(self.decibels) else (0, 30)
        top_db = high_db + 0.45 * max(high_db - low_db, 10)
        for index, (name, (low_hz, high_hz)) in enumerate(self._bands_hz.items()):
            shade = theme().series[index % len(theme().series)]
            self._shade(low_hz, high_hz, shade, 0.13)
            # Neighbours take turns on three lines, because the slow bands are narrower than their names.
            text = pg.TextItem(name, shade, anchor=(0.5 if index else 0.3, -0.7 * (index % 3)))
            text.setFont(font(11))
            text.setPos((low_hz + high_hz) / 2, top_db)
            self.plot.addItem(text, ignoreBounds=True)
        self.plot.plot(self.frequencies_hz, self.decibels, pen=line_pen(self.plot, theme().text), antialias=True)
        last_hz = max(high for _, high in self._bands_hz.values())
        self.plot.setRange(xRange=(0, last_hz * 1.03), yRange=(low_db - 2, top_db), padding=0)
        self.plot.setLabel("bottom", "Hz", color=theme().muted)
        self.plot.setLabel("left", "dB µV²/Hz", color=theme().muted)


class OverviewPlot(_Plot):
    """A score along a whole recording, with its threshold, its events, and the page that is on show."""

    clicked = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self._times_s, self._scores, self._threshold = np.empty(0), np.empty(0), 0.5
        self._spans: Sequence[Shading] = ()
        self._timebase, self._end_s, self._page_s = TimeBase(), 1.0, (0.0, 0.0)
        self.canvas.scene().sigMouseClicked.connect(self._click)
        self.plot.vb.sigResized.connect(self._label_times)
        self.redraw()

    def set_scores(
        self, times_s: ArrayLike, scores: ArrayLike, threshold: float, end_s: float, timebase: TimeBase | None = None
    ) -> None:
        """NaN among `scores` leaves a gap."""
        self._times_s, self._scores = np.asarray(times_s, float), np.asarray(scores, float)
        self._threshold, self._end_s, self._timebase = threshold, max(end_s, 1.0), timebase or TimeBase()
        self.redraw()

    def set_spans(self, spans: Sequence[Shading]) -> None:
        self._spans = spans
        self.redraw()

    def set_page(self, start_s: float, stop_s: float) -> None:
        self._page_s = (start_s, stop_s)
        self._page.setRegion(self._page_s)

    def redraw(self) -> None:
        super().redraw()
        for span in self._spans:
            self._shade(span.start_s, min(span.stop_s, self._end_s), theme().tones[span.tone], 0.3)
        self._page = self._shade(*self._page_s, theme().accent, 0.35)
        times_s, scores = self._times_s, self._scores
        if (stride := len(scores) // 2000) > 1:
            starts = np.arange(0, len(scores), stride)
            times_s, scores = times_s[starts], np.fmax.reduceat(scores, starts)
        self.plot.plot(times_s, scores, pen=theme().text, connect="finite", antialias=True)
        self.plot.addLine(y=self._threshold, pen=line_pen(self.plot, theme().tones["high"], (5, 4)))
        self.plot.setRange(xRange=(0, self._end_s), yRange=(-0.08, 1.08), padding=0)
        self.plot.getAxis("left").setTicks([[(0, "0"), (1, "1")]])
        self.plot.setLabel("left", "Score", color=theme().muted)
        self._label_times()

    def _label_times(self) -> None:
        self.plot.getAxis("bottom").setTicks([time_ticks(self._timebase, 0, self._end_s, self.plot.vb.width())])

    def _click(self, event: Any) -> None:
        self.clicked.emit(min(max(self.plot.vb.mapSceneToView(event.scenePos()).x(), 0.0), self._end_s))
