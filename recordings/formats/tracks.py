"""Lays channels that have rates, starts and pauses of their own out as one source."""

import bisect
import math
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles
from ...channels.limits import LONGEST_SPAN_S
from ...channels.plan import ChannelHeader, plan_channels
from ...errors.wording import listing
from ..source import Annotation, FormatError, ReadOptions, Run, Source
from .interleaved import check_channels, check_rate
from .stamps import Stamps, read_timing

_LONGEST_RECORD_S = 1.0
_LEEWAY_SAMPLES = 2
"""A recorder takes its channels in turn, so they start and end a little apart."""


class TrackPiece(NamedTuple):
    start_s: float
    """On the file's own clock."""
    samples: int
    read: Callable[[int, int, Sequence[int]], NDArray[Any]]
    """(start, stop, columns) within this piece and its track, to (samples, columns) in the headers' units."""


class ChannelTrack(NamedTuple):
    """Channels that share their rate and their pieces."""

    headers: Sequence[ChannelHeader]
    rate_hz: float
    pieces: Sequence[TrackPiece]


def stamped_track(headers: Sequence[ChannelHeader], whole: TrackPiece, stamps: Stamps, told: list[str]) -> ChannelTrack:
    """For samples that have a time each, in place of a rate."""
    timing = read_timing(stamps, whole.samples, None)
    if not timing.rate_hz:
        raise FormatError("has time stamps that do not advance.")
    told += [warning for warning in timing.warnings if warning not in told]
    first_s = float(stamps(0, 1)[0])
    stops = [*(run.record for run in timing.runs[1:]), whole.samples]

    def piece(run: Run, stop: int) -> TrackPiece:
        def read(start: int, until: int, columns: Sequence[int]) -> NDArray[Any]:
            return whole.read(run.record + start, run.record + until, columns)

        return TrackPiece(first_s + run.start_s, stop - run.record, read)

    return ChannelTrack(
        headers, timing.rate_hz, [piece(run, stop) for run, stop in zip(timing.runs, stops, strict=True)]
    )


def source_of_tracks(
    name: str,
    tracks: Iterable[ChannelTrack],
    options: ReadOptions,
    told: list[str],
    notes: Iterable[Annotation] = (),
    zero: datetime | None = None,
    subject: str = "",
) -> Source:
    """`notes` are on the file's own clock, which reads 0 at `zero`. The track with most of the EEG sets the time."""
    filled = [track for track in tracks if track.headers and any(piece.samples for piece in track.pieces)]
    if not filled:
        raise FormatError("holds no usable EEG: it has no channel with samples.")
    check_channels(sum(len(track.headers) for track in filled))
    filled = [track._replace(rate_hz=check_rate(track.rate_hz, options.rate_hz)) for track in filled]
    main = _main_track(filled, options)
    kept, per_record = _in_records(filled, main, told)
    layout = _Layout(kept, per_record, main)
    first_s = layout.pieces[0].start_s
    return Source(
        name,
        [header for track in kept for header in track.headers],
        layout.firsts[-1],
        layout.records_hz,
        layout.fetch,
        per_record=[count for track, count in zip(kept, per_record, strict=True) for _ in track.headers],
        runs=layout.runs,
        joins=layout.joins,
        annotations=[note._replace(onset_s=note.onset_s - first_s) for note in notes],
        started=zero + timedelta(seconds=first_s) if zero and abs(first_s) < LONGEST_SPAN_S else None,
        warnings=told,
        subject=subject,
    )


def _main_track(tracks: Sequence[ChannelTrack], options: ReadOptions) -> ChannelTrack:
    owners = [at for at, track in enumerate(tracks) for _ in track.headers]
    plan = plan_channels([header for track in tracks for header in track.headers], options.choice)
    counts = np.bincount([owners[column] for column in plan.eeg], minlength=len(tracks))

    def merit(at: int) -> tuple[int, int]:
        return counts[at], round(sum(piece.samples for piece in tracks[at].pieces) / tracks[at].rate_hz)

    return tracks[max(range(len(tracks)), key=merit)]


