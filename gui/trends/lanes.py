"""The lanes of the trend panel, each a pyqtgraph plot over the same time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QBrush, QPainter

from ...arrays import Floats
from ...detectors.results import BAND_EDGES_HZ, BAND_STATES, RHYTHM_FREQUENCIES_HZ, TREND_FREQUENCIES_HZ
from ...streamer.trend_columns import (
    RHYTHM_TICKS,
    SPECTRUM_RANGE_DB,
    TrendColumns,
    rhythm_shades,
    semilog,
    spectrum_shades,
    stretches_s,
)
from ...streamer.trends import TREND_DETECTORS
from ..widgets.theme import Tone, colour, theme
from .plots import line_pen

Update = Callable[[TrendColumns], None]
Legend = Sequence[tuple[str, str]]
_STATE_TONES: tuple[Tone, ...] = ("calm", "medium", "high", "postictal")
_STATE_HEIGHTS = (0.25, 0.6, 1.0, 0.6)


@dataclass(frozen=True)
class Lane:
    key: str
    title: str
    legend: Legend
    """Words and their colours."""
    y_range: tuple[float, float]
    ticks: Sequence[tuple[float, str]]
    weight: int
    """Its share of the height. Zero is a thin strip."""
    rank: int
    """A low panel leaves out the highest ranks first, and never rank 0."""
    build: Callable[[Any], Update]
    is_detail: bool = False


def state_legend() -> Legend:
    tones = theme().tones
    return [("no seizure", tones["calm"]), ("seizure", tones["high"]), ("post-ictal", tones["postictal"])]


def lanes() -> list[Lane]:
    """In the colours of the present theme."""
    shades = theme()
    sides = [("left", shades.left), ("right", shades.right)]
    detectors = list(zip(TREND_DETECTORS, shades.series, strict=False))
    bands = [
        (f"{low}–{high}", shade) for (low, high), shade in zip(pairwise(BAND_EDGES_HZ), shades.series, strict=True)
    ]
    windows = [("5 min", shades.tones["high"]), ("1 hour", shades.series[3])]
    colours = [("Hz; {:g} to {:g} dB".format(*SPECTRUM_RANGE_DB).replace("-", "−"), shades.muted)]
    hertz, amplitudes = [(5, "5"), (15, "15"), (25, "25")], [(0.5, "5"), (1, "10"), (2, "100")]
    index = [("R − L", shades.text), ("index", shades.series[3])]
    rhythm, unit, percent = [("Hz", shades.muted)], (-0.08, 1.12), (-10, 112)
    rows = 0, len(RHYTHM_FREQUENCIES_HZ)
    return [
        Lane("score", "Alarm score", [("threshold", shades.tones["high"])], unit, _ticks(0, 1), 3, 0, _score),
        Lane("detectors", "Detectors", detectors, unit, _ticks(0, 1), 3, 1, partial(_detectors, detectors), True),
        Lane("left", "Left spectrum", colours, (0, 30), hertz, 3, 0, partial(_spectrogram, 0)),
        Lane("right", "Right spectrum", colours, (0, 30), hertz, 3, 0, partial(_spectrogram, 1)),
        Lane("left_rhythm", "Left rhythm", rhythm, rows, RHYTHM_TICKS, 3, 5, partial(_rhythmicity, 0)),
        Lane("right_rhythm", "Right rhythm", rhythm, rows, RHYTHM_TICKS, 3, 5, partial(_rhythmicity, 1)),
        Lane("asymmetry", "Asymmetry, %", index, (-85, 85), [(-50, "L"), (50, "R")], 3, 4, partial(_asymmetry, index)),
        Lane("aeeg", "aEEG, µV", sides, (0, 2.8), amplitudes, 4, 2, partial(_amplitude, sides)),
        Lane("suppression", "Suppression, %", sides, percent, _ticks(0, 50, 100), 3, 3, partial(_suppression, sides)),
        Lane("bands", "Band power, dB", bands, (-10, 48), _ticks(0, 20, 40), 4, 7, partial(_bands, bands), True),
        Lane("band_state", "Band state", [], (0, 1), [], 0, 1, _band_states, True),
        Lane("state", "State", [], (0, 1), [], 0, 0, _states),
        Lane("burden", "Burden, %", windows, percent, _ticks(0, 50, 100), 3, 6, partial(_burden, windows)),
    ]


class _HatchedBars(pg.BarGraphItem):  # type: ignore[misc]
    def paint(self, painter: QPainter, *_: object) -> None:
        """In the screen's coordinates, since Qt would stretch the pattern with the axes."""
        to_screen = painter.transform()
        painter.resetTransform()
        for left, low, right, high in np.broadcast(*(self.opts[edge] for edge in ("x0", "y0", "x1", "y1"))):
            painter.fillRect(to_screen.mapRect(QRectF(left, low, right - left, high - low)), self.opts["brush"])


