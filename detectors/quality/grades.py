"""Which channels can be trusted."""

import math
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles, Flags, Floats, Integers
from ..jit import kernel, part
from ..lanes import any_of, groups_of, spread, strip
from ..results import ChannelQuality, Scale
from ..settings import STEP_SAMPLES
from ..signal.conditioning import HUM_UV, JUMPED, LAST_UV, MISSING, UNCHANGED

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
DEPTH_HUGE_UV, DEPTH_HUM_LIMIT_UV = 100_000.0, 2000.0
"""For an electrode in the brain. No change from sample to sample is too large there, so hiss is never a fault."""
LONE_HISS_RATIO = 8.0
LONE_HISS_STEPS = 10
LASTING_HISS_STEPS = 240
STATIC_UV = 13.0
STATIC_STEPS = 12
"""A machine's hiss is white, steady and on most channels alike, which muscle is not. So it is known this soon, and
from a smaller change on: that of 30 µV of white noise, which the network may take for a convulsion's muscle."""
BRIDGED_STEPS = 2
MOST_LOST = 0.4
"""A channel stays in through a loss of `BRIDGED_STEPS`, while it loses no more than this share of its samples."""
RECOVERY_STEPS = 4
_HUM_STEPS = 8
_PIECE_SAMPLES = 16
_WHITE_SLOW_SHARE = (0.06, 0.33)
"""Of white noise's power, an eighth is left in means over `_PIECE_SAMPLES`. EEG under it adds to that."""
_STEADY = (0.035, 0.11)
"""The mean relative change in the size of a hiss, of which chance gives 0.08. A line of hum has less."""

# The rows of the counters, and of a step's sizes.
_CODE, _CLEAN, _HISS, _LONE, _HUM, _STATIC, _LOST_STEPS, _LOST, _SLOW, _LAST_CHANGE, _WAVERING = range(11)
_RMS, _CHANGE, _SLOW_POWER = range(3)
# What is kept of the whole signal.
_SCALE, _OTHER_SCALE_STEPS, _STEPS, _OBSCURED, _DEPTH, _EDITION = range(6)


@part
def _measure(step: Floats, depth: bool, sizes: Floats) -> bool:
    """Tells whether any channel hisses."""
    hissing = False
    for group in range(groups_of(step.shape[1])):
        samples, found = strip(step, group), strip(sizes, group)
        last = piece = samples[0]
        power = change = slow = spread(0)
        for index in range(1, STEP_SAMPLES):
            x = samples[index]
            power, change, piece, last = power + x * x, change + abs(x - last), piece + x, x
            if index % _PIECE_SAMPLES == _PIECE_SAMPLES - 1:
                slow, piece = slow + piece * piece, spread(0)
        found[_RMS] = math.sqrt(power / (STEP_SAMPLES - 1))
        found[_CHANGE] = change = change * (0 if depth else 1 / (STEP_SAMPLES - 1))
        found[_SLOW_POWER] = slow / (_PIECE_SAMPLES * STEP_SAMPLES)
        hissing |= any_of(change > HISS_UV)
    return hissing


@part
def _is_noise(sizes: Floats, channel: int, good: Flags, seizing: bool, count: Doubles) -> bool:
    """Whether a channel's hiss is lone or lasting, and so no muscle."""
    change = sizes[_CHANGE, channel]
    if change <= HISS_UV:
        if not seizing:
            count[_HISS] = count[_LONE] = 0
        return False
    if not seizing:
        quieter = 0
        for other in range(len(good)):
            quieter += good[other] and sizes[_CHANGE, other] * LONE_HISS_RATIO < change
        count[_HISS] += 1
        count[_LONE] = count[_LONE] + 1 if 2 * quieter > len(good) else 0
    return count[_LONE] >= LONE_HISS_STEPS or count[_HISS] >= LASTING_HISS_STEPS  # type: ignore[no-any-return]


