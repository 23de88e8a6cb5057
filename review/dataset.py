"""Finds the labelled recordings below a folder, and tells whose they are."""

import logging
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import IctalwatchError
from ..errors.arguments import check_kind, check_path
from ..errors.wording import counted, listing
from ..recordings.labels import find_labels, label_file_of, within_recording
from ..recordings.recording import ReadOptions, Recording, find_recordings, open_recording
from .result_folder import is_result, is_scans_own
from .spans import Span

_log = logging.getLogger(__name__)

_PERSON = re.compile(r"^sub-([^_.]+)|^(chb\d\d)(?!\d)|^(PN\d\d)(?!\d)|^([a-z]{8}|\d{8})(?=_s\d{3}_t\d{3})", re.I)
"""BIDS, CHB-MIT, Siena and TUH."""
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


@dataclass(frozen=True)
class Skipped:
    path: Path
    reason: str
    failed: bool
    """False if it merely has no labels."""


def _warn(skipped: Skipped) -> None:
    _log.warning("Left out: %s", skipped.reason)


def find_labelled(
    folder: str | os.PathLike[str],
    options: ReadOptions | None = None,
    *,
    unlabelled_are_free: bool = False,
    on_skip: Callable[[Skipped], None] = _warn,
) -> list[Labelled]:
    """Finds the recordings below a folder that have a label file, an entry in a list of seizures, or annotations.

    Args:
        folder: It is searched with all its sub-folders.
        options: Corrections to how the files are read.
        unlabelled_are_free: Takes a recording without labels to be free of seizures, where it would be left out.
        on_skip: Is told of each recording that is left out, and why. By default that is logged as a warning.

    Returns:
        Each recording's path, person, data set and seizures, as `evaluate` takes them.

    Example:
        >>> [labelled.seizures for labelled in find_labelled("recordings")]
        [((35.0, 75.0),)]
    """
    root = check_path("folder", folder).absolute()
    check_kind("options", options or ReadOptions(), ReadOptions)
    found, failures = [], []
    for path in find_recordings([root]):
        if _COPIES.intersection(path.relative_to(root).parts) or is_result(path):
            continue
        told: list[str] = []
        try:
            recording = open_recording(path, options)
            seizures = find_labels(recording, told)
            seizures = seizures and within_recording(seizures, recording, told)
        except IctalwatchError as error:
            failures.append(str(error))
            on_skip(Skipped(path, str(error), failed=True))
            continue
        if seizures is None and not unlabelled_are_free:
            reason = " ".join([f"{path} has no labels.", *told])
            failures += [reason] if told else []
            on_skip(Skipped(path, reason, failed=False))
            continue
        spans = tuple(sorted((seizure.onset_s, seizure.end_s) for seizure in seizures or ()))
        by_detector = seizures is not None and labelled_by_detector(recording)
        found.append(Labelled(path, *_whose(path, root), spans, by_detector, (*told, *recording.header_warnings)))
    if not found:
        raise IctalwatchError(
            f"There is no usable labelled recording in {folder}. Each needs a <name>_events.tsv beside it (`ictalwatch "
            "review` saves one), TUH's .csv_bi or .tse_bi, an entry in a list of CHB-MIT's or Siena's, or annotations "
            "that name its seizures." + "".join(f" {failure}" for failure in failures[:1])
        )
    return found


def labelled_by_detector(recording: Recording) -> bool:
    """Whether its labels are those of a scan into its own folder, or the annotations of a daemon's clip."""
    labels = label_file_of(recording.path) if recording.path else None
    return is_scans_own(labels) if labels else recording.annotated_by_detector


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


def _whose(path: Path, root: Path) -> tuple[str, str]:
    """The person and the data set, which is the folder that holds the person's folder."""
    owner = next((place for place in path.parents if _PERSON.match(place.name) and place.name[:4] == "sub-"), None)
    if owner is None and _PERSON.match(path.parent.name):
        owner = path.parent
    if match := _PERSON.match(path.name) or (owner and _PERSON.match(owner.name)):
        person, home = match[1] or (match[3] or "").upper() or (match[2] or match[4]).lower(), (owner or path).parent
        home = next((place.parent for place in path.parents if match[4] and place.name == person), home)
    elif root in path.parent.parents:
        person, home = path.parent.relative_to(root).as_posix(), path.parent.parent
    else:
        person, home = path.stem, path.parent
    dataset = home.relative_to(root).as_posix() if root in home.parents else home.resolve().name
    return _SAME_PERSON.get(person, person), dataset
