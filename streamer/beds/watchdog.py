"""Tells, from when samples arrive, that a source has fallen silent or delivers at the wrong rate. Time is passed in."""

import statistics
from collections import deque

PULL_S = 0.25
"""The longest that a bed waits on its inlet, and so how finely it knows when samples came."""

_OVERDUE_S = 1.0
_LONGEST_CHUNK_S = 5.0
_RATE_WINDOW_S = 1.5
_RATE_WINDOWS = 7


class Silence:
    """Learns how far apart a source's chunks come, so that one that sends every 2 s is not taken for lost."""

    def __init__(self, now: float) -> None:
        self.heard_at = now
        self._intervals_s: deque[float] = deque(maxlen=20)
        self._first_chunk_s = 0.0
        self._empty_pulls = 0

    def heard(self, length_s: float, now: float) -> None:
        """`length_s` is how long these samples took to record, by the wall clock."""
        if self._first_chunk_s and now - self.heard_at > 0.05:
            self._intervals_s.append(now - self.heard_at)
        if not self._intervals_s:
            self._first_chunk_s += length_s
        self.heard_at, self._empty_pulls = now, 0

    def overdue(self, now: float) -> bool:
        """Call it after a pull that brought nothing."""
        self._empty_pulls += 1
        intervals_s = sorted(self._intervals_s)
        # One long interval is a hiccup; two are a habit. Before the first sample, a source may be slow to start.
        usual_s = intervals_s[-2] if len(intervals_s) > 2 else max([self._first_chunk_s or 2.0, *intervals_s])
        # After this process was itself held up, the first pull can be empty though samples are on their way.
        return self._empty_pulls > 1 and now - self.heard_at > min(max(usual_s, PULL_S), _LONGEST_CHUNK_S) + _OVERDUE_S


class RateMeter:
    """Measures between the promptest arrivals of successive windows, so that neither bunching nor a stall misleads."""

    def __init__(self, expected_hz: float) -> None:
        self._expected_hz = expected_hz
        self._count = 0
        self._window_ends: float | None = None
        self._promptest: tuple[float, float, int] | None = None
        self._marks: deque[tuple[float, int]] = deque(maxlen=_RATE_WINDOWS)
        self.ratio: float | None = None
        """The delivered rate over the expected one, once it is known."""

    def heard(self, count: int, now: float) -> None:
        if self._window_ends is None or now >= self._window_ends:
            self._window_ends = now + _RATE_WINDOW_S
            if self._promptest:
                self._marks.append(self._promptest[1:])
                self._measure()
            self._promptest = None
        self._count += count
        arrival = now - self._count / self._expected_hz, now, self._count
        self._promptest = min(self._promptest or arrival, arrival)

    def restart(self) -> None:
        """Forgets the arrivals so far, which a stall or our own lag has spoilt."""
        self._marks.clear()
        self._window_ends = self._promptest = None

    def _measure(self) -> None:
        if len(self._marks) == _RATE_WINDOWS:
            marks = list(self._marks)
            rates_hz = [(n2 - n1) / (t2 - t1) for (t1, n1), (t2, n2) in zip(marks, marks[2:], strict=False)]
            self.ratio = statistics.median(rates_hz) / self._expected_hz
