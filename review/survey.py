"""Sorts many files by subject, and finds those that follow each other."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

from ..errors import IctalwatchError
from ..errors.wording import counted, listing
from ..recordings.recording import ReadOptions, open_recording
from ..recordings.series import FileFacts
from ..recordings.subjects import Subject, check_rule, finer_subjects, subject_of
from .jobs import Failure, Progress, run_jobs
from .tables import clock

_QUICK_SUFFIXES = (".edf", ".bdf", ".rec")
"""These open without a sample being read."""
_FEWEST_FOR_WORKERS = 8
_LEAST_OVERLAP_S = 3.0
_MOST_LISTED = 20
_CLUES = {
    "user": "as given",
    "data set": "by the data set",
    "header": "by the header",
    "folder": "by the folder",
    "name": "by the name",
}


@dataclass(frozen=True)
class Survey:
    series: list[list[Path]]
    """Every file is in one, in order of time. Most hold one file."""
    subjects: Mapping[Path, Subject]
    facts: Mapping[Path, FileFacts]
    """Of the files that had to be opened, and could be."""
    doubts: list[str]

    def remarks(self) -> Iterator[tuple[str, str]]:
        """What was joined and assumed, each with its heading."""
        for paths in self.series:
            if len(paths) > 1:
                length = clock(sum(self.facts[path].length_s for path in paths))
                yield "Joined", f"{paths[0]} to {paths[-1].name} ({len(paths)} files, {length}). --no-join forbids it."
        counts = Counter(subject for subject in self.subjects.values() if subject.name)
        if len(self.subjects) > 1 and any(subject.clue != "data set" for subject in counts):
            named = (f"{each.name} ({counted(count, 'file')}, {_CLUES[each.clue]})" for each, count in counts.items())
            yield "Subjects", f"{listing(named, _MOST_LISTED)}. If that is wrong, give --subject."
        yield from (("Warning", doubt) for doubt in self.doubts)


def survey(
    paths: Sequence[Path], options: ReadOptions, *, join: bool = True, subject: str | None = None, jobs: int | None = 1
) -> Survey:
    """`subject` is the user's rule. A file that cannot be opened stands alone, for whoever reads it to report."""
    check_rule(subject)
    facts = _facts_of(paths, options, jobs)
    subjects = {path: subject_of(path, rule=subject) for path in paths if path not in facts}
    subjects |= {path: subject_of(path, own.subject, own.labels, subject) for path, own in facts.items()}
    timed = sorted(
        (path for path in paths if path in facts and facts[path].started), key=lambda path: _start(facts[path])
    )
    _tell_apart(timed, facts, subjects)
    series = _in_series(timed, facts, subjects) if join else []
    first_of = {each[0]: each for each in series}
    later = {path for each in series for path in each[1:]}
    doubts = _doubts(series, facts, subjects) if subject is None else []
    return Survey([first_of.get(path, [path]) for path in paths if path not in later], subjects, facts, doubts)


def _facts_of(paths: Sequence[Path], options: ReadOptions, jobs: int | None) -> dict[Path, FileFacts]:
    facts = {}
    for path in paths:
        if path.suffix.lower() in _QUICK_SUFFIXES:
            with suppress(IctalwatchError):
                facts[path] = FileFacts.of(open_recording(path, options))
    kinds = Counter(path.suffix.lower() for path in paths)
    slow = [path for path in paths if path.suffix.lower() not in _QUICK_SUFFIXES and kinds[path.suffix.lower()] > 1]
    opened = run_jobs(partial(_open, options), slow, jobs=jobs if len(slow) >= _FEWEST_FOR_WORKERS else 1)
    return facts | {path: found for path, found in opened if not isinstance(found, Failure)}


def _open(options: ReadOptions, path: Path, _: Progress) -> FileFacts:
    return FileFacts.of(open_recording(path, options))


def _start(facts: FileFacts) -> datetime:
    assert facts.started
    return facts.started


def _grouped(
    paths: Iterable[Path], facts: Mapping[Path, FileFacts], subjects: Mapping[Path, Subject]
) -> list[list[Path]]:
    groups = defaultdict(list)
    for path in paths:
        groups[subjects[path].identity, facts[path].labels].append(path)
    return list(groups.values())


def _tell_apart(timed: Sequence[Path], facts: Mapping[Path, FileFacts], subjects: dict[Path, Subject]) -> None:
    """One subject is not recorded twice at once on the same channels."""
    guessed = [path for path in timed if subjects[path].clue not in ("user", "data set")]
    for depth in range(len(finer_subjects(Path("any")))):
        for group in _grouped(guessed, facts, subjects):
            if any(_overlap(facts[earlier], facts[later]) for earlier, later in pairwise(group)):
                subjects |= {path: finer_subjects(path)[depth] for path in group}
        # Channels that name their animals outrank a clock, which may have been left unset.
        guessed = [path for path in guessed if subject_of(path, labels=facts[path].labels).clue != "channels"]


def _overlap(earlier: FileFacts, later: FileFacts) -> bool:
    start = _start(later)
    overlap_s = (_start(earlier) + timedelta(seconds=earlier.length_s) - start).total_seconds()
    # Clocks are put back by an hour on a Sunday night in spring or autumn.
    may_be_put_back = overlap_s < 3660 and start.weekday() == 6 and start.hour < 4 and start.month in (4, 10, 11)
    return overlap_s > _LEAST_OVERLAP_S and not may_be_put_back


def _in_series(
    timed: Sequence[Path], facts: Mapping[Path, FileFacts], subjects: Mapping[Path, Subject]
) -> list[list[Path]]:
    series: list[list[Path]] = []
    for group in _grouped(timed, facts, subjects):
        latest: dict[str, list[Path]] = {}
        for path in group:
            own = latest.get(path.suffix.lower())
            if own and facts[own[-1]].pause_before_s(facts[path]) is not None:
                own.append(path)
            else:
                latest[path.suffix.lower()] = [path]
                series.append(latest[path.suffix.lower()])
    return series


def _doubts(
    series: Sequence[list[Path]], facts: Mapping[Path, FileFacts], subjects: Mapping[Path, Subject]
) -> list[str]:
    """Tells of files that only their names keep from being joined."""
    by_folder = defaultdict(list)
    for paths in sorted(series, key=lambda paths: _start(facts[paths[0]])):
        by_folder[paths[0].parent].append(paths)
    pairs = [
        f"{later[0].name} after {earlier[-1].name}"
        for each in by_folder.values()
        for earlier, later in pairwise(each)
        if subjects[later[0]].clue == "name" and facts[earlier[-1]].pause_before_s(facts[later[0]]) is not None
    ]
    advice = "If they are one subject's, give --subject folder."
    return [
        f"Not joined, since their names differ, though they follow each other: {listing(pairs, 3)}. {advice}"
    ] * bool(pairs)
