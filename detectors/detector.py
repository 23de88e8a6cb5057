"""What the pipeline asks of a detector."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Flags, Floats
from .results import Scores
from .signal.ring import RingBuffer


class Detector(Protocol):
    def update(self, buffer: RingBuffer, usable: Flags) -> Scores | None:
        """Judges the step that has just been written. None means that there is too little signal yet.

        `buffer` holds the last 10 s in µV at 256 Hz, and `usable` has a flag for each of its channels.
        """

    def restart(self) -> None:
        """The signal had a gap: forget the windows, and keep any baseline."""


class Series(NamedTuple):
    """One detector's opinion of several steps."""

    scores: list[float]
    """NaN for a step of which it has none."""
    by_channel: Floats
    """(steps, channels)."""

    @classmethod
    def silent(cls, steps: int, channels: int) -> "Series":
        return cls([math.nan] * steps, np.zeros((steps, channels), np.float32))

    def zeroed(self, steps: list[int]) -> "Series":
        """With a score of 0 at these steps, where they have one."""
        if not steps:
            return self
        scores = self.scores.copy()
        for step in steps:
            scores[step] *= 0.0
        by_channel = self.by_channel.copy()
        by_channel[steps] = 0
        return Series(scores, by_channel)

    def at(self, step: int) -> Scores | None:
        score = self.scores[step]
        return Scores(score, self.by_channel[step]) if score == score else None


class BlockDetector(Protocol):
    """A detector that can take many steps at once, and scores each as it would have alone."""

    def score_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        """Takes (steps × 128, channels). The flags hold for all of these steps."""

    def restart(self) -> None: ...


DetectorFactory = Callable[[tuple[str, ...]], Detector]
"""Makes a detector for channels of these names."""
