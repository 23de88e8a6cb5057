"""Finds and reads a recording's seizure labels: a table beside it, a database's list, or its own annotations."""

import logging
import os
import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatch
from pathlib import Path

from ...errors import IctalwatchError
from ...errors.wording import counted, listing
from ...files.szcore import Seizure
from ...files.text import read_text
from ..formats.edf import read_annotations
from ..signals import Recording
from ..source import Annotation, FormatError
from .chbmit import read_summary
from .pairing import TimedLabel, is_phase, is_seizure, pair_marks
from .siena import listed_seizures
from .table import LabelTable, parse_label_table

__all__ = [
    "events_path",
    "find_labels",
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


def read_labels(path: str | os.PathLike[str]) -> list[Seizure]:
    """The seizures in a label file, or among an EDF+ or BDF+ file's annotations. Warnings are logged."""
    path, told = Path(path), list[str]()
    if path.suffix.lower() in (".edf", ".bdf") and path.is_file():
        try:
            seizures = seizures_in(read_annotations(path, told), told)
        except FormatError as error:
            raise IctalwatchError(f"{path} {error}") from None
    else:
        seizures = _read_table(path, told).seizures
    for warning in told:
        _log.warning("%s: %s", path, warning)
    return seizures


def _read_table(path: Path, told: list[str]) -> LabelTable:
    try:
        return parse_label_table(read_text(path, "label file"), told, "_task-ictal" in path.name.lower())
    except FormatError as error:
        raise IctalwatchError(f"{path} {error}") from None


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
    if path := recording.path:
        beside = label_file_of(path)
        for source in [beside] if beside else label_sources(path):
            if source == beside:
                seizures: list[Seizure] | None = _beside(source, recording, told)
            elif source.name.lower().startswith("chb"):
                seizures = read_summary(source).get(path.name.lower())
            else:
                seizures = listed_seizures(source, recording, told)
            if seizures is None:
                continue
            if not seizures and not recording.annotated_by_detector and seizures_in(recording.annotations, []):
                told.append(f"Its annotations name a seizure, but {source.name} has none, and is followed.")
            return seizures
    if seizures := seizures_in(recording.annotations, told):
        return seizures
    if path and (
        unread := [name for name in _UNREAD if name != path.suffix and path.with_name(path.stem + name).is_file()]
    ):
        told.append(
            f"{path.stem}{unread[0]} may hold its labels, but is not read. Save them as {events_path(path).name}."
        )
    return None


def _beside(path: Path, recording: Recording, told: list[str]) -> list[Seizure]:
    seizures, stated_s = _read_table(path, told)
    if stated_s and abs(stated_s - recording.end_s) > max(_LEEWAY_S, 0.001 * stated_s):
        told.append(
            f"{path.name} is for a recording of {stated_s:g} s, but this one ends at {recording.end_s:g} s. "
            "Check that the labels are this file's."
        )
    return seizures


def seizures_in(annotations: Iterable[Annotation], told: list[str]) -> list[Seizure]:
    """Annotations that name a seizure. One without a duration lasts until a following one says that it has ended."""
    notes = [note for note in annotations if is_seizure(note.text) or is_phase(note.text)]
    return pair_marks((TimedLabel(note.text, Seizure(note.onset_s, note.duration_s)) for note in notes), told)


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
