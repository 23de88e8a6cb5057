"""Finds and reads a recording's seizure labels: SzCORE events, EDF+ annotations, or a CHB-MIT summary."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..errors import IctalwatchError
from ..files.szcore import Seizure
from ..files.text import read_text
from .formats.edf import read_annotations
from .label_table import is_seizure, parse_label_table
from .signals import Recording
from .source import Annotation, FormatError

_ENDS = re.compile(r"(?<![a-z])(end|ends|ended|ende|offset|off|stop|stops|over)(?![a-z])", re.IGNORECASE)
_SUMMARY_FILE = re.compile(r"file\s+name\s*:\s*(.+)", re.IGNORECASE)
_SUMMARY_COUNT = re.compile(r"number\s+of\s+seizures[^:]*:\s*(\d{1,6})", re.IGNORECASE)
_SUMMARY_TIME = re.compile(r"seizure\s*\d*\s*(start|end)\s+time\s*:\s*(.*)", re.IGNORECASE)


def read_labels(path: str | os.PathLike[str]) -> list[Seizure]:
    """The seizures in an SzCORE events file, or among an EDF+ or BDF+ file's annotations."""
    path = Path(path)
    try:
        if path.suffix.lower() in (".edf", ".bdf") and path.is_file():
            return seizures_in(read_annotations(path))
        return parse_label_table(read_text(path, "label file"), str(path))
    except FormatError as error:
        raise IctalwatchError(f"{path} {error}") from None


def events_path(recording: Path) -> Path:
    """Where BIDS keeps a recording's events."""
    return recording.with_name(re.sub(r"_i?eeg$", "", recording.stem, flags=re.IGNORECASE) + "_events.tsv")


def label_file_of(recording: Path) -> Path | None:
    names = events_path(recording).stem, f"{recording.stem}_events"
    paths = (recording.with_name(name + suffix) for name in names for suffix in (".tsv", ".csv", ".TSV", ".CSV"))
    return next(filter(Path.is_file, paths), None)


def labels_for(recording: Recording) -> list[Seizure] | None:
    """The labelled seizures. An empty list says that there are none; None, that nobody has said."""
    if path := recording.path:
        if beside := label_file_of(path):
            return read_labels(beside)
        for summary in sorted(path.parent.glob("[cC][hH][bB]*-[sS][uU][mM][mM][aA][rR][yY].[tT][xX][tT]")):
            if (seizures := read_summary(summary).get(path.name.lower())) is not None:
                return seizures
    return seizures_in(recording.annotations) or None


def seizures_in(annotations: Iterable[Annotation]) -> list[Seizure]:
    """Annotations that name a seizure. One without a duration lasts until a following one says that it has ended."""
    seizures: list[Seizure] = []
    for note in sorted(annotations):
        if not is_seizure(note.text):
            continue
        if note.duration_s or not _ENDS.search(note.text):
            seizures.append(Seizure(note.onset_s, note.duration_s))
        elif seizures and not seizures[-1].duration_s:
            seizures[-1] = Seizure(seizures[-1].onset_s, note.onset_s - seizures[-1].onset_s)
    return seizures


def read_summary(path: Path) -> dict[str, list[Seizure]]:
    """The seizures in a `chbNN-summary.txt`, by the recording's file name in lower case."""
    times_s: dict[str, list[float]] = {}
    stated: dict[str, int] = {}
    name = ""
    for number, line in enumerate(map(str.strip, read_text(path, "summary").split("\n")), 1):
        if match := _SUMMARY_FILE.match(line):
            name = match[1].lower()
            times_s[name] = []
        elif match := _SUMMARY_COUNT.match(line):
            stated[name] = int(match[1])
        elif match := _SUMMARY_TIME.match(line):
            seconds = re.fullmatch(r"(\d{1,9}(?:[.,]\d{1,2})?)\s*(s|secs?|seconds?)?", match[2], re.IGNORECASE)
            is_end = match[1].lower() == "end"
            if not name or not seconds or len(times_s[name]) % 2 != is_end:
                raise IctalwatchError(f'{path}, line {number}: "{line[:80]}" is out of place, or gives no seconds.')
            times_s[name].append(float(seconds[1].replace(",", ".")))
            if is_end and times_s[name][-1] < times_s[name][-2]:
                raise IctalwatchError(f"{path}, line {number}: the seizure ends before it starts.")
    if not times_s:
        raise IctalwatchError(f'{path} is not a summary of seizures: no line starts with "File Name:".')
    for name, times in times_s.items():
        if len(times) != 2 * stated.get(name, len(times) // 2):
            raise IctalwatchError(f"{path} does not give a start and an end for each seizure of {name}.")
    return {
        name: [Seizure(start, end - start) for start, end in zip(times[::2], times[1::2], strict=True)]
        for name, times in times_s.items()
    }
