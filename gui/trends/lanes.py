"""Draws the lanes that the trends define, each as a pyqtgraph plot over the same time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QBrush, QPainter

from ...arrays import Floats
from ...detectors.results import BAND_STATES
from ...streamer.trend_columns import TrendColumns, stretches_s
from ...streamer.trends import definition
from ...streamer.trends.catalogue import LANES
from ..widgets.theme import Tone, colour, theme
from .plots import line_pen

Update = Callable[[TrendColumns], None]
Legend = Sequence[tuple[str, str]]
_Draw = Callable[[TrendColumns, Floats], None]
_STATE_TONES: tuple[Tone, ...] = ("calm", "medium", "high", "postictal")
_STATE_HEIGHTS = (0.25, 0.6, 1.0, 0.6)
_DASH = (5, 4)


@dataclass(frozen=True)
class ThemedLane(definition.Lane):
    """A lane in the colours of the present theme."""

    @property
    def shades(self) -> list[str]:
        return [_shade_of(ink) for _, ink in self.series]

    @property
    def legend(self) -> Legend:
        """Words and their colours."""
        return [(words, _shade_of(ink)) for words, ink in self.series if words]

    def build(self, plot: Any) -> Update:
        draw = _STYLES[self.style](self, plot)
        shades = self.shades if self.limits == "burden_limits" else [theme().text] * 2
        lines = [plot.addLine(y=0, pen=line_pen(plot, colour(shade, 0.5), _DASH)) for shade in shades if self.limits]

        def update(columns: TrendColumns) -> None:
            limits = columns.limits.get(self.limits, ())
            for number, line in enumerate(lines):
                line.setVisible(number < len(limits))
                line.setValue(100 * limits[number] if number < len(limits) else 0)
            draw(columns, self.values(columns.values))

        return update


def state_legend() -> Legend:
    tones = theme().tones
    return [("no seizure", tones["calm"]), ("seizure", tones["high"]), ("post-ictal", tones["postictal"])]


def lanes() -> list[ThemedLane]:
    return [ThemedLane(**vars(lane)) for lane in LANES]


def _shade_of(ink: definition.Ink) -> str:
    shades = theme()
    if isinstance(ink, int):
        return shades.series[ink % len(shades.series)]
    return {
        "plain": shades.text,
        "muted": shades.muted,
        "alarm": shades.tones["high"],
        "left": shades.left,
        "right": shades.right,
        "both": shades.series[3],
    }[ink]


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


def _curve(plot: Any, shade: str, dash: tuple[int, int] | None = None) -> _Draw:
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


def _columns_between(plot: Any, brush: Any) -> Callable[[TrendColumns, Floats, Floats], None]:
    """Fills each column from one height to another, where both are known."""
    bars = _bars(plot, brush)

    def update(columns: TrendColumns, low: Floats, high: Floats) -> None:
        known = np.isfinite(low + high)
        bars(columns.edges_s[:-1][known], columns.edges_s[1:][known], low[known], high[known])

    return update


def _lines(lane: ThemedLane, plot: Any) -> _Draw:
    dashes = [_DASH if lane.style == "score" and number else None for number in range(len(lane.series))]
    curves = [_curve(plot, shade, dash) for shade, dash in zip(lane.shades, dashes, strict=True)]

    def update(columns: TrendColumns, values: Floats) -> None:
        for curve, series in zip(curves, values.T, strict=True):
            curve(columns, series)

    return update


def _score(lane: ThemedLane, plot: Any) -> _Draw:
    seizures = _bars(plot, colour(theme().tones["high"], 0.35))
    area = _columns_between(plot, colour(theme().text, 0.2))
    lines = _lines(lane, plot)

    def update(columns: TrendColumns, values: Floats) -> None:
        seizures(*stretches_s(columns.seizure == 1, columns.edges_s), -1, 2)
        area(columns, 0 * values[:, 0], values[:, 0])
        lines(columns, values)

    return update


def _balance(lane: ThemedLane, plot: Any) -> _Draw:
    plot.addLine(y=0, pen=line_pen(plot, theme().faint))
    areas = [_columns_between(plot, colour(shade, 0.6)) for shade in (theme().left, theme().right)]
    lines = _lines(lane, plot)

    def update(columns: TrendColumns, values: Floats) -> None:
        lean = values[:, 0]
        for area, is_shown in zip(areas, (lean < 0, lean > 0), strict=True):
            area(columns, np.where(is_shown, np.float32(0), np.nan), lean)
        lines(columns, values)

    return update


def _ribbons(lane: ThemedLane, plot: Any) -> _Draw:
    ribbons = [_columns_between(plot, colour(shade, 0.6)) for shade in lane.shades]
    margin = 0.008 * (lane.y_range[1] - lane.y_range[0])

    def update(columns: TrendColumns, values: Floats) -> None:
        for ribbon, (low, high) in zip(ribbons, values.T, strict=True):
            ribbon(columns, low - margin, high + margin)

    return update


def _marks(lane: ThemedLane, plot: Any) -> _Draw:
    pale = [_columns_between(plot, colour(shade, 0.4)) for shade in lane.shades]
    strong = [_columns_between(plot, colour(shade)) for shade in lane.shades]
    margin = 0.045 * (lane.y_range[1] - lane.y_range[0])

    def update(columns: TrendColumns, values: Floats) -> None:
        for number, (strong_at, pale_at) in enumerate(values.T):
            pale[number](columns, pale_at - 2.5 * margin, pale_at + 2.5 * margin)
            strong[number](columns, strong_at - margin, strong_at + margin)

    return update


def _picture(lane: ThemedLane, plot: Any) -> _Draw:
    colours = pg.colormap.get("inferno")
    if lane.series[0][1] != "muted":
        shade = lane.shades[0]
        colours = pg.ColorMap([0, 0.7, 1], [colour(shade, 0), colour(shade), colour(theme().text)])
    palette = colours.getLookupTable(nPts=256, alpha=True)
    image = pg.ImageItem(axisOrder="col-major")
    plot.addItem(image)
    low, high = lane.y_range

    def update(columns: TrendColumns, shades: Floats) -> None:
        pixels = palette[(255 * np.nan_to_num(shades)).astype(np.uint8)]
        pixels[np.isnan(shades)] = 0
        image.setImage(pixels, autoLevels=False)
        image.setRect(QRectF(columns.edges_s[0], low, np.ptp(columns.edges_s), high - low))

    return update


def _states(_: ThemedLane, plot: Any) -> _Draw:
    strips = [_bars(plot, colour(theme().tones[tone])) for tone in _STATE_TONES]

    def update(columns: TrendColumns, states: Floats) -> None:
        for state, (strip, height) in enumerate(zip(strips, _STATE_HEIGHTS, strict=True)):
            # Post-ictal hangs from the top, so that the four differ in shape too.
            low = 1 - height if BAND_STATES[state] == "post-ictal" else 0
            strip(*stretches_s(states == state, columns.edges_s), low, low + height)

    return update


_STYLES: dict[definition.Style, Callable[[ThemedLane, Any], _Draw]] = {
    "score": _score,
    "lines": _lines,
    "balance": _balance,
    "ribbons": _ribbons,
    "marks": _marks,
    "picture": _picture,
    "states": _states,
}
