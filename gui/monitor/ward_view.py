"""A tile for each bed, the alarming ones first."""

import math
from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QLineF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PyQt5.QtWidgets import QScrollArea, QWidget

from ...streamer.remote.banner_text import BannerText
from ...streamer.remote.heard_ward import RECENT_SCORES, HeardBed, HeardWard, Place
from ..widgets.controls import tooltip
from ..widgets.drawing import RIGHT, draw_box, draw_name, draw_text, fitting_font, text_width
from ..widgets.symbols import paint_symbol
from ..widgets.theme import font
from .banner import Look, look_of

_GAP_PX, _SCROLL_BAR_PX = 8, 12
_SMALLEST_PX, _LARGEST_WIDTH_PX, _SHAPE = 190, 660, 0.52


class BedTile(QWidget):
    clicked = pyqtSignal(object)

    def __init__(self, parent: QWidget, bed: HeardBed, banner_text: BannerText) -> None:
        super().__init__(parent)
        self.bed, self.banner_text = bed, banner_text
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.clicked.emit(self.bed.place)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        banner_text, look = self.banner_text, look_of(self.banner_text.tone)
        with QPainter(self) as painter:
            draw_box(painter, QRectF(self.rect()), look.fill, look.outline)
            painter.scale(self.width() / 260, self.width() / 260)
            timer_face = font(20, bold=True)
            draw_text(painter, QRectF(12, 8, 236, 26), banner_text.timer, timer_face, look.ink, RIGHT)
            room = 228 - text_width(banner_text.timer, timer_face)
            draw_name(
                painter,
                QRectF(12, 8, room, 26),
                banner_text.bed,
                fitting_font(banner_text.bed, room, 20, 13, bold=True),
                look.ink,
            )
            paint_symbol(painter, banner_text.tone, QRectF(12, 39, 32, 32), look.strong, look.fill)
            face = fitting_font(banner_text.headline, 196, 24, 12, bold=True)
            draw_text(painter, QRectF(52, 39, 198, 32), banner_text.headline, face, look.strong)
            detail = "Acknowledged. " * (banner_text.pause_left_s is not None) + banner_text.gist
            draw_text(painter, QRectF(12, 75, 236, 18), detail, fitting_font(detail, 236, 13, 11), look.ink)
            foot = QRectF(12, 99, 236, 26)
            if banner_text.unseen:
                own = look_of(banner_text.unseen_tone)
                draw_box(painter, foot, own.fill, look.ink if own.fill == look.fill else None, 5)
                words = f"Unseen: {banner_text.unseen}"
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

    def show_banners(self, banner_texts: Mapping[Place, BannerText], now: float) -> None:
        """`banner_texts` come in the order in which they are to be shown."""
        before = list(self.tiles)
        for place in self.tiles.keys() - banner_texts.keys():
            self.tiles.pop(place).deleteLater()
        self.tiles = {
            place: self.tiles.get(place) or self._add(place, banner_text) for place, banner_text in banner_texts.items()
        }
        if scores_due := now - self._drawn_at >= 1:
            self._drawn_at = now
        for place, tile in self.tiles.items():
            if scores_due or tile.banner_text != banner_texts[place]:
                tile.bed, tile.banner_text = self._ward.beds[place], banner_texts[place]
                tile.setAccessibleName(f"{tile.banner_text.bed}: {tile.banner_text.headline}")
                tile.setToolTip(tooltip(f"{tile.banner_text.detail}\nWatched by {place[0]}"))
                tile.update()
        if before != list(self.tiles):
            self._arrange()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _add(self, place: Place, banner_text: BannerText) -> BedTile:
        tile = BedTile(self._floor, self._ward.beds[place], banner_text)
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
