"""Finds that channels carry a signal but no EEG: only an amplifier's own noise, mains hum or a calibration signal.

EEG is larger than such noise, its spectrum is not white, and it is never the same from one moment to the next, as a
generator's wave is. Each block of 2 s is asked for these signs. Its size beside other blocks is none, since one fault
may interrupt another.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ....arrays import Doubles, Flags, Floats, Integers
from ....detectors.jit import kernel, part
from ....detectors.signal.conditioning import MAINS_HZ
from .tapering import taper

BLOCK_S = 2.0
_BLOCKS = 6
_BAND_EDGES = np.array([3, 9, 16, 26, 36, 48, 61, 80])
"""In bins of 0.5 Hz."""
_FIRST_BIN, _END_BIN = int(_BAND_EDGES[0]), int(_BAND_EDGES[-1])
_BANDS, _SLOW_BANDS = len(_BAND_EDGES) - 1, 3
_WHITE = np.diff(_BAND_EDGES) / (_END_BIN - _FIRST_BIN)
_MEASUREMENTS = (_END_BIN - _FIRST_BIN) / 1.94
"""In a block. Under a Hann window, neighbouring bins are not independent."""
_FLAT_UV, _QUIET_UV = 0.15, 1.8
"""RMS. A flat channel is another fault, with other advice."""
_LEAST_CHANGE = 0.03
"""Of the spectrum from one block to the next, as a share of its size. That of noise is 0.65."""
_MOST_LOST = 0.25
"""Of a block. One that has lost more can show EEG, but leaves the verdict to the next."""
_SLOW_SHARE = 0.5
"""Of the power, under 13 Hz. White noise has 0.3 there, and hum that breaks off or sets in has less."""
_HARMONICS, _LINE_BINS, _LINE_HEIGHT = 7, 3, 25.0
_SHARE_OF_CHANNELS = 0.75
_DEGREES = _BANDS - 1
_USUAL = 1.2 * _DEGREES
"""The added fifth leaves room for an amplifier's filters."""
_DEVIATIONS, _DEVIATIONS_ONCE_ABSENT, _BURST_DEVIATIONS = 3.5, 7.0, 6.5


def _hum_bins(rate_hz: float) -> Integers:
    """(mains, harmonics): where each falls in a block's spectrum. What is over half the rate folds down."""
    hertz = np.outer(MAINS_HZ, np.arange(1, _HARMONICS + 1))
    return np.rint(BLOCK_S * np.abs(hertz - rate_hz * np.rint(hertz / rate_hz))).astype(np.int64)


@part
def _level_hum(spectrum: NDArray[np.complex64], hum_bins: Integers, powers_uv2: Doubles) -> None:
    """Takes harmonics out of the band, where they stand out and the hum itself is at least about as strong."""
    for mains in range(len(hum_bins)):
        bins = hum_bins[mains]
        hum_uv2 = abs(spectrum[min(bins[0], len(spectrum) - 1)]) ** 2
        for centre in bins:
            first, stop = max(centre - _LINE_BINS, _FIRST_BIN), min(centre + _LINE_BINS + 1, _END_BIN)
            if first < stop:
                around_uv2 = powers_uv2[max(first - _LINE_BINS, _FIRST_BIN) : first].sum()
                around_uv2 += powers_uv2[stop : stop + _LINE_BINS].sum()
                usual_uv2 = around_uv2 / (min(first - _FIRST_BIN, _LINE_BINS) + min(_END_BIN - stop, _LINE_BINS))
                if _LINE_HEIGHT * usual_uv2 < powers_uv2[first:stop].sum() < 3 * hum_uv2:
                    powers_uv2[first:stop] = usual_uv2


@kernel("void(c8[:, ::1], i8[:, ::1], f4[::1], f4[:, ::1], f8[:, ::1], b1[::1])", reorder=True, allocates=True)
def _measure(
    spectrum: NDArray[np.complex64], hum_bins: Integers, lost: Floats, last_uv: Floats, shares: Doubles, alive: Flags
) -> None:
    """Fills in `alive`, and `shares` (channels, bands), which are white for a block with no sign of EEG."""
    channels, count, powers_uv2 = len(alive), 0, np.zeros(_END_BIN)
    size_uv2, own_uv2, is_steady = np.zeros(channels), np.zeros(channels), np.zeros(channels, np.bool_)
    for channel in range(channels):
        change_uv2 = 0.0
        for index in range(_FIRST_BIN, _END_BIN):
            powers_uv2[index] = spectrum[index, channel].real ** 2 + spectrum[index, channel].imag ** 2
            change_uv2 += (math.sqrt(powers_uv2[index]) - last_uv[channel, index]) ** 2
            last_uv[channel, index] = math.sqrt(powers_uv2[index])
        whole_uv2 = powers_uv2.sum()
        is_steady[channel] = change_uv2 < min(_LEAST_CHANGE**2 * whole_uv2, _QUIET_UV**2 / 2)
        alive[channel] = whole_uv2 > _FLAT_UV**2 and lost[channel] < _MOST_LOST
        count += alive[channel]
        _level_hum(spectrum[:, channel], hum_bins, powers_uv2)
        for band in range(_BANDS):
            shares[channel, band] = powers_uv2[_BAND_EDGES[band] : _BAND_EDGES[band + 1]].sum()
        size_uv2[channel] = shares[channel].sum()
    # With the reference alone picking something up, every channel is the same.
    for index in range(_FIRST_BIN, _END_BIN):
        common = 0j
        for channel in range(channels):
            common += spectrum[index, channel] if alive[channel] else 0j
        common *= 1 / max(count, 1)
        for channel in range(channels):
            own = spectrum[index, channel] - common
            own_uv2[channel] += own.real**2 + own.imag**2
    for channel in range(channels):
        size = size_uv2[channel]
        is_small = size < _QUIET_UV**2 or (count > 2 and alive[channel] and 4 * own_uv2[channel] < _QUIET_UV**2)
        is_broken_hum = lost[channel] > 0.01 and shares[channel, :_SLOW_BANDS].sum() < _SLOW_SHARE * size
        is_blank = is_small or is_steady[channel] or is_broken_hum
        for band in range(_BANDS):
            shares[channel, band] = _WHITE[band] if is_blank else shares[channel, band] / size


