"""Causal resampling between any two rates, a step at a time."""

from functools import cache

import numpy as np

from ...arrays import Floats
from ..jit import kernel
from ..settings import STEP_S

_PHASES = 512
_KAISER_BETA = 5.0


@kernel("void(f4[:, ::1], f8, f8, f4[:, ::1], f4[:, ::1])")
def _interpolate(samples: Floats, first: float, stride: float, table: Floats, out: Floats) -> None:
    taps = table.shape[1]
    for row in range(out.shape[0]):
        position = first + row * stride
        newest = int(position)
        weights = table[int((position - newest) * _PHASES + 0.5)]
        target = out[row]
        target[:] = 0.0
        for tap in range(0, taps, 4):
            a, b = samples[newest - tap], samples[newest - tap - 1]
            c, d = samples[newest - tap - 2], samples[newest - tap - 3]
            wa, wb, wc, wd = weights[tap], weights[tap + 1], weights[tap + 2], weights[tap + 3]
            for channel in range(target.shape[0]):
                target[channel] += wa * a[channel] + wb * b[channel] + wc * c[channel] + wd * d[channel]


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
        self._kept = taps + 1
        self._samples = np.zeros((self._kept + int(self._per_step) + 2, channels), np.float32)
        self._out = np.empty((round(to_hz * STEP_S), channels), np.float32)
        self._steps = 0
        self._consumed = 0

    def step(self, samples: Floats) -> Floats:
        """Takes the samples that fall in the next step. The result is overwritten by the next call."""
        kept, count = self._kept, len(samples)
        self._samples[kept : kept + count] = samples
        first = kept + (self._steps * self._per_step - self._consumed)
        _interpolate(self._samples, first, self._stride, self._table, self._out)
        self._samples[:kept] = self._samples[count : count + kept]
        self._steps += 1
        self._consumed += count
        return self._out
