"""Works out from its first lines how a text table is laid out: separator, decimal mark, headings and first row."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....arrays import Doubles
from ....channels.electrodes import electrodes_of
from ....channels.limits import MOST_CHANNELS, MOST_HEADER_BYTES
from ....channels.units import measures_something_else, microvolts_per
from ....files.text import open_text
from ...source import FormatError
from .cells import Dialect, clock_s, is_comment, line_blocks

_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 2**18
_TRIAL_LINES = 24
_EEG_ADDRESS = re.compile(r"/eeg\"?\s*,")


class NoTableError(FormatError):
    def __init__(self) -> None:
        super().__init__("is not EEG: it holds no table of numbers.")


@dataclass(frozen=True)
class TableLayout:
    dialect: Dialect
    preamble: str
    """The text above the headings."""
    headings: list[str]
    """One for each column, and empty if the table has none."""
    units: list[str]
    first_line: int
    """How many lines come before the first row."""
    sample: Doubles
    """(rows, columns) of the first rows, with NaN for what is no number."""
    text_columns: frozenset[int]
    clock_columns: frozenset[int]
    """Those text columns that hold times of day."""
    last_times: int = 0
    """How many cells at the end of a row hold times, where rows differ in length before them."""
    is_mixed: bool = False
    """The rows of all sensors are mixed, each with its address."""


def holds_eeg(line: str) -> bool:
    """Whether a row has the address of Muse's EEG, as in `1.5, /muse/eeg, 801.2, …`."""
    return _EEG_ADDRESS.search(line) is not None


def aligned(cells: list[str], width: int, last_times: int) -> list[str]:
    """Brings the times at the end of a short or a long row under their headings."""
    if not last_times or len(cells) == width or len(cells) <= last_times:
        return cells
    return (cells[:-last_times] + [""] * width)[: width - last_times] + cells[-last_times:]


