"""Reads a table of events, as SzCORE, BIDS and TUH define it and as spreadsheets save it again."""

import csv
import math
import re
from collections.abc import Iterator
from typing import NamedTuple
from unicodedata import normalize

from ...errors.wording import listing
from ...files.cells import plain_cell
from ...files.szcore import Seizure
from ..source import FormatError, OwnLabels
from .pairing import TimedLabel
from .times import RecordingClock, written_length_s, written_time_s
from .words import Meaning, meaning_of

_NAMES = {
    "onset": ("onset", "onsets", "onsetsec", "start", "starts", "starttime", "onsettime", "startsec", "begin"),
    "duration": ("duration", "durations", "durationsec"),
    "end": ("end", "ends", "stop", "stoptime", "endtime", "offset", "offsettime", "endsec"),
    "confidence": ("confidence",),
    "channels": ("channels", "channel"),
    "length": ("recordingduration",),
}
_TYPE_NAMES = ["eventtype", "trialtype", "type", "label", "event", "description", "annotation", "value", "text"]
_TYPE_NAMES += ["seizuretype", "seizureinfo", "hed", "comment"]
_OF_SEIZURES = ("seizuretype", "seizureinfo")
"""HED-SCORE's column is the second. Whatever these hold is a seizure, unless it says otherwise."""
_BACKGROUND = {"bckg", "background"}
_TSE_VERSION = re.compile(r"\s*version\s*=\s*tse.*")
_ABSENT = {"", "n/a", "na", "nan", "#n/a", "null", "none", "-"}
_NO_TYPE = {*_ABSENT, *_BACKGROUND, "no", "0", "false"}


class LabelTable(NamedTuple):
    marks: list[TimedLabel]
    others: list[str]
    """The types of the rows that are no seizures."""
    recording_s: float | None
    """The length that it states for its recording."""


def parse_label_table(
    text: str, told: list[str], clock: RecordingClock | None = None, own: OwnLabels | None = None
) -> LabelTable:
    """The `clock` places onsets that are written as dates."""
    own = own or OwnLabels()
    lines = text.split("\n")
    # TUH's older files have no headings.
    if _TSE_VERSION.fullmatch(lines[0]):
        lines[0] = "start stop label confidence"
    header_at, separator, names = _find_header(lines)
    places = {
        meaning: next(names.index(spelling) for spelling in spellings if spelling in names)
        for meaning, spellings in _NAMES.items()
        if set(spellings) & set(names)
    }
    type_places = [names.index(name) for name in _TYPE_NAMES if name in names][: 1 if "eventtype" in names else None]
    # A comment may mention a seizure in any row, so it counts only where nothing else gives the type.
    type_places = [place for place in type_places if names[place] != "comment"] or type_places
    if not type_places:
        raise FormatError(f"has no column eventType in line {header_at + 1}, so its seizures cannot be told.")
    marks: list[TimedLabel] = []
    others: list[str] = []
    passed_over: dict[str, int] = {}
    recording_s = None
    for number, cells in _rows(lines, header_at + 1, separator):
        if [_name(cell) for cell in cells] == names:
            continue
        if any(cells[len(names) :]):
            raise FormatError(
                f"has {len(cells)} cells in line {number}, under {len(names)} headings. Put tabs between cells."
            )
        cells += [""] * (len(names) - len(cells))
        row = {meaning: cells[place] for meaning, place in places.items()}
        types = [normalize("NFKC", cells[place]) for place in type_places if cells[place]]
        if not types and any(name in _OF_SEIZURES for name in names):
            continue
        if not types:
            raise FormatError(f"has no eventType in line {number}. Write sz for a seizure, or bckg.")
        row["type"] = " ".join(text for text in types if text.lower() not in _ABSENT and not text.isdigit()) or types[0]
        is_typed = any(names[at] in _OF_SEIZURES and cells[at].lower() not in _NO_TYPE for at in type_places)
        if (meaning := _meaning(row["type"], types, is_typed, own)).matters:
            marks.append(_mark(row, meaning, number, clock or RecordingClock(), told))
        elif row["type"].lower() not in _BACKGROUND:
            others.append(row["type"])
            passed_over.setdefault(row["type"][:40], number)
        if re.fullmatch(r"\d{1,9}(\.\d*)?", row.get("length", "")):
            recording_s = float(row["length"])
    if passed_over:
        which = listing((f"{text!r} in line {number}" for text, number in passed_over.items()), 5)
        told.append(f"Neither sz nor bckg, and so not taken for seizures: {which}.")
    return LabelTable(marks, others, recording_s)


