"""Draws traces once, into narrow tiles, so that scrolling is only copying pixels."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor, QImage, QPainter, QPen

from ...arrays import Doubles, Floats, runs
from ...review.study.display import Display
from ...review.study.filters import FilteredSignal
from ...review.study.montage import DisplayMontage, Row
from ...review.study.samples import TraceSource
from ..widgets.theme import theme
from .sources import BadChannels

TILE_PX = 48
_MARGIN_PX = 3
# Pens wider than a pixel are very slow, so on dense screens a thin line is drawn several times.
_THIN, _THICK = ((0.0, 0.0),), ((-0.4, -0.4), (0.4, -0.2), (0.0, 0.5))


def thin(samples: Floats, first: int, samples_per_px: float) -> tuple[Doubles, Floats]:
    """Keeps the lowest and the highest sample of each pixel column, so that no spike is lost.

    `first` is the number of the first sample. Returns x in pixels (points,) and the values (points, rows).
    """
    x_px = np.arange(first, first + len(samples)) / samples_per_px
    if samples_per_px <= 2:
        return x_px, samples
    columns = np.floor(x_px)
    starts = np.flatnonzero(np.diff(columns, prepend=columns[0] - 1))
    low, high = np.fmin.reduceat(samples, starts), np.fmax.reduceat(samples, starts)
    # Visiting the two in the order of the slope keeps a smooth wave from turning into a saw.
    falling = samples[starts] > samples[np.append(starts[1:], len(samples)) - 1]
    points = np.stack([np.where(falling, high, low), np.where(falling, low, high)], axis=1)
    return (columns[starts, None] + (0.25, 0.75)).ravel(), points.reshape(-1, samples.shape[1])


def row_colour(row: Row, bad: Collection[int]) -> str:
    if not row.inputs.isdisjoint(bad):
        return theme().faint
    if row.is_ecg:
        return theme().ecg
    return theme().left if row.side == "left" else theme().right if row.side == "right" else theme().midline


@dataclass(frozen=True)
class Geometry:
    """In device pixels."""

    px_per_s: float
    height_px: int
    first_row: int
    baselines_px: tuple[float, ...]
    px_per_uv: tuple[float, ...]
    reach_px: tuple[float, ...]
    """How far each row may swing."""
    thick: bool


@dataclass
class TraceTile:
    image: QImage
    stop: int
    bad: frozenset[int]
    gaps_px: list[tuple[float, float]]
    """Where no channel has a sample, counted from signal time zero."""


class TraceTiles:
    def __init__(self, source: TraceSource, montage: DisplayMontage, display: Display, geometry: Geometry) -> None:
        self._source, self._montage, self._geometry = source, montage, geometry
        self._signal = FilteredSignal(source, display)
        self._samples_per_px = source.rate_hz / geometry.px_per_s
        self._tiles: dict[int, TraceTile] = {}

    def cover(self, left_px: int, width_px: int, bad: BadChannels) -> Iterator[tuple[int, TraceTile]]:
        """The tiles of a page, with their left edges."""
        indices = range(left_px // TILE_PX, (left_px + width_px) // TILE_PX + 1)
        self._tiles = {index: self._tiles[index] for index in indices if index in self._tiles}
        first, end = self._source.extent
        for index in indices:
            start = max(first, math.floor((index * TILE_PX - _MARGIN_PX) * self._samples_per_px))
            stop = min(end, math.ceil(((index + 1) * TILE_PX + _MARGIN_PX) * self._samples_per_px) + 1)
            if stop - start < 2:
                continue
            tile, unjudged = self._tiles.get(index), bad.at(stop / self._source.rate_hz)
            if tile is None or (tile.stop, tile.bad) != (stop, unjudged):
                tile = self._tiles[index] = self._draw(index, start, stop, unjudged)
            yield index * TILE_PX, tile

    def _draw(self, index: int, start: int, stop: int, bad: frozenset[int]) -> TraceTile:
        geometry = self._geometry
        rows = slice(geometry.first_row, geometry.first_row + len(geometry.baselines_px))
        samples_uv = self._signal.read(start, stop)
        x_px, values_uv = thin(self._montage.derive(samples_uv, bad)[:, rows], start, self._samples_per_px)
        x_px = x_px - index * TILE_PX
        # Pixels count downwards, so adding the voltage puts negative up.
        reach_px = np.array(geometry.reach_px)
        swings_px = np.clip(values_uv * geometry.px_per_uv, -reach_px, reach_px)
        y_px = np.clip(swings_px + geometry.baselines_px, -2, geometry.height_px + 2)
        whole = np.isfinite(y_px).all(axis=0)
        image = QImage(TILE_PX, geometry.height_px, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(Qt.GlobalColor.transparent)
        line = pg.functions.create_qpolygonf(len(x_px))
        points = pg.functions.ndarray_from_qpolygonf(line)
        points[:, 0] = x_px
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for row, drawn in enumerate(self._montage.rows[rows]):
                painter.setPen(QPen(QColor(row_colour(drawn, bad)), 0))
                points[:, 1] = y_px[:, row]
                broken = None if whole[row] else pg.arrayToQPath(x_px, y_px[:, row], connect="finite")
                for offset in _THICK if geometry.thick else _THIN:
                    painter.resetTransform()
                    painter.translate(*offset)
                    if broken is None:
                        painter.drawPolyline(line)
                    else:
                        painter.drawPath(broken)
        edges = np.ravel(runs(np.isnan(samples_uv).all(axis=1)))
        edges_px = np.clip((start + edges) / self._samples_per_px, index * TILE_PX, (index + 1) * TILE_PX)
        return TraceTile(image, stop, bad, list(zip(edges_px[::2], edges_px[1::2], strict=True)))
