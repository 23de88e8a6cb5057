"""The strips for messages under the banner."""

import math
import time
from collections.abc import Callable
from functools import partial

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from ...streamer.protocol.messages import Status
from ..widgets.controls import tooltip
from ..widgets.drawing import draw_box, draw_text, fitting_font
from ..widgets.symbols import paint_symbol
from ..widgets.theme import Tone
from .banner import look_of

OnClick = Callable[[], object]
_LINE_PX, _MARGIN_PX, _MOST_LINES = 22, 5, 4


class Strip(QWidget):
    """A few lines in the colours of a tone. It takes no room while it is empty."""

    def __init__(self) -> None:
        super().__init__()
        self.text = ""
        self._tone: Tone = "low"
        self._action: OnClick | None = None
        self._until = math.inf
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.hide()

    def say(self, text: str, tone: Tone = "low", action: OnClick | None = None, for_s: float = math.inf) -> None:
        """A click runs `action`, or else clears the strip."""
        self._action, self._until = action, time.monotonic() + for_s
        if (text, tone) != (self.text, self._tone):
            self.text, self._tone = text, tone
            self.setAccessibleName(text)
            self.setToolTip(tooltip(text))
            self.setFixedHeight(2 * _MARGIN_PX + _LINE_PX * len(self._lines))
            self.setVisible(bool(text))
            self.update()

    @property
    def _lines(self) -> list[str]:
        return self.text.splitlines()[:_MOST_LINES]

    def expire(self, now: float) -> None:
        if now > self._until:
            self.say("")

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if self._action is None:
            self.say("")
        else:
            self._action()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        look, box = look_of(self._tone), QRectF(42, _MARGIN_PX, self.width() - 52, _LINE_PX)
        with QPainter(self) as painter:
            draw_box(painter, QRectF(self.rect()), look.fill, look.outline, 6)
            paint_symbol(painter, self._tone, QRectF(10, 5, 22, 22), look.strong, look.fill)
            face = fitting_font(max(self._lines, key=len, default=""), box.width(), 16, 12, bold=True)
            for number, line in enumerate(self._lines):
                draw_text(painter, box.translated(0, number * _LINE_PX), line, face, look.ink)


class AssumptionsStrip(Strip):
    """What the daemon had to assume of the open bed's stream."""

    def __init__(self) -> None:
        super().__init__()
        self._read: set[tuple[str, tuple[str, ...]]] = set()

    def show_for(self, status: Status | None) -> None:
        source = status.source if status and status.signed else None
        if source is None or not source.warnings or (source.uid, source.warnings) in self._read:
            self.say("")
        else:
            text = "\n".join((f"{source.warnings[0]} (Click to hide.)", *source.warnings[1:]))
            self.say(text, "note", partial(self._read.add, (source.uid, source.warnings)))
