"""Finds that channels carry a signal but no EEG: only an amplifier's own noise, with or without mains hum.

EEG is larger than such noise. And its power varies with frequency and with time, by more than chance makes that of
steady white noise do.
"""

import math
from collections import deque

import numpy as np
from scipy import fft

from ....arrays import Doubles, Floats

_BLOCK_S = 2.0
_BLOCKS = 6
_BAND_EDGES = np.array([3, 9, 16, 26, 36, 48, 61, 80])
"""In bins of 0.5 Hz."""
_BINS = np.diff(_BAND_EDGES)
_BINS_FOR_ONE_MEASUREMENT = 1.94
"""Under a Hann window, neighbouring bins are not independent."""
_FLAT_UV, _QUIET_UV = 0.15, 1.8
"""RMS. A flat channel is another fault, with other advice."""
_SHARE_OF_CHANNELS = 0.75
_DEGREES = len(_BINS) + _BLOCKS - 2
_DEVIATIONS, _DEVIATIONS_ONCE_ABSENT = 3.5, 7.0


class Absence:
    def __init__(self, channels: int, rate_hz: float) -> None:
        self._block = np.empty((round(_BLOCK_S * rate_hz), channels), np.float32)
        self._filled = 0
        window = np.hanning(len(self._block))
        self._window = (window * np.sqrt(2 / len(window) / (window @ window))).astype(np.float32)[:, None]
        self._powers_uv2: deque[Doubles] = deque(maxlen=_BLOCKS)
        self._quiet_blocks = np.zeros(channels, np.int64)
        self.is_absent = False

    def push(self, samples_uv: Floats) -> None:
        while len(samples_uv):
            count = min(len(samples_uv), len(self._block) - self._filled)
            self._block[self._filled : self._filled + count] = samples_uv[:count]
            samples_uv, self._filled = samples_uv[count:], (self._filled + count) % len(self._block)
            if self._filled == 0:
                with np.errstate(all="ignore"):
                    self._judge_block()

    def _judge_block(self) -> None:
        block = self._block - self._block.mean(axis=0)
        if np.isnan(block[0]).any():
            known = ~np.isnan(self._block)
            block = np.where(known, self._block - np.nansum(self._block, axis=0) / known.sum(axis=0), 0)
        spectrum = fft.rfft(block * self._window, axis=0)[: _BAND_EDGES[-1]]
        power_uv2 = _band_powers(spectrum)
        size_uv2 = power_uv2.sum(axis=0)
        alive = size_uv2 > _FLAT_UV**2
        if (count := int(alive.sum())) > 2:
            # With the reference alone picking something up, every channel is the same.
            own = spectrum - (spectrum @ (alive / np.float32(count)))[:, None]
            size_uv2 = np.minimum(size_uv2, 4 * _band_powers(own).sum(axis=0))
        self._quiet_blocks = (self._quiet_blocks + 1) * (size_uv2 < _QUIET_UV**2)
        self._powers_uv2.append(power_uv2)
        if count == 0 or len(self._powers_uv2) < _BLOCKS:
            self.is_absent = False
            return
        unevenness = np.where(self._quiet_blocks >= _BLOCKS, _DEGREES, _unevenness(np.array(self._powers_uv2)))
        evenest = np.sort(unevenness[alive])[: math.ceil(_SHARE_OF_CHANNELS * count)]
        # The added fifth leaves room for an amplifier's filters.
        deviations = _DEVIATIONS_ONCE_ABSENT if self.is_absent else _DEVIATIONS
        self.is_absent = bool(evenest.mean() < 1.2 * _DEGREES + deviations * math.sqrt(2 * _DEGREES / len(evenest)))


def _band_powers(spectrum: np.ndarray) -> Doubles:
    return np.asarray(np.add.reduceat(spectrum.real**2 + spectrum.imag**2, _BAND_EDGES[:-1], dtype=np.float64))


def _unevenness(powers_uv2: Doubles) -> Doubles:
    """Takes (blocks, bands, channels). For steady white noise, it is chi-squared with `_DEGREES` of freedom."""
    density = powers_uv2.sum(axis=(0, 1)) / (_BLOCKS * _BINS.sum())
    by_band = _BLOCKS * _BINS @ np.log(powers_uv2.mean(axis=0) / _BINS[:, None] / density)
    by_block = _BINS.sum() * np.log(powers_uv2.sum(axis=1) / _BINS.sum() / density).sum(axis=0)
    return np.asarray(-2 * (by_band + by_block) / _BINS_FOR_ONE_MEASUREMENT)
