"""The lanes of the trend panel, each a pyqtgraph plot over the same time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF

from ...arrays import Floats
from ...detectors.results import BAND_EDGES_HZ, BAND_STATES, TREND_FREQUENCIES_HZ
from ...detectors.settings import DETECTORS
from ..widgets.theme import colour, theme
from .columns import TrendColumns, semilog, stretches_s
from .plots import line_pen

Update = Callable[[TrendColumns], None]
Legend = Sequence[tuple[str, str]]
SPECTRUM_RANGE_DB = (-10.0, 30.0)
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
    needs_px: int
    """It is left out of a panel lower than this."""
    build: Callable[[Any], Update]


def state_legend() -> Legend:
    tones = theme().tones
    return list(zip(BAND_STATES, (tones["calm"], tones["medium"], tones["high"], tones["postictal"]), strict=True))


def lanes() -> list[Lane]:
    """In the colours of the present theme."""
    shades = theme()
    sides = [("left", shades.left), ("right", shades.right)]
    detectors = list(zip(DETECTORS, shades.series, strict=False))
    bands = [
        (f"{low}–{high}", shade) for (low, high), shade in zip(pairwise(BAND_EDGES_HZ), shades.series, strict=True)
    ]
    windows = [("5 min", shades.tones["high"]), ("1 hour", shades.series[3])]
    colours = [("Hz; {:g} to {:g} dB".format(*SPECTRUM_RANGE_DB).replace("-", "−"), shades.muted)]
    hertz, amplitudes = [(5, "5"), (15, "15"), (25, "25")], [(0.5, "5"), (1, "10"), (2, "100")]
    return [
        Lane("score", "Alarm score", [("threshold", shades.tones["high"])], (-0.08, 1.12), _ticks(0, 1), 3, 0, _score),
        Lane("detectors", "Detectors", detectors, (-0.08, 1.12), _ticks(0, 1), 3, 205, partial(_detectors, detectors)),
        Lane("left", "Left spectrum", colours, (0, 30), hertz, 3, 0, partial(_spectrogram, 0)),
        Lane("right", "Right spectrum", colours, (0, 30), hertz, 3, 0, partial(_spectrogram, 1)),
        Lane("aeeg", "aEEG, µV", sides, (0, 2.8), amplitudes, 4, 240, partial(_amplitude, sides)),
        Lane("bands", "Band power, dB", bands, (-10, 48), _ticks(0, 20, 40), 4, 400, partial(_bands, bands)),
        Lane("state", "State", [], (0, 1), [], 0, 0, _states),
        Lane(
            "burden",
            "Burden, %",
            windows,
            (-10, 112),
            _ticks(0, 50, 100),
            3,
            330,
            partial(_burden, windows),
        ),
    ]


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


def _bars(plot: Any, brush: Any) -> Callable[..., None]:
    bars = pg.BarGraphItem(x0=[0], x1=[0], y0=0, y1=0, pen=pg.mkPen(None), brush=brush)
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


def _spectrogram(side: int, plot: Any) -> Update:
    image = pg.ImageItem(axisOrder="col-major")
    plot.addItem(image)
    palette = pg.colormap.get("inferno").getLookupTable(nPts=256, alpha=True)
    low_db, high_db = SPECTRUM_RANGE_DB

    def update(columns: TrendColumns) -> None:
        decibels = columns.spectrum_db[:, side]
        pixels = palette[(255 * np.clip(np.nan_to_num(decibels - low_db) / (high_db - low_db), 0, 1)).astype(np.uint8)]
        pixels[np.isnan(decibels)] = 0
        image.setImage(pixels, autoLevels=False)
        image.setRect(QRectF(columns.edges_s[0], 0.25, np.ptp(columns.edges_s), TREND_FREQUENCIES_HZ[-1]))

    return update


def _amplitude(legend: Legend, plot: Any) -> Update:
    ribbons = [_bars(plot, colour(shade, 0.6)) for _, shade in legend]

    def update(columns: TrendColumns) -> None:
        for side, ribbon in enumerate(ribbons):
            low, high = semilog(columns.amplitude_low_uv[:, side]), semilog(columns.amplitude_high_uv[:, side])
            known = np.isfinite(low + high)
            ribbon(columns.edges_s[:-1][known], columns.edges_s[1:][known], low[known] - 0.02, high[known] + 0.02)

    return update


def _states(plot: Any) -> Update:
    strips = [_bars(plot, colour(shade)) for _, shade in state_legend()]

    def update(columns: TrendColumns) -> None:
        for state, (strip, height) in enumerate(zip(strips, _STATE_HEIGHTS, strict=True)):
            # Post-ictal hangs from the top, so that the four differ in shape too.
            low = 1 - height if BAND_STATES[state] == "post-ictal" else 0
            strip(*stretches_s(columns.band_state == state, columns.edges_s), low, low + height)

    return update
