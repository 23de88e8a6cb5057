"""The row of buttons at the top of the monitor, and the strips for messages under the banner."""

import math
import time
from collections.abc import Callable, Collection
from datetime import datetime
from functools import partial

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QHBoxLayout, QMenu, QPushButton, QSizePolicy, QWidget

from ...errors.wording import counted
from ...streamer.protocol.messages import Status
from ..widgets.controls import button, label, tooltip
from ..widgets.drawing import draw_box, draw_text, fitting_font
from ..widgets.symbols import paint_symbol
from ..widgets.theme import ALARM_FILLS, Tone
from .banner import look_of
from .banner_text import BannerText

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


class Assumptions(Strip):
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


class TopBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        self.source, self.warning, self.clock = label(style="muted"), label(style="warning"), label()
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.menu = QMenu(self)
        self.left, self.right = QHBoxLayout(), QHBoxLayout()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 4, 0)
        row.setSpacing(4)
        row.addLayout(self.left)
        row.addSpacing(6)
        row.addWidget(self.source, 1)
        row.addWidget(self.warning)
        row.addSpacing(6)
        row.addLayout(self.right)
        self.add(row, "More ▾", self._open_menu, "")
        row.addSpacing(6)
        row.addWidget(self.clock)

    def add(self, side: QHBoxLayout, text: str, action: OnClick, tip: str) -> None:
        self.buttons[text] = button(text, action, tip)
        side.addWidget(self.buttons[text])

    def _open_menu(self) -> None:
        corner = self.buttons["More ▾"].mapToGlobal(self.buttons["More ▾"].rect().bottomRight())
        corner.setX(corner.x() - self.menu.sizeHint().width())
        self.menu.popup(corner)

    def show_facts(self, status: Status | None, banner_texts: Collection[BannerText], sound_problem: str) -> None:
        """`status` is that of the open bed."""
        self.buttons["Choose the stream…"].setVisible(bool(status and status.candidates))
        self.warning.setText("⚠ No sound: alarms are silent" if sound_problem else "")
        self.warning.setToolTip(sound_problem)
        self.clock.setText(f"{datetime.now():%H:%M:%S}")
        if status is None:
            count, alarming = len(banner_texts), sum(banner_text.tone in ALARM_FILLS for banner_text in banner_texts)
            self.source.setText(f"{counted(count, 'bed')}, {alarming or 'none'} alarming" if count else "")
            return
        self.buttons["Standby"].setText("Resume" if status.state == "standby" else "Standby")
        self.buttons["Sensitivity"].setText(f"Sensitivity {status.sensitivity:g}")
        source = status.source
        facts = f"{source.name} on {source.host}, {source.rate_hz:g} Hz" if source else ""
        facts = "Adapted model. " * status.adapted + facts
        self.source.setText(f"Replayed at {source.speed:g}×: {facts}" if source and source.speed != 1 else facts)
