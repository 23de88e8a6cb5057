"""The network's description of a step, written the plain way with NumPy and SciPy. The tests hold the kernels to it."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import signal

Array = Any
FLOOR = 0.4**2


def squashed(log_ratio: Array) -> Array:
    return log_ratio / (1 + np.abs(log_ratio) / 4)


class PlainDescription:
    """For channels that are always usable. Arrays have a row for each channel."""

    def __init__(self, forehead: Array) -> None:
        self._forehead, self._age = forehead, 0
        self._signals, self._levelled = np.zeros((4, len(forehead), 256)), np.zeros((3, len(forehead), 160))
        self._states: dict[str, Array] = {}
        self._fading: dict[str, Array] = {}

    def step(self, samples_uv: Array, baseline: Array, known: Array) -> tuple[Array, Array]:
        """Takes (channels, 32). Returns the description and the levels."""
        self._age += 1
        raised = self._filter("raised", [1, -0.85], [1], samples_uv)
        edges = self._filter("smooth", [0.25, 0.5, 0.25], [1], np.abs(self._filter("edge", [1, -1], [1], samples_uv)))
        slope = self._filter("slope", [0.25, 0.5, 0.25], [1], raised)
        new = np.array([samples_uv, slope, self._filter("spikes", [1, -1], [1, -0.96], edges), raised])
        self._signals = np.concatenate([self._signals[..., 32:], new], axis=-1)
        lately = self._signals[..., -32 * min(self._age, 4) :]
        sizes = np.sqrt(np.mean(lately**2, axis=-1) + FLOOR * np.array([[1], [0.25], [0.25], [0.25]]))[..., None]
        self._levelled = np.concatenate([self._levelled[..., 32:], new[:3] / sizes[:3]], axis=-1)

        spectra, levels = self._spectra()
        usual = self._fade("levels", levels, max(0.05, 1 / max(self._age - 3, 1)))
        whole = levels[:, -1]
        columns = [
            *spectra,
            *(part for kind in range(3) for part in self._periods(kind)),
            *(part for kind in range(2) for part in self._moments(kind)),
            squashed(levels - usual),
            squashed(whole - whole.mean()),
            squashed(whole - whole.max()),
            np.full(len(whole), 4 / (self._age + 1) * (self._age < 8)),
            known[:, None] * squashed(levels - baseline),
            known,
            2 * (self._forehead - self._forehead.mean()),
            self._signals[3, :, :-49:-1] / sizes[3],
        ]
        return np.column_stack(columns), levels

    def _filter(self, name: str, b: list[float], a: list[float], samples: Array) -> Array:
        state = self._states.get(name, np.zeros((len(samples), max(len(a), len(b)) - 1)))
        filtered, self._states[name] = signal.lfilter(b, a, samples, zi=state)
        return filtered

    def _fade(self, name: str, values: Array, share: float) -> Array:
        share = max(share, 1 / self._age)
        self._fading[name] = (1 - share) * self._fading.get(name, 0) + share * values
        return self._fading[name]

    def _power(self, samples: int) -> Array:
        newest_first = self._signals[3, :, : -samples - 1 : -1]
        return np.abs(np.fft.rfft(newest_first * signal.get_window("hann", samples)) * 4 / samples) ** 2

    def _spectra(self) -> tuple[list[Array], Array]:
        short, long = self._power(128)[:, 1:49], self._power(256)[:, 2:34]
        bands = np.add.reduceat(short[:, :40], [0, 3, 7, 14, 24], axis=1) + 0.05 * FLOOR
        total = bands.sum(axis=1, keepdims=True)
        shape = np.sqrt(np.minimum(40 * short / (total + FLOOR), 40))
        weights = shape[:, :40] ** 4
        pitch = weights @ np.log2(np.arange(1, 41) / 2) / (weights.sum(axis=1) + 1e-3)
        quick, slow = (self._fade(f"pitch {share}", pitch, share) for share in (0.15, 0.04))
        columns = [
            2.5 * np.sqrt(shape[:, :24]) - 2.2,
            1.8 * np.sqrt(shape[:, 24:44:2] + shape[:, 25:44:2]) - 1.8,
            1.3 * np.sqrt(32 * long / (long.sum(axis=1, keepdims=True) + FLOOR)) - 1.1,
            *(
                np.linalg.norm(shape - self._fade(f"shape {share}", shape, share), axis=1) - 2.2
                for share in (0.15, 0.04)
            ),
            pitch - 2.2,
            2 * np.abs(pitch - quick) - 0.6,
            3 * (quick - slow),
            3 * np.abs(quick - slow) - 0.4,
        ]
        return columns, np.log(np.hstack([bands, total]))

    def _periods(self, kind: int) -> list[Array]:
        series = self._levelled[kind, :, ::-1]
        products = np.einsum(
            "cln,cn->cl", np.lib.stride_tricks.sliding_window_view(series, 32, axis=1)[:, :128], series[:, :32]
        )
        quick, slow = (self._fade(f"periods {kind} {share}", products, share) for share in (0.25, 0.06))
        edges = (3, 8, 12, 18, 27, 40, 60, 90, 128)
        spans = [np.arange(first, stop, 1 if first < 27 else 2) for first, stop in pairwise(edges)]
        lags, starts = np.concatenate([[2], *spans]), np.cumsum([1, *map(len, spans[:-1])])
        columns = []
        for correlation, centre in ((quick, 1.2), (slow, 1.0)):
            rises = correlation[:, lags] - np.minimum.accumulate(correlation[:, lags], axis=1)
            columns.append(
                np.minimum(3 * np.maximum.reduceat(rises, starts, axis=1) / (correlation[:, :1] + 2), 6) - centre
            )
        shared, own_quick, own_slow = (
            (a * b)[:, 16:].sum(axis=1) for a, b in ((quick, slow), (quick, quick), (slow, slow))
        )
        return [*columns, 3 * shared / np.sqrt(own_quick * own_slow + 1e-3) - 2]

    def _moments(self, kind: int) -> list[Array]:
        window = self._signals[kind, :, -32 * min(self._age, 8) :]
        powers = np.mean(window.reshape(len(window), -1, 32) ** 2, axis=2) + FLOOR / 4
        variance = powers.mean(axis=1)
        return [
            np.minimum(np.abs(np.mean(window**3, axis=1)) / variance**1.5, 3) - 0.4,
            1.5 * np.log(np.mean(window**4, axis=1) / variance**2 + 0.5) - 2,
            6 * np.sqrt(powers).std(axis=1) / np.sqrt(variance) - 1.8,
            4 * np.sqrt(powers.min(axis=1) / powers.max(axis=1)) - 1.6,
        ]