@part
def _count_static(sizes: Floats, channel: int, count: Doubles) -> None:
    """For how many steps a channel's hiss has been a machine's."""
    change, is_counted = sizes[_CHANGE, channel], count[_STATIC] > 0
    if change < (max(0.7 * STATIC_UV, 0.6 * count[_LAST_CHANGE]) if is_counted else STATIC_UV):
        count[_STATIC] = count[_LAST_CHANGE] = 0
        return
    if count[_STATIC] <= 1 and change > 1.5 * count[_LAST_CHANGE]:
        count[_SLOW], count[_WAVERING], count[_LAST_CHANGE] = 0.12, 0.055, change
    count[_SLOW] += 0.15 * (sizes[_SLOW_POWER, channel] / sizes[_RMS, channel] ** 2 - count[_SLOW])
    count[_WAVERING] += 0.1 * (min(abs(change / count[_LAST_CHANGE] - 1), 0.5) - count[_WAVERING])
    count[_LAST_CHANGE] += 0.4 * (change - count[_LAST_CHANGE])
    # Among many channels chance evens out, and a hiss that is known has the benefit of the doubt.
    most = _STEADY[1] + 0.04 / (1 if count[_STATIC] >= STATIC_STEPS else sizes.shape[1])
    is_static = _WHITE_SLOW_SHARE[0] < count[_SLOW] < _WHITE_SLOW_SHARE[1] and _STEADY[0] < count[_WAVERING] < most
    count[_STATIC] = min(max(count[_STATIC] + (1 if is_static else -1), 0), 2 * STATIC_STEPS)


@part
def _grade(sizes: Floats, evidence: Doubles, seizing: bool, counters: Doubles, whole: Integers, good: Flags) -> None:
    changed = alive = small = large = usable = hissing = 0
    whole[_STEPS] += 1
    huge_uv, hum_limit_uv = (DEPTH_HUGE_UV, DEPTH_HUM_LIMIT_UV) if whole[_DEPTH] else (HUGE_UV, HUM_LIMIT_UV)
    static = surely_static = connected = 0
    for channel in range(len(good)):
        if counters[_CODE, channel] <= _NOISY:
            connected += 1
            static += counters[_STATIC, channel] >= STATIC_STEPS // 2
            surely_static += counters[_STATIC, channel] >= STATIC_STEPS
    is_a_machine = 3 * static >= 2 * connected and 2 * surely_static >= connected > 0
    for channel in range(len(good)):
        count, rms, missing = counters[:, channel], sizes[_RMS, channel], evidence[MISSING, channel]
        noise = _is_noise(sizes, channel, good, seizing, count)
        if missing <= 0.05:
            _count_static(sizes, channel, count)
        count[_HUM] = min(max(count[_HUM] + (1 if evidence[HUM_UV, channel] > hum_limit_uv else -1), 0), _HUM_STEPS)
        count[_LOST_STEPS] = count[_LOST_STEPS] + 1 if missing > 0.5 else 0
        count[_LOST] += max(0.12, 1 / whole[_STEPS]) * (missing + 1e-12 - count[_LOST])

        fault = _OK
        if count[_LOST_STEPS] > BRIDGED_STEPS or (missing > 0 and count[_LOST] > MOST_LOST):
            fault = _MISSING
        elif missing > 0.5:
            pass
        elif evidence[UNCHANGED, channel] + missing > 0.95:
            fault = _RAILED if abs(evidence[LAST_UV, channel]) > RAIL_UV else _FLAT
        else:
            alive += 1
            if rms > huge_uv or evidence[JUMPED, channel] > 0.05:
                fault = _NOISY
                large += 1
            elif rms < FLAT_UV:
                fault = _FLAT
                small += 1
            elif noise or (is_a_machine and count[_LAST_CHANGE] > 0):
                fault = _NOISY

        code = int(count[_CODE])
        count[_CLEAN] = 0 if fault else count[_CLEAN] + (missing <= 0.5)
        if fault:
            code = fault
        elif code <= _MAINS or count[_CLEAN] >= RECOVERY_STEPS:
            humming = count[_HUM] == _HUM_STEPS or (code == _MAINS and count[_HUM] > 0)
            code = _MAINS if humming else _OK
        changed += code != count[_CODE]
        count[_CODE] = code
        good[channel] = code <= _MAINS
        usable += good[channel]
        hissing += good[channel] and sizes[_CHANGE, channel] > HISS_UV

    scale = 1 if 2 * small > alive else 2 if 2 * large > alive else 0
    whole[_OTHER_SCALE_STEPS] = 0 if scale == whole[_SCALE] else whole[_OTHER_SCALE_STEPS] + 1
    if whole[_OTHER_SCALE_STEPS] >= RECOVERY_STEPS:
        whole[_SCALE] = scale
        changed += 1
    whole[_OBSCURED] = 2 * hissing > usable
    whole[_EDITION] += changed > 0


