"""How sure it is that a discharge has lasted for the least duration."""

import math

import numpy as np

from ...arrays import Flags, Floats
from ..jit import kernel
from ..settings import STEP_S

PATIENCE_STEPS = 2
"""A slow train is over before a window holds all its spikes, so it still counts for this long after its end."""


@kernel("void(f4[:, ::1], b1[::1], i8, f4[:, ::1], f4[:, ::1], f4[::1], f4[::1])", allocates=True)
def _follow(
    outputs: Floats, usable: Flags, steps: int, totals: Floats, counts: Floats, before: Floats, scores: Floats
) -> None:
    kept, slots = totals.shape[1], outputs.shape[1] - 1
    course = np.empty(kept, np.float32)
    for channel in range(len(usable)):
        total, count = totals[channel], counts[channel]
        for at in range(kept):
            total[at], count[at] = (total[at + 1], count[at + 1]) if at + 1 < kept else (np.float32(0), np.float32(0))
            if usable[channel] and at >= kept - slots:
                total[at] += outputs[channel, 1 + at - (kept - slots)]
                count[at] += 1
            course[at] = total[at] / max(count[at], np.float32(1))
        lasted = np.float32(0)
        for end in range(kept - PATIENCE_STEPS, kept + 1):
            least = np.float32(1)
            for at in range(end - steps, end):
                # A pause of one step, as between two bursts, does not end a discharge.
                bridged = min(course[at - 1], course[at + 1]) if end - steps < at < end - 1 else np.float32(0)
                least = min(least, max(course[at], bridged))
            lasted = max(lasted, least)
        scores[channel] = 0
        if usable[channel]:
            # Two windows must agree, which a chance likeness in one rarely makes them do.
            scores[channel] = min(outputs[channel, 0], before[channel], lasted)
            before[channel] = outputs[channel, 0]


class DurationFilter:
    """Joins what overlapping windows say of each step into one course for each channel."""

    def __init__(self, channels: int, slots: int, least_duration_s: float) -> None:
        self._steps = max(math.ceil(least_duration_s / STEP_S - 1e-9), 1)
        self._totals, self._counts = np.zeros((2, channels, max(self._steps + PATIENCE_STEPS, slots)), np.float32)
        self._before = np.zeros(channels, np.float32)

    def update(self, outputs: Floats, usable: Flags) -> Floats:
        """Takes each channel's probability of an event, then of a discharge in each step of its window.

        Returns a score for each that is above a threshold only if both the event and the whole least duration are.
        """
        scores = np.empty(len(usable), np.float32)
        _follow(outputs, usable, self._steps, self._totals, self._counts, self._before, scores)
        return scores
