"""Readies a block of raw samples for its spectrum, so that neither drift nor a loss spreads over the band."""

import numpy as np

from ...arrays import Floats
from ..jit import kernel, part
from ..lanes import Rows, groups_of, narrow, spread, strip, where, widen

_HELD_SHARE = 0.05
"""Of a block. A value that stands for this long fills a loss, or is a rail."""


@part
def _drop_held(samples: Rows, count: int) -> None:
    """Makes NaN of what is held, which is found on the way forward and followed to its start on the way back.

    What stands at either edge of the block may go on beyond it.
    """
    least = _HELD_SHARE * count
    last, run = samples[1], spread(least)
    for row in range(count):
        last, run = samples[row], where(samples[row] == last, run + 1, 0)
        samples[row] = where(run >= least, np.inf, last)
    held = where(run > 0, last, np.nan)
    for row in range(count - 1, -1, -1):
        value = samples[row]
        held = where((value == np.inf) | (held == np.inf) | (value == held), value, np.nan)
        samples[row] = where(held == held, np.nan, value)


@part
def _taper_group(samples: Rows, window: Floats, lost: Rows) -> None:
    count = len(window)
    s0 = s1 = s2 = s3 = s4 = x0 = x1 = x2 = widen(spread(0))
    for row in range(count):
        t, is_known = 2 * row / count - 1, samples[row] == samples[row]
        one, x = widen(where(is_known, 1, 0)), widen(where(is_known, samples[row], 0))
        s0, s1, s2, s3, s4 = s0 + one, s1 + t * one, s2 + t**2 * one, s3 + t**3 * one, s4 + t**4 * one
        x0, x1, x2 = x0 + x, x1 + t * x, x2 + t**2 * x
    lost[0] = narrow((count - s0) / count)
    # Least squares, with the mean taken out first.
    a, b, c, u, v = s2 - s1 * s1 / s0, s3 - s1 * s2 / s0, s4 - s2 * s2 / s0, x1 - s1 * x0 / s0, x2 - s2 * x0 / s0
    slope, bend = (u * c - v * b) / (a * c - b * b), (v * a - u * b) / (a * c - b * b)
    level = (x0 - slope * s1 - bend * s2) / s0
    for row in range(count):
        t = 2 * row / count - 1
        value = narrow(widen(samples[row]) - (level + t * (slope + t * bend))) * window[row]
        samples[row] = where(abs(value) < 1e15, value, 0)


@kernel("void(f4[:, ::1], f4[::1], f4[::1])")
def taper(block: Floats, window: Floats, lost: Floats) -> None:
    """Takes each channel's offset and drift off, as a parabola. A lost sample becomes 0, and `lost` is their share."""
    for group in range(groups_of(len(lost))):
        _drop_held(strip(block, group), len(block))
        _taper_group(strip(block, group), window, strip(lost, group))
