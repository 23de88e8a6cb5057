"""A recording, whatever its format: microvolts at one rate, at their true times, read piece by piece."""

import bisect
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..channels.limits import LOWEST_RATE_HZ, count_problem, rate_problem
from ..channels.plan import ChannelPlan, plan_channels
from ..channels.units import size_advice
from ..errors import IctalwatchError
from ..errors.wording import counted, listing
from .source import Annotation, FormatError, ReadOptions, Source

_MOST_VALUES_IN_A_CHUNK = 2**22
JOIN_S = 1e-9
"""Stands for the unknown time that is lost at a join, so that whatever restarts at a gap restarts there too."""
_JOIN_TEXTS = ("boundary", "edge boundary")
"""EEGLAB's and MNE's marks of a join, which outlast an export to another format."""
_SIZE_PROBES = 7
_RESAMPLING_MARGIN = 16
"""Samples of the slower rate on either side of a piece, which is more than the resampling filter reaches."""


class Gap(NamedTuple):
    start_s: float
    length_s: float


class Chunk(NamedTuple):
    start_s: float
    samples_uv: Floats
    """(samples, channels)"""
    gap_s: float
    """How much signal was lost just before this chunk."""


class PlacedPart(NamedTuple):
    """Where one of several joined files lies on their timeline."""

    path: Path
    start_s: float
    end_s: float


class _Stretch(NamedTuple):
    start_s: float
    first: int
    stop: int


