"""Cuts a recording's background into spans, within each of which it stays the same."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from ..arrays import Doubles, Floats, runs
from ..detectors.background.meter import DOUBT, HEAD, LEFT, READING, RIGHT, TICKS, VOLTAGE
from ..detectors.background.suppression import flag_suppressed
from ..detectors.background.tracker import WINDOW_STEPS, describe
from ..detectors.intensive_care import homologous_pairs
from ..detectors.settings import STEP_S
from ..detectors.terms import HIGH_UV, LEAST_ASYMMETRY, LOW_UV, Background

_MOST_UV = 60_000.0
_TILE_STEPS = 20
_EPOCH_STEPS = 4
_SHORTEST_EPOCHS = 20
_LONGEST_BRIDGED_STEPS = 20
_LEAST_GAIN = 4.0
"""In log-likelihood, for a cut. An epoch counts as one toss of a coin, which is about what a burst is."""
_CLEAR_CHANGE = 0.1
_STATE_WEIGHT = 0.1
"""Voltage and symmetry change slowly, so their epochs tell less."""


@dataclass(frozen=True)
class BackgroundSpan(Background):
    onset_s: float = 0.0
    end_s: float = 0.0

    def to_json(self) -> dict[str, Any]:
        fields = {"onset_s": self.onset_s, "end_s": self.end_s} | asdict(self)
        return {name: round(value, 3) if isinstance(value, float) else value for name, value in fields.items()}


class BackgroundReadings:
    """Keeps the meter's readings of each unbroken stretch of signal, in half precision, until it has ended."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._has_sides = len(homologous_pairs(channels)) > 0
        self._spans: list[BackgroundSpan] = []
        self._kept = bytearray()
        self._start_s = 0.0

    def add(self, first_s: float, readings: Floats) -> None:
        """`first_s` is the end of the first of these steps."""
        if not self._kept:
            self._start_s = first_s - STEP_S
        self._kept += np.minimum(readings, _MOST_UV).astype(np.float16).tobytes()

    def break_off(self) -> None:
        readings = np.frombuffer(self._kept, np.float16).reshape(-1, 3, READING)
        self._spans += _spans_of(self._start_s, readings, self._has_sides)
        self._kept = bytearray()

    def spans(self) -> list[BackgroundSpan]:
        """In order. Time in which the background could not be measured lies in none."""
        self.break_off()
        return self._spans


def _spans_of(start_s: float, readings: NDArray[Any], has_sides: bool) -> list[BackgroundSpan]:
    spans = []
    for first, stop in _measured_stretches(readings):
        stretch = readings[first:stop]
        flags = _flags_of(stretch)
        edges = _edges(stretch, flags, has_sides)
        for low, high in _joined(stretch, flags, edges, has_sides):
            if background := _describe(stretch, flags, low, high, has_sides):
                onset_s = start_s + (first + low) * STEP_S
                spans.append(BackgroundSpan(**vars(background), onset_s=onset_s, end_s=onset_s + (high - low) * STEP_S))
    return spans


def _measured_stretches(readings: Floats) -> list[tuple[int, int]]:
    is_measured = np.ones(len(readings), np.bool_)
    for first, stop in runs(np.isnan(readings[:, HEAD, 0])):
        is_measured[first:stop] = stop - first <= _LONGEST_BRIDGED_STEPS
    return list(runs(is_measured))


def _flags_of(readings: Floats) -> Floats:
    """(steps, ticks). Each few seconds are judged within the minute around them."""
    flags = np.empty((len(readings), TICKS), np.float32)
    window_flags = np.empty((min(WINDOW_STEPS, len(readings)), TICKS), np.float32)
    for first in range(0, len(readings), _TILE_STEPS):
        start = min(max(first + (_TILE_STEPS - WINDOW_STEPS) // 2, 0), len(readings) - len(window_flags))
        flag_suppressed(readings[start : start + WINDOW_STEPS, HEAD].astype(np.float32), window_flags.ravel())
        flags[first : first + _TILE_STEPS] = window_flags[first - start :][:_TILE_STEPS]
    return flags


def _edges(readings: Floats, flags: Floats, has_sides: bool) -> list[int]:
    """The steps at which the suppressed share, the voltage or the symmetry changes, with the first and the last."""
    left_uv, right_uv, head_uv = (readings[:, part, VOLTAGE] for part in (LEFT, RIGHT, HEAD))
    states = [head_uv < LOW_UV, head_uv >= HIGH_UV]
    if has_sides:
        states += [left_uv < (1 - LEAST_ASYMMETRY) * right_uv, right_uv < (1 - LEAST_ASYMMETRY) * left_uv]
    is_active = (flags == 0).all(axis=1)
    hits = np.column_stack([(flags == 1).mean(axis=1), *(_STATE_WEIGHT * (each & is_active) for each in states)])
    counted = [is_active] * 2 + [is_active & np.isfinite(left_uv + right_uv)] * (len(states) - 2)
    tries = np.column_stack([np.isfinite(flags).mean(axis=1), *(_STATE_WEIGHT * each for each in counted)])
    counts = np.add.reduceat(np.stack([hits, tries], axis=1), np.arange(0, len(flags), _EPOCH_STEPS)) / _EPOCH_STEPS
    totals = np.concatenate([np.zeros_like(counts[:1]), counts.cumsum(axis=0)])
    cuts = []
    waiting = [(0, len(counts))]
    while waiting:
        low, high = waiting.pop()
        if cut := _best_cut(totals, low, high):
            cuts.append(cut * _EPOCH_STEPS)
            waiting += [(low, cut), (cut, high)]
    return [0, *sorted(cuts), len(flags)]


def _best_cut(totals: Doubles, low: int, high: int) -> int | None:
    """`totals` is (epochs + 1, 2, columns): the running sums of hits and of tries."""
    places = totals[low + _SHORTEST_EPOCHS : max(high - _SHORTEST_EPOCHS + 1, 0)]
    if not len(places):
        return None
    gains = _likelihood(places - totals[low]) + _likelihood(totals[high] - places)
    gains -= _likelihood(totals[high] - totals[low])
    return low + _SHORTEST_EPOCHS + int(gains.argmax()) if gains.max() > _LEAST_GAIN else None


def _likelihood(counts: Doubles) -> Any:
    """The logarithm of it, if the share of hits in each column is constant."""
    hits = np.maximum(counts[..., 0, :], 0)
    misses = np.maximum(counts[..., 1, :] - hits, 0)
    return (xlogy(hits, hits) + xlogy(misses, misses) - xlogy(hits + misses, hits + misses)).sum(axis=-1)


def _joined(readings: Floats, flags: Floats, edges: list[int], has_sides: bool) -> list[tuple[int, int]]:
    """Neighbours that a reader would describe alike become one."""

    joined: list[tuple[int, int]] = []
    before = None
    for low, high in pairwise(edges):
        found = _describe(readings, flags, low, high, has_sides)
        if before and found and _are_alike(before, found):
            low = joined.pop()[0]
        joined.append((low, high))
        before = found
    return joined


def _are_alike(first: Background, second: Background) -> bool:
    terms = [(each.continuity, each.voltage, each.smaller_side, each.doubtful) for each in (first, second)]
    return terms[0] == terms[1] and abs(first.suppressed_share - second.suppressed_share) < _CLEAR_CHANGE


def _describe(readings: Floats, flags: Floats, low: int, high: int, has_sides: bool) -> Background | None:
    doubtful = bool((readings[low:high, HEAD, DOUBT] == 1).mean() > 0.5)
    return describe(readings[low:high], flags[low:high].ravel(), has_sides=has_sides, doubtful=doubtful)
