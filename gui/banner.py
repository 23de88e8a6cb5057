"""The state of a bed, large enough to read from the door."""

from typing import NamedTuple

from PyQt5.QtCore import QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from ictalwatch.gui.controls import tooltip
from ictalwatch.gui.drawing import CENTRE, RIGHT, draw_box, draw_name, draw_text, fitting_font, text_width
from ictalwatch.gui.glance import Glance
from ictalwatch.gui.symbols import paint_symbol
from ictalwatch.gui.theme import ALARM_FILLS, Tone, blend, font, theme
from ictalwatch.gui.timebase import timer_text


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

    def __init__(self) -> None:
        super().__init__()
        self.glance = Glance("", "starting", "STARTING")
        self.button = QRectF()
        self._beat = False
        self.setFixedHeight(92)

    def show_glance(self, glance: Glance, now: float) -> None:
        # Flashing light can provoke seizures, so only the symbol moves, and only once a second.
        beat = glance.sound == "high" and now % 1 < 0.5
        if (glance, beat) != (self.glance, self._beat):
            self.glance, self._beat = glance, beat
            self.setAccessibleName(f"{glance.bed}: {glance.headline}. {glance.detail}")
            self.setToolTip(tooltip(glance.detail))
            self.update()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and self.glance.waiting and self.button.contains(event.localPos()):
            self.acknowledged.emit()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        glance, look, unit = self.glance, look_of(self.glance.tone), self.height() / 92
        with QPainter(self) as painter:
            draw_box(painter, QRectF(self.rect()), look.fill, look.outline, 10)
            painter.scale(unit, unit)
            size = 54 if self._beat else 64
            paint_symbol(painter, glance.tone, QRectF(50 - size / 2, 46 - size / 2, size, size), look.strong, look.fill)
            right = self._paint_button(painter, look, self.width() / unit - 14)
            right = self._paint_unseen(painter, look, right)
            name_face = fitting_font(glance.bed, 0.2 * right, 30, 16, bold=True)
            name_width = min(text_width(glance.bed, name_face), 0.2 * right)
            draw_name(
                painter, QRectF(right - name_width - 8, 8, name_width + 2, 52), glance.bed, name_face, look.ink, RIGHT
            )
            words, room = f"{glance.headline}   {glance.timer}".strip(), right - name_width - 130
            draw_text(
                painter, QRectF(98, 4, room, 58), words, fitting_font(words, room, 50, 18, bold=True), look.strong
            )
            room = right - 106
            draw_text(
                painter, QRectF(100, 60, room, 24), glance.detail, fitting_font(glance.detail, room, 17, 12), look.ink
            )

    def _paint_button(self, painter: QPainter, look: Look, right: float) -> float:
        glance, box = self.glance, QRectF(right - 172, 14, 172, 64)
        if glance.waiting:
            draw_box(painter, box, look.ink)
            ink = look.fill if glance.tone not in ("medium", "low") else QColor(Qt.GlobalColor.white)
            self._two_lines(painter, box, "Acknowledge", "press A", ink)
        elif glance.pause_left_s is not None:
            draw_box(painter, box, look.fill, look.ink)
            self._two_lines(painter, box, "Acknowledged", f"sound paused {timer_text(glance.pause_left_s)}", look.ink)
        else:
            return right
        self.button = painter.transform().mapRect(box)
        return box.left() - 12

    def _paint_unseen(self, painter: QPainter, look: Look, right: float) -> float:
        if not self.glance.unseen:
            return right
        own = look_of(self.glance.unseen_tone)
        width = max(text_width(self.glance.unseen, font(14)), 150) + 74
        box = QRectF(right - width, 14, width, 64)
        draw_box(painter, box, own.fill, look.ink if own.fill == look.fill else None)
        paint_symbol(painter, self.glance.unseen_tone, QRectF(box.left() + 12, 28, 36, 36), own.strong, own.fill)
        self._two_lines(painter, box.adjusted(52, 0, -6, 0), "Ended unseen", self.glance.unseen, own.ink)
        return box.left() - 12

    @staticmethod
    def _two_lines(painter: QPainter, box: QRectF, first: str, second: str, ink: QColor) -> None:
        draw_text(painter, box.adjusted(0, 8, 0, -28), first, font(19, bold=True), ink, CENTRE)
        draw_text(painter, box.adjusted(0, 34, 0, -8), second, font(14), ink, CENTRE)
