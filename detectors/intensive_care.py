"""The suppression ratio, the asymmetry and the rhythmicity, each by its published definition."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..channels.electrodes import electrodes_of, side_of
from .jit import kernel
from .results import RHYTHM_FREQUENCIES_HZ
from .settings import RATE_HZ, STEP_SAMPLES
from .signal.windows import BIN_HZ

SUPPRESSED_UV = 5.0
_LEAST_SUPPRESSION_SAMPLES = RATE_HZ // 2
_SUPPRESSION_STEPS = 120
_ASYMMETRY_BINS = round(1 / BIN_HZ), round(25 / BIN_HZ) + 1
_CYCLES = 3
_RHYTHM_STEPS = 30
_EPOCH_SAMPLES = np.array([round(_CYCLES * RATE_HZ / hertz) for hertz in RHYTHM_FREQUENCIES_HZ])
LONGEST_EPOCH_SAMPLES = int(_EPOCH_SAMPLES.max())


def _wavelets() -> Floats:
    """(frequencies, samples, 2): the real and the imaginary part of three cycles under a Hann window."""
    wavelets = np.zeros((len(_EPOCH_SAMPLES), LONGEST_EPOCH_SAMPLES, 2), np.float32)
    for row, count in enumerate(_EPOCH_SAMPLES):
        wave = np.hanning(count + 1)[:-1] * np.exp(-2j * np.pi * _CYCLES * np.arange(count) / count)
        wavelets[row, :count] = np.column_stack([wave.real, wave.imag])
    return wavelets


_WAVELETS = _wavelets()


@kernel("void(f4[:, ::1], b1[:, ::1], i8[::1], i8[:, ::1])")
def _count_suppressed(step: Floats, groups: Flags, quiet: Integers, counts: Integers) -> None:
    """`quiet` is each channel's run of low samples. `counts` gets each group's suppressed samples, and all of them."""
    counts[:] = 0
    for channel in range(step.shape[1]):
        run, suppressed = quiet[channel], 0
        for index in range(len(step)):
            run = run + 1 if abs(step[index, channel]) <= SUPPRESSED_UV else 0
            # A run counts, from its start, once it has proved long enough.
            suppressed += run if run == _LEAST_SUPPRESSION_SAMPLES + 1 else run > _LEAST_SUPPRESSION_SAMPLES
        quiet[channel] = run if groups[0, channel] or groups[1, channel] else 0
        for group in range(len(counts)):
            if groups[group, channel]:
                counts[group, 0] += suppressed
                counts[group, 1] += len(step)


@kernel("void(i8[:, :, ::1], f4[::1])", allocates=False)
def _share_suppressed(counts: Integers, ratios: Floats) -> None:
    for side in range(len(ratios)):
        low = every = 0
        for step in range(len(counts)):
            low, every = low + counts[step, side, 0], every + counts[step, side, 1]
        ratios[side] = min(low / every, 1.0) if every >= 10 * RATE_HZ else math.nan


class Suppression:
    """Rampil's ratio (1998): the share of the last minute in stretches of over 0.5 s within ±5 µV."""

    def __init__(self, channels: int) -> None:
        self._quiet = np.zeros(channels, np.int64)
        self._counts = np.zeros((_SUPPRESSION_STEPS, 2, 2), np.int64)
        self._steps = 0

    def push(self, step: Floats, groups: Flags) -> None:
        """Takes (128, channels), and (2, channels): the usable channels of each side."""
        _count_suppressed(step, groups, self._quiet, self._counts[self._steps % _SUPPRESSION_STEPS])
        self._steps += 1

    def ratios(self) -> Floats:
        """NaN for the first 10 s, whose share says little."""
        ratios = np.empty(2, np.float32)
        _share_suppressed(self._counts, ratios)
        return ratios


def homologous_pairs(channels: Sequence[str]) -> Integers:
    """(pairs, 2): the position of each left channel, and of its mirror image on the right."""
    positions = {electrodes_of(name): position for position, name in enumerate(channels)}
    pairs = []
    for electrodes, position in positions.items():
        if side_of(channels[position]) == "left":
            rows = [name.rstrip("0123456789") for name in electrodes]
            numbers = [name.removeprefix(row) for name, row in zip(electrodes, rows, strict=True)]
            mirror = tuple(row + (number and str(int(number) + 1)) for row, number in zip(rows, numbers, strict=True))
            if mirror in positions:
                pairs.append((position, positions[mirror]))
    return np.array(pairs, np.int64).reshape(-1, 2)


