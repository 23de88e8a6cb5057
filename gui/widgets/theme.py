"""The dark and the light theme. Widgets paint from `theme()` and listen to `THEME.changed`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtGui import QColor, QFont, QPalette
from PyQt5.QtWidgets import QApplication

from ...streamer.remote.banner_text import Tone as Tone
from ..preferences import Preferences, ThemeName


@dataclass(frozen=True)
class Theme:
    name: ThemeName
    window: str
    panel: str
    raised: str
    border: str
    grid: str
    text: str
    muted: str
    faint: str
    accent: str
    left: str
    right: str
    midline: str
    ecg: str
    series: tuple[str, ...]
    tones: Mapping[Tone, str]
    """Each is legible as text on `panel`."""


DARK = Theme(
    name="dark",
    window="#0b0f15",
    panel="#131922",
    raised="#202936",
    border="#2b3646",
    grid="#232d3b",
    text="#e8edf4",
    muted="#9aa8ba",
    faint="#566273",
    accent="#5aa9ff",
    left="#7dbcff",
    right="#ffb27a",
    midline="#cfd8e3",
    ecg="#6fd99a",
    series=("#5aa9ff", "#4fd1b5", "#e6c35c", "#c79bff", "#ff8fa3", "#9fd36a", "#ffb27a", "#9aa8ba"),
    tones={
        "high": "#ff6369",
        "medium": "#ffc53d",
        "low": "#4cd4e6",
        "calm": "#46d18a",
        "starting": "#9aa8ba",
        "postictal": "#c79bff",
        "standby": "#8fb4ff",
        "note": "#9aa8ba",
        "source": "#5aa9ff",
    },
)
LIGHT = Theme(
    name="light",
    window="#e9edf2",
    panel="#ffffff",
    raised="#f3f5f9",
    border="#c7d0db",
    grid="#e2e7ee",
    text="#16202c",
    muted="#526174",
    faint="#a9b3c0",
    accent="#1565c8",
    left="#1250a8",
    right="#a8420a",
    midline="#27313d",
    ecg="#14733f",
    series=("#1565c8", "#0b8570", "#9a7400", "#7b45c9", "#c23a5b", "#4f8414", "#b5560f", "#526174"),
    tones={
        "high": "#c9182b",
        "medium": "#966400",
        "low": "#087588",
        "calm": "#14783f",
        "starting": "#526174",
        "postictal": "#7038c0",
        "standby": "#2c56b0",
        "note": "#526174",
        "source": "#1565c8",
    },
)
ALARM_FILLS: Mapping[Tone, tuple[str, str]] = {
    "high": ("#d3152a", "#ffffff"),
    "medium": ("#ffc21f", "#1c1500"),
    "low": ("#45cfe2", "#03191d"),
}
"""Background and ink of an alarm. They are the same in both themes, so that an alarm always looks the same."""

_STYLE = """
QToolTip {{ color: {t.text}; background: {t.raised}; border: 1px solid {t.border}; padding: 4px; }}
QFrame#card {{ background: {t.panel}; border: 1px solid {t.border}; border-radius: 8px; }}
QDialog {{ border: 1px solid {t.faint}; }}
QLabel#heading {{ color: {t.muted}; font-size: 11px; font-weight: 600; }}
QLabel#muted {{ color: {t.muted}; }}
QLabel#title {{ font-size: 22px; font-weight: 600; }}
QLabel#warning {{ color: {warning}; font-weight: 600; }}
QPushButton, QToolButton {{
    background: {t.raised}; border: 1px solid {t.border}; border-radius: 6px; padding: 5px 10px; color: {t.text};
}}
QToolButton {{ padding: 4px 6px; }}
QToolButton::menu-indicator {{ image: none; }}
QPushButton:hover, QToolButton:hover, QPushButton:focus {{ border-color: {t.accent}; }}
QPushButton:checked, QToolButton:checked, QPushButton:default, QPushButton#primary {{
    background: {t.accent}; border-color: {t.accent}; color: {t.panel};
}}
QPushButton:disabled, QToolButton:disabled, QPushButton#primary:disabled {{
    color: {t.faint}; background: {t.panel}; border-color: {t.border};
}}
QLineEdit {{ background: {t.panel}; border: 1px solid {t.border}; border-radius: 6px; padding: 6px; }}
QLineEdit:focus {{ border-color: {t.accent}; }}
QListView {{ background: {t.panel}; border: none; outline: none; }}
QMenu {{ background: {t.raised}; border: 1px solid {t.border}; padding: 4px; }}
QMenu::item {{ padding: 5px 18px 5px 10px; }}
QMenu::item:selected {{ background: {t.accent}; color: {t.panel}; }}
QMenu::item:disabled {{ color: {t.faint}; }}
QSplitter::handle {{ background: {t.window}; }}
QScrollArea {{ border: none; }}
QScrollBar {{ background: transparent; border: none; }}
QScrollBar:vertical {{ width: 10px; }}
QScrollBar:horizontal {{ height: 10px; }}
QScrollBar::handle {{ background: {t.faint}; border-radius: 3px; margin: 2px; min-height: 24px; min-width: 6px; }}
QScrollBar::handle:horizontal {{ min-height: 6px; min-width: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
"""


class _CurrentTheme(QObject):
    changed = pyqtSignal()
    theme = DARK


THEME = _CurrentTheme()


def theme() -> Theme:
    return THEME.theme


def colour(name: str, alpha: float = 1.0) -> QColor:
    result = QColor(name)
    result.setAlphaF(alpha)
    return result


def blend(base: str, other: str, share: float) -> QColor:
    """`base` with `share` of `other` mixed in."""
    pairs = zip(QColor(base).getRgb(), QColor(other).getRgb(), strict=True)
    return QColor(*(round((low or 0) * (1 - share) + (high or 0) * share) for low, high in pairs))


def font(size_px: int, *, bold: bool = False) -> QFont:
    result = QFont(QApplication.font())
    result.setPixelSize(max(1, size_px))
    result.setBold(bold)
    return result


def apply_theme(name: ThemeName) -> None:
    chosen = THEME.theme = DARK if name == "dark" else LIGHT
    application = cast(QApplication, QApplication.instance())
    style = _STYLE.format(t=chosen, warning=chosen.tones["medium"])
    if application.styleSheet() == style:
        return
    if not application.styleSheet():
        application.setStyle("Fusion")
        base = font(13)
        base.setFamilies(["Inter", "Segoe UI", "Helvetica Neue", "Noto Sans", "Liberation Sans", base.family()])
        base.setFamily("Inter")
        application.setFont(base)
    role = QPalette.ColorRole
    palette = QPalette(QColor(chosen.raised), QColor(chosen.window))
    for roles, value in (
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), chosen.text),
        ((role.Base, role.HighlightedText), chosen.panel),
        ((role.AlternateBase, role.ToolTipBase), chosen.raised),
        ((role.Highlight, role.Link), chosen.accent),
        ((role.PlaceholderText,), chosen.muted),
    ):
        for each in roles:
            palette.setColor(each, QColor(value))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(chosen.faint))
    application.setPalette(palette)
    application.setStyleSheet(style)
    THEME.changed.emit()


def toggle_theme() -> None:
    """Switches between dark and light, and remembers the choice."""
    name: ThemeName = "light" if theme().name == "dark" else "dark"
    apply_theme(name)
    Preferences.remember(theme=name)
