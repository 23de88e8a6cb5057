"""Finds channels that repeat themselves bit for bit, which EEG never does. A bridge whose board has died does.

Every sample gets a hash of the 32 values up to it. The least hash of each eighth of a second is remembered. It depends
on the content alone, so a repeat gives the same ones, whatever the length of the block and however it is chunked.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles, Integers
from ..jit import kernel, part

_SPAN_S = 0.125
_SLOTS = 4096
"""For each channel. Most of the last few minutes is still there."""
_NONE = np.uint64(2**64 - 1)
_ODD = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
_ROLLING, _LEAST, _LAST, _HITS = range(4)
"""The rows of the state. `_HITS` has a bit for each of the last four steps."""


class Repetition(NamedTuple):
    """Both are (steps, channels), and infinite where nothing repeats."""

    seen_s: Doubles
    """How long ago something in this step was last seen."""
    period_s: Doubles
    """The period of a channel that has repeated in three steps of four, and has not missed two in a row since."""


@part
def _hash_row(
    row: NDArray[np.uint64], rolling: NDArray[np.uint64], least: NDArray[np.uint64], last: NDArray[np.uint64]
) -> None:
    """`row` holds the bits of one sample of each channel. It has no branch, so that the compiler vectorises it."""
    for channel in range(len(row)):
        bits = row[channel] if row[channel] << np.uint64(1) else np.uint64(0)  # Zero has two signs.
        # A flat or missing channel is another fault, with other advice.
        is_new = (bits != last[channel]) & (bits << np.uint64(1) < np.uint64(0xFFE0_0000_0000_0000))
        mixed = (bits ^ (bits >> _HALF)) * _ODD
        hashed = (rolling[channel] << np.uint64(2)) + (mixed ^ (mixed >> _HALF))
        last[channel] = bits if is_new else last[channel]
        rolling[channel] = hashed if is_new else rolling[channel]
        least[channel] = min(least[channel], hashed * _ODD if is_new else _NONE)


@part
def _look_up(now: int, least: NDArray[np.uint64], table: NDArray[np.uint32], seen_s: Doubles) -> None:
    """Remembers the least hashes of span number `now`, and notes in `seen_s` when each came before."""
    for channel in range(len(least)):
        found = least[channel]
        least[channel] = _NONE
        if found != _NONE:
            tag = np.uint32(found)
            entry = table[channel, np.int64(found >> _HALF) % _SLOTS]
            if entry[0] == tag:
                seen_s[channel] = np.uint32(np.uint32(now) - entry[1]) * _SPAN_S
            entry[0] = tag
            entry[1] = now


@kernel("b1(u8[:, ::1], i8[::1], i8, i8, u8[:, ::1], u4[:, :, ::1], f8[::1], f8[:, :, ::1])")
def _scan(
    bits: NDArray[np.uint64],
    edges: Integers,
    done: int,
    span: int,
    state: NDArray[np.uint64],
    table: NDArray[np.uint32],
    period_s: Doubles,
    found: Doubles,
) -> bool:
    """`done` counts the samples before these. Fills `found` as a `Repetition`, and tells whether anything repeats."""
    repeats = False
    left = span - done % span
    for step in range(len(edges) - 1):
        seen_s = found[0, step]
        seen_s[:] = math.inf
        for row in range(edges[step], edges[step + 1]):
            _hash_row(bits[row], state[_ROLLING], state[_LEAST], state[_LAST])
            left -= 1
            if left == 0:
                _look_up((done + row + 1) // span, state[_LEAST], table, seen_s)
                left = span
        for channel in range(len(period_s)):
            hits = (np.int64(state[_HITS, channel]) << 1 | (seen_s[channel] < math.inf)) & 0b1111
            state[_HITS, channel] = hits
            goes_on = period_s[channel] < math.inf and hits & 0b11 > 0
            is_repeating = goes_on or hits in (0b0111, 0b1011, 0b1101, 0b1110, 0b1111)
            period_s[channel] = min(period_s[channel], seen_s[channel]) if is_repeating else math.inf
            found[1, step, channel] = period_s[channel]
            repeats |= hits > 0
    return repeats


class Repeats:
    """Remembers the last few minutes of each channel, in fixed memory."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        self._span = round(_SPAN_S * rate_hz)
        self._state = np.zeros((_HITS + 1, channels), np.uint64)
        self._state[_LEAST] = _NONE
        # Every page is touched now, so that memory does not creep up.
        self._table = np.full((channels, _SLOTS, 2), 1, np.uint32)
        self._period_s = np.full(channels, np.inf)
        self._count = 0

    def push(self, samples_uv: Doubles, edges: Integers) -> Repetition | None:
        """Takes whole steps, which start and end at the rows `edges`. Gives None if nothing in them repeats."""
        found = np.empty((2, len(edges) - 1, len(self._period_s)))
        bits = samples_uv.view(np.uint64)
        repeats = _scan(bits, edges, self._count, self._span, self._state, self._table, self._period_s, found)
        self._count += len(samples_uv)
        return Repetition(seen_s=found[0], period_s=found[1]) if repeats else None
