"""Labelled signal, as the pipeline's detectors see it, ready for fitting."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats

STEPS_PER_S = 2


@dataclass(frozen=True, eq=False)
class Example:
    """One unbroken stretch of one recording."""

    person: str
    dataset: str
    channels: tuple[str, ...]
    samples_uv: Floats
    """(channels, samples), at the network's rate."""
    band_inputs: Floats
    """(steps, channels, 20); NaN until there is a spectrum."""
    usable: Flags
    """(steps, channels)."""
    seizures_s: tuple[tuple[float, float], ...]
    """Starts and ends, counted from the start of this stretch."""
    weight: Floats
    """(steps,): 0 for a step whose label must not be learnt."""
    is_mistake: bool = False
    """Its last half minute once fooled a model, and is drawn more often."""

    @property
    def steps(self) -> int:
        return len(self.usable)

    def within(self, spans_s: list[tuple[float, float]] | tuple[tuple[float, float], ...]) -> Flags:
        """(steps,): whether the middle of each step lies in one of the spans."""
        middle_s = (np.arange(self.steps) + 0.5) / STEPS_PER_S
        inside = np.zeros(self.steps, np.bool_)
        for start_s, end_s in spans_s:
            inside |= (start_s <= middle_s) & (middle_s < end_s)
        return inside

    @property
    def ictal(self) -> Flags:
        return self.within(self.seizures_s)
