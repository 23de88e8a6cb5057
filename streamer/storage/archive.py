"""EEG files on disk: beds hand over samples in memory, and the housekeeping thread writes them within a quota."""

import math
import shutil
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...channels.layout import ChannelLayout
from ...errors import IctalwatchError
from ...errors.wording import listing
from ..background import in_background
from ..config import StorageConfig
from ..protocol.messages import Alert, RecordingState
from .edf_writer import ANNOTATION_BYTES, EdfWriter
from .journal import Selection, read_entries

CLIPS, RECORDINGS = "clips", "recordings"
RECORDING_FACT = "continuous"
"""Where the journal notes how a person last set the switch of continuous recording."""
_MOST_WAITING_BYTES = 512 << 20
_FLUSHED_AT_ONCE_BYTES = 32 << 20
_MOST_HURRIED = 3
_LOW_SPACE_BYTES = 200 << 20
_SPARED_BYTES = 2 << 30
"""What continuous recordings leave free of the disk, for the journal, the clips and other programs."""
_WORTH: dict[str | None, int] = {"false": 0, None: 1, "unsure": 1, "seizure": 2}
"""Of a clip, by its seizure's verdict."""
_LEAST_HELD_S = 7200.0
"""The hour that is being written cannot be deleted, so less room than for two is none."""


class PendingEeg:
    """One unbroken stretch of a bed's EEG on its way to a file. Nothing here but `flush` touches the disk."""

    def __init__(
        self,
        path: Path,
        layout: ChannelLayout,
        start_s: float,
        started: datetime,
        bed: str,
        stay: str,
        *,
        may_split: bool,
    ) -> None:
        """With `may_split`, samples beyond the file's range start another file, rather than being cut off."""
        self.path, self.start_s = path, start_s
        self.bed = bed
        self.stay = stay
        self.closed = False
        self.added_bytes = self.taken_bytes = 0
        self.lead_in_bytes = 0
        """What a clip began with. The recorder holds as much in any case."""
        self._flushing = threading.Lock()
        self._layout, self._started, self.may_split = layout, started, may_split
        self._samples: deque[Floats] = deque()
        self._notes: deque[tuple[float, float | None, str]] = deque()
        self._writer: EdfWriter | None = None
        self._added = self._taken = self._file_start = 0

    @property
    def end_s(self) -> float:
        return self.start_s + self._added / self._layout.rate_hz

    @property
    def file_bytes_a_second(self) -> float:
        return 2 * self._layout.rate_hz * len(self._layout.labels) + ANNOTATION_BYTES

    @property
    def waiting_bytes(self) -> int:
        return self.added_bytes - self.taken_bytes + (self._writer.unwritten_bytes if self._writer else 0)

    @property
    def excess_bytes(self) -> int:
        """What it takes of memory because the disk is behind."""
        return self.waiting_bytes - (0 if self.closed else max(self.lead_in_bytes - self.taken_bytes, 0))

    def add(self, start_s: float, samples_uv: Floats) -> None:
        """A gap before `start_s` is filled and marked."""
        if self.closed:
            return
        if (missing := round((start_s - self.end_s) * self._layout.rate_hz)) > 1:
            self.annotate(self.end_s, start_s - self.end_s, "No signal")
            self.add(self.end_s, np.full((missing, samples_uv.shape[1]), np.nan, np.float32))
        self._samples.append(samples_uv)
        self._added += len(samples_uv)
        self.added_bytes += samples_uv.nbytes

    def annotate(self, onset_s: float, duration_s: float | None, text: str) -> None:
        self._notes.append((onset_s, duration_s, text))

    def flush(self, *, syncs: bool = True) -> bool:
        """Whether the file is finished. Any thread may call it."""
        with self._flushing:
            closed = self.closed
            pieces = self._samples.copy()
            is_long = self._writer is None and self.waiting_bytes > _FLUSHED_AT_ONCE_BYTES
            reach_uv = _extremes(pieces) if is_long and pieces else None
            while pieces:
                self._take(pieces, reach_uv)
                if pieces and self._writer:
                    self._writer.flush()
            if self._writer:
                while self._notes:
                    onset_s, duration_s, text = self._notes.popleft()
                    file_start_s = self.start_s + self._file_start / self._layout.rate_hz
                    self._writer.annotate(onset_s - file_start_s, duration_s, text)
                self._writer.flush(last=closed, syncs=syncs or closed)
            return closed

    def _take(self, pieces: deque[Floats], reach_uv: Floats | None) -> None:
        """Hands the writer the first of them, and no more than is cheap to copy. `reach_uv` sets a new file's range."""
        chosen = [pieces.popleft()]
        size = chosen[0].nbytes
        while pieces and size < _FLUSHED_AT_ONCE_BYTES:
            chosen.append(pieces.popleft())
            size += chosen[-1].nbytes
        samples_uv = np.concatenate(chosen)
        if self._writer and self.may_split and not self._writer.fits(samples_uv):
            self._writer.flush(last=True)
            self._writer = reach_uv = None
            self._file_start = self._taken
        self._writer = self._writer or self._open(samples_uv if reach_uv is None else reach_uv)
        self._writer.append(samples_uv)
        self._taken += len(samples_uv)
        self.taken_bytes += size
        for _ in chosen:
            self._samples.popleft()

    @property
    def file(self) -> Path:
        return self._writer.path if self._writer else self.path

    def _open(self, first_uv: Floats) -> EdfWriter:
        offset_s = self._file_start / self._layout.rate_hz
        path = self.path.with_stem(f"{self.path.stem}+{offset_s:.3f}s") if offset_s else self.path
        names = zip(self._layout.labels, self._layout.kinds, strict=True)
        labels = [
            label if kind == "eeg" or label.upper().startswith("ECG") else f"ECG {label}" for label, kind in names
        ]
        started = (self._started + timedelta(seconds=offset_s)).astimezone()
        return EdfWriter(path, labels, self._layout.rate_hz, started, first_uv, self.stay)


