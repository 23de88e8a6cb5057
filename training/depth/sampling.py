"""Draws windows to learn from: real seizures, and made-up waves laid over real backgrounds."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from ...arrays import Doubles, Floats
from ...detectors.signal.conditioning import filter_sections
from .discharges import DISCHARGES
from .harmless import HARMLESS
from .strips import Strips
from .waves import DRAWING_HZ, RATE_HZ, STRIP_SAMPLES, WINDOW_SAMPLES, Drawing, Kinds, WaveMaker

SLOTS = 8
"""The parts of a window, about a step long each, for which a network says whether the discharge is there."""
LEAST_SPIKES = 8
_MARGIN = 256
"""Samples before a window, which take the start of the filters that are applied to it."""
_PLACES = np.arange(STRIP_SAMPLES, dtype=np.float64)
_HZ = fft.rfftfreq(WINDOW_SAMPLES + _MARGIN, 1 / RATE_HZ).astype(np.float32)


class WindowBatch(NamedTuple):
    windows: Floats
    """(windows, 1024)"""
    targets: Floats
    """(windows, 1 + SLOTS): whether it is an event, then how much of each slot discharges. NaN is not learnt."""
    doubtful: Floats
    """(windows,): 1 for a real seizure, whose label may not hold for this channel at this moment."""


def label(drawings: Sequence[Drawing], starts_s: Doubles) -> Floats:
    """An event has eight spikes in the window. A window that nearly has them is neither one thing nor the other."""
    slot_s = WINDOW_SAMPLES / SLOTS / RATE_HZ
    spans = (np.array([drawing.span_s for drawing in drawings]).reshape(-1, 2) - starts_s[:, None]) / slot_s
    slots = np.clip(
        np.minimum(spans[:, 1:] - np.arange(SLOTS), 1) - np.maximum(spans[:, :1] - np.arange(SLOTS), 0), 0, 1
    )
    edges_s = starts_s[:, None] + (0, SLOTS * slot_s)
    places = np.array([drawing.spikes_s.searchsorted(edges) for drawing, edges in zip(drawings, edges_s, strict=True)])
    spikes, filled_s = np.diff(places.reshape(-1, 2))[:, 0], slots.sum(axis=1) * slot_s
    nearly = (spikes >= LEAST_SPIKES - 1) | (filled_s > 3.2)
    event = np.where((spikes >= LEAST_SPIKES) & (filled_s >= 2), 1, np.where(nearly, np.nan, 0))
    slots[nearly & (filled_s == 0)] = np.nan
    return np.column_stack([event, slots]).astype(np.float32)


class _Stock:
    """Made-up strips. Drawing one costs more than learning from it, so each is used many times."""

    def __init__(self, kinds: Kinds, maker: WaveMaker, count: int) -> None:
        draws, weights = list(kinds), np.array(list(kinds.values()))
        sections = filter_sections(float(DRAWING_HZ))[0]
        self.waves = np.empty((count, STRIP_SAMPLES), np.float32)
        self.drawings = []
        for row, kind in enumerate(maker.rng.choice(len(draws), count, p=weights / weights.sum())):
            drawing = draws[kind](maker)
            self.waves[row] = signal.sosfilt(sections, drawing.wave)[::2]
            self.drawings.append(drawing._replace(wave=np.empty(0)))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Windows with their margin, and their targets."""
        windows = sliding_window_view(self.waves, WINDOW_SAMPLES + _MARGIN, axis=1)
        rows, starts = rng.integers(len(windows), size=count), rng.integers(windows.shape[1], size=count)
        return windows[rows, starts], label([self.drawings[row] for row in rows], (starts + _MARGIN) / RATE_HZ)


