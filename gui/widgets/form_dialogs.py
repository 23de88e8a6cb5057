"""Questions whose answer is typed."""

from collections.abc import Callable, Mapping
from typing import Any

from PyQt5.QtCore import QTime
from PyQt5.QtWidgets import QComboBox, QFormLayout, QLineEdit, QSpinBox, QTimeEdit, QWidget

from ...review.study.timebase import TimeBase
from ...streamer.protocol.messages import LONGEST_MISSED_S
from .controls import label
from .dialogs import Question

_DAY_S = 86_400
_AS_ANNOUNCED = "As the stream says"
_CHANNEL_FIELDS = {
    "channels": ("Use only", "Fp1,Fp2 or 1-8"),
    "exclude": ("Leave out", "Right AUX"),
    "rename": ("Rename", "A1=Fp1,A2=Fp2"),
}


def _add_form(question: Question, rows: Mapping[str, QWidget]) -> None:
    form = QFormLayout()
    for title, field in rows.items():
        field.setAccessibleName(title)
        form.addRow(label(title), field)
    question.column.insertLayout(2, form)
    next(iter(rows.values())).setFocus()


class LineQuestion(Question):
    def __init__(
        self, parent: QWidget, title: str, text: str, present: str, longest: int, save: Callable[[str], object]
    ) -> None:
        super().__init__(parent, title, text, {"Save": lambda: save(self.entry.text().strip())}, "Save")
        self.entry = QLineEdit(present)
        self.entry.setMaxLength(longest)
        self.entry.selectAll()
        self.column.insertWidget(2, self.entry)
        self.entry.setFocus()


class MissedQuestion(Question):
    """`save` takes the onset in signal time, and the length."""

    def __init__(
        self, parent: QWidget, bed: str, timebase: TimeBase, onset_s: float, save: Callable[[float, float], object]
    ) -> None:
        text = "It counts in the burden and the handover. To take the time from the EEG, scroll back to it first."
        length = QSpinBox()
        answers = {"Mark it": lambda: save(self.onset_s, length.value())}
        super().__init__(parent, f"A seizure without an alarm in {bed}", text, answers, "Mark it")
        clock = timebase.clock(onset_s)
        self._offered = QTime(clock.hour, clock.minute, clock.second) if clock else QTime(0, 0).addSecs(int(onset_s))
        self._offered_s = onset_s - (clock.microsecond / 1e6 if clock else onset_s % 1)
        self.began, self.length = QTimeEdit(self._offered), length
        self.began.setDisplayFormat("HH:mm:ss")
        self.length.setRange(1, round(LONGEST_MISSED_S))
        self.length.setValue(30)
        self.length.setSuffix(" s")
        _add_form(self, {"It began at": self.began, "It lasted": self.length})

    @property
    def onset_s(self) -> float:
        """A time of day is the one nearest to what was offered, so that midnight may lie between them."""
        return self._offered_s + (self._offered.secsTo(self.began.time()) + _DAY_S // 2) % _DAY_S - _DAY_S // 2


class ReadingQuestion(Question):
    """`save` takes the channels, what to leave out, the new names and the unit, each as its flag would."""

    def __init__(self, parent: QWidget, bed: str, choice: Mapping[str, Any], save: Callable[..., object]) -> None:
        def apply() -> None:
            unit = self.unit.currentText().strip().replace(_AS_ANNOUNCED, "")
            save(*(entry.text().strip() or None for entry in self.entries.values()), unit or None)

        text = "For a stream that announces them wrongly. The patient's record goes on, and baselines start again."
        super().__init__(parent, f"Unit and channels of {bed}", text, {"Apply": apply}, "Apply")
        self.unit = QComboBox()
        self.unit.setEditable(True)
        self.unit.addItems([_AS_ANNOUNCED, "uV", "mV", "V", "nV"])
        self.unit.setCurrentText(str(choice.get("unit") or _AS_ANNOUNCED))
        self.entries: dict[str, QLineEdit] = {}
        for name, (_, example) in _CHANNEL_FIELDS.items():
            present = choice.get(name) or ()
            words = map("=".join, present.items()) if isinstance(present, dict) else map(str, present)
            self.entries[name] = QLineEdit(",".join(words))
            self.entries[name].setPlaceholderText(f"such as {example}")
        _add_form(self, {"Unit": self.unit} | {_CHANNEL_FIELDS[name][0]: at for name, at in self.entries.items()})
