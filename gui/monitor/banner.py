"""The state of a bed, large enough to read from the door."""

from typing import NamedTuple

from PyQt5.QtCore import QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from ...streamer.protocol.wording import timer_text
from ...streamer.remote.banner_text import BannerText
from ..widgets.controls import tooltip
from ..widgets.drawing import CENTRE, RIGHT, draw_box, draw_name, draw_text, fitting_font, text_width
from ..widgets.symbols import paint_symbol
from ..widgets.theme import ALARM_FILLS, Tone, blend, font, theme


class Look(NamedTuple):
    fill: QColor
    outline: QColor
    strong: QColor
    ink: QColor


def look_of(tone: Tone) -> Look:
    """Only alarms are filled with their colour."""
    if tone in ALARM_FILLS:
        fill, ink = map(QColor, ALARM_FILLS[tone])
        return Look(fill, fill, ink, ink)
    shades = theme()
    strong = shades.tones[tone]
    return Look(blend(shades.panel, strong, 0.1), blend(shades.panel, strong, 0.5), QColor(strong), QColor(shades.text))


class Banner(QWidget):
    acknowledged = pyqtSignal()
    unseen_chosen = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.banner_text = BannerText("", "starting", "STARTING")
        self.button, self.unseen_box = QRectF(), QRectF()
        self._beat = False
        self.setFixedHeight(92)

    def show_text(self, banner_text: BannerText, now: float) -> None:
        # Flashing light can provoke seizures, so only the symbol moves, and only once a second.
        beat = banner_text.sound == "high" and now % 1 < 0.5
        if (banner_text, beat) != (self.banner_text, self._beat):
            self.banner_text, self._beat = banner_text, beat
            self.setAccessibleName(f"{banner_text.bed}: {banner_text.headline}. {banner_text.detail}")
            self.setToolTip(tooltip(banner_text.detail))
            self.update()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and self.banner_text.waiting and self.button.contains(event.localPos()):
            self.acknowledged.emit()
        elif event is not None and self.banner_text.unseen and self.unseen_box.contains(event.localPos()):
            self.unseen_chosen.emit()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        banner_text, look, unit = self.banner_text, look_of(self.banner_text.tone), self.height() / 92
        with QPainter(self) as painter:
            draw_box(painter, QRectF(self.rect()), look.fill, look.outline, 10)
            painter.scale(unit, unit)
            size = 54 if self._beat else 64
            paint_symbol(
                painter, banner_text.tone, QRectF(50 - size / 2, 46 - size / 2, size, size), look.strong, look.fill
            )
            right = self._paint_button(painter, look, self.width() / unit - 14)
            right = self._paint_unseen(painter, look, right)
            name_face = fitting_font(banner_text.bed, 0.2 * right, 30, 16, bold=True)
            name_width = min(text_width(banner_text.bed, name_face), 0.2 * right)
            draw_name(
                painter,
                QRectF(right - name_width - 8, 8, name_width + 2, 52),
                banner_text.bed,
                name_face,
                look.ink,
                RIGHT,
            )
            words, room = f"{banner_text.headline}   {banner_text.timer}".strip(), right - name_width - 130
            draw_text(
                painter, QRectF(98, 4, room, 58), words, fitting_font(words, room, 50, 18, bold=True), look.strong
            )
            room = right - 106
            draw_text(
                painter,
                QRectF(100, 60, room, 24),
                banner_text.detail,
                fitting_font(banner_text.detail, room, 17, 12),
                look.ink,
            )

    def _paint_button(self, painter: QPainter, look: Look, right: float) -> float:
        banner_text, box = self.banner_text, QRectF(right - 172, 14, 172, 64)
        if banner_text.waiting:
            draw_box(painter, box, look.ink)
            ink = look.fill if banner_text.tone not in ("medium", "low") else QColor(Qt.GlobalColor.white)
            self._two_lines(painter, box, "Acknowledge", "press A", ink)
        elif banner_text.pause_left_s is not None:
            draw_box(painter, box, look.fill, look.ink)
            self._two_lines(
                painter, box, "Acknowledged", f"sound paused {timer_text(banner_text.pause_left_s)}", look.ink
            )
        else:
            return right
        self.button = painter.transform().mapRect(box)
        return box.left() - 12

    def _paint_unseen(self, painter: QPainter, look: Look, right: float) -> float:
        if not self.banner_text.unseen:
            return right
        own = look_of(self.banner_text.unseen_tone)
        width = max(text_width(self.banner_text.unseen, font(14)), 150) + 74
        box = QRectF(right - width, 14, width, 64)
        self.unseen_box = painter.transform().mapRect(box)
        draw_box(painter, box, own.fill, look.ink if own.fill == look.fill else None)
        paint_symbol(painter, self.banner_text.unseen_tone, QRectF(box.left() + 12, 28, 36, 36), own.strong, own.fill)
        self._two_lines(painter, box.adjusted(52, 0, -6, 0), "Ended unseen", self.banner_text.unseen, own.ink)
        return box.left() - 12

    @staticmethod
    def _two_lines(painter: QPainter, box: QRectF, first: str, second: str, ink: QColor) -> None:
        draw_text(painter, box.adjusted(0, 8, 0, -28), first, font(19, bold=True), ink, CENTRE)
        draw_text(painter, box.adjusted(0, 34, 0, -8), second, font(14), ink, CENTRE)
