"""Labels that run in a series: the contacts of a depth electrode, the sensors of a net, an amplifier's sockets."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from ..errors.wording import listing
from .electrodes import electrodes_of

SMALLEST_SERIES = 4
INPUT_STEMS = {"", "ch", "chan", "channel", "in", "input", "x", "ac"}
"""These number an amplifier's inputs, which may hold anything or nothing."""
_PREFIX = re.compile(r"^((eeg|seeg|ieeg|ecog|pol|raw)(?![a-z])[\s._:-]*)+|^\d-(?=[a-h]\d)")
_NUMBERED = re.compile(r"(\D*?)[\s._:#(-]*(\d{1,6})(?!\d|[.,]\d|\s*hz)")
_ON_THE_SCALP = dict.fromkeys(("af", "f", "t", "p", "po"), range(1, 11))
_ON_THE_SCALP |= dict.fromkeys(("fp", "o", "i", "a", "m"), range(1, 3))
_ON_THE_SCALP |= dict.fromkeys(("fc", "c", "cp"), range(1, 7)) | dict.fromkeys(("ft", "tp"), range(7, 11))
"""The numbers that each row of the 10-10 system has."""
_NO_SHAFTS = {"", "dc", "ex", "exg", "x", "aux", "emg", "ecg", "eog"}
_LONGEST_SKIP = 8
"""Bad contacts are often left out of a file, so a series may skip some numbers."""


class Place(NamedTuple):
    """`POL LA'3-Ref` is number 3 of the stem `la'`."""

    stem: str
    number: int | None


@lru_cache(maxsize=4096)
def place_of(label: str) -> Place:
    text = _PREFIX.sub("", label.strip().lower()[:100])
    match = _NUMBERED.match(text)
    return Place(match[1], int(match[2])) if match else Place(text, None)


def numbers_by_stem(places: Iterable[Place]) -> dict[str, set[int]]:
    numbers = defaultdict(set)
    for stem, number in places:
        if number is not None:
            numbers[stem].add(number)
    return numbers


def find_pins(labels: Sequence[str]) -> set[int]:
    """The positions of labels that number sockets or contacts (A1…A32, C1…C12), where C3 is not that electrode."""
    places = [place_of(label) for label in labels]
    numbers = numbers_by_stem(places)
    last = {stem: _end_of_run(found) for stem, found in numbers.items()}
    # A row is no row of the scalp if it counts on past the scalp's numbers.
    stems = {
        stem
        for stem, usual in _ON_THE_SCALP.items()
        if last.get(stem, 0) >= SMALLEST_SERIES
        and len({1, 2, 3, 4} & numbers[stem]) > 2
        and not {usual.stop, *range(1, usual.start)}.isdisjoint(numbers[stem])
    }
    # Nor is it one if it counts from 1 among depth electrodes, in a source without the scalp's midline.
    shafts = {stem for stem, found in numbers.items() if {1, 2, 3, 4} <= found and stem not in _NO_SHAFTS}
    has_midline = any(name.endswith("z") for label in labels for name in electrodes_of(label))
    if not has_midline and (stems or shafts - _ON_THE_SCALP.keys()):
        stems |= shafts & _ON_THE_SCALP.keys()
    strips = set() if has_midline else _strips(numbers, stems)
    last |= {stem: max(last[stem], _ON_THE_SCALP[stem][-1]) for stem in strips}
    stems |= strips
    if "a" in stems:
        stems |= set("bcdefgh") & {stem for stem in numbers if stem not in _ON_THE_SCALP}
    # "EEG 01" is a mistyped O1 only where there is no "EEG 03".
    if {3, 4} <= numbers.get("", set()):
        stems.add("")
    return {
        at
        for at, (stem, number) in enumerate(places)
        if stem in stems and number is not None and number <= last[stem] and (stem or electrodes_of(labels[at]))
    }


def _strips(numbers: Mapping[str, set[int]], known: set[str]) -> set[str]:
    """The rows that lie among intracranial contacts, at any numbers, and are too few or too even to be a scalp's."""
    runs = {stem for stem, found in numbers.items() if any({at + 1, at + 2, at + 3} <= found for at in found)}
    if not known and not runs - _ON_THE_SCALP.keys() - _NO_SHAFTS - INPUT_STEMS - {"dif", "adc"}:
        return set()
    rows = {stem for stem, usual in _ON_THE_SCALP.items() if numbers.get(stem, set()).intersection(usual)} - known
    if len(rows) == 1:
        return rows
    return rows & runs if len(rows - runs) < 2 else set()


def _end_of_run(numbers: set[int]) -> int:
    """The last number of the series that starts at 1."""
    last = 0
    for number in sorted(numbers):
        last = number if number <= last + _LONGEST_SKIP else last
    return last


def name_all(labels: Sequence[str]) -> str:
    """Lists every label. Where there are many, a run is given by its first and its last."""
    if len(labels) <= 32:
        return ", ".join(labels)

    def run_of(entry: tuple[int, str]) -> tuple[str, int | None]:
        stem, number = place_of(entry[1])
        return stem, None if number is None else number - entry[0]

    runs = [[label for _, label in run] for _, run in groupby(enumerate(labels), run_of)]
    return listing((f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs), 200)