class WindowSampler:
    def __init__(self, strips: Strips, seed: int, stock: int, real_share: float) -> None:
        """`stock` is the number of made-up strips of each sort; `real_share`, the share of real seizures in a batch."""
        self._rng = np.random.default_rng(seed)
        self._strips, self._real_share = strips, real_share if strips.ictal else 0.0
        self._discharges = _Stock(DISCHARGES, WaveMaker(self._rng), stock)
        self._harmless = _Stock(HARMLESS, WaveMaker(self._rng), stock)

    def batches(self, size: int) -> Iterator[WindowBatch]:
        """Without end. Each window comes twice, the second time upside down."""
        while True:
            windows, targets, doubtful = (
                np.concatenate(parts) for parts in zip(*map(self._mix, [128] * 16), strict=True)
            )
            for sign in (1, -1):
                for rows in self._rng.permutation(len(windows)).reshape(-1, size):
                    yield WindowBatch(sign * windows[rows], targets[rows], doubtful[rows])

    def _mix(self, size: int) -> WindowBatch:
        rng = self._rng
        real = round(self._real_share * size)
        made_up, harmless = round(0.46 * size) - real, round(0.36 * size)
        windows = self._real(self._strips.quiet, size, speeds=(0.55, 1.15), tilts=(-0.6, 0.45))
        targets = np.zeros((size, 1 + SLOTS), np.float32)
        for stock, rows in ((self._discharges, slice(made_up)), (self._harmless, slice(made_up, made_up + harmless))):
            waves, targets[rows] = stock.draw(rng, rows.stop - (rows.start or 0))
            windows[rows] += waves
        if real:
            # The skull blunts a discharge, so some of its sharpness is given back.
            windows[-real:] = self._real(self._strips.ictal, real, speeds=(0.9, 1.5), tilts=(0.0, 0.6))
            # Without a background of their own, a network would know them by its absence.
            windows[-real:] += rng.uniform(0, 0.4, (real, 1)) * self._real(
                self._strips.quiet, real, (1, 1), (-0.6, 0.45)
            )
            targets[-real:] = 1
        self._add_lesser_waves(windows[: size - real], targets[: size - real])
        doubtful = (np.arange(size) >= size - real).astype(np.float32)
        return WindowBatch(self._record(windows), targets, doubtful)

    def _real(
        self, strips: list[Floats], count: int, speeds: tuple[float, float], tilts: tuple[float, float]
    ) -> Floats:
        """Of unit size. Half are played at another speed, and half have their spectrum tilted."""
        rng = self._rng
        places = np.arange(-_MARGIN, WINDOW_SAMPLES, dtype=np.float32)
        windows = np.empty((count, len(places)), np.float32)
        chosen_speeds = np.where(rng.random(count) < 0.5, 1.0, rng.uniform(*speeds, count))
        for window, index, speed in zip(windows, rng.integers(len(strips), size=count), chosen_speeds, strict=True):
            strip = strips[index]
            speed = min(speed, len(strip) / WINDOW_SAMPLES)
            start = int(rng.random() * (len(strip) - speed * WINDOW_SAMPLES))
            if speed == 1 and start >= _MARGIN:
                window[:] = strip[start - _MARGIN : start + WINDOW_SAMPLES]
            else:
                window[:] = np.interp(np.abs(start + speed * places), _PLACES[: len(strip)], strip)
        tilt = (rng.uniform(*tilts, (count, 1)) * (rng.random((count, 1)) < 0.5)).astype(np.float32)
        gains = np.hypot(np.minimum(_HZ, 25), 2) ** tilt
        windows = _filtered(windows, gains)
        return np.asarray(windows / (windows[:, _MARGIN:].std(axis=1, keepdims=True) + 1e-9))

    def _add_lesser_waves(self, windows: Floats, targets: Floats) -> None:
        """An animal does not stop moving or sleeping for a seizure or a spike."""
        rows = np.flatnonzero(self._rng.random(len(windows)) < 0.3)
        waves, own = self._harmless.draw(self._rng, len(rows))
        share = self._rng.uniform(0.15, np.where(targets[rows, 0] == 0, 1.0, 0.5))
        gains = share * windows[rows].std(axis=1) / (waves.std(axis=1) + 1e-3)
        # Two series of sparse spikes could add up to a train.
        peaked = np.abs(waves).max(axis=1) > 4.5 * waves.std(axis=1)
        gains *= np.where(peaked & (targets[rows, 0] == 0), 0.3, 1) * (own[:, 0] == 0)
        windows[rows] += waves * gains[:, None].astype(np.float32)

    def _record(self, windows: Floats) -> Floats:
        """What amplifiers and links do: either polarity, clipping, filters, hiss and lost packets."""
        rng, count = self._rng, len(windows)

        def some(share: float, low: float, high: float, otherwise: float) -> Floats:
            values = low * (high / low) ** rng.random((count, 1))
            return np.where(rng.random((count, 1)) < share, values, otherwise).astype(np.float32)

        windows = windows * rng.choice(np.array([-1, 1], np.float32), (count, 1))
        rail = some(0.08, 0.45, 0.9, 1.0) * np.abs(windows).max(axis=1, keepdims=True)
        windows = np.clip(windows, -rail, rail)
        windows += some(0.25, 0.03, 0.5, 0.0) * rng.standard_normal(windows.shape, np.float32)
        high_pass = 1j * _HZ / (1j * _HZ + some(0.3, 0.3, 2.0, 1e-3))
        low_pass = 1 / np.sqrt((1 + (_HZ / some(0.35, 28, 70, 500)) ** 6) * (1 + (_HZ / 75) ** 12))
        windows = _filtered(windows, high_pass * low_pass)[:, _MARGIN:]
        for row in np.flatnonzero(rng.random(count) < 0.04):
            start = rng.integers(WINDOW_SAMPLES)
            lost = windows[row, start : start + rng.integers(10, 100)]
            lost[:] = lost[0] * np.linspace(1, 0.3, len(lost))
        return np.ascontiguousarray(windows, np.float32)


def _filtered(windows: Floats, gains: Floats) -> Floats:
    """The margin is bent to meet the window's end, so that the ends of a circular filter leave no mark."""
    bend = np.zeros(windows.shape[1], np.float32)
    bend[: _MARGIN // 2] = np.cos(np.linspace(0, np.pi / 2, _MARGIN // 2)) ** 2
    joined = windows + bend * (windows[:, -1:] - windows[:, :1])
    return np.asarray(fft.irfft(fft.rfft(joined) * gains), np.float32)
