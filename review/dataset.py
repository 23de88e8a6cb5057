"""Finds the labelled recordings below a folder, and tells whose they are."""

import logging
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from ..errors import IctalwatchError
from ..errors.arguments import check_kind, check_path
from ..errors.wording import counted
from ..recordings.labels import label_file_of, labels_for
from ..recordings.recording import ReadOptions, Recording, find_recordings, open_recording
from .result_folder import is_result, is_scans_own
from .spans import Span

_log = logging.getLogger(__name__)

_PERSON = re.compile(r"^sub-([^_.]+)|^(chb\d\d)(?!\d)", re.IGNORECASE)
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
        try:
            recording = open_recording(path, options)
            seizures = labels_for(recording)
            if late := [seizure.onset_s for seizure in seizures or () if seizure.onset_s > recording.end_s]:
                raise IctalwatchError(
                    f"{path} ends at {recording.end_s:g} s, but a seizure is labelled at {late[0]:g} s. "
                    "Check that the labels are this file's, and in seconds."
                )
        except IctalwatchError as error:
            failures.append(str(error))
            on_skip(Skipped(path, str(error), failed=True))
            continue
        if seizures is None and not unlabelled_are_free:
            on_skip(Skipped(path, f"{path} has no labels.", failed=False))
            continue
        spans = tuple(sorted((seizure.onset_s, seizure.end_s) for seizure in seizures or ()))
        found.append(
            Labelled(path, *_whose(path, root), spans, seizures is not None and labelled_by_detector(recording))
        )
    if not found:
        raise IctalwatchError(
            f"There is no usable labelled recording in {folder}. Each needs a <name>_events.tsv beside it (`ictalwatch "
            "review` saves one), an entry in a chbNN-summary.txt, or EDF+ annotations that name its seizures."
            + "".join(f" {failure}" for failure in failures[:1])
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


def _whose(path: Path, root: Path) -> tuple[str, str]:
    """The person and the data set, which is the folder that holds the person's folder."""
    owner = next((place for place in path.parents if _PERSON.match(place.name) and place.name[:4] == "sub-"), None)
    if owner is None and _PERSON.match(path.parent.name):
        owner = path.parent
    if match := _PERSON.match(path.name) or (owner and _PERSON.match(owner.name)):
        person, home = match[1] or match[2].lower(), (owner or path).parent
    elif root in path.parent.parents:
        person, home = path.parent.relative_to(root).as_posix(), path.parent.parent
    else:
        person, home = path.stem, path.parent
    dataset = home.relative_to(root).as_posix() if root in home.parents else home.resolve().name
    return _SAME_PERSON.get(person, person), dataset
