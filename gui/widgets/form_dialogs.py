"""Questions whose answer is typed."""

from collections.abc import Callable, Mapping
from typing import Any, get_args

from PyQt5 import sip
from PyQt5.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from ...detectors.settings import Age
from ...errors import IctalwatchError
from .controls import label
from .dialogs import Answers, Question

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


def line_edit(text: str, longest: int, hint: str = "") -> QLineEdit:
    entry = QLineEdit(text)
    entry.setMaxLength(longest)
    entry.setPlaceholderText(hint)
    return entry


class FormQuestion(Question):
    """It stays open, with all that was typed, until an answer closes it. Enter gives the first answer."""

    def __init__(self, parent: QWidget, title: str, text: str, answers: Answers, rows: Mapping[str, QWidget]) -> None:
        super().__init__(parent, title, text, answers, next(iter(answers)))
        self._parent = parent
        self.fields = rows
        self.problem = label("", "warning", wrap=True)
        self.problem.hide()
        self.column.insertWidget(2, self.problem)
        _add_form(self, rows)

    def wait(self) -> None:
        self._allow_answers(False)

    def finish(self) -> None:
        """It may have been cancelled, and deleted, while its answer was on the way."""
        if not sip.isdeleted(self):
            self.accept()

    def refuse(self, reason: str) -> None:
        if sip.isdeleted(self) or not self.isVisible():
            Question(self._parent, "It is not saved", reason, {}).open()
            return
        self.problem.setText(reason)
        self.problem.show()
        self._allow_answers(True)
        self.adjustSize()

    def _allow_answers(self, allowed: bool) -> None:
        for words, choice in self.buttons.items():
            choice.setEnabled(allowed or words == "Cancel")

    def _answer(self, action: Callable[[], object], _checked: bool = False) -> None:
        try:
            action()
        except IctalwatchError as error:
            self.refuse(str(error))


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


class NewPatientQuestion(Question):
    """`admit` takes the age, or None for the one that the bed is set up for."""

    def __init__(self, parent: QWidget, title: str, text: str, admit: Callable[[str | None], object]) -> None:
        self.age = QComboBox()
        self.age.addItem("As usual for this bed", None)
        for age in get_args(Age):
            self.age.addItem(age.capitalize(), age)
        super().__init__(parent, title, text, {"New patient": lambda: admit(self.age.currentData())})
        _add_form(self, {"Age": self.age})
