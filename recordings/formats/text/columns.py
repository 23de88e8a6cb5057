"""What each column of a text table is, by its heading, its values, and the habits of the program that wrote it."""

import re
from typing import NamedTuple

import numpy as np

from ....arrays import Doubles
from ....channels.electrodes import electrodes_of
from ....channels.plan import ChannelHeader
from ....channels.units import measures_something_else, microvolts_per
from ....channels.words import kind_by_word, says_eeg
from ..interleaved import number_in
from .layout import TableLayout

_RATE = re.compile(
    r"(?<![a-z])(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling|srate|(?<![a-z] )rate|sfreq|fs|abtastrate)"
    r"\W{0,3}(?:hz)?[^\w\n]{0,6}(?:eeg_)?"
    r"(\d{1,6}(?:\.\d+|,\d{1,3}(?=\s*k?hz))?)\s*(khz)?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    r"(?:interval|period)\W{1,6}(\d[\d.e-]{0,12})\s*(m?)s|(\d[\d.e-]{0,12}) (m?)sec/sample", re.IGNORECASE
)
_UNIT = re.compile(r"(?<![a-z])(?:units?|in)[\s:=,;\"]+(\w+)", re.IGNORECASE)
_UNIT_IN_HEADING = re.compile(r"(.+?)(?:\s*[(\[](.+)[)\]]|(?:\s+in\s+|\s*[_/ ]\s*)(\w+))")
_TIME = re.compile(r"t|ms|.*(time|stamp|zeit|temps|tiempo|second|(?<![a-z])(secs?|ts)(?![a-z])).*", re.IGNORECASE)
_SECONDS_IN = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
_SECONDS_IN |= {"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "microseconds": 1e-6, "ns": 1e-9, "min": 60.0, "minutes": 60.0}
# BrainFlow writes no headings. The count of its columns tells the board, and so which columns are EEG.
_BRAINFLOW_EEG = {7: (1, 5), 8: (1, 5), 15: (1, 5), 19: (0, 8), 24: (1, 9), 25: (1, 5), 32: (1, 17), 35: (1, 33)}
_FEWEST_ROWS_TO_JUDGE = 20


class TableColumns(NamedTuple):
    format: str
    headers: list[ChannelHeader]
    stated_hz: float | None
    time_column: int | None
    seconds_in_unit: float | None
    """Of the time column. None if nothing but the size of its steps can tell."""
    warnings: list[str]


def identify(layout: TableLayout) -> TableColumns:
    headings = layout.headings
    if not any(headings) and (listed := re.search(r"labels:([^,\n]+)", layout.preamble)):
        headings = (listed[1].split() + [""] * len(headings))[: len(headings)]
    name = _maker(layout, headings)
    stated = [unit for unit in _UNIT.findall(layout.preamble) if microvolts_per(unit)]
    shared_unit = stated[0] if stated else "uV" if name != "text table" else ""
    headings, units = _listed_above(layout, headings)
    headers = [_header(layout, column, heading, units[column], shared_unit) for column, heading in enumerate(headings)]
    warnings: list[str] = []
    if not any(headings):
        _mark_eeg(name, layout, headers, warnings)
    rate = _RATE.search(layout.preamble)
    stated_hz = float(rate[1].replace(",", ".")) * (1000 if rate[2] else 1) if rate else _rate_by_interval(layout)
    time_column = _time_column(layout, headers)
    seconds = None if time_column is None else _seconds_in_unit(layout, time_column, headings[time_column])
    return TableColumns(name, headers, stated_hz or None, time_column, seconds, warnings)


def _listed_above(layout: TableLayout, headings: list[str]) -> tuple[list[str], list[str]]:
    """AcqKnowledge heads its columns CH1, CH2…, and lists a line for each one's name and a line for its unit above."""
    listed = re.search(r"sec/sample\s*\n(\d{1,4}) channels?\s*\n(.*)", layout.preamble, re.DOTALL)
    lines = [line.strip() for line in listed[2].split("\n")] if listed else []
    numbered = [column for column, heading in enumerate(headings) if re.fullmatch(r"CH\d+", heading)]
    headings, units = list(headings), list(layout.units)
    if len(lines) == 2 * len(numbered):
        for column, name, unit in zip(numbered, lines[::2], lines[1::2], strict=True):
            headings[column], units[column] = name, unit
    return headings, units


def _rate_by_interval(layout: TableLayout) -> float | None:
    found = _INTERVAL.search(layout.preamble)
    interval_s = number_in(found[1] or found[3]) * (1e-3 if found[2] or found[4] else 1) if found else 0.0
    return float(f"{1 / interval_s:.6g}") if 1e-6 < interval_s < 0.02 else None


def _maker(layout: TableLayout, headings: list[str]) -> str:
    lower = [heading.lower() for heading in headings]
    if "openbci" in layout.preamble.lower():
        return "OpenBCI text"
    if "raw_tp9" in lower:
        return "Mind Monitor CSV"
    if lower[:2] == ["timestamps", "tp9"]:
        return "muse-lsl CSV"
    if "eeg.counter" in lower or lower[:2] == ["counter", "interpolated"]:
        return "Emotiv CSV"
    if not any(headings) and len(headings) > 3 and _unix_unit(layout.sample[:, -2]) == 1.0:
        return "BrainFlow CSV"
    return "text table"


def _header(layout: TableLayout, column: int, heading: str, unit: str, shared_unit: str) -> ChannelHeader:
    match = _UNIT_IN_HEADING.fullmatch(heading[:200])
    is_eeg = says_eeg(heading) and kind_by_word(heading) is None
    if match and (
        microvolts_per(match[2] or match[3]) or (match[2] and not is_eeg and measures_something_else(match[2]))
    ):
        heading, unit = match[1], match[2] or match[3]
    values = layout.sample[:, column]
    if column in layout.clock_columns:
        return ChannelHeader(heading, "time")
    if electrodes_of(heading):
        return ChannelHeader(heading, "", unit or shared_unit)
    if column in layout.text_columns or np.isnan(values).mean() > (0.99 if is_eeg else 0.75):
        return ChannelHeader(heading, "other", unit)
    if (
        (_TIME.fullmatch(heading) and not is_eeg)
        or _unix_unit(values)
        or (not microvolts_per(unit) and _counts_up(values))
    ):
        return ChannelHeader(heading, "counter", unit)
    return ChannelHeader(heading, "", unit or shared_unit)


def _mark_eeg(name: str, layout: TableLayout, headers: list[ChannelHeader], warnings: list[str]) -> None:
    width = len(headers)
    span = None
    if name == "OpenBCI text":
        stated = re.search(r"number of channels\W*(\d{1,3})", layout.preamble, re.IGNORECASE)
        # Without that line: the index, the EEG, three of acceleration if every row has them, and the times.
        times = sum(header.type in ("time", "counter") for header in headers[1:])
        others = width - 1 - times
        span = (1, 1 + (int(stated[1]) if stated else others if others in (4, 8, 16) else others - 3))
    elif name == "BrainFlow CSV":
        span = _BRAINFLOW_EEG.get(width)
        headers[0], headers[-1] = ChannelHeader(type="counter"), ChannelHeader(type="marker")
        if span:
            warnings.append(
                f"By BrainFlow's layout of {width} columns, {span[0] + 1} to {span[1]} are taken for EEG. "
                "If your board differs, choose with --channels."
            )
    for column, header in enumerate(headers if span else ()):
        is_eeg = span is not None and span[0] <= column < span[1]
        headers[column] = ChannelHeader("", "EEG", "uV") if is_eeg else ChannelHeader(type=header.type or "other")


def _counts_up(values: Doubles) -> bool:
    """Whether a column is a clock, or a counter that may wrap around. EEG does neither."""
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST_ROWS_TO_JUDGE:
        return False
    steps = np.diff(values)
    wrapping = np.all(values == np.round(values)) and max(np.mean(steps == 1), np.mean(steps == 2)) > 0.9
    return bool(wrapping or (np.mean(steps < 0) < 0.005 and np.count_nonzero(steps > 0) > len(steps) / 20))


def _unix_unit(values: Doubles) -> float | None:
    """The seconds in a unit of these values, if they are times since 1970."""
    values = values[np.isfinite(values)]
    units = (1.0, 1e-3, 1e-6, 1e-9) if len(values) else ()
    return next((unit for unit in units if values.min() * unit > 1e9 and values.max() * unit < 4e9), None)


def _time_column(layout: TableLayout, headers: list[ChannelHeader]) -> int | None:
    counters = [column for column, header in enumerate(headers) if header.type == "counter"]
    advancing = [column for column in counters if len(set(layout.sample[:, column].tolist())) > 1]
    for column in advancing:
        values, label = layout.sample[:, column], headers[column].label
        fractional = np.any(np.modf(values[np.isfinite(values)])[0] != 0)
        if _TIME.fullmatch(label) or _unix_unit(values) or (fractional and column == counters[0] < 2):
            return column
    return min(layout.clock_columns, default=None)


def _seconds_in_unit(layout: TableLayout, column: int, heading: str) -> float | None:
    if column in layout.clock_columns:
        return 1.0
    words = re.findall(r"[^\W\d_]+", f"{heading} {layout.units[column]}".lower())
    return _unix_unit(layout.sample[:, column]) or next((_SECONDS_IN[w] for w in words if w in _SECONDS_IN), None)
