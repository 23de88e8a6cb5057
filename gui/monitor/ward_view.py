"""A tile for each bed. The tiles fill the screen and keep their places, so that a hand finds a bed without reading."""

import math
import re
from collections.abc import Mapping

from PyQt5.QtCore import QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PyQt5.QtWidgets import QScrollArea, QWidget

from ...streamer.protocol.messages import Overview
from ...streamer.protocol.wording import duration_text
from ...streamer.remote.banner_text import BannerText, seizures_text
from ...streamer.remote.heard_ward import HeardBed, HeardWard, Place
from ..widgets.controls import tooltip
from ..widgets.drawing import RIGHT, draw_box, draw_name, draw_text, fitting_font, text_width
from ..widgets.symbols import paint_symbol
from ..widgets.theme import ALARM_FILLS, font, theme
from .banner import Look, look_of

_GAP_PX, _SCROLL_BAR_PX = 8, 12
_WIDTH, _HEIGHT = 260, 156
"""The least room of a tile, in the units in which it is drawn."""
_LEAST_SCALE, _MOST_SCALE = 0.72, 2.6


class BedTile(QWidget):
    clicked = pyqtSignal(object)

    def __init__(self, parent: QWidget, bed: HeardBed, banner_text: BannerText) -> None:
        super().__init__(parent)
        self.bed = bed
        self.banner_text = banner_text
        self.label = ""
        self.overview: Overview | None = None
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.clicked.emit(self.bed.place)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        banner_text, look = self.banner_text, look_of(self.banner_text.tone)
        scale = min(self.width() / _WIDTH, self.height() / _HEIGHT, _MOST_SCALE)
        width = self.width() / scale - 24
        with QPainter(self) as painter:
            draw_box(painter, QRectF(self.rect()), look.fill, look.outline)
            painter.scale(scale, scale)
            self._paint_names(painter, QRectF(12, 6, width, 26), look)
            paint_symbol(painter, banner_text.tone, QRectF(12, 34, 28, 28), look.strong, look.fill)
            timer_face = font(20, bold=True)
            draw_text(painter, QRectF(12, 33, width, 30), banner_text.timer, timer_face, look.ink, RIGHT)
            room = width - 40 - text_width(banner_text.timer, timer_face)
            face = fitting_font(banner_text.headline, room, 24, 11, bold=True)
            draw_text(painter, QRectF(46, 33, room, 30), banner_text.headline, face, look.strong)
            detail = "Acknowledged. " * (banner_text.pause_left_s is not None) + banner_text.gist
            for top, words in ((64, detail), (81, seizures_text(self.overview) if self.overview else "")):
                draw_text(painter, QRectF(12, top, width, 17), words, fitting_font(words, width, 13, 10), look.ink)
            foot = QRectF(12, 102, width, self.height() / scale - 110)
            if banner_text.unseen:
                self._paint_unseen(painter, QRectF(foot.left(), foot.top(), width, 20), look)
                foot.setTop(foot.top() + 23)
            if self.overview:
                self._paint_course(painter, foot, self.overview, look)

    def _paint_names(self, painter: QPainter, box: QRectF, look: Look) -> None:
        name = self.banner_text.bed
        room = box.width() * (0.6 if self.label else 1)
        face = fitting_font(name, room, 20, 13, bold=True)
        taken = min(text_width(name, face) + 2, room)
        draw_name(painter, QRectF(box.left(), box.top(), taken, box.height()), name, face, look.ink)
        rest = box.adjusted(taken + 8, 0, 0, 0)
        draw_text(painter, rest, self.label, fitting_font(self.label, rest.width(), 16, 11), look.ink, RIGHT)

    def _paint_unseen(self, painter: QPainter, box: QRectF, look: Look) -> None:
        own = look_of(self.banner_text.unseen_tone)
        draw_box(painter, box, own.fill, look.ink if own.fill == look.fill else None, 5)
        words = f"Unseen: {self.banner_text.unseen}"
        face = fitting_font(words, box.width() - 16, 13, 10, bold=True)
        draw_text(painter, box.adjusted(8, 0, -8, 0), words, face, own.ink)

    def _paint_course(self, painter: QPainter, box: QRectF, overview: Overview, look: Look) -> None:
        """A bar for each part of the last hours: full for a seizure, else the peak score. Unwatched time has none."""
        faint = QColor(look.ink)
        faint.setAlphaF(0.4)
        seizure = look.ink if self.banner_text.tone in ALARM_FILLS else QColor(theme().tones["high"])
        if box.height() > 40:
            axis = QRectF(box.left(), box.bottom() - 11, box.width(), 13)
            draw_text(painter, axis, f"{duration_text(overview.span_s)} ago", font(9), look.ink)
            draw_text(painter, axis, "now", font(9), look.ink, RIGHT)
            box = box.adjusted(0, 0, 0, -12)
        painter.fillRect(QRectF(box.left(), box.bottom(), box.width(), 0.5), faint)
        width = box.width() / max(len(overview.course), 1)
        for position, sign in enumerate(overview.course):
            if sign in "S0123456789":
                height = box.height() * (1 if sign == "S" else 0.06 + 0.07 * int(sign))
                bar = QRectF(box.left() + position * width, box.bottom() - height, 0.8 * width, height)
                painter.fillRect(bar, seizure if sign == "S" else faint)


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
        self._names: dict[Place, str] = {}

    def show_banners(self, banner_texts: Mapping[Place, BannerText], labels: Mapping[str, str], now: float) -> None:
        """`labels` are the patients', by stay."""
        for place in self.tiles.keys() - banner_texts.keys():
            self.tiles.pop(place).deleteLater()
        if (names := {place: each.bed for place, each in banner_texts.items()}) != self._names:
            self._names = names
            order = sorted(names, key=lambda at: (not self._ward.beds[at].status.signed, natural_order(names[at]), at))
            self.tiles = {place: self.tiles.get(place) or self._add(place, banner_texts[place]) for place in order}
            self._arrange()
        for place, tile in self.tiles.items():
            tile.bed = bed = self._ward.beds[place]
            label = bed.status.label or labels.get(bed.status.patient, "")
            wanted = banner_texts[place], label, None if bed.is_silent(now) else bed.status.overview
            if wanted != (tile.banner_text, tile.label, tile.overview):
                tile.banner_text, tile.label, tile.overview = wanted
                tile.setAccessibleName(f"{tile.banner_text.bed}: {tile.banner_text.headline}")
                tile.setToolTip(tooltip(f"{tile.banner_text.detail}\n{place[1]}, watched by {place[0]}"))
                tile.update()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _add(self, place: Place, banner_text: BannerText) -> BedTile:
        tile = BedTile(self._floor, self._ward.beds[place], banner_text)
        tile.clicked.connect(self.chosen)
        tile.show()
        return tile

    def _arrange(self) -> None:
        """Takes the grid in which the print is largest, and scrolls only below the smallest print."""
        count = max(len(self.tiles), 1)
        # The window's height, not this view's, so that a strip under the banner moves no tile to another row.
        window = self.window()
        usual_height = self.height() if window in (self, None) else 0.8 * (window or self).height()

        def scale_with(columns: int) -> float:
            tall = (usual_height / math.ceil(count / columns) - _GAP_PX) / _HEIGHT
            return min((self.width() / columns - _GAP_PX) / _WIDTH, tall)

        most_columns = max(int(self.width() / (_LEAST_SCALE * _WIDTH + _GAP_PX)), 1)
        columns = max(range(1, min(count, most_columns) + 1), key=scale_with)
        columns = columns if scale_with(columns) >= _LEAST_SCALE else min(count, most_columns)
        rows = math.ceil(count / columns)
        height = max((self.height() + _GAP_PX) // rows, round(_LEAST_SCALE * _HEIGHT) + _GAP_PX)
        scrolls = rows * height - _GAP_PX > self.height()
        width = (self.width() - _SCROLL_BAR_PX * scrolls + _GAP_PX) // columns
        for position, tile in enumerate(self.tiles.values()):
            row, column = divmod(position, columns)
            tile.setGeometry(column * width, row * height, width - _GAP_PX, height - _GAP_PX)
        self._floor.resize(self.width() - _SCROLL_BAR_PX * scrolls, rows * height - _GAP_PX)


def natural_order(name: str) -> list[str]:
    """Sorts bed-2 before bed-10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]
