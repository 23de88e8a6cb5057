"""CSV and text, as OpenBCI, muse-lsl, Mind Monitor, BrainFlow, Emotiv and spreadsheets save it."""

import math
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ....arrays import Doubles, hold_last
from ....channels.electrodes import electrodes_of
from ....channels.plan import plan_channels
from ....errors import UnknownRateError
from ...source import Annotation, FormatError, ReadOptions, Run, Source
from ..stamps import Timing, read_timing, time_of
from .columns import TableColumns, identify
from .layout import NoTableError, TableLayout, sniff
from .rows import MOST_NOTES, RowReader
from .spill import Spill

_FEWEST_ROWS_OF_A_RECORDING = 100
_HOUR_S = 3600.0
_CLOCK_LEEWAY_S = 1.5
_MARKER = re.compile(r"marker\d*|marker channel|marker ?value(int)?", re.IGNORECASE)


def read(path: Path, options: ReadOptions) -> Source:
    layout = sniff(path)
    _refuse_other_tables(layout)
    columns = identify(layout)
    if columns.time_column is None and not (columns.stated_hz or options.rate_hz):
        raise UnknownRateError("does not tell its sampling rate, and has no column of times.")
    # Spreadsheets leave empty columns beside a table.
    kept = [at for at, header in enumerate(columns.headers) if header.label or not _is_empty(layout, at)]
    headers = [columns.headers[at] for at in kept]
    eeg = [kept[index] for index in plan_channels(headers, options.choice).eeg]
    markers = [
        at for at in kept if _MARKER.fullmatch(columns.headers[at].label) or columns.headers[at].type == "marker"
    ]

    reader, samples, clock = RowReader(layout, eeg, columns.time_column), Spill(len(kept), np.float32), _Clock(layout)
    notes: list[tuple[int, str]] = []
    for block in reader.blocks(path):
        for at in markers if len(notes) < MOST_NOTES else ():
            marked = np.flatnonzero(np.nan_to_num(block[:, at]))
            notes += [(samples.rows + int(row), f"Marker {block[row, at]:g}") for row in marked]
        if len(block):
            samples.append(block[:, kept])
            if columns.time_column is not None:
                clock.append(block[:, columns.time_column], columns.time_column)

    with np.errstate(all="ignore"):
        timing, started = _timing(columns, clock, options.rate_hz)
    rate_hz = timing.rate_hz or options.rate_hz
    if not rate_hz:
        raise UnknownRateError("does not tell its sampling rate, and its column of times does not either.")
    return Source(
        columns.format,
        headers,
        samples.rows,
        rate_hz,
        samples.fetch,
        runs=timing.runs,
        joins=timing.joins,
        annotations=[Annotation(time_of(at, timing.runs, rate_hz), 0.0, text) for at, text in notes + reader.notes],
        started=started,
        warnings=[*columns.warnings, *reader.warnings, *clock.warnings, *timing.warnings],
    )


def looks_like_samples(path: Path) -> bool:
    """Whether a text file is a recording, not labels, results or notes. A damaged one is, so that it is reported."""
    try:
        layout = sniff(path)
    except NoTableError:
        return False
    except (FormatError, OSError):
        return path.suffix.lower() == ".csv"
    if len(layout.sample) < _FEWEST_ROWS_OF_A_RECORDING or _holds_events(layout):
        return False
    plan = plan_channels(identify(layout).headers)
    wordy = layout.text_columns - layout.clock_columns
    return any(map(electrodes_of, plan.labels)) or (bool(plan.eeg) and (layout.is_mixed or not wordy))


def _holds_events(layout: TableLayout) -> bool:
    headings = {heading.lower() for heading in layout.headings}
    return {"onset", "duration"} <= headings or {"start_time", "stop_time"} <= headings


def _refuse_other_tables(layout: TableLayout) -> None:
    if _holds_events(layout):
        raise FormatError("holds no usable EEG: it is a label file. Name the recording that it belongs to.")
    rows, width = layout.sample.shape
    if not any(layout.headings) and width > 4 * rows and width > 50:
        raise FormatError(f"has {rows} rows of {width} cells. A table needs a row for each sample; transpose it.")


