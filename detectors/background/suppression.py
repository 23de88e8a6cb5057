"""Decides which ticks of about a minute are suppressed or attenuated."""

import math

import numpy as np

from ...arrays import Floats
from ..jit import kernel, part
from ..terms import SUPPRESSED_UV
from .meter import TICKS, VOLTAGE

_ATTENUATED_UV = 25.0
_ATTENUATED_SHARE = 1 / 3
"""Of the bursts' size. The terms say a half, which the waxing and waning of waking EEG reaches too."""
_SUPPRESSION_CONTRAST, _ATTENUATION_CONTRAST = 2.5, 4.0
_LEAST_BURSTS = 3
_UNIFORM_SHARE = 0.9
SURELY_SUPPRESSED_UV = 7.0
"""A floor is the least of several windows, so that EEG of 15 µV from peak to trough has floors down to this."""


@part
def _contrast(floors_uv: Floats, threshold_uv: float) -> tuple[float, float, float]:
    """The harmonic mean size of the ticks above a threshold, its ratio to that of the rest, and the share of the rest.

    A few large artefacts hardly move such a mean.
    """
    above = below = inverse_above = inverse_below = 0.0
    for floor_uv in floors_uv:
        inverse = 1 / (floor_uv + 1e-3)
        above += floor_uv >= threshold_uv
        below += floor_uv < threshold_uv
        inverse_above += inverse if floor_uv >= threshold_uv else 0.0
        inverse_below += inverse if floor_uv < threshold_uv else 0.0
    size_uv = np.float64(above) / inverse_above
    return size_uv, size_uv * inverse_below / below, np.float64(below) / (above + below)


@part
def _flag(floors_uv: Floats, threshold_uv: float, flags: Floats) -> int:
    """Counts the bursts. What lasts under half a second is a discharge and no burst, so it is flagged too."""
    bursts = run = 0
    for tick in range(len(floors_uv)):
        floor_uv = floors_uv[tick]
        if floor_uv >= threshold_uv:
            flags[tick] = 0.0
            run += 1
            bursts += run == TICKS
            continue
        flags[tick] = 1.0 if floor_uv == floor_uv else math.nan
        if 0 < run < TICKS and run < tick:
            flags[tick - run : tick] = flags[tick]
        run = 0
    return bursts


@kernel("f8(f4[:, :], f4[::1])", reorder=True, allocates=True)
def flag_suppressed(readings: Floats, flags: Floats) -> float:
    """Fills `flags` with 1 for a suppressed or attenuated tick, 0 for another and NaN for none. Gives their mean.

    It takes (steps, `READING`). A record whose size merely wavers about 10 µV has no bursts: all of it is suppressed,
    or none.
    """
    floors_uv = np.empty(len(flags), np.float32)
    small_steps = 0
    for step in range(len(readings)):
        small_steps += readings[step, VOLTAGE] < SUPPRESSED_UV
        for tick in range(TICKS):
            floors_uv[step * TICKS + tick] = readings[step, tick]
    threshold_uv = min(_ATTENUATED_SHARE * _contrast(floors_uv, _ATTENUATED_UV)[0], _ATTENUATED_UV)
    is_attenuated = (
        threshold_uv > SUPPRESSED_UV
        and _contrast(floors_uv, threshold_uv)[1] >= _ATTENUATION_CONTRAST
        and _flag(floors_uv, threshold_uv, flags) >= _LEAST_BURSTS
    )
    if not is_attenuated:
        _, contrast, share = _contrast(floors_uv, SUPPRESSED_UV)
        is_small = _contrast(floors_uv, 0.0)[0] < SURELY_SUPPRESSED_UV or 2 * small_steps > len(readings)
        uniform_uv = math.inf if share >= _UNIFORM_SHARE and is_small else 0.0
        _flag(floors_uv, SUPPRESSED_UV if contrast >= _SUPPRESSION_CONTRAST else uniform_uv, flags)
    flagged = known = 0.0
    for flag in flags:
        flagged += flag == 1
        known += flag == flag
    return np.float64(flagged) / known
