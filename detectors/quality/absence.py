"""Finds that channels carry a signal but no EEG: only an amplifier's own noise, mains hum or a calibration signal.

The spectrum of EEG is not white, and it is never the same from one moment to the next, as a generator's wave is. Each
block of 2 s is tested for these signs. A signal that is as small as an amplifier's noise counts as suppressed EEG only
if it is mostly slow, and free of the hum that a loose electrode picks up.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...arrays import Doubles, Flags, Floats, Integers
from ..jit import kernel, part
from ..settings import STEP_S
from ..signal.conditioning import MAINS_HZ
from .tapering import taper

BLOCK_S = 2.0
_BLOCK_STEPS = round(BLOCK_S / STEP_S)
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
_FAINT_UV, _FAINT_SLOW_SHARE, _LOOSE_HUM_UV = 0.4, 0.6, 10.0
"""What a quiet channel needs to pass for suppressed EEG: this size, this much under 13 Hz, and less hum than this."""
_LEAST_CHANGE = 0.4
"""Of the spectrum from one block to the next, as a share of its size. That of noise is 0.65."""
_MOST_LOST = 0.25
"""Of a block. One that has lost more can show EEG, but leaves the verdict to the next."""
_SLOW_SHARE = 0.5
"""Of the power, under 13 Hz. White noise has 0.3 there, and hum that breaks off or sets in has less."""
_HARMONICS, _LINE_BINS, _LINE_HEIGHT = 7, 3, 25.0
_FIRST_LINE_BIN = 26
"""From 13 Hz on, a steady line is interference. A slower one may be a seizure, unless all else is quiet."""
_LINE_CHANGE = 6.0
"""Times the noise in one bin: the most by which a line changes from block to block, if it is steady."""
_SHARE_OF_CHANNELS = 0.75
_DEGREES = _BANDS - 1
_USUAL = 1.2 * _DEGREES
"""The added fifth leaves room for an amplifier's filters."""
_DEVIATIONS, _DEVIATIONS_ONCE_ABSENT, _BURST_DEVIATIONS = 3.5, 7.0, 6.5
_PLAIN_UNEVENNESS = 25.0
"""Of one channel in one block, above which it may hold a seizure. White noise gets there in one block of 3,000."""
_MUSCLE_UV = 40.0
"""The muscle of a convulsion can be as white as noise, and is larger than this."""
_HUSHED_UV = 2.5
_LONGEST_INTERBURST_BLOCKS, _BURSTS_WITHIN_BLOCKS = 30, 120
_LASTING, _BURST, _LATEST = range(3)


class EegSigns(NamedTuple):
    """What the latest blocks say of whether there is EEG."""

    is_absent: bool = False
    """Most channels have shown none for 12 s."""
    blank_s: float = 0.0
    """For how long most have shown none in each block by itself. A few seconds of this are common in real EEG."""
    is_empty: bool = False
    """Not one channel shows anything that could be a seizure."""


def _hum_bins(rate_hz: float) -> Integers:
    """(mains, harmonics): where each falls in a block's spectrum. What is over half the rate folds down."""
    hertz = np.outer(MAINS_HZ, np.arange(1, _HARMONICS + 1))
    return np.rint(BLOCK_S * np.abs(hertz - rate_hz * np.rint(hertz / rate_hz))).astype(np.int64)


@part
def _floor_around(powers_uv2: Doubles, first: int, stop: int) -> float:
    """The mean power of the bins on either side of a line."""
    below = max(first - _LINE_BINS, _FIRST_BIN)
    above = min(stop + _LINE_BINS, _END_BIN)
    return float(powers_uv2[below:first].sum() + powers_uv2[stop:above].sum()) / (first - below + above - stop)


@part
def _level_hum(spectrum: NDArray[np.complex64], hum_bins: Integers, powers_uv2: Doubles) -> float:
    """Takes harmonics out of the band, where they stand out and the hum is about as strong. Gives the hum's power."""
    most_uv2 = 0.0
    for mains in range(len(hum_bins)):
        bins = hum_bins[mains]
        hum = spectrum[min(bins[0], len(spectrum) - 1)]
        hum_uv2 = hum.real**2 + hum.imag**2
        most_uv2 = max(most_uv2, hum_uv2)
        for centre in bins:
            first = max(centre - _LINE_BINS, _FIRST_BIN)
            stop = min(centre + _LINE_BINS + 1, _END_BIN)
            if first < stop:
                floor_uv2 = _floor_around(powers_uv2, first, stop)
                if _LINE_HEIGHT * floor_uv2 < powers_uv2[first:stop].sum() < 3 * hum_uv2:
                    powers_uv2[first:stop] = floor_uv2
    return most_uv2


