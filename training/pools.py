"""Stretches of examples to draw from, balanced so that no one person or data set fills the training."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, runs
from .examples import Example

_LEAST_STEPS = 8


class StepRange(NamedTuple):
    example: Example
    start: int
    stop: int


def long_runs(flags: Flags) -> list[tuple[int, int]]:
    return [(start, stop) for start, stop in runs(flags) if stop - start >= _LEAST_STEPS]


class Pool:
    """Spans to draw from. A person's share grows only with the root of what they bring, and so does a group's."""

    def __init__(self, spans: list[StepRange], sizes: list[float], groups: list[str]) -> None:
        by_person: dict[tuple[str, str], float] = defaultdict(float)
        for span, size, group in zip(spans, sizes, groups, strict=True):
            by_person[group, span.example.person] += size
        size_of_group: dict[str, float] = defaultdict(float)
        roots_in_group: dict[str, float] = defaultdict(float)
        for (group, _), size in by_person.items():
            size_of_group[group] += size
            roots_in_group[group] += size**0.5
        shares = [
            size / by_person[group, span.example.person] ** 0.5 / roots_in_group[group] * size_of_group[group] ** 0.5
            for span, size, group in zip(spans, sizes, groups, strict=True)
        ]
        self.spans = spans
        self._cumulative = np.cumsum(shares)

    def draw(self, rng: np.random.Generator) -> StepRange:
        return self.spans[int(np.searchsorted(self._cumulative, rng.random() * self._cumulative[-1]))]


def pool_by_length(spans: list[StepRange]) -> Pool:
    return Pool(spans, [span.stop - span.start for span in spans], [span.example.dataset for span in spans])
