"""The charts of a day's report, all over the same hours."""

import base64
import io
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.image import imsave

from ...arrays import Floats
from ...streamer.trend_columns import RHYTHM_TICKS, TrendColumns, rhythm_shades, semilog, spectrum_shades, to_columns
from ...streamer.trends import TrendRows
from ..spans import Span
from ..study.timebase import TimeBase
from .charts import WIDTH, Chart, Line, Text

_HEIGHT = 150
_MOST_NUMBERED_HOURS = 26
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
    if not np.isfinite(columns.score).any():
        return []
    times_s = (columns.edges_s[:-1] + columns.edges_s[1:]) / 2

    def chart(title: str, y: tuple[float, float], ticks: Sequence[tuple[float, str]], image: str = "") -> Chart:
        made = Chart(title, (columns.edges_s[0], columns.edges_s[-1]), y, _HEIGHT, width, image)
        made.shade("event", () if image else seizures)
        made.shade("unwatched", unwatched)
        _mark_times(made, timebase, drugs, has_grid=not image, is_named=names_drugs and not image)
        for value, text in ticks:
            made.mark_y(value, text, None if image else "grid")
        return made

    score = chart("Alarm score, with its threshold dashed and seizures shaded", (0, 1.05), [(0, "0"), (1, "1")])
    score.draw("threshold", times_s, columns.threshold)
    score.draw("trace", times_s, columns.score)
    charts, sides = [score], _sides(columns)
    hertz, rhythm_hertz = [(5, "5 Hz"), (15, "15"), (25, "25")], [(row, f"{text} Hz") for row, text in RHYTHM_TICKS]
    for side, name in sides:
        image = _png(spectrum_shades(columns.spectrum_db[:, side]), "inferno")
        charts.append(chart(f"{name} spectrum, from −10 dB (black) to 30 dB (yellow)", (0.25, 30.25), hertz, image))
    for side, name in sides:
        image = _png(rhythm_shades(columns.rhythm_uv[:, side]), "Blues")
        title = f"{name} rhythmicity: darker is more rhythmic and larger"
        charts.append(chart(title, (0, columns.rhythm_uv.shape[2]), rhythm_hertz, image))
    styles, colours = (("left", "right"), ", left blue and right orange") if len(sides) > 1 else (("trace",), "")
    amplitude = chart(f"aEEG{colours}", (0, 2.8), [(1, "10 µV"), (2, "100")])
    suppression = chart(f"Suppression ratio{colours}", (-4, 104), [(0, "0%"), (100, "100%")])
    for side, style in enumerate(styles):
        amplitude.draw(style, times_s, semilog(columns.amplitude_low_uv[:, side]))
        amplitude.draw(style, times_s, semilog(columns.amplitude_high_uv[:, side]))
        suppression.draw(style, times_s, 100 * columns.suppression[:, side])
    charts += [amplitude, suppression]
    if np.isfinite(columns.asymmetry).any():
        ticks = [(-0.5, "left 50%"), (0, "0"), (0.5, "right 50%")]
        charts.append(chart("Asymmetry: the side with more power", (-0.8, 0.8), ticks))
        charts[-1].draw("trace", times_s, columns.asymmetry[:, 0])
    return charts


def _sides(columns: TrendColumns) -> list[tuple[int, str]]:
    is_alike = np.array_equal(columns.spectrum_db[:, 0], columns.spectrum_db[:, 1], equal_nan=True)
    return [(0, "Whole head")] if is_alike else [(0, "Left"), (1, "Right")]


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
