"""Small widgets that every window is built from. Text in them is always plain."""

import html
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QAction, QFrame, QLabel, QMenu, QPushButton, QVBoxLayout, QWidget

# An arrow from a fallback font would otherwise make its button taller than its neighbours.
_BUTTON_PX = 27


def slot(action: Callable[[], object]) -> Callable[..., None]:
    """Drops the arguments that a signal brings, such as `checked`."""

    def run(*_: object) -> None:
        action()

    return run


def label(text: str = "", style: str = "", *, wrap: bool = False) -> QLabel:
    """`style` is `heading`, `muted`, `title` or `warning`."""
    result = QLabel()
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setText(text)
    result.setObjectName(style)
    result.setWordWrap(wrap)
    return result


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is HTML, so text that people typed is escaped."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>"


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    """It never takes the keyboard's focus, so that single-key shortcuts keep working."""
    result = QPushButton(text.replace("&", "&&"))
    result.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    result.setMaximumHeight(_BUTTON_PX)
    result.setToolTip(tip and tooltip(tip))
    result.clicked.connect(slot(action))
    return result


def card(*parts: QWidget, heading: str = "", margin_px: int = 8) -> QFrame:
    frame = QFrame()
    frame.setObjectName("card")
    column = QVBoxLayout(frame)
    column.setContentsMargins(margin_px, margin_px, margin_px, margin_px)
    column.setSpacing(4)
    for part in ((label(heading.upper(), "heading"),) if heading else ()) + parts:
        column.addWidget(part)
    return frame


class Chooser(QPushButton):
    """A button that shows the current choice and opens a menu of the others."""

    chosen = pyqtSignal(object)

    def __init__(self, options: Mapping[Any, str], tip: str, prefix: str = "") -> None:
        super().__init__()
        self._prefix = prefix
        self.options: dict[Any, QAction] = {}
        self._menu = QMenu(self)
        self._titles: Mapping[Any, str] = {}
        self.set_options(options)
        self.clicked.connect(self._open)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMaximumHeight(_BUTTON_PX)
        self.setToolTip(tip)
        self.setAccessibleName(tip)

    def set_options(self, options: Mapping[Any, str]) -> None:
        if options == self._titles:
            return
        self._titles = options
        self._menu.clear()
        self.options = {value: QAction(title.replace("&", "&&"), self._menu) for value, title in options.items()}
        for value, action in self.options.items():
            action.setCheckable(True)
            action.triggered.connect(partial(self._choose, value))
            self._menu.addAction(action)

    def show_value(self, value: object) -> None:
        for option, action in self.options.items():
            action.setChecked(option == value)
        self.setText(f"{self._prefix}{self.options[value].text() if value in self.options else value} ▾")

    def _open(self) -> None:
        self._menu.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _choose(self, value: object, _checked: bool = False) -> None:
        self.options[value].setChecked(True)
        self.chosen.emit(value)
