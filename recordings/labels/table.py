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
from ..source import FormatError
from .pairing import TimedLabel, is_phase, is_seizure, names_a_moment, pair_marks

_NAMES = {
    "onset": ("onset", "onsets", "onsetsec", "start", "starts", "starttime"),
    "duration": ("duration", "durations", "durationsec"),
    "end": ("end", "ends", "stop", "stoptime", "endtime", "offset"),
    "confidence": ("confidence",),
    "channels": ("channels", "channel"),
    "length": ("recordingduration",),
}
_TYPE_NAMES = ("eventtype", "trialtype", "type", "label", "event", "description", "annotation", "value", "text")
_BACKGROUND = {"bckg", "background"}
_TSE_VERSION = re.compile(r"\s*version\s*=\s*tse.*")
_ABSENT = {"", "n/a", "na", "nan", "#n/a", "null", "none", "-"}


class LabelTable(NamedTuple):
    seizures: list[Seizure]
    recording_s: float | None
    """The length that it states for its recording."""


def parse_label_table(text: str, told: list[str], of_seizures: bool = False) -> LabelTable:
    """In a table that is known to be `of_seizures`, a bare "onset" is a seizure's."""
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
    if not type_places:
        raise FormatError(f"has no column eventType in line {header_at + 1}, so its seizures cannot be told.")
    marks, passed_over, recording_s = [], dict[str, int](), None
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
        if not types:
            raise FormatError(f"has no eventType in line {number}. Write sz for a seizure, or bckg.")
        row["type"] = " ".join(text for text in types if text.lower() not in _ABSENT and not text.isdigit()) or types[0]
        if row["type"].lower().startswith("sz") or is_seizure(row["type"]) or is_phase(row["type"]):
            marks.append(_mark(row, number, told))
        elif row["type"].lower() not in _BACKGROUND:
            passed_over.setdefault(row["type"][:40], number)
        if re.fullmatch(r"\d{1,9}(\.\d*)?", row.get("length", "")):
            recording_s = float(row["length"])
    if passed_over:
        which = listing((f"{text!r} in line {number}" for text, number in passed_over.items()), 5)
        told.append(f"Neither sz nor bckg, and so not taken for seizures: {which}.")
    if of_seizures and all(is_phase(mark.text) for mark in marks):
        marks = [mark._replace(text=f"seizure {mark.text}") for mark in marks]
    return LabelTable(pair_marks(marks, told), recording_s)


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


def _mark(row: dict[str, str], line: int, told: list[str]) -> TimedLabel:
    text, onset_s = row["type"], _number(row, "onset", line)
    column = next((name for name in ("duration", "end") if row.get(name, "").lower() not in _ABSENT), None)
    if column is None and row.get("duration", row.get("end")) == "" and not names_a_moment(text):
        raise FormatError(f"has no duration in line {line}. Write the seconds, or n/a if they are not known.")
    duration_s = 0.0 if column is None else _number(row, column, line) - onset_s * (column == "end")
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
    event_type = text.lower() if text.lower().startswith("sz") and not names_a_moment(text) else "sz"
    return TimedLabel(text, Seizure(onset_s, duration_s, event_type, confidence, channels))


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
