"""Each detector's present score, as a small bar."""

from collections.abc import Mapping, Sequence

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
        self.names: Sequence[str] = DETECTORS
        self._lead: str | None = None
        self.setToolTip("Each detector's own opinion, from 0 to 1. Only the alarm's score raises the alarm.")

    def show_scores(self, scores: Mapping[str, float], profile: str = "full", lead: str | None = None) -> None:
        usual = ("rms", "cnn") if profile == "depth" else DETECTORS
        names = tuple(dict.fromkeys((*usual, *scores, *filter(None, [lead]))))
        if (scores, names, lead) != (self.scores, self.names, self._lead):
            self.scores, self.names, self._lead = scores, names, lead
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width = min(_WIDEST_PX, self.width() / len(self.names))
        if width < _NARROWEST_PX:
            return
        shades = theme()
        with QPainter(self) as painter:
            for place, name in enumerate(self.names):
                shade = shades.series[DETECTORS.index(name)] if name in DETECTORS else shades.muted
                box = QRectF(self.width() - (len(self.names) - place) * width, 2, width - _GAP_PX, 15)
                score = self.scores.get(name)
                draw_text(painter, box, name, font(11), shades.text if name == self._lead else shades.muted)
                if box.width() >= text_width(f"{name} 0.00", font(11)):
                    draw_text(painter, box, "–" if score is None else f"{score:.2f}", font(11), shades.text, RIGHT)
                draw_box(painter, QRectF(box.left(), 19, box.width(), 5), shades.grid, radius=2)
                if score is not None and (length := box.width() * min(score, 1)) >= 2:
                    draw_box(painter, QRectF(box.left(), 19, length, 5), shade, radius=2)