def _in_records(
    tracks: Sequence[ChannelTrack], main: ChannelTrack, told: list[str]
) -> tuple[list[ChannelTrack], list[int]]:
    """The tracks that have a whole number of samples in one short record, and those numbers."""
    kept: list[tuple[ChannelTrack, Fraction]] = []
    odd: list[str] = []
    samples = 1
    for track in tracks:
        ratio = Fraction(track.rate_hz / main.rate_hz).limit_denominator(10_000)
        shared = math.lcm(samples, ratio.denominator)
        is_short = shared <= max(_LONGEST_RECORD_S * main.rate_hz, 1)
        if is_short and math.isclose(ratio, track.rate_hz / main.rate_hz, rel_tol=1e-6):
            kept.append((track, ratio))
            samples = shared
        else:
            odd += [f"{header.label} ({track.rate_hz:g} Hz)" for header in track.headers]
    if odd:
        told.append(f"Not read, since their rates do not go with {main.rate_hz:g} Hz: {listing(odd)}.")
    return [track for track, _ in kept], [int(ratio * samples) for _, ratio in kept]


class _Layout:
    def __init__(self, tracks: Sequence[ChannelTrack], per_record: Sequence[int], main: ChannelTrack) -> None:
        own = next(count for track, count in zip(tracks, per_record, strict=True) if track is main)
        self._tracks = tracks
        self._per_record = per_record
        self._main = main
        self._places = [(at, column) for at, track in enumerate(tracks) for column in range(len(track.headers))]
        self.records_hz = main.rate_hz / own
        self.pieces = [piece for piece in main.pieces if piece.samples >= own]
        if not self.pieces:
            raise FormatError("ends before its first record is complete, so it holds no samples.")
        self.firsts = [0, *accumulate(piece.samples // own for piece in self.pieces)]
        self.runs = [Run(0, 0.0)]
        self.joins: list[float] = []
        origin_s = self.pieces[0].start_s
        for first, piece in zip(self.firsts[1:], self.pieces[1:], strict=False):
            reached_s = self.runs[-1].start_s + (first - self.runs[-1].record) / self.records_hz
            lost_s = piece.start_s - origin_s - reached_s
            if 0.5 / main.rate_hz < lost_s < LONGEST_SPAN_S:
                self.runs.append(Run(first, reached_s + lost_s))
            elif not abs(lost_s) <= _LEEWAY_SAMPLES / main.rate_hz:
                # The clock has started again.
                self.joins.append(first)
                origin_s = piece.start_s - reached_s

    def fetch(self, start: int, stop: int, columns: Sequence[int]) -> Doubles:
        values = np.full((stop - start, len(columns)), np.nan)
        for at in {self._places[column][0] for column in columns}:
            places = [place for place, column in enumerate(columns) if self._places[column][0] == at]
            own = [self._places[columns[place]][1] for place in places]
            count = self._per_record[at]
            index = bisect.bisect_right(self.firsts, start // count) - 1
            while index < len(self.pieces) and (first := self.firsts[index] * count) < stop:
                low, high = max(start, first), min(stop, self.firsts[index + 1] * count)
                values[low - start : high - start, places] = self._read(at, index, low - first, high - first, own)
                index += 1
        return values

    def _read(self, at: int, index: int, start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        """A track's samples, counted from the start of one of the main track's pieces. NaN where it has none."""
        track = self._tracks[at]
        wanted = self.pieces[index]
        if track is self._main:
            return wanted.read(start, stop, columns)
        values = np.full((stop - start, len(columns)), np.nan)
        # Where the clock starts again, only their order tells which pieces belong together.
        is_in_step = len(track.pieces) == len(self.pieces)
        for piece in [track.pieces[index]] if is_in_step else track.pieces:
            shift = round((piece.start_s - wanted.start_s) * track.rate_hz)
            shift = 0 if abs(shift) <= _LEEWAY_SAMPLES else shift
            low, high = max(start, shift), min(stop, shift + piece.samples)
            if low < high:
                values[low - start : high - start] = piece.read(low - shift, high - shift, columns)
                values[high - start :][:_LEEWAY_SAMPLES] = values[high - start - 1]
        return values
