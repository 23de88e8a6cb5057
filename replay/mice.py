"""A seeded cage of synthetic mice, each with one electrode in the hippocampus and one channel of the stream."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Doubles
from ..channels.limits import LONGEST_SPAN_S, rate_problem
from ..channels.plan import ChannelHeader
from ..errors import IctalwatchError
from ..recordings.signals import Recording
from ..recordings.source import Annotation, ReadOptions, Source
from . import mouse_events
from .noise import ColouredNoise, bump, ramp

_BOUT_S = 12.0
"""A mouse does one thing for this long."""
_SPIKE_TRAIN_UP_TO_S = 15.0
_HABITS = (*(event for event in mouse_events.HARMLESS if event is not mouse_events.alpha), None, None, None)


class MouseSeizure(NamedTuple):
    mouse: int
    """Counted from 1."""
    onset_s: float
    duration_s: float


SEIZURES = (MouseSeizure(3, 15.0, 8.0), MouseSeizure(6, 36.0, 25.0), MouseSeizure(3, 80.0, 6.0))


def synthetic_cage(
    duration_s: float = 120.0,
    *,
    mice: int = 8,
    seizures: Sequence[tuple[int, float, float]] = SEIZURES,
    rate_hz: float = 1000.0,
    seed: int = 0,
) -> Recording:
    """Makes up a channel for each of some mice.

    Between seizures the mice rest, run, sleep, chew, scratch, knock their cables and have sparse spikes.

    Args:
        duration_s: Samples are made when they are read, so it may be `math.inf`, which gives a year.
        mice: How many there are.
        seizures: Each as (mouse, onset_s, duration_s), with mice counted from 1. They are annotated.
        rate_hz: Samples a second.
        seed: Decides every sample.

    Returns:
        A recording, which `scan` takes, and whose `read(start_s, stop_s)` gives (samples, mice) in µV.

    Example:
        >>> synthetic_cage(10, mice=2).labels
        ('mouse-1', 'mouse-2')
    """
    if problem := rate_problem(rate_hz):
        raise IctalwatchError(f"The synthetic cage {problem}")
    duration_s = min(duration_s, LONGEST_SPAN_S)
    own = [each for each in map(MouseSeizure._make, seizures) if each.mouse <= mice and each.onset_s < duration_s]
    source = Source(
        "synthetic",
        [ChannelHeader(f"mouse-{number}", "EEG", "uV") for number in range(1, mice + 1)],
        round(duration_s * rate_hz),
        rate_hz,
        _Cage(mice, own, rate_hz, seed).fetch,
        annotations=[Annotation(each.onset_s, each.duration_s, f"seizure mouse-{each.mouse}") for each in own],
        trust_types=True,
    )
    return Recording(source, ReadOptions(), "cage")


def _background(frequencies_hz: Doubles) -> Doubles:
    falling = frequencies_hz / np.hypot(frequencies_hz, 1.0) / (3.0**1.8 + frequencies_hz**1.8) ** 0.5
    shape: Doubles = falling * (1 + 0.8 * bump(frequencies_hz, 7.0, 1.5))
    return shape


class _Cage:
    def __init__(self, mice: int, seizures: Sequence[MouseSeizure], rate_hz: float, seed: int) -> None:
        self._seizures, self._rate_hz, self._seed = seizures, rate_hz, seed
        self._bout = round(_BOUT_S * rate_hz)
        self._noise = ColouredNoise((seed, 0), mice, rate_hz, _background)
        self._sizes_uv = np.random.default_rng((seed, 1)).uniform(40, 200, mice)
        self._block = lru_cache(maxsize=3)(self._make_block)
        self._discharge = lru_cache(maxsize=mice)(self._make_discharge)

    def fetch(self, start: int, stop: int, columns: Sequence[int]) -> Doubles:
        pieces = [
            self._block(index)[max(start - index * self._bout, 0) : stop - index * self._bout, list(columns)]
            for index in range(start // self._bout, (stop - 1) // self._bout + 1)
        ]
        return np.concatenate(pieces)

    def _make_discharge(self, index: int) -> Doubles:
        duration_s = self._seizures[index].duration_s
        make = mouse_events.spike_train if duration_s <= _SPIKE_TRAIN_UP_TO_S else mouse_events.runaway_column
        return make(np.random.default_rng((self._seed, 2, index)), round(duration_s * self._rate_hz), self._rate_hz)

    def _make_block(self, index: int) -> Doubles:
        start, count = index * self._bout, self._bout
        block = self._noise.between(start, start + count)
        seizing = set()
        for number, seizure in enumerate(self._seizures):
            first = round(seizure.onset_s * self._rate_hz) - start
            if first < count and first + round(seizure.duration_s * self._rate_hz) > 0:
                part = self._discharge(number)[max(-first, 0) : count - first]
                block[max(first, 0) : max(first, 0) + len(part), seizure.mouse - 1] += part
                seizing.add(seizure.mouse - 1)
        time_s = np.arange(count) / self._rate_hz
        fade = ramp(time_s, 0.0, 1.0) - ramp(time_s, _BOUT_S - 1, 1.0)
        for column in range(block.shape[1]):
            rng = np.random.default_rng((self._seed, 3, index, column))
            if (habit := _HABITS[rng.integers(len(_HABITS))]) and column not in seizing:
                block[:, column] += habit(rng, count, self._rate_hz) * fade
        return block * self._sizes_uv
