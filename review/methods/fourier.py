"""A recording at 256 Hz, unfiltered, for the methods that see a whole file.

The samples fall where MNE's `Raw.resample` puts them. MNE itself takes longer to import than a band table may take, and
needs the whole recording in memory.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy import fft

from ...arrays import Doubles, Floats
from ...detectors.settings import RATE_HZ
from ...recordings.recording import Chunk, Recording
from ..spans import recorded_spans

PIECE_S = 8
MOST_VALUES_AT_ONCE = 2**22
_MARGIN_S = 4


@dataclass(frozen=True)
class _Grid:
    """A stretch is padded to a power of two and its new length rounded, which shifts it by a part of a sample."""

    count: int
    padded: int
    new_count: int
    new_padded: int
    new_left: int

    @classmethod
    def of(cls, count: int, rate_hz: float) -> "_Grid":
        ratio = RATE_HZ / rate_hz
        padded = 1 << (count + 2 * min(count // 8, 100) - 1).bit_length()
        left = (padded - count) // 2
        return cls(count, padded, max(round(ratio * count), 1), max(round(ratio * padded), 1), round(ratio * left))

    @property
    def left(self) -> int:
        return (self.padded - self.count) // 2

    def position(self, new_index: float) -> float:
        """Where a new sample lies, counted in old ones."""
        return (new_index + self.new_left) * self.padded / self.new_padded - self.left


def chunks_at_256_hz(recording: Recording) -> Iterator[Chunk]:
    """Chunks of whole seconds, but for the last before a gap or the end. Lost samples stay NaN."""
    if recording.rate_hz == RATE_HZ:
        yield from recording.chunks(PIECE_S)
        return
    reached_s = 0.0
    for start_s, stop_s in recorded_spans(recording):
        first = round(start_s * recording.rate_hz)
        count = round((stop_s - start_s) * recording.rate_hz)
        resample = _at_once if count * len(recording.labels) <= MOST_VALUES_AT_ONCE else _in_pieces
        done = 0
        for samples_uv in resample(recording, first, _Grid.of(count, recording.rate_hz)):
            yield Chunk(start_s + done / RATE_HZ, samples_uv, 0.0 if done else start_s - reached_s)
            done += len(samples_uv)
        reached_s = stop_s


def _at_once(recording: Recording, first: int, grid: _Grid) -> Iterator[Floats]:
    old = _read(recording, first, first + grid.count)
    new = np.empty((grid.new_count, old.shape[1]), np.float32)
    for channel, row in enumerate(old.T):
        padded = _mirrored(_bridged(row), grid.left, grid.padded - grid.count - grid.left)
        new[:, channel] = np.resize(_interpolate(padded, grid.new_padded)[grid.new_left :], grid.new_count)
    _mark_lost(new, old, np.arange(grid.new_count) * recording.rate_hz / RATE_HZ)
    yield from np.split(new, range(PIECE_S * RATE_HZ, len(new), PIECE_S * RATE_HZ))


def _in_pieces(recording: Recording, first: int, grid: _Grid) -> Iterator[Floats]:
    seconds = int(np.clip(MOST_VALUES_AT_ONCE / 4 / len(recording.labels) / recording.rate_hz, PIECE_S, 120))
    piece, margin = seconds * RATE_HZ, _MARGIN_S * RATE_HZ
    step = Fraction(recording.rate_hz / RATE_HZ).limit_denominator(piece)
    periods = math.ceil((piece + 2 * margin) / step.denominator)
    length, new_length = periods * step.numerator, periods * step.denominator
    # The margins fade out, or the jump from a piece's end round to its start would ring through it.
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1])
    fade = np.sin(np.pi / 2 * np.minimum(from_edge / (margin * float(step) - 2), 1.0)) ** 2
    for start in range(0, grid.new_count, piece):
        origin = grid.position(start + piece / 2) - (piece / 2 + margin) * float(step)
        low = math.floor(origin)
        inside = max(low, 0), min(low + length, grid.count)
        old = _read(recording, first + inside[0], first + inside[1])
        new = np.empty((min(piece, grid.new_count - start), old.shape[1]), np.float32)
        for channel, row in enumerate(old.T):
            padded = _mirrored(_bridged(row), inside[0] - low, low + length - inside[1])
            level = padded.mean()
            whole = _interpolate((padded - level) * fade, new_length, origin - low)
            new[:, channel] = whole[margin : margin + len(new)] + level
        _mark_lost(new, old, origin - inside[0] + (margin + np.arange(len(new))) * float(step))
        yield new


def _read(recording: Recording, start: int, stop: int) -> Floats:
    samples_uv = recording.read(start / recording.rate_hz, stop / recording.rate_hz)
    return np.pad(samples_uv, ((0, stop - start - len(samples_uv)), (0, 0)), constant_values=np.nan)


def _bridged(row: Floats) -> Doubles:
    """Joins the samples on either side of lost ones, so that a transform is not poisoned."""
    known = np.isfinite(row)
    if known.all() or not known.any():
        return np.where(known, row, 0.0).astype(np.float64)
    return np.asarray(np.interp(np.arange(len(row)), np.flatnonzero(known), row[known]))


def _mark_lost(new: Floats, old: Floats, positions: Doubles) -> None:
    if (lost := ~np.isfinite(old)).any():
        new[lost[np.clip(np.rint(positions).astype(int), 0, len(old) - 1)]] = np.nan


def _mirrored(row: Doubles, before: int, after: int) -> Doubles:
    return np.pad(row, (before, after), "reflect", reflect_type="odd")


def _interpolate(row: Doubles, new_length: int, shift: float = 0.0) -> Doubles:
    """One period of a band-limited signal at `new_length` points, the first of them `shift` old samples in."""
    spectrum = fft.rfft(row)
    shorter = min(new_length, len(row))
    if shorter % 2 == 0 and new_length != len(row):
        spectrum[shorter // 2] *= 2 if new_length < len(row) else 0.5
    if shift:
        spectrum *= np.exp(2j * np.pi * shift * np.arange(len(spectrum)) / len(row))
    return np.asarray(fft.irfft(spectrum, new_length) * (new_length / len(row)))