@part
def _level_steady_lines(changes_uv2: Doubles, powers_uv2: Doubles) -> None:
    """Takes out each fast line that has changed no more than noise explains, or is seen the first time."""
    for centre in range(_FIRST_LINE_BIN, _END_BIN):
        power_uv2 = powers_uv2[centre]
        beside_uv2 = max(powers_uv2[centre - 1], powers_uv2[min(centre + 1, _END_BIN - 1)])
        if power_uv2 > 8 * powers_uv2[centre - _LINE_BINS] and power_uv2 >= beside_uv2:
            first = centre - _LINE_BINS
            stop = min(centre + _LINE_BINS + 1, _END_BIN)
            floor_uv2 = _floor_around(powers_uv2, first, stop)
            is_changing = changes_uv2[centre] > _LINE_CHANGE * floor_uv2 + 0.01 * power_uv2
            if powers_uv2[first:stop].sum() > _LINE_HEIGHT * floor_uv2 and not is_changing:
                powers_uv2[first:stop] = floor_uv2


@part
def _sum_bands(powers_uv2: Doubles, bands_uv2: Doubles) -> float:
    """Gives the sum of them all."""
    for band in range(_BANDS):
        bands_uv2[band] = powers_uv2[_BAND_EDGES[band] : _BAND_EDGES[band + 1]].sum()
    return bands_uv2.sum()  # type: ignore[no-any-return]


@part
def _find_own_powers(spectrum: NDArray[np.complex64], alive: Flags, own_uv2: Doubles) -> None:
    """Fills in (channels, bins) with each channel's power, less what all the live ones have in common."""
    share = 1 / max(alive.sum(), 1)
    for index in range(_FIRST_BIN, _END_BIN):
        common = 0j
        for channel in range(len(alive)):
            common += spectrum[index, channel] if alive[channel] else 0j
        for channel in range(len(alive)):
            own = spectrum[index, channel] - share * common
            own_uv2[channel, index] = own.real**2 + own.imag**2


@kernel("b1(c8[:, ::1], i8[:, ::1], f4[::1], f4[:, ::1], f8[:, ::1], b1[::1], f8[::1])", reorder=True, allocates=True)
def _measure(
    spectrum: NDArray[np.complex64],
    hum_bins: Integers,
    lost: Floats,
    last_uv: Floats,
    shares: Doubles,
    alive: Flags,
    sizes_uv: Doubles,
) -> bool:
    """Fills in `alive`, `shares` (channels, bands) and `sizes_uv`. What is surely no EEG is white, and of size 0.

    Tells whether most channels are quiet and free of hum, as they are between the bursts of a suppressed EEG.
    """
    channels = len(alive)
    powers_uv2 = np.zeros(_END_BIN)
    changes_uv2 = np.zeros(_END_BIN)
    own_uv2 = np.zeros((channels, _END_BIN))
    is_steady = np.zeros(channels, np.bool_)
    hums = np.zeros(channels, np.bool_)
    for channel in range(channels):
        for index in range(_FIRST_BIN, _END_BIN):
            powers_uv2[index] = spectrum[index, channel].real ** 2 + spectrum[index, channel].imag ** 2
        for index in range(_FIRST_BIN, _END_BIN):
            size_uv = math.sqrt(powers_uv2[index])
            changes_uv2[index] = (size_uv - last_uv[channel, index]) ** 2
            last_uv[channel, index] = size_uv
        whole_uv2 = powers_uv2.sum()
        is_steady[channel] = changes_uv2.sum() < min(_LEAST_CHANGE**2 * whole_uv2, _QUIET_UV**2 / 2)
        alive[channel] = whole_uv2 > _FLAT_UV**2 and lost[channel] < _MOST_LOST
        hums[channel] = 1.5 * _level_hum(spectrum[:, channel], hum_bins, powers_uv2) > _LOOSE_HUM_UV**2
        _level_steady_lines(changes_uv2, powers_uv2)
        _sum_bands(powers_uv2, shares[channel])
    _find_own_powers(spectrum, alive, own_uv2)
    hushed = 0
    can_compare = alive.sum() > 2
    for channel in range(channels):
        bands_uv2 = shares[channel]
        size_uv2 = bands_uv2.sum()
        # With the reference alone picking something up, every channel is the same.
        if can_compare and alive[channel] and 4 * own_uv2[channel].sum() < _QUIET_UV**2:
            size_uv2 = _sum_bands(own_uv2[channel], bands_uv2)
        slow_share = bands_uv2[:_SLOW_BANDS].sum() / size_uv2
        is_faint_eeg = size_uv2 > _FAINT_UV**2 and slow_share > _FAINT_SLOW_SHARE and not hums[channel]
        hushed += alive[channel] and size_uv2 < _HUSHED_UV**2 and not hums[channel]
        is_broken_hum = lost[channel] > 0.01 and slow_share < _SLOW_SHARE
        is_blank = (size_uv2 < _QUIET_UV**2 and not is_faint_eeg) or is_steady[channel] or is_broken_hum
        sizes_uv[channel] = 0.0 if is_blank else math.sqrt(size_uv2)
        for band in range(_BANDS):
            bands_uv2[band] = _WHITE[band] if is_blank else bands_uv2[band] / size_uv2
    return bool(hushed >= _SHARE_OF_CHANNELS * alive.sum())


