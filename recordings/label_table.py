"""Reads a table of events, as SzCORE defines it and as spreadsheets save it again."""

import csv
import logging
import math
import re
from collections.abc import Iterator

from ..errors.wording import listing
from ..files.cells import plain_cell
from ..files.szcore import Seizure
from .source import FormatError

_log = logging.getLogger(__name__)

_NAMES = {
    "onset": ("onset", "onsets", "onsetsec", "start", "starts", "starttime"),
    "duration": ("duration", "durations", "durationsec"),
    "end": ("end", "ends", "stop", "stoptime", "endtime"),
    "type": ("eventtype", "trialtype", "type", "label", "event", "description"),
    "confidence": ("confidence",),
    "channels": ("channels", "channel"),
}
_ABSENT = {"", "n/a", "na", "nan", "#n/a", "null", "none", "-"}
_SEIZURE = re.compile(r"(?<![a-z])(sz|seiz|seizures?|ictal|anfall|crise|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz)(?![a-z])")
_DENIED = re.compile(r"(?<![a-z])(no|non|not|pre|post|inter|kein)[\s_-]*(sz|seiz|ictal|anfall)|seizure[\s_-]*free")


def is_seizure(text: str) -> bool:
    """Whether an event's type or an annotation names a seizure, as `sz_foc` does and `post-ictal` does not."""
    return _SEIZURE.search(text.lower()) is not None and _DENIED.search(text.lower()) is None


def parse_label_table(text: str, name: str) -> list[Seizure]:
    lines = text.split("\n")
    header_at, separator, names = _find_header(lines)
    places = {
        meaning: next(names.index(spelling) for spelling in spellings if spelling in names)
        for meaning, spellings in _NAMES.items()
        if set(spellings) & set(names)
    }
    if "type" not in places:
        raise FormatError(f"has no column eventType in line {header_at + 1}, so its seizures cannot be told.")
    seizures, passed_over = [], []
    for number, cells in _rows(lines, header_at + 1, separator):
        if [_name(cell) for cell in cells] == names:
            continue
        if any(cells[len(names) :]):
            raise FormatError(
                f"has {len(cells)} cells in line {number}, under {len(names)} headings. Put tabs between cells."
            )
        row = {meaning: cells[place] if place < len(cells) else "" for meaning, place in places.items()}
        if not row["type"]:
            raise FormatError(f"has no eventType in line {number}. Write sz for a seizure, or bckg.")
        if row["type"].lower().startswith("sz") or is_seizure(row["type"]):
            seizures.append(_seizure(row, number))
        elif names[places["type"]] == "eventtype" and row["type"].lower() != "bckg":
            passed_over.append(f"{row['type'][:40]!r} in line {number}")
    if passed_over:
        _log.warning("%s: neither sz nor bckg, and so not taken for seizures: %s.", name, listing(passed_over, 3))
    return sorted(seizures, key=lambda seizure: seizure.onset_s)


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
            if set(names) & set(_NAMES["onset"]) and set(names) & {*_NAMES["duration"], *_NAMES["end"]}:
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


def _seizure(row: dict[str, str], line: int) -> Seizure:
    onset_s = _number(row, "onset", line)
    duration_s = _number(row, "duration", line) if "duration" in row else _number(row, "end", line) - onset_s
    if onset_s < 0 or duration_s < 0:
        raise FormatError(f"has a seizure in line {line} that starts before 0 s, or ends before it starts.")
    confidence = None if row.get("confidence", "").lower() in _ABSENT else _number(row, "confidence", line)
    names = "" if row.get("channels", "").lower() in _ABSENT else plain_cell(row["channels"])
    channels = tuple(name.strip() for name in names.split(",") if name.strip())
    event_type = row["type"].lower() if row["type"].lower().startswith("sz") else "sz"
    return Seizure(onset_s, duration_s, event_type, confidence, channels)


def _number(row: dict[str, str], column: str, line: int) -> float:
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", row[column]).replace("−", "-")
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
    if not math.isfinite(value):
        raise FormatError(f'has the {column} "{row[column][:40]}" in line {line}. Write a number, such as 12.50.')
    return value