class Archive:
    def __init__(self, state_dir: Path, config: StorageConfig, record: Callable[..., None]) -> None:
        """`record` takes the bed, kind and text of a journal entry, and any of its other fields."""
        self.folder, self.config, self._record = state_dir, config, record
        self.problem: str | None = None
        """Why EEG is not reaching the disk."""
        self.space_problem: str | None = None
        self._lock = threading.Lock()
        self._hurries = threading.Semaphore(_MOST_HURRIED)
        self._pending: list[PendingEeg] = []
        self._disk_room_bytes = math.inf
        """What the disk holds of continuous recordings."""
        self._bytes_a_second = 0.0
        self._has_room = True

    @property
    def is_recording(self) -> bool:
        """Whether all of the EEG is being saved."""
        return self.config.continuous and self._has_room

    def recording_state(self) -> RecordingState:
        """It never touches the disk."""
        written = sum(eeg.file_bytes_a_second for eeg in self._open_files() if eeg.may_split and not eeg.closed)
        self._bytes_a_second = written or self._bytes_a_second
        if not (self.config.continuous and self._bytes_a_second):
            return RecordingState(is_on=self.config.continuous)
        holds_s = min(self._recordings_quota_bytes / self._bytes_a_second, 1e9) if self._has_room else 0.0
        return RecordingState(is_on=True, holds_s=round(holds_s))

    @property
    def _recordings_quota_bytes(self) -> float:
        return min(self.config.continuous_gb * 1e9, self._disk_room_bytes)

    def add(self, eeg: PendingEeg) -> PendingEeg:
        with self._lock:
            self._pending.append(eeg)
        return eeg

    def flush(self) -> bool:
        """Whether any file was finished. What fails stays in memory for the next time."""
        problem, finished = None, False
        for eeg in self._open_files():
            try:
                if eeg.flush():
                    self._remove(eeg)
                    finished = True
            except OSError as error:
                problem = error.strerror or str(error)
        self.problem = problem
        return finished

    def flush_soon(self, eeg: PendingEeg) -> Future[None] | None:
        """Makes it safe from a crash, and gives None if that will take too long to wait for.

        The housekeeping's next round makes it safe from a power cut, or reports a failure and tries again.
        """

        def flush() -> None:
            try:
                with suppress(OSError):
                    eeg.flush(syncs=False)
            finally:
                self._hurries.release()

        # When many beds alarm at once, their alarms matter more than a second's head start for each clip.
        if not self._hurries.acquire(blocking=False):
            return None
        written = in_background(flush)
        return written if eeg.lead_in_bytes <= _FLUSHED_AT_ONCE_BYTES else None

    def shed(self) -> str:
        """Bounds memory while the disk is behind, at the cost of continuous recordings first. It never blocks.

        Gives the names of the files that it has cut short.
        """
        waiting = sorted(self._open_files(), key=lambda eeg: (not eeg.may_split, -eeg.excess_bytes))
        lost = []
        while sum(eeg.excess_bytes for eeg in waiting) > _MOST_WAITING_BYTES:
            eeg = waiting.pop(0)
            eeg.closed = True
            self._remove(eeg)
            lost.append(eeg.path.name)
            text = f"The rest of {eeg.path.name} is lost: the disk did not take it in time."
            self._record(eeg.bed, "lost_eeg", text, stay=eeg.stay)
        return listing(lost)

    def keep_quota(self) -> None:
        """Deletes the oldest files, but clips of false alarms first and those of confirmed seizures last.

        Those being written stay, and so does the newest.
        """
        in_use = {eeg.file for eeg in self._open_files()}
        self._measure_room()
        for name, quota_gb in ((CLIPS, self.config.clips_gb), (RECORDINGS, self._recordings_quota_bytes / 1e9)):
            stats = {path: path.stat() for path in self.folder.glob(f"{name}/*/*.edf")}
            excess = sum(stat.st_size for stat in stats.values()) - quota_gb * 1e9
            if excess <= 0:
                continue
            oldest_first = [
                path for path in sorted(stats, key=lambda at: stats[at].st_mtime)[:-1] if path not in in_use
            ]
            seizures = self._seizures_of(oldest_first) if name == CLIPS else {}
            worth = {path: _WORTH[seizure.verdict] for path, seizure in seizures.items()}
            for path in sorted(oldest_first, key=lambda at: worth.get(at, _WORTH[None])):
                if excess <= 0:
                    break
                path.unlink(missing_ok=True)
                excess -= stats[path].st_size
                self._note_deletion(path, quota_gb, seizures.get(path))

    def _seizures_of(self, clips: list[Path]) -> dict[Path, Alert]:
        """For each clip, its seizure's latest verdict or else its start. A clip's name ends with the seizure's id."""
        ids = {path.stem.partition("_")[2]: path for path in clips}
        seizures: dict[Path, Alert] = {}
        # Room must be made even if the journal cannot be read, which has an alarm of its own.
        with suppress(IctalwatchError):
            for alert in read_entries(self.folder, Selection(kinds=["seizure", "missed", "verdict"], ids=list(ids))):
                if alert.phase == "start" and alert.id in ids:
                    seizures[ids[alert.id]] = alert
        return seizures

    def _note_deletion(self, path: Path, quota_gb: float, seizure: Alert | None) -> None:
        name = path.relative_to(self.folder).as_posix()
        fields = seizure.model_dump(include={"id", "stay"}) if seizure else {}
        text = f"Deleted {name}, to keep to {quota_gb:g} GB."
        self._record(seizure.bed if seizure else "", "deleted", text, details={"path": name}, **fields)

    def check_space(self) -> None:
        usage = shutil.disk_usage(self.folder)
        least = min(_LOW_SPACE_BYTES, usage.total // 20) * (2 if self.space_problem else 1)
        self.space_problem = f"{usage.free >> 20} MB are left" if usage.free < least else None

    def _measure_room(self) -> None:
        """On a disk that is nearly full, recordings stop growing. They do not shrink because something else grows."""
        if not self.config.continuous:
            self._disk_room_bytes = math.inf
            return
        usage = shutil.disk_usage(self.folder)
        spare_bytes = usage.free - min(_SPARED_BYTES, usage.total // 5)
        used_bytes = sum(path.stat().st_size for path in self.folder.glob(f"{RECORDINGS}/*/*.edf"))
        self._disk_room_bytes = used_bytes + spare_bytes if spare_bytes > 0 else min(self._disk_room_bytes, used_bytes)
        self._has_room = spare_bytes > 0 or self._disk_room_bytes > _LEAST_HELD_S * self._bytes_a_second

    def _open_files(self) -> list[PendingEeg]:
        with self._lock:
            return self._pending.copy()

    def _remove(self, eeg: PendingEeg) -> None:
        with self._lock:
            self._pending = [other for other in self._pending if other is not eeg]


def _extremes(pieces: deque[Floats]) -> Floats:
    """The lowest and the highest value of each channel, as two samples."""
    lows = np.array([np.fmin.reduce(piece) for piece in pieces if len(piece)])
    highs = np.array([np.fmax.reduce(piece) for piece in pieces if len(piece)])
    return np.stack([np.fmin.reduce(lows), np.fmax.reduce(highs)])
