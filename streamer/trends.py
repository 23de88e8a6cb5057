"""A day of trends for one bed, in fixed memory, for a monitor that is opened late."""

import base64
import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..detectors.results import (
    BAND_EDGES_HZ,
    BAND_STATES,
    STATES,
    TREND_FREQUENCIES_HZ,
    Step,
    Trends,
)
from ..detectors.settings import DETECTORS, STEP_S

ROW = np.dtype(
    [
        ("time_s", "<f8"),  # the end of the row, in signal time
        ("span_s", "<f4"),
        ("unix_s", "<f8"),
        ("state", "u1"),  # an index into STATES
        ("band_state", "u1"),  # an index into BAND_STATES
        ("score", "<f2"),
        ("threshold", "<f2"),
        ("scores", "<f2", len(DETECTORS)),  # NaN where a detector gave none
        ("burden", "<f2", 2),  # the share of the last 5 minutes, and of the last hour
        ("bands_uv2", "<f4", len(BAND_EDGES_HZ) - 1),
        ("amplitude_low_uv", "<f4", 2),
        ("amplitude_high_uv", "<f4", 2),
        ("spectrum_db", "<f2", (2, len(TREND_FREQUENCIES_HZ))),  # against 1 µV²/Hz
    ]
)
TrendRows = NDArray[Any]

_FINE_ROWS = 1200
_SUMMARY_S = 10.0
_SUMMARY_ROWS = 8640
_MOST_FRESH_ROWS = 120


def encode_rows(rows: TrendRows) -> str:
    return base64.b64encode(rows.tobytes()).decode()


def decode_rows(text: str) -> TrendRows:
    """Unpacks the trends that a status message carries.

    Args:
        text: The message's `trends`.

    Returns:
        A NumPy record array with fields such as `time_s`, `score` and `spectrum_db`. Damaged text gives no rows.

    Example:
        >>> len(decode_rows("")["time_s"])
        0
    """
    try:
        return np.frombuffer(base64.b64decode(text), ROW)
    except ValueError:
        return np.empty(0, ROW)


class _Ring:
    def __init__(self, size: int) -> None:
        # Every page is touched now, so that memory does not creep up over the first day.
        self._rows = np.full(size * ROW.itemsize, 0, np.uint8).view(ROW)
        self.count = 0

    def append(self, row: Any) -> None:
        self._rows[self.count % len(self._rows)] = row
        self.count += 1

    def since(self, first: int) -> TrendRows:
        return self._rows.take(np.arange(max(first, self.count - len(self._rows), 0), self.count), mode="wrap")


class TrendStore:
    """Every step of the last 10 minutes, and a row for each 10 s of the last 24 hours."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._fine = _Ring(_FINE_ROWS)
        self._summaries = _Ring(_SUMMARY_ROWS)
        self._summarised = self._sent = 0
        self._period = 0

    def clear(self) -> None:
        with self._lock:
            self._fine.count = self._summaries.count = self._summarised = self._sent = 0

    def add(self, step: Step, trends: Trends, burden: tuple[float, float], unix_s: float) -> None:
        scores = [step.scores[name].score if name in step.scores else math.nan for name in DETECTORS]
        states = STATES.index(step.state), BAND_STATES.index(step.band_state)
        spectrum_db = 10 * np.log10(trends.spectrum_uv2_hz + 1e-6)
        signal = trends.bands_uv2, trends.amplitude_uv, trends.amplitude_uv, spectrum_db
        row = step.time_s, STEP_S, unix_s, *states, step.score, step.threshold, scores, burden, *signal
        with self._lock:
            self._append(row, step.time_s)

    def extend(self, rows: TrendRows) -> None:
        """Takes rows from a status or a history, so that a monitor can keep the same day."""
        with self._lock:
            for row in rows[np.isfinite(rows["time_s"])]:
                if row["span_s"] > STEP_S:
                    self._summaries.append(row)
                else:
                    self._append(row, float(row["time_s"]))

    def fresh(self) -> TrendRows:
        """The rows added since the last call."""
        with self._lock:
            first, self._sent = self._sent, self._fine.count
            return self._fine.since(max(first, self._fine.count - _MOST_FRESH_ROWS))

    def all(self) -> TrendRows:
        with self._lock:
            fine, summaries = self._fine.since(0), self._summaries.since(0)
        if not len(fine):
            return summaries
        older = summaries[summaries["time_s"] - summaries["span_s"] < fine["time_s"][0] - 1.5 * STEP_S]
        return np.concatenate([older, fine[fine["time_s"] > older["time_s"][-1]]]) if len(older) else fine

    def _append(self, row: Any, time_s: float) -> None:
        period = math.ceil(time_s / _SUMMARY_S)
        if period != self._period and self._summarised < self._fine.count:
            self._summaries.append(_summary(self._fine.since(self._summarised)))
            self._summarised = self._fine.count
        self._period = period
        self._fine.append(row)


def _summary(rows: TrendRows) -> Any:
    """Keeps the peaks, so that a short seizure still shows in a day's trend. Spectra already span 10 s."""
    row = rows[-1].copy()
    row["span_s"] = rows["time_s"][-1] - rows["time_s"][0] + STEP_S
    for name in ("score", "scores", "amplitude_high_uv"):
        row[name] = np.fmax.reduce(rows[name])
    row["amplitude_low_uv"] = np.fmin.reduce(rows["amplitude_low_uv"])
    for name, index in (("state", STATES.index("seizure")), ("band_state", BAND_STATES.index("ictal"))):
        if index in rows[name]:
            row[name] = index
    return row
