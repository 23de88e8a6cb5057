"""Causal resampling between any two rates, in whole steps."""

import math
from functools import cache

import numpy as np

from ...arrays import Floats
from ..jit import kernel, part
from ..lanes import Rows, groups_of, packed, packed_zeros, spread, strip
from ..settings import RATE_HZ, STEP_S

_PHASES = 512
_KAISER_BETA = 5.0


@part
def _interpolate(samples: Rows, first: float, stride: float, table: Floats, count: int, out: Rows) -> None:
    for row in range(count):
        position = first + row * stride
        newest = int(position)
        weights = table[int((position - newest) * _PHASES + 0.5)]
        a = b = c = d = spread(0)
        for four in range(len(weights) // 4):
            tap = 4 * four
            a += weights[tap] * samples[newest - tap]
            b += weights[tap + 1] * samples[newest - tap - 1]
            c += weights[tap + 2] * samples[newest - tap - 2]
            d += weights[tap + 3] * samples[newest - tap - 3]
        out[row] = (a + b) + (c + d)


@kernel("void(f4[:, ::1], f4[:, :, ::1], i8, f8, f8, f4[:, ::1], f4[:, :, ::1])")
def _resample(new: Floats, held: Floats, done: int, per_step: float, stride: float, table: Floats, out: Floats) -> None:
    """`held` has the end of the last step, and room for one more. `done` steps came before."""
    kept, origin = table.shape[1] + 1, math.ceil(done * per_step)
    for step in range(len(out)):
        start, stop = math.ceil((done + step) * per_step), math.ceil((done + step + 1) * per_step)
        first = kept + ((done + step) * per_step - start)
        for group in range(len(held)):
            source, samples = strip(new, group) + (start - origin), packed(held[group])
            for index in range(stop - start):
                samples[kept + index] = source[index]
            _interpolate(samples, first, stride, table, out.shape[1], strip(out[step], group))
            for index in range(kept):
                samples[index] = samples[stop - start + index]


@cache
def _sinc_table(taps: int, cutoff: float) -> Floats:
    """(phases + 1, taps): a Kaiser-windowed sinc for each fraction of a sample. `cutoff` is in cycles a sample."""
    lag = np.arange(taps) + np.arange(_PHASES + 1)[:, None] / _PHASES - taps / 2
    table = np.sinc(2 * cutoff * lag) * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * lag / taps) ** 2))
    return np.asarray(table / table.sum(axis=1, keepdims=True), np.float32)


class Resampler:
    """Delays the signal by `taps` / 2 input samples. `taps` is a multiple of 4.

    Without `cutoff_hz` it only interpolates, and the input must hold nothing that would alias.
    """

    def __init__(
        self, from_hz: float, to_hz: int, channels: int, taps: int = 12, cutoff_hz: float | None = None
    ) -> None:
        self._table = _sinc_table(taps, 0.5 if cutoff_hz is None else cutoff_hz / from_hz)
        self._stride = from_hz / to_hz
        self._per_step = from_hz * STEP_S
        self._samples = packed_zeros(groups_of(channels), taps + 1 + int(self._per_step) + 2)
        self._step_shape = (round(to_hz * STEP_S), channels)
        self._steps = 0

    def step(self, samples: Floats) -> Floats:
        """Takes the samples that fall in the next one or more steps."""
        out = np.empty((round(len(samples) / self._per_step), *self._step_shape), np.float32)
        _resample(samples, self._samples, self._steps, self._per_step, self._stride, self._table, out)
        self._steps += len(out)
        return out.reshape(-1, out.shape[2])


def network_resampler(rate_hz: int, channels: int) -> Resampler:
    """Brings conditioned steps to a network's own rate."""
    if rate_hz < 0.9 * RATE_HZ:
        return Resampler(RATE_HZ, rate_hz, channels, taps=48, cutoff_hz=0.4 * rate_hz)
    return Resampler(RATE_HZ, rate_hz, channels)