@part
def _copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Many times faster than assigning to a slice."""
    for index in range(source.size):
        target.flat[index] = source.flat[index]


@kernel("i8(f4[:, ::1], f8[:, :, ::1], b1, f8[:, ::1], i8[::1], b1[::1])", allocates=True)
def _grade_alike(
    samples: Floats, evidence: Doubles, seizing: bool, counters: Doubles, whole: Integers, good: Flags
) -> int:
    """Grades the first step, and those after it up to one that would change a grade. Returns how many.

    Only for the first is it known whether the patient is `seizing`, so a step for which that matters is alone.
    """
    sizes, depth = np.empty((3, len(good)), np.float32), whole[_DEPTH] > 0
    is_alone = _measure(samples[:STEP_SAMPLES], depth, sizes)
    _grade(sizes, evidence[0], seizing, counters, whole, good)
    for channel in range(len(good)):
        is_alone |= counters[_HISS, channel] > 0
    if is_alone or len(evidence) == 1:
        return 1
    counters_before, whole_before, good_before = np.empty_like(counters), np.empty_like(whole), np.empty_like(good)
    for step in range(1, len(evidence)):
        if _measure(samples[step * STEP_SAMPLES : (step + 1) * STEP_SAMPLES], depth, sizes):
            return step
        _copy(counters, counters_before)
        _copy(whole, whole_before)
        _copy(good, good_before)
        _grade(sizes, evidence[step], seizing, counters, whole, good)
        if whole[_EDITION] != whole_before[_EDITION]:
            _copy(counters_before, counters)
            _copy(whole_before, whole)
            _copy(good_before, good)
            return step
    return len(evidence)


class ChannelGrader:
    """A channel drops out at once, unless it has only lost a moment, and comes back after two clean seconds."""

    def __init__(self, channels: int, depth: bool = False) -> None:
        self.good = np.ones(channels, np.bool_)
        self.quality: tuple[ChannelQuality, ...] = (_QUALITIES[_OK],) * channels
        self.good_count = channels
        self.scale: Scale = "ok"
        self.edition = 0
        """Rises whenever a grade changes."""
        self._counters = np.zeros((_WAVERING + 1, channels))
        self._whole = np.zeros(_EDITION + 1, np.int64)
        self._whole[_DEPTH] = depth

    @property
    def obscured(self) -> bool:
        """Muscle covers most of the good channels."""
        return bool(self._whole[_OBSCURED])

    def update(self, samples: Floats, evidence: Doubles, seizing: bool) -> int:
        """Grades as many conditioned steps as share their grades, and tells how many.

        While the patient is `seizing`, hiss is taken for muscle, unless it is a machine's.
        """
        steps = _grade_alike(samples, evidence, seizing, self._counters, self._whole, self.good)
        if self._whole[_EDITION] != self.edition:
            self.edition = int(self._whole[_EDITION])
            self.scale = _SCALES[self._whole[_SCALE]]
            self.good_count = int(self.good.sum())
            self.quality = tuple(_QUALITIES[int(code)] for code in self._counters[_CODE])
        return steps
