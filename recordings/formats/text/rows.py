"""Turns the lines of a text table into numbers: whole blocks at once where they are plain, else cell by cell."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ....arrays import Doubles
from ....files.text import open_text
from ...source import FormatError
from .cells import clock_s, is_comment, line_blocks
from .layout import TableLayout, aligned, holds_eeg

MOST_NOTES = 100_000
_SUMMARIES = {"total", "sum", "mean", "average", "min", "max"}


class RowReader:
    """Text where EEG should be is an error. In other columns it is no value."""

    def __init__(self, layout: TableLayout, eeg: Sequence[int], time_column: int | None) -> None:
        self.notes: list[tuple[int, str]] = []
        """Events on rows of their own, each with the sample that follows it."""
        self.warnings: list[str] = []
        self._layout, self._dialect, self._eeg = layout, layout.dialect, list(eeg)
        self._width = len(layout.headings)
        self._time = time_column
        self._clock = time_column if time_column in layout.clock_columns else None
        self._numeric = [column for column in range(self._width) if column not in layout.text_columns - set(eeg)]
        self._rows = 0
        self._remarks: list[int] = []
        self._long_rows = self._doubtful_rows = 0
        self._first_doubt: FormatError | None = None
        known = ~np.isnan(layout.sample)
        with_eeg = known[known[:, self._eeg].any(axis=1)]
        self._occasional = np.flatnonzero(2 * with_eeg.sum(axis=0) < len(with_eeg)).tolist()
        """The columns that the device writes only now and then."""
        self._has_decimals = bool((np.modf(np.nan_to_num(layout.sample[:, self._eeg]))[0] != 0).any())

    def blocks(self, path: Path) -> Iterator[Doubles]:
        """(rows, columns)"""
        seen, held = 0, list[str]()
        with open_text(path) as file:
            for following in line_blocks(file):
                skip = max(0, self._layout.first_line - seen)
                if held[skip:]:
                    yield self._block(held[skip:], seen + skip + 1)
                seen, held = seen + len(held), following
        if held[0].strip() and seen >= self._layout.first_line:
            try:
                yield self._block(held, seen + 1)
            except FormatError:
                self.warnings.append(f"The last line, {seen + 1}, is cut short or damaged, and was left out.")
        if self._first_doubt and 2 * self._doubtful_rows > self._long_rows:
            raise self._first_doubt
        if self._long_rows:
            self.warnings.append(f"The numbers after column {self._width} in some rows are left out.")
        if self._remarks:
            self.warnings.append(f"Lines of text among the rows were passed over, first line {self._remarks[0]}.")

    def _block(self, lines: list[str], first_number: int) -> Doubles:
        if self._layout.is_mixed:
            lines = [line if holds_eeg(line) else "" for line in lines]
        values = self._at_once(lines)
        if values is None:
            rows: list[list[float]] = []
            for number, line in enumerate(lines, first_number):
                if (row := self._row(line, number, self._rows + len(rows))) is not None:
                    rows.append(row)
            values = np.array(rows, np.float64).reshape(-1, self._width)
        self._rows += len(values)
        return values

    def _at_once(self, lines: list[str]) -> Doubles | None:
        separator, text = self._dialect.separator, "\n".join(lines)
        if '"' in text or not text.strip() or not self._numeric:
            return None
        if self._dialect.decimal_mark == ",":
            if "." in text and not self._layout.text_columns:
                return None
            text = text.replace(",", ".")
        counts = {len(line.split()) - 1 if separator == " " else line.count(separator) for line in lines}
        if counts != {self._width - 1}:
            return None
        empty_cells = separator != " " and any(mark in f"\n{text}\n" for mark in self._empty_marks())
        if empty_cells:
            for mark in (separator * 2, *self._empty_marks()):
                text = f"\n{text}\n".replace(mark, f"{mark[0]}nan{mark[1]}")[1:-1]
        values = np.full((len(lines), self._width), np.nan)
        try:
            delimiter = None if separator == " " else separator
            values[:, self._numeric] = np.loadtxt(
                text.split("\n"), delimiter=delimiter, usecols=self._numeric, comments=None, ndmin=2
            )
        except ValueError:
            return None
        if (empty_cells and np.isnan(values[:, self._eeg]).all(axis=1).any()) or not all(lines):
            return None
        if self._clock is not None:
            cells = (self._dialect.split(line)[self._clock] for line in lines)
            values[:, self._clock] = [math.nan if (time_s := clock_s(cell)) is None else time_s for cell in cells]
        return values

    def _empty_marks(self) -> tuple[str, ...]:
        separator = self._dialect.separator
        return separator * 2, f"\n{separator}", f"{separator}\n"

    def _take_extra_cells(self, cells: list[str], number: int, sample: int) -> None:
        """A comment or a slower sensor may lengthen a row. So may a comma inside a number, which shifts the EEG."""
        extra = [cell for cell in cells[self._width :] if cell]
        if self._dialect.number(extra[0]) is None:
            self.notes += [(sample, " ".join(extra).lstrip("#* "))] if len(self.notes) < MOST_NOTES else []
            return
        self._long_rows += 1
        mark = self._dialect.decimal_mark
        may_be_split = self._dialect.separator in ", " and self._has_decimals
        may_be_two = len(extra) in (self._width - 1, self._width)
        if (may_be_two and self._long_rows < 3) or (
            may_be_split and not all(mark in cells[column] for column in self._eeg)
        ):
            self._doubtful_rows += 1
            self._first_doubt = self._first_doubt or FormatError(
                f"has {len(cells)} cells in line {number}, where its other rows have {self._width}."
            )

    def _row(self, line: str, number: int, sample: int) -> list[float] | None:
        cells = self._dialect.split(line.lstrip("\ufeff"))
        if not any(cells) or is_comment(line) or (sample == 0 and not "".join(cells).strip("-=_:")):
            return None
        if len(cells) > max(self._eeg, default=0) + self._layout.last_times:
            cells = aligned(cells, self._width, self._layout.last_times)
        if any(cells[self._width :]):
            self._take_extra_cells(cells, number, sample)
        numbers = [self._dialect.number(cell) for cell in cells[: self._width]]
        if not any(cells[column] for column in self._eeg if column < len(cells)):
            event = " ".join(
                cell for cell, value in zip(cells, numbers, strict=False) if value is None and clock_s(cell) is None
            )
            if event and sum(map(bool, cells)) > 1:
                self.notes += [(sample, event)] if len(self.notes) < MOST_NOTES else []
                return None
            if any(cells[column] for column in self._occasional if column < len(cells)):
                return None  # Another sensor's row.
        if all(value is None or not cell for value, cell in zip(numbers, cells, strict=False)):
            if [cell for cell in cells if cell] == [heading for heading in self._layout.headings if heading]:
                return None
            if self._width > 1 and sum(map(bool, cells)) == 1:
                self._remarks = self._remarks or [number]
                return None
        if self._time is not None and "".join(cells[self._time : self._time + 1]).rstrip(":").lower() in _SUMMARIES:
            self._remarks = self._remarks or [number]
            return None
        if len(cells) <= max(self._eeg, default=-1):
            raise FormatError(f"has {len(cells)} cells in line {number}, where its other rows have {self._width}.")
        for column in self._eeg:
            if numbers[column] is None:
                raise FormatError(f'has "{cells[column][:40]}" in line {number}, column {column + 1}, for a number.')
        if self._clock is not None and self._clock < len(cells):
            numbers[self._clock] = clock_s(cells[self._clock])
        return [math.nan if value is None else value for value in numbers] + [math.nan] * (self._width - len(numbers))
