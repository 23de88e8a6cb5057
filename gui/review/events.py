"""The list of a recording's events, with the controls that confirm, reject, move and add them."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QDoubleSpinBox, QGridLayout, QWidget

from ...review.marks import Decision, Mark, Marks
from ...streamer.protocol.wording import timer_text
from ..widgets.controls import button, label
from ..widgets.event_list import EventList, EventRow
from ..widgets.shortcuts import Shortcut
from .method import number_box
from .traces import TONES, MarkedTraces


class EventsPanel(QWidget):
    edited = pyqtSignal()

    def __init__(self, traces: MarkedTraces) -> None:
        super().__init__()
        self._traces = traces
        self._marks: Marks | None = None
        self.list = EventList("No events")
        self.onset_s, self.end_s = (number_box(name, 0, 1e7, 0.5, " s", 2) for name in ("Start", "End"))
        self.buttons = {
            "previous": button("◀ Previous", lambda: self.list.choose_next(-1), "The event before (P)"),
            "next": button("Next ▶", lambda: self.list.choose_next(1), "The next event (N)"),
            "undo": button("Undo", self.undo, "Take back the last change (Ctrl+Z)"),
            "confirm": button("Confirm", lambda: self.decide("confirmed"), "It is a seizure (C)"),
            "reject": button("Reject", lambda: self.decide("rejected"), "It is not a seizure (X)"),
            "add": button("Add", self.add, "Add an event on this page (A), or drag on the traces with Shift"),
        }
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.addWidget(self.list, 0, 0, 1, 6)
        for place, control in enumerate(self.buttons.values()):
            grid.addWidget(control, 1 + place // 3, 2 * (place % 3), 1, 2)
        for column, box in ((0, self.onset_s), (3, self.end_s)):
            grid.addWidget(label(box.accessibleName(), "muted"), 3, column)
            grid.addWidget(box, 3, column + 1, 1, 2)
            box.setToolTip("Seconds from the start of the recording. You can also drag the event's edge on the traces.")
            box.valueChanged.connect(lambda _, box=box: self._typed(box))
        self.list.chosen.connect(self._chosen)
        traces.placed.connect(self._place)
        self.show_marks(None)

    @property
    def selected(self) -> Mark | None:
        return self._marks.get(self.list.selected_key()) if self._marks else None

    def shortcuts(self) -> list[Shortcut]:
        return [
            Shortcut("Events", ("N",), "The next event", lambda: self.list.choose_next(1)),
            Shortcut("Events", ("P",), "The event before", lambda: self.list.choose_next(-1)),
            Shortcut("Events", ("C",), "Confirm", lambda: self.decide("confirmed")),
            Shortcut("Events", ("X",), "Reject", lambda: self.decide("rejected")),
            Shortcut("Events", ("A",), "Add one here (or Shift + drag)", self.add),
            Shortcut("Events", ("E",), "Go to its end", self._show_end),
            Shortcut("Events", ("Ctrl+Z",), "Undo", self.undo),
        ]

    def show_marks(self, marks: Marks | None) -> None:
        if marks is not self._marks:
            self.list.select(None)
        self._marks = marks
        shown = marks.all() if marks else []
        self.list.set_rows([self._row(mark) for mark in shown])
        self._traces.set_marks(shown)
        self._show_selected()

    def decide(self, status: Decision) -> None:
        if self._marks and (mark := self.selected):
            self._marks.decide(mark, status)
            self._changed(mark.key)

    def add(self) -> None:
        start_s, page_s = self._traces.start_s, self._traces.display.page_s
        self._place(None, start_s + page_s / 4, start_s + 3 * page_s / 4)

    def undo(self) -> None:
        if self._marks:
            self._marks.undo()
            self._changed(self.list.selected_key())

    def _place(self, mark: Mark | None, onset_s: float, end_s: float) -> None:
        if self._marks and mark:
            self._marks.move(mark, onset_s, end_s)
            self._changed(mark.key)
        elif self._marks:
            self._changed(self._marks.add(onset_s, end_s))

    def _typed(self, box: QDoubleSpinBox) -> None:
        if mark := self.selected:
            onset_s, end_s = self.onset_s.value(), self.end_s.value()
            # A start typed beyond the end takes the whole event there.
            if box is self.onset_s and onset_s >= end_s:
                end_s = onset_s + mark.end_s - mark.onset_s
            self._place(mark, onset_s, end_s)
            if not 0 <= box.value() - self._traces.start_s <= self._traces.display.page_s:
                self._traces.scroll_to(box.value() - self._traces.display.page_s / 2)

    def _changed(self, key: str | None) -> None:
        self.show_marks(self._marks)
        self.list.select(key)
        self._show_selected()
        self.edited.emit()

    def _chosen(self) -> None:
        self._show_selected()
        if mark := self.selected:
            self._traces.scroll_to(mark.onset_s - self._traces.display.page_s / 4)

    def _show_end(self) -> None:
        if mark := self.selected:
            self._traces.scroll_to(mark.end_s - 3 * self._traces.display.page_s / 4)

    def _show_selected(self) -> None:
        mark = self.selected
        self.setEnabled(self._marks is not None)
        for control in (self.buttons["confirm"], self.buttons["reject"], self.onset_s, self.end_s):
            control.setEnabled(mark is not None)
        for box, time_s in ((self.onset_s, mark.onset_s if mark else 0), (self.end_s, mark.end_s if mark else 0)):
            box.blockSignals(True)
            box.setValue(time_s)
            box.blockSignals(False)

    def _row(self, mark: Mark) -> EventRow:
        score = "" if mark.score is None else f"score {mark.score:.2f}"
        detail = " · ".join(filter(None, [timer_text(mark.end_s - mark.onset_s), score, ", ".join(mark.channels)]))
        time = self._traces.timebase.text(mark.onset_s)
        return EventRow(mark.key, time, mark.status.capitalize(), detail, TONES[mark.status])
