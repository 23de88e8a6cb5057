"""Labelled signal, as the pipeline's detectors see it, ready for fitting."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

STEPS_PER_S = 2


@dataclass(frozen=True, eq=False)
class Example:
    """One unbroken stretch of one recording."""

    person: str
    dataset: str
    channels: tuple[str, ...]
    samples_uv: NDArray[np.float32]
    """(channels, samples), at the network's rate."""
    band_inputs: NDArray[np.float32]
    """(steps, channels, 20); NaN until there is a spectrum."""
    usable: NDArray[np.bool_]
    """(steps, channels)."""
    seizures_s: tuple[tuple[float, float], ...]
    """Starts and ends, counted from the start of this stretch."""
    weight: NDArray[np.float32]
    """(steps,): 0 for a step whose label must not be learnt."""

    @property
    def steps(self) -> int:
        return len(self.usable)

    def within(self, spans_s: list[tuple[float, float]] | tuple[tuple[float, float], ...]) -> NDArray[np.bool_]:
        """(steps,): whether the middle of each step lies in one of the spans."""
        middle_s = (np.arange(self.steps) + 0.5) / STEPS_PER_S
        inside = np.zeros(self.steps, np.bool_)
        for start_s, end_s in spans_s:
            inside |= (start_s <= middle_s) & (middle_s < end_s)
        return inside

    @property
    def ictal(self) -> NDArray[np.bool_]:
        return self.within(self.seizures_s)
