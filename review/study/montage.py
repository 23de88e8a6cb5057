"""Display montages: which rows are drawn, and from which channels."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ...channels.electrodes import CHAINS, Side, electrodes_of, side_of, standard_name
from ...errors import IctalwatchError
from ...errors.wording import listing

MONTAGE_TITLES = {
    "recorded": "As recorded",
    "banana": "Double banana",
    "average": "Average",
    "transverse": "Transverse",
    "cz": "Cz reference",
    "ears": "Ear reference",
}
OwnMontages = Mapping[str, Sequence[str]]
_Pair = tuple[str, str]
_TRANSVERSE = (
    ("F7", "Fp1", "Fp2", "F8"),
    ("F7", "F3", "Fz", "F4", "F8"),
    ("A1", "T7", "C3", "Cz", "C4", "T8", "A2"),
    ("P7", "P3", "Pz", "P4", "P8"),
    ("P7", "O1", "O2", "P8"),
)
_EARS = {"left": ("A1", "M1"), "right": ("A2", "M2"), "midline": ("A1", "M1")}
_LONGEST_NAME = 40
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
    is_averaged: bool = False
    """Whether the average of all channels is taken off it."""

    @property
    def inputs(self) -> set[int]:
        return {index for index in (self.plus, self.minus) if index is not None}

    def shows(self, channel: str) -> bool:
        """Whether a channel that an event names, perhaps in another montage, is seen in this row."""
        mine, theirs = set(electrodes_of(self.name)), set(electrodes_of(channel))
        return self.name == channel.strip() or (bool(mine and theirs) and (mine <= theirs or theirs <= mine))


class DisplayMontage:
    """Falls back on the channels as recorded if the labels do not allow the montage asked for."""

    def __init__(
        self,
        name: str,
        labels: Sequence[str],
        ecg: Collection[int] = (),
        own: OwnMontages | None = None,
        hidden: Collection[str] = (),
    ) -> None:
        """`hidden` names rows to leave out, or electrodes, which then stay out of the average too."""
        eeg = {index: label for index, label in enumerate(labels) if index not in ecg}
        builders = _BUILDERS | {title: partial(_own, names=names) for title, names in (own or {}).items()}
        rows = builders[name](eeg) if name in builders else []
        self.name = name if rows else "recorded"
        rows = (rows or _as_recorded(eeg)) + [Row(labels[index], index, group=-1, is_ecg=True) for index in ecg]
        left_out = {index for index, label in eeg.items() if standard_name(label) in hidden}
        shown = [row for row in rows if {row.name, *electrodes_of(row.name)}.isdisjoint(hidden)]
        self.rows = [row for row in shown if row.inputs.isdisjoint(left_out)] or rows
        self.hidden_count = len(rows) - len(self.rows)
        self._averaged = [index for index in eeg if index not in left_out]
        zero = len(labels)
        self._plus = [zero if row.plus is None else row.plus for row in self.rows]
        self._minus = [zero + row.is_averaged if row.minus is None else row.minus for row in self.rows]

    def derive(self, samples_uv: Floats, bad: Collection[int] = ()) -> Floats:
        """(samples, channels) to (samples, rows). Bad channels stay out of the average, so that they spoil no other."""
        padded = np.pad(samples_uv, ((0, 0), (0, 2)))
        if any(row.is_averaged for row in self.rows):
            good = samples_uv[:, [index for index in self._averaged if index not in bad]]
            padded[:, -1] = np.nansum(good, axis=1) / np.maximum(np.isfinite(good).sum(axis=1), 1)
        return padded[:, self._plus] - padded[:, self._minus]


def available_montages(labels: Sequence[str], ecg: Collection[int] = (), own: OwnMontages | None = None) -> list[str]:
    names = (*MONTAGE_TITLES, *(own or ()))
    return [name for name in names if DisplayMontage(name, labels, ecg, own).name == name]


def read_montage(name: str, typed: str, labels: Sequence[str]) -> tuple[str, ...]:
    """The rows of a montage as a person types them: parted by commas or lines, with an empty line between chains."""
    taken = {word.lower() for pair in MONTAGE_TITLES.items() for word in pair}
    if not 0 < len(name) <= _LONGEST_NAME or name.lower() in taken:
        raise IctalwatchError(f"Give the montage a name of its own, of at most {_LONGEST_NAME} characters.")
    rows = []
    for chain in re.split(r"\n\s*\n", typed.strip()):
        rows += [*filter(None, (row.strip() for row in re.split(r"[,;\n]", chain))), ""]
    if not any(rows):
        raise IctalwatchError("Give its rows, such as Fp1-F7, F7-T7.")
    eeg = dict(enumerate(labels))
    if unknown := [row for row in rows if row and not _own(eeg, [row])]:
        raise IctalwatchError(f'"{unknown[0][:40]}" cannot be made of these channels: {listing(labels, 40)}.')
    return tuple(rows[:-1])


def _as_recorded(eeg: dict[int, str]) -> list[Row]:
    return [Row(standard_name(label), index, side=side_of(label)) for index, label in eeg.items()]


def _positions(eeg: dict[int, str]) -> dict[tuple[str, ...], int]:
    return {electrodes_of(label) or (label.strip().lower(),): index for index, label in reversed(eeg.items())}


def _difference(found: dict[tuple[str, ...], int], first: str, second: str, group: int) -> Row | None:
    name = f"{first}-{second}"
    row = Row(name, None, group=group, side=side_of(name))
    if (first, second) in found:
        return replace(row, plus=found[first, second])
    if (second, first) in found:
        return replace(row, minus=found[second, first])
    if (first,) in found and (second,) in found:
        return replace(row, plus=found[first,], minus=found[second,])
    return None


def _of_pairs(eeg: dict[int, str], groups: Sequence[Sequence[_Pair]]) -> list[Row]:
    found = _positions(eeg)
    made = (_difference(found, *pair, group) for group, pairs in enumerate(groups) for pair in pairs)
    rows = [row for row in made if row]
    # A seizure may be under any electrode, so those outside the chains follow as recorded.
    used = {index for row in rows for index in row.inputs}
    drawn = {frozenset(electrodes_of(row.name)) for row in rows}
    rest = {i: label for i, label in eeg.items() if i not in used and frozenset(electrodes_of(label)) not in drawn}
    return rows + [replace(row, group=len(groups)) for row in _as_recorded(rest)] if rows else []


def _of_chains(chains: Sequence[Sequence[str]], eeg: dict[int, str]) -> list[Row]:
    return _of_pairs(eeg, [list(pairwise(chain)) for chain in chains])


def _electrode_groups(eeg: dict[int, str]) -> list[Sequence[str]]:
    """Every single electrode among the labels, in the order of a referential montage."""
    present = list(dict.fromkeys(names[0] for label in eeg.values() if len(names := electrodes_of(label)) == 1))
    usual = {name for group in _AVERAGE_GROUPS for name in group}
    groups = [[name for name in group if name in present] for group in _AVERAGE_GROUPS]
    return [*groups, [name for name in present if name not in usual]]


def _to_cz(eeg: dict[int, str]) -> list[Row]:
    return _of_pairs(eeg, [[(name, "Cz") for name in group if name != "Cz"] for group in _electrode_groups(eeg)])


def _to_ears(eeg: dict[int, str]) -> list[Row]:
    """Each electrode against the ear of its own side, and the midline against the left."""
    found = _positions(eeg)
    ears = {side: next((ear for ear in names if (ear,) in found), "") for side, names in _EARS.items()}
    groups = [
        [(name, ears[side_of(name) or "midline"]) for name in group if name not in ears.values()]
        for group in _electrode_groups(eeg)
    ]
    return _of_pairs(eeg, groups) if all(ears.values()) else []


def _average(eeg: dict[int, str]) -> list[Row]:
    if len(eeg) < _FEWEST_FOR_AVERAGE or any(len(electrodes_of(label)) == 2 for label in eeg.values()):
        return []
    places = {name: (group, rank) for group, names in enumerate(_AVERAGE_GROUPS) for rank, name in enumerate(names)}
    order = sorted((places.get(standard_name(label), (len(_AVERAGE_GROUPS), 0)), i) for i, label in eeg.items())
    return [
        Row(f"{standard_name(eeg[i])}-Avg", i, group=group, side=side_of(eeg[i]), is_averaged=True)
        for (group, _), i in order
    ]


def _own(eeg: dict[int, str], names: Sequence[str]) -> list[Row]:
    """Rows that these channels do not allow are left out."""
    found = _positions(eeg)
    averaged = {row.name.lower(): row for row in _average(eeg)}
    recorded = {row.name.lower(): row for row in _as_recorded(eeg)}
    rows = []
    for position, name in enumerate(names):
        group = names[:position].count("")
        parts = [(electrodes_of(part) or (part.strip().lower(),))[0] for part in re.split("[-–]", name, maxsplit=1)]
        whole = "-".join(parts).lower()
        row = averaged.get(whole) or recorded.get(whole) or recorded.get(name.lower())
        if row is None and len(parts) == 2:
            row = _difference(found, parts[0], parts[1], group)
        if name and row:
            rows.append(replace(row, group=group))
    return rows


_BUILDERS: dict[str, Callable[[dict[int, str]], list[Row]]] = {
    "recorded": _as_recorded,
    "banana": partial(_of_chains, CHAINS),
    "transverse": partial(_of_chains, _TRANSVERSE),
    "average": _average,
    "cz": _to_cz,
    "ears": _to_ears,
}