@part
def _unevenness(shares: Doubles, blocks: int) -> float:
    """Of shares that are summed over some blocks. For white noise it is chi-squared, with `_DEGREES` of freedom."""
    divergence = 0.0
    for band in range(_BANDS):
        divergence += shares[band] * math.log(shares[band] / (blocks * _WHITE[band]) + 1e-12)
    return 2 * _MEASUREMENTS * divergence


@kernel("Tuple((f8, f8, f8, i8, b1))(f8[:, :, ::1], i8, f8[:, ::1], b1[::1], f8[::1])", allocates=True)
def _weigh(
    shares: Doubles, newest: int, by_block: Doubles, alive: Flags, sizes_uv: Doubles
) -> tuple[float, float, float, int, bool]:
    """Takes (blocks, channels, bands). Gives three measures of unevenness, in standard deviations of white noise's.

    Each is a mean over the most even of the live channels, whose count follows. The first is lasting, and leaves the
    most uneven block out, since the edge of a fault has a spectrum of its own. The second is of the most uneven block
    that is slow, as a burst in suppression is. The third is of the newest block. Last comes whether any channel of
    that block could hold a seizure.
    """
    summed = np.empty(_BANDS)
    signs = np.full((3, len(alive)), np.inf)
    has_content = False
    for channel in range(len(alive)):
        by_block[channel, newest] = latest = _unevenness(shares[newest, channel], 1)
        oddest = by_block[channel].argmax()
        burst = summed[:] = 0.0
        for block in range(_BLOCKS):
            if shares[block, channel, :_SLOW_BANDS].sum() > _SLOW_SHARE:
                burst = max(burst, by_block[channel, block])
            for band in range(_BANDS if block != oddest else 0):
                summed[band] += shares[block, channel, band]
        has_content |= sizes_uv[channel] > (_QUIET_UV if latest > _PLAIN_UNEVENNESS else _MUSCLE_UV)
        if alive[channel]:
            signs[_LASTING, channel] = _unevenness(summed, _BLOCKS - 1)
            signs[_BURST, channel] = burst
            signs[_LATEST, channel] = latest
    count = math.ceil(_SHARE_OF_CHANNELS * alive.sum())
    for sign in range(3):
        signs[sign].sort()
        signs[sign, 0] = (signs[sign, :count].sum() / count - _USUAL) / np.sqrt(2 * _DEGREES / count)
    return signs[_LASTING, 0], signs[_BURST, 0], signs[_LATEST, 0], count, has_content


