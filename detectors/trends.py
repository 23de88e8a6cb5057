"""Summaries of the recent signal for the monitor's trends."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Doubles, Flags, Floats, Integers
from .background.meter import channel_groups
from .intensive_care import (
    AEEG_STATES,
    AEEG_STEPS,
    LONGEST_EPOCH_SAMPLES,
    RHYTHM_STEPS,
    aeeg_margins,
    asymmetry,
    coherence,
    follow_envelope,
    homologous_pairs,
    sum_epochs,
)
from .jit import kernel
from .lanes import groups_of, packed, packed_zeros, strip, total, where
from .methods.bandpower import BANDS, band_power
from .results import RHYTHM_FREQUENCIES_HZ, TREND_FREQUENCIES_HZ, Trends
from .settings import STEP_SAMPLES
from .signal.windows import WINDOW_SAMPLES, WindowStatistics
from .terms import Background

_MOST_BEHIND_STEPS = (WINDOW_SAMPLES - LONGEST_EPOCH_SAMPLES) // STEP_SAMPLES
_SETTLING_STEPS = 2
_FREQUENCIES, _RHYTHMS = len(TREND_FREQUENCIES_HZ), len(RHYTHM_FREQUENCIES_HZ)
# Where each of the trends starts in a side's row.
_LOWER, _UPPER, _SPECTRUM, _RHYTHM = 0, 1, 2, 2 + _FREQUENCIES


@kernel("void(f4[:, ::1], i8, b1[:, ::1], f8[:, :, ::1], f4[:, :, ::1], f4[:, :, :, ::1], f4[:, :, :, ::1])")
def _follow(
    samples: Floats, done: int, sides: Flags, state: Doubles, envelope: Floats, coefficients: Floats, epochs: Floats
) -> None:
    """Takes the steps after the first `done`, with the `LONGEST_EPOCH_SAMPLES` before them."""
    for first in range(0, len(samples) - LONGEST_EPOCH_SAMPLES, STEP_SAMPLES):
        recent = samples[first : first + LONGEST_EPOCH_SAMPLES + STEP_SAMPLES]
        step = done + first // STEP_SAMPLES
        for group in range(len(state)):
            new = strip(recent, group) + LONGEST_EPOCH_SAMPLES
            packed(envelope[group])[step % AEEG_STEPS] = follow_envelope(new, packed(state[group]))
        sum_epochs(recent, (step + 1) * STEP_SAMPLES, sides, coefficients, epochs[step % RHYTHM_STEPS])


@kernel(
    "UniTuple(f8, 2)(f4[:, :, ::1], b1[:, ::1], i8[:, ::1], f4[:, :, ::1], f4[:, :, :, ::1], i8, f4[::1], f4[:, ::1])"
)
def _summarise(
    spectrum: Floats,
    chosen: Flags,
    pairs: Integers,
    envelope: Floats,
    epochs: Floats,
    steps: int,
    bands: Floats,
    by_side: Floats,
) -> tuple[float, float]:
    """Adds to `bands` and `by_side`, and gives the asymmetry. `chosen` is the usable of each side, and of all."""
    for group in range(len(spectrum)):
        power = packed(spectrum[group])
        counts = strip(chosen, group)
        lower, upper = aeeg_margins(packed(envelope[group]))
        for band in range(BANDS):
            bands[band] += total(where(counts[2], band_power(power, band), 0)) / chosen[2].sum()
        for side in range(2):
            share = 1 / chosen[side].sum()
            row = by_side[side]
            row[_LOWER] += share * total(where(counts[side], lower, 0))
            row[_UPPER] += share * total(where(counts[side], upper, 0))
            for index in range(_FREQUENCIES):
                row[_SPECTRUM + index] += share * total(where(counts[side], power[index + 1], 0))
    for side in range(2):
        if steps < AEEG_STEPS + _SETTLING_STEPS:
            by_side[side, _LOWER : _UPPER + 1] = math.nan
        for index in range(_RHYTHMS):
            # A few epochs agree by chance.
            by_side[side, _RHYTHM + index] = coherence(epochs, side, index) if steps >= RHYTHM_STEPS else math.nan
    return asymmetry(spectrum, pairs, chosen[2])


class Summariser:
    """For one unbroken stretch of signal. When it is asked, it filters only what is new."""

    def __init__(self, statistics: WindowStatistics, channels: Sequence[str]) -> None:
        self._statistics = statistics
        self._groups = channel_groups(channels)
        self._pairs = homologous_pairs(channels)
        self._steps = 0
        self._forget()

    def summarise(self, usable: Flags, suppression: Floats, background: Background | None = None) -> Trends:
        """Each side's `suppression` and the `background` are measured elsewhere, and only passed on."""
        statistics = self._statistics
        chosen = self._groups & usable
        behind = statistics.steps - self._steps
        self._steps = statistics.steps
        if behind > _MOST_BEHIND_STEPS:  # More has come than the buffer holds.
            behind = _MOST_BEHIND_STEPS
            self._forget()
        new = statistics.buffer.latest(LONGEST_EPOCH_SAMPLES + behind * STEP_SAMPLES)
        _follow(new, self._followed, chosen, self._state, self._envelope, self._coefficients, self._epochs)
        self._followed += behind

        if not statistics.has_spectrum:
            chosen[:] = False
        bands = np.zeros(BANDS, np.float32)
        by_side = np.zeros((2, _RHYTHM + _RHYTHMS), np.float32)
        kept = self._pairs, self._envelope, self._epochs, self._followed
        lopsided = _summarise(statistics.each_spectrum[-1], chosen, *kept, bands, by_side)
        return Trends(
            bands_uv2=bands,
            spectrum_uv2_hz=by_side[:, _SPECTRUM:_RHYTHM],
            aeeg_uv=by_side[:, _LOWER : _UPPER + 1].T,
            suppression=suppression,
            asymmetry=lopsided,
            rhythmicity=by_side[:, _RHYTHM:],
            background=background,
        )

    def _forget(self) -> None:
        groups = groups_of(self._statistics.channels)
        self._followed = 0
        self._state = packed_zeros(groups, AEEG_STATES, dtype=np.float64)
        self._envelope = packed_zeros(groups, AEEG_STEPS)
        self._coefficients = packed_zeros(groups, _RHYTHMS, 2)
        self._epochs = np.zeros((RHYTHM_STEPS, 2, _RHYTHMS, 4), np.float32)
