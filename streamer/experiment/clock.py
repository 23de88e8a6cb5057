"""Puts a source's time stamps on this computer's LSL clock, where a recorder puts its EEG."""

import math
import time

from ..lsl.liblsl import pylsl
from ..lsl.readers import RawChunk

_KNOWN_AGES_S = (-2.0, 25.0)
"""Stamps that are this old on a clock that we can read are taken to be on it."""


class SourceClock:
    """Follows one connection. Stamps on no clock that we can read give way to the time of arrival."""

    def __init__(self) -> None:
        self._which: int | None = None
        self._offset_s = math.nan
        self._arrived_s = 0.0

    def follow(self, chunk: RawChunk) -> None:
        if self._which is None:
            ages_s = [chunk.arrived_at - float(chunk.stamps[-1]) - offset_s for offset_s in chunk.clock_offsets]
            fitting = (at for at, age_s in enumerate(ages_s) if _KNOWN_AGES_S[0] < age_s < _KNOWN_AGES_S[1])
            self._which = next(fitting, None)
        to_lsl_s = pylsl.local_clock() - time.monotonic()
        self._arrived_s = chunk.arrived_at + to_lsl_s
        if self._which is not None and chunk.clock_offsets:
            self._offset_s = chunk.clock_offsets[self._which] + to_lsl_s

    def jumped(self) -> None:
        self._which, self._offset_s = None, math.nan

    def place(self, stamp: float, before_the_last_s: float = 0.0) -> float:
        """The LSL time of a sample that came with the latest chunk, so long before its end."""
        placed_s = stamp + self._offset_s
        return placed_s if math.isfinite(placed_s) else self._arrived_s - before_the_last_s
