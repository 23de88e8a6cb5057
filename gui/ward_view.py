"""A tile for each bed, the alarming ones first."""

import math
from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QLineF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PyQt5.QtWidgets import QScrollArea, QWidget

from ictalwatch.gui.banner import Look, look_of
from ictalwatch.gui.controls import tooltip
from ictalwatch.gui.drawing import RIGHT, draw_box, draw_name, draw_text, fitting_font, text_width
from ictalwatch.gui.glance import Glance
from ictalwatch.gui.symbols import paint_symbol
from ictalwatch.gui.theme import font
from ictalwatch.gui.ward import RECENT_SCORES, HeardBed, HeardWard, Place

_GAP_PX, _SCROLL_BAR_PX = 8, 12
_SMALLEST_PX, _LARGEST_WIDTH_PX, _SHAPE = 190, 660, 0.52


class BedTile(QWidget):
    clicked = pyqtSignal(object)

    def __init__(self, parent: QWidget, bed: HeardBed, glance: Glance) -> None:
        super().__init__(parent)
        self.bed, self.glance = bed, glance
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.clicked.emit(self.bed.place)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        glance, look = self.glance, look_of(self.glance.tone)
        with QPainter(self) as painter:
            draw_box(painter, QRectF(self.rect()), look.fill, look.outline)
            painter.scale(self.width() / 260, self.width() / 260)
            timer_face = font(20, bold=True)
            draw_text(painter, QRectF(12, 8, 236, 26), glance.timer, timer_face, look.ink, RIGHT)
            room = 228 - text_width(glance.timer, timer_face)
            draw_name(
                painter,
                QRectF(12, 8, room, 26),
                glance.bed,
                fitting_font(glance.bed, room, 20, 13, bold=True),
                look.ink,
            )
            paint_symbol(painter, glance.tone, QRectF(12, 39, 32, 32), look.strong, look.fill)
            face = fitting_font(glance.headline, 196, 24, 12, bold=True)
            draw_text(painter, QRectF(52, 39, 198, 32), glance.headline, face, look.strong)
            detail = "Acknowledged. " * (glance.pause_left_s is not None) + glance.gist
            draw_text(painter, QRectF(12, 75, 236, 18), detail, fitting_font(detail, 236, 13, 11), look.ink)
            foot = QRectF(12, 99, 236, 26)
            if glance.unseen:
                own = look_of(glance.unseen_tone)
                draw_box(painter, foot, own.fill, look.ink if own.fill == look.fill else None, 5)
                words = f"Unseen: {glance.unseen}"
                draw_text(
                    painter, foot.adjusted(8, 0, -8, 0), words, fitting_font(words, 220, 14, 11, bold=True), own.ink
                )
            else:
                self._paint_scores(painter, foot, look)

    def _paint_scores(self, painter: QPainter, box: QRectF, look: Look) -> None:
        scores = np.clip(self.bed.recent_scores, 0, 1)
        faint = QColor(look.ink)
        faint.setAlphaF(0.35)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(faint, 0.6, Qt.PenStyle.DashLine))
        level = box.bottom() - box.height() * min(max(self.bed.status.threshold, 0), 1)
        painter.drawLine(QLineF(box.left(), level, box.right(), level))
        x = box.right() - box.width() / RECENT_SCORES * np.arange(len(scores))[::-1]
        painter.setPen(QPen(look.strong, 0.9))
        painter.drawPath(pg.arrayToQPath(x, box.bottom() - box.height() * scores, connect="finite"))


class WardView(QScrollArea):
    chosen = pyqtSignal(object)
    """The place of the bed that was clicked."""

    def __init__(self, ward: HeardWard) -> None:
        super().__init__()
        self._ward = ward
        self.tiles: dict[Place, BedTile] = {}
        """In the order shown."""
        self._floor = QWidget()
        self.setWidget(self._floor)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._drawn_at = -math.inf

    def show_glances(self, glances: Mapping[Place, Glance], now: float) -> None:
        """`glances` come in the order in which they are to be shown."""
        before = list(self.tiles)
        for place in self.tiles.keys() - glances.keys():
            self.tiles.pop(place).deleteLater()
        self.tiles = {place: self.tiles.get(place) or self._add(place, glance) for place, glance in glances.items()}
        if scores_due := now - self._drawn_at >= 1:
            self._drawn_at = now
        for place, tile in self.tiles.items():
            if scores_due or tile.glance != glances[place]:
                tile.bed, tile.glance = self._ward.beds[place], glances[place]
                tile.setAccessibleName(f"{tile.glance.bed}: {tile.glance.headline}")
                tile.setToolTip(tooltip(f"{tile.glance.detail}\nDaemon: {place[0]}"))
                tile.update()
        if before != list(self.tiles):
            self._arrange()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _add(self, place: Place, glance: Glance) -> BedTile:
        tile = BedTile(self._floor, self._ward.beds[place], glance)
        tile.clicked.connect(self.chosen)
        tile.show()
        return tile

    def _arrange(self) -> None:
        """Makes the tiles as large as they can be with all in sight, and scrolls only below the smallest size."""
        room = self.width()
        most_columns = max(1, room // (_SMALLEST_PX + _GAP_PX))
        for columns in range(min(math.ceil(room / _LARGEST_WIDTH_PX), most_columns), most_columns + 1):
            width = (room + _GAP_PX) // max(columns, 1) - _GAP_PX
            height = round(width * _SHAPE)
            needed = math.ceil(len(self.tiles) / max(columns, 1)) * (height + _GAP_PX) - _GAP_PX
            if needed <= self.height():
                break
        if needed > self.height():
            width -= math.ceil(_SCROLL_BAR_PX / most_columns)
        for position, tile in enumerate(self.tiles.values()):
            row, column = divmod(position, max(columns, 1))
            tile.setGeometry(column * (width + _GAP_PX), row * (height + _GAP_PX), width, height)
        self._floor.resize(room, max(needed, 0))
