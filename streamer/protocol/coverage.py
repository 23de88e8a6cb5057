"""When a patient's EEG was being judged, in signal time and by the clock."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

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
        for stretch in reversed(self.stretches):
            if stretch.to_s <= from_s:
                break
            total_s += max(min(stretch.to_s, to_s) - max(stretch.from_s, from_s), 0.0)
        return total_s

    def gaps(self, least_s: float = _JOINED_WITHIN_S) -> list[Stretch]:
        """The time between the stretches."""
        between = (Stretch(a.to_s, b.from_s, a.to_unix_s, b.from_unix_s) for a, b in pairwise(self.stretches))
        return [gap for gap in between if gap.to_s - gap.from_s >= least_s]

    def signal_s_at(self, unix_s: float) -> float:
        """The signal time at a time of the clock. Before and after all that is known, the two keep pace."""
        return self._convert(unix_s, lambda stretch: (stretch[2:], stretch[:2]))

    def unix_s_at(self, signal_s: float) -> float:
        return self._convert(signal_s, lambda stretch: (stretch[:2], stretch[2:]))

    def _convert(self, time_s: float, edges: Callable[[Stretch], tuple[Sequence[float], Sequence[float]]]) -> float:
        points = [point for stretch in self.stretches for point in zip(*edges(stretch), strict=True)]
        known, wanted = np.array(points or [(time_s, 0.0)]).T
        known = np.maximum.accumulate(known)  # The clock may have been set back.
        return float(np.interp(time_s, known, wanted) + time_s - np.clip(time_s, known[0], known[-1]))
