"""Keeps what was learnt from one patient's seizures to EEG that resembles them.

A few clips hold few artefacts, so an adapted network forgets some. It may lower a score anywhere, but raise one only
where the original network sees in each channel much what it saw in the confirmed seizures.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...arrays import Doubles, Floats

ORIGINAL = "original_"
"""Stands before the names of the original network's layers, among an adapted model's arrays."""
SEIZURES, USUAL, LEAST = "seizures", "usual", "least_resemblance"
"""The other arrays: (moments, channels, units) of confirmed seizures; the mean of calm EEG; and one number."""
_FADE = 0.25


def directions(heard: Floats, usual: Floats) -> Floats:
    """Takes (steps, channels, units). The product of two of the rows that it gives is their resemblance."""
    rows = (heard - usual).reshape(len(heard), heard.shape[1] * heard.shape[2])
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9))


class Resemblance:
    """On a montage that lacks one of the channels that were `learnt_on`, nothing resembles the seizures."""

    def __init__(self, arrays: Mapping[str, Floats], learnt_on: Sequence[str], channels: Sequence[str]) -> None:
        self._usual = arrays[USUAL]
        self._seizures = directions(arrays[SEIZURES], self._usual)
        self._least = float(arrays[LEAST][0])
        self._columns = [channels.index(name) for name in learnt_on] if set(learnt_on) <= set(channels) else None
        self._lately = 0.0

    def confine(self, adapted: Doubles, original: Doubles, heard: Floats) -> Doubles:
        """Takes both networks' scores, and what the original one heard: (steps, channels, units)."""
        scores = np.minimum(adapted, original)
        if self._columns is None:
            return scores
        nearest = (directions(heard[:, self._columns], self._usual) @ self._seizures.T).max(axis=1)
        for step in np.flatnonzero(np.isfinite(scores)):
            self._lately += _FADE * (float(nearest[step]) - self._lately)
            if self._lately >= self._least:
                scores[step] = adapted[step]
        return scores
