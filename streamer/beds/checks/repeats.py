"""Finds channels that repeat themselves bit for bit, which EEG never does. A bridge whose board has died does.

Every sample gets a hash of the 32 values up to it. The least hash of each eighth of a second is remembered. It depends
on the content alone, so a repeat gives the same ones, whatever the length of the block and however it is chunked.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ....arrays import Flags, Floats, Integers
from ....detectors.jit import kernel

_SPAN_S = 0.125
_SLOTS = 4096
"""For each channel. Most of the last few minutes is still there."""
_NONE = np.uint64(2**64 - 1)
_ROLLING, _LEAST, _LAST = range(3)


@kernel("void(f4[:, :], i8, i8, u8[:, ::1], u4[:, :, ::1], i8[::1])", allocates=True)
def _scan(
    samples_uv: Floats, first: int, span: int, state: NDArray[np.uint64], table: NDArray[np.uint32], ages: Integers
) -> None:
    """`first` counts the samples before these. `ages` gets how many spans ago a channel's repeat was last seen."""
    odd, half = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
    for row in range(samples_uv.shape[0]):
        for channel in range(samples_uv.shape[1]):
            value = np.float32(samples_uv[row, channel])
            bits = np.uint64(value.view(np.uint32)) if value else np.uint64(0)
            # A flat or missing channel is another fault, with other advice.
            if bits != state[_LAST, channel] and not math.isnan(value):
                mixed = bits * odd
                rolling = (state[_ROLLING, channel] << np.uint64(2)) + (mixed ^ (mixed >> half)) * odd
                state[_LAST, channel], state[_ROLLING, channel] = bits, rolling
                state[_LEAST, channel] = min(state[_LEAST, channel], (rolling ^ (rolling >> half)) * odd)
        if (first + row + 1) % span == 0:
            now = np.uint32((first + row + 1) // span)
            for channel in range(samples_uv.shape[1]):
                least, state[_LEAST, channel] = state[_LEAST, channel], _NONE
                if least != _NONE:
                    tag, slot = np.uint32(least), np.int64(least >> half) % _SLOTS
                    if table[channel, slot, 0] == tag:
                        ages[channel] = np.uint32(now - table[channel, slot, 1])
                    table[channel, slot, 0], table[channel, slot, 1] = tag, now


class Repeats:
    def __init__(self, channels: int, rate_hz: float) -> None:
        self._span = round(_SPAN_S * rate_hz)
        self._state = np.zeros((3, channels), np.uint64)
        # Every page is touched now, so that memory does not creep up.
        self._table = np.full((channels, _SLOTS, 2), 1, np.uint32)
        self._ages = np.zeros(channels, np.int64)
        self._hits: Integers = np.zeros(channels, np.int64)
        """A bit for each of the last four steps."""
        self._count = 0
        self._is_quiet = True
        self.period_s = np.full(channels, np.inf)
        """How often each channel repeats. Infinite for one that does not."""

    def push(self, samples_uv: Floats) -> None:
        _scan(samples_uv, self._count, self._span, self._state, self._table, self._ages)
        self._count += len(samples_uv)

    def within(self, period_s: float) -> Flags | None:
        """The channels on which, in this step, something has come again after at most so long."""
        return (self._ages > 0) & (self._ages <= period_s / _SPAN_S) if any(self._ages.tolist()) else None

    def end_step(self) -> bool:
        """Whether any channel repeats: it has in three steps of four, and has not missed two in a row since."""
        if self._is_quiet and not any(self._ages.tolist()):
            return False
        hit = self._ages > 0
        self._hits = hits = (self._hits << 1 | hit) & 0b1111
        repeating = (np.isin(hits, (7, 11, 13, 14, 15)) | np.isfinite(self.period_s)) & (hits & 0b11 > 0)
        latest_s = np.where(hit, self._ages * _SPAN_S, np.inf)
        self.period_s = np.where(repeating, np.minimum(self.period_s, latest_s), np.inf)
        self._ages[:], self._is_quiet = 0, not hits.any()
        return bool(np.isfinite(self.period_s).any())
