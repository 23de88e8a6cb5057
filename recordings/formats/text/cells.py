"""Lines and cells of a text table: what is a number, a time of day, or nothing."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import TextIO

from ....channels.limits import MOST_CHANNELS, MOST_HEADER_BYTES
from ...source import FormatError

COMMENT_MARKS = ("#", "%", "//")
_BLOCK_CHARACTERS = 2**19
_MISSING = {
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "null",
    "none",
    "-",
    "--",
    "?",
    "#n/a",
    "#nv",
    "#num!",
    "#value!",
    "#div/0!",
}
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([ \u00a0\u202f'’]\d{3})+([.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_CLOCK = re.compile(
    r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _]+|[\w./, -]{6,20}[T ])?(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,:]\d{1,9})?)"
    r" ?([AaPp][Mm])? ?(?:Z|UTC|[+-]\d\d:?\d\d)?"
)
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Dialect:
    separator: str
    """A space stands for any run of white space."""
    decimal_mark: str = "."

    def split(self, line: str) -> list[str]:
        if '"' in line:
            try:
                text = line.strip() if self.separator == " " else line
                return [
                    cell.strip() for cell in next(csv.reader([text], delimiter=self.separator, skipinitialspace=True))
                ]
            except csv.Error:
                return [line]
        return line.split() if self.separator == " " else [cell.strip() for cell in line.split(self.separator)]

    def number(self, cell: str) -> float | None:
        """NaN for a cell without a value, and None for one with text."""
        text = cell.replace("−", "-").lstrip("'")
        if text.lower() in _MISSING:
            return math.nan
        if _SPACED_THOUSANDS.fullmatch(text):
            text = re.sub(r"[ \u00a0\u202f'’]", "", text)
        elif _GROUPED[self.decimal_mark].fullmatch(text):
            text = text.replace("," if self.decimal_mark == "." else ".", "")
        try:
            return None if "_" in text else float(text.replace(",", "."))
        except ValueError:
            return None


def is_comment(line: str) -> bool:
    text = line.lstrip(' "')
    return text.startswith(COMMENT_MARKS) and not text.upper().startswith(("#N/A", "#NV", "#NUM!", "#VALUE!", "#DIV/"))


def clock_s(cell: str) -> float | None:
    """Seconds since midnight, or since 1970 if the cell has a date with the year first."""
    match = _CLOCK.fullmatch(cell)
    if not match:
        return None
    year, month, day, hours, minutes, seconds, half = match.groups()
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
    try:
        days = (date(int(year), int(month), int(day)) - _EPOCH).days if year else 0
    except ValueError:
        return None
    return days * 86_400 + hour * 3600 + int(minutes) * 60 + float(re.sub("[,:]", ".", seconds))


def line_blocks(file: TextIO) -> Iterator[list[str]]:
    """The file's lines, many at a time. The last block is the one line after the last line end, and may be empty."""
    rest, seen = "", 0
    while text := file.read(_BLOCK_CHARACTERS):
        *lines, rest = (rest + text).split("\n")
        seen += len(lines)
        if len(rest) > MOST_HEADER_BYTES:
            raise FormatError(
                f"has over {MOST_HEADER_BYTES >> 20} MB in line {seen + 1}. "
                f"A table needs a row for each sample, and at most {MOST_CHANNELS} columns."
            )
        if lines:
            yield lines
    yield [rest.rstrip("\0\x1a")]
