"""Finds and reads a recording's seizure labels: a table beside it, a database's list, or its own annotations."""

import logging
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

from ...errors import IctalwatchError
from ...errors.wording import counted, listing
from ...files.szcore import Seizure
from ...files.text import read_text
from ..formats.edf import read_annotations
from ..signals import Recording
from ..source import Annotation, FormatError, OwnLabels
from .chbmit import read_summary
from .pairing import TimedLabel, pair_marks
from .siena import listed_seizures
from .table import LabelTable, parse_label_table
from .times import RecordingClock
from .words import SEIZURE, meaning_of

__all__ = [
    "FoundMarks",
    "events_path",
    "find_labels",
    "find_marks",
    "label_file_of",
    "label_sources",
    "labels_for",
    "read_labels",
    "read_summary",
    "seizures_in",
    "within_recording",
]

_log = logging.getLogger(__name__)

_TUH_SUFFIXES = (".csv_bi", ".tse_bi", ".tse")
_LISTS = ("chb*-summary.txt", "seizures-list*.txt")
_UNREAD = [".lbl", ".lbl_bi", ".edf.seizures", ".evt", ".tsv", "_events.txt", "_events.xlsx", "_annotations.txt"]
_UNREAD += ["_annotations.csv", "_labels.csv", "_labels.tsv", "_labels.txt"]
_LEEWAY_S = 1.0
_ICTAL_TASK = re.compile(r"_task-(ictal|seizure|sz)\d*[_.]", re.IGNORECASE)


class FoundMarks(NamedTuple):
    """What people have marked in one recording, before onsets and ends are paired."""

    marks: list[TimedLabel]
    others: list[str]
    """The texts of those that are not about seizures."""
    is_stated: bool
    """Whether they are from a label file or a list, which has no marks for a recording without seizures."""


def read_labels(path: str | os.PathLike[str]) -> list[Seizure]:
    """The seizures in a label file, or among an EDF+ or BDF+ file's annotations. Warnings are logged."""
    path, told = Path(path), list[str]()
    if path.suffix.lower() in (".edf", ".bdf") and path.is_file():
        try:
            seizures = seizures_in(read_annotations(path, told), told)
        except FormatError as error:
            raise IctalwatchError(f"{path} {error}") from None
    else:
        seizures = pair_marks(_read_table(path, told).marks, told).seizures
    for warning in told:
        _log.warning("%s: %s", path, warning)
    return seizures


def _read_table(
    path: Path, told: list[str], clock: RecordingClock | None = None, own: OwnLabels | None = None
) -> LabelTable:
    try:
        table = parse_label_table(read_text(path, "label file"), told, clock, own)
    except FormatError as error:
        raise IctalwatchError(f"{path} {error}") from None
    return table._replace(marks=_in_their_task(table.marks, path))


def _in_their_task(marks: list[TimedLabel], path: Path | None) -> list[TimedLabel]:
    """In BIDS's task `ictal`, a bare onset or offset is a seizure's, unless other marks say where that begins."""
    named = (mark for mark in marks if mark.meaning.names_a_seizure and not mark.is_end)
    if not (path and _ICTAL_TASK.search(path.name)) or any(mark.meaning.phase or not mark.is_point for mark in named):
        return marks
    return [mark._replace(meaning=replace(mark.meaning, names_a_seizure=True)) for mark in marks]


def events_path(recording: Path) -> Path:
    """Where BIDS keeps a recording's events."""
    return recording.with_name(re.sub(r"_i?eeg$", "", recording.stem, flags=re.IGNORECASE) + "_events.tsv")


def label_file_of(recording: Path) -> Path | None:
    names = events_path(recording).stem, f"{recording.stem}_events"
    paths = [recording.with_name(name + suffix) for name in names for suffix in (".tsv", ".csv", ".TSV", ".CSV")]
    paths += [recording.with_suffix(spelling) for suffix in _TUH_SUFFIXES for spelling in (suffix, suffix.upper())]
    if found := next(filter(Path.is_file, paths), None):
        return found
    # TUH's labels by channel have a suffix that samples may have too.
    if (table := recording.with_suffix(".csv")).is_file() and table != recording:
        with table.open("rb") as file:
            return table if b"start_time,stop_time" in file.read(4096).replace(b" ", b"") else None
    return None


def label_sources(recording: Path) -> list[Path]:
    """The files that may hold a recording's labels, in the order in which they count."""
    names = sorted(name for name in os.listdir(recording.parent) if name[-4:].lower() == ".txt")  # noqa: PTH208
    lists = [recording.with_name(name) for pattern in _LISTS for name in names if fnmatch(name.lower(), pattern)]
    return [*filter(None, [label_file_of(recording)]), *lists]


