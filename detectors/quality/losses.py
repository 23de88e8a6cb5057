"""Measures how much of the signal a link loses. The detectors bridge short losses, but many of them hide a rhythm."""

from collections import deque

import numpy as np

from ...arrays import Doubles, Integers
from ..jit import kernel, part
from ..settings import STEP_S

_STEPS, _RECENT_STEPS = 20, 6
_MOST_LOST = 0.15
_SHORTEST_HOLD_S = 0.04
"""A driver may fill a loss with the last sample, or with zeros. A source that is upsampled holds for less."""


@part
def _has_moved(samples_uv: Doubles, row: int, last_uv: Doubles) -> tuple[bool, bool]:
    """Whether any channel has a value in this row, and whether any has a new one."""
    before_uv = samples_uv[row - 1] if row else last_uv
    is_known = False
    for channel in range(len(before_uv)):
        if not np.isnan(samples_uv[row, channel]):
            is_known = True
            if samples_uv[row, channel] != before_uv[channel]:
                return True, True
    return is_known, False


@kernel("i8(f8[:, ::1], i8[::1], f8[::1], i8, i8, i8[::1])")
def _count_lost(
    samples_uv: Doubles, edges: Integers, last_uv: Doubles, held: int, shortest: int, lost: Integers
) -> int:
    """Counts each step's rows that tell nothing new. Takes and gives for how many the last value has been `held`."""
    for step in range(len(lost)):
        lost[step] = 0
        for row in range(edges[step], edges[step + 1]):
            is_known, has_moved = _has_moved(samples_uv, row, last_uv)
            held = held + 1 if is_known and not has_moved else 0
            lost[step] += shortest if held == shortest else held > shortest or not is_known
    for channel in range(len(last_uv)):
        last_uv[channel] = samples_uv[-1, channel]
    return held


class Losses:
    """Counts the samples that are missing on all channels at once, or filled in with a value that stands still."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        self._shortest = round(_SHORTEST_HOLD_S * rate_hz)
        self._most = _MOST_LOST * _STEPS * STEP_S * rate_hz
        self._last_uv = np.full(channels, np.nan)
        self._by_step = deque([0] * _STEPS, maxlen=_STEPS)
        self._held = 0
        self._steps_since = _RECENT_STEPS

    def count(self, samples_uv: Doubles, edges: Integers) -> list[int]:
        """The lost samples of each of these whole steps, which start and end at the rows `edges`."""
        lost = np.empty(len(edges) - 1, np.int64)
        self._held = _count_lost(samples_uv, edges, self._last_uv, self._held, self._shortest, lost)
        return lost.tolist()

    def is_too_much(self, lost: int) -> bool:
        """Takes one step's count. Tells whether too much has been lost lately, and losses go on."""
        self._by_step.append(lost)
        self._steps_since = 0 if lost else self._steps_since + 1
        return self._steps_since < _RECENT_STEPS and sum(self._by_step) > self._most
