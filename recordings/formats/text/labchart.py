"""LabChart's text export: blocks of rows, each under lines of settings, with comments at the ends of rows."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....channels.plan import ChannelHeader
from ....errors import UnknownRateError
from ....files.text import open_text
from ...source import Annotation, FormatError, ReadOptions, Source
from ..interleaved import check_channels, number_in
from ..pieces import DAY_S, pieces_by_clock
from ..stamps import time_of
from . import LABCHART_SETTING
from .cells import Dialect, clock_s, line_blocks
from .rows import MOST_NOTES
from .spill import Spill

_INTERVAL = re.compile(r"([\d.,eE+-]+)\s*(\w*)")
_SECONDS_IN = {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "min": 60.0, "hr": 3600.0}
_EXCEL_EPOCH = datetime(1899, 12, 30)
_BATCH_VALUES = 2**16


class _ChartBlock(NamedTuple):
    headers: list[ChannelHeader]
    rate_hz: float
    leading: int
    """The columns of dates and times before the channels."""
    separator: str
    started_s: float
    """Since Excel's first day, or NaN."""
    times_count_from_start: bool


def read(path: Path, options: ReadOptions) -> Source:
    rows = _Rows(options.rate_hz)
    settings: dict[str, str] = {}
    for number, line in enumerate(_lines(path), 1):
        if setting := LABCHART_SETTING.match(line):
            settings[setting[1].lower()] = setting[2]
        elif line.strip(" \t,;"):
            rows.add(line, number, settings)
            settings = {}
    if rows.first is None or not (samples := rows.finish()).rows:
        raise FormatError("holds no samples.")
    rate_hz, started_s = rows.first.rate_hz, rows.starts[0][1]
    runs, joins = pieces_by_clock(rows.starts, rate_hz, samples.rows, rows.tolerance_s)
    return Source(
        "LabChart text",
        rows.first.headers,
        samples.rows,
        rate_hz,
        samples.fetch,
        runs=runs,
        joins=joins,
        annotations=[Annotation(time_of(at, runs, rate_hz), 0.0, text) for at, text in rows.notes],
        started=_EXCEL_EPOCH + timedelta(seconds=round(started_s, 3)) if 2e9 < started_s < 7e9 else None,
        warnings=rows.warnings,
    )


def _lines(path: Path) -> Iterator[str]:
    with open_text(path) as file:
        for lines in line_blocks(file):
            yield from lines


class _Rows:
    def __init__(self, given_hz: float | None) -> None:
        self.first: _ChartBlock | None = None
        self.starts: list[tuple[int, float]] = []
        self.notes: list[tuple[int, str]] = []
        self.warnings: list[str] = []
        self.tolerance_s = 0.0
        self._given_hz = given_hz
        self._block: _ChartBlock
        self._spill: Spill
        self._batch: list[list[float]] = []
        self._count = 0
        self._time_s = self._origin_s = math.nan
        self._damage: FormatError | None = None

    def add(self, line: str, number: int, settings: dict[str, str]) -> None:
        """`settings` are those that stand directly above the row."""
        if self._damage:
            raise self._damage
        values, *comments = re.split(r"#(?![A-Z/0]+[!?]|N/A)", line) if "#" in line else [line]
        if settings:
            self._begin(_block(settings, values, self.first, self._given_hz), number)
        if self.first is None:
            return
        if len(self.notes) < MOST_NOTES:
            self.notes += [(self._count, re.sub(r"^(\*|\d+)\s", "", text).strip(' \t,;"')) for text in comments]
        block, width = self._block, len(self._block.headers)
        cells = _cells(values, block.separator)
        if comments and not cells:
            return
        row = [_number(cell) for cell in cells[block.leading :]]
        if len(row) > width or None in row:
            # The last line may be cut short.
            self._damage = FormatError(f"does not have a number for each of its {width} channels in line {number}.")
            return
        self._keep_time(
            _time_s(cells[block.leading - 1]) if 0 < block.leading <= len(cells) else math.nan, bool(settings)
        )
        self._batch.append([*row, *[math.nan] * (width - len(row))])  # type: ignore[list-item]
        self._count += 1
        if len(self._batch) * width > _BATCH_VALUES:
            self._flush()

    def finish(self) -> Spill:
        if self._damage:
            self.warnings.append("The last line is cut short or damaged, and was left out.")
        self._flush()
        return self._spill

    def _begin(self, block: _ChartBlock, number: int) -> None:
        if self.first is None:
            self.first, self._spill = block, Spill(len(block.headers), np.float32)
            self.tolerance_s = max(2 / block.rate_hz, 0.011)
        elif (block.headers, block.rate_hz) != (self.first.headers, self.first.rate_hz):
            raise FormatError(f"changes its channels, units or rate in line {number}. Export each block by itself.")
        self._block = block

    def _keep_time(self, time_s: float, is_new_block: bool) -> None:
        block = self._block
        if is_new_block or not self.starts:
            # A selection's first row lies somewhere inside its block.
            inside_s = time_s if block.times_count_from_start and time_s == time_s else 0.0
            if block.started_s == block.started_s:
                self._origin_s = block.started_s + inside_s - time_s
                self.starts.append((self._count, block.started_s + inside_s))
            else:
                self._origin_s = 0.0
                self.starts.append((self._count, time_s))
        elif abs(time_s - self._time_s - 1 / block.rate_hz) > max(self.tolerance_s, 2e-5 * abs(time_s)):
            self.starts += [(self._count, self._origin_s + time_s)] if len(self.starts) < MOST_NOTES else []
        self._time_s = time_s

    def _flush(self) -> None:
        if self._batch:
            self._spill.append(np.array(self._batch))
            self._batch = []


