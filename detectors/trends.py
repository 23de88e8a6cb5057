"""Summaries of the recent signal for the monitor's trends."""

import math
from collections.abc import Sequence

import numpy as np

from ictalwatch.detectors.bandpower import band_powers
from ictalwatch.detectors.biquads import butterworth
from ictalwatch.detectors.electrodes import side_of
from ictalwatch.detectors.jit import kernel
from ictalwatch.detectors.results import TREND_FREQUENCIES_HZ, Doubles, Flags, Floats, Trends
from ictalwatch.detectors.settings import RATE_HZ
from ictalwatch.detectors.windows import BINS, SEGMENT_SAMPLES, WindowStatistics

_SETTLING_SAMPLES = RATE_HZ
_AMPLITUDE_FILTER = np.array([*butterworth(2, 2.0, RATE_HZ, high_pass=True), *butterworth(4, 15.0, RATE_HZ)])


@kernel("void(f4[:, ::1], f8[:, ::1], f4[::1])")
def _peak_to_peak(samples: Floats, sections: Doubles, out: Floats) -> None:
    channels = samples.shape[1]
    state = np.zeros((len(sections), 2, channels))
    row, low, high = np.empty(channels), np.full(channels, np.inf), np.full(channels, -np.inf)
    for index in range(len(samples)):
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
        if index >= _SETTLING_SAMPLES:
            for channel in range(channels):
                low[channel] = min(low[channel], row[channel])
                high[channel] = max(high[channel], row[channel])
    for channel in range(channels):
        out[channel] = high[channel] - low[channel]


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


def channel_groups(channels: Sequence[str]) -> Flags:
    """(3, channels): the left hemisphere, the right one, and everything."""
    sides = [side_of(name) for name in channels]
    sided = "left" in sides or "right" in sides
    return np.array([[side == wanted or not sided or not wanted for side in sides] for wanted in ("left", "right", "")])


def summarise(statistics: WindowStatistics, groups: Flags, usable: Flags) -> Trends:
    amplitude = np.empty(len(usable), np.float32)
    _peak_to_peak(statistics.buffer.latest(_SETTLING_SAMPLES + SEGMENT_SAMPLES), _AMPLITUDE_FILTER, amplitude)
    spectra, amplitudes = np.zeros((3, BINS), np.float32), np.zeros(3, np.float32)
    _average(statistics.spectrum, amplitude, groups, usable & statistics.has_spectrum, spectra, amplitudes)
    return Trends(band_powers(spectra)[2], spectra[:2, 1 : len(TREND_FREQUENCIES_HZ) + 1], amplitudes[:2])
