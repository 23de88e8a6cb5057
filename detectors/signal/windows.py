"""The sliding statistics that `rms`, `bandpower` and `features` share. Each step's samples are read once."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...arrays import Doubles, Floats
from ..jit import kernel
from ..settings import RATE_HZ, STEP_SAMPLES
from .ring import RingBuffer

WINDOW_STEPS = 20
WINDOW_SAMPLES = WINDOW_STEPS * STEP_SAMPLES
SEGMENT_STEPS = 4
SEGMENT_SAMPLES = SEGMENT_STEPS * STEP_SAMPLES
BIN_HZ = RATE_HZ / SEGMENT_SAMPLES
BINS = SEGMENT_SAMPLES // 2 + 1
_SEGMENTS = WINDOW_STEPS - SEGMENT_STEPS + 1

# The rows of `WindowStatistics.measures`.
RMS, LINE_LENGTH, VARIANCE, SKEWNESS, KURTOSIS = range(5)

_HANN = np.hanning(SEGMENT_SAMPLES + 1)[:-1]
_TAPER = (_HANN * math.sqrt(2 / (RATE_HZ * np.sum(_HANN**2)))).astype(np.float32)


@kernel("void(f4[:, ::1], f4[:, ::1], f8[:, ::1])")
def _sum_step(samples: Floats, segment: Floats, sums: Doubles) -> None:
    """Sums the newest step's powers 1 to 4, its inner changes, and the change that leads into it."""
    start = SEGMENT_SAMPLES - STEP_SAMPLES
    for channel in range(samples.shape[1]):
        row = segment[channel]
        for index in range(SEGMENT_SAMPLES):
            row[index] = samples[index, channel]
        first = second = third = fourth = change = 0.0
        for index in range(start, SEGMENT_SAMPLES):
            x = row[index] * 1.0  # In double precision, as the fourth power needs.
            square = x * x
            first += x
            second += square
            third += square * x
            fourth += square * square
            change += abs(x - row[index - 1])
        into = abs(row[start] * 1.0 - row[start - 1])
        sums[channel, 0], sums[channel, 1], sums[channel, 2] = first, second, third
        sums[channel, 3], sums[channel, 4], sums[channel, 5] = fourth, change, into


@kernel("void(f8[:, :, ::1], i8, f4[::1], f4[:, ::1], f8[:, ::1])")
def _combine(sums: Doubles, steps: int, taper: Floats, segment: Floats, measures: Doubles) -> None:
    """Turns the steps' sums into the window's measures, and readies the newest segment for its FFT."""
    held = min(steps, WINDOW_STEPS)
    count = held * STEP_SAMPLES
    for channel in range(segment.shape[0]):
        first = second = third = fourth = change = segment_sum = energy = 0.0
        for age in range(held):
            step = sums[(steps - 1 - age) % WINDOW_STEPS, channel]
            first += step[0]
            second += step[1]
            third += step[2]
            fourth += step[3]
            change += step[4] - (step[5] if age == held - 1 else 0.0)
            if age < 2:
                energy = second
            if age < SEGMENT_STEPS:
                segment_sum = first
        mean, second, third, fourth = first / count, second / count, third / count, fourth / count
        variance = max(second - mean**2, 0.0)
        varies = variance > 1e-12 * second and variance > 1e-30
        measures[RMS, channel] = math.sqrt(energy / (min(held, 2) * STEP_SAMPLES))
        measures[LINE_LENGTH, channel] = max(change, 0.0) / (count - 1)
        measures[VARIANCE, channel] = variance
        measures[SKEWNESS, channel] = (
            (third - 3 * mean * second + 2 * mean**3) / (variance * math.sqrt(variance)) if varies else 0.0
        )
        measures[KURTOSIS, channel] = (
            (fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4) / variance**2 - 3 if varies else 0.0
        )
        row, centre = segment[channel], np.float32(segment_sum / SEGMENT_SAMPLES)
        for index in range(SEGMENT_SAMPLES):
            row[index] = (row[index] - centre) * taper[index]


@kernel("void(c8[:, ::1], i8, f4[:, :, ::1], f8[:, ::1], f4[:, ::1])", reorder=False)
def _average_spectra(
    transform: NDArray[np.complex64], segments: int, history: Floats, total: Doubles, spectrum: Floats
) -> None:
    slot = (segments - 1) % _SEGMENTS
    share = 1.0 / min(segments, _SEGMENTS)
    for channel in range(transform.shape[0]):
        new, old, running, out = transform[channel], history[slot, channel], total[channel], spectrum[channel]
        for index in range(BINS):
            power = new[index].real * new[index].real + new[index].imag * new[index].imag
            running[index] = max((running[index] - old[index]) + power, 0.0)
            old[index] = power
            out[index] = running[index] * share
        out[0] *= 0.5
        out[BINS - 1] *= 0.5


class WindowStatistics:
    """Measures of the last 10 s, or of as much as there is."""

    def __init__(self, channels: int) -> None:
        self.buffer = RingBuffer(WINDOW_SAMPLES, channels)
        self.steps = 0
        self.measures = np.zeros((5, channels))
        """(5, channels): the RMS of the last second, then the window's line length, variance, skewness and excess
        kurtosis."""
        self.spectrum = np.zeros((channels, BINS), np.float32)
        """(channels, 257) in µV²/Hz: Welch's estimate, from Hann segments of 2 s that start every 0.5 s."""
        self._sums = np.zeros((WINDOW_STEPS, channels, 6))
        self._segment = np.zeros((channels, SEGMENT_SAMPLES), np.float32)
        self._spectra = np.zeros((_SEGMENTS, channels, BINS), np.float32)
        self._total = np.zeros((channels, BINS))

    @property
    def has_spectrum(self) -> bool:
        return self.steps >= SEGMENT_STEPS

    @property
    def is_full(self) -> bool:
        return self.steps >= WINDOW_STEPS

    def push(self, step: Floats) -> None:
        """Takes (128, channels) in µV at 256 Hz."""
        self.buffer.write(step)
        _sum_step(self.buffer.latest(SEGMENT_SAMPLES), self._segment, self._sums[self.steps % WINDOW_STEPS])
        self.steps += 1
        _combine(self._sums, self.steps, _TAPER, self._segment, self.measures)
        if self.steps >= SEGMENT_STEPS:
            segments = self.steps - SEGMENT_STEPS + 1
            _average_spectra(fft.rfft(self._segment), segments, self._spectra, self._total, self.spectrum)

    def restart(self) -> None:
        self.buffer.clear()
        self.steps = 0
        for array in (self._spectra, self._total, self.spectrum):
            array[:] = 0
