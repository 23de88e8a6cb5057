"""Seeded noise that is a function of time, so that any piece can be made without those before it."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Doubles

_HOP_S = 4.0


class ColouredNoise:
    """Independent signals of unit variance, whose amplitude spectrum is `shape(frequencies_hz)`.

    Frames, each from a seed of its own, overlap by half under a sine window, whose squares add up to one.
    """

    def __init__(self, seed: Sequence[int], signals: int, rate_hz: float, shape: Callable[[Doubles], Doubles]) -> None:
        self._seed, self._signals = tuple(seed), signals
        self._hop = round(_HOP_S * rate_hz)
        amplitudes = shape(np.arange(1, self._hop) * rate_hz / (2 * self._hop))
        self._amplitudes = np.pad(amplitudes * self._hop / np.linalg.norm(amplitudes), 1)[:, None]
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))[:, None]
        self._frame = lru_cache(maxsize=4)(self._make_frame)

    def between(self, start: int, stop: int) -> Doubles:
        """(samples, signals)"""
        first, hop = start // self._hop, self._hop
        hops = [self._frame(at)[hop:] + self._frame(at + 1)[:hop] for at in range(first, stop // hop + 1)]
        return np.concatenate(hops)[start - first * hop : stop - first * hop]

    def _make_frame(self, index: int) -> Doubles:
        parts = np.random.default_rng([*self._seed, index]).standard_normal((self._hop + 1, self._signals, 2))
        spectrum = (parts[..., 0] + 1j * parts[..., 1]) * self._amplitudes
        frame: Doubles = np.fft.irfft(spectrum, axis=0) * self._window
        return frame


def wander(seed: Sequence[int], time_s: Doubles, low_hz: float, high_hz: float) -> Doubles:
    """A smooth, irregular course of about unit variance, at any times."""
    random = np.random.default_rng(seed)
    frequencies_hz, phases = random.uniform(low_hz, high_hz, 8), random.uniform(0, 2 * np.pi, 8)
    course: Doubles = np.sin(2 * np.pi * time_s[..., None] * frequencies_hz + phases).sum(axis=-1) / 2
    return course


def ramp(time_s: Doubles, start_s: float | Doubles, length_s: float) -> Doubles:
    """Rises smoothly from 0 at `start_s` to 1 after `length_s`."""
    share = np.clip((time_s - start_s) / length_s, 0.0, 1.0)
    return share * share * (3 - 2 * share)


def bump(x: Doubles, centre: float, width: float) -> Doubles:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)
