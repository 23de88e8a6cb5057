"""The questions by which a reader marks a study. Each offers the time on the page, which can be typed over."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtWidgets import QComboBox, QLineEdit, QPlainTextEdit, QWidget

from ...errors import IctalwatchError
from ...review.spans import Span
from ...review.study.record import StudyRecord
from ...review.study.signing import ReadersPart
from ...streamer.protocol.marks import (
    EVENT_SIDES,
    EVENT_TERMS,
    AnyMark,
    MissedMark,
    NoteMark,
    ReportMark,
    SplitMark,
    read_mark,
)
from ...streamer.protocol.messages import LONGEST_NAME, LONGEST_NOTE
from ...streamer.protocol.seizures import SEIZURE_TERM, LoggedSeizure
from ..widgets.form_dialogs import FormQuestion, line_edit

QUICK_NOTES = ("Patient care", "Patient moving", "Doctor called")
_USUAL_DRUGS = (
    "Brivaracetam", "Diazepam", "Fosphenytoin", "Ketamine", "Lacosamide", "Levetiracetam", "Lorazepam", "Midazolam",
    "Pentobarbital", "Phenobarbital", "Phenytoin", "Propofol", "Thiopental", "Valproate",
)  # fmt: skip
_NOT_KNOWN = "not known"
Save = Callable[[AnyMark, FormQuestion], object]
"""It closes the question once the mark is recorded, or tells it why not."""


class TimeField(QLineEdit):
    def __init__(self, record: StudyRecord, offered_s: float) -> None:
        super().__init__(record.timebase.editable_text(offered_s))
        self._record = record
        self._timebase = record.timebase
        self._offered = self.text(), offered_s

    @property
    def is_changed(self) -> bool:
        return self.text() != self._offered[0]

    @property
    def time_s(self) -> float:
        if not self.is_changed:
            return self._offered[1]
        return self._timebase.read(self.text(), self._offered[1], (self._record.first_s, self._record.end_s))


class GoToQuestion(FormQuestion):
    def __init__(self, parent: QWidget, record: StudyRecord, page_s: float, go: Callable[[float], object]) -> None:
        def submit() -> None:
            if not record.began_s - 60 <= (time_s := self.time.time_s) <= record.end_s + 60:
                raise IctalwatchError("That time lies outside the EEG.")
            self.accept()
            go(time_s)

        self.time = TimeField(record, page_s)
        self.time.selectAll()
        text = f"The EEG runs from {record.text(record.first_s)} to {record.text(record.end_s)}."
        super().__init__(parent, "Go to a time", text, {"Go": submit}, {"Time": self.time})


class _MomentQuestion(FormQuestion):
    time: TimeField
    is_of_the_present: bool

    @property
    def at_s(self) -> float | None:
        """The daemon knows the present better than a window does."""
        return None if self.is_of_the_present and not self.time.is_changed else self.time.time_s


class NoteQuestion(_MomentQuestion):
    def __init__(self, parent: QWidget, title: str, time: TimeField, is_live: bool, save: Save) -> None:
        def submit(text: str = "") -> None:
            save(NoteMark(at_s=self.at_s, text=text or self.entry.text()), self)

        self.time = time
        self.is_of_the_present = is_live
        self.entry = line_edit("", LONGEST_NOTE, "Or write your own")
        text = "It stands on the EEG at that time, and in the report."
        super().__init__(parent, f"Note for {title}", text, {"Save": submit}, {"Note": self.entry, "At": time})
        self.column.insertLayout(2, self._buttons({words: partial(submit, words) for words in QUICK_NOTES}))


class DrugQuestion(_MomentQuestion):
    def __init__(self, parent: QWidget, title: str, time: TimeField, is_live: bool, save: Save) -> None:
        def submit() -> None:
            if not (drug := self.drug.currentText().strip()[:LONGEST_NAME]):
                raise IctalwatchError("Give the drug's name.")
            save(NoteMark(at_s=self.at_s, drug=drug, dose=self.dose.text(), text=self.entry.text()), self)

        self.time = time
        self.is_of_the_present = is_live
        self.drug = _choice(_USUAL_DRUGS, "", is_editable=True)
        self.dose = line_edit("", LONGEST_NAME, "with its unit")
        self.entry = line_edit("", LONGEST_NOTE)
        rows = {"Drug": self.drug, "Dose": self.dose, "Given at": time, "Remark": self.entry}
        text = "It stands on every trend. Select it in the list to compare the hour before with the hour after."
        super().__init__(parent, f"A drug given in {title}", text, {"Save": submit}, rows)


class MissedQuestion(FormQuestion):
    def __init__(self, parent: QWidget, title: str, record: StudyRecord, span: Span, save: Save) -> None:
        def submit() -> None:
            if self.end.time_s <= self.onset.time_s:
                raise IctalwatchError("The end must come after the onset.")
            save(MissedMark(onset_s=self.onset.time_s, end_s=self.end.time_s), self)

        self.onset = TimeField(record, span[0])
        self.end = TimeField(record, span[1])
        text = "It counts in the burden and the report. You can also draw it on the traces, with Shift."
        rows = {"Onset": self.onset, "End": self.end}
        super().__init__(parent, f"A seizure without an alarm in {title}", text, {"Mark it": submit}, rows)


class CorrectionQuestion(FormQuestion):
    """`span` is what a reader has dragged the event to, if they have."""

    def __init__(
        self, parent: QWidget, record: StudyRecord, seizure: LoggedSeizure, span: Span | None, page_s: float, save: Save
    ) -> None:
        side = seizure.side or _NOT_KNOWN
        term = seizure.term or SEIZURE_TERM

        def correct() -> None:
            changes: dict[str, object] = {"mark": "correction", "event": seizure.start.id}
            if span or self.onset.is_changed or self.end.is_changed:
                changes |= {"onset_s": self.onset.time_s, "end_s": self.end.time_s}
            if self.side.currentText() not in (side, _NOT_KNOWN):
                changes["side"] = self.side.currentText()
            if self.term.currentText() != term:
                changes["term"] = self.term.currentText()
            save(read_mark(changes), self)

        def split() -> None:
            save(SplitMark(event=seizure.start.id, at_s=self.split.time_s), self)

        onset_s, end_s = span or (seizure.onset_s, seizure.end_s(record.end_s))
        self.onset = TimeField(record, onset_s)
        self.end = TimeField(record, end_s)
        self.side = _choice((*EVENT_SIDES, *[_NOT_KNOWN] * (side == _NOT_KNOWN)), side)
        self.term = _choice(EVENT_TERMS, term)
        self.split = TimeField(record, page_s if onset_s < page_s < end_s else (onset_s + end_s) / 2)
        rows = {"Onset": self.onset, "End": self.end, "Side": self.side, "It is": self.term, "Split at": self.split}
        text = "Anything but a seizure leaves the burden. You can also drag an edge on the traces."
        title = f"The event at {record.text(seizure.onset_s)}"
        super().__init__(parent, title, text, {"Correct": correct, "Split in two": split}, rows)


class ReportQuestion(FormQuestion):
    """`save` takes the reader's part, and their name."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        record: StudyRecord,
        offered: ReportMark,
        name: str,
        save: Callable[[ReportMark, str, FormQuestion], object],
    ) -> None:
        def submit(is_signed: bool) -> None:
            if self.end.time_s <= max(self.start.time_s, record.began_s):
                raise IctalwatchError("Give an end that comes after the beginning, and within the EEG.")
            if is_signed and not self.name.text().strip():
                raise IctalwatchError("Give your name, to sign.")
            mark = read_mark(
                {
                    "mark": "report",
                    "from_s": max(self.start.time_s, record.began_s),
                    "to_s": min(self.end.time_s, max(record.end_s, offered.to_s)),
                    "age": self.age.text(),
                    "reason": self.reason.text(),
                    "impression": self.impression.toPlainText(),
                    "is_signed": is_signed,
                }
            )
            assert isinstance(mark, ReportMark)
            save(mark, self.name.text().strip(), self)

        self.start = TimeField(record, offered.from_s)
        self.end = TimeField(record, offered.to_s)
        self.age = line_edit(offered.age, LONGEST_NAME, "such as 61 years")
        self.reason = line_edit(offered.reason, LONGEST_NOTE)
        self.impression = QPlainTextEdit(offered.impression)
        self.impression.setTabChangesFocus(True)
        self.impression.setMinimumSize(420, 100)
        self.name = line_edit(name, LONGEST_NAME)
        rows = {
            "Age": self.age,
            "Reason for monitoring": self.reason,
            "From": self.start,
            "To": self.end,
            "Your impression": self.impression,
            "Your name": self.name,
        }
        answers = {"Save the draft…": partial(submit, False), "Sign and save…": partial(submit, True)}
        text = "The program drafts the findings, and says so until you sign. Read the draft first."
        super().__init__(parent, f"The report on {title}", text, answers, rows)


def offered_report(earlier: ReadersPart | None, span: Span) -> ReportMark:
    """The age and the reason carry over. An impression does so only from a draft, or from a report on this very end."""
    if earlier is None:
        return ReportMark(from_s=span[0], to_s=span[1])
    if abs(earlier.mark.to_s - span[1]) < 1:
        return earlier.mark
    impression = "" if earlier.mark.is_signed else earlier.mark.impression
    changes = {"from_s": span[0], "to_s": span[1], "impression": impression, "is_signed": False}
    return earlier.mark.model_copy(update=changes)


def _choice(options: tuple[str, ...], present: str, *, is_editable: bool = False) -> QComboBox:
    box = QComboBox()
    box.setEditable(is_editable)
    box.addItems(options)
    box.setCurrentText(present)
    return box
