"""What lies over the trends: the page on screen, the drugs, and the values under the pointer. It takes the mouse."""

from collections.abc import Callable, Sequence

from PyQt5.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPolygonF, QWheelEvent
from PyQt5.QtWidgets import QWidget

from ...review.spans import Span
from ..widgets.drawing import draw_tag, tag_width
from ..widgets.theme import colour, theme

_WHEEL_NOTCH = 120


class TrendOverlay(QWidget):
    """A click or a drag chooses a time. The wheel pans, and with Ctrl it zooms."""

    chosen = pyqtSignal(float)
    panned = pyqtSignal(float)
    """By this share of the span."""
    zoomed = pyqtSignal(int)

    def __init__(self, parent: QWidget, describe: Callable[[float, QPointF], str]) -> None:
        """`describe` words what is drawn at a time and a point."""
        super().__init__(parent)
        self._describe = describe
        self.area = QRectF(0, 0, 1, 1)
        self.span: Span = (0.0, 1.0)
        self.page: Span | None = None
        self.drugs: Sequence[tuple[float, str]] = ()
        self.tags_top = 0.0
        """Where the names of drugs hide least."""
        self.hover_text = ""
        self._problem = ""
        self._pointer: QPointF | None = None
        self._is_dragging = False
        self._wheel = 0
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def x_of(self, time_s: float) -> float:
        return self.area.left() + (time_s - self.span[0]) / (self.span[1] - self.span[0]) * self.area.width()

    def time_at(self, x: float) -> float:
        share = min(max((x - self.area.left()) / self.area.width(), 0.0), 1.0)
        return self.span[0] + share * (self.span[1] - self.span[0])

    def place(self, area: QRectF, span: Span) -> None:
        self.area = area
        self.span = span
        self._point_at(self._pointer)

    def show_page(self, page: Span | None) -> None:
        if page != self.page:
            before, self.page = self.page, page
            # All that lies beneath is painted again too, so only the columns that change are.
            for left, right in (self._columns_of(each) for each in (before, page) if each):
                self.update(left - 8, 0, right - left + 16, self.height())

    def show_drugs(self, drugs: Sequence[tuple[float, str]]) -> None:
        self.drugs = drugs
        self.update()

    def show_problem(self, problem: str) -> None:
        self._problem = problem
        self.update()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and event.button() == Qt.MouseButton.LeftButton:
            self._is_dragging = True
            self.chosen.emit(self.time_at(event.localPos().x()))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self._is_dragging = False

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            if self._is_dragging:
                self.chosen.emit(self.time_at(event.localPos().x()))
            self._point_at(event.localPos())

    def leaveEvent(self, event: QEvent | None) -> None:
        self._point_at(None)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is None:
            return
        turn = event.angleDelta().y() or event.angleDelta().x()
        if not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.panned.emit(-0.1 * turn / _WHEEL_NOTCH)
            return
        self._wheel += turn
        if steps := int(self._wheel / _WHEEL_NOTCH):
            self._wheel = 0
            self.zoomed.emit(-steps)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        area, shades = self.area, theme()
        with QPainter(self) as painter:
            painter.setClipRect(area.adjusted(-6, -4, 6, 0))
            self._paint_drugs(painter)
            if self.page and self.page[1] >= self.span[0] and self.page[0] <= self.span[1]:
                self._paint_page(painter, *self._columns_of(self.page))
            if self._problem:
                draw_tag(painter, area.topLeft() + QPointF(4, 22), self._problem, shades.tones["medium"], shades.panel)
            if self._pointer is not None and self.hover_text:
                x = self._pointer.x()
                painter.fillRect(QRectF(x, area.top(), 1, area.height()), colour(shades.text, 0.5))
                left = x + 10 if x + 10 + (width := tag_width(self.hover_text)) < area.right() else x - 10 - width
                corner = QPointF(max(left, area.left()), max(self._pointer.y() - 26, area.top()))
                draw_tag(painter, corner, self.hover_text, shades.text, shades.panel)

    def _paint_page(self, painter: QPainter, left: int, right: int) -> None:
        top, height, shade = self.area.top(), self.area.height(), theme().accent
        painter.fillRect(QRectF(left, top, right - left, height), colour(shade, 0.3))
        for x in (left, right):
            painter.fillRect(QRectF(x - 1, top, 1.5, height), QColor(shade))
        middle = (left + right) / 2
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(shade))
        painter.drawPolygon(
            QPolygonF([QPointF(middle - 6, top - 4), QPointF(middle + 6, top - 4), QPointF(middle, top + 6)])
        )

    def _paint_drugs(self, painter: QPainter) -> None:
        area, shade = self.area, theme().series[1]
        free_from = area.left()
        for time_s, words in self.drugs:
            if self.span[0] <= time_s <= self.span[1]:
                x = self.x_of(time_s)
                painter.fillRect(QRectF(x - 1, area.top(), 2, area.height()), QColor(shade))
                short = words if len(words) <= 24 else f"{words[:23]}…"
                if (left := min(x, area.right() - tag_width(short))) >= free_from:
                    free_from = draw_tag(painter, QPointF(left, self.tags_top), short, shade, theme().panel).right()

    def _columns_of(self, page: Span) -> tuple[int, int]:
        left, right = (round(min(max(self.x_of(time_s), -10), self.width() + 10)) for time_s in page)
        return left, right

    def _point_at(self, point: QPointF | None) -> None:
        self._pointer = point
        self.hover_text = ""
        if point is not None and self.area.contains(point):
            near = [words for time_s, words in self.drugs if abs(self.x_of(time_s) - point.x()) <= 3]
            self.hover_text = "   ".join([self._describe(self.time_at(point.x()), point), *near])
        self.update()
