"""A study's trends, from ten minutes to all of it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QPainter, QPaintEvent
from PyQt5.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget

from ...review.study.timebase import TimeBase
from ...streamer.protocol.wording import duration_text
from ...streamer.trend_columns import TrendColumns, to_columns
from ...streamer.trends import FULL_ROW, TrendRows
from ..traces.view import neighbour
from ..widgets.controls import Chooser, label
from ..widgets.drawing import draw_text, text_width
from ..widgets.theme import THEME, blend, font, theme
from .lanes import ThemedLane, Update, hatching, lanes, state_legend
from .overlay import TrendOverlay
from .plots import quiet_plot, time_ticks

SPANS_S = (600.0, 1800.0, 3600.0, 7200.0, 14400.0, 28800.0, 43200.0, 86400.0, 259_200.0)
_CHOICES_S = (*SPANS_S, math.inf)
_STRIP_PX, _AXIS_PX, _GUTTER_PX, _TICKS_PX, _GAP_PX = 16, 20, 112, 30, 4
_LEAST_PX = 9
"""For each unit of a lane's weight."""
Spans = Sequence[tuple[float, float]]


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def _burden_text(share: float, window_s: float, covered_s: float | None) -> str:
    window = "hour" if window_s == 3600 else duration_text(window_s)
    if covered_s is None or covered_s >= 0.99 * window_s:
        return f"{_percent(share)} of the last {window}"
    watched = duration_text(covered_s // 60 * 60 if covered_s >= 120 else covered_s)
    return f"{_percent(share)} of the last {window} ({watched} watched)"


def _fitting(wanted: Sequence[ThemedLane], height_px: int) -> list[ThemedLane]:
    for rank in range(max(lane.rank for lane in wanted), -1, -1):
        kept = [lane for lane in wanted if lane.rank <= rank]
        if _AXIS_PX + sum(_GAP_PX + (_LEAST_PX * lane.weight or _STRIP_PX) for lane in kept) <= height_px:
            break
    return kept


class _Gutter(QWidget):
    """Each lane's title and legend, beside it, where they hide none of its data."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[tuple[ThemedLane, float, float]] = []
        self.setFixedWidth(_GUTTER_PX)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            for lane, top, height in self.entries:
                lines: list[list[tuple[float, str, str]]] = [[]]
                x = 0.0
                for word, shade in lane.legend:
                    if x and x + text_width(word, font(11)) > self.width():
                        lines.append([])
                        x = 0.0
                    lines[-1].append((x, word, shade))
                    x += text_width(word, font(11)) + 7
                lines = lines[: max(0, int((height + _GAP_PX - 14) // 12))] if lane.legend else []
                y = top + (height - 14 - 12 * len(lines)) / 2
                draw_text(painter, QRectF(0, y, self.width(), 14), lane.title, font(12, bold=True), theme().text)
                for number, line in enumerate(lines):
                    for x, word, shade in line:
                        draw_text(painter, QRectF(x, y + 14 + 12 * number, self.width(), 13), word, font(11), shade)


class TrendPanel(QWidget):
    """The lower the panel, the fewer lanes it shows."""

    panned = pyqtSignal(float)
    span_changed = pyqtSignal()

    def __init__(self, span_s: float) -> None:
        super().__init__()
        self.span_s = math.inf if span_s > SPANS_S[-1] else neighbour(SPANS_S, span_s, 0)
        """Infinite for all of a study."""
        self.columns = to_columns(np.empty(0, FULL_ROW), 0, SPANS_S[0])
        self.plots: dict[str, Any] = {}
        self.has_details = False
        self.suppression_target: tuple[float, float] | None = None
        self.unwatched: Spans = ()
        self._updates: list[Update] = []
        self._built: dict[str, list[tuple[ThemedLane, Any, Update]]] = {}
        self._timebase, self._burden_limits = TimeBase(), (0.9, 0.2)
        self.spans = Chooser(
            {**{span: duration_text(span) for span in SPANS_S}, math.inf: "All"}, "Length of the trends ([ ])"
        )
        self.spans.show_value(self.span_s)
        self.spans.chosen.connect(self.set_span)
        self.burden, self._legend, self._gutter = label(), QLabel(), _Gutter()
        self.canvas = pg.GraphicsView()
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.overlay = TrendOverlay(self.canvas, self._describe)
        self.overlay.panned.connect(self.panned)
        self.overlay.zoomed.connect(self.step_span)
        self.canvas.sigDeviceRangeChanged.connect(self._arrange)
        header, body, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        header.addWidget(self.spans)
        header.addSpacing(8)
        header.addWidget(self.burden, 1)
        self.burden.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        header.addWidget(self._legend)
        body.addWidget(self._gutter)
        body.addWidget(self.canvas, 1)
        body.setSpacing(0)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(header)
        column.addLayout(body, 1)
        self.setMinimumHeight(150)
        THEME.changed.connect(self._restyle)
        self._restyle()

    def set_span(self, span_s: float) -> None:
        self.span_s = span_s
        self.spans.show_value(span_s)
        self.span_changed.emit()

    def step_span(self, steps: int) -> None:
        self.set_span(_CHOICES_S[min(max(_CHOICES_S.index(self.span_s) + steps, 0), len(SPANS_S))])

    def clear(self) -> None:
        self.overlay.show_page(None)
        self.overlay.show_drugs(())
        self.overlay.show_problem("")
        self.show_rows(np.empty(0, FULL_ROW), SPANS_S[0], TimeBase(), span_s=SPANS_S[0])

    def show_burden(
        self,
        shares: tuple[float, float] | None,
        limits: tuple[float, float],
        covers_s: tuple[float, float] | None = None,
        *,
        is_stale: bool = False,
    ) -> None:
        recent_s, hour_s = covers_s or (None, None)
        # In a stay's first minutes both windows cover the same time, and the line has no room to say so twice.
        windows = zip(shares or (), (300.0, 3600.0), (None if recent_s == hour_s else recent_s, hour_s), strict=False)
        words = ", ".join(_burden_text(*window) for window in windows) or "not known"
        self.burden.setText(f"Seizure burden{' when last known' * bool(is_stale and shares)}: {words}")
        self._burden_limits = limits

    def show_details(self, wanted: bool) -> None:
        self.has_details = wanted
        self._arrange()

    def show_rows(
        self, rows: TrendRows, stop_s: float, timebase: TimeBase, unwatched: Spans = (), span_s: float | None = None
    ) -> None:
        """`span_s` is what the chosen length comes to for this study."""
        self.unwatched = unwatched
        self.columns = to_columns(rows, stop_s, span_s or self.span_s, self._burden_limits, self.suppression_target)
        self._timebase = timebase
        self._draw()

    def _build(self, lane: ThemedLane) -> tuple[ThemedLane, Any, Update]:
        plot = pg.PlotItem(enableMenu=False)
        quiet_plot(plot)
        plot.layout.setContentsMargins(0, 0, 0, 0)
        plot.vb.setBackgroundColor(blend(theme().panel, theme().text, 0.04))
        plot.disableAutoRange()
        plot.setYRange(*lane.y_range, padding=0)
        plot.getAxis("left").setWidth(_TICKS_PX)
        plot.getAxis("left").setStyle(tickFont=font(10), hideOverlappingLabels=False)
        plot.getAxis("bottom").setHeight(_AXIS_PX)
        self.canvas.addItem(plot)
        draw, hatch = lane.build(plot), hatching(plot)

        def update(columns: TrendColumns) -> None:
            draw(columns)
            first_s = columns.edges_s[0]
            hatch([(max(from_s, first_s), to_s) for from_s, to_s in self.unwatched if to_s > first_s])

        return lane, plot, update

    def _arrange(self) -> None:
        # Plots are hidden and never destroyed, because Qt's scene can crash on an item that Python has collected.
        if theme().name not in self._built:
            self._built[theme().name] = [self._build(lane) for lane in lanes()]
        built = self._built[theme().name]
        fitting = _fitting([lane for lane, *_ in built if self.has_details or not lane.is_detail], self.canvas.height())
        shown = [entry for entry in built if entry[0] in fitting]
        self.plots = {lane.key: plot for lane, plot, _ in shown}
        self._updates = [update for _, _, update in shown]
        for entries in self._built.values():
            for lane, plot, _ in entries:
                plot.setVisible(plot is self.plots.get(lane.key))
        spare_px = self.canvas.height() - _AXIS_PX - sum(_GAP_PX + _STRIP_PX * (not lane.weight) for lane in fitting)
        top, self._gutter.entries = float(_GAP_PX), []
        for lane, plot, _ in shown:
            height = round(spare_px * lane.weight / sum(entry[0].weight for entry in shown)) or _STRIP_PX
            is_lowest = lane is shown[-1][0]
            plot.showAxis("bottom", is_lowest)
            plot.setGeometry(0, top, self.canvas.width() - 1, height + _AXIS_PX * is_lowest)
            crowded = len(lane.ticks) > 2 and height < 14 * len(lane.ticks)
            plot.getAxis("left").setTicks([lane.ticks[::2] if crowded else lane.ticks])
            self._gutter.entries.append((lane, top, height))
            top += height + _GAP_PX
        self._gutter.update()
        self.overlay.setGeometry(self.canvas.rect())
        self._draw()

    def _restyle(self) -> None:
        self.canvas.setBackground(theme().panel)
        words = (f'<span style="color: {shade}">■</span> {name}' for name, shade in state_legend())
        legend = " &nbsp; ".join([*words, "▨ not watched"])
        self._legend.setText(f'<span style="color: {theme().muted}">{legend}</span>')
        self._arrange()

    def _draw(self) -> None:
        start_s, stop_s = self.columns.edges_s[[0, -1]]
        for plot, update in zip(self.plots.values(), self._updates, strict=True):
            plot.setXRange(start_s, stop_s, padding=0)
            update(self.columns)
            if plot.getAxis("bottom").isVisible():
                plot.getAxis("bottom").setTicks([time_ticks(self._timebase, start_s, stop_s, self.canvas.width())])
        if self._gutter.entries:
            _, top, height = self._gutter.entries[-1]
            area = QRectF(_TICKS_PX, _GAP_PX, max(self.canvas.width() - 1 - _TICKS_PX, 1), top + height - _GAP_PX)
            self.overlay.tags_top = self._gutter.entries[:2][-1][1] - _GAP_PX
            self.overlay.place(area, (float(start_s), float(stop_s)))

    def _describe(self, time_s: float, point: QPointF) -> str:
        """The time under the pointer, and the value there of the lane that it is over."""
        edges_s = self.columns.edges_s
        words = [self._timebase.text(time_s, day=bool(np.ptp(edges_s) > 86_400))]
        column = int(np.clip(np.searchsorted(edges_s, time_s) - 1, 0, len(edges_s) - 2))
        for lane, top, height in self._gutter.entries:
            if top <= point.y() < top + height and lane.reading:
                words.append(lane.reading({name: values[column] for name, values in self.columns.values.items()}))
        return " · ".join(filter(None, words))
