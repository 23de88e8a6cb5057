"""Causal resampling between any two rates, in whole steps."""

import math
from functools import cache

import numpy as np

from ...arrays import Floats
from ..jit import kernel
from ..settings import RATE_HZ, STEP_S
from .ring import copy_values

_PHASES = 512
_KAISER_BETA = 5.0


@kernel("void(f4[:, ::1], f8, f8, f4[:, ::1], f4[:, ::1])", allocates=False)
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


@kernel("void(f4[:, ::1], f4[:, ::1], i8, f8, f8, f4[:, ::1], f4[:, :, ::1])", reorder=False, allocates=False)
def _resample(
    new: Floats, samples: Floats, done: int, per_step: float, stride: float, table: Floats, out: Floats
) -> None:
    """`samples` holds the end of the last step, and has room for one more. `done` steps came before."""
    kept, channels = table.shape[1] + 1, new.shape[1]
    source, flat, origin = new.reshape(-1), samples.reshape(-1), math.ceil(done * per_step)
    for step in range(len(out)):
        start, stop = math.ceil((done + step) * per_step), math.ceil((done + step + 1) * per_step)
        copy_values(source[(start - origin) * channels : (stop - origin) * channels], flat[kept * channels :])
        _interpolate(samples, kept + ((done + step) * per_step - start), stride, table, out[step])
        copy_values(flat[(stop - start) * channels : (stop - start + kept) * channels], flat)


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
        self._samples = np.zeros((taps + 1 + int(self._per_step) + 2, channels), np.float32)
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
