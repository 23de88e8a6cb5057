"""The window for recordings and past stays."""

import math
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt5.QtWidgets import QDialog, QSizePolicy, QSplitter, QVBoxLayout, QWidget

from ...errors.wording import counted
from ...files.saving import write_whole
from ...recordings.labels import events_path
from ...recordings.recording import ReadOptions, find_recordings
from ...review.methods.bands import SHEET
from ...review.outcome import ScanSettings
from ...review.result_folder import is_result
from ...review.study.journal_stay import JournalStay
from ...review.study.study import Study
from ...review.tables import to_workbook
from ...streamer.protocol.wording import duration_text
from ..preferences import Preferences
from ..reader.reader import Reader
from ..widgets.background_work import BackgroundWork
from ..widgets.controls import button, card, label
from ..widgets.dialogs import Question, RateQuestion
from ..widgets.event_list import EventList, EventRow
from ..widgets.file_dialogs import ask_for_recordings, ask_where_to_save
from ..widgets.shortcuts import Shortcut, install_shortcuts
from .files import OpenFile, OpenFiles
from .method import MethodPanel
from .recording import RecordingTabs, SpectrumPanel
from .results import StatisticsList, VerdictBar, scrolled, standing
from .stays import stay_rows

_FRAME_MS = 15
_OPEN_STAY_READ_EVERY_S = 30.0


