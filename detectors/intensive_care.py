"""The amplitude-integrated EEG, the asymmetry and the rhythmicity, each by its published definition."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..channels.electrodes import electrodes_of, side_of
from .jit import part
from .lanes import LANES, Lanes, Rows, narrow, packed, spread, strip, total, where, widen
from .results import RHYTHM_FREQUENCIES_HZ
from .settings import RATE_HZ, STEP_SAMPLES
from .signal.biquads import butterworth, through_section
from .signal.windows import BIN_HZ

_ASYMMETRY_BINS = round(1 / BIN_HZ), round(25 / BIN_HZ) + 1
AEEG_STEPS = 30
_AEEG_BAND = np.array([*butterworth(4, 2.0, RATE_HZ, high_pass=True), *butterworth(4, 15.0, RATE_HZ)])
_AEEG_SMOOTHING = np.array(butterworth(2, 0.5, RATE_HZ))
AEEG_STATES = 2 * (len(_AEEG_BAND) + len(_AEEG_SMOOTHING))
_CYCLES = 3
RHYTHM_STEPS = 30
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


@part
def follow_envelope(step: Rows, state: Rows) -> Lanes:
    """The aEEG's trace as EDFbrowser defines it: twice the size of the signal at 2–15 Hz, smoothed at 0.5 Hz."""
    smoothing = state + 2 * len(_AEEG_BAND)
    x = widen(spread(0))
    for index in range(STEP_SAMPLES):
        x = widen(step[index])
        for section in range(len(_AEEG_BAND)):
            x = through_section(x, _AEEG_BAND, section, state)
        x = through_section(2 * abs(x), _AEEG_SMOOTHING, 0, smoothing)
    return narrow(max(x, 0.0))


@part
def _third_least(values: Rows, sign: np.float32) -> Lanes:
    first = second = third = spread(np.inf)
    for step in range(AEEG_STEPS):
        value = values[step] * sign
        third = min(third, max(second, value))
        second = min(second, max(first, value))
        first = min(first, value)
    return third * spread(float(sign))


@part
def aeeg_margins(envelope: Rows) -> tuple[Lanes, Lanes]:
    """The 9th and the 93rd percentile of the last 15 s, which are the third of its 30 values from either end."""
    return _third_least(envelope, np.float32(1)), _third_least(envelope, np.float32(-1))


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


@part
def asymmetry(spectrum: Floats, pairs: Integers, usable: Flags) -> tuple[float, float]:
    """The mean of (R − L) / (R + L) over the pairs and 1–25 Hz of a packed spectrum, and the mean of its size.

    The second is the pairwise derived brain symmetry index of Sheorajpanday and others (2009).
    """
    signed = size = 0.0
    count = 0
    for pair in range(len(pairs)):
        left, right = pairs[pair, 0], pairs[pair, 1]
        if usable[left] and usable[right]:
            for index in range(_ASYMMETRY_BINS[0], _ASYMMETRY_BINS[1]):
                on_left = spectrum[left // LANES, index, left % LANES]
                on_right = spectrum[right // LANES, index, right % LANES]
                share = (on_right - on_left) / (on_right + on_left + 1e-12)
                signed, size, count = signed + share, size + abs(share), count + 1
    return (signed / count, size / count) if count else (math.nan, math.nan)


@part
def _coefficient(epoch: Rows, row: int) -> tuple[Lanes, Lanes]:
    real = imaginary = spread(0)
    for index in range(_EPOCH_SAMPLES[row]):
        real += _WAVELETS[row, index, 0] * epoch[index]
        imaginary += _WAVELETS[row, index, 1] * epoch[index]
    return real, imaginary


@part
def sum_epochs(recent: Floats, end: int, sides: Flags, last: Floats, sums: Floats) -> None:
    """Takes each epoch that ends in the step before sample `end`, and holds it against the epoch before it.

    `recent` is that step, with the `LONGEST_EPOCH_SAMPLES` before it. `last` has each frequency's latest coefficients,
    by group. `sums` gets each side's cross spectrum, in two parts, and the two powers.
    """
    sums[:] = 0.0
    for group in range(len(last)):
        samples, on_side = strip(recent, group), strip(sides, group)
        for row in range(len(_EPOCH_SAMPLES)):
            length, latest = _EPOCH_SAMPLES[row], packed(last[group, row])
            real = imaginary = earlier = later = spread(0)
            for stop in range(((end - STEP_SAMPLES) // length + 1) * length, end + 1, length):
                a, b = latest[0], latest[1]
                latest[0], latest[1] = c, d = _coefficient(samples + (len(recent) - (end - stop) - length), row)
                if stop > length:
                    real, imaginary = real + a * c + b * d, imaginary + b * c - a * d
                    earlier, later = earlier + a * a + b * b, later + c * c + d * d
            for side in range(2):
                for index, value in enumerate((real, imaginary, earlier, later)):
                    sums[side, row, index] += total(where(on_side[side], value, 0))


@part
def coherence(sums: Floats, side: int, row: int) -> float:
    """The lagged coherence of Fransen and others (2015): how well three cycles foretell the phase of the next three.

    It is taken over the last 15 s of `sums`, and over all channels of a side together.
    """
    real = imaginary = earlier = later = 0.0
    for step in range(len(sums)):
        real, imaginary = real + sums[step, side, row, 0], imaginary + sums[step, side, row, 1]
        earlier, later = earlier + sums[step, side, row, 2], later + sums[step, side, row, 3]
    power = earlier * later
    return math.sqrt((real * real + imaginary * imaginary) / power) if power > 0 else math.nan
