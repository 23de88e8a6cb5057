"""Turns band powers into the labels VLO, LO, OK, HI and VHI, by a user's thresholds."""

import json
import math
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...errors import IctalwatchError
from ...files.text import read_text
from ..tables import Cell, Table
from .bands import BANDS_HZ

GRADES = ("VLO", "LO", "OK", "HI", "VHI")
FORMAT_VERSION = 1
Thresholds = Mapping[str, Sequence[float]]
"""By band, the four powers in µV² at which one grade gives way to the next."""

_FORM = 'Give each band four rising powers in µV², as in {"Delta": [5, 10, 40, 80], "Theta": [2, 5, 20, 40], …}.'


class _EntryError(ValueError):
    """A fault in the entry of this name."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(cause)
        self.name = name

    def line_in(self, text: str) -> int:
        keys = [key for key in re.finditer(r'"([^"\n]*)"\s*:', text) if _plain(key[1]) == _plain(self.name)]
        return text.count("\n", 0, keys[-1].start() if keys else 0) + 1


def read_thresholds(path: Path) -> Thresholds:
    text = read_text(path, "thresholds file")
    bands = {_plain(band): band for band in BANDS_HZ}
    try:
        content = json.loads(text, object_pairs_hook=_once_each, parse_int=float)
        if not isinstance(content, dict):
            raise ValueError("it is not an object of bands")
        if (version := content.pop("v", FORMAT_VERSION)) != FORMAT_VERSION:
            raise _EntryError("v", f"it has version {version}, and this ictalwatch reads version {FORMAT_VERSION}")
        if unknown := sorted(content.keys() - bands.keys()):
            nearest = bands[get_close_matches(unknown[0], bands, 1, cutoff=0)[0]]
            raise _EntryError(unknown[0], f'"{unknown[0]}" is not a band (the nearest is {nearest})')
        return {band: _limits(band, content.get(plain)) for plain, band in bands.items()}
    except (ValueError, RecursionError) as error:
        where = f", line {error.line_in(text)}" if isinstance(error, _EntryError) else ""
        raise IctalwatchError(f"Cannot use the thresholds in {path}{where}: {error}. {_FORM}") from None


def graded(powers: Table, thresholds: Thresholds) -> Table:
    """The same table with a grade for each power. A power at a threshold gets the higher grade."""

    def grade(band: str, uv2: Cell) -> Cell:
        return GRADES[bisect_right(thresholds[band], uv2)] if isinstance(uv2, float) and math.isfinite(uv2) else None

    return Table(powers.columns, [(label, *map(grade, powers.columns[1:], row)) for label, *row in powers.rows])


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [_plain(name) for name, _ in pairs]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise _EntryError(twice[0], f'"{twice[0]}" stands twice')
    return {plain: value for plain, (_, value) in zip(names, pairs, strict=True)}


def _limits(band: str, limits: Any) -> list[float]:
    if limits is None:
        raise ValueError(f"{band} is missing")
    if isinstance(limits, dict) and limits.keys() <= {grade.lower() for grade in GRADES}:
        limits = [limits[grade.lower()] for grade in GRADES if grade.lower() in limits]
    if not isinstance(limits, list) or len(limits) != len(GRADES) - 1:
        raise _EntryError(band, f"{band} does not have four thresholds")
    if not all(isinstance(limit, float) and math.isfinite(limit) for limit in limits):
        raise _EntryError(band, f"a threshold of {band} is not a plain number")
    if any(low >= high for low, high in pairwise(limits)):
        raise _EntryError(band, f"the thresholds of {band} do not rise")
    return limits
