"""EEG files on disk: beds hand over samples in memory, and the housekeeping thread writes them within a quota."""

import math
import shutil
import threading
from collections import deque
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...channels.layout import ChannelLayout
from ..config import StorageConfig
from ..protocol.messages import RecordingState
from .edf_writer import ANNOTATION_BYTES, EdfWriter

CLIPS, RECORDINGS = "clips", "recordings"
RECORDING_FACT = "continuous"
"""Where the journal notes how a person last set the switch of continuous recording."""
_MOST_WAITING_BYTES = 512 << 20
_LOW_SPACE_BYTES = 200 << 20
_SPARED_BYTES = 2 << 30
"""What continuous recordings leave free of the disk, for the journal, the clips and other programs."""
_LEAST_HELD_S = 7200.0
"""The hour that is being written cannot be deleted, so less room than for two is none."""


class PendingEeg:
    """One unbroken stretch of a bed's EEG on its way to a file. Nothing here but `flush` touches the disk."""

    def __init__(
        self, path: Path, layout: ChannelLayout, start_s: float, started: datetime, stay: str, *, may_split: bool
    ) -> None:
        """With `may_split`, samples beyond the file's range start another file, rather than being cut off."""
        self.path, self.start_s = path, start_s
        self._stay = stay
        self.closed = False
        self.added_bytes = self.taken_bytes = 0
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

    def flush(self) -> bool:
        """Whether the file is finished."""
        closed = self.closed
        if pieces := list(self._samples.copy()):
            samples_uv = np.concatenate(pieces)
            if self._writer and self.may_split and not self._writer.fits(samples_uv):
                self._writer.flush(last=True)
                self._writer, self._file_start = None, self._taken
            self._writer = self._writer or self._open(samples_uv)
            self._writer.append(samples_uv)
            self._taken += len(samples_uv)
            self.taken_bytes += samples_uv.nbytes
            for _ in pieces:
                self._samples.popleft()
        if self._writer:
            while self._notes:
                onset_s, duration_s, text = self._notes.popleft()
                self._writer.annotate(
                    onset_s - self.start_s - self._file_start / self._layout.rate_hz, duration_s, text
                )
            self._writer.flush(last=closed)
        return closed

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
        return EdfWriter(path, labels, self._layout.rate_hz, started, first_uv, self._stay)


class Archive:
    def __init__(self, state_dir: Path, config: StorageConfig, record: Callable[[str, str, str], None]) -> None:
        """`record` takes the bed, kind and text of a journal entry."""
        self.folder, self.config, self._record = state_dir, config, record
        self.problem: str | None = None
        """Why EEG is not reaching the disk."""
        self.space_problem: str | None = None
        self._lock = threading.Lock()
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

    def shed(self) -> None:
        """Bounds memory while the disk takes nothing, at the cost of continuous recordings first. It never blocks."""
        waiting = sorted(self._open_files(), key=lambda eeg: (not eeg.may_split, -eeg.waiting_bytes))
        while sum(eeg.waiting_bytes for eeg in waiting) > _MOST_WAITING_BYTES:
            eeg = waiting.pop(0)
            eeg.closed = True
            self._remove(eeg)
            self._record("", "lost_eeg", f"The rest of {eeg.path.name} is lost: the disk did not take it in time.")

    def keep_quota(self) -> None:
        """Deletes the oldest files. Those being written stay, and so does the newest."""
        in_use = {eeg.file for eeg in self._open_files()}
        self._measure_room()
        for name, quota_gb in ((CLIPS, self.config.clips_gb), (RECORDINGS, self._recordings_quota_bytes / 1e9)):
            files = sorted(
                ((path.stat(), path) for path in self.folder.glob(f"{name}/*/*.edf")), key=lambda each: each[0].st_mtime
            )
            excess = sum(stat.st_size for stat, _ in files) - quota_gb * 1e9
            for stat, path in files[:-1]:
                if excess > 0 and path not in in_use:
                    path.unlink(missing_ok=True)
                    excess -= stat.st_size
                    self._record("", "deleted", f"Deleted {path.relative_to(self.folder)}, to keep to {quota_gb:g} GB.")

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
