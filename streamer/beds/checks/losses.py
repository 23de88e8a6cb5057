"""Measures how much of the signal a link loses. The detectors bridge short losses, but many of them hide a rhythm."""

from collections import deque

import numpy as np

from ....arrays import Floats
from ....detectors.jit import kernel
from ....detectors.settings import STEP_S

_STEPS, _RECENT_STEPS = 20, 6
_MOST_LOST = 0.15
_SHORTEST_HOLD_S = 0.04
"""A driver may fill a loss with the last sample, or with zeros. A source that is upsampled holds for less."""


@kernel("UniTuple(i8, 2)(f4[:, :], i8, i8)")
def _count_lost(samples_uv: Floats, held: int, shortest: int) -> tuple[int, int]:
    """Gives the rows that tell nothing new on any channel, and for how many the last value has been `held`."""
    lost = 0
    for row in range(len(samples_uv)):
        is_known = has_moved = False
        for channel in range(samples_uv.shape[1]):
            if not np.isnan(samples_uv[row, channel]):
                is_known = True
                has_moved = samples_uv[row, channel] != samples_uv[row - 1, channel] if row else held == 0
                if has_moved:
                    break
        held = held + 1 if is_known and not has_moved else 0
        lost += shortest if held == shortest else held > shortest or not is_known
    return lost, held


class Losses:
    def __init__(self, rate_hz: float) -> None:
        self._shortest, self._most = round(_SHORTEST_HOLD_S * rate_hz), _MOST_LOST * _STEPS * STEP_S * rate_hz
        self._by_step = deque([0] * _STEPS, maxlen=_STEPS)
        self._lost = self._held = 0
        self._steps_since = _RECENT_STEPS

    def push(self, samples_uv: Floats) -> None:
        lost, self._held = _count_lost(samples_uv, self._held, self._shortest)
        self._lost += lost

    def end_step(self, is_judged: bool) -> bool:
        """Whether too much has been lost, and losses go on. A step that was not judged is in doubt already."""
        lost, self._lost = self._lost * is_judged, 0
        self._by_step.append(lost)
        self._steps_since = 0 if lost else self._steps_since + 1
        return self._steps_since < _RECENT_STEPS and sum(self._by_step) > self._most
