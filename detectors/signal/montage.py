"""From the channels that were recorded to the derivations that are judged."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...channels.electrodes import CHAINS, electrodes_of, standard_name
from ..jit import kernel

FEWEST_TO_REREFERENCE = 6
"""With fewer electrodes, a new reference would cancel as much of a seizure as of the noise."""
_AS_RECORDED, _AVERAGE = -1, -2


@kernel("void(f4[:, ::1], i8[:, ::1], f4[::1], f4[:, ::1])", reorder=True)
def _derive(step: Floats, pairs: Integers, average_weights: Floats, out: Floats) -> None:
    for index in range(step.shape[0]):
        row = step[index]
        average = np.float32(0.0)
        for channel in range(row.shape[0]):
            average += average_weights[channel] * row[channel]
        for derivation in range(pairs.shape[0]):
            active, reference = pairs[derivation, 0], pairs[derivation, 1]
            out[index, derivation] = row[active] - (
                row[reference] if reference >= 0 else average if reference == _AVERAGE else np.float32(0.0)
            )


class Montage:
    """Bipolar channels stay as they are, and electrodes of the double banana are paired along its chains.

    Any other channel is set against the average of the good ones, which removes what an amplifier's reference adds.
    `depth` channels all stay as they are, under their own labels.
    """

    def __init__(self, labels: Sequence[str], depth: bool = False) -> None:
        electrodes = [electrodes_of(label) for label in labels]
        self._referential = np.array([len(names) != 2 for names in electrodes])
        rereference = not depth and self._referential.sum() >= FEWEST_TO_REREFERENCE
        derivations: list[tuple[str, int, int]] = []
        if rereference:
            column = {names[0]: index for index, names in reversed(list(enumerate(electrodes))) if len(names) == 1}
            neighbours = [pair for chain in CHAINS for pair in pairwise(chain) if set(pair) <= column.keys()]
            derivations = [(f"{front}-{back}", column[front], column[back]) for front, back in neighbours]
        paired = {index for _, *indices in derivations for index in indices}
        for index, label in enumerate(labels):
            if index not in paired:
                name = label if depth else standard_name(label)
                taken = any(name == other for other, _, _ in derivations)
                reference = _AVERAGE if rereference and self._referential[index] else _AS_RECORDED
                derivations.append((label if taken else name, index, reference))

        self.names = tuple(name for name, _, _ in derivations)
        self.usable = np.ones(len(derivations), np.bool_)
        self._pairs = np.array([indices for _, *indices in derivations], np.int64)
        self._as_recorded = bool((self._pairs == [(index, _AS_RECORDED) for index in range(len(self._pairs))]).all())
        self.set_good(np.ones(len(labels), np.bool_))

    def set_good(self, good: Flags) -> None:
        """Takes a flag for each recorded channel. A derivation is usable if all that it is made of is good."""
        averaged = good & self._referential
        self._average_weights = (averaged / max(averaged.sum(), 1)).astype(np.float32)
        active, reference = self._pairs.T
        reference_is_good = np.where(reference == _AVERAGE, averaged.sum() > 1, True)
        reference_is_good[reference >= 0] = good[reference[reference >= 0]]
        self.usable[:] = good[active] & reference_is_good

    def derive(self, samples: Floats) -> Floats:
        """(samples, recorded channels) to (samples, derivations)."""
        if self._as_recorded:
            return samples
        out = np.empty((len(samples), len(self._pairs)), np.float32)
        _derive(samples, self._pairs, self._average_weights, out)
        return out
