"""The recordings that the review window has open, and the work on them that runs behind it."""

import copy
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, Literal

from PyQt5.QtCore import QObject, pyqtSignal

from ...detectors.settings import PipelineSettings
from ...errors import IctalwatchError, UnknownRateError
from ...files.saving import write_whole
from ...recordings.labels import events_path, label_file_of, labels_for
from ...recordings.recording import ReadOptions, Recording, open_recording
from ...review.dataset import labelled_by_detector
from ...review.jobs import Failure, Progress, attempt
from ...review.marks import Marks, read_readers_file, read_rejections
from ...review.methods.bands import Spectrum, power_spectrum
from ...review.outcome import ScanSettings
from ...review.study.file_study import FileStudy

if TYPE_CHECKING:
    from ...review.result import Scan

Stage = Literal["new", "opening", "needs rate", "waiting", "analysing", "done", "cancelled", "failed"]
_SPECTRUM_SHARE = 0.15
_PATIENCE_S = 2.0
_TRENDS_SHOWN_EVERY_S = 1.0


@dataclass(eq=False)
class OpenFile:
    path: Path
    options: ReadOptions
    title: str = ""
    stage: Stage = "new"
    share: float = 0.0
    problem: str = ""
    label_problem: str = ""
    recording: Recording | None = None
    study: FileStudy | None = None
    spectrum: Spectrum | None = None
    scan: "Scan | None" = None
    trends_of: PipelineSettings | None = None
    """The settings with which its trends are, or are being, computed."""
    cancelled: threading.Event = field(default_factory=threading.Event)
    """Of the latest analysis that was asked for."""

    @property
    def marks(self) -> Marks | None:
        return self.study.marks if self.study else None

    @property
    def reviewed(self) -> "Scan | None":
        """The scan, as the reviewer has corrected it."""
        return self.marks.corrected(self.scan) if self.scan and self.marks else self.scan

    @property
    def busy(self) -> bool:
        return self.stage in ("opening", "waiting", "analysing")


class _Cancelled(BaseException):
    """Not an `Exception`, so that nothing on the way up takes it for a failure."""


class _Lane:
    """A thread that does tasks in turn. Unlike an executor's, it cannot keep the program from ending."""

    def __init__(self) -> None:
        self.tasks: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def _run(self) -> None:
        for task in iter(self.tasks.get, None):
            try:
                task()
            except _Cancelled:
                continue