def _is_empty(layout: TableLayout, column: int) -> bool:
    return column not in layout.text_columns and bool(np.isnan(layout.sample[:, column]).all())


class _Clock:
    """The column of times, kept on disk. A row without a time has the one before it."""

    def __init__(self, layout: TableLayout) -> None:
        self.spill = Spill(1, np.float64)
        self._layout = layout
        self._last = math.nan
        self._shift_s = 0.0
        self.warnings: list[str] = []

    def append(self, times: Doubles, column: int) -> None:
        known = np.abs(times) < 1e20
        if math.isnan(self._last):
            self._last = float(times[known][0]) if known.any() else 0.0
        last = np.array([self._last])
        times = np.append(last, hold_last(times[:, None], known[:, None], last))
        if column in self._layout.clock_columns and times[1] < 1e6:
            # A time of day starts again at midnight, and mm:ss at the hour.
            first = self.spill.fetch(0, 1, [0])[0, 0] if self.spill.rows else times[0]
            period_s = 3600 if first < 3600 and np.nanmax(times[1:]) < 3600 else 86_400
            steps = np.diff(times)
            steps[steps < -period_s / 2] %= period_s
            times = np.concatenate([times[:1], times[0] + np.cumsum(steps)])
        self._last = float(times[-1])
        if column in self._layout.clock_columns:
            times = self._without_summer_time(times)
        self.spill.append(times[1:, None])

    def _without_summer_time(self, times_s: Doubles) -> Doubles:
        """A written time is local. Where it jumps from one full hour to the next, no time has passed."""
        steady_s = times_s - self._shift_s
        for at in np.flatnonzero(np.abs(np.diff(times_s) - _HOUR_S) < _CLOCK_LEEWAY_S):
            if (times_s[at] + _CLOCK_LEEWAY_S) % _HOUR_S < 2 * _CLOCK_LEEWAY_S:
                steady_s[at + 1 :] -= _HOUR_S
                self._shift_s += _HOUR_S
                self.warnings.append(
                    f"At sample {self.spill.rows + at + 1} the clock was put forward by an hour, as for summer time. "
                    "That is not taken for a gap."
                )
        return steady_s


def _timing(columns: TableColumns, clock: _Clock, given_hz: float | None) -> tuple[Timing, datetime | None]:
    count = clock.spill.rows
    untimed = Timing(columns.stated_hz, [Run(0, 0.0)], [])
    if count < 2:
        return untimed, None
    first = clock.spill.fetch(0, min(count, 1000), [0])[:, 0]
    unit_s = columns.seconds_in_unit or _guess_unit(first, columns.stated_hz or given_hz)
    if unit_s is None:
        return untimed, None
    timing = read_timing(
        lambda start, stop: (clock.spill.fetch(start, stop, [0])[:, 0] - first[0]) * unit_s, count, columns.stated_hz
    )
    if given_hz and not columns.stated_hz:
        # The user's rate stands, so the guess needs no mention.
        timing = timing._replace(warnings=timing.warnings[1:])
    if not 1e9 < first[0] * unit_s < 4e9:
        return timing, None
    # Unix time is UTC, and a written date is the local time of wherever it was written.
    return timing, datetime(1970, 1, 1) + timedelta(seconds=float(first[0] * unit_s))


def _guess_unit(times: Doubles, rate_hz: float | None) -> float | None:
    """Seconds, milliseconds or microseconds: whichever gives the known rate, or else one that EEG can have."""
    steps = np.diff(times)
    step = float(np.median(steps)) or float(steps.mean())
    if rate_hz:
        return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 0.4 < step * unit * rate_hz < 2.5), None)
    if not step > 0 or 0.9 < step < 1.1:
        # Steps of 1 may be seconds, milliseconds or a count of samples.
        return None
    return 1.0 if step < 0.09 else 1e-3 if step < 90 else 1e-6
