"""What the review window shows of an analysis: the verdict, the statistics, and the tables."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QPixmap
from PyQt5.QtWidgets import (
    QAbstractItemView,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QProgressBar,
    QScrollArea,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...review.outcome import Outcome, Statistic
from ...review.tables import Cell, Table, shown
from ..widgets.controls import button, label, tooltip
from ..widgets.drawing import LEFT, RIGHT
from ..widgets.symbols import symbol_pixmap
from ..widgets.theme import THEME, Tone, theme
from .files import OpenFile

_VERDICT_TONES: dict[str, Tone] = {"SEIZURE": "high", "NO SEIZURE": "calm", "NOT JUDGED": "medium"}
_STAGES: dict[str, tuple[str, Tone]] = {
    "new": ("Waiting…", "starting"),
    "opening": ("Opening…", "starting"),
    "waiting": ("Waiting…", "starting"),
    "analysing": ("Analysing…", "starting"),
    "needs rate": ("Needs its rate", "medium"),
    "cancelled": ("Not analysed", "standby"),
    "failed": ("Failed", "medium"),
}
_MOST_WARNINGS = 3


def standing(file: OpenFile) -> tuple[str, Tone]:
    """A file's verdict, or why it has none."""
    return (scan.verdict, _VERDICT_TONES[scan.verdict]) if (scan := file.reviewed) else _STAGES[file.stage]


def scrolled(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    if (viewport := area.viewport()) is not None:
        viewport.setAutoFillBackground(False)
    return area


class VerdictBar(QFrame):
    def __init__(self, cancel: Callable[[], object], resume: Callable[[], object]) -> None:
        super().__init__()
        self.setObjectName("card")
        self._file: OpenFile | None = None
        self._symbol = QLabel()
        self.verdict, self.remark = label("", "title"), label("", "muted", wrap=True)
        self.warnings = label("", "warning", wrap=True)
        self.progress = QProgressBar()
        self.progress.setFixedWidth(160)
        self.cancel, self.resume = button("Cancel", cancel, "Stop analysing (Esc)"), button("Analyse", resume)
        row = QHBoxLayout()
        for part in (self._symbol, self.verdict, self.remark, self.progress, self.cancel, self.resume):
            row.addWidget(part, int(part is self.remark))
        column = QVBoxLayout(self)
        column.addLayout(row)
        column.addWidget(self.warnings)
        for text in (self.remark, self.warnings):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        THEME.changed.connect(self._recolour)

    def show_file(self, file: OpenFile | None, files: Sequence[OpenFile]) -> None:
        self._file = file
        scan, busy = file and file.reviewed, [other for other in files if other.busy]
        self.verdict.setText(standing(file)[0] if file else "No recording")
        figures = {item.key: item.text for item in scan.statistics} if scan else {}
        remark = "" if file else "Drop recordings on this window, or choose Open."
        if scan and "confidence_grade" in figures:
            remark = f"{scan.remark} · confidence {figures['confidence_percent']} ({figures['confidence_grade']})"
        elif scan and "highest_score" in figures:
            remark = f"{scan.remark} · highest score {figures['highest_score']}, threshold {figures['threshold']}"
        elif scan:
            remark = scan.remark
        self.remark.setText(remark)

        warnings = [file.problem, file.label_problem] if file else []
        warnings += scan.warnings if scan else file.recording.warnings if file and file.recording else []
        warnings = [text for text in (*warnings, *(file.spectrum.warnings if file and file.spectrum else ())) if text]
        more = [f"Point here for {len(warnings) - _MOST_WARNINGS} more."] * (len(warnings) > _MOST_WARNINGS)
        self.warnings.setText("\n".join(warnings[:_MOST_WARNINGS] + more))
        self.warnings.setToolTip(tooltip("\n".join(warnings)))
        self.warnings.setVisible(bool(warnings))

        working = file if file in busy else max(busy, key=lambda other: other.share, default=None)
        self.progress.setValue(round(100 * working.share) if working else 0)
        self.progress.setFormat("%p%" if busy == [file] else f"%p%, {len(busy)} to go")
        self.progress.setVisible(bool(busy))
        self.cancel.setVisible(bool(busy))
        self.resume.setText("Give the rate…" if file and file.stage == "needs rate" else "Analyse")
        self.resume.setVisible(file is not None and not file.busy and scan is None)
        self._recolour()

    def show_stay(self, title: str, remark: str) -> None:
        self.verdict.setText(title)
        self.remark.setText(remark)

    def _recolour(self) -> None:
        tone = standing(self._file)[1] if self._file else "note"
        self._symbol.setPixmap(symbol_pixmap(tone, 28))
        self.verdict.setStyleSheet(f"color: {theme().tones[tone]};")


class StatisticsList(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setVerticalSpacing(3)
        self._form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)

    def show_statistics(self, statistics: Sequence[Statistic]) -> None:
        while self._form.rowCount():
            self._form.removeRow(0)
        for statistic in statistics:
            value = label(statistic.text)
            value.setAlignment(Qt.AlignmentFlag.AlignRight)
            self._form.addRow(label(statistic.title, "muted"), value)


class _SortedCell(QTableWidgetItem):
    """Shows a rounded number, and sorts by the exact one."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(shown(cell))
        self.rank: Any = cell if isinstance(cell, str) or (cell is not None and math.isfinite(cell)) else -math.inf
        if not isinstance(cell, str):
            self.setTextAlignment(RIGHT)

    def __lt__(self, other: QTableWidgetItem) -> bool:
        return isinstance(other, _SortedCell) and bool(self.rank < other.rank)


class TableView(QTableWidget):
    """A click on a heading sorts by that column."""

    def __init__(self, table: Table | None = None) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        headings, numbers = self.horizontalHeader(), self.verticalHeader()
        assert headings is not None and numbers is not None
        headings.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        headings.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        numbers.setDefaultSectionSize(24)
        numbers.hide()
        self.show_table(table or Table((), ()))

    def show_table(self, table: Table) -> None:
        self.setSortingEnabled(False)
        self.setColumnCount(len(table.columns))
        self.setRowCount(len(table.rows))
        self.setHorizontalHeaderLabels(table.columns)
        for column, cell in enumerate(table.rows[0] if table.rows else ()):
            if (heading := self.horizontalHeaderItem(column)) is not None:
                heading.setTextAlignment(LEFT if isinstance(cell, str) else RIGHT)
        for row, cells in enumerate(table.rows):
            for column, cell in enumerate(cells):
                self.setItem(row, column, _SortedCell(cell))
        self.setSortingEnabled(True)


def method_page(outcome: Outcome) -> QWidget:
    """A method's own plot and tables."""
    page = QWidget()
    column = QVBoxLayout(page)
    if picture := getattr(outcome.details, "plot", None):
        pixmap, holder = QPixmap(), QLabel()
        pixmap.loadFromData(picture)
        holder.setPixmap(pixmap.scaledToWidth(740, Qt.TransformationMode.SmoothTransformation))
        column.addWidget(holder, alignment=Qt.AlignmentFlag.AlignHCenter)
    for title, table in outcome.tables.items():
        view = TableView(table)
        view.setFixedHeight(24 * len(table.rows) + 34)
        column.addWidget(label(title, "heading"))
        column.addWidget(view)
    column.addStretch()
    return page
