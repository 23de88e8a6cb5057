"""When a patient's EEG was being judged, in signal time and by the clock."""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LEAST_LISTED_GAP_S = 5.0
"""Shorter gaps count as not watched too, but get a row of their own only if the daemon was off."""
_JOINED_WITHIN_S = 0.26
"""Half a step."""
_CLOCK_SET_S = 30.0


class Stretch(NamedTuple):
    from_s: float
    to_s: float
    from_unix_s: float
    to_unix_s: float

    def shifted(self, by_s: float) -> "Stretch":
        return self._replace(from_s=self.from_s + by_s, to_s=self.to_s + by_s)

    @property
    def pace(self) -> float:
        """Seconds of signal in a second of the clock. It is 1, except in a replay."""
        clock_s = self.to_unix_s - self.from_unix_s
        return (self.to_s - self.from_s) / clock_s if clock_s > 0 else 1.0


class Coverage:
    """The unbroken stretches of judged EEG, oldest first."""

    def __init__(self, stretches: Iterable[Stretch] = ()) -> None:
        self.stretches = list(stretches)
        self._edges: tuple[object, NDArray[np.float64]] | None = None

    def add(self, from_s: float, to_s: float, unix_s: float, speed: float = 1.0) -> None:
        """This much was judged, and its end was at `unix_s`. What is known already changes nothing."""
        last = self.stretches[-1] if self.stretches else None
        if last is not None and to_s <= last.to_s:
            return
        if last and from_s - last.to_s < _JOINED_WITHIN_S and abs(unix_s - last.to_unix_s) < _CLOCK_SET_S:
            self.stretches[-1] = last._replace(to_s=to_s, to_unix_s=max(unix_s, last.to_unix_s))
        else:
            from_s = max(from_s, last.to_s) if last else from_s
            self.stretches.append(Stretch(from_s, to_s, unix_s - (to_s - from_s) / speed, unix_s))

    def judged_s(self, from_s: float, to_s: float) -> float:
        total_s = 0.0
        for index in reversed(range(bisect_left(self.stretches, to_s, key=lambda stretch: stretch.from_s))):
            stretch = self.stretches[index]
            if stretch.to_s <= from_s:
                break
            total_s += max(min(stretch.to_s, to_s) - max(stretch.from_s, from_s), 0.0)
        return total_s

    def gaps(self, least_s: float = _JOINED_WITHIN_S) -> list[Stretch]:
        """The time between the stretches."""
        between = (Stretch(a.to_s, b.from_s, a.to_unix_s, b.from_unix_s) for a, b in pairwise(self.stretches))
        return [gap for gap in between if gap.to_s - gap.from_s >= least_s]

    def signal_s_at(self, unix_s: float) -> float:
        """The signal time at a time of the clock. Before and after all that is known, the two keep pace.

        A time that a clock has shown twice, since it was set back, is taken for the later.
        """
        signal_s, _, rising_unix_s = self._edge_times()
        return _convert(unix_s, rising_unix_s, signal_s) if self.stretches else 0.0

    def unix_s_at(self, signal_s: float) -> float:
        known_s, unix_s, _ = self._edge_times()
        return _convert(signal_s, known_s, unix_s) if self.stretches else 0.0

    def _edge_times(self) -> NDArray[np.float64]:
        """Three rows: each edge's signal time, its time by the clock, and that by a clock that was never set back."""
        state = len(self.stretches), self.stretches[:1], self.stretches[-1:]
        if self._edges is None or self._edges[0] != state:
            times = np.array(self.stretches, np.float64).reshape(-1, 4)
            signal_s = np.maximum.accumulate(times[:, :2].ravel())
            unix_s = times[:, 2:].ravel()
            steps_s = np.diff(unix_s, append=unix_s[-1:])
            set_back_s = np.where(steps_s < -_CLOCK_SET_S / 2, steps_s, 0.0)
            rising_unix_s = np.maximum.accumulate(unix_s + np.cumsum(set_back_s[::-1])[::-1])
            self._edges = state, np.stack([signal_s, unix_s, rising_unix_s])
        return self._edges[1]


def _convert(time_s: float, known: NDArray[np.float64], wanted: NDArray[np.float64]) -> float:
    within_s = min(max(time_s, known[0]), known[-1])
    first = max(int(known.searchsorted(within_s, "right")) - 1, 0)
    return float(np.interp(within_s, known[first : first + 2], wanted[first : first + 2]) + time_s - within_s)
