"""Whether a pattern's frequency is steady, goes to and fro, or evolves."""

from collections import deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ..terms import Course

CHANGE_HZ = 0.5
_KEPT_S = 120.0
_SMOOTHING_LOOKS = 3
_EVOLVES_FOR_S = 14.0
"""After the frequency has stopped moving."""
_STILL_HZ = 0.1
_FLUCTUATING_CHANGES = 3


class _Reading(NamedTuple):
    time_s: float
    hertz: float


class FrequencyHistory:
    def __init__(self) -> None:
        self._latest: deque[float] = deque(maxlen=_SMOOTHING_LOOKS)
        self._readings: deque[_Reading] = deque()

    def add(self, time_s: float, hertz: float) -> None:
        self._latest.append(hertz)
        if len(self._latest) == _SMOOTHING_LOOKS:
            self._readings.append(_Reading(time_s, median(self._latest)))
        while self._readings and self._readings[0].time_s < time_s - _KEPT_S:
            self._readings.popleft()

    def course(self) -> Course:
        turns = self._turns()
        if len(turns) >= 2 and self._evolves(turns):
            return "evolving"
        return "fluctuating" if len(turns) > _FLUCTUATING_CHANGES else "steady"

    def _turns(self) -> list[_Reading]:
        """The highs and lows, in turn, that lie at least `CHANGE_HZ` from their neighbours."""
        turns: list[_Reading] = []
        if not self._readings:
            return turns
        lowest = highest = self._readings[0]
        for reading in self._readings:
            if not turns:
                lowest = reading if reading.hertz <= lowest.hertz else lowest
                highest = reading if reading.hertz >= highest.hertz else highest
                if highest.hertz - lowest.hertz >= CHANGE_HZ:
                    turns = sorted((lowest, highest))
            elif (reading.hertz > turns[-1].hertz) == (turns[-1].hertz > turns[-2].hertz):
                turns[-1] = reading
            elif abs(reading.hertz - turns[-1].hertz) >= CHANGE_HZ:
                turns.append(reading)
        return turns

    def _evolves(self, turns: list[_Reading]) -> bool:
        """Two changes in one direction, the second of them lately. One jump is only one change."""
        start, end = turns[-2:]
        if abs(end.hertz - start.hertz) < 2 * CHANGE_HZ:
            return False
        earlier_hz = [turn.hertz for turn in turns[:-1]]
        if len(turns) > _FLUCTUATING_CHANGES and min(earlier_hz) - CHANGE_HZ < end.hertz < max(earlier_hz) + CHANGE_HZ:
            return False
        way = [reading for reading in self._readings if start.time_s <= reading.time_s <= end.time_s]
        largest_step_hz = max(abs(later.hertz - earlier.hertz) for earlier, later in pairwise(way))
        arrived_s = next(reading.time_s for reading in way if abs(reading.hertz - end.hertz) <= _STILL_HZ)
        is_gradual = largest_step_hz < 0.7 * abs(end.hertz - start.hertz)
        return is_gradual and self._readings[-1].time_s - arrived_s <= _EVOLVES_FOR_S
