"""The charts of a day's report, all over the same hours."""

import base64
import io
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.image import imsave

from ...arrays import Doubles, Floats
from ...streamer.trend_columns import to_columns
from ...streamer.trends import TrendRows
from ...streamer.trends.catalogue import LANES
from ...streamer.trends.definition import Ink, Lane
from ..spans import Span
from ..study.timebase import TimeBase
from .charts import WIDTH, Chart, Line, Text

_HEIGHT = 150
_MOST_NUMBERED_HOURS = 26
_STYLES: dict[Ink, str] = {"plain": "trace", "alarm": "threshold", "left": "left", "right": "right", "both": "both"}
_COLOURS: dict[Ink, str] = {"left": "left blue", "right": "right orange", "both": "both sides violet"}
Drugs = Sequence[tuple[float, str]]
"""The time and the name of each."""


class HourBar(NamedTuple):
    span: Span
    seizing_s: float


def burden_chart(hours: Sequence[HourBar], unwatched: Sequence[Span], timebase: TimeBase, drugs: Drugs) -> Chart:
    most_min = max(hour.seizing_s for hour in hours) / 60
    top = next((top for top in (2, 6, 12, 30) if top >= most_min), max(60, math.ceil(most_min)))
    chart = Chart("Minutes of seizure in each hour", (hours[0].span[0], hours[-1].span[1]), (0, 1.25 * top), 200)
    chart.shade("unwatched", unwatched)
    _mark_times(chart, timebase, drugs, is_named=True)
    for minutes in (0, top / 2, top):
        chart.mark_y(minutes, f"{minutes:g} min")
    for hour in hours:
        if hour.seizing_s:
            left, right = (chart.across(edge) for edge in hour.span)
            inset, roof = 0.06 * (right - left), min(chart.down(hour.seizing_s / 60), chart.height - 3)
            chart.lines.append(
                Line("bar", f"M{left + inset:.0f} {chart.height}V{roof:.0f}H{right - inset:.0f}V{chart.height}")
            )
            if len(hours) <= _MOST_NUMBERED_HOURS:
                chart.texts.append(
                    Text("middle", round((left + right) / 2), round(roof - 8), f"{hour.seizing_s / 60:.1f}")
                )
    return chart


def trend_charts(
    rows: TrendRows,
    period: Span,
    seizures: Sequence[Span],
    unwatched: Sequence[Span],
    timebase: TimeBase,
    drugs: Drugs,
    width: int = WIDTH,
    *,
    names_drugs: bool = False,
) -> list[Chart]:
    """None if no trends are kept of that time. With `names_drugs`, those without a picture name each drug."""
    columns = to_columns(rows, period[1], period[1] - period[0])
    times_s = (columns.edges_s[:-1] + columns.edges_s[1:]) / 2
    spectra = columns.values["spectrum_db"]
    has_sides = not np.array_equal(spectra[:, 0], spectra[:, 1], equal_nan=True)
    charts = []
    for lane in LANES:
        if not lane.caption or not np.isfinite(values := lane.values(columns.values)).any():
            continue
        if lane.caption.startswith("Right") and not has_sides:
            continue
        caption = lane.caption if has_sides else lane.caption.replace("Left", "Whole head")
        if has_sides and lane.style != "picture":
            caption += "".join(f", {_COLOURS[ink]}" for _, ink in lane.series if ink in _COLOURS)
        image = _png(values, "inferno" if lane.series[0][1] == "muted" else "Blues") if lane.style == "picture" else ""
        chart = Chart(caption, (columns.edges_s[0], columns.edges_s[-1]), lane.y_range, _HEIGHT, width, image)
        chart.shade("event", () if image else seizures)
        chart.shade("unwatched", unwatched)
        _mark_times(chart, timebase, drugs, has_grid=not image, is_named=names_drugs and not image)
        for value, text in lane.ticks:
            chart.mark_y(value, text, None if image else "grid")
        if not image:
            _draw(chart, lane, times_s, values, has_sides)
        charts.append(chart)
    return charts


def _draw(chart: Chart, lane: Lane, times_s: Doubles, values: Floats, has_sides: bool) -> None:
    """Series that have no colour on paper are left out."""
    for (_, ink), series in zip(lane.series, values.T, strict=False):
        if ink not in _STYLES or (ink == "right" and not has_sides):
            continue
        style = _STYLES[ink] if has_sides or ink not in _COLOURS else "trace"
        weights = (" strong", " pale") if lane.style == "marks" else ("", "")
        for line, weight in zip(np.atleast_2d(series), weights, strict=False):
            chart.draw(style + weight, times_s, line)


def _mark_times(
    chart: Chart, timebase: TimeBase, drugs: Drugs, *, has_grid: bool = True, is_named: bool = False
) -> None:
    for time_s, text in timebase.labelled_ticks(*chart.x, max(9 * chart.width / WIDTH, 4)):
        chart.mark_x(time_s, text, "grid" if has_grid else None)
    for number, (time_s, name) in enumerate(drugs):
        if chart.x[0] <= time_s <= chart.x[1]:
            x = round(chart.across(time_s))
            chart.lines.append(Line("drug", f"M{x} 0v{chart.height}"))
            if is_named:
                anchor, by = ("start", 8) if x < 0.85 * chart.width else ("end", -8)
                chart.texts.append(Text(anchor, x + by, 26 + 28 * (number % 2), name[:20]))


def _png(shades: Floats, colours: str) -> str:
    content = io.BytesIO()
    imsave(content, shades.T, vmin=0, vmax=1, cmap=colours, format="png", origin="lower")
    return base64.b64encode(content.getvalue()).decode()
