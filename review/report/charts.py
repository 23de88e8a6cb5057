"""Lays out the report's charts as plain shapes, which its template writes as SVG.

A plotting library would take longer over one report than the scan of an hour's EEG does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import runs
from ..methods.bands import MARKED_BANDS_HZ
from ..outcome import Course
from ..spans import Span
from ..tables import clock

WIDTH = 2000
_TICKS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_HIGHEST_HZ = 50.0
_ROW = 52
_HATCH = 18
_LONGEST_LABEL = 12


class Box(NamedTuple):
    style: str
    left: float
    width: float


class Line(NamedTuple):
    style: str
    path: str


class Text(NamedTuple):
    anchor: str
    x: float
    y: float
    text: str


@dataclass
class Chart:
    """A plot from `x[0]` to `x[1]` and from `y[0]` up to `y[1]`. Shapes are in whole units of the drawing."""

    title: str
    x: tuple[float, float]
    y: tuple[float, float]
    height: int
    width: int = WIDTH
    image: str = ""
    """A PNG in base64 that fills the plot."""
    boxes: list[Box] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def across(self, x: Any) -> Any:
        return (x - self.x[0]) / (self.x[1] - self.x[0]) * self.width

    def down(self, y: Any) -> Any:
        return (self.y[1] - y) / (self.y[1] - self.y[0]) * self.height

    def shade(self, style: str, spans: Sequence[Span]) -> None:
        for start, stop in spans:
            left, right = max(self.across(start), 0), min(self.across(stop), self.width)
            if right > left:
                self.boxes.append(Box(style, round(left, 1), round(max(right - left, 3), 1)))
                if style == "unwatched":
                    self._hatch(left, right)

    def _hatch(self, left: float, right: float) -> None:
        """As lines, since a browser prints a pattern as a blurred picture."""
        starts = range(math.floor(left / _HATCH) * _HATCH - self.height, math.ceil(right), _HATCH)
        cuts = ((start, max(start, left), min(start + self.height, right)) for start in starts)
        strokes = (
            f"M{x:.0f} {self.height - x + start:.0f}l{to - x:.0f} {x - to:.0f}" for start, x, to in cuts if to > x
        )
        self.lines.append(Line("hatch", "".join(strokes)))

    def draw(self, style: str, x: NDArray[Any], y: NDArray[Any]) -> None:
        """NaN breaks the line. Of the points in one column, the highest and the lowest are kept."""
        path = []
        for first, stop in runs(np.isfinite(y)):
            columns = np.rint(self.across(x[first:stop])).astype(int)
            rows = np.rint(np.clip(self.down(y[first:stop]), 0, self.height)).astype(int)
            if len(columns) > 2 * (columns[-1] - columns[0] + 1):
                starts = np.flatnonzero(np.diff(columns, prepend=columns[0] - 1))
                rows = np.column_stack([np.minimum.reduceat(rows, starts), np.maximum.reduceat(rows, starts)]).ravel()
                columns = columns[starts].repeat(2)
            moves = " ".join(map(str, np.column_stack([np.diff(columns), np.diff(rows)]).ravel().tolist()))
            path.append(f"M{columns[0]} {rows[0]}l{moves.replace(' -', '-') or '0 0'}")
        self.lines.append(Line(style, "".join(path)))

    def mark_x(self, x: float, text: str, style: str | None = "grid") -> None:
        if style:
            self.lines.append(Line(style, f"M{self.across(x):.0f} 0v{self.height}"))
        self.texts.append(Text("middle", round(self.across(x)), self.height + 32, text))

    def mark_y(self, y: float, text: str, style: str | None = "grid") -> None:
        if style:
            self.lines.append(Line(style, f"M0 {self.down(y):.0f}h{self.width}"))
        self.texts.append(Text("end", -12, round(self.down(y)) + 9, text))

    def mark_times(self, origin: datetime | None = None, *, grid: bool = True) -> None:
        """With `origin`, the clock at x = 0, they are times of day."""
        every_s = next((tick for tick in _TICKS_S if (self.x[1] - self.x[0]) / tick <= 9), _TICKS_S[-1])
        shift_s = 0.0
        if origin:
            first = (origin + timedelta(seconds=self.x[0])).astimezone()
            shift_s = (first - first.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds() - self.x[0]
        form = "%H:%M:%S" if every_s < 60 else "%H:%M" if every_s < 21600 else "%a %H:%M"
        for count in range(math.ceil((self.x[0] + shift_s) / every_s), math.floor((self.x[1] + shift_s) / every_s) + 1):
            x = count * every_s - shift_s
            text = (origin + timedelta(seconds=x + 1e-3)).astimezone().strftime(form) if origin else clock(x)[:-2]
            self.mark_x(x, text, "grid" if grid else None)


def timeline_chart(
    course: Course, end_s: float, events: Sequence[Span], unjudged: Sequence[Span], origin: datetime | None = None
) -> Chart:
    chart = Chart("The score over the whole recording", (0, end_s), (0, 1), 240)
    chart.shade("unjudged", unjudged)
    chart.shade("event", events)
    chart.mark_times(origin)
    for score in (0, 0.5, 1):
        chart.mark_y(score, f"{score:g}")
    chart.mark_y(course.threshold, "", "threshold")
    breaks = np.searchsorted(course.time_s, [start_s for start_s, _ in unjudged])
    chart.draw("score", np.insert(course.time_s, breaks, 0), np.insert(course.score, breaks, np.nan))
    return chart


def traces_chart(
    time_s: NDArray[Any],
    samples_uv: NDArray[Any],
    labels: Sequence[str],
    marked: Sequence[str],
    event: Span,
    origin: datetime | None = None,
) -> Chart:
    """Negative is up, as EEG is read. The title gives the µV from one trace to the next."""
    sizes_uv = np.percentile(np.abs(samples_uv), 97 if len(labels) > 2 else 99.7, axis=0)
    wanted_uv = 1.6 * max(float(np.percentile(sizes_uv, 75)), 5.0)
    decade = 10 ** math.floor(math.log10(wanted_uv))
    apart_uv = next(factor * decade for factor in (1, 1.5, 2, 3, 5, 7, 10) if factor * decade >= wanted_uv)
    rows = len(labels) + 1
    row_height = max(_ROW, 320 // rows)
    chart = Chart(f"{apart_uv:g} µV a row", (time_s[0], time_s[-1]), (-rows, 0), rows * row_height)
    chart.shade("event", [event])
    chart.mark_times(origin)
    for row, (label, trace_uv) in enumerate(zip(labels, samples_uv.T, strict=True), 1):
        chart.mark_y(-row, label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…", None)
        chart.draw("marked" if label in marked else "trace", time_s, -row - trace_uv / apart_uv)
    return chart


def spectrum_chart(frequencies_hz: NDArray[Any], densities: dict[str, NDArray[Any]]) -> Chart:
    """Takes densities in µV²/Hz, by the style of their line."""
    shown = (frequencies_hz >= 0.5) & (frequencies_hz <= _HIGHEST_HZ)
    levels = {style: np.log10(np.maximum(density[shown], 1e-6)) for style, density in densities.items()}
    known = np.concatenate([[], *(level[np.isfinite(level)] for level in levels.values())])
    top = math.ceil(known.max()) if known.size else 1
    bottom = min(max(math.floor(known.min()) if known.size else 0, top - 5), top - 1)
    chart = Chart("Power spectrum in µV²/Hz", (0, _HIGHEST_HZ), (bottom, top + 0.12 * (top - bottom)), 380)
    for index, (name, (low_hz, high_hz)) in enumerate(MARKED_BANDS_HZ.items()):
        chart.shade("band" if index % 2 else "other-band", [(low_hz, high_hz)])
        chart.texts.append(Text("middle", round(chart.across((low_hz + high_hz) / 2)), 30, name))
        chart.mark_x(high_hz, f"{high_hz:g} Hz")
    for power in range(bottom, top + 1):
        chart.mark_y(power, f"{10.0**power:g}")
    for style, level in levels.items():
        chart.draw(style, frequencies_hz[shown], level)
    return chart
