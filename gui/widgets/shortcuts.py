"""Keyboard shortcuts, and the help sheet made from the same list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QDialog, QGridLayout, QHBoxLayout, QShortcut, QVBoxLayout, QWidget

from .controls import button, card, label, slot
from .theme import font, toggle_theme

_KEY_NAMES = {"Left": "←", "Right": "→", "Up": "↑", "Down": "↓", "PgUp": "Page Up", "PgDown": "Page Down", "-": "−"}
_MOUSE = (
    "On the traces: drag or turn the wheel to scroll, Ctrl + wheel to zoom, Shift + wheel for the gain. "
    "A right click hides or clips a row.\n"
    "Drag a seizure's edge to move it, Ctrl + drag to move all of it, Shift + drag to draw one.\n"
    "On the trends: click or drag to see that EEG, turn the wheel to scroll, Ctrl + wheel to zoom."
)


@dataclass(frozen=True)
class Shortcut:
    section: str
    keys: tuple[str, ...]
    """As `QKeySequence` reads them. The sheet shows the first."""
    meaning: str
    action: Callable[[], object]


class HelpSheet(QDialog):
    def __init__(self, parent: QWidget, shortcuts: Sequence[Shortcut]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keyboard shortcuts")
        columns = QHBoxLayout()
        for section in dict.fromkeys(shortcut.section for shortcut in shortcuts):
            table = QWidget()
            grid = QGridLayout(table)
            grid.setContentsMargins(0, 6, 0, 0)
            grid.setHorizontalSpacing(14)
            for row, shortcut in enumerate(each for each in shortcuts if each.section == section):
                key = label(_KEY_NAMES.get(shortcut.keys[0], shortcut.keys[0]))
                key.setFont(font(13, bold=True))
                grid.addWidget(key, row, 0)
                grid.addWidget(label(shortcut.meaning), row, 1)
            grid.setRowStretch(grid.rowCount(), 1)
            columns.addWidget(card(table, heading=section, margin_px=14))
        page = QVBoxLayout(self)
        page.addLayout(columns)
        page.addWidget(label(_MOUSE, "muted"))
        page.addWidget(button("Close", self.accept), alignment=Qt.AlignmentFlag.AlignRight)


def install_shortcuts(window: QWidget, shortcuts: Sequence[Shortcut]) -> HelpSheet:
    """Binds `shortcuts`, and the keys that all windows share. Returns the help sheet, hidden."""
    everything = [
        *shortcuts,
        Shortcut("Window", ("D",), "Dark or light", toggle_theme),
        Shortcut("Window", ("F11",), "Full screen", lambda: _toggle_full_screen(window)),
        Shortcut("Window", ("F1", "?"), "This sheet", lambda: sheet.show()),
    ]
    sheet = HelpSheet(window, everything)
    for shortcut in everything:
        for key in shortcut.keys:
            QShortcut(QKeySequence(key), window).activated.connect(slot(shortcut.action))
    return sheet


def _toggle_full_screen(window: QWidget) -> None:
    if window.isFullScreen():
        window.showNormal()
    else:
        window.showFullScreen()
