"""The sliding statistics that `rms`, `bandpower` and `features` share. Each step's samples are read once."""

import math

import numpy as np

from ...arrays import Doubles, Floats
from ..jit import kernel, part
from ..lanes import LANES, Lanes, Rows, groups_of, narrow, packed, packed_zeros, spread, strip, unpack, where, widen
from ..lanes.fourier import power_spectrum
from ..settings import RATE_HZ, STEP_SAMPLES
from .ring import RingBuffer

WINDOW_STEPS = 20
WINDOW_SAMPLES = WINDOW_STEPS * STEP_SAMPLES
SEGMENT_STEPS = 4
SEGMENT_SAMPLES = SEGMENT_STEPS * STEP_SAMPLES
BIN_HZ = RATE_HZ / SEGMENT_SAMPLES
BINS = SEGMENT_SAMPLES // 2 + 1
_SEGMENTS = WINDOW_STEPS - SEGMENT_STEPS + 1
_SUMS = 6

# The rows of `WindowStatistics.measures`.
RMS, LINE_LENGTH, VARIANCE, SKEWNESS, KURTOSIS = range(5)

_HANN = np.hanning(SEGMENT_SAMPLES + 1)[:-1]
_TAPER = (_HANN * math.sqrt(2 / (RATE_HZ * np.sum(_HANN**2)))).astype(np.float32)


@part
def _sum_step(samples: Rows, recent: Rows, sums: Rows) -> None:
    """Moves a step into `recent`. Sums its powers 1 to 4, its inner changes, and the change that leads into it."""
    start = SEGMENT_SAMPLES - STEP_SAMPLES
    for index in range(start):
        recent[index] = recent[index + STEP_SAMPLES]
    first = second = third = fourth = change = widen(spread(0))  # The fourth power needs double precision.
    last = widen(recent[start - 1])
    sums[5] = abs(widen(samples[0]) - last)
    for index in range(STEP_SAMPLES):
        recent[start + index] = value = samples[index]
        x = widen(value)
        square = x * x
        first, second, third, fourth = first + x, second + square, third + square * x, fourth + square * square
        change, last = change + abs(x - last), x
    sums[0], sums[1], sums[2], sums[3], sums[4] = first, second, third, fourth, change


@part
def _combine(sums: Rows, steps: int, measures: Rows) -> Lanes:
    """Turns the steps' sums into the window's measures. Gives the mean of the newest segment."""
    held = min(steps, WINDOW_STEPS)
    count, slot = held * STEP_SAMPLES, steps % WINDOW_STEPS
    first = second = third = fourth = change = segment_sum = energy = widen(spread(0))
    for age in range(held):
        slot = (slot or WINDOW_STEPS) - 1
        step = sums + slot * _SUMS
        first, second, third, fourth = first + step[0], second + step[1], third + step[2], fourth + step[3]
        change += step[4]
        if age < 2:
            energy = second
        if age < SEGMENT_STEPS:
            segment_sum = first
    mean, second, third, fourth = first / count, second / count, third / count, fourth / count
    square = mean * mean
    variance = max(second - square, 0.0)
    varies = (variance > 1e-12 * second) & (variance > 1e-30)
    third, fourth = (
        third - mean * (3 * second - 2 * square),
        fourth - 4 * mean * third + square * (6 * second - 3 * square),
    )
    measures[RMS] = math.sqrt(energy / (min(held, 2) * STEP_SAMPLES))
    measures[LINE_LENGTH] = max(change - sums[slot * _SUMS + 5], 0.0) / (count - 1)
    measures[VARIANCE] = variance
    measures[SKEWNESS] = where(varies, third / (variance * math.sqrt(variance)), 0)
    measures[KURTOSIS] = where(varies, fourth / (variance * variance) - 3, 0)
    return narrow(segment_sum / SEGMENT_SAMPLES)


@part
def _average(segments: int, oldest: Rows, total: Rows, spectrum: Rows) -> None:
    """`spectrum` is the newest segment's, which takes the place of the `oldest`, and becomes the mean."""
    share = 1.0 / min(segments, _SEGMENTS)
    for index in range(BINS):
        total[index] = power = max(total[index] - widen(oldest[index]) + widen(spectrum[index]), 0.0)
        oldest[index], spectrum[index] = spectrum[index], narrow(power * share)
    spectrum[0] *= 0.5
    spectrum[BINS - 1] *= 0.5


@kernel(
    "void(f4[:, ::1], i8, f4[::1], f4[:, :, ::1], f8[:, :, :, ::1], f4[:, :, :, ::1], f8[:, :, ::1], f8[:, :, ::1], "
    "f4[:, :, :, ::1])",
    allocates=True,
)
def _measure(
    samples: Floats,
    done: int,
    taper: Floats,
    recent: Floats,
    sums: Doubles,
    history: Floats,
    total: Doubles,
    measures: Doubles,
    spectra: Floats,
) -> None:
    work = np.empty((SEGMENT_SAMPLES, LANES), np.float32)
    for group in range(len(recent)):
        for step in range(len(measures)):
            steps, held, spectrum = done + step + 1, packed(recent[group]), packed(spectra[step, group])
            _sum_step(
                strip(samples, group) + step * STEP_SAMPLES, held, packed(sums[group, (steps - 1) % WINDOW_STEPS])
            )
            centre = _combine(packed(sums[group]), steps, strip(measures[step], group))
            segments = steps - SEGMENT_STEPS + 1
            if segments < 1:
                for index in range(BINS):
                    spectrum[index] = 0
                continue
            power_spectrum(held, centre, taper, BINS, work, spectrum)
            _average(segments, packed(history[group, (segments - 1) % _SEGMENTS]), packed(total[group]), spectrum)


class WindowStatistics:
    """Measures of the last 10 s, or of as much as there is, after each of the steps that were last pushed."""

    def __init__(self, channels: int) -> None:
        self.buffer = RingBuffer(WINDOW_SAMPLES, channels)
        self.channels, self.steps, groups = channels, 0, groups_of(channels)
        self.each_measures = np.zeros((1, 5, channels))
        self.each_spectrum = self._room = packed_zeros(1, groups, BINS)
        """(steps, groups, 257, lanes), until the next push."""
        self._sums = packed_zeros(groups, WINDOW_STEPS, _SUMS, dtype=np.float64)
        self._recent = packed_zeros(groups, SEGMENT_SAMPLES)
        self._spectra = packed_zeros(groups, _SEGMENTS, BINS)
        self._total = packed_zeros(groups, BINS, dtype=np.float64)

    @property
    def measures(self) -> Doubles:
        """(5, channels): the RMS of the last second, then the window's line length, variance, skewness and excess
        kurtosis."""
        return self.each_measures[-1]  # type: ignore[no-any-return]

    @property
    def spectrum(self) -> Floats:
        """(channels, 257) in µV²/Hz: Welch's estimate, from Hann segments of 2 s that start every 0.5 s."""
        return unpack(self.each_spectrum[-1], self.channels)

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
        steps = len(samples) // STEP_SAMPLES
        self.buffer.write(samples)
        if steps > len(self._room):
            self._room = packed_zeros(steps, len(self._recent), BINS)
        self.each_measures, self.each_spectrum = np.empty((steps, 5, self.channels)), self._room[:steps]
        memory = self._recent, self._sums, self._spectra, self._total
        _measure(samples, self.steps, _TAPER, *memory, self.each_measures, self.each_spectrum)
        self.steps += steps

    def restart(self) -> None:
        self.buffer.clear()
        self.steps = 0
        for array in (self._recent, self._spectra, self._total, self.each_spectrum):
            array[:] = 0
