"""A list of events, each with its shape, its time and a line of detail."""

from collections.abc import Sequence
from dataclasses import dataclass

from PyQt5.QtCore import QModelIndex, QRectF, QSize, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from .controls import tooltip
from .drawing import CENTRE, RIGHT, draw_box, draw_text, text_width
from .symbols import paint_symbol
from .theme import Tone, blend, font, theme

ROW_PX = 42
_ROW = Qt.ItemDataRole.UserRole


@dataclass(frozen=True)
class EventRow:
    key: str
    time: str
    title: str
    detail: str = ""
    tone: Tone = "high"
    mark: str = ""
    """A word that makes the row stand out, such as UNSEEN."""


class _RowPainter(QStyledItemDelegate):
    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        return QSize(120, ROW_PX)

    def paint(self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        assert painter is not None
        row: EventRow = index.data(_ROW)
        shades, box = theme(), QRectF(option.rect).adjusted(0, 1, 0, -1)
        tone = shades.tones[row.tone]
        selected = option.state & QStyle.StateFlag.State_Selected
        if row.mark or selected:
            fill = blend(shades.panel, tone if row.mark else shades.accent, 0.14)
            draw_box(painter, box, fill, shades.accent if selected else None, 6)
        symbol = QRectF(box.left() + 6, box.center().y() - 10, 20, 20)
        paint_symbol(painter, row.tone, symbol, QColor(tone), QColor(shades.panel))
        upper, lower = box.adjusted(34, 3, -6, -19), box.adjusted(34, 20, -6, -3)
        for line, text, face, ink, aside, aside_face, aside_ink in (
            (upper, row.title, font(13, bold=True), shades.text, row.time, font(12), shades.muted),
            (lower, row.detail, font(12), shades.muted, row.mark, font(11, bold=True), tone),
        ):
            draw_text(painter, line, aside, aside_face, aside_ink, RIGHT)
            draw_text(painter, line.adjusted(0, 0, -text_width(aside, aside_face) - 6, 0), text, face, ink)


class EventList(QListWidget):
    chosen = pyqtSignal(str)
    """The key of the row that was clicked."""

    def __init__(self, empty_text: str = "No events") -> None:
        super().__init__()
        self.rows: Sequence[EventRow] = ()
        self.empty_text = empty_text
        self.setItemDelegate(_RowPainter(self))
        self.setUniformItemSizes(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(self._clicked)

    def set_rows(self, rows: Sequence[EventRow]) -> None:
        """The selection stays with its key."""
        selected = self.selected_key()
        while self.count() > len(rows):
            self.takeItem(self.count() - 1)
        for position, row in enumerate(rows):
            if position >= len(self.rows) or self.rows[position] != row:
                item = self.item(position) or QListWidgetItem(self)
                item.setData(_ROW, row)
                item.setText(f"{row.time} {row.title} {row.detail} {row.mark}")
                item.setToolTip(tooltip(f"{row.title}\n{row.detail}"))
        self.rows = list(rows)
        if self.selected_key() != selected:
            self.select(selected)

    def selected_key(self) -> str | None:
        return self.rows[self.currentRow()].key if 0 <= self.currentRow() < len(self.rows) else None

    def select(self, key: str | None) -> None:
        """Without emitting `chosen`."""
        self.setCurrentRow(next((position for position, row in enumerate(self.rows) if row.key == key), -1))

    def choose_next(self, step: int) -> None:
        if self.rows:
            self.setCurrentRow(min(max(self.currentRow() + step, 0), len(self.rows) - 1))
            self.chosen.emit(self.rows[self.currentRow()].key)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if not self.rows and (viewport := self.viewport()) is not None:
            with QPainter(viewport) as painter:
                draw_text(painter, QRectF(viewport.rect()), self.empty_text, font(13), theme().muted, CENTRE)

    def _clicked(self, item: QListWidgetItem) -> None:
        self.chosen.emit(item.data(_ROW).key)