class Absence:
    """Gathers steps into blocks, and keeps the spectra of the last six."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        self._block = np.empty((math.floor(BLOCK_S * rate_hz), channels), np.float32)
        window = np.hanning(len(self._block))
        self._window = (window * np.sqrt(2 / len(window) / (window @ window))).astype(np.float32)
        self._hum_bins = _hum_bins(rate_hz)
        self._lost = np.empty(channels, np.float32)
        self._alive = np.empty(channels, np.bool_)
        self._sizes_uv = np.empty(channels)
        self.drop_block()
        self.forget()

    def forget(self) -> None:
        """Starts again as if no block had been seen."""
        channels = len(self._alive)
        self._last_uv = np.full((channels, _END_BIN), np.nan, np.float32)
        self._shares = np.tile(_WHITE, (_BLOCKS, channels, 1))
        self._by_block = np.zeros((channels, _BLOCKS))
        self._blocks = 0
        self._had_content = self._was_hushed = False
        self._bursts_at = -math.inf, -math.inf
        self._signs = EegSigns()

    def drop_block(self) -> None:
        """The next step begins a block."""
        self._filled = self._steps = 0
        self._discounted: Flags | None = None

    def push(self, samples_uv: Doubles, edges: Integers, repeating: Flags | None = None) -> list[EegSigns]:
        """Takes whole steps, which start and end at the rows `edges`, and gives what is known at the end of each.

        `repeating` is (steps, channels). What a channel shows while it repeats itself is no sign of EEG.
        """
        rows = edges.tolist()
        found: list[EegSigns] = []
        while (first := len(found)) < len(rows) - 1:
            count = min(len(rows) - 1 - first, _BLOCK_STEPS - self._steps)
            taken = min(rows[first + count] - rows[first], len(self._block) - self._filled)
            self._block[self._filled : self._filled + taken] = samples_uv[rows[first] : rows[first] + taken]
            self._filled += taken
            self._steps += count
            if repeating is not None:
                discounted = np.logical_or.reduce(repeating[first : first + count])
                self._discounted = discounted if self._discounted is None else self._discounted | discounted
            found += [self._signs] * count
            if self._steps == _BLOCK_STEPS:
                found[-1] = self._signs = self._assess_block()
                self.drop_block()
        return found

    def _is_between_bursts(self, is_hushed: bool, has_content: bool) -> bool:
        """EEG that has twice come back out of such quiet shows that the electrodes are on, for a minute."""
        earlier, latest = self._bursts_at
        if self._was_hushed and has_content and not is_hushed:
            self._bursts_at = latest, self._blocks
        self._was_hushed = is_hushed
        is_recent = self._blocks - latest <= _LONGEST_INTERBURST_BLOCKS
        return is_hushed and is_recent and self._blocks - earlier <= _BURSTS_WITHIN_BLOCKS

    def _assess_block(self) -> EegSigns:
        before = self._signs
        newest = self._blocks % _BLOCKS
        self._blocks += 1
        taper(self._block, self._window, self._lost)
        spectrum = np.ascontiguousarray(fft.rfft(self._block, axis=0))
        is_hushed = _measure(
            spectrum, self._hum_bins, self._lost, self._last_uv, self._shares[newest], self._alive, self._sizes_uv
        )
        if self._discounted is not None:
            self._shares[newest, self._discounted] = _WHITE
            self._alive[self._discounted] = False
        lasting, burst, latest, count, has_content = _weigh(
            self._shares, newest, self._by_block, self._alive, self._sizes_uv
        )
        if not count:
            return before._replace(is_empty=before.is_empty and not has_content)
        deviations = _DEVIATIONS_ONCE_ABSENT if before.is_absent else _DEVIATIONS
        # One block of real EEG can pass for white noise, but not for a quiet or a steady signal.
        is_empty = not has_content and (not self._had_content or self._sizes_uv.max() <= _QUIET_UV)
        self._had_content = has_content
        if self._is_between_bursts(is_hushed, has_content):
            return EegSigns(is_empty=is_empty)
        return EegSigns(
            is_absent=self._blocks >= _BLOCKS and lasting < deviations and burst < _BURST_DEVIATIONS,
            blank_s=before.blank_s + BLOCK_S if latest < _DEVIATIONS else 0.0,
            is_empty=is_empty,
        )