class Recording:
    """Holds no open file, and may be read from any thread."""

    def __init__(self, source: Source, options: ReadOptions, name: str, path: Path | None = None) -> None:
        if too_many := count_problem(len(source.headers)):
            raise IctalwatchError(f"{path or name} {too_many}")
        self.name, self.path, self.format, self.started = name, path, source.format, source.started
        self.annotated_by_detector = source.annotated_by_detector
        self.source, self.options = source, options
        self._per_record = list(source.per_record) or [1] * len(source.headers)
        self.plan = self._plan(options)
        self.labels = self.plan.labels
        self._main = max([self._per_record[index] for index in self.plan.eeg] or [1, *self._per_record])
        self.stated_hz = stated_hz = self._main * source.records_hz
        self.rate_hz = options.rate_hz or round(stated_hz, 9) or stated_hz
        self.rates_hz = tuple(self.rate_hz * count / self._main for count in self._per_record)
        """Every channel's own rate."""
        self.samples = source.records * self._main
        self.duration_s = self.samples / self.rate_hz
        """Recorded seconds, without the gaps."""

        # A corrected rate stretches the file's own times with its samples.
        stretch = stated_hz / self.rate_hz if options.rate_hz else 1.0
        stops = [*(run.record for run in source.runs[1:]), source.records]
        self._stretches = [
            _Stretch(run.start_s * stretch, run.record * self._main, stop * self._main)
            for run, stop in zip(source.runs, stops, strict=True)
        ]
        ends_s = [part.start_s + (part.stop - part.first) / self.rate_hz for part in self._stretches]
        self.end_s = ends_s[-1]
        self._jumps_s = [0.0, *(part.start_s - end_s for end_s, part in zip(ends_s, self._stretches[1:], strict=False))]
        self.gaps = tuple(
            Gap(part.start_s - length_s, length_s)
            for run, part, jump_s in zip(source.runs, self._stretches, self._jumps_s, strict=True)
            if (length_s := jump_s if run.lost_s is None else run.lost_s * stretch)
        )
        notes = (Annotation(onset * stretch, length * stretch, text) for onset, length, text in source.annotations)
        self.annotations = tuple(sorted(note for note in notes if math.isfinite(note.onset_s + note.duration_s)))
        self.joins = self._find_joins()
        """The samples, counted without the gaps, before which an unknown time is missing."""
        self._seams = [part.record * self._main for part in source.parts]
        self.parts = tuple(
            PlacedPart(part.path, self._time_of(first), self._time_of(stop - 1) + 1 / self.rate_hz)
            for part, (first, stop) in zip(source.parts, pairwise([*self._seams, self.samples]), strict=True)
        )
        """The files that it is joined from. Empty if it is one file."""
        self.header_warnings = (
            *source.warnings,
            *self.plan.warnings,
            *self._rate_warnings(stated_hz),
            *self._time_warnings(len(source.annotations) - len(self.annotations)),
        )
        """Those of `warnings` for which no sample must be read."""

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What was wrong or assumed, and whether a few seconds from all over the file are of a size that EEG has."""
        sizes_uv: list[float] = []
        if not self.problem:
            for start_s in np.linspace(0, max(0.0, self.end_s - 1), _SIZE_PROBES):
                with np.errstate(all="ignore"):
                    second = self.read(start_s, start_s + 1).astype(np.float64)
                    sizes_uv += [size for size in second.std(axis=0) if size > 0] if len(second) else []
        advice = size_advice(statistics.median(sizes_uv), self.depth) if sizes_uv else None
        return (*self.header_warnings, *([advice] if advice else []))

    @property
    def problem(self) -> str | None:
        """Why the detectors cannot work on this recording."""
        empty = None if self.samples else "holds no samples."
        problem = self.plan.lack_of_eeg() or empty or rate_problem(self.rate_hz)
        return problem and f"{self.path or self.name} {problem}"

    @property
    def depth(self) -> bool:
        """Whether it was opened as one of depth electrodes."""
        return self.options.choice.depth

    def each_channel(self) -> dict[str, "Recording"]:
        """A recording of each EEG channel alone, by its label."""
        options, labels = self.options, [self.plan.channels[index].label for index in self.plan.eeg]
        choices = {label: replace(options.choice, channels=(label,)) for label in labels}
        return {
            label: Recording(self.source, replace(options, choice=choice), self.name, self.path)
            for label, choice in choices.items()
        }

    def part(self, index: int) -> "Recording":
        """One of the `parts` by itself, with the annotations that begin in it, whichever file holds them."""
        path, _, end_s = self.parts[index]
        alone = Recording(self.source.parts[index].reopen(), self.options, path.stem, path)
        start_s = end_s - alone.end_s
        from_s = start_s if index else -math.inf
        to_s = self.parts[index + 1].start_s if index + 1 < len(self.parts) else math.inf
        own_s = alone.rate_hz / alone.stated_hz
        notes = [
            Annotation(round((onset_s - start_s) * own_s, 6), duration_s * own_s, text)
            for onset_s, duration_s, text in self.annotations
            if from_s - 1e-6 <= onset_s < to_s - 1e-6
        ]
        return Recording(replace(alone.source, annotations=notes), self.options, path.stem, path)

    @property
    def joins_s(self) -> list[float]:
        """The times of the `joins`."""
        return [self._time_of(at) for at in self.joins]

    @property
    def breaks(self) -> list[int]:
        """The samples, counted without the gaps, that follow a gap or a join."""
        return sorted([*(part.first for part in self._stretches[1:]), *self.joins])

    def chunks(self, seconds: float = 10.0, columns: Sequence[int] | None = None) -> Iterator[Chunk]:
        """All of the EEG, or of these columns of `plan.channels`, in order. None spans a gap, a join or two files."""
        columns = self.plan.eeg if columns is None else columns
        size = max(1, round(min(seconds * self.rate_hz, _MOST_VALUES_IN_A_CHUNK / max(1, len(columns)))))
        for part, gap_s in zip(self._stretches, self._jumps_s, strict=True):
            joins = self.joins[bisect.bisect_right(self.joins, part.first) : bisect.bisect_left(self.joins, part.stop)]
            seams = {at for at in self._seams if part.first < at < part.stop}.difference(joins)
            for first, stop in pairwise(sorted([part.first, *joins, *seams, part.stop])):
                lost_s = gap_s if first == part.first else 0.0 if first in seams else JOIN_S
                for start in range(first, stop, size):
                    samples_uv = self._samples(start, min(start + size, stop), columns, part)
                    start_s = part.start_s + (start - part.first) / self.rate_hz
                    yield Chunk(start_s, samples_uv, lost_s if start == first else 0.0)

    def read(self, start_s: float, stop_s: float, columns: Sequence[int] | None = None) -> Floats:
        """(samples, channels) between two true times, cut to the recording's span, with NaN in its gaps."""
        columns = self.plan.eeg if columns is None else columns
        start, stop = (round(min(max(time_s, 0.0), self.end_s) * self.rate_hz) for time_s in (start_s, stop_s))
        samples_uv = np.full((max(0, stop - start), len(columns)), np.nan, np.float32)
        at = max(0, bisect.bisect_right(self._stretches, start_s, key=lambda part: part.start_s) - 1)
        for part in self._stretches[at:]:
            origin = round(part.start_s * self.rate_hz)
            if origin >= stop:
                break
            low, high = max(start, origin), min(stop, origin + part.stop - part.first)
            if low < high:
                shift = part.first - origin
                samples_uv[low - start : high - start] = self._samples(low + shift, high + shift, columns, part)
        return samples_uv

    def at_own_rate(self) -> Iterator[tuple[list[int], Floats]]:
        """Every channel as it was recorded: pieces of (samples, columns), each with its columns."""
        for count, columns in self._by_rate(range(len(self._per_record))).items():
            total, size = self.source.records * count, max(1, _MOST_VALUES_IN_A_CHUNK // 4 // len(self._per_record))
            for start in range(0, total, size):
                values = self._fetch(start, min(start + size, total), columns)
                yield columns, self.plan.to_microvolts(values, columns)

    def _time_of(self, sample: int) -> float:
        part = self._stretches[bisect.bisect_right(self._stretches, sample, key=lambda part: part.stop)]
        return part.start_s + (sample - part.first) / self.rate_hz

    def _plan(self, options: ReadOptions) -> ChannelPlan:
        source = self.source
        plan = plan_channels(source.headers, options.choice, trust_types=source.trust_types)
        rates_hz = {index: self._per_record[index] * source.records_hz for index in plan.eeg}
        slow = {index for index, rate_hz in rates_hz.items() if rate_hz < LOWEST_RATE_HZ}
        if not slow or len(slow) == len(rates_hz):
            return plan
        headers = [
            header._replace(fault=f"its rate is only {rates_hz[index]:g} Hz") if index in slow else header
            for index, header in enumerate(source.headers)
        ]
        return plan_channels(headers, options.choice, trust_types=source.trust_types)

    def _rate_warnings(self, stated_hz: float) -> Iterator[str]:
        if not math.isclose(stated_hz, self.rate_hz, rel_tol=1e-6):
            yield f"The file's rate is {stated_hz:g} Hz; it is read at {self.rate_hz:g} Hz, as asked."
        if slower := [self.plan.channels[at].label for at in self.plan.eeg if self._per_record[at] != self._main]:
            yield f"Resampled to {self.rate_hz:g} Hz, the rate of the fastest EEG channel: {listing(slower)}."

    def _find_joins(self) -> tuple[int, ...]:
        joins = {round(record * self._main) for record in self.source.joins}
        for note in self.annotations:
            if note.text.lower() in _JOIN_TEXTS:
                at = bisect.bisect_right(self._stretches, note.onset_s, key=lambda part: part.start_s)
                part = self._stretches[max(0, at - 1)]
                # A join is marked at the sample that follows it, or half a sample before.
                sample = part.first + round((note.onset_s - part.start_s) * self.rate_hz + 0.25)
                joins.add(sample if part.first + 1 < sample < part.stop - 1 else part.first)
        return tuple(sorted(at for at in joins - {part.first for part in self._stretches} if 0 < at < self.samples))

    def _time_warnings(self, untimed: int) -> Iterator[str]:
        if self.joins:
            yield (
                f"Separate pieces are joined, first at {self.joins_s[0]:g} s, and the time between them is unknown. "
                "Each is judged by itself, and later times may be early."
            )
        if hours := [gap for gap in self.gaps if abs(gap.length_s - 3600) < 2]:
            yield (
                f"The gap at {hours[0].start_s:g} s lasts just an hour. If the clock was put forward for summer time "
                "then, no EEG is missing, and later times are an hour late."
            )
        if untimed:
            yield f"{counted(untimed, 'annotation')} without a time could not be read."
        outside = [
            note for note in self.annotations if note.onset_s + note.duration_s < -1 or note.onset_s > self.end_s + 1
        ]
        if outside:
            which = listing((f'"{note.text[:40]}" at {note.onset_s:g} s' for note in outside), 3)
            yield (
                f"Annotations or markers lie outside the EEG, which ends at {self.end_s:g} s: {which}. "
                "They may be on another clock, or a part of the recording may be missing."
            )

    def _by_rate(self, columns: Sequence[int]) -> dict[int, list[int]]:
        groups: dict[int, list[int]] = {}
        for column in columns:
            groups.setdefault(self._per_record[column], []).append(column)
        return groups

    def _fetch(self, start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        try:
            return self.source.fetch(start, stop, columns)
        except FormatError as error:
            raise IctalwatchError(f"{self.path or self.name} {error}") from None
        except OSError as error:
            raise IctalwatchError(f"Cannot read {self.path or self.name} any more: {error.strerror}.") from None

    def _samples(self, start: int, stop: int, columns: Sequence[int], part: _Stretch) -> Floats:
        groups = self._by_rate(columns)
        if list(groups) == [self._main]:
            return self.plan.to_microvolts(self._fetch(start, stop, columns), columns)
        values = np.full((stop - start, len(columns)), np.nan)
        for count, group in groups.items():
            places = [place for place, column in enumerate(columns) if self._per_record[column] == count]
            if count == self._main:
                values[:, places] = self._fetch(start, stop, group)
            elif count:
                values[:, places] = self._resampled(start, stop, group, part)
        return self.plan.to_microvolts(values, columns)

    def _resampled(self, start: int, stop: int, columns: Sequence[int], part: _Stretch) -> NDArray[Any]:
        from scipy.signal import resample_poly

        count = self._per_record[columns[0]]
        up, down = self._main // math.gcd(self._main, count), count // math.gcd(self._main, count)
        margin = math.ceil(_RESAMPLING_MARGIN / min(up, down))
        first = max(start // up - margin, part.first // up)
        last = min(-(-stop // up) + margin, part.stop // up)
        values = self._fetch(first * down, last * down, columns).astype(np.float64)
        # The filter's ripple would turn a large offset into a tone.
        offset = self._fetch(part.first // up * down, part.first // up * down + 1, columns)
        resampled: NDArray[Any] = resample_poly(values - offset, up, down, axis=0, padtype="edge") + offset
        return resampled[start - first * up : stop - first * up]
