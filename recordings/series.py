"""Files that follow each other, read as one recording."""

import bisect
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import IctalwatchError
from .recording import open_recording
from .signals import Recording
from .source import Annotation, JoinedFile, ReadOptions, Run, Source

LONGEST_PAUSE_S = 15.0
"""Between two files that follow each other. CHB-MIT's recorder paused for up to 10 s."""
_CLOCK_TICK_S = 1.0
_CLOCK_DRIFT = 1e-4
_SAME_NOTE_S = 2.0
_MOST_OPEN_BYTES = 2**28
_FEWEST_OPEN, _MOST_OPEN = 2, 64


class FileFacts(NamedTuple):
    """What decides whether one file follows another."""

    started: datetime | None
    length_s: float
    layout: tuple[Any, ...]
    labels: tuple[str, ...]
    subject: str

    @classmethod
    def of(cls, recording: Recording) -> "FileFacts":
        source = recording.source
        started = recording.started and recording.started.replace(tzinfo=None)
        layout = (tuple(source.headers), tuple(source.per_record), round(source.records_hz, 6), recording.rate_hz)
        return cls(started, recording.end_s, layout, recording.labels, source.subject)

    def pause_before_s(self, later: "FileFacts") -> float | None:
        """0 if the clock cannot tell it from none, and None if the other file does not follow this one."""
        if (
            self.started is None
            or later.started is None
            or later.started <= self.started
            or later.layout != self.layout
        ):
            return None
        pause_s = (later.started - self.started).total_seconds() - self.length_s
        if abs(pause_s) <= _CLOCK_TICK_S + _CLOCK_DRIFT * self.length_s:
            return 0.0
        return pause_s if 0 < pause_s <= LONGEST_PAUSE_S else None


def open_series(paths: Sequence[Path], options: ReadOptions, *, from_s: float = 0.0, to_s: float = np.inf) -> Recording:
    """The files in this order, which `Recording.parts` places. Only a few are open at a time.

    Of the first, what lies before its own time `from_s` may be left out; and of the last, what lies after `to_s`.
    """
    files = _OpenFiles(paths, options)
    first = files.recording(0)
    joined = _Joiner(first.source, first.rate_hz / first.stated_hz)
    before = None
    for index, path in enumerate(paths):
        recording = files.recording(index)
        facts = FileFacts.of(recording)
        if (pause_s := before.pause_before_s(facts) if before else 0.0) is None:
            raise IctalwatchError(f"{path} does not follow {paths[index - 1].name}. It may have changed meanwhile.")
        span_s = (0.0 if index else from_s, to_s if index == len(paths) - 1 else np.inf)
        joined.add(path, recording.source, pause_s, span_s, partial(files.source, index))
        before = facts
    return Recording(joined.source(), options, paths[0].stem, paths[0])


class _OpenFiles:
    """Some formats are held in memory, so those that were read longest ago are let go."""

    def __init__(self, paths: Sequence[Path], options: ReadOptions) -> None:
        self._paths = paths
        self._options = options
        self._open: OrderedDict[int, tuple[Recording, int]] = OrderedDict()
        self._lock = threading.Lock()

    def recording(self, index: int) -> Recording:
        with self._lock:
            if index not in self._open:
                path = self._paths[index]
                self._open[index] = open_recording(path, self._options), path.stat().st_size
            self._open.move_to_end(index)
            while len(self._open) > _FEWEST_OPEN and (
                len(self._open) > _MOST_OPEN or sum(size for _, size in self._open.values()) > _MOST_OPEN_BYTES
            ):
                self._open.popitem(last=False)
            return self._open[index][0]

    def source(self, index: int) -> Source:
        return self.recording(index).source


class _Joiner:
    """Times are the files' own. A corrected rate stretches them afterwards, as it does one file's."""

    def __init__(self, first: Source, rate_share: float) -> None:
        self._like = replace(first, fetch=self._fetch)
        self._rate_share = rate_share
        self._parts: list[JoinedFile] = []
        self._skipped = 0
        """The records that are left out at the start."""
        self._runs = [Run(0, 0.0)]
        self._joins: list[float] = []
        self._notes: list[Annotation] = []
        self._strays: list[Annotation] = []
        self._records = 0
        self._end_s = 0.0

    def add(
        self, path: Path, source: Source, pause_s: float, span_s: tuple[float, float], reopen: Callable[[], Source]
    ) -> None:
        per_s = source.records_hz * self._rate_share
        is_whole = len(source.runs) > 1
        first = 0 if is_whole else min(int(span_s[0] * per_s), source.records - 1)
        stop = source.records if is_whole else int(min(np.ceil(span_s[1] * per_s), source.records))
        start_s = self._end_s + pause_s * self._rate_share
        origin_s = start_s - first / source.records_hz
        self._skipped += first
        self._runs += [Run(self._records, start_s)] * (pause_s > 0)
        self._runs += [Run(self._records + run.record, origin_s + run.start_s, run.lost_s) for run in source.runs[1:]]
        self._joins += [self._records + at - first for at in source.joins if first < at < stop]
        self._parts.append(JoinedFile(path, self._records, reopen))
        self._records += stop - first
        self._end_s = self._runs[-1].start_s + (self._records - self._runs[-1].record) / source.records_hz
        for note in source.annotations:
            moved = note._replace(onset_s=note.onset_s + origin_s)
            (self._notes if origin_s <= moved.onset_s < self._end_s else self._strays).append(moved)

    def source(self) -> Source:
        """An annotation that several files carry counts once."""
        times_s: dict[str, list[float]] = {}
        for note in sorted(self._notes):
            times_s.setdefault(note.text, []).append(note.onset_s)
        for note in self._strays:
            known_s = times_s.setdefault(note.text, [])
            at = bisect.bisect_left(known_s, note.onset_s - _SAME_NOTE_S)
            if at == len(known_s) or known_s[at] > note.onset_s + _SAME_NOTE_S:
                known_s.insert(at, note.onset_s)
                self._notes.append(note)
        return replace(
            self._like,
            records=self._records,
            runs=self._runs,
            joins=self._joins,
            annotations=self._notes,
            warnings=(),
            parts=self._parts,
        )

    def _fetch(self, start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        count = self._like.per_record[columns[0]] if self._like.per_record else 1
        pieces = []
        at = bisect.bisect_right(self._parts, start // count, key=lambda part: part.record) - 1
        while start < stop:
            part_stop = count * (self._parts[at + 1].record if at + 1 < len(self._parts) else self._records)
            shift = count * (self._parts[at].record if at else -self._skipped)
            pieces.append(self._parts[at].reopen().fetch(start - shift, min(stop, part_stop) - shift, columns))
            start = part_stop
            at += 1
        return pieces[0] if len(pieces) == 1 else np.concatenate([np.empty((0, len(columns))), *pieces])
