"""A day of trends for one bed, in fixed memory, and the form in which trends are sent and stored."""

import base64
import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..detectors.results import BAND_STATES, STATES, Step, Trends
from ..detectors.settings import STEP_S
from ..errors.arguments import check_kind

# Released monitors and stored journals read these two layouts byte by byte, so every size here is a literal that
# follows no setting. What is new needs a third layout.
TREND_DETECTORS = ("rms", "bandpower", "features", "cnn")
ROW = np.dtype(
    [
        ("time_s", "<f8"),  # the end of the row, in signal time
        ("span_s", "<f4"),
        ("unix_s", "<f8"),
        ("state", "u1"),  # an index into STATES
        ("band_state", "u1"),  # an index into BAND_STATES
        ("score", "<f2"),
        ("threshold", "<f2"),
        ("scores", "<f2", 4),  # of TREND_DETECTORS; NaN where one gave none
        ("burden", "<f2", 2),  # the share of the last 5 minutes, and of the last hour
        ("bands_uv2", "<f4", 8),
        ("amplitude_low_uv", "<f4", 2),
        ("amplitude_high_uv", "<f4", 2),
        ("spectrum_db", "<f2", (2, 60)),  # against 1 µV²/Hz
    ]
)
QEEG_ROW = np.dtype([("suppression", "<f2", 2), ("asymmetry", "<f2", 2), ("rhythmicity", "<f2", (2, 24))])
FULL_ROW = np.dtype(ROW.descr + QEEG_ROW.descr)
TrendRows = NDArray[Any]

JUDGED_STATES = STATES.index("monitoring"), STATES.index("seizure")
DAY_S = 86_400.0
_FINE_ROWS = 1200
_SUMMARY_S = 10.0
_SUMMARY_ROWS = round(DAY_S / _SUMMARY_S)
_MOST_FRESH_ROWS = 120


def encode_rows(rows: TrendRows, layout: np.dtype[Any] = ROW) -> str:
    """Only the fields of `layout`."""
    return base64.b64encode(rows[list(layout.names or ())].astype(layout).tobytes()).decode()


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
    return _decode(text if isinstance(text, bytes) else check_kind("text", text, str), ROW)


def decode_full_rows(trend: str, qeeg: str) -> TrendRows:
    """Rows of `FULL_ROW`. What an earlier daemon does not send is NaN."""
    rows, more = widened(decode_rows(trend)), _decode(qeeg, QEEG_ROW)
    if len(more) == len(rows):
        rows[list(QEEG_ROW.names or ())] = more
    return rows


def widened(rows: TrendRows) -> TrendRows:
    """As `FULL_ROW`."""
    if rows.dtype == FULL_ROW:
        return rows
    full = np.empty(len(rows), FULL_ROW)
    for name in FULL_ROW.names or ():
        full[name] = rows[name] if name in (ROW.names or ()) else np.nan
    return full


def _decode(text: str | bytes, layout: np.dtype[Any]) -> TrendRows:
    try:
        return np.frombuffer(base64.b64decode(text), layout)
    except ValueError:
        return np.empty(0, layout)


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
        scores = [step.scores[name].score if name in step.scores else math.nan for name in TREND_DETECTORS]
        states = STATES.index(step.state), BAND_STATES.index(step.band_state)
        spectrum_db = 10 * np.log10(trends.spectrum_uv2_hz + 1e-6)
        signal = trends.bands_uv2, trends.amplitude_uv, trends.amplitude_uv, spectrum_db
        qeeg = trends.suppression, trends.asymmetry, trends.rhythmicity
        row = step.time_s, STEP_S, unix_s, *states, step.score, step.threshold, scores, burden, *signal, *qeeg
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

    def fresh(self) -> tuple[str, str]:
        """The rows added since the last call, as a status has them: encoded as `ROW`, and as `QEEG_ROW`."""
        with self._lock:
            first, self._sent = self._sent, self._fine.count
            rows = self._fine.bytes_since(max(first, self._fine.count - _MOST_FRESH_ROWS))
        trend, qeeg = rows[:, : ROW.itemsize].tobytes(), rows[:, ROW.itemsize :].tobytes()
        return base64.b64encode(trend).decode(), base64.b64encode(qeeg).decode()

    def unsaved(self) -> TrendRows:
        """The summaries made since the last call, and one of the steps after them, which a later one replaces."""
        with self._lock:
            first, self._saved = self._saved, self._summaries.count
            rest = self._fine.since(self._summarised)
            last = _summary(rest) if len(rest) else rest
            return np.frombuffer(self._summaries.bytes_since(first).tobytes() + last.tobytes(), FULL_ROW)

    def all(self) -> TrendRows:
        with self._lock:
            fine, summaries = self._fine.since(0), self._summaries.since(0)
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


def coarsened(rows: TrendRows, period_s: float) -> TrendRows:
    """Joins the rows that end within one period. They must be in order."""
    if not len(rows) or period_s <= rows["span_s"].min():
        return rows
    firsts = np.flatnonzero(np.diff(np.ceil(rows["time_s"] / period_s))) + 1
    return np.frombuffer(bytearray().join(_summary(each).tobytes() for each in np.split(rows, firsts)), FULL_ROW)


def _summary(rows: TrendRows) -> TrendRows:
    """One row. It keeps the peaks, so that a short seizure still shows in a day's trend. Spectra already span 10 s."""
    is_judged = [state in JUDGED_STATES for state in rows["state"].tolist()]
    rows = rows[is_judged] if any(is_judged) and not all(is_judged) else rows
    row = np.frombuffer(bytearray(rows[-1:].tobytes()), FULL_ROW)
    times_s = rows["time_s"].tolist()
    row["span_s"] = times_s[-1] - times_s[0] + rows["span_s"][0]
    for name in ("score", "scores", "amplitude_high_uv"):
        row[name] = np.fmax.reduce(rows[name])
    row["amplitude_low_uv"] = np.fmin.reduce(rows["amplitude_low_uv"])
    for name, index in (("state", STATES.index("seizure")), ("band_state", BAND_STATES.index("ictal"))):
        if index in rows[name].tolist():
            row[name] = index
    return row