def _block(settings: dict[str, str], row: str, earlier: _ChartBlock | None, given_hz: float | None) -> _ChartBlock:
    separator = next((mark for mark in "\t;," if any(text.startswith(mark) for text in settings.values())), "\t")
    titles, ranges, names = (
        _cells(settings.get(key, "").removeprefix(separator), separator)
        for key in ("channeltitle", "range", "unitname")
    )
    width = check_channels(len(titles) or len(ranges) or (len(earlier.headers) if earlier else 0))
    # The values are in the unit of their range, unless they were converted to another.
    units = [text.rpartition(" ")[2].lstrip("+-0123456789.,") for text in ranges] + [""] * width
    units = [name if name not in ("", "*") else unit for name, unit in zip(names + [""] * width, units, strict=False)]
    headers = [ChannelHeader(title, "", unit) for title, unit in zip(titles + [""] * width, units, strict=False)][
        :width
    ]

    interval = _INTERVAL.search(settings.get("interval", "").removeprefix(separator))
    interval_s = number_in(interval[1]) * _SECONDS_IN.get(interval[2].lower(), math.nan) if interval else math.nan
    rate_hz = float(f"{1 / interval_s:.6g}") if 1e-9 < interval_s < 1e6 else earlier.rate_hz if earlier else given_hz
    if not rate_hz:
        raise UnknownRateError("does not tell its sampling rate: it has no line Interval=.")
    leading = len(_cells(row, separator)) - width
    if not 0 <= leading <= 2:
        raise FormatError(f"names {width} channels, but has {width + leading} cells in the row below.")
    days = number_in("".join(_cells(settings.get("exceldatetime", "").removeprefix(separator), separator)[:1]))
    from_start = "startofblock" in settings.get("timeformat", "").lower()
    return _ChartBlock(
        headers if titles or not earlier else earlier.headers, rate_hz, leading, separator, days * DAY_S, from_start
    )


def _cells(text: str, separator: str) -> list[str]:
    text = text.rstrip(separator + " ")
    if not text:
        return []
    is_spaced = separator not in text and re.fullmatch(r"[\d\s.,:eE+-]+", text)
    return Dialect(" " if is_spaced else separator).split(text)


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return Dialect("\t", ",").number(cell)


def _time_s(cell: str) -> float:
    time_s = clock_s(cell) if ":" in cell else _number(cell)
    return time_s if time_s is not None and abs(time_s) < 1e12 else math.nan
