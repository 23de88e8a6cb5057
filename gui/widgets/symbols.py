"""A shape for each tone, so that no state depends on colour alone."""

import math

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF

from .theme import Tone, theme

Points = tuple[tuple[float, float], ...]


def _regular(corners: int, turn: float, radius: float = 1.0) -> Points:
    angles = (2 * math.pi * (index + turn) / corners for index in range(corners))
    return tuple((radius * math.sin(angle), -radius * math.cos(angle)) for angle in angles)


def _dot(x: float, y: float) -> Points:
    return ((x, y), (x, y + 0.01))


def _exclamations(places: tuple[float, ...], top: float, bottom: float) -> tuple[Points, ...]:
    return tuple(part for x in places for part in (((x, top), (x, bottom - 0.32)), _dot(x, bottom)))


_OUTLINES: dict[Tone, Points] = {
    "high": _regular(8, 0.5),
    "medium": ((0, -0.86), (0.94, 0.8), (-0.94, 0.8)),
    "low": _regular(4, 0, 0.94),
    "calm": _regular(48, 0, 0.9),
    "source": ((-0.9, -0.68), (0.9, -0.68), (0.9, 0.68), (-0.9, 0.68)),
    "starting": ((-0.68, -0.86), (0.68, -0.86), (0.14, 0), (0.68, 0.86), (-0.68, 0.86), (-0.14, 0)),
    "postictal": _regular(6, 0, 0.95),
    "standby": _regular(4, 0.5, 1.12),
    "note": ((-0.8, -0.7), (0.8, -0.7), (0.8, 0.45), (-0.1, 0.45), (-0.5, 0.85), (-0.5, 0.45), (-0.8, 0.45)),
}
_STROKES: dict[Tone, tuple[Points, ...]] = {
    "high": _exclamations((-0.38, 0, 0.38), -0.45, 0.47),
    "medium": _exclamations((-0.16, 0.16), -0.12, 0.58),
    "low": _exclamations((0,), -0.42, 0.44),
    "calm": (((-0.42, 0.02), (-0.12, 0.34), (0.44, -0.3)),),
    "source": (tuple((x / 20, 0.32 * math.sin(x * math.pi / 8)) for x in range(-12, 13)),),
    "starting": (_dot(0, 0.55),),
    "postictal": (((-0.55, 0.1), (-0.36, -0.42), (-0.14, 0.4), (0.06, -0.08), (0.22, 0.12), (0.56, 0.12)),),
    "standby": (((-0.24, -0.38), (-0.24, 0.38)), ((0.24, -0.38), (0.24, 0.38))),
    "note": (((-0.42, -0.32), (0.42, -0.32)), ((-0.42, 0.08), (0.15, 0.08))),
}


def paint_symbol(painter: QPainter, tone: Tone, box: QRectF, fill: QColor, ink: QColor) -> None:
    def pen(shade: QColor, width: float) -> QPen:
        return QPen(shade, width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)

    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(box.center())
    radius = min(box.width(), box.height()) / 2
    painter.scale(radius, radius)
    painter.setPen(pen(fill, 0.12))
    painter.setBrush(fill)
    painter.drawPolygon(QPolygonF([QPointF(*point) for point in _OUTLINES[tone]]))
    painter.setPen(pen(ink, 0.17))
    for stroke in _STROKES[tone]:
        painter.drawPolyline(QPolygonF([QPointF(*point) for point in stroke]))
    painter.restore()


def symbol_pixmap(tone: Tone, size_px: int) -> QPixmap:
    pixmap = QPixmap(size_px, size_px)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        paint_symbol(painter, tone, QRectF(pixmap.rect()), QColor(theme().tones[tone]), QColor(theme().panel))
    return pixmap
