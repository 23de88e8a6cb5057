"""The window for recordings."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt5.QtWidgets import QDialog, QHBoxLayout, QSizePolicy, QSplitter, QVBoxLayout, QWidget

from ...errors.wording import counted
from ...files.saving import write_whole
from ...recordings.labels import events_path
from ...recordings.recording import ReadOptions, find_recordings
from ...review.methods.bands import SHEET
from ...review.outcome import ScanSettings
from ...review.result_folder import is_result
from ...review.tables import to_workbook
from ..widgets.controls import button, card, label
from ..widgets.dialogs import Question, RateQuestion
from ..widgets.event_list import EventList, EventRow
from ..widgets.file_dialogs import ask_for_recordings, ask_where_to_save
from ..widgets.shortcuts import Shortcut, install_shortcuts
from .events import EventsPanel
from .files import OpenFile, OpenFiles
from .method import MethodPanel
from .recording import RecordingTabs, SpectrumPanel
from .results import StatisticsList, VerdictBar, scrolled, standing


class ReviewWindow(QWidget):
    def __init__(self, settings: ScanSettings, options: ReadOptions) -> None:
        super().__init__()
        self.files = OpenFiles(settings, options)
        self.current: OpenFile | None = None
        self._rate_dialog: QDialog | None = None
        self._may_discard = False

        self.file_list, self.method = EventList("Drop files here"), MethodPanel(settings)
        self.verdict = VerdictBar(self.files.cancel, self._resume)
        self.tabs = RecordingTabs(self.save_bands)
        self.statistics, self.spectrum = StatisticsList(), SpectrumPanel(self.tabs.traces)
        self.events = EventsPanel(self.tabs.traces)
        self.message = label("F1 lists the keys. Research software, not a medical device.", "muted")
        self.save_button = button("Save labels…", self.save_labels, "A label file for train and evaluate (Ctrl+S)")
        self.report_button = button("Report…", self.save_report, "An HTML report of the result, with your corrections")
        self._lay_out()

        self.files.changed.connect(self._file_changed)
        self.files.progressed.connect(self._show_progress)
        self.files.told.connect(self.message.setText)
        self.file_list.chosen.connect(lambda key: self.choose(self.files.files[int(key)]))
        self.method.changed.connect(lambda settings: self.files.apply(settings, self.current))
        self.events.edited.connect(self._show_marks)
        self.events.list.chosen.connect(lambda: self.tabs.setCurrentIndex(0))
        own = [
            Shortcut("Window", ("Ctrl+O",), "Open recordings", self.pick),
            Shortcut("Window", ("Ctrl+S",), "Save the labels", self.save_labels),
            Shortcut("Window", ("]",), "The next recording", lambda: self.file_list.choose_next(1)),
            Shortcut("Window", ("[",), "The recording before", lambda: self.file_list.choose_next(-1)),
            Shortcut("Window", ("Esc",), "Cancel the analysis", self.files.cancel),
        ]
        install_shortcuts(self, [*self.events.shortcuts(), *self.tabs.controls.shortcuts(), *own])
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.resize(1600, 960)
        self.choose(None)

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
        self.current = file
        self.tabs.show_file(file)
        self.events.list.empty_text = "No events" if file and file.scan else "Not analysed yet"
        self.events.show_marks(file.marks if file else None)
        self.spectrum.show_file(file)
        self.save_button.setEnabled(bool(file and file.marks))
        self.report_button.setEnabled(bool(file and file.scan))
        self._show_marks()
        self.file_list.select(str(self.files.files.index(file)) if file else None)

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
        saving = QWidget()
        row = QHBoxLayout(saving)
        row.setContentsMargins(0, 4, 0, 0)
        row.addWidget(self.save_button, 1)
        row.addWidget(self.report_button)
        self.save_button.setObjectName("primary")
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.file_list.setMinimumWidth(200)
        files = card(self.file_list, button("Open…", self.pick, "Open recordings (Ctrl+O)"), heading="Recordings")
        statistics = card(scrolled(self.statistics), heading="Statistics")
        columns = (
            ((files, 2), (card(self.method, heading="Method"), 0), (statistics, 3)),
            ((self.verdict, 0), (self.tabs, 1)),
            ((card(self.events, saving, heading="Events"), 3), (card(self.spectrum, heading="Power spectrum"), 2)),
        )
        splitter = QSplitter()
        splitter.setChildrenCollapsible(False)
        for index, parts in enumerate(columns):
            column = QVBoxLayout(holder := QWidget())
            column.setContentsMargins(0, 0, 0, 0)
            for part, stretch in parts:
                column.addWidget(part, stretch)
            splitter.addWidget(holder)
            splitter.setStretchFactor(index, int(index == 1))
        splitter.setSizes([265, 780, 300])
        page = QVBoxLayout(self)
        page.addWidget(splitter, 1)
        page.addWidget(self.message)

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
        self.tabs.overview.set_spans(self.tabs.traces.spans)
        unsaved = " (not saved)" if file and file.marks and file.marks.unsaved else ""
        self.setWindowTitle(f"{file.path.name}{unsaved} – ictalwatch review" if file else "ictalwatch review")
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


def _dropped_paths(event: QDropEvent) -> list[Path]:
    data = event.mimeData()
    return [Path(url.toLocalFile()) for url in (data.urls() if data else ()) if url.isLocalFile()]
