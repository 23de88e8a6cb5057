"""Display montages: which rows are drawn, and from which channels."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ...channels.electrodes import CHAINS, Side, electrodes_of, side_of, standard_name
from ..preferences import MontageName

MONTAGE_TITLES: dict[MontageName, str] = {"recorded": "As recorded", "banana": "Double banana", "average": "Average"}
# An average of fewer electrodes carries too much of each one into all the others.
_FEWEST_FOR_AVERAGE = 4
_AVERAGE_GROUPS = (
    ("Fp1", "F7", "T7", "P7", "O1"),
    ("Fp2", "F8", "T8", "P8", "O2"),
    ("F3", "C3", "P3"),
    ("F4", "C4", "P4"),
    ("Fz", "Cz", "Pz"),
)


@dataclass(frozen=True)
class Row:
    name: str
    plus: int | None
    minus: int | None = None
    group: int = 0
    """Rows of one chain share it, and chains are drawn a little apart."""
    side: Side | None = None
    is_ecg: bool = False

    @property
    def inputs(self) -> set[int]:
        return {index for index in (self.plus, self.minus) if index is not None}

    def shows(self, channel: str) -> bool:
        """Whether a channel that an event names, perhaps in another montage, is seen in this row."""
        mine, theirs = set(electrodes_of(self.name)), set(electrodes_of(channel))
        return self.name == channel.strip() or (bool(mine and theirs) and (mine <= theirs or theirs <= mine))


class DisplayMontage:
    """Falls back on the channels as recorded if the labels do not allow the montage asked for."""

    def __init__(self, name: MontageName, labels: Sequence[str], ecg: Collection[int] = ()) -> None:
        eeg = {index: label for index, label in enumerate(labels) if index not in ecg}
        builders = {"recorded": _as_recorded, "banana": _double_banana, "average": _average}
        rows = builders[name](eeg)
        self.name: MontageName = name if rows else "recorded"
        self.rows = (rows or _as_recorded(eeg)) + [Row(labels[index], index, group=-1, is_ecg=True) for index in ecg]
        self._eeg = list(eeg)
        zero = len(labels)
        self._plus = [zero if row.plus is None else row.plus for row in self.rows]
        self._minus = [zero if row.minus is None else row.minus for row in self.rows]

    def derive(self, samples_uv: Floats, bad: Collection[int] = ()) -> Floats:
        """(samples, channels) to (samples, rows). Bad channels stay out of the average, so that they spoil no other."""
        padded = np.pad(samples_uv, ((0, 0), (0, 1)))
        if self.name == "average":
            good = samples_uv[:, [index for index in self._eeg if index not in bad]]
            count = np.maximum(np.isfinite(good).sum(axis=1), 1)
            padded[:, self._eeg] -= (np.nansum(good, axis=1) / count)[:, None]
        return padded[:, self._plus] - padded[:, self._minus]


def available_montages(labels: Sequence[str], ecg: Collection[int] = ()) -> list[MontageName]:
    return [name for name in MONTAGE_TITLES if DisplayMontage(name, labels, ecg).name == name]


def _as_recorded(eeg: dict[int, str]) -> list[Row]:
    return [Row(standard_name(label), index, side=side_of(label)) for index, label in eeg.items()]


def _double_banana(eeg: dict[int, str]) -> list[Row]:
    found = {electrodes_of(label): index for index, label in reversed(eeg.items())}
    rows = []
    for group, chain in enumerate(CHAINS):
        for first, second in pairwise(chain):
            name = f"{first}-{second}"
            if (first, second) in found:
                rows.append(Row(name, found[first, second], None, group, side_of(name)))
            elif (second, first) in found:
                rows.append(Row(name, None, found[second, first], group, side_of(name)))
            elif (first,) in found and (second,) in found:
                rows.append(Row(name, found[first,], found[second,], group, side_of(name)))
    # A seizure may be under any electrode, so those outside the chains follow as recorded.
    used = {index for row in rows for index in row.inputs}
    drawn = {frozenset(electrodes_of(row.name)) for row in rows}
    rest = {i: label for i, label in eeg.items() if i not in used and frozenset(electrodes_of(label)) not in drawn}
    others = [Row(row.name, row.plus, None, len(CHAINS), row.side) for row in _as_recorded(rest)]
    return rows + others if rows else []


def _average(eeg: dict[int, str]) -> list[Row]:
    if len(eeg) < _FEWEST_FOR_AVERAGE or any(len(electrodes_of(label)) == 2 for label in eeg.values()):
        return []
    places = {name: (group, rank) for group, names in enumerate(_AVERAGE_GROUPS) for rank, name in enumerate(names)}
    order = sorted((places.get(standard_name(label), (len(_AVERAGE_GROUPS), 0)), i) for i, label in eeg.items())
    return [Row(f"{standard_name(eeg[i])}-Avg", i, None, group, side_of(eeg[i])) for (group, _), i in order]
