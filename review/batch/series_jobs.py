"""Cuts a series of files into jobs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from ...recordings.recording import ReadOptions, Recording, open_recording
from ...recordings.series import FileFacts, open_series

MOST_S = 6 * 3600.0
MOST_FILES = 240
MARGIN_S = 1200.0
"""Of the files before and after a job: enough for every baseline, and for a seizure across its edge."""


@dataclass(frozen=True)
class ScanJob:
    """One job: a few hours of a series, so that a long one uses every core, and can be resumed."""

    paths: tuple[Path, ...]
    before: tuple[Path, ...] = ()
    after: tuple[Path, ...] = ()
    from_s: float = 0.0
    """How much of the first file before is not needed."""
    to_s: float = float("inf")
    """How much of the last file after is."""

    @property
    def every_path(self) -> tuple[Path, ...]:
        return (*self.before, *self.paths, *self.after)

    def open(self, options: ReadOptions) -> Recording:
        if len(self.every_path) == 1:
            return open_recording(self.paths[0], options)
        return open_series(self.every_path, options, from_s=self.from_s, to_s=self.to_s)


def jobs_of(series: Sequence[Path], facts: Mapping[Path, FileFacts]) -> Iterator[ScanJob]:
    """A file that is added to the series changes only the last. Paths are absolute, for a worker elsewhere."""
    paths = tuple(path.absolute() for path in series)
    lengths_s = [facts[path].length_s if path in facts else 0.0 for path in series]
    first = 0
    while first < len(paths):
        stop = first + _files_within(lengths_s[first : first + MOST_FILES], MOST_S)
        lead = first - _files_within(lengths_s[:first][::-1], MARGIN_S)
        tail = stop + _files_within(lengths_s[stop:], MARGIN_S)
        yield ScanJob(
            paths[first:stop],
            before=paths[lead:first],
            after=paths[stop:tail],
            from_s=max(sum(lengths_s[lead:first]) - MARGIN_S, 0.0),
            to_s=MARGIN_S - sum(lengths_s[stop : tail - 1]) if tail > stop else float("inf"),
        )
        first = stop


def _files_within(lengths_s: Sequence[float], wanted_s: float) -> int:
    """How many it takes to reach that length."""
    return next(
        (count for count, total_s in enumerate(accumulate(lengths_s), 1) if total_s >= wanted_s), len(lengths_s)
    )