@part
def _unevenness(shares: Doubles, blocks: int) -> float:
    """Of shares that are summed over some blocks. For white noise it is chi-squared, with `_DEGREES` of freedom."""
    divergence = 0.0
    for band in range(_BANDS):
        divergence += shares[band] * math.log(shares[band] / (blocks * _WHITE[band]) + 1e-12)
    return 2 * _MEASUREMENTS * divergence


@kernel("void(f8[:, :, ::1], i8, f8[:, ::1], f8[:, ::1])", allocates=True)
def _weigh(shares: Doubles, newest: int, by_block: Doubles, signs: Doubles) -> None:
    """Takes (blocks, channels, bands). `signs` gets how uneven each channel lastingly is, and its most uneven burst.

    The first leaves the most uneven block out, since the edge of a fault has a spectrum of its own. The second counts
    only a block that is slow, as a burst in suppression is.
    """
    summed = np.empty(_BANDS)
    for channel in range(len(by_block)):
        by_block[channel, newest] = _unevenness(shares[newest, channel], 1)
        oddest, burst, summed[:] = by_block[channel].argmax(), 0.0, 0.0
        for block in range(_BLOCKS):
            if shares[block, channel, :_SLOW_BANDS].sum() > _SLOW_SHARE:
                burst = max(burst, by_block[channel, block])
            for band in range(_BANDS if block != oddest else 0):
                summed[band] += shares[block, channel, band]
        signs[0, channel], signs[1, channel] = _unevenness(summed, _BLOCKS - 1), burst


class Absence:
    def __init__(self, channels: int, rate_hz: float) -> None:
        self._block = np.empty((round(BLOCK_S * rate_hz), channels), np.float32)
        self._filled = self._blocks = 0
        window = np.hanning(len(self._block))
        self._window = (window * np.sqrt(2 / len(window) / (window @ window))).astype(np.float32)
        self._hum_bins = _hum_bins(rate_hz)
        self._last_uv = np.zeros((channels, _END_BIN), np.float32)
        self._shares, self._by_block = np.zeros((_BLOCKS, channels, _BANDS)), np.zeros((channels, _BLOCKS))
        self._shares[:] = _WHITE
        self._discounted = np.zeros(channels, np.bool_)
        self.is_absent = False
        self.blank_s = 0.0
        """For how long each block by itself has shown no sign. A few seconds of this are common in real EEG."""

    def push(self, samples_uv: Floats, repeating: Flags | None = None) -> None:
        """What a channel shows while it is `repeating` itself is no sign of EEG."""
        while len(samples_uv):
            if repeating is not None:
                self._discounted |= repeating
            count = min(len(samples_uv), len(self._block) - self._filled)
            self._block[self._filled : self._filled + count] = samples_uv[:count]
            samples_uv, self._filled = samples_uv[count:], (self._filled + count) % len(self._block)
            if self._filled == 0:
                self._judge_block()

    def _judge_block(self) -> None:
        newest, channels = self._blocks % _BLOCKS, len(self._discounted)
        lost, alive, signs = np.empty(channels, np.float32), np.empty(channels, np.bool_), np.empty((2, channels))
        taper(self._block, self._window, lost)
        spectrum = np.ascontiguousarray(fft.rfft(self._block, axis=0))
        _measure(spectrum, self._hum_bins, lost, self._last_uv, self._shares[newest], alive)
        if any(self._discounted.tolist()):
            self._shares[newest, self._discounted], alive[self._discounted], self._discounted[:] = _WHITE, False, False
        _weigh(self._shares, newest, self._by_block, signs)
        self._blocks += 1
        count = math.ceil(_SHARE_OF_CHANNELS * sum(alive.tolist()))
        if not count:
            return
        rows = *signs[:, alive].tolist(), self._by_block[alive, newest].tolist()
        lasting, burst, latest = (sum(sorted(row)[:count]) / count - _USUAL for row in rows)
        by_chance = math.sqrt(2 * _DEGREES / count)
        self.blank_s = self.blank_s + BLOCK_S if latest < _DEVIATIONS * by_chance else 0.0
        if self._blocks >= _BLOCKS:
            deviations = _DEVIATIONS_ONCE_ABSENT if self.is_absent else _DEVIATIONS
            self.is_absent = lasting < deviations * by_chance and burst < _BURST_DEVIATIONS * by_chance
