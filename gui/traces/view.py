"""The EEG traces: a page that scrolls, zooms and tells what is under the pointer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PyQt5.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PyQt5.QtWidgets import QScrollBar, QWidget

from ...review.study.display import Display
from ...review.study.samples import TraceSource
from ...review.study.timebase import TimeBase
from ..widgets.drawing import CENTRE, draw_tag, draw_text, tag_width
from ..widgets.theme import THEME, colour, font, theme
from .page import Shading, Sheet, TracePage
from .sources import BadChannels

GAINS_UV = (
    10.0,
    20.0,
    30.0,
    50.0,
    70.0,
    100.0,
    150.0,
    200.0,
    300.0,
    500.0,
    700.0,
    1000.0,
    2000.0,
    5000.0,
    10_000.0,
    20_000.0,
    50_000.0,
)
PAGES_S = (1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 60.0)
UV_PER_MM = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 50.0, 70.0, 100.0)
MM_PER_S = (6.0, 10.0, 15.0, 30.0, 60.0, 120.0)
_WHEEL_NOTCH = 120
_LIKELY_DPI = (40.0, 400.0)


class Adjustments(NamedTuple):
    """What a reader has set to suit one patient."""

    gain_uv: float
    uv_per_mm: float | None
    hidden: frozenset[str]
    clipped: frozenset[str]


def neighbour(ladder: Sequence[float], value: float, steps: int) -> float:
    nearest = min(range(len(ladder)), key=lambda index: abs(ladder[index] - value))
    return ladder[min(max(nearest + steps, 0), len(ladder) - 1)]


class TraceView(QWidget):
    """Dragging or the wheel pans, Ctrl with the wheel zooms in time, and Shift with the wheel changes the gain."""

    moved = pyqtSignal(float)
    """The user scrolled: the new start of the page."""
    display_changed = pyqtSignal()
    source_changed = pyqtSignal()

    def __init__(self, display: Display | None = None) -> None:
        super().__init__()
        self.display = display or Display()
        self.source: TraceSource | None = None
        self.timebase = TimeBase()
        self.start_s = 0.0
        self.limits_s: tuple[float, float] | None = None
        """How far it scrolls, if further than its source reaches."""
        self.hidden: frozenset[str] = frozenset()
        self.clipped: frozenset[str] = frozenset()
        self.is_loading = False
        """Whether the EEG from `start_s` has yet to come. The last page stays meanwhile, with its own times."""
        self._painted_start_s = 0.0
        self.spans: Sequence[Shading] = ()
        self.bad = BadChannels()
        self.notice = ""
        """Shown over the traces, to say that they are not live, or why there are none."""
        self.hover_text = ""
        self._page: TracePage | None = None
        self._pointer: QPointF | None = None
        self._dragged_from: float | None = None
        self._wheel = 0
        self._for_the_scalp: dict[str, object] = {}
        """What depth channels have displaced of the display."""
        self.is_fit_due = False
        """Whether the gain is to be fitted to the first page that has EEG."""
        self.row_bar = QScrollBar(Qt.Orientation.Vertical, self)
        self.row_bar.hide()
        self.row_bar.valueChanged.connect(self._lay_out_again)
        self.setMouseTracking(True)
        self.setMinimumSize(320, 140)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("EEG traces")
        THEME.changed.connect(self._lay_out_again)

    @property
    def page(self) -> TracePage | None:
        if self._page is None and self.source is not None and self.source.labels:
            dpi = self.physicalDpiX() if _LIKELY_DPI[0] < self.physicalDpiX() < _LIKELY_DPI[1] else 96.0
            sheet = Sheet(
                size=self.size(),
                ratio=self.devicePixelRatioF(),
                px_per_mm=dpi / 25.4,
                first_row=self.row_bar.value(),
                hidden=self.hidden,
                clipped=self.clipped,
            )
            self._page = TracePage(self.source, self.display, sheet)
        return self._page

    @property
    def page_s(self) -> float:
        return self.page.page_s if self.page else self.display.page_s

    @property
    def adjustments(self) -> Adjustments:
        return Adjustments(self.display.gain_uv, self.display.uv_per_mm, self.hidden, self.clipped)

    @property
    def usual_display(self) -> Display:
        """The display to remember, without what suits only this patient."""
        return self.display.model_copy(update=self._for_the_scalp).with_usual_gain()

    def set_source(self, source: TraceSource | None) -> None:
        is_alike = source and self.source and source.labels == self.source.labels
        self.source = source
        self.bad = BadChannels()
        if not is_alike:
            self._page = None
            self.row_bar.setValue(0)
            self.source_changed.emit()
        self._lay_out_again()

    def start_afresh(self, adjustments: Adjustments | None = None, *, is_depth: bool = False) -> None:
        """For another patient. Depth channels are drawn as recorded, and come in any size, so the gain is fitted."""
        usual = self.usual_display
        self._for_the_scalp = {"montage": usual.montage} if is_depth else {}
        self.is_fit_due = is_depth and adjustments is None
        self.is_loading = False
        self.set_source(None)
        own = adjustments or Adjustments(usual.gain_uv, usual.uv_per_mm, frozenset(), frozenset())
        self.restrict(own.hidden, own.clipped)
        montage = "recorded" if is_depth else usual.montage
        self.change_display(montage=montage, gain_uv=own.gain_uv, uv_per_mm=own.uv_per_mm)

    def restrict(self, hidden: frozenset[str], clipped: frozenset[str]) -> None:
        self.hidden = hidden
        self.clipped = clipped
        self.row_bar.setValue(0)
        self._lay_out_again()

    def set_loading(self, is_loading: bool) -> None:
        if is_loading != self.is_loading:
            self.is_loading = is_loading
            self.update()

    def change_display(self, **changes: object) -> None:
        """Takes fields of `Display`."""
        self.display = self.display.model_copy(update=changes)
        self.row_bar.setValue(0 if "montage" in changes else self.row_bar.value())
        self._lay_out_again()
        self.display_changed.emit()

    def set_spans(self, spans: Sequence[Shading]) -> None:
        self.spans = spans
        self.update()

    def set_notice(self, notice: str) -> None:
        if notice != self.notice:
            self.notice = notice
            self.update()

    def show_from(self, start_s: float) -> None:
        if start_s != self.start_s:
            self.start_s, self.hover_text = start_s, ""
            self.update()

    def scroll_to(self, start_s: float) -> None:
        """Moves as the user would: within the signal, and with `moved`."""
        source = self.source
        if limits_s := self.limits_s or (source and [sample / source.rate_hz for sample in source.extent]):
            self.show_from(max(min(start_s, limits_s[1] - self.page_s), limits_s[0]))
            self.moved.emit(self.start_s)

    def scroll_pages(self, pages: float) -> None:
        self.scroll_to(self.start_s + pages * self.page_s)

    def step_gain(self, steps: int) -> None:
        """Positive steps make the traces taller."""
        if self.display.uv_per_mm:
            self.change_display(uv_per_mm=neighbour(UV_PER_MM, self.display.uv_per_mm, -steps))
        else:
            self.change_display(gain_uv=neighbour(GAINS_UV, self.display.gain_uv, -steps))

    def step_page(self, steps: int) -> None:
        if self.display.mm_per_s:
            self.change_display(mm_per_s=neighbour(MM_PER_S, self.display.mm_per_s, -steps))
        else:
            self.change_display(page_s=neighbour(PAGES_S, self.display.page_s, steps))

    def fit_gain(self) -> None:
        """Picks the gain at which a typical row of this page about fills its lane."""
        if (page := self.page) is None:
            return
        values_uv = page.values_uv(self.start_s, self.start_s + self.page_s, self.bad.at(self.start_s))
        rows = (column[np.isfinite(column)] for column in values_uv.T)
        if sizes_uv := [np.percentile(np.abs(row), 98) for row in rows if row.any()]:
            self.is_fit_due = False
            row_uv = 2 * float(np.median(sizes_uv))
            uv_per_mm = row_uv / page.row_px * page.px_per_mm
            if self.display.uv_per_mm and uv_per_mm <= UV_PER_MM[-1]:
                self.change_display(uv_per_mm=neighbour(UV_PER_MM, uv_per_mm, 0))
            else:
                self.change_display(gain_uv=neighbour(GAINS_UV, row_uv, 0), uv_per_mm=None)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if self.is_fit_due and self.source and self.source.extent[1] - self.source.extent[0] >= self.source.rate_hz:
            self.fit_gain()
        if not self.is_loading:
            self._painted_start_s = self.start_s
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme().panel))
            if (page := self.page) is None:
                draw_text(painter, QRectF(self.rect()), self.notice or "No EEG", font(16), theme().muted, CENTRE)
                return
            page.paint(painter, self._painted_start_s, self.timebase, self.spans, self.bad)
            if self.notice:
                corner = QPointF(page.area.center().x() - tag_width(self.notice, 13) / 2, page.area.bottom() - 24)
                draw_tag(painter, corner, self.notice, theme().accent, theme().panel, 13)
            if self._pointer is not None and self.hover_text:
                x, y = self._pointer.x(), self._pointer.y()
                painter.fillRect(QRectF(x, 0, 1, page.area.height()), colour(theme().text, 0.4))
                corner = QPointF(min(x + 10, page.area.right() - tag_width(self.hover_text)), max(2, y - 26))
                draw_tag(painter, corner, self.hover_text, theme().text, theme().panel)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.row_bar.setGeometry(self.width() - 10, 0, 10, self.height() // 2)
        self._lay_out_again()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and event.button() == Qt.MouseButton.LeftButton:
            self._dragged_from = event.localPos().x()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self._dragged_from = None

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is None or (page := self.page) is None:
            return
        point = event.localPos()
        if self._dragged_from is not None:
            self.scroll_to(self.start_s + (self._dragged_from - point.x()) / page.px_per_s)
            self._dragged_from = point.x()
        self._pointer = point
        self.hover_text = self._describe(page, point) if page.area.contains(point) and not self.is_loading else ""
        self.update()

    def leaveEvent(self, event: QEvent | None) -> None:
        self.hover_text = ""
        self.update()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is None:
            return
        turn = event.angleDelta().y() or event.angleDelta().x()
        if not event.modifiers():
            self.scroll_pages(-0.1 * turn / _WHEEL_NOTCH)
            return
        # A touchpad sends a notch in many small parts.
        self._wheel += turn
        if not (steps := int(self._wheel / _WHEEL_NOTCH)) or (page := self.page) is None:
            return
        self._wheel = 0
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            share = (event.position().x() - page.area.left()) / page.area.width()
            anchor_s = self.start_s + share * self.page_s
            self.step_page(-steps)
            self.scroll_to(anchor_s - share * self.page_s)
        else:
            self.step_gain(steps)

    def _describe(self, page: TracePage, point: QPointF) -> str:
        time_s = self.start_s + (point.x() - page.area.left()) / page.px_per_s
        index = page.row_at(point.y())
        values_uv = page.values_uv(time_s, time_s, self.bad.at(time_s))[:, self.row_bar.value() + index]
        value = f"{values_uv[0]:+.0f} µV" if len(values_uv) and np.isfinite(values_uv[0]) else "no signal"
        return f"{page.rows[index].name}   {self.timebase.text(time_s, hundredths=True)}   {value}"

    def _lay_out_again(self) -> None:
        self._page, self.hover_text = None, ""
        page = self.page
        hidden = len(page.montage.rows) - page.most_rows if page else 0
        self.row_bar.setVisible(hidden > 0)
        self.row_bar.setPageStep(page.most_rows if page else 1)
        self.row_bar.setMaximum(max(0, hidden))
        self.update()
