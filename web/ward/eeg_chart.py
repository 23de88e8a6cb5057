"""A page of a study's EEG as one of the reports' charts."""

from collections.abc import Sequence
from itertools import pairwise

from ...review.report.charts import Chart, Line, Text
from ...review.spans import Span
from ...review.study.events import StudyEvent
from ...review.study.page import EegPage
from ...review.study.timebase import TimeBase

_ROW = 52
_LEAST_HEIGHT = 440
_BETWEEN_CHAINS = 0.4
_MOST_ROWS_AWAY = 3.0
"""A trace is cut off there, so that one loose electrode does not paint over the rest."""
_LONGEST_LABEL = 8
_TICK_WIDTH = 170


def eeg_chart(
    page: EegPage,
    span: Span,
    gain_uv: float,
    width: int,
    timebase: TimeBase,
    events: Sequence[StudyEvent],
    marked: Sequence[str],
) -> Chart:
    """Negative is up, and a row is `gain_uv` high. The rows that show a `marked` channel stand out."""
    rows = page.montage.rows
    places = [1.2]
    for above, row in pairwise(rows):
        places.append(places[-1] + 1 + _BETWEEN_CHAINS * (row.group != above.group))
    depth = places[-1] + 1
    chart = Chart(f"{gain_uv:g} µV a row", span, (-depth, 0), max(round(depth * _ROW), _LEAST_HEIGHT), width)
    for time_s in timebase.ticks(*span, 1.0):
        chart.lines.append(Line("grid", f"M{chart.across(time_s):.0f} 0v{chart.height}"))
    for time_s, text in timebase.labelled_ticks(*span, width / _TICK_WIDTH):
        chart.mark_x(time_s, text, None)
    for row, place, values_uv in zip(rows, places, page.values_uv.T, strict=True):
        name = row.name if len(row.name) <= _LONGEST_LABEL else f"…{row.name[1 - _LONGEST_LABEL :]}"
        chart.mark_y(-place, name, None)
        # A heart's beat is several times the size of EEG.
        heights = values_uv / (gain_uv * (8 if row.is_ecg else 1))
        style = "marked" if any(map(row.shows, marked)) else "trace"
        chart.draw(style, page.times_s, -place - heights.clip(-_MOST_ROWS_AWAY, _MOST_ROWS_AWAY))
    for event in events:
        if event.kind == "seizure" and event.tone == "high":
            chart.shade("event", [(event.onset_s, event.end_s)])
        if event.shows_on_the_page and span[0] <= event.onset_s < span[1]:
            x = round(chart.across(event.onset_s))
            anchor, by = ("start", 8) if x < 0.6 * width else ("end", -8)
            chart.lines.append(Line("threshold" if event.kind == "seizure" else "drug", f"M{x} 0v{chart.height}"))
            chart.texts.append(Text(anchor, x + by, 26, event.title[:30]))
    return chart
