"""The sliding statistics that `rms`, `bandpower` and `features` share. Each step's samples are read once."""

import math

import numpy as np
from scipy import fft

from ...arrays import Doubles, Floats
from ..jit import kernel
from ..settings import RATE_HZ, STEP_SAMPLES
from .ring import RingBuffer, copy_values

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


@kernel("void(f4[:, ::1], f4[:, ::1], f8[:, ::1])", allocates=False)
def _sum_step(samples: Floats, recent: Floats, sums: Doubles) -> None:
    """Moves a step into `recent`. Sums its powers 1 to 4, its inner changes, and the change that leads into it."""
    start = SEGMENT_SAMPLES - STEP_SAMPLES
    for channel in range(samples.shape[1]):
        row = recent[channel]
        for index in range(start):
            row[index] = row[index + STEP_SAMPLES]
        for index in range(STEP_SAMPLES):
            row[start + index] = samples[index, channel]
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


@kernel("void(f8[:, :, ::1], i8, f4[::1], f4[:, ::1], f4[:, ::1], f8[:, ::1])", allocates=False)
def _combine(sums: Doubles, steps: int, taper: Floats, recent: Floats, segment: Floats, measures: Doubles) -> None:
    """Turns the steps' sums into the window's measures, and readies the newest segment for its FFT."""
    held = min(steps, WINDOW_STEPS)
    count = held * STEP_SAMPLES
    for channel in range(segment.shape[0]):
        first = second = third = fourth = change = segment_sum = energy = 0.0
        slot = steps % WINDOW_STEPS
        for age in range(held):
            slot = (slot or WINDOW_STEPS) - 1
            step = sums[slot, channel]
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
        row, source, centre = segment[channel], recent[channel], np.float32(segment_sum / SEGMENT_SAMPLES)
        for index in range(SEGMENT_SAMPLES):
            row[index] = (source[index] - centre) * taper[index]


@kernel("void(f4[:, ::1], i8, f4[::1], f4[:, ::1], f8[:, :, ::1], f4[:, :, ::1], f8[:, :, ::1])", allocates=False)
def _measure(
    samples: Floats, done: int, taper: Floats, recent: Floats, sums: Doubles, segments: Floats, measures: Doubles
) -> None:
    for step in range(len(measures)):
        _sum_step(samples[step * STEP_SAMPLES : (step + 1) * STEP_SAMPLES], recent, sums[(done + step) % WINDOW_STEPS])
        _combine(sums, done + step + 1, taper, recent, segments[step], measures[step])


@kernel("void(f4[:, :, ::1], i8, f4[:, :, ::1], f8[:, ::1], f4[:, :, ::1])", reorder=False, allocates=False)
def _average_spectra(transforms: Floats, done: int, history: Floats, total: Doubles, spectra: Floats) -> None:
    """`transforms` has each bin's real part and then its imaginary part."""
    for step in range(len(spectra)):
        segments = done + step + 2 - SEGMENT_STEPS
        for channel in range(len(total)):
            out = spectra[step, channel]
            if segments < 1:
                out[:] = 0
                continue
            new, old, running = transforms[step, channel], history[(segments - 1) % _SEGMENTS, channel], total[channel]
            share = 1.0 / min(segments, _SEGMENTS)
            for index in range(BINS):
                out[index] = new[2 * index] * new[2 * index] + new[2 * index + 1] * new[2 * index + 1]
            for index in range(BINS):
                value = (running[index] - old[index]) + out[index]
                running[index] = value if value > 0.0 else 0.0
            copy_values(out, old)
            for index in range(BINS):
                out[index] = running[index] * share
            out[0] *= 0.5
            out[BINS - 1] *= 0.5


class WindowStatistics:
    """Measures of the last 10 s, or of as much as there is, after each of the steps that were last pushed."""

    def __init__(self, channels: int) -> None:
        self.buffer = RingBuffer(WINDOW_SAMPLES, channels)
        self.steps = 0
        self.each_measures = np.zeros((1, 5, channels))
        self.each_spectrum = np.zeros((1, channels, BINS), np.float32)
        self._sums = np.zeros((WINDOW_STEPS, channels, 6))
        self._recent = np.zeros((channels, SEGMENT_SAMPLES), np.float32)
        self._spectra = np.zeros((_SEGMENTS, channels, BINS), np.float32)
        self._total = np.zeros((channels, BINS))

    @property
    def measures(self) -> Doubles:
        """(5, channels): the RMS of the last second, then the window's line length, variance, skewness and excess
        kurtosis."""
        return self.each_measures[-1]  # type: ignore[no-any-return]

    @property
    def spectrum(self) -> Floats:
        """(channels, 257) in µV²/Hz: Welch's estimate, from Hann segments of 2 s that start every 0.5 s."""
        return self.each_spectrum[-1]  # type: ignore[no-any-return]

    @property
    def has_spectrum(self) -> bool:
        return self.steps >= SEGMENT_STEPS

    @property
    def is_full(self) -> bool:
        return self.steps >= WINDOW_STEPS

    def short_of(self, steps: int) -> int:
        """How many of the steps that were last pushed came before the window held this many."""
        pushed = len(self.each_measures)
        return min(max(steps - 1 - (self.steps - pushed), 0), pushed)

    def push(self, samples: Floats) -> None:
        """Takes whole steps, (steps × 128, channels), in µV at 256 Hz."""
        steps, channels = len(samples) // STEP_SAMPLES, samples.shape[1]
        self.buffer.write(samples)
        segments = np.empty((steps, channels, SEGMENT_SAMPLES), np.float32)
        self.each_measures = np.empty((steps, 5, channels))
        self.each_spectrum = np.empty((steps, channels, BINS), np.float32)
        _measure(samples, self.steps, _TAPER, self._recent, self._sums, segments, self.each_measures)
        _average_spectra(
            fft.rfft(segments).view(np.float32), self.steps, self._spectra, self._total, self.each_spectrum
        )
        self.steps += steps

    def restart(self) -> None:
        self.buffer.clear()
        self.steps = 0
        for array in (self._recent, self._spectra, self._total, self.each_spectrum):
            array[:] = 0
