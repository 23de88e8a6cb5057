"""A day of trends for one bed, in fixed memory."""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Integers
from ...detectors.results import BAND_STATES, STATES, Step, Trends
from ...detectors.settings import STEP_S
from .catalogue import FULL_ROW, JUDGED_STATES, TRENDS, TrendRows
from .definition import Moment
from .packing import widened

DAY_S = 86_400.0
_FINE_ROWS = 1200
_SUMMARY_S = 10.0
_SUMMARY_ROWS = round(DAY_S / _SUMMARY_S)
_MOST_FRESH_ROWS = 120
_FIRST = np.zeros(1, np.int64)
_ALARMS = (("state", STATES.index("seizure")), ("band_state", BAND_STATES.index("ictal")))


class _Ring:
    """NumPy copies records field by field, so they are copied as bytes."""

    def __init__(self, size: int) -> None:
        # Every page is touched now, so that memory does not creep up over the first day.
        self._bytes = np.full((size, FULL_ROW.itemsize), 0, np.uint8)
        self._rows = self._bytes.view(FULL_ROW)[:, 0]
        self.count = 0

    def append(self, row: Any) -> None:
        self._rows[self.count % len(self._rows)] = row
        self.count += 1

    def bytes_since(self, first: int) -> NDArray[np.uint8]:
        return self._bytes.take(range(max(first, self.count - len(self._rows), 0), self.count), 0, mode="wrap")

    def since(self, first: int) -> TrendRows:
        return np.frombuffer(self.bytes_since(first), FULL_ROW)


class TrendStore:
    """Every step of the last 10 minutes, and a row for each 10 s of the last 24 hours. Rows are of `FULL_ROW`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._fine = _Ring(_FINE_ROWS)
        self._summaries = _Ring(_SUMMARY_ROWS)
        self._summarised = self._sent = self._saved = 0
        self._period = 0

    def clear(self) -> None:
        with self._lock:
            self._fine.count = self._summaries.count = self._summarised = self._sent = self._saved = 0

    def add(self, step: Step, trends: Trends, burden: tuple[float, float], unix_s: float) -> None:
        moment = Moment(step, trends, burden)
        states = STATES.index(step.state), BAND_STATES.index(step.band_state)
        row = step.time_s, STEP_S, unix_s, *states, *[trend.measure(moment) for trend in TRENDS]
        with self._lock:
            self._append(row, step.time_s)

    def extend(self, rows: TrendRows) -> None:
        """Takes rows from a status or a history, so that a monitor can keep the same day."""
        with self._lock:
            for row in widened(rows[np.isfinite(rows["time_s"])]):
                if row["span_s"] > STEP_S:
                    self._summaries.append(row)
                else:
                    self._append(row, float(row["time_s"]))

    def fresh(self) -> TrendRows:
        """The rows added since the last call."""
        with self._lock:
            first = self._sent
            self._sent = self._fine.count
            return self._fine.since(max(first, self._fine.count - _MOST_FRESH_ROWS))

    def unsaved(self) -> TrendRows:
        """The summaries made since the last call, and one of the steps after them, which a later one replaces."""
        with self._lock:
            first = self._saved
            self._saved = self._summaries.count
            rest = self._fine.since(self._summarised)
            last = _summary(rest) if len(rest) else rest
            return np.frombuffer(self._summaries.bytes_since(first).tobytes() + last.tobytes(), FULL_ROW)

    def all(self) -> TrendRows:
        with self._lock:
            fine = self._fine.since(0)
            summaries = self._summaries.since(0)
        if not len(fine):
            return summaries
        older = summaries[summaries["time_s"] - summaries["span_s"] < fine["time_s"][0] - 1.5 * STEP_S]
        return np.concatenate([older, fine[fine["time_s"] > older["time_s"][-1]]]) if len(older) else fine

    def _append(self, row: Any, time_s: float) -> None:
        period = period_of(time_s)
        if period != self._period and self._summarised < self._fine.count:
            self._summaries.append(_summary(self._fine.since(self._summarised))[0])
            self._summarised = self._fine.count
        self._period = period
        self._fine.append(row)


def period_of(time_s: float) -> int:
    """The number of the summary that a row belongs to."""
    return math.ceil(time_s / _SUMMARY_S)


def reduce_runs(values: NDArray[Any], spans_s: Floats, firsts: Integers, over_time: str) -> Floats:
    """One value for the rows from each of `firsts` to the next, as `Trend.over_time` says. NaN counts for nothing."""
    values = values.astype(np.float32)
    if over_time == "peak":
        return np.fmax.reduceat(values, firsts)
    weights = np.isfinite(values) * spans_s.reshape(-1, *[1] * (values.ndim - 1))
    known_s = np.add.reduceat(weights, firsts)
    sums = np.add.reduceat(np.where(weights > 0, values, 0) * weights, firsts)
    return np.asarray(sums / np.where(known_s > 0, known_s, np.nan), np.float32)


def coarsened(rows: TrendRows, period_s: float) -> TrendRows:
    """Joins the rows that end within one period. They must be in order."""
    if not len(rows) or period_s <= rows["span_s"].min():
        return rows
    firsts = np.flatnonzero(np.diff(np.ceil(rows["time_s"] / period_s))) + 1
    summaries = (_summary(each, is_short=period_s <= _SUMMARY_S) for each in np.split(rows, firsts))
    return np.frombuffer(bytearray().join(summary.tobytes() for summary in summaries), FULL_ROW)


def _summary(rows: TrendRows, is_short: bool = True) -> TrendRows:
    """One row, of those that were judged if any was. Over a short time, a sliding trend's last value stands for all."""
    is_judged = [state in JUDGED_STATES for state in rows["state"].tolist()]
    rows = rows[is_judged] if any(is_judged) and not all(is_judged) else rows
    row = np.frombuffer(bytearray(rows[-1:].tobytes()), FULL_ROW)
    times_s = rows["time_s"].tolist()
    row["span_s"] = times_s[-1] - times_s[0] + rows["span_s"][0]
    for trend in TRENDS:
        if not (is_short and trend.is_sliding):
            row[trend.name] = reduce_runs(rows[trend.name], rows["span_s"], _FIRST, trend.over_time)
    for name, index in _ALARMS:
        if index in rows[name].tolist():
            row[name] = index
    return row