def hatching(plot: Any) -> Callable[[Sequence[tuple[float, float]]], None]:
    """Marks spans of time over a whole lane."""
    bars = _bars(plot, QBrush(colour(theme().muted, 0.8), Qt.BrushStyle.BDiagPattern), _HatchedBars)
    return lambda spans: bars([span[0] for span in spans], [span[1] for span in spans], -200, 200)


def _ticks(*values: float) -> list[tuple[float, str]]:
    return [(value, f"{value:g}") for value in values]


def _curve(plot: Any, shade: str, dash: tuple[int, int] | None = None) -> Callable[[TrendColumns, Floats], None]:
    curve = pg.PlotCurveItem(pen=line_pen(plot, shade, dash), connect="finite", antialias=True)
    # A wide pen is slow on a path, and quick on separate segments, which however cannot be dashed.
    curve.setSegmentedLineMode("off" if dash else "on")
    plot.addItem(curve)

    def update(columns: TrendColumns, values: Floats) -> None:
        curve.setVisible(bool(np.isfinite(values).any()))
        curve.setData(columns.edges_s[1:], values.astype(float), connect="finite")

    return update


def _bars(plot: Any, brush: Any, kind: Any = pg.BarGraphItem) -> Callable[..., None]:
    bars = kind(x0=[0], x1=[0], y0=0, y1=0, pen=pg.mkPen(None), brush=brush)
    plot.addItem(bars)

    def update(starts_s: Any, stops_s: Any, low: Any, high: Any) -> None:
        bars.setVisible(len(starts_s) > 0)
        if len(starts_s):
            bars.setOpts(x0=starts_s, x1=stops_s, y0=low, y1=high)

    return update


def _curves(plot: Any, legend: Legend, pick: Callable[[TrendColumns], Floats]) -> Update:
    curves = [_curve(plot, shade) for _, shade in legend]

    def update(columns: TrendColumns) -> None:
        for curve, values in zip(curves, pick(columns).T, strict=True):
            curve(columns, values)

    return update


def _score(plot: Any) -> Update:
    seizures = _bars(plot, colour(theme().tones["high"], 0.35))
    area = _bars(plot, colour(theme().text, 0.2))
    threshold = _curve(plot, theme().tones["high"], (5, 4))
    score = _curve(plot, theme().text)

    def update(columns: TrendColumns) -> None:
        known = np.isfinite(columns.score)
        seizures(*stretches_s(columns.seizure == 1, columns.edges_s), -1, 2)
        area(columns.edges_s[:-1][known], columns.edges_s[1:][known], 0, columns.score[known])
        threshold(columns, columns.threshold)
        score(columns, columns.score)

    return update


def _detectors(legend: Legend, plot: Any) -> Update:
    return _curves(plot, legend, lambda columns: columns.scores)


def _bands(legend: Legend, plot: Any) -> Update:
    return _curves(plot, legend, lambda columns: columns.bands_db)


