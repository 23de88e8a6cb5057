"""Finds that channels carry a signal but no EEG: only an amplifier's own noise, mains hum or a calibration signal.

EEG is larger than such noise. Its power varies with frequency and with time, by more than chance makes that of steady
white noise do. And it is never the same from one moment to the next, as a generator's wave is.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ....arrays import Doubles, Floats, Integers
from ....detectors.jit import kernel

_BLOCK_S = 2.0
_BLOCKS = 6
_BAND_EDGES = np.array([3, 9, 16, 26, 36, 48, 61, 80])
"""In bins of 0.5 Hz."""
_FIRST_BIN, _END_BIN = int(_BAND_EDGES[0]), int(_BAND_EDGES[-1])
_BANDS = len(_BAND_EDGES) - 1
_BINS_FOR_ONE_MEASUREMENT = 1.94
"""Under a Hann window, neighbouring bins are not independent."""
_FLAT_UV, _QUIET_UV = 0.15, 1.8
"""RMS. A flat channel is another fault, with other advice."""
_LEAST_CHANGE = 0.03
"""Of the spectrum from one block to the next, as a share of its size. That of noise is 0.65."""
_SHARE_OF_CHANNELS = 0.75
_DEGREES = _BANDS + _BLOCKS - 2
_DEVIATIONS, _DEVIATIONS_ONCE_ABSENT = 3.5, 7.0


@kernel("void(f4[:, ::1], f4[::1])")
def _taper(block: Floats, window: Floats) -> None:
    """Takes each channel's mean off, in place. A lost sample becomes 0."""
    sums, counts = np.zeros(block.shape[1]), np.zeros(block.shape[1])
    for row in range(len(block)):
        for channel in range(len(sums)):
            is_known = block[row, channel] == block[row, channel]
            sums[channel] += block[row, channel] if is_known else 0.0
            counts[channel] += is_known
    for channel in range(len(sums)):
        sums[channel] /= counts[channel]
    for row in range(len(block)):
        for channel in range(len(sums)):
            value = (block[row, channel] - sums[channel]) * window[row]
            block[row, channel] = value if value == value else 0.0


@kernel("i8(c8[:, ::1], f4[:, ::1], f8[:, ::1], i8[::1], b1[::1])")
def _measure(
    spectrum: NDArray[np.complex64], last_uv: Floats, powers_uv2: Doubles, quiet: Integers, alive: NDArray[np.bool_]
) -> int:
    """Fills in `powers_uv2` (bands, channels) and `alive`, and gives their count. `quiet` counts blocks in a row."""
    channels = len(quiet)
    size_uv2, change_uv2, own_uv2 = np.zeros(channels), np.zeros(channels), np.zeros(channels)
    count = 0
    for band in range(_BANDS):
        for channel in range(channels):
            total_uv2 = 0.0
            for index in range(_BAND_EDGES[band], _BAND_EDGES[band + 1]):
                power_uv2 = spectrum[index, channel].real ** 2 + spectrum[index, channel].imag ** 2
                total_uv2 += power_uv2
                change_uv2[channel] += (math.sqrt(power_uv2) - last_uv[index, channel]) ** 2
                last_uv[index, channel] = math.sqrt(power_uv2)
            powers_uv2[band, channel] = total_uv2
            size_uv2[channel] += total_uv2
    for channel in range(channels):
        alive[channel] = size_uv2[channel] > _FLAT_UV**2
        count += alive[channel]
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
        is_small = size_uv2[channel] < _QUIET_UV**2 or (count > 2 and 4 * own_uv2[channel] < _QUIET_UV**2)
        is_steady = change_uv2[channel] < min(_LEAST_CHANGE**2 * size_uv2[channel], _QUIET_UV**2 / 2)
        quiet[channel] = quiet[channel] + 1 if is_small or is_steady else 0
    return count


@kernel("f8(f8[:, :, ::1], i8)", reorder=False)
def _unevenness(powers_uv2: Doubles, channel: int) -> float:
    """Takes (blocks, bands, channels). For steady white noise, it is chi-squared with `_DEGREES` of freedom."""
    bins = _END_BIN - _FIRST_BIN
    total_uv2 = logs = 0.0
    for band in range(_BANDS):
        band_uv2, measurements = 0.0, _BLOCKS * (_BAND_EDGES[band + 1] - _BAND_EDGES[band])
        for block in range(_BLOCKS):
            band_uv2 += powers_uv2[block, band, channel]
        total_uv2 += band_uv2
        logs += measurements * np.log(band_uv2 / measurements)
    for block in range(_BLOCKS):
        block_uv2 = 0.0
        for band in range(_BANDS):
            block_uv2 += powers_uv2[block, band, channel]
        logs += bins * np.log(block_uv2 / bins)
    return float(2 * (2 * _BLOCKS * bins * np.log(total_uv2 / (_BLOCKS * bins)) - logs) / _BINS_FOR_ONE_MEASUREMENT)


class Absence:
    def __init__(self, channels: int, rate_hz: float) -> None:
        self._block = np.empty((round(_BLOCK_S * rate_hz), channels), np.float32)
        self._filled = self._blocks = 0
        window = np.hanning(len(self._block))
        self._window = (window * np.sqrt(2 / len(window) / (window @ window))).astype(np.float32)
        self._last_uv = np.zeros((_END_BIN, channels), np.float32)
        self._powers_uv2 = np.zeros((_BLOCKS, _BANDS, channels))
        self._quiet_blocks, self._alive = np.zeros(channels, np.int64), np.zeros(channels, np.bool_)
        self.is_absent = False

    def push(self, samples_uv: Floats) -> None:
        while len(samples_uv):
            count = min(len(samples_uv), len(self._block) - self._filled)
            self._block[self._filled : self._filled + count] = samples_uv[:count]
            samples_uv, self._filled = samples_uv[count:], (self._filled + count) % len(self._block)
            if self._filled == 0:
                self._judge_block()

    def _judge_block(self) -> None:
        _taper(self._block, self._window)
        spectrum, powers_uv2 = fft.rfft(self._block, axis=0), self._powers_uv2[self._blocks % _BLOCKS]
        count = _measure(np.ascontiguousarray(spectrum), self._last_uv, powers_uv2, self._quiet_blocks, self._alive)
        self._blocks += 1
        if count == 0 or self._blocks < _BLOCKS:
            self.is_absent = False
            return
        channels = enumerate(zip(self._alive.tolist(), self._quiet_blocks.tolist(), strict=True))
        unevenness = sorted(
            _DEGREES if quiet >= _BLOCKS else _unevenness(self._powers_uv2, channel)
            for channel, (is_alive, quiet) in channels
            if is_alive
        )
        evenest = unevenness[: math.ceil(_SHARE_OF_CHANNELS * count)]
        # The added fifth leaves room for an amplifier's filters.
        deviations = _DEVIATIONS_ONCE_ABSENT if self.is_absent else _DEVIATIONS
        limit = 1.2 * _DEGREES + deviations * math.sqrt(2 * _DEGREES / len(evenest))
        self.is_absent = sum(evenest) / len(evenest) < limit
