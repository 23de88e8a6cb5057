"""Each detector's present score, as a small bar."""

from collections.abc import Mapping

from PyQt5.QtCore import QRectF
from PyQt5.QtGui import QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from ....detectors.settings import DETECTORS
from ...widgets.drawing import RIGHT, draw_box, draw_text, text_width
from ...widgets.theme import font, theme

_WIDEST_PX, _NARROWEST_PX, _GAP_PX = 120, 70, 12


class Meters(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.scores: Mapping[str, float] = {}
        self.setToolTip("Each detector's own opinion, from 0 to 1. Only the alarm's score raises the alarm.")

    def show_scores(self, scores: Mapping[str, float]) -> None:
        if scores != self.scores:
            self.scores = scores
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width = min(_WIDEST_PX, self.width() / len(DETECTORS))
        if width < _NARROWEST_PX:
            return
        shades = theme()
        with QPainter(self) as painter:
            for place, (name, shade) in enumerate(zip(DETECTORS, shades.series, strict=False)):
                box = QRectF(self.width() - (len(DETECTORS) - place) * width, 2, width - _GAP_PX, 15)
                score = self.scores.get(name)
                draw_text(painter, box, name, font(11), shades.muted)
                if box.width() >= text_width(f"{name} 0.00", font(11)):
                    draw_text(painter, box, "–" if score is None else f"{score:.2f}", font(11), shades.text, RIGHT)
                draw_box(painter, QRectF(box.left(), 19, box.width(), 5), shades.grid, radius=2)
                if score is not None and (length := box.width() * min(score, 1)) >= 2:
                    draw_box(painter, QRectF(box.left(), 19, length, 5), shade, radius=2)