def _meaning(text: str, cells: list[str], is_typed: bool, own: OwnLabels) -> Meaning:
    """A number beside the type is no part of its text, but may be the user's code for a seizure."""
    coded = (meaning_of(cell, own) for cell in cells if cell.isdigit())
    if (meaning := next((each for each in coded if each.matters), meaning_of(text, own))).names_a_seizure:
        return meaning
    is_seizure = text.lower().startswith("sz") or (is_typed and not re.search("(?i)non|not|pnes|psychogen", text))
    return meaning_of(f"sz {text}", own) if is_seizure else meaning


def _name(cell: str) -> str:
    return re.sub(r"[^a-z]", "", cell.lower())


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.sub(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:)", "T", line).split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    for at, line in enumerate(lines[:100]):
        for separator in "\t;,| ":
            names = [_name(cell) for cell in _split(line[:10_000], separator)]
            others = {*_NAMES["duration"], *_NAMES["end"], *(_TYPE_NAMES if separator != " " else ())}
            if set(names) & set(_NAMES["onset"]) and set(names) & others:
                return at, separator, names
    raise FormatError("is not a label file: no line names the columns onset, duration and eventType.")


def _rows(lines: list[str], first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines[first:], first + 1):
        try:
            cells = _split(line, separator)
        except csv.Error as error:
            raise FormatError(f"cannot be read in line {number}: {error}.") from None
        if any(cells) and not re.match(r"\s*#(?![A-Z/0]+[!?]|N/A|NV)", line):
            yield number, cells


def _mark(row: dict[str, str], meaning: Meaning, line: int, clock: RecordingClock, told: list[str]) -> TimedLabel:
    def seconds(column: str) -> float:
        cell = normalize("NFKC", row[column])
        written_s = written_length_s(cell) if column == "duration" else written_time_s(cell, clock, told)
        return _number(row, column, line) if written_s is None else written_s

    text = row["type"]
    onset_s = seconds("onset")
    column = next((name for name in ("duration", "end") if row.get(name, "").lower() not in _ABSENT), None)
    if column is None and row.get("duration", row.get("end")) == "" and not (meaning.phase or meaning.is_sentence):
        raise FormatError(f"has no duration in line {line}. Write the seconds, or n/a if they are not known.")
    duration_s = 0.0 if column is None else seconds(column) - onset_s * (column == "end")
    if duration_s < 0:
        raise FormatError(f"has a seizure in line {line} that ends before it starts.")
    if onset_s + duration_s < 0:
        raise FormatError(f"has a seizure in line {line} that lies before 0 s, where the recording starts.")
    if onset_s < 0:
        told.append(f"The seizure in line {line} starts {-onset_s:g} s before the recording, and counts from 0 s.")
        onset_s, duration_s = 0.0, duration_s + onset_s
    confidence = None if row.get("confidence", "").lower() in _ABSENT else _number(row, "confidence", line)
    # TUH writes TERM where a label is about all channels.
    names = "" if row.get("channels", "").lower() in {*_ABSENT, "term"} else plain_cell(row["channels"])
    channels = tuple(name.strip() for name in names.split(",") if name.strip())
    event_type = text.lower() if text.lower().startswith("sz") and not meaning.phase else "sz"
    return TimedLabel(text, Seizure(onset_s, duration_s, event_type, confidence, channels), meaning)


def _number(row: dict[str, str], column: str, line: int) -> float:
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", normalize("NFKC", row[column])).replace("−", "-")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise FormatError(
            f'has the {column} "{text}" in line {line}, where the comma may mark decimals or thousands. '
            f"Write {text.replace(',', '.')} or {text.replace(',', '')}."
        )
    if "," in text and "." in text:
        text = text.replace("," if text.rfind(",") < text.rfind(".") else ".", "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise FormatError(f'has the {column} "{row[column][:40]}" in line {line}. Write a number, such as 12.50.')
    return value
