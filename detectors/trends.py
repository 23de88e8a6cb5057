"""Summaries of the recent signal for the monitor's trends."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Doubles, Flags, Floats, Integers
from ..channels.electrodes import side_of
from .intensive_care import (
    LONGEST_EPOCH_SAMPLES,
    RHYTHM_STEPS,
    SUPPRESSION_STEPS,
    asymmetry,
    coherence,
    count_suppressed,
    homologous_pairs,
    sum_epochs,
    suppression_ratio,
)
from .jit import kernel, part
from .lanes import Lanes, Rows, groups_of, narrow, packed, packed_zeros, spread, strip, total, where, widen
from .methods.bandpower import BANDS, band_power
from .results import RHYTHM_FREQUENCIES_HZ, TREND_FREQUENCIES_HZ, Trends
from .settings import RATE_HZ, STEP_SAMPLES
from .signal.biquads import butterworth, through_section
from .signal.windows import SEGMENT_STEPS, WINDOW_SAMPLES, WindowStatistics

_MOST_BEHIND_STEPS = (WINDOW_SAMPLES - LONGEST_EPOCH_SAMPLES) // STEP_SAMPLES
_AMPLITUDE_FILTER = np.array([*butterworth(2, 2.0, RATE_HZ, high_pass=True), *butterworth(4, 15.0, RATE_HZ)])
_FREQUENCIES, _RHYTHMS = len(TREND_FREQUENCIES_HZ), len(RHYTHM_FREQUENCIES_HZ)
# Where each of the trends starts in a side's row.
_AMPLITUDE, _SUPPRESSION, _SPECTRUM, _RHYTHM = 0, 1, 2, 2 + _FREQUENCIES


@part
def _find_extremes(step: Rows, state: Rows, extremes: Rows) -> None:
    low, high = spread(np.inf), spread(-np.inf)
    for index in range(STEP_SAMPLES):
        x = widen(step[index])
        for section in range(len(_AMPLITUDE_FILTER)):
            x = through_section(x, _AMPLITUDE_FILTER, section, state)
        low, high = min(low, narrow(x)), max(high, narrow(x))
    extremes[0], extremes[1] = low, high


@part
def _peak_to_peak(extremes: Rows) -> Lanes:
    low, high = spread(np.inf), spread(-np.inf)
    for step in range(SEGMENT_STEPS):
        low, high = min(low, extremes[2 * step]), max(high, extremes[2 * step + 1])
    return high - low


@kernel(
    "void(f4[:, ::1], i8, b1[:, ::1], f8[:, :, ::1], f4[:, :, :, ::1], f4[:, ::1], f4[:, :, ::1], f4[:, :, :, ::1], "
    "f4[:, :, :, ::1])"
)
def _follow(
    samples: Floats,
    done: int,
    sides: Flags,
    state: Doubles,
    extremes: Floats,
    quiet: Floats,
    suppressed: Floats,
    coefficients: Floats,
    epochs: Floats,
) -> None:
    """Takes the steps after the first `done`, with the `LONGEST_EPOCH_SAMPLES` before them."""
    for first in range(0, len(samples) - LONGEST_EPOCH_SAMPLES, STEP_SAMPLES):
        recent, step = samples[first : first + LONGEST_EPOCH_SAMPLES + STEP_SAMPLES], done + first // STEP_SAMPLES
        new = recent[LONGEST_EPOCH_SAMPLES:]
        for group in range(len(state)):
            _find_extremes(strip(new, group), packed(state[group]), packed(extremes[group, step % SEGMENT_STEPS]))
        count_suppressed(new, sides, quiet, suppressed[step % SUPPRESSION_STEPS])
        sum_epochs(recent, (step + 1) * STEP_SAMPLES, sides, coefficients, epochs[step % RHYTHM_STEPS])


@kernel(
    "UniTuple(f8, 2)(f4[:, :, ::1], b1[:, ::1], i8[:, ::1], f4[:, :, :, ::1], f4[:, :, ::1], f4[:, :, :, ::1], b1, "
    "f4[::1], f4[:, ::1])"
)
def _summarise(
    spectrum: Floats,
    chosen: Flags,
    pairs: Integers,
    extremes: Floats,
    suppressed: Floats,
    epochs: Floats,
    knows_rhythm: bool,
    bands: Floats,
    by_side: Floats,
) -> tuple[float, float]:
    """Adds to `bands` and `by_side`, and gives the asymmetry. `chosen` is the usable of each side, and of all."""
    for group in range(len(spectrum)):
        power, counts = packed(spectrum[group]), strip(chosen, group)
        for band in range(BANDS):
            bands[band] += total(where(counts[2], band_power(power, band), 0)) / chosen[2].sum()
        for side in range(2):
            share, row = 1 / chosen[side].sum(), by_side[side]
            row[_AMPLITUDE] += share * total(where(counts[side], _peak_to_peak(packed(extremes[group])), 0))
            for index in range(_FREQUENCIES):
                row[_SPECTRUM + index] += share * total(where(counts[side], power[index + 1], 0))
    for side in range(2):
        by_side[side, _SUPPRESSION] = suppression_ratio(suppressed, side)
        for index in range(_RHYTHMS):
            by_side[side, _RHYTHM + index] = coherence(epochs, side, index) if knows_rhythm else math.nan
    return asymmetry(spectrum, pairs, chosen[2])


def _channel_groups(channels: Sequence[str]) -> Flags:
    """(3, channels): the left hemisphere, the right one, and everything."""
    sides = [side_of(name) for name in channels]
    sided = "left" in sides or "right" in sides
    return np.array([[side == wanted or not sided or not wanted for side in sides] for wanted in ("left", "right", "")])


class Summariser:
    """For one unbroken stretch of signal. When it is asked, it filters only what is new."""

    def __init__(self, statistics: WindowStatistics, channels: Sequence[str]) -> None:
        self._statistics, self._groups = statistics, _channel_groups(channels)
        self._pairs, self._steps = homologous_pairs(channels), 0
        self._forget()

    def summarise(self, usable: Flags) -> Trends:
        statistics, chosen = self._statistics, self._groups & usable
        behind, self._steps = statistics.steps - self._steps, statistics.steps
        if behind > _MOST_BEHIND_STEPS:  # More has come than the buffer holds.
            behind = _MOST_BEHIND_STEPS
            self._forget()
        new = statistics.buffer.latest(LONGEST_EPOCH_SAMPLES + behind * STEP_SAMPLES)
        memory = self._state, self._extremes, self._quiet, self._suppressed, self._coefficients, self._epochs
        _follow(new, self._followed, chosen, *memory)
        self._followed += behind

        if not statistics.has_spectrum:
            chosen[:] = False
        bands, by_side = np.zeros(BANDS, np.float32), np.zeros((2, _RHYTHM + _RHYTHMS), np.float32)
        # A few epochs agree by chance.
        kept = self._pairs, self._extremes, self._suppressed, self._epochs, self._followed >= RHYTHM_STEPS
        lopsided = _summarise(statistics.each_spectrum[-1], chosen, *kept, bands, by_side)
        spectra, rhythms = by_side[:, _SPECTRUM:_RHYTHM], by_side[:, _RHYTHM:]
        return Trends(bands, spectra, by_side[:, _AMPLITUDE], by_side[:, _SUPPRESSION], lopsided, rhythms)

    def _forget(self) -> None:
        groups, self._followed = groups_of(self._statistics.channels), 0
        self._state = packed_zeros(groups, 2 * len(_AMPLITUDE_FILTER), dtype=np.float64)
        self._extremes, self._quiet = packed_zeros(groups, SEGMENT_STEPS, 2), packed_zeros(groups)
        self._coefficients = packed_zeros(groups, _RHYTHMS, 2)
        self._suppressed = np.zeros((SUPPRESSION_STEPS, 2, 2), np.float32)
        self._epochs = np.zeros((RHYTHM_STEPS, 2, _RHYTHMS, 4), np.float32)
