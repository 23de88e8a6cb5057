"""Tells, from when samples arrive, that a source has fallen silent or delivers at the wrong rate. Time is passed in."""

import statistics
from collections import deque
from typing import NamedTuple

from ...lsl.readers import PULL_S

_OVERDUE_S = 1.0
_LONGEST_CHUNK_S = 5.0
_RATE_WINDOW_S = 1.5
_SPANS = (7, 14, 28, 56)
"""Numbers of windows over which the rate is measured."""
_WRONG, _FAR_WRONG, _RIGHT = 0.05, 0.2, 0.03
_LEAST_SLIP_S = 3.2
"""A sender that is merely late seems to have a wrong rate for a while. So the count must be off by more than this."""


class Silence:
    """Learns how far apart a source's chunks come, so that one that sends every 2 s is not taken for lost."""

    def __init__(self, now: float) -> None:
        self.heard_at = now
        self._intervals_s: deque[float] = deque(maxlen=20)
        self._first_chunk_s = 0.0
        self._empty_pulls = 0
        self.usual_s = 2.0
        """Between chunks. Before the first sample, a source may be slow to start."""
        self.is_declared = False

    def heard(self, length_s: float, now: float) -> None:
        """`length_s` is how long these samples took to record, by the wall clock."""
        if self._first_chunk_s and now - self.heard_at > 0.05:
            self._intervals_s.append(now - self.heard_at)
        if not self._intervals_s:
            self._first_chunk_s += length_s
        self.heard_at, self._empty_pulls, self.is_declared = now, 0, False
        intervals_s = sorted(self._intervals_s)
        # One long interval is a hiccup; two are a habit.
        usual_s = intervals_s[-2] if len(intervals_s) > 2 else max([self._first_chunk_s, *intervals_s])
        self.usual_s = min(max(usual_s, PULL_S), _LONGEST_CHUNK_S)

    def overdue(self, now: float) -> bool:
        """Call it after a pull that brought nothing."""
        self._empty_pulls += 1
        # After this process was itself held up, the first pull can be empty though samples are on their way.
        self.is_declared = self._empty_pulls > 1 and now - self.heard_at > self.usual_s + _OVERDUE_S
        return self.is_declared


class _Mark(NamedTuple):
    late_s: float
    at: float
    samples: int
    lag_s: float


class RateMeter:
    """Measures between the promptest arrivals of successive windows, so that neither bunching nor a stall misleads."""

    def __init__(self, expected_hz: float) -> None:
        self._expected_hz = expected_hz
        self._count = 0
        self._window_ends: float | None = None
        self._promptest: _Mark | None = None
        self._marks: deque[_Mark] = deque(maxlen=_SPANS[-1])
        self.wrong_ratio: float | None = None
        """The delivered rate over the expected one, while it is known to be wrong."""

    def heard(self, count: int, now: float, lag_s: float = 0.0) -> None:
        """`lag_s` is how late the stamps say that these samples are."""
        if self._window_ends is None or now >= self._window_ends:
            self._window_ends = now + _RATE_WINDOW_S
            if self._promptest:
                self._marks.append(self._promptest)
                self._measure()
            self._promptest = None
        self._count += count
        arrival = _Mark(now - self._count / self._expected_hz, now, self._count, lag_s)
        self._promptest = min(self._promptest or arrival, arrival)

    def restart(self) -> None:
        """Forgets the arrivals so far, which a stall or our own lag has spoilt."""
        self._marks.clear()
        self._window_ends = self._promptest = None

    def _measure(self) -> None:
        marks = list(self._marks)
        if self.wrong_ratio is not None:
            if len(marks) >= _SPANS[0] and abs(self._ratio(marks[-_SPANS[0] :]) - 1) < _RIGHT:
                self.wrong_ratio = None
                self.restart()
            return
        for span in (span for span in _SPANS if span <= len(marks)):
            first, last = marks[-span], marks[-1]
            if abs(slip_s := last.late_s - first.late_s) > _LEAST_SLIP_S:
                ratio, latest = self._ratio(marks[-span:]), self._ratio(marks[-_SPANS[0] :])
                is_lasting = min(abs(ratio - 1), abs(latest - 1)) > _WRONG and (latest - 1) * slip_s < 0
                # Where the stamps say that the samples are late, or catching up, that is the likelier story.
                is_lag = (last.lag_s - first.lag_s) / slip_s > 0.5 and not (
                    ratio < 1 - _FAR_WRONG or (ratio < 1 and span >= _SPANS[2])
                )
                if is_lasting and not is_lag:
                    self.wrong_ratio = ratio
                    return

    def _ratio(self, marks: list[_Mark]) -> float:
        pairs = zip(marks, marks[2:], strict=False)
        return statistics.median((b.samples - a.samples) / (b.at - a.at) for a, b in pairs) / self._expected_hz