def sniff(path: Path) -> TableLayout:
    lines = _first_lines(path)
    if is_mixed := sum(map(holds_eeg, lines.values())) > 3:
        lines = {at: line for at, line in lines.items() if holds_eeg(line)}
    content = {at: line for at, line in lines.items() if not is_comment(line)}
    dialect = _dialect(list(content.values()))
    if any(
        line.count(dialect.separator) > MOST_CHANNELS * (40 if dialect.separator == " " else 1)
        for line in lines.values()
    ):
        raise _too_wide()
    rows = {at: dialect.split(line) for at, line in content.items()}
    numbers = {at: [dialect.number(cell) for cell in cells] for at, cells in rows.items()}
    # Titles and headings are at the top, so the later lines show what a row is like.
    with_numbers = [at for at in rows if any(map(_is_value, numbers[at]))]
    typical = with_numbers[len(with_numbers) // 2 :]
    if not typical:
        raise NoTableError
    widths = Counter(len(rows[at]) for at in reversed(typical))
    usual = widths.most_common(1)[0][0]
    # Where a device adds columns to some rows, the shortest common kind holds what every sample has.
    width = min(
        [usual, *(size for size, count in widths.items() if count > 2 + len(typical) / 20 and 2 * size > usual)]
    )
    if width > MOST_CHANNELS:
        raise _too_wide()
    last_times = _last_times([rows[at] for at in typical], dialect) if len(widths) > 1 else 0
    typical = [at for at in typical if len(rows[at]) == width]
    numeric = [
        column
        for column in range(width)
        if sum(_is_value(numbers[at][column]) for at in typical) > sum(numbers[at][column] is None for at in typical)
    ]
    solid = [at for at in with_numbers if _is_row(numbers[at], numeric)]
    if not solid:
        raise NoTableError

    heading_at, headings, units, first_line = _headings(lines, dialect, solid, numeric, {width, *widths})
    width = max(width, len(headings))
    if _counts_samples(lines, rows, first_line):
        first_line += 1
    body = [at for at in with_numbers if at >= first_line]
    for at in body if last_times else ():
        rows[at] = aligned(rows[at], width, last_times)
        numbers[at] = [dialect.number(cell) for cell in rows[at]]
    sample = np.full((len(body), width), np.nan)
    for row, at in zip(sample, body, strict=True):
        row[: len(numbers[at])] = [math.nan if value is None else value for value in numbers[at][:width]]
    texts = {
        column: found
        for column in set(range(width)) - set(numeric)
        if (found := [rows[at][column] for at in body if numbers[at][column : column + 1] == [None]])
    }
    return TableLayout(
        dialect,
        "\n".join(line for at, line in lines.items() if at < heading_at),
        headings + [""] * (width - len(headings)),
        units[:width] + [""] * (width - len(units)),
        first_line,
        sample,
        frozenset(texts),
        frozenset(column for column, found in texts.items() if clock_s(found[len(found) // 2]) is not None),
        last_times,
        is_mixed,
    )


def _last_times(rows: list[list[str]], dialect: Dialect) -> int:
    if len(rows) < 20 or min(map(len, rows)) < 3:
        return 0
    for count in range(3):
        cells = [row[-1 - count] for row in rows]
        times = [clock_s(cell) or dialect.number(cell) or 0.0 for cell in cells]
        if times != sorted(times) or len(set(times)) < 4:
            return count
    return 0


def _counts_samples(lines: dict[int, str], rows: dict[int, list[str]], at: int) -> bool:
    """Whether this is the row under AcqKnowledge's headings, which gives each channel's count of samples."""
    cells = list(filter(None, rows.get(at, ())))
    is_acqknowledge = any("sec/sample" in line for place, line in lines.items() if place < at)
    return is_acqknowledge and bool(cells) and all(re.fullmatch(r"\d{3,}( samples)?", cell) for cell in cells)


def _too_wide() -> FormatError:
    return FormatError(
        f"has over {MOST_CHANNELS} columns, which is the limit. A table needs a row for each sample, "
        "and a column for each channel."
    )


def _first_lines(path: Path) -> dict[int, str]:
    """The first lines that hold anything, by their place."""
    lines: dict[int, str] = {}
    read = sampled = count = 0
    with open_text(path) as file:
        for at, line in enumerate(line for block in line_blocks(file) for line in block):
            read += len(line) + 1
            if "\0" in line and not count:
                raise FormatError("is not EEG in a known format: it is named as text, but is not text.")
            if line.strip(' \t,;|"\ufeff'):
                lines[at] = line.lstrip("\ufeff")
                count, sampled = (count, sampled) if is_comment(line) else (count + 1, sampled + len(line))
            if count >= _SAMPLE_LINES or sampled > _SAMPLE_CHARACTERS or read > MOST_HEADER_BYTES:
                break
    return lines


def _is_value(number: float | None) -> bool:
    return number is not None and not math.isnan(number)


def _is_row(numbers: list[float | None], numeric: list[int]) -> bool:
    cells = [numbers[column] for column in numeric if column < len(numbers)]
    return None not in cells and 2 * sum(map(_is_value, cells)) > len(numeric)


def _dialect(lines: list[str]) -> Dialect:
    trial = [line[:4000] for line in lines[len(lines) // 2 :][-_TRIAL_LINES:]]

    def fit(separator: str) -> float:
        """The count of cells that are numbers, as a share of all; a comma that splits numbers in two loses ties."""
        rows = [Dialect(separator).split(line) for line in trial]
        cells = [cell for row in rows for cell in row if cell]
        if not cells or 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            return 0.0
        known = sum(Dialect(separator).number(cell) is not None or clock_s(cell) is not None for cell in cells)
        return known / len(cells) + (known > 0 and separator in "\t;|")

    separator = max("\t;|, ", key=fit)
    # One column has no separator, and the comma in its numbers is then a decimal mark.
    alone = lines and "," not in lines[0] and len(electrodes_of(lines[0].strip('" '))) > 0
    if not fit(separator) or (separator == "," and alone and all(line.count(",") < 2 for line in trial)):
        separator = ";"
    cells = [cell for line in lines[len(lines) // 2 :] for cell in Dialect(separator).split(line[:4000])]
    return Dialect(separator, _decimal_mark(cells))


def _decimal_mark(cells: list[str]) -> str:
    marked = [cell for cell in cells if re.fullmatch(r"[+−-]?[\d '’\u00a0\u202f]*[.,][\d.,]*([eE][+-]?\d+)?", cell)]
    doubtful = [cell for cell in marked if re.fullmatch(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}", cell)]
    votes = Counter(max(".,", key=cell.rfind) for cell in set(marked) - set(doubtful))
    if votes:
        return votes.most_common(1)[0][0]
    if not any("," in cell for cell in doubtful):
        return "."
    if any(re.fullmatch(r"[+−-]?\d{3}", cell) for cell in cells):
        raise FormatError(
            f'has numbers such as "{doubtful[0]}", where the comma may mark decimals or thousands. '
            "Save it without separators of thousands."
        )
    return ","


def _headings(
    lines: dict[int, str], dialect: Dialect, solid: list[int], numeric: list[int], widths: set[int]
) -> tuple[int, list[str], list[str], int]:
    """The line of the headings, the headings, the units under them, and the line at which the rows start."""
    first, width = solid[0], min(size for size in widths if size > numeric[-1])
    if (
        len(solid) > 1
        and _counts_columns(dialect.split(lines[first]))
        and not _counts_columns(dialect.split(lines[solid[1]]))
    ):
        return first, [], [], first + 1
    units: list[str] = []
    units_at = None
    for at in sorted((at for at in lines if at < first), reverse=True):
        cells = dialect.split(lines[at].lstrip("#%/ ") if is_comment(lines[at]) else lines[at])
        named = [cell for cell in cells if dialect.number(cell) is None and clock_s(cell) is None]
        exact = len(cells) in widths and len(cells) >= width
        if not cells:
            continue
        if units_at is None and named and all(microvolts_per(cell) or measures_something_else(cell) for cell in named):
            units, units_at = cells, at
        elif cells[0].endswith("=") and not any(map(electrodes_of, cells)):
            continue  # A setting with a value for each column.
        elif is_comment(lines[at]) or dialect.separator == " ":
            if exact and (width > 1 or electrodes_of(cells[0])) and 2 * len(named) > len(numeric):
                return at, cells, units, (units_at or at) + 1
            if dialect.separator == " " and not is_comment(lines[at]) and any(map(electrodes_of, cells)):
                return at, _matched(cells, width, at, first, numeric), units, (units_at or at) + 1
        elif named and len(cells) > 2 and _counts_columns(cells[1:]):
            return at, [cells[0], *[""] * (len(cells) - 1)], units, at + 1
        elif 2 * len(named) > len(numeric) or any(map(electrodes_of, named)):
            return at, _matched(cells, width, at, first, numeric), units, (units_at or at) + 1
        elif exact and 2 * len(named) < sum(map(bool, cells)):
            first = at
    return first, [], units, first


def _counts_columns(cells: list[str]) -> bool:
    """Whether these are the headings 0, 1, 2… that programs give to columns without names."""
    cells = cells[1:] if cells[:1] == [""] else cells
    return len(cells) > 1 and any(cells == [str(n) for n in range(start, start + len(cells))] for start in (0, 1))


def _matched(headings: list[str], width: int, heading_at: int, row_at: int, numeric: list[int]) -> list[str]:
    if len(headings) <= numeric[-1]:
        raise FormatError(
            f"has {len(headings)} headings in line {heading_at + 1}, but {width} cells in line {row_at + 1}. "
            "Give each column a heading; if commas mark decimals, save it with semicolons between cells."
        )
    return headings
