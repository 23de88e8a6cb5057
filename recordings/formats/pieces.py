"""Lays the pieces of a paused or cut recording out in true time."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...channels.limits import LONGEST_SPAN_S
from ..source import Annotation, Run
from .stamps import time_of

DAY_S = 86_400


class Pieces(NamedTuple):
    runs: list[Run]
    joins: list[int]
    """The samples before which an unknown time is missing."""


def pieces_around(losses: Iterable[tuple[int, float]], rate_hz: float, count: int) -> Pieces:
    """Each loss is the sample that follows it, and its seconds. One that is NaN, or cannot be true, is a join."""
    runs, joins = [Run(0, 0.0)], []
    for sample, lost_s in sorted(losses, key=lambda loss: loss[0]):
        if not 0 < sample < count:
            continue
        start_s = time_of(sample, runs, rate_hz) + lost_s
        if lost_s > 0.5 / rate_hz and start_s < LONGEST_SPAN_S:
            if runs[-1].record == sample:
                runs.pop()
            runs.append(Run(sample, start_s))
        else:
            joins.append(sample)
    return Pieces(runs, joins)


def pieces_by_clock(starts: Sequence[tuple[int, float]], rate_hz: float, count: int, tolerance_s: float) -> Pieces:
    """Each start is a sample and a clock's time at it, or NaN. A jump within `tolerance_s` is no loss."""
    losses = []
    for (before, earlier_s), (sample, time_s) in pairwise(starts):
        lost_s = time_s - earlier_s - (sample - before) / rate_hz
        if lost_s < -DAY_S / 2 and max(earlier_s, time_s) < DAY_S:
            lost_s = (lost_s + tolerance_s) % DAY_S - tolerance_s  # A time of day starts again at midnight.
        if math.isnan(lost_s) or abs(lost_s) > tolerance_s:
            losses.append((sample, round(lost_s, 6)))
    return pieces_around(losses, rate_hz, count)


def in_true_time(notes: Iterable[Annotation], runs: list[Run], rate_hz: float) -> list[Annotation]:
    """Moves annotations whose times count recorded samples past the gaps before them, and within them."""

    def lost_before_s(sample: int) -> float:
        return time_of(sample, runs, rate_hz) - sample / rate_hz if len(runs) > 1 else 0.0

    moved = []
    for onset_s, duration_s, text in notes:
        first = round(onset_s * rate_hz)
        last = max(first, round((onset_s + duration_s) * rate_hz) - 1)
        within_s = lost_before_s(last) - lost_before_s(first)
        moved.append(Annotation(onset_s + lost_before_s(first), duration_s + round(within_s, 6), text))
    return moved
