"""Summaries of the recent signal for the monitor's trends."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Doubles, Flags, Floats
from ..channels.electrodes import side_of
from .intensive_care import LONGEST_EPOCH_SAMPLES, Rhythmicity, Suppression, asymmetry, homologous_pairs
from .jit import kernel
from .methods.bandpower import band_powers
from .results import TREND_FREQUENCIES_HZ, Trends
from .settings import RATE_HZ, STEP_SAMPLES
from .signal.biquads import butterworth
from .signal.windows import BINS, SEGMENT_STEPS, WindowStatistics

_SETTLING_STEPS = 2
_AMPLITUDE_FILTER = np.array([*butterworth(2, 2.0, RATE_HZ, high_pass=True), *butterworth(4, 15.0, RATE_HZ)])


@kernel("void(f4[:, ::1], f8[:, ::1], f8[:, :, ::1], i8, f4[:, :, ::1], f4[::1])")
def _peak_to_peak(samples: Floats, sections: Doubles, state: Doubles, step: int, extremes: Floats, out: Floats) -> None:
    """Filters the steps from `step` on, and keeps the lowest and the highest value of each in the ring `extremes`."""
    channels = samples.shape[1]
    row = np.empty(channels)
    for index in range(len(samples)):
        slot = (step + index // STEP_SAMPLES) % SEGMENT_STEPS
        low, high = extremes[0, slot], extremes[1, slot]
        for channel in range(channels):
            row[channel] = samples[index, channel]
        for section in range(len(sections)):
            b0, b1, b2, _, a1, a2 = sections[section]
            first, second = state[section, 0], state[section, 1]
            for channel in range(channels):
                x = row[channel]
                row[channel] = y = b0 * x + first[channel]
                first[channel] = b1 * x - a1 * y + second[channel]
                second[channel] = b2 * x - a2 * y
        begins = index % STEP_SAMPLES == 0
        for channel in range(channels):
            low[channel] = row[channel] if begins else min(low[channel], row[channel])
            high[channel] = row[channel] if begins else max(high[channel], row[channel])
    for channel in range(channels):
        out[channel] = extremes[1, :, channel].max() - extremes[0, :, channel].min()


@kernel("void(f4[:, ::1], f4[::1], b1[:, ::1], b1[::1], f4[:, ::1], f4[::1])")
def _average(
    spectrum: Floats, amplitude: Floats, groups: Flags, usable: Flags, spectra: Floats, amplitudes: Floats
) -> None:
    for group in range(len(groups)):
        count = 0
        for channel in range(len(usable)):
            if groups[group, channel] and usable[channel]:
                count += 1
                amplitudes[group] += amplitude[channel]
                for index in range(BINS):
                    spectra[group, index] += spectrum[channel, index]
        share = 1.0 / count if count else math.nan
        amplitudes[group] *= share
        for index in range(BINS):
            spectra[group, index] *= share


def _channel_groups(channels: Sequence[str]) -> Flags:
    """(3, channels): the left hemisphere, the right one, and everything."""
    sides = [side_of(name) for name in channels]
    sided = "left" in sides or "right" in sides
    return np.array([[side == wanted or not sided or not wanted for side in sides] for wanted in ("left", "right", "")])


class Summariser:
    """For one unbroken stretch of signal. It costs nothing until it is asked, and then filters only what is new."""

    def __init__(self, statistics: WindowStatistics, channels: Sequence[str]) -> None:
        self._statistics, self._groups = statistics, _channel_groups(channels)
        self._state = np.zeros((len(_AMPLITUDE_FILTER), 2, len(channels)))
        self._extremes = np.zeros((2, SEGMENT_STEPS, len(channels)), np.float32)
        self._pairs = homologous_pairs(channels)
        self._suppression, self._rhythmicity = Suppression(len(channels)), Rhythmicity(len(channels))
        self._steps = 0

    def summarise(self, usable: Flags) -> Trends:
        statistics, amplitude = self._statistics, np.empty(len(usable), np.float32)
        self._catch_up(self._groups[:2] & usable)
        first = max(self._steps, statistics.steps - SEGMENT_STEPS - _SETTLING_STEPS)
        if first > self._steps:
            self._state[:] = 0
        self._steps = statistics.steps
        new = statistics.buffer.latest((self._steps - first) * STEP_SAMPLES)
        _peak_to_peak(new, _AMPLITUDE_FILTER, self._state, first, self._extremes, amplitude)
        spectra, amplitudes = np.zeros((3, BINS), np.float32), np.zeros(3, np.float32)
        usable = usable & statistics.has_spectrum
        _average(statistics.spectrum, amplitude, self._groups, usable, spectra, amplitudes)
        return Trends(
            band_powers(spectra)[2],
            spectra[:2, 1 : len(TREND_FREQUENCIES_HZ) + 1],
            amplitudes[:2],
            self._suppression.ratios(),
            asymmetry(statistics.spectrum, self._pairs, usable),
            self._rhythmicity.coherence(),
        )

    def _catch_up(self, sides: Flags) -> None:
        """These two need every sample, so they start afresh if more has come than the buffer holds."""
        buffer, behind = self._statistics.buffer, self._statistics.steps - self._steps
        if behind > (most := (buffer.capacity - LONGEST_EPOCH_SAMPLES) // STEP_SAMPLES):
            channels, behind = sides.shape[1], most
            self._suppression, self._rhythmicity = Suppression(channels), Rhythmicity(channels)
        for steps in range(behind, 0, -1):
            recent = buffer.latest(LONGEST_EPOCH_SAMPLES + steps * STEP_SAMPLES)[: LONGEST_EPOCH_SAMPLES + STEP_SAMPLES]
            self._suppression.push(recent[LONGEST_EPOCH_SAMPLES:], sides)
            self._rhythmicity.push(recent, sides)