@kernel("UniTuple(f8, 2)(f4[:, ::1], i8[:, ::1], b1[::1])", reorder=False)
def asymmetry(spectrum: Floats, pairs: Integers, usable: Flags) -> tuple[float, float]:
    """The mean of (R − L) / (R + L) over the pairs and 1–25 Hz, and the mean of its size.

    The second is the pairwise derived brain symmetry index of Sheorajpanday and others (2009).
    """
    signed = size = 0.0
    count = 0
    for pair in range(len(pairs)):
        left, right = pairs[pair, 0], pairs[pair, 1]
        if usable[left] and usable[right]:
            for index in range(_ASYMMETRY_BINS[0], _ASYMMETRY_BINS[1]):
                both = spectrum[right, index] + spectrum[left, index] + 1e-12
                share = (spectrum[right, index] - spectrum[left, index]) / both
                signed, size, count = signed + share, size + abs(share), count + 1
    return (signed / count, size / count) if count else (math.nan, math.nan)


@kernel("void(f4[:, ::1], i8, i8[::1], f4[:, :, ::1], b1[:, ::1], f4[:, :, ::1], f4[:, :, ::1])")
def _sum_epochs(
    recent: Floats, end: int, lengths: Integers, wavelets: Floats, groups: Flags, last: Floats, sums: Floats
) -> None:
    """Takes each epoch that ends in the step before sample `end`, and holds it against the epoch before it.

    `last` has each frequency's latest coefficients. `sums` gets the cross spectrum's two parts and the two powers.
    """
    channels = recent.shape[1]
    real, imaginary = np.empty(channels, np.float32), np.empty(channels, np.float32)
    sums[:] = 0.0
    for row in range(len(lengths)):
        length = lengths[row]
        for stop in range(((end - STEP_SAMPLES) // length + 1) * length, end + 1, length):
            first = len(recent) - (end - stop) - length
            real[:], imaginary[:] = 0.0, 0.0
            for index in range(length):
                cosine, sine, samples = wavelets[row, index, 0], wavelets[row, index, 1], recent[first + index]
                for channel in range(channels):
                    real[channel] += cosine * samples[channel]
                    imaginary[channel] += sine * samples[channel]
            for channel in range(channels):
                a, b, c, d = last[row, channel, 0], last[row, channel, 1], real[channel], imaginary[channel]
                last[row, channel, 0], last[row, channel, 1] = c, d
                for group in range(len(sums)):
                    if groups[group, channel] and stop > length:
                        sums[group, row, 0] += a * c + b * d
                        sums[group, row, 1] += b * c - a * d
                        sums[group, row, 2] += a * a + b * b
                        sums[group, row, 3] += c * c + d * d


@kernel("void(f4[:, :, :, ::1], f4[:, ::1])", allocates=False)
def _cohere(sums: Floats, result: Floats) -> None:
    for side in range(result.shape[0]):
        for row in range(result.shape[1]):
            real = imaginary = earlier = later = 0.0
            for step in range(len(sums)):
                real, imaginary = real + sums[step, side, row, 0], imaginary + sums[step, side, row, 1]
                earlier, later = earlier + sums[step, side, row, 2], later + sums[step, side, row, 3]
            power = earlier * later
            result[side, row] = math.sqrt((real * real + imaginary * imaginary) / power) if power > 0 else math.nan


class Rhythmicity:
    """The lagged coherence of Fransen and others (2015): how well three cycles foretell the phase of the next three.

    It is taken over the last 15 s, and over all channels of a side together.
    """

    def __init__(self, channels: int) -> None:
        self._last = np.zeros((len(_EPOCH_SAMPLES), channels, 2), np.float32)
        self._sums = np.zeros((_RHYTHM_STEPS, 2, len(_EPOCH_SAMPLES), 4), np.float32)
        self._steps = 0

    def push(self, recent: Floats, groups: Flags) -> None:
        """Takes a step with the `LONGEST_EPOCH_SAMPLES` before it, and the usable channels of each side."""
        sums = self._sums[self._steps % _RHYTHM_STEPS]
        self._steps += 1
        _sum_epochs(recent, self._steps * STEP_SAMPLES, _EPOCH_SAMPLES, _WAVELETS, groups, self._last, sums)

    def coherence(self) -> Floats:
        """(2, frequencies), from 0 to 1. NaN until 15 s have come, since a few epochs agree by chance."""
        if self._steps < _RHYTHM_STEPS:
            return np.full(self._sums.shape[1:3], np.nan, np.float32)
        result = np.empty(self._sums.shape[1:3], np.float32)
        _cohere(self._sums, result)
        return result
