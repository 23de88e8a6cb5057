"""What a reader does to the open study: verdicts, corrections, notes, drugs, the report and the export."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject, QUrl, pyqtSignal
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QWidget

from ...files.saving import write_whole
from ...review.spans import Span
from ...review.study.export import export_edf
from ...review.study.record import StudyRecord
from ...review.study.signing import readers_parts
from ...review.study.study import Study
from ...streamer.protocol.marks import AnyMark, CorrectionMark, MissedMark, ReportMark, VerdictMark
from ...streamer.protocol.messages import LONGEST_NAME, EventVerdict
from ...streamer.protocol.seizures import LoggedSeizure
from ...streamer.storage.folders import file_name_for
from ..widgets.background_work import BackgroundWork
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.form_dialogs import FormQuestion, LineQuestion
from .event_panel import EventPanel
from .mark_dialogs import (
    CorrectionQuestion,
    DrugQuestion,
    MissedQuestion,
    NoteQuestion,
    ReportQuestion,
    TimeField,
    offered_report,
)
from .traces import MarkedTraces

_REPORTED_S = 24 * 3600.0


class Marking(QObject):
    """Each acts on the study that was shown when it began, so an answer given late never reaches the next patient."""

    marked = pyqtSignal(object)
    """The study that has a new mark."""
    told = pyqtSignal(str)
    renamed = pyqtSignal(str)

    def __init__(self, window: QWidget, traces: MarkedTraces, events: EventPanel, background: BackgroundWork) -> None:
        super().__init__(window)
        self._window = window
        self._traces = traces
        self._events = events
        self._background = background
        self.study: Study | None = None
        self.name = ""
        """It is never saved, since the next person to start the program may be another."""
        self.is_live = False
        self.present_s = 0.0
        traces.placed.connect(self._place)

    @property
    def selected_seizure(self) -> LoggedSeizure | None:
        return self.study.record.seizures.get(self._events.list.selected_key() or "") if self.study else None

    def give_verdict(self, verdict: EventVerdict) -> None:
        if self.study and (seizure := self._needed_seizure()):
            self._save(self.study, VerdictMark(event=seizure.start.id, verdict=verdict))

    def correct(self) -> None:
        if self.study and (seizure := self._needed_seizure()):
            self._ask_correction(self.study, seizure, None)

    def add_seizure(self, span: Span | None = None) -> None:
        if study := self.study:
            start_s = max(self._traces.start_s, study.record.first_s)
            span = span or self._measured_span() or (start_s, min(start_s + self._traces.page_s, self.present_s))
            MissedQuestion(self._window, study.title, study.record, span, partial(self._save, study)).open()

    def note(self) -> None:
        self._ask_at_the_page(NoteQuestion)

    def drug(self) -> None:
        self._ask_at_the_page(DrugQuestion)

    def ask_name(self) -> None:
        def save(name: str) -> None:
            self.name = name
            self.renamed.emit(name)

        text = "What you do is recorded under it, until this window closes. Without one, the login is."
        LineQuestion(self._window, "Your name", text, self.name, LONGEST_NAME, save).open()

    def report(self) -> None:
        if (study := self.study) is None:
            return
        record = study.record
        earlier = next(reversed(readers_parts(record)), None)
        offered = offered_report(earlier, (max(self.present_s - _REPORTED_S, record.began_s), self.present_s))

        def save(mark: ReportMark, name: str, question: FormQuestion) -> None:
            def choose_a_place() -> None:
                self._ask_where(study, "Save the report", "report", ".html", partial(write, (mark.from_s, mark.to_s)))

            is_new = any(getattr(mark, field) != getattr(offered, field) for field in ("age", "reason", "impression"))
            if mark.is_signed or is_new:
                self._save(study, mark, question, name, choose_a_place)
            else:
                question.accept()
                choose_a_place()

        def write(span: Span, path: Path) -> None:
            self.told.emit("Writing the report…")
            self._background.run(partial(_write_report, study, span, path), self._show_report)

        ReportQuestion(self._window, study.title, record, offered, self.name, save).open()

    def export(self) -> None:
        if (study := self.study) is None:
            return
        start, end = (TimeField(study.record, time_s) for time_s in (study.record.first_s, study.record.end_s))

        def choose_a_place(with_label: bool) -> None:
            span = start.time_s, end.time_s
            question.accept()
            self._ask_where(study, "Export the EEG", "eeg", ".edf", partial(write, span, with_label))

        def write(span: Span, with_label: bool, path: Path) -> None:
            self.told.emit(f"Exporting to {path}. Keep this window open.")
            work = partial(export_edf, study, path, span, with_label=with_label)
            self._background.run(work, lambda warnings: self.told.emit(" ".join([f"Saved {path}.", *warnings])))

        answers = {"Export…": partial(choose_a_place, False)}
        answers |= {"With the patient's label…": partial(choose_a_place, True)} if study.label else {}
        text = "One EDF+ file, with the seizures, verdicts and notes."
        question = FormQuestion(self._window, f"Export {study.title}", text, answers, {"From": start, "To": end})
        question.open()

    def _ask_where(self, study: Study, title: str, word: str, ending: str, save: Callable[[Path], object]) -> None:
        name = f"{word}_{file_name_for(study.title.replace('.', '_'))}_{datetime.now():%Y%m%d_%H%M}{ending}"
        ask_where_to_save(self._window, title, Path.home() / name, save)

    def _show_report(self, path: Path) -> None:
        self.told.emit(f"The report is saved as {path}")
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

    def _needed_seizure(self) -> LoggedSeizure | None:
        if (seizure := self.selected_seizure) is None:
            self.told.emit("Click a seizure in the list of events first.")
        return seizure

    def _measured_span(self) -> Span | None:
        """What the calipers hold, if that is on the page."""
        traces = self._traces
        span = traces.measured[1] if traces.measured else None
        return span if span and 0 <= span[0] - traces.start_s <= traces.page_s else None

    def _page_s(self) -> float:
        if self.is_live:
            return self.present_s
        span = self._measured_span()
        return span[0] if span else min(self._traces.start_s + self._traces.page_s / 2, self.present_s)

    def _ask_at_the_page(self, question: type[NoteQuestion] | type[DrugQuestion]) -> None:
        if study := self.study:
            time = TimeField(study.record, self._page_s())
            question(self._window, study.title, time, self.is_live, partial(self._save, study)).open()

    def _ask_correction(self, study: Study, seizure: LoggedSeizure, span: Span | None) -> None:
        CorrectionQuestion(self._window, study.record, seizure, span, self._page_s(), partial(self._save, study)).open()

    def _place(self, key: str, onset_s: float, end_s: float) -> None:
        """A journal forgets nothing, so there a slip of the hand is asked about first."""
        if (study := self.study) is None:
            return
        onset_s = max(onset_s, study.record.first_s)
        end_s = min(end_s, self.present_s)
        if study.can_undo:
            moved = CorrectionMark(event=key, onset_s=onset_s, end_s=end_s)
            self._save(study, moved if key else MissedMark(onset_s=onset_s, end_s=end_s))
        elif seizure := study.record.seizures.get(key):
            self._ask_correction(study, seizure, (onset_s, end_s))
        else:
            self.add_seizure((onset_s, end_s))

    def _save(
        self,
        study: Study,
        mark: AnyMark,
        question: FormQuestion | None = None,
        name: str = "",
        then: Callable[[], object] | None = None,
    ) -> None:
        by = name or self.name

        def work() -> StudyRecord | None:
            study.mark(mark, by)
            return None if study.hears_alerts else study.read_record()

        def done(record: StudyRecord | None) -> None:
            if record is not None:
                study.take_record(record)
            self.marked.emit(study)
            if question:
                question.finish()
            if then:
                then()

        if question:
            question.wait()
        self._background.run(work, done, question.refuse if question else None)


def _write_report(study: Study, span: Span, path: Path) -> Path:
    # This loads the detectors' filters, which a monitor otherwise never needs.
    from ...review.report.day_report import render_day_report

    write_whole(path, render_day_report(study, span), mode=0o600)
    return path
