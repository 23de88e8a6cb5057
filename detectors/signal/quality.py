"""Which channels can be trusted."""

import math
from typing import get_args

import numpy as np

from ...arrays import Doubles, Flags, Floats, Integers
from ..jit import kernel
from ..results import ChannelQuality, Scale
from .conditioning import HUM_UV, JUMPED, LAST_UV, MISSING, UNCHANGED

_QUALITIES: tuple[ChannelQuality, ...] = get_args(ChannelQuality)
_SCALES: tuple[Scale, ...] = get_args(Scale)
_OK, _MAINS, _NOISY, _FLAT, _RAILED, _MISSING = range(6)

FLAT_UV = 0.15
"""RMS. Even a suppressed EEG lies above this, and so does an amplifier's own noise."""
RAIL_UV = 500.0
HUGE_UV = 1500.0
"""RMS. Convulsions stay under this."""
HUM_LIMIT_UV = 150.0
HISS_UV = 40.0
"""The mean change from sample to sample. Muscle gets here too, so hiss counts only if it is lone or lasting."""
LONE_HISS_RATIO = 8.0
LONE_HISS_STEPS = 10
LASTING_HISS_STEPS = 240
RECOVERY_STEPS = 4
_HUM_STEPS = 8

# The rows of the counters.
_CODE, _CLEAN, _HISS, _LONE, _HUM = range(5)


@kernel("void(f4[:, ::1], f4[:, ::1])")
def _measure(step: Floats, sizes: Floats) -> None:
    rms, change = sizes[0], sizes[1]
    sizes[:] = 0.0
    for index in range(1, step.shape[0]):
        row, previous = step[index], step[index - 1]
        for channel in range(row.shape[0]):
            rms[channel] += row[channel] * row[channel]
            change[channel] += abs(row[channel] - previous[channel])
    for channel in range(step.shape[1]):
        rms[channel] = math.sqrt(rms[channel] / (step.shape[0] - 1))
        change[channel] /= step.shape[0] - 1


@kernel("UniTuple(i8, 2)(f4[:, ::1], f8[:, ::1], b1, i8[:, ::1], b1[::1])")
def _grade(sizes: Floats, evidence: Doubles, seizing: bool, counters: Integers, good: Flags) -> tuple[int, int]:
    """Returns how many channels changed their grade, and this step's scale."""
    rms, change = sizes[0], sizes[1]
    changed = alive = small = large = 0
    for channel in range(len(good)):
        count = counters[:, channel]
        hissing = change[channel] > HISS_UV
        quieter = 0
        if hissing:
            for other in range(len(good)):
                quieter += good[other] and change[other] * LONE_HISS_RATIO < change[channel]
        if not seizing:
            count[_HISS] = count[_HISS] + 1 if hissing else 0
            count[_LONE] = count[_LONE] + 1 if 2 * quieter > len(good) else 0
        count[_HUM] = min(max(count[_HUM] + (1 if evidence[HUM_UV, channel] > HUM_LIMIT_UV else -1), 0), _HUM_STEPS)

        fault = _OK
        huge = rms[channel] > HUGE_UV or evidence[JUMPED, channel] > 0.05
        if evidence[MISSING, channel] > 0.5:
            fault = _MISSING
        elif evidence[UNCHANGED, channel] + evidence[MISSING, channel] > 0.95:
            fault = _RAILED if abs(evidence[LAST_UV, channel]) > RAIL_UV else _FLAT
        else:
            alive += 1
            if huge:
                fault = _NOISY
                large += 1
            elif rms[channel] < FLAT_UV:
                fault = _FLAT
                small += 1
            elif hissing and (count[_LONE] >= LONE_HISS_STEPS or count[_HISS] >= LASTING_HISS_STEPS):
                fault = _NOISY

        code = count[_CODE]
        count[_CLEAN] = 0 if fault else count[_CLEAN] + 1
        if fault:
            code = fault
        elif code <= _MAINS or count[_CLEAN] >= RECOVERY_STEPS:
            humming = count[_HUM] == _HUM_STEPS or (code == _MAINS and count[_HUM] > 0)
            code = _MAINS if humming else _OK
        changed += code != count[_CODE]
        count[_CODE] = code
        good[channel] = code <= _MAINS
    return changed, 1 if 2 * small > alive else 2 if 2 * large > alive else 0


class QualityJudge:
    """A channel drops out at once, and comes back after two clean seconds."""

    def __init__(self, channels: int) -> None:
        self.good = np.ones(channels, np.bool_)
        self.quality: tuple[ChannelQuality, ...] = (_QUALITIES[_OK],) * channels
        self.scale: Scale = "ok"
        self._sizes = np.zeros((2, channels), np.float32)
        self._counters = np.zeros((5, channels), np.int64)
        self._steps_at_other_scale = 0

    def update(self, step: Floats, evidence: Doubles, seizing: bool) -> bool:
        """Grades one conditioned step, and tells whether any grade changed. In a seizure, hiss is taken for muscle."""
        _measure(step, self._sizes)
        changed, scale = _grade(self._sizes, evidence, seizing, self._counters, self.good)
        if changed:
            self.quality = tuple(_QUALITIES[code] for code in self._counters[_CODE])
        self._steps_at_other_scale = 0 if _SCALES[scale] == self.scale else self._steps_at_other_scale + 1
        if self._steps_at_other_scale >= RECOVERY_STEPS:
            self.scale = _SCALES[scale]
        return changed > 0