class ReviewWindow(QWidget):
    def __init__(self, settings: ScanSettings, options: ReadOptions, state_dir: Path | None = None) -> None:
        """With `state_dir`, it lists the stays of that daemon's folder."""
        super().__init__()
        self.files = OpenFiles(settings, options)
        self.current: OpenFile | None = None
        self._state_dir = state_dir
        self._rate_dialog: QDialog | None = None
        self._may_discard = False
        self._read_at = 0.0

        self.message = label("F1 lists the keys. Research software, not a medical device.", "muted")
        self.background = BackgroundWork(self.message.setText)
        self.reader = reader = Reader(self, self.background, Preferences.load())
        self.file_list = EventList("Drop files here")
        self.stay_list = EventList("No stays")
        self.method = MethodPanel(settings)
        self.verdict = VerdictBar(self.files.cancel, self._resume)
        self.tabs = RecordingTabs(reader, self.save_bands)
        self.statistics = StatisticsList()
        self.spectrum = SpectrumPanel(reader.traces)
        self.save_button = button("Save labels…", self.save_labels, "A label file for train and evaluate (Ctrl+S)")
        self.report_button = button("The method's report…", self.save_report, "Its result, with your corrections")
        reader.trends.set_span(math.inf)
        reader.events.add_button("export", "Export…", reader.marking.export, "The EEG as EDF+, with its marks")
        reader.events.add_button("undo", "Undo", self.undo, "Take back the last change to a file (Ctrl+Z)")
        self._lay_out()
        self._connect()
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.resize(1600, 960)
        self.choose(None)
        self._frames = QTimer(self)
        self._frames.timeout.connect(self.refresh)
        self._frames.start(_FRAME_MS)
        if state_dir is not None:
            self.background.run(partial(stay_rows, state_dir), self._list_stays)

    def _connect(self) -> None:
        self.files.changed.connect(self._file_changed)
        self.files.progressed.connect(self._show_progress)
        self.files.trends_grew.connect(self.reader.trend_loader.fetch_again)
        self.files.told.connect(self.message.setText)
        self.reader.marking.told.connect(self.message.setText)
        self.reader.changed.connect(self._show_marks)
        self.reader.traces.moved.connect(lambda: self.tabs.setCurrentIndex(0))
        self.file_list.chosen.connect(lambda key: self.choose(self.files.files[int(key)]))
        self.stay_list.chosen.connect(self._ask_for_stay)
        self.method.changed.connect(lambda settings: self.files.apply(settings, self.current))
        self.shortcuts = [
            *self.reader.shortcuts(),
            Shortcut("Files", ("Ctrl+O",), "Open recordings", self.pick),
            Shortcut("Files", ("Ctrl+S",), "Save the labels", self.save_labels),
            Shortcut("Files", ("Ctrl+Z",), "Undo", self.undo),
            Shortcut("Files", ("Ctrl+Down",), "The next recording", lambda: self.file_list.choose_next(1)),
            Shortcut("Files", ("Ctrl+Up",), "The recording before", lambda: self.file_list.choose_next(-1)),
            Shortcut("Files", ("Esc",), "Cancel the analysis", self.files.cancel),
        ]
        install_shortcuts(self, self.shortcuts)

    def refresh(self) -> None:
        """One frame."""
        now, reader = time.monotonic(), self.reader
        self.background.report()
        if reader.study and reader.study.is_open and now - self._read_at > _OPEN_STAY_READ_EVERY_S:
            self._read_at = now
            reader.reload()
        reader.refresh(now)
        reader.traces.set_notice(reader.eeg_loader.notice if reader.study else "")
        self.spectrum.follow()

    def open_stay(self, stay: Study) -> None:
        self._read_at = time.monotonic()
        self._show(None, stay)

    def undo(self) -> None:
        if self.current and (study := self.current.study):
            study.marks.undo()
            study.refresh()
            self.reader.show_record()

    def open_paths(self, paths: Iterable[Path]) -> None:
        """Takes files and folders, and shows the first."""
        found = []
        for path in paths:
            below = [entry for entry in find_recordings([path]) if not is_result(entry)] if path.is_dir() else [path]
            if not below:
                self.message.setText(f"There is no recording in {path}.")
            found += below
        if added := self.files.add(found):
            self.choose(added[0])

    def pick(self) -> None:
        ask_for_recordings(self, self.open_paths)

    def choose(self, file: OpenFile | None) -> None:
        self._show(file, file.study if file else None)

    def save_labels(self) -> None:
        if (file := self.current) is None or (marks := file.marks) is None:
            return

        def save(with_unreviewed: bool, path: Path) -> None:
            backup = marks.save(path, with_unreviewed=with_unreviewed)
            self.message.setText(f"Saved {path}" + (f". The earlier file is now {backup.name}" if backup else ""))
            self._show_marks()

        def where(with_unreviewed: bool) -> None:
            suggestion = marks.saved_to or events_path(file.path)
            ask_where_to_save(self, "Save labels", suggestion, partial(save, with_unreviewed))

        if count := marks.unreviewed:
            answers = {"Leave them out": lambda: where(False), "Save them as seizures": lambda: where(True)}
            text = "What you have neither confirmed nor rejected can be left out, or saved with the rest."
            Question(self, f"{counted(count, 'event')} not reviewed", text, answers).open()
        else:
            where(False)

    def save_bands(self, ending: str) -> None:
        if (file := self.current) is None or file.spectrum is None:
            return
        table = file.spectrum.table()

        def save(path: Path) -> None:
            write_whole(path, table.to_csv() if ending == ".csv" else to_workbook({SHEET: table}))
            self.message.setText(f"Saved {path}")

        ask_where_to_save(self, "Save the band table", file.path.with_name(f"absolute_power{ending}"), save)

    def save_report(self) -> None:
        if (file := self.current) and file.scan:
            suggestion = file.path.with_name(f"{file.path.stem}_report.html")
            ask_where_to_save(self, "Save the report", suggestion, partial(self.files.write_report, file))

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_paths(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event:
            self.open_paths(_dropped_paths(event))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        unsaved = [file for file in self.files.files if file.marks and file.marks.unsaved]
        if event is None or not unsaved or self._may_discard:
            self.files.close()
            return
        event.ignore()

        def discard() -> None:
            self._may_discard = True
            self.close()

        self.choose(self.current if self.current in unsaved else unsaved[0])
        names = ", ".join(file.path.name for file in unsaved)
        answers = {"Save labels…": self.save_labels, "Discard and close": discard}
        Question(self, "Save the labels?", f"Your changes to the events of {names} are not saved.", answers).open()

    def _lay_out(self) -> None:
        self.save_button.setObjectName("primary")
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.file_list.setMinimumWidth(200)
        files = card(self.file_list, button("Open…", self.pick, "Open recordings (Ctrl+O)"), heading="Recordings")
        self._stays_card = card(self.stay_list, heading="Stays")
        self._stays_card.hide()
        method = card(self.method, heading="Method")
        statistics = card(scrolled(self.statistics), self.report_button, self.save_button, heading="Statistics")
        self._for_files = method, statistics
        columns = (
            ((self._stays_card, 3), (files, 2), (method, 0), (statistics, 3)),
            ((self.verdict, 0), (self.tabs, 1)),
            ((self.reader.events, 5), (card(self.spectrum, heading="Power spectrum"), 2)),
        )
        splitter = QSplitter()
        for index, parts in enumerate(columns):
            column = QVBoxLayout(holder := QWidget())
            column.setContentsMargins(0, 0, 0, 0)
            for part, stretch in parts:
                column.addWidget(part, stretch)
            splitter.addWidget(holder)
            splitter.setStretchFactor(index, int(index == 1))
        splitter.setCollapsible(1, False)
        splitter.setSizes([250, 810, 290])
        page = QVBoxLayout(self)
        page.addWidget(splitter, 1)
        page.addWidget(self.message)

    def _show(self, file: OpenFile | None, study: Study | None) -> None:
        reader = self.reader
        self.current = file
        is_stay = file is None and study is not None
        reader.events.list.empty_text = "No events" if is_stay or (file and file.scan) else "Not analysed yet"
        if study is not reader.study:
            is_new_file = study is not None and file is not None and not reader.has_shown(study)
            reader.open(study)
            reader.traces.is_fit_due |= is_new_file
        else:
            reader.show_record()
        self.files.compute_trends(file if file and file.stage in ("analysing", "waiting", "done") else None)
        self.tabs.show_file(file)
        self.spectrum.show_file(file)
        for part in self._for_files:
            part.setVisible(not is_stay)
        reader.events.buttons["undo"].setVisible(not is_stay)
        self.save_button.setEnabled(bool(file and file.marks))
        self.report_button.setEnabled(bool(file and file.scan))
        self.file_list.select(str(self.files.files.index(file)) if file else None)
        self.stay_list.select(study.key if study and is_stay else None)

    def _list_stays(self, rows: list[EventRow]) -> None:
        self.stay_list.set_rows(rows)
        self.stay_list.select(self.reader.study.key if self.reader.study else None)
        self._stays_card.setVisible(bool(rows))
        self._show_progress()

    def _ask_for_stay(self, key: str) -> None:
        def done(stay: Study) -> None:
            if self.stay_list.selected_key() == key:
                self.open_stay(stay)

        assert self._state_dir is not None
        self.background.run(partial(JournalStay, self._state_dir, key), done)

    def _file_changed(self, file: OpenFile) -> None:
        if file is self.current:
            self.choose(file)
        else:
            self._show_progress()
        if file.stage == "needs rate":
            self._ask_rate(file)

    def _ask_rate(self, file: OpenFile) -> None:
        """Files are asked about one at a time, in the order of the list."""

        def ask_the_next() -> None:
            self._rate_dialog = None
            later = self.files.files[self.files.files.index(file) + 1 :]
            if waiting := [other for other in later if other.stage == "needs rate"]:
                self._ask_rate(waiting[0])

        if self._rate_dialog is None:
            self._rate_dialog = RateQuestion(self, file.path.name, partial(self.files.open, file))
            self._rate_dialog.finished.connect(ask_the_next)
            self._rate_dialog.open()

    def _resume(self) -> None:
        current = self.current
        if current and current.stage == "needs rate":
            self._ask_rate(current)
            return
        for file in sorted(self.files.files, key=lambda file: file is not current):
            if file is current or file.stage == "cancelled":
                (self.files.analyse if file.recording else self.files.open)(file)

    def _show_marks(self) -> None:
        file = self.current
        self.statistics.show_statistics(scan.statistics if file and (scan := file.reviewed) else ())
        self.tabs.overview.set_spans([span for span in self.reader.traces.spans if span.key])
        unsaved = " (not saved)" if file and file.marks and file.marks.unsaved else ""
        name = file.path.name if file else self.reader.study and self.reader.study.title
        self.setWindowTitle(f"{name}{unsaved} – ictalwatch review" if name else "ictalwatch review")
        self._show_progress()

    def _show_progress(self) -> None:
        rows = []
        for index, file in enumerate(self.files.files):
            text, tone = standing(file)
            mark = "UNSAVED" if file.marks and file.marks.unsaved else ""
            detail = f"{text} {file.share:.0%}" if file.stage == "analysing" else text
            rows.append(EventRow(str(index), "", file.title, detail, tone, mark))
        self.file_list.set_rows(rows)
        self.verdict.show_file(self.current, self.files.files)
        if self.current is None and (stay := self.reader.study):
            self.verdict.show_stay(", ".join(filter(None, (stay.title, stay.label))), _stay_remark(stay))
        elif self.current is None and self.stay_list.rows:
            self.verdict.show_stay("Nothing open", "Choose a stay on the left, or drop recordings on this window.")


def _stay_remark(stay: Study) -> str:
    record = stay.record
    seizures = counted(sum(each.counts for each in record.seizures.values()), "seizure")
    watched = duration_text(record.coverage.judged_s(record.first_s, record.end_s))
    return (
        f"{seizures} in {watched} watched." + " Not ended: this window is not live, and sounds no alarm." * stay.is_open
    )


def _dropped_paths(event: QDropEvent) -> list[Path]:
    data = event.mimeData()
    return [Path(url.toLocalFile()) for url in (data.urls() if data else ()) if url.isLocalFile()]
