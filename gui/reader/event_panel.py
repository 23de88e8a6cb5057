"""The list of a study's events, with the buttons by which a reader judges, corrects and adds them."""

from collections.abc import Callable, Mapping, Sequence

from PyQt5.QtWidgets import QFrame, QGridLayout, QPushButton, QSizePolicy

from ...review.study.events import StudyEvent
from ...streamer.protocol.messages import EventVerdict
from ...streamer.protocol.seizures import LoggedSeizure
from ..widgets.controls import Chooser, button, label
from ..widgets.event_list import EventList, EventRow

VERDICTS: dict[EventVerdict, str] = {"seizure": "Seizure", "false": "False alarm", "unsure": "Unsure"}
_FILTERS: dict[str, tuple[str, ...]] = {
    "All": (),
    "Seizures": ("seizure", "prolonged", "burden"),
    "Patterns": ("pattern", "background"),
    "Drugs and notes": ("drug", "note", "marker", "report"),
}
_BUTTONS_A_ROW = 3


class EventPanel(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.list = EventList("No events")
        self.list.setMinimumHeight(84)
        self.kinds = Chooser({name: name for name in _FILTERS}, "Which events to list")
        self.kinds.chosen.connect(self._filter)
        self.remark = label(wrap=True)
        self.remark.hide()
        self.buttons: dict[str, QPushButton] = {}
        self.events: dict[str, StudyEvent] = {}
        self.is_newest_first = False
        self._flags: Mapping[str, str] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(8, 6, 8, 8)
        self._grid.setSpacing(4)
        self._grid.addWidget(label("EVENTS", "heading"), 0, 0)
        self._grid.addWidget(self.kinds, 0, 1, 1, _BUTTONS_A_ROW - 1)
        self._grid.addWidget(self.list, 1, 0, 1, _BUTTONS_A_ROW)
        self._grid.addWidget(self.remark, 2, 0, 1, _BUTTONS_A_ROW)
        self.setMinimumWidth(290)
        self._filter("All")

    @property
    def selected(self) -> StudyEvent | None:
        return self.events.get(self.list.selected_key() or "")

    def add_button(self, name: str, text: str, action: Callable[[], object], tip: str) -> None:
        row, column = divmod(len(self.buttons), _BUTTONS_A_ROW)
        self.buttons[name] = control = button(text, action, tip)
        control.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        control.setStyleSheet("padding: 5px 2px;")
        self._grid.addWidget(control, 3 + row, column)

    def show_events(self, events: Sequence[StudyEvent], flags: Mapping[str, str]) -> None:
        """`events` are in order of onset. `flags` has a word, such as UNSEEN, for those that are to stand out."""
        self.events = {event.key: event for event in events}
        self._flags = flags
        self._fill()

    def choose(self, key: str) -> None:
        """Selects an event, even if its kind was not being listed."""
        if all(row.key != key for row in self.list.rows):
            self._filter("All")
        self.list.select(key)

    def neighbour(self, step: int, time_s: float) -> str | None:
        """The next listed event, later or earlier: from the selected one, or else from `time_s`."""
        keys = [row.key for row in self.list.rows][:: -1 if self.is_newest_first else 1][::step]
        if (selected := self.list.selected_key()) is not None:
            return keys[min(keys.index(selected) + 1, len(keys) - 1)]
        return next((key for key in keys if step * (self.events[key].onset_s - time_s) >= 0), None)

    def show_choices(self, seizure: LoggedSeizure | None, name: str) -> None:
        for verdict, words in VERDICTS.items():
            self.buttons[verdict].setEnabled(seizure is not None)
            self.buttons[verdict].setText("✓ " * bool(seizure and seizure.verdict == verdict) + words)
        self.buttons["correct"].setEnabled(seizure is not None)
        short = f"{name[:9]}{'…' * (len(name) > 9)}".replace("&", "&&")
        self.buttons["name"].setText(f"As {short}" if name else "Your name…")

    def show_remark(self, text: str) -> None:
        self.remark.setText(text)
        self.remark.setVisible(bool(text))
        if text and (item := self.list.currentItem()):
            self._grid.activate()
            self.list.scrollToItem(item)

    def _filter(self, name: str) -> None:
        self._kinds = _FILTERS[name]
        self.kinds.show_value(name)
        self._fill()

    def _fill(self) -> None:
        rows = [
            EventRow(event.key, event.time, event.title, event.detail, event.tone, self._flags.get(event.key, ""))
            for event in self.events.values()
            if not self._kinds or event.kind in self._kinds
        ]
        self.list.set_rows(rows[::-1] if self.is_newest_first else rows)
