"""Traces on which a reader draws and drags events, measures waves, and hides or clips a channel."""

from functools import partial
from typing import Literal, NamedTuple

from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QMenu

from ...channels.electrodes import electrodes_of
from ...review.spans import Span
from ...review.study.calipers import measurement_text
from ...review.study.display import Display
from ..traces.page import Shading
from ..traces.view import TraceView
from ..widgets.controls import slot
from ..widgets.drawing import draw_tag, tag_width
from ..widgets.theme import colour, theme

_REACH_PX = 6


class _Grip(NamedTuple):
    event: Shading | None
    """None while a new event is being drawn, or a wave measured."""
    part: Literal["onset", "end", "whole", "calipers"]
    from_s: float
    row: str = ""

    def span_at(self, time_s: float) -> Span:
        if self.event is None:
            return min(self.from_s, time_s), max(self.from_s, time_s)
        shift_s = time_s - self.from_s
        onset_s = self.event.start_s + shift_s * (self.part != "end")
        end_s = self.event.stop_s + shift_s * (self.part != "onset")
        return min(onset_s, end_s), max(onset_s, end_s)


class MarkedTraces(TraceView):
    """Dragging an event's edge moves that edge. With Ctrl, a drag moves the whole event; with Shift, it draws one."""

    placed = pyqtSignal(str, float, float)
    """The event's key, which is empty for a new one, and its onset and end."""

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.has_calipers = False
        self.measured: tuple[str, Span] | None = None
        """The row and the time between the calipers."""
        self._grip: _Grip | None = None
        self._dragged: Span | None = None
        self._menu = QMenu(self)

    @property
    def measurement(self) -> str:
        if (page := self.page) is None or self.measured is None or self.source is None:
            return ""
        name, (from_s, to_s) = self.measured
        if name not in (names := [row.name for row in page.montage.rows]):
            return ""
        trace_uv = page.values_uv(from_s, to_s, self.bad.at(from_s))[:, names.index(name)]
        return f"{name}   {measurement_text(trace_uv, self.source.rate_hz, to_s - from_s)}"

    def use_calipers(self, wanted: bool) -> None:
        self.has_calipers = wanted
        self.measured = None
        self.setCursor(Qt.CursorShape.CrossCursor if wanted else Qt.CursorShape.ArrowCursor)
        self.update()

    def channel_menu(self, name: str) -> QMenu:
        hidden, clipped = self.hidden, self.clipped
        every_row = {row.name for row in self.page.montage.rows} if self.page else set()
        entries = {f"Hide {name}": (hidden | {name}, clipped)}
        entries |= {f"Hide every row with {each}": (hidden | {each}, clipped) for each in electrodes_of(name)}
        entries[f"Stop clipping {name}" if name in clipped else f"Clip {name} to its row"] = hidden, clipped ^ {name}
        entries["Clip every row"] = hidden, clipped | every_row
        if hidden or clipped:
            entries["Show all, unclipped"] = frozenset(), frozenset()
        self._menu.clear()
        for words, choice in entries.items():
            self._menu.addAction(words.replace("&", "&&"), slot(partial(self.restrict, *choice)))
        return self._menu

    def contextMenuEvent(self, event: QContextMenuEvent | None) -> None:
        if event is not None and (page := self.page) is not None:
            self.channel_menu(page.rows[page.row_at(event.y())].name).popup(event.globalPos())

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self._grip = self._grip_at(event) if event and event.button() == Qt.MouseButton.LeftButton else None
        if self._grip is None:
            super().mousePressEvent(event)
        else:
            self.moved.emit(self.start_s)  # A live page must hold still under the hand.

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        super().mouseMoveEvent(event)
        if event is None:
            return
        if (grip := self._grip) and grip.part == "calipers":
            self.measured, self.hover_text = (grip.row, grip.span_at(self._time_at(event))), ""
        elif grip:
            self._dragged = grip.span_at(self._time_at(event))
        if not self.has_calipers:
            can_drag = grip or self._grip_at(event)
            self.setCursor(Qt.CursorShape.SizeHorCursor if can_drag else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        super().mouseReleaseEvent(event)
        grip, span = self._grip, self._dragged
        self._grip = self._dragged = None
        if grip and span:
            self.update()
            self.placed.emit(grip.event.key if grip.event else "", *span)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if (page := self.page) is None or self.is_loading:
            return
        with QPainter(self) as painter:
            painter.setClipRect(page.area)
            if self._dragged:
                self._paint_span(painter, self._dragged, page.area, theme().tones["high"])
            names = [row.name for row in page.rows]
            if self.measured and self.measured[0] in names:
                top = page.baselines[names.index(self.measured[0])] - page.row_px
                box = self._paint_span(painter, self.measured[1], QRectF(0, top, 0, 2 * page.row_px), theme().accent)
                if box.intersects(page.area):
                    text = self.measurement
                    left = max(min(box.left(), page.area.right() - tag_width(text, 13)), page.area.left())
                    corner = QPointF(left, box.top() - 23 if box.top() > 45 else box.bottom() + 2)
                    draw_tag(painter, corner, text, theme().accent, theme().panel, 13)

    def _paint_span(self, painter: QPainter, span: Span, band: QRectF, shade: str) -> QRectF:
        assert self.page is not None
        left, right = (self.page.x_of(time_s, self.start_s) for time_s in span)
        box = QRectF(left, band.top(), max(right - left, 1), band.height())
        painter.fillRect(box, colour(shade, 0.15))
        for x in (left, right):
            painter.fillRect(QRectF(x - 0.75, band.top(), 1.5, band.height()), QColor(shade))
        return box

    def _time_at(self, event: QMouseEvent) -> float:
        page = self.page
        return self.start_s + ((event.localPos().x() - page.area.left()) / page.px_per_s if page else 0.0)

    def _grip_at(self, event: QMouseEvent) -> _Grip | None:
        if (page := self.page) is None or self.is_loading or not page.area.contains(event.localPos()):
            return None
        time_s = self._time_at(event)
        if self.has_calipers:
            return _Grip(None, "calipers", time_s, page.rows[page.row_at(event.y())].name)
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            return _Grip(None, "end", time_s)
        for span in (span for span in self.spans if span.key):
            if event.modifiers() & Qt.KeyboardModifier.ControlModifier and span.start_s <= time_s <= span.stop_s:
                return _Grip(span, "whole", time_s)
            to_onset_s, to_end_s = abs(time_s - span.start_s), abs(time_s - span.stop_s)
            if min(to_onset_s, to_end_s) * page.px_per_s <= _REACH_PX:
                return _Grip(span, "onset" if to_onset_s < to_end_s else "end", time_s)
        return None