class OpenFiles(QObject):
    """Only the window's thread changes an `OpenFile`. The lanes send it their results."""

    changed = pyqtSignal(object)
    progressed = pyqtSignal(object)
    trends_grew = pyqtSignal(object)
    told = pyqtSignal(str)
    _arrived = pyqtSignal(object)

    def __init__(self, settings: ScanSettings, options: ReadOptions) -> None:
        super().__init__()
        self.settings, self._options = settings, options
        self.files: list[OpenFile] = []
        # Apart, so that a file's traces show while another is still being analysed.
        self._reader, self._analyst, self._trender = _Lane(), _Lane(), _Lane()
        self._trending: OpenFile | None = None
        self._trend_run: object = None
        self._arrived.connect(self._call)

    def add(self, paths: Iterable[Path]) -> list[OpenFile]:
        """A file that is open already is returned as it is, unless it could not be read."""
        known = {file.path.resolve(): file for file in self.files}
        added = [known.setdefault(path.resolve(), OpenFile(path, self._options)) for path in paths]
        self.files = list(known.values())
        for file, title in zip(self.files, _titles(list(known)), strict=True):
            file.title = title
        for file in added:
            if file.recording is None and not file.busy:
                self.open(file)
        return added

    def open(self, file: OpenFile, rate_hz: float | None = None) -> None:
        file.options = replace(file.options, rate_hz=rate_hz or file.options.rate_hz)
        self._start(file, "opening", self._reader, _read, self._opened)

    def analyse(self, file: OpenFile) -> None:
        if file.recording is None or file.study is None:
            return
        file.scan = None
        file.study.take_scan(None)
        work = partial(_analyse, file.recording, file.spectrum, self.settings)
        self._start(file, "waiting", self._analyst, lambda _, progress: work(progress), self._analysed)

    def apply(self, settings: ScanSettings, first: OpenFile | None) -> None:
        """Analyses every file anew, beginning with `first`."""
        self.settings = settings
        for file in sorted(self.files, key=lambda file: file is not first):
            self.analyse(file)

    def compute_trends(self, file: OpenFile | None) -> None:
        """Only for the file on screen. Those of another, if they are not finished, begin again when it is shown."""
        settings = self.settings.pipeline
        if self._trending is not None and self._trending is not file:
            self._trending.trends_of = None
        self._trending = file if self._trending is file else None
        if file is None or (study := file.study) is None or file.trends_of == settings:
            return
        self._trending, file.trends_of = file, settings
        self._trend_run = run = object()
        told_at = 0.0

        def progress(_share: float) -> None:
            nonlocal told_at
            if self._trending is not file or self._trend_run is not run:
                raise _Cancelled
            if time.monotonic() - told_at >= _TRENDS_SHOWN_EVERY_S:
                told_at = time.monotonic()
                self.trends_grew.emit(file)

        def finished() -> None:
            if self._trend_run is run:
                self._trending = None
            self.trends_grew.emit(file)

        def task() -> None:
            progress(0.0)
            if isinstance(
                outcome := attempt(lambda _, told: study.compute_trends(settings, told), file, progress), Failure
            ):
                self.told.emit(f"The trends are not complete. {outcome.message}")
            self._arrived.emit(finished)

        self._trender.tasks.put(task)

    def cancel(self) -> None:
        for file in self.files:
            if file.busy:
                file.cancelled.set()
                file.stage = "cancelled"
                self.changed.emit(file)

    def write_report(self, file: OpenFile, path: Path) -> None:
        scan, spectrum, marks = file.scan, file.spectrum, copy.copy(file.marks)

        def write(target: Path, _: Progress) -> str:
            from ...review.report.page import render_report

            assert scan is not None
            write_whole(target, render_report(scan, spectrum, marks=marks))
            return f"Saved {target}"

        def task() -> None:
            outcome = attempt(write, path)
            self.told.emit(outcome.message if isinstance(outcome, Failure) else outcome)

        self._reader.tasks.put(task)

    def close(self) -> None:
        for file in self.files:
            file.cancelled.set()
        self._trending = None
        for lane in (self._analyst, self._reader, self._trender):
            lane.tasks.put(None)
            lane.thread.join(_PATIENCE_S)

    def _start(
        self,
        file: OpenFile,
        stage: Stage,
        lane: _Lane,
        work: Callable[[OpenFile, Progress], Any],
        then: Callable[[OpenFile, Any], None],
    ) -> None:
        file.cancelled.set()
        cancelled = file.cancelled = threading.Event()
        file.stage, file.share, file.problem = stage, 0.0, ""
        self.changed.emit(file)
        told_share = -1.0

        def send(action: Callable[[], None]) -> None:
            if cancelled.is_set():
                raise _Cancelled
            self._arrived.emit(lambda: None if cancelled.is_set() else action())

        def progress(share: float) -> None:
            nonlocal told_share
            if share - told_share >= 0.005 or cancelled.is_set():
                told_share = share
                send(partial(self._advanced, file, share))

        def task() -> None:
            progress(0.0)
            send(partial(self._finished, file, attempt(work, file, progress), then))

        lane.tasks.put(task)

    def _call(self, action: Callable[[], None]) -> None:
        action()

    def _advanced(self, file: OpenFile, share: float) -> None:
        file.stage, file.share = "analysing" if file.stage == "waiting" else file.stage, share
        self.progressed.emit(file)

    def _finished(self, file: OpenFile, outcome: Any, then: Callable[[OpenFile, Any], None]) -> None:
        if isinstance(outcome, Failure):
            file.stage, file.problem = "failed", outcome.message
        else:
            then(file, outcome)
        self.changed.emit(file)

    def _opened(self, file: OpenFile, outcome: tuple[Recording, Marks, str] | None) -> None:
        if outcome is None:
            file.stage, file.problem = "needs rate", "This file does not say how many samples make a second."
        else:
            file.recording, marks, file.label_problem = outcome
            file.study = FileStudy(file.recording, marks)
            file.trends_of = None
            self.analyse(file)

    def _analysed(self, file: OpenFile, outcome: "tuple[Spectrum, Scan]") -> None:
        assert file.study is not None
        file.stage, (file.spectrum, file.scan) = "done", outcome
        file.study.take_scan(file.scan)


def _titles(paths: list[Path]) -> list[str]:
    """Names that fit a narrow list. BIDS names lose the parts that all of them share, and twins gain their folder."""
    parts = [path.stem.split("_") if path.name.startswith("sub-") else [path.name] for path in paths]
    shared = [set(words[1:]) for words in parts if len(words) > 1]
    plain = set.intersection(*shared) if shared else set()
    titles = [" ".join(word for word in words if word not in plain or word.startswith("run-")) for words in parts]
    counts = Counter(titles)
    return [
        title if counts[title] == 1 else f"{title} in {path.parent}" for title, path in zip(titles, paths, strict=True)
    ]


def _read(file: OpenFile, _: Progress) -> tuple[Recording, Marks, str] | None:
    """None if its rate must be asked for. Labels that cannot be read do not keep the EEG from being seen."""
    try:
        recording = open_recording(file.path, file.options)
    except UnknownRateError:
        return None
    labels = None
    rejected = []
    try:
        # The detector's own alarms must not open as confirmed. The analysis offers them for review.
        labels = None if labelled_by_detector(recording) else labels_for(recording)
        label_file = label_file_of(file.path) or events_path(file.path)
        rejected = read_rejections(label_file)
        return recording, Marks(recording, labels or (), rejected, read_readers_file(label_file)), ""
    except IctalwatchError as error:
        return recording, Marks(recording, labels or (), rejected), str(error)


def _analyse(
    recording: Recording, spectrum: Spectrum | None, settings: ScanSettings, progress: Progress
) -> "tuple[Spectrum, Scan]":
    # Loading the kernels takes a second or more, for which the window need not wait.
    from ...review.scanning import scan_recording

    first = 0.0 if spectrum else _SPECTRUM_SHARE
    spectrum = spectrum or power_spectrum(recording, lambda share: progress(first * share))
    return spectrum, scan_recording(recording, settings, progress=lambda share: progress(first + (1 - first) * share))
