"""Text and boxes for widgets that paint themselves. Text is always plain, whoever wrote it."""

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from .theme import font

# No line holds more, and laying out a flood of text from the network would stall the window.
_MOST_CHARACTERS = 400
_MIDDLE = int(Qt.AlignmentFlag.AlignVCenter) | int(Qt.TextFlag.TextSingleLine)
LEFT = int(Qt.AlignmentFlag.AlignLeft) | _MIDDLE
RIGHT = int(Qt.AlignmentFlag.AlignRight) | _MIDDLE
CENTRE = int(Qt.AlignmentFlag.AlignHCenter) | _MIDDLE


def text_width(text: str, face: QFont) -> float:
    return QFontMetricsF(face).horizontalAdvance(text[:_MOST_CHARACTERS])


def fitting_font(text: str, width: float, largest_px: int, smallest_px: int, *, bold: bool = False) -> QFont:
    """The largest font in a range in which `text` fits."""
    needed = text_width(text, font(largest_px, bold=bold)) * 1.03
    return font(max(smallest_px, min(largest_px, int(largest_px * width / max(needed, 1)))), bold=bold)


def draw_text(painter: QPainter, box: QRectF, text: str, face: QFont, ink: str | QColor, align: int = LEFT) -> None:
    """One line, shortened with an ellipsis if it does not fit."""
    painter.setFont(face)
    painter.setPen(QColor(ink))
    painter.drawText(
        box,
        align,
        QFontMetricsF(face).elidedText(text[:_MOST_CHARACTERS], Qt.TextElideMode.ElideRight, box.width() + 1),
    )


def draw_name(painter: QPainter, box: QRectF, name: str, face: QFont, ink: str | QColor, align: int = LEFT) -> None:
    """Shortened in the middle, because the names of beds differ at their ends."""
    short = QFontMetricsF(face).elidedText(name[-_MOST_CHARACTERS:], Qt.TextElideMode.ElideMiddle, box.width() + 1)
    draw_text(painter, box, short, face, ink, align)


def draw_box(
    painter: QPainter, box: QRectF, fill: str | QColor, outline: str | QColor | None = None, radius: float = 8.0
) -> None:
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor(fill if outline is None else outline), 1))
    painter.setBrush(QColor(fill))
    painter.drawRoundedRect(box.adjusted(0.5, 0.5, -0.5, -0.5), radius, radius)
    painter.restore()


def tag_width(text: str, size_px: int = 11) -> float:
    return min(text_width(text, font(size_px, bold=True)), 64.0 * size_px) + size_px + 3


def draw_tag(painter: QPainter, corner: QPointF, text: str, fill: str, ink: str, size_px: int = 11) -> QRectF:
    """A few words on a plate, with its top left at `corner`. Returns the plate."""
    box = QRectF(corner.x(), corner.y(), tag_width(text, size_px), size_px * 1.6)
    draw_box(painter, box, fill, radius=4)
    draw_text(painter, box.adjusted(4, 0, -4, 0), text, font(size_px, bold=True), ink, CENTRE)
    return box