def labels_for(recording: Recording) -> list[Seizure] | None:
    """As `find_labels`, with the warnings logged."""
    told: list[str] = []
    seizures = find_labels(recording, told)
    for warning in told:
        _log.warning("%s: %s", recording.path or recording.name, warning)
    return seizures


def find_labels(recording: Recording, told: list[str]) -> list[Seizure] | None:
    """The labelled seizures. An empty list says that there are none; None, that nobody has said."""
    found = find_marks(recording, told)
    seizures = pair_marks(found.marks, told).seizures
    return seizures if seizures or found.is_stated else None


def find_marks(recording: Recording, told: list[str], end_s: float | None = None) -> FoundMarks:
    """From the first source that has the recording. `end_s` is the end of its study, if later files follow it."""
    path = recording.path
    annotated = _among(recording.annotations, recording.options.labels, path)
    if path and (stated := _stated_marks(path, recording, told, end_s or recording.end_s)):
        source, found = stated
        is_overruled = not pair_marks(found.marks, []).seizures and pair_marks(annotated.marks, []).seizures
        if is_overruled and not recording.annotated_by_detector:
            told.append(f"Its annotations name a seizure, but {source.name} has none, and is followed.")
        return found
    if path and not pair_marks(annotated.marks, []).seizures:
        beside = (path.with_name(path.stem + ending) for ending in _UNREAD if ending != path.suffix)
        if unread := next(filter(Path.is_file, beside), None):
            told.append(f"{unread.name} may hold its labels, but is not read. Save them as {events_path(path).name}.")
    return annotated


def _stated_marks(path: Path, recording: Recording, told: list[str], end_s: float) -> tuple[Path, FoundMarks] | None:
    if beside := label_file_of(path):
        table = _read_table(beside, told, RecordingClock(recording.started, end_s), recording.options.labels)
        if (stated_s := table.recording_s) and abs(stated_s - recording.end_s) > max(_LEEWAY_S, 0.001 * stated_s):
            told.append(
                f"{beside.name} is for a recording of {stated_s:g} s, but this one ends at {recording.end_s:g} s. "
                "Check that the labels are this file's."
            )
        return beside, FoundMarks(table.marks, table.others, is_stated=True)
    for source in label_sources(path):
        if source.name.lower().startswith("chb"):
            seizures = read_summary(source).get(path.name.lower())
        else:
            seizures = listed_seizures(source, recording, told)
        if seizures is not None:
            return source, FoundMarks([TimedLabel("seizure", each, SEIZURE) for each in seizures], [], is_stated=True)
    return None


def _among(annotations: Iterable[Annotation], own: OwnLabels, path: Path | None = None) -> FoundMarks:
    notes = [
        TimedLabel(note.text, Seizure(note.onset_s, note.duration_s), meaning_of(note.text, own))
        for note in annotations
    ]
    marks = _in_their_task([note for note in notes if note.meaning.matters], path)
    return FoundMarks(marks, [note.text for note in notes if not note.meaning.matters], is_stated=False)


def seizures_in(annotations: Iterable[Annotation], told: list[str]) -> list[Seizure]:
    """Annotations that name a seizure. One without a duration lasts until a following one says that it has ended."""
    return pair_marks(_among(annotations, OwnLabels()).marks, told).seizures


def within_recording(seizures: Sequence[Seizure], recording: Recording, told: list[str]) -> list[Seizure]:
    """The seizures that can be scored, cut to the recording. If none can, the labels are not to be trusted."""

    def is_recorded(seizure: Seizure) -> bool:
        in_a_gap = any(start_s < seizure.onset_s and seizure.end_s < start_s + length_s for start_s, length_s in gaps)
        return seizure.onset_s <= end_s and seizure.end_s >= 0 and not in_a_gap

    end_s, gaps = recording.end_s, recording.gaps
    kept = [seizure for seizure in seizures if is_recorded(seizure)]
    outside = listing((f"{seizure.onset_s:g} s" for seizure in seizures if not is_recorded(seizure)), 3)
    if outside and not kept:
        raise IctalwatchError(
            f"{recording.path} ends at {end_s:g} s, but a seizure is labelled at {outside}, outside its EEG. "
            "Check that the labels are this file's, in seconds and on its clock."
        )
    if outside:
        told.append(
            f"Not scored, since they lie outside the EEG, which ends at {end_s:g} s: the seizures at {outside}."
        )
    if cut := sum(seizure.onset_s < -_LEEWAY_S or seizure.end_s > end_s + _LEEWAY_S for seizure in kept):
        told.append(
            f"Only the recorded part is scored of {counted(cut, 'seizure')} labelled past the recording's edge."
        )
    return [
        seizure._replace(onset_s=0.0, duration_s=seizure.end_s) if seizure.onset_s < 0 else seizure for seizure in kept
    ]
