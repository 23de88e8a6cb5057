"""What a trace view holds of a live stream."""

from collections import deque
from collections.abc import Collection, Sequence

import numpy as np

from ...arrays import Floats

LONGEST_SCROLLBACK_S = 1800.0
LARGEST_SCROLLBACK_BYTES = 96 * 2**20
_MOST_CHANGES = 500


class Scrollback:
    """The latest minutes of a live stream, in a ring of fixed size."""

    def __init__(self, labels: Sequence[str], rate_hz: float, ecg: Sequence[int] = ()) -> None:
        self.labels, self.rate_hz, self.ecg = labels, rate_hz, ecg
        capacity = min(round(LONGEST_SCROLLBACK_S * rate_hz), LARGEST_SCROLLBACK_BYTES // (4 * len(labels)))
        self._ring = np.empty((capacity, len(labels)), np.float32)
        self.extent = (0, 0)

    def write(self, start_s: float, samples_uv: Floats) -> None:
        """A jump ahead leaves a gap. Samples that are already here stay as they are."""
        start = round(start_s * self.rate_hz)
        first, end = self.extent
        if first == end or start - end >= len(self._ring):
            first = end = start
        fresh = samples_uv[max(0, end - start) :]
        if not len(fresh):
            return
        start = max(start, end)
        stop = start + len(fresh)
        self._ring[np.arange(end, start) % len(self._ring)] = np.nan
        fresh = fresh[-len(self._ring) :]
        self._ring[np.arange(stop - len(fresh), stop) % len(self._ring)] = fresh
        self.extent = (max(first, stop - len(self._ring)), stop)

    def read(self, start: int, stop: int) -> Floats:
        return self._ring[np.arange(start, stop) % len(self._ring)]


class BadChannels:
    """Which channels were not judged when, so that a lead that falls off does not grey the good EEG before it."""

    def __init__(self) -> None:
        self._changes: deque[tuple[float, frozenset[int]]] = deque(maxlen=_MOST_CHANGES)

    def change(self, positions: Collection[int], from_s: float) -> None:
        if not self._changes or self._changes[-1][1] != frozenset(positions):
            self._changes.append((from_s, frozenset(positions)))

    def at(self, time_s: float) -> frozenset[int]:
        """Before the first that is known, the first is assumed."""
        oldest = self._changes[0][1] if self._changes else frozenset()
        return next((positions for from_s, positions in reversed(self._changes) if from_s <= time_s), oldest)
