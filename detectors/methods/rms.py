"""The `rms` method: energy against a robust baseline."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles, Flags, Floats, Integers
from ..detector import Series
from ..jit import kernel, part
from ..settings import STEP_S, RmsSettings
from ..signal.windows import RMS, WindowStatistics

# The live baseline rounds each RMS to one of these levels, 1% apart, and counts them in a Fenwick tree. A step then
# costs O(log levels), whatever the length of the baseline.
LEVELS = 1024
LOWEST_UV = 0.1
LOG_LEVEL = 0.01
LEVEL_UV = LOWEST_UV * np.exp(LOG_LEVEL * np.arange(LEVELS))
_LEVEL_NV = np.rint(1000 * LEVEL_UV).astype(np.int64)

WARM_UP_STEPS = 40
HOLD_STEPS = 1200
"""Flagged values stay out of the baseline for ten minutes. After that, the change is taken for the new normal."""

# The columns of each channel's counters.
_LEARNT, _RUN, _QUIET, _HELD = range(4)


def quiet_baseline(rms_uv: NDArray[Any], deviation: Literal["mean", "median"] = "mean") -> tuple[Doubles, Doubles]:
    """The median of the quietest half of (windows, channels), and the absolute deviation about it."""
    quiet = np.sort(rms_uv, axis=0)[: max(len(rms_uv) // 2, 1)]
    median = np.median(quiet, axis=0)
    distance = np.abs(quiet - median)
    return median, distance.mean(axis=0) if deviation == "mean" else np.median(distance, axis=0)


@part
def _count(tree: Integers, level: int, change: int) -> None:
    node = level + 1
    while node <= LEVELS:
        tree[node, 0] += change
        tree[node, 1] += change * _LEVEL_NV[level]
        node += node & -node


@part
def _lowest(tree: Integers, count: int) -> tuple[int, int]:
    """The value of the `count`-th lowest entry, and the sum of the `count` lowest, in whole nV so that none drifts."""
    node = total = 0
    span = LEVELS // 2
    while span:
        if tree[node + span, 0] < count:
            node += span
            count -= tree[node, 0]
            total += tree[node, 1]
        span //= 2
    return _LEVEL_NV[node], total + count * _LEVEL_NV[node]


@part
def _nearest(tree: Integers, half: int, median: float, count: int) -> float:
    """The `count`-th smallest distance from `median` among the `half` lowest entries, by bisecting for their span."""
    low, high = 1, half - count + 1
    while low < high:
        middle = (low + high) // 2
        if median - _lowest(tree, middle)[0] > _lowest(tree, middle + count - 1)[0] - median:
            low = middle + 1
        else:
            high = middle
    distance = max(median - _lowest(tree, low)[0], _lowest(tree, low + count - 1)[0] - median)
    return min(distance, median - _lowest(tree, low - 1)[0]) if low > 1 else distance


@part
def _baseline(tree: Integers, entries: int, by_median: bool) -> tuple[float, float]:
    half = entries // 2
    median = (_lowest(tree, (half + 1) // 2)[0] + _lowest(tree, half // 2 + 1)[0]) / 2
    if by_median:
        deviation = (_nearest(tree, half, median, (half + 1) // 2) + _nearest(tree, half, median, half // 2 + 1)) / 2
    else:
        upper = _lowest(tree, half)[1] - _lowest(tree, (half + 1) // 2)[1]
        deviation = (upper - _lowest(tree, half // 2)[1]) / half
    return median / 1000, deviation / 1000


@part
def _score(
    rms_uv: Doubles,
    scores: Floats,
    usable: Flags,
    z_limit: float,
    by_median: bool,
    least_steps: int,
    merge_steps: int,
    trees: Integers,
    history: NDArray[np.int16],
    counters: Integers,
    baseline_uv: Doubles,
) -> float:
    """Returns the highest score, or NaN if no channel has a baseline yet."""
    span = history.shape[1]
    highest = -1.0
    for channel in range(len(rms_uv)):
        tree, count = trees[channel], counters[channel]
        scores[channel] = 0.0
        if not usable[channel]:
            count[_RUN] = 0
            continue
        flagged = False
        if count[_LEARNT] >= min(WARM_UP_STEPS, span):
            median, deviation = _baseline(tree, min(count[_LEARNT], span), by_median)
            baseline_uv[0, channel], baseline_uv[1, channel] = median, deviation
            z = max(rms_uv[channel] - median, 0.0) / max(deviation, LOG_LEVEL * median)
            flagged = z > z_limit
            count[_QUIET] = 0 if flagged else count[_QUIET] + 1
            if flagged:
                count[_RUN] += 1
            elif count[_RUN] < least_steps or count[_QUIET] > merge_steps:
                count[_RUN] = 0
            score = z / (z + z_limit)
            scores[channel] = score if count[_RUN] >= least_steps else min(score, 0.49)
            highest = max(highest, scores[channel])
        # A short burst is learnt like anything else. Only a confirmed run is kept out.
        count[_HELD] = count[_HELD] + 1 if count[_RUN] >= least_steps else 0
        if not (flagged and 0 < count[_HELD] <= HOLD_STEPS):
            slot = count[_LEARNT] % span
            if count[_LEARNT] >= span:
                _count(tree, history[channel, slot], -1)
            level = min(int(math.log(max(rms_uv[channel], LOWEST_UV) / LOWEST_UV) / LOG_LEVEL + 0.5), LEVELS - 1)
            history[channel, slot] = level
            _count(tree, level, 1)
            count[_LEARNT] += 1
    return highest if highest >= 0 else np.nan


@kernel(
    "void(f8[:, :, ::1], b1[::1], f8, b1, i8, i8, i8[:, :, ::1], i2[:, ::1], i8[:, ::1], f8[:, ::1], "
    "i8, f8[::1], f4[:, ::1])",
    reorder=True,
)
def _score_steps(
    measures: Doubles,
    usable: Flags,
    z_limit: float,
    by_median: bool,
    least_steps: int,
    merge_steps: int,
    trees: Integers,
    history: NDArray[np.int16],
    counters: Integers,
    baseline_uv: Doubles,
    first: int,
    scores: Doubles,
    by_channel: Floats,
) -> None:
    others = (usable, z_limit, by_median, least_steps, merge_steps, trees, history, counters, baseline_uv)
    for step in range(len(scores)):
        scores[step] = np.nan if step < first else _score(measures[step, RMS], by_channel[step], *others)


class RmsDetector:
    """Scores each channel by how far its energy stands above its own quiet baseline.

    The score is 0.5 at the z of the settings, and passes 0.5 only once the channel has been flagged for long enough.
    """

    def __init__(self, settings: RmsSettings, statistics: WindowStatistics) -> None:
        channels = statistics.measures.shape[1]
        self._statistics = statistics
        self._rule = (
            float(settings.z),
            settings.deviation == "median",
            # A run of n overlapping one-second windows lasts n + 1 steps.
            max(math.ceil(settings.least_duration_s / STEP_S) - 1, 1),
            int(settings.merge_gap_s / STEP_S) + 1,
        )
        self._trees = np.zeros((channels, LEVELS + 1, 2), np.int64)
        self._history = np.zeros((channels, max(round(settings.baseline_s / STEP_S), 4)), np.int16)
        self._counters = np.zeros((channels, 4), np.int64)
        self.baseline_uv = np.full((2, channels), np.nan)
        """(2, channels): the median and the deviation that the latest step was held against."""

    def score_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        measures, first = self._statistics.each_measures, self._statistics.short_of(2)
        scores, by_channel = np.empty(len(measures)), np.zeros((len(measures), len(usable)), np.float32)
        memory = self._trees, self._history, self._counters, self.baseline_uv
        _score_steps(measures, usable, *self._rule, *memory, first, scores, by_channel)
        return Series(scores.tolist(), by_channel)

    def restart(self) -> None:
        self._counters[:, _RUN] = 0
