"""Finds the labelled recordings below a folder, and tells whose they are."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import IctalwatchError
from ..errors.arguments import check_kind, check_path
from ..errors.wording import counted, listing
from ..recordings.recording import ReadOptions
from ..recordings.search import Found, search
from ..recordings.subjects import DATABASE_CODE, Subject, named_in
from .result_folder import is_result
from .series_labels import labelled_by_detector, marks_in_words, read_series_labels
from .spans import Span
from .survey import survey

__all__ = ["Labelled", "Skipped", "find_labelled", "labelled_by_detector", "own_labels_warning", "reading_warnings"]

_log = logging.getLogger(__name__)

_SAME_PERSON = {"chb21": "chb01"}
"""CHB-MIT recorded one girl twice, under two names."""
_COPIES = {"derivatives", "sourcedata"}
"""BIDS keeps other versions of the same recordings in these."""


@dataclass(frozen=True)
class Labelled:
    path: Path
    person: str
    """The same label in two data sets is taken for the same person, which is the safe side for a split."""
    dataset: str
    seizures: tuple[Span, ...]
    """The start and the end of each, in seconds. Empty for a recording that is known to have none."""
    by_detector: bool = False
    """The labels are ictalwatch's own alarms, which nobody has checked."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """What was assumed, moved or left out in reading the recording and its labels."""
    follows: Path | None = field(default=None, compare=False)
    """The file that ends where this one starts. `evaluate` joins the two, if it is given them in that order."""


@dataclass(frozen=True)
class Skipped:
    path: Path
    reason: str
    failed: bool
    """False if it merely has no labels."""


def _warn(skipped: Skipped) -> None:
    _log.warning("Left out: %s", skipped.reason)


def _note(heading: str, text: str) -> None:
    _log.info("%s: %s", heading, text)


def find_labelled(
    folder: str | os.PathLike[str],
    options: ReadOptions | None = None,
    *,
    unlabelled_are_free: bool = False,
    on_skip: Callable[[Skipped], None] = _warn,
    join: bool = True,
    subject: str | None = None,
    on_remark: Callable[[str, str], None] = _note,
) -> list[Labelled]:
    """Finds the recordings below a folder that have a label file, an entry in a list of seizures, or annotations.

    Args:
        folder: It is searched with all its sub-folders.
        options: Corrections to how the files are read.
        unlabelled_are_free: Takes a recording without labels to be free of seizures, where it would be left out.
        on_skip: Is told of each recording that is left out, and why. By default that is logged as a warning.
        join: Takes one subject's files that follow each other for one recording, whose labels may lie in any of them.
        subject: Whose each file is: "folder", "file", "header", a pattern with a group for its path, or one name.
        on_remark: Is told, under a heading, what was joined and which marks were taken for seizures.

    Returns:
        Each recording's path, person, data set and seizures, as `evaluate` takes them.

    Example:
        >>> [labelled.seizures for labelled in find_labelled("recordings")]
        [((35.0, 75.0),)]
    """
    root = check_path("folder", folder).absolute()
    check_kind("options", options or ReadOptions(), ReadOptions)
    options = options or ReadOptions()
    searched = search([root])

    def counts(path: Path) -> bool:
        return not _COPIES.intersection(path.relative_to(root).parts) and not is_result(path)

    searched = Found(
        list(filter(counts, searched.recordings)),
        {path: why for path, why in searched.passed_by.items() if counts(path)},
    )
    sorted_out = survey(searched.recordings, options, join=join, subject=subject)
    for heading, text in (*searched.remarks(), *sorted_out.remarks()):
        if heading != "Subjects":
            on_remark(heading, text)
    found: list[Labelled] = []
    failures: list[str] = []
    taken: Counter[str] = Counter()
    passed_over: Counter[str] = Counter()
    for series in sorted_out.series:
        person, dataset = _whose(series[0], root, sorted_out.subjects[series[0]])
        for number, entry in enumerate(read_series_labels(series, options)):
            taken.update(entry.taken)
            passed_over.update(entry.passed_over)
            if entry.error or (entry.seizures is None and not unlabelled_are_free):
                reason = entry.error or " ".join([f"{entry.path} has no labels.", *entry.told])
                failures += [reason] if entry.error or entry.told else []
                on_skip(Skipped(entry.path, reason, failed=bool(entry.error)))
                continue
            labelled = Labelled(
                path=entry.path,
                person=person,
                dataset=dataset,
                seizures=entry.seizures or (),
                by_detector=entry.seizures is not None and entry.by_detector,
                warnings=(*entry.told, *entry.header_warnings),
                follows=series[number - 1] if number and entry.is_joined else None,
            )
            found.append(labelled)
    marks = marks_in_words(taken, passed_over)
    if not found:
        raise IctalwatchError(
            f"There is no usable labelled recording in {folder}. Each needs a <name>_events.tsv beside it (`ictalwatch "
            "review` saves one), TUH's .csv_bi or .tse_bi, an entry in a list of CHB-MIT's or Siena's, or annotations "
            "that name its seizures." + "".join(f" {text}" for text in (*failures[:1], *filter(None, [marks])))
        )
    if marks:
        on_remark("Marks", marks)
    return found


def own_labels_warning(recordings: Iterable[Labelled]) -> str | None:
    if own := [labelled.path for labelled in recordings if labelled.by_detector]:
        return (
            f"The labels of {counted(len(own), 'recording')}, such as {own[0]}, are ictalwatch's own alarms, so it is "
            "held against itself. Check them with `ictalwatch review`, and save them."
        )
    return None


def reading_warnings(recordings: Iterable[Labelled]) -> list[str]:
    """Each warning once, with the recordings that it is about."""
    about: dict[str, list[Path]] = {}
    for labelled in recordings:
        for warning in labelled.warnings:
            about.setdefault(warning, []).append(labelled.path)
    return [f"{listing(map(str, paths), 1)}: {warning}" for warning, paths in about.items()]


def _whose(path: Path, root: Path, subject: Subject) -> tuple[str, str]:
    """The person and the data set, which is the folder that holds the person's folder."""
    owner = next(
        (place for place in path.parents if DATABASE_CODE.match(place.name) and place.name[:4] == "sub-"), None
    )
    if owner is None and DATABASE_CODE.match(path.parent.name):
        owner = path.parent
    if match := DATABASE_CODE.match(path.name) or (owner and DATABASE_CODE.match(owner.name)):
        person, home = match[1] or (match[3] or "").upper() or (match[2] or match[4]).lower(), (owner or path).parent
        home = next((place.parent for place in path.parents if match[4] and place.name == person), home)
    elif root in path.parent.parents:
        person, home = path.parent.relative_to(root).as_posix(), path.parent.parent
    else:
        person, home = named_in(path.stem) or path.stem, path.parent
    person = subject.name if subject.clue == "user" else person
    dataset = home.relative_to(root).as_posix() if root in home.parents else home.resolve().name
    return _SAME_PERSON.get(person, person), dataset