def _burden(legend: Legend, plot: Any) -> Update:
    lines = [plot.addLine(y=0, pen=line_pen(plot, colour(shade, 0.5), (5, 4))) for _, shade in legend]
    curves = _curves(plot, legend, lambda columns: 100 * columns.burden)

    def update(columns: TrendColumns) -> None:
        for line, limit in zip(lines, columns.burden_limits, strict=True):
            line.setValue(100 * limit)
        curves(columns)

    return update


def _suppression(legend: Legend, plot: Any) -> Update:
    return _curves(plot, legend, lambda columns: 100 * columns.suppression)


def _asymmetry(legend: Legend, plot: Any) -> Update:
    plot.addLine(y=0, pen=line_pen(plot, theme().faint))
    areas = [_bars(plot, colour(shade, 0.6)) for shade in (theme().left, theme().right)]
    curves = _curves(plot, legend, lambda columns: 100 * columns.asymmetry)

    def update(columns: TrendColumns) -> None:
        percent = 100 * columns.asymmetry[:, 0]
        for area, shown in zip(areas, (percent < 0, percent > 0), strict=True):
            area(columns.edges_s[:-1][shown], columns.edges_s[1:][shown], 0, percent[shown])
        curves(columns)

    return update


def _picture(plot: Any, colours: Any, low: float, height: float, pick: Callable[[TrendColumns], Floats]) -> Update:
    """`pick` gives shades from 0 to 1, and NaN for none."""
    image = pg.ImageItem(axisOrder="col-major")
    plot.addItem(image)
    palette = colours.getLookupTable(nPts=256, alpha=True)

    def update(columns: TrendColumns) -> None:
        shades = pick(columns)
        pixels = palette[(255 * np.nan_to_num(shades)).astype(np.uint8)]
        pixels[np.isnan(shades)] = 0
        image.setImage(pixels, autoLevels=False)
        image.setRect(QRectF(columns.edges_s[0], low, np.ptp(columns.edges_s), height))

    return update


def _spectrogram(side: int, plot: Any) -> Update:
    colours, top_hz = pg.colormap.get("inferno"), TREND_FREQUENCIES_HZ[-1]
    return _picture(plot, colours, 0.25, top_hz, lambda columns: spectrum_shades(columns.spectrum_db[:, side]))


def _rhythmicity(side: int, plot: Any) -> Update:
    shade = (theme().left, theme().right)[side]
    colours = pg.ColorMap([0, 0.7, 1], [colour(shade, 0), colour(shade), colour(theme().text)])
    rows = len(RHYTHM_FREQUENCIES_HZ)
    return _picture(plot, colours, 0, rows, lambda columns: rhythm_shades(columns.rhythm_uv[:, side]))


def _amplitude(legend: Legend, plot: Any) -> Update:
    ribbons = [_bars(plot, colour(shade, 0.6)) for _, shade in legend]

    def update(columns: TrendColumns) -> None:
        for side, ribbon in enumerate(ribbons):
            low, high = semilog(columns.amplitude_low_uv[:, side]), semilog(columns.amplitude_high_uv[:, side])
            known = np.isfinite(low + high)
            ribbon(columns.edges_s[:-1][known], columns.edges_s[1:][known], low[known] - 0.02, high[known] + 0.02)

    return update


def _states(plot: Any) -> Update:
    return _state_strips(plot, lambda columns: columns.state)


def _band_states(plot: Any) -> Update:
    return _state_strips(plot, lambda columns: columns.band_state)


def _state_strips(plot: Any, pick: Callable[[TrendColumns], Floats]) -> Update:
    strips = [_bars(plot, colour(theme().tones[tone])) for tone in _STATE_TONES]

    def update(columns: TrendColumns) -> None:
        for state, (strip, height) in enumerate(zip(strips, _STATE_HEIGHTS, strict=True)):
            # Post-ictal hangs from the top, so that the four differ in shape too.
            low = 1 - height if BAND_STATES[state] == "post-ictal" else 0
            strip(*stretches_s(pick(columns) == state, columns.edges_s), low, low + height)

    return update
