"""Lays out and paints one page of EEG."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from PyQt5.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PyQt5.QtGui import QBrush, QColor, QFontMetrics, QPainter, QPen

from ...arrays import Floats
from ...channels.electrodes import electrodes_of
from ...errors.wording import counted
from ...review.study.display import Display
from ...review.study.filters import FilteredSignal
from ...review.study.montage import DisplayMontage
from ...review.study.samples import TraceSource
from ...review.study.timebase import TimeBase, tick_spacing_s
from ..widgets.drawing import CENTRE, LEFT, RIGHT, draw_tag, draw_text, tag_width
from ..widgets.theme import Tone, colour, font, theme
from .sources import BadChannels
from .tiles import Geometry, TraceTiles, row_colour

_AXIS_PX = 20
_SCALE_MARGIN_PX = 24
_LOWEST_ROW_PX = 5.5
_TALLEST_SCALE_PX = 56.0
_CHAIN_GAP_ROWS = 0.45
_ECG_GAIN_UV = 1500.0
_SCALE_MM = 10.0


@dataclass(frozen=True)
class Shading:
    """A stretch of signal to shade. An open one has `stop_s` infinite, and a moment has it equal to `start_s`."""

    start_s: float
    stop_s: float
    title: str = ""
    tone: Tone = "high"
    channels: tuple[str, ...] = ()
    key: str = ""
    """Of an event whose edges can be dragged."""


@dataclass(frozen=True)
class Sheet:
    """What a page is drawn on, and which of its rows."""

    size: QSize
    ratio: float
    px_per_mm: float
    first_row: int = 0
    hidden: frozenset[str] = frozenset()
    clipped: frozenset[str] = frozenset()
    """Both name rows, or electrodes."""


class TracePage:
    """Everything about a page that scrolling leaves unchanged."""

    def __init__(self, source: TraceSource, display: Display, sheet: Sheet) -> None:
        size, ratio, first_row = sheet.size, sheet.ratio, sheet.first_row
        self._source, self._display, self._ratio = source, display, ratio
        self.montage = DisplayMontage(display.montage, source.labels, source.ecg, display.own_montages, sheet.hidden)
        height = max(20, size.height() - _AXIS_PX)
        self.most_rows = max(1, int(height / _LOWEST_ROW_PX) - 4)
        self.rows = self.montage.rows[first_row : first_row + self.most_rows]
        apart = [0.0] + [_CHAIN_GAP_ROWS * (a.group != b.group) for a, b in pairwise(self.rows)]
        places = np.arange(len(self.rows)) + np.cumsum(apart)
        top = min(10.0, height / 20)
        self.row_px = float((height - top) / (places[-1] + 1.4))
        self.baselines = top + (places + 0.7) * self.row_px
        self._label_px = int(min(13, max(9, self.row_px * 0.85)))
        metrics = QFontMetrics(font(self._label_px, bold=True))
        left = 16 + min(120, max(48, *(metrics.horizontalAdvance(row.name) for row in self.rows)))
        self.area = QRectF(left, 0, max(20, size.width() - left - _SCALE_MARGIN_PX), height)
        self.page_s = self.area.width() / sheet.px_per_mm / display.mm_per_s if display.mm_per_s else display.page_s
        self.px_per_mm = sheet.px_per_mm
        self.px_per_s = self.area.width() / self.page_s
        self.scale_px = min(self.row_px, _TALLEST_SCALE_PX)
        self.gain_uv = display.gain_uv
        """The voltage of `scale_px`."""
        if display.uv_per_mm:
            self.scale_px = _SCALE_MM * sheet.px_per_mm
            self.gain_uv = _SCALE_MM * display.uv_per_mm
        self.clipped = [not sheet.clipped.isdisjoint({row.name, *electrodes_of(row.name)}) for row in self.rows]
        # An ECG is read with its R wave up.
        ecg_px_per_uv = -min(self.row_px, _TALLEST_SCALE_PX) / _ECG_GAIN_UV
        geometry = Geometry(
            px_per_s=self.px_per_s * ratio,
            height_px=math.ceil(height * ratio),
            first_row=first_row,
            baselines_px=tuple(self.baselines * ratio),
            px_per_uv=tuple(
                ratio * (ecg_px_per_uv if row.is_ecg else self.scale_px / self.gain_uv) for row in self.rows
            ),
            reach_px=tuple(0.5 * self.row_px * ratio if is_clipped else math.inf for is_clipped in self.clipped),
            thick=ratio >= 1.5 and self.row_px >= 12,
        )
        self.tiles = TraceTiles(source, self.montage, display, geometry)
        self._driven: dict[tuple[str, ...], list[int]] = {}

    def values_uv(self, start_s: float, stop_s: float, bad: Collection[int]) -> Floats:
        """(samples, the montage's rows) as drawn; empty outside the signal."""
        first, end = self._source.extent
        start = max(first, round(start_s * self._source.rate_hz))
        stop = min(end, round(stop_s * self._source.rate_hz) + 1)
        if start >= stop:
            return np.empty((0, len(self.montage.rows)), np.float32)
        return self.montage.derive(FilteredSignal(self._source, self._display).read(start, stop), bad)

    def row_at(self, y: float) -> int:
        return int(np.abs(self.baselines - y).argmin())

    def driven_rows(self, span: Shading) -> list[int]:
        if span.channels not in self._driven:
            if len(self._driven) > 200:
                self._driven.clear()
            self._driven[span.channels] = [i for i, row in enumerate(self.rows) if any(map(row.shows, span.channels))]
        return self._driven[span.channels]

    def paint(
        self, painter: QPainter, start_s: float, timebase: TimeBase, spans: Sequence[Shading], bad: BadChannels
    ) -> None:
        left_px = round(start_s * self.px_per_s * self._ratio)
        start_s = left_px / self._ratio / self.px_per_s
        stop_s = start_s + self.page_s
        shown = [span for span in spans if span.stop_s >= start_s and span.start_s <= stop_s]
        self._paint_grid(painter, start_s, stop_s, timebase)
        painter.save()
        painter.setClipRect(self.area)
        for span in shown:
            self._shade(painter, span, start_s)
        self._paint_traces(painter, left_px, bad)
        free_from = self.area.left()
        for span in sorted((span for span in shown if span.title), key=lambda span: span.start_s):
            corner = QPointF(max(free_from, self.x_of(span.start_s, start_s)) + 3, 3)
            free_from = draw_tag(painter, corner, span.title, theme().tones[span.tone], theme().panel).right()
        painter.restore()
        self._paint_labels(painter, shown, bad.at(stop_s))
        self._paint_scale(painter)
        counts = {"hidden": self.montage.hidden_count, "clipped": sum(self.clipped)}
        if words := ", ".join(f"{counted(count, 'row')} {what}" for what, count in counts.items() if count):
            corner = QPointF(self.area.right() - tag_width(words) - 3, 3)
            draw_tag(painter, corner, words, theme().tones["medium"], theme().panel)

    def x_of(self, time_s: float, start_s: float) -> float:
        return self.area.left() + min(max(time_s - start_s, -1), self.page_s + 1) * self.px_per_s

    def _paint_grid(self, painter: QPainter, start_s: float, stop_s: float, timebase: TimeBase) -> None:
        for time_s in timebase.ticks(start_s, stop_s, 1):
            painter.fillRect(QRectF(self.x_of(time_s, start_s), 0, 1, self.area.height() + 3), QColor(theme().grid))
        for time_s in timebase.ticks(start_s, stop_s, tick_spacing_s(80 / self.px_per_s)):
            box = QRectF(self.x_of(time_s, start_s) - 30, self.area.bottom() + 2, 60, _AXIS_PX - 2)
            if box.right() < self.area.right() + _SCALE_MARGIN_PX and (
                time_s >= timebase.zero_s or timebase.shows_clock
            ):
                draw_text(painter, box, timebase.text(time_s), font(11), theme().muted, CENTRE)

    def _shade(self, painter: QPainter, span: Shading, start_s: float) -> None:
        shade = theme().tones[span.tone]
        left, right = self.x_of(span.start_s, start_s), self.x_of(span.stop_s, start_s)
        painter.fillRect(QRectF(left, 0, right - left, self.area.height()), colour(shade, 0.07))
        painter.fillRect(QRectF(left, 0, 1.5, self.area.height()), QColor(shade))
        for index in self.driven_rows(span):
            band = QRectF(left, self.baselines[index] - self.row_px / 2, right - left, self.row_px)
            painter.fillRect(band, colour(shade, 0.15))

    def _paint_traces(self, painter: QPainter, left_px: int, bad: BadChannels) -> None:
        painter.save()
        painter.scale(1 / self._ratio, 1 / self._ratio)
        shift_px = round(self.area.left() * self._ratio) - left_px
        gaps: list[list[float]] = []
        for x_px, tile in self.tiles.cover(left_px, math.ceil(self.area.width() * self._ratio), bad):
            painter.drawImage(x_px + shift_px, 0, tile.image)
            for begin, end in tile.gaps_px:
                if gaps and begin - gaps[-1][1] < 1:
                    gaps[-1][1] = end
                else:
                    gaps.append([begin, end])
        painter.restore()
        # Beyond the newest sample lies time in which nothing came, or the end of the recording.
        end_px = self._source.extent[1] / self._source.rate_hz * self.px_per_s * self._ratio
        if (right_px := left_px + self.area.width() * self._ratio) - end_px > 0.5 * self.px_per_s * self._ratio:
            gaps.append([max(end_px, left_px), right_px])
        if (first_px := self._source.extent[0] / self._source.rate_hz * self.px_per_s * self._ratio) > left_px + 2:
            gaps.append([left_px, min(first_px, right_px)])
        for begin, end in gaps:
            box = QRectF((begin + shift_px) / self._ratio, 0, (end - begin) / self._ratio, self.area.height())
            painter.fillRect(box, QBrush(colour(theme().faint, 0.45), Qt.BrushStyle.BDiagPattern))
            if (box := box.intersected(self.area)).width() > 90:
                draw_tag(painter, box.center() - QPointF(32, 9), "No signal", theme().raised, theme().text)

    def _paint_labels(self, painter: QPainter, spans: Sequence[Shading], bad: Collection[int]) -> None:
        tones = {index: span.tone for span in spans for index in self.driven_rows(span)}
        plain, bold = font(self._label_px), font(self._label_px, bold=True)
        height = min(self._label_px + 4.0, max(self.row_px, self._label_px))
        taken: list[float] = []
        # Where rows are too close for every name, the ones that drove an event come first.
        for index in sorted(range(len(self.rows)), key=lambda index: index not in tones):
            row, y = self.rows[index], self.baselines[index]
            if self.row_px < self._label_px and any(abs(y - other) < self._label_px for other in taken):
                continue
            taken.append(y)
            box = QRectF(4, y - height / 2, self.area.left() - 8, height)
            ink = row_colour(row, bad)
            if index in tones:
                painter.fillRect(box, QColor(theme().tones[tones[index]]))
                ink = theme().panel
            draw_text(painter, box.adjusted(0, -3, -4, 3), row.name, bold if index in tones else plain, ink, RIGHT)

    def _paint_scale(self, painter: QPainter) -> None:
        times = next(times for times in (1, 2, 4, 10, 20, 1000) if times * self.scale_px >= 10)
        x, length = self.area.right() + _SCALE_MARGIN_PX / 2, times * self.scale_px
        bottom = self.area.bottom() - 8 - sum(row.is_ecg for row in self.rows) * self.row_px
        painter.setPen(QPen(QColor(theme().text), 1.5))
        painter.drawLine(QLineF(x, bottom, x, bottom - length))
        for y in (bottom, bottom - length):
            painter.drawLine(QLineF(x - 4, y, x + 4, y))
        painter.save()
        painter.translate(x, bottom - length - 6)
        painter.rotate(-90)
        text = f"{times * self.gain_uv:g} µV, negative up"
        draw_text(painter, QRectF(0, -8, bottom - length - 6, 16), text, font(11), theme().text, LEFT)
        painter.restore()
