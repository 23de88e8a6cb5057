"""Turns band powers into the labels VLO, LO, OK, HI and VHI, by a user's thresholds."""

import json
import math
import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from ictalwatch.errors import IctalwatchError
from ictalwatch.review.bands import BANDS_HZ
from ictalwatch.review.tables import Cell, Table
from ictalwatch.streamer.text import read_text

GRADES = ("VLO", "LO", "OK", "HI", "VHI")
FORMAT_VERSION = 1
Thresholds = Mapping[str, Sequence[float]]
"""By band, the four powers in µV² at which one grade gives way to the next."""

_FORM = 'Give each band four rising powers in µV², as in {"Delta": [5, 10, 40, 80], "Theta": [2, 5, 20, 40], …}.'


def read_thresholds(path: Path) -> Thresholds:
    try:
        content = json.loads(read_text(path, "thresholds file"), object_pairs_hook=_once_each, parse_int=float)
        if not isinstance(content, dict):
            raise ValueError("it is not an object of bands")
        if (version := content.pop("v", FORMAT_VERSION)) != FORMAT_VERSION:
            raise ValueError(f"it has version {version}, and this ictalwatch reads version {FORMAT_VERSION}")
        if unknown := content.keys() - {_plain(band) for band in BANDS_HZ}:
            raise ValueError(f'"{min(unknown)}" is none of the bands {", ".join(BANDS_HZ)}')
        return {band: _limits(band, content.get(_plain(band))) for band in BANDS_HZ}
    except (ValueError, RecursionError) as error:
        raise IctalwatchError(f"Cannot use the thresholds in {path}: {error}. {_FORM}") from None


def graded(powers: Table, thresholds: Thresholds) -> Table:
    """The same table with a grade for each power. A power at a threshold gets the higher grade."""

    def grade(band: str, uv2: Cell) -> Cell:
        return GRADES[bisect_right(thresholds[band], uv2)] if isinstance(uv2, float) and math.isfinite(uv2) else None

    return Table(powers.columns, [(label, *map(grade, powers.columns[1:], row)) for label, *row in powers.rows])


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [_plain(name) for name, _ in pairs]
    if twice := [name for (name, _), plain in zip(pairs, names, strict=True) if names.count(plain) > 1]:
        raise ValueError(f'"{twice[0]}" stands twice')
    return {plain: value for plain, (_, value) in zip(names, pairs, strict=True)}


def _limits(band: str, limits: Any) -> list[float]:
    if limits is None:
        raise ValueError(f"{band} is missing")
    if isinstance(limits, dict) and limits.keys() <= {grade.lower() for grade in GRADES}:
        limits = [limits[grade.lower()] for grade in GRADES if grade.lower() in limits]
    if not isinstance(limits, list) or len(limits) != len(GRADES) - 1:
        raise ValueError(f"{band} does not have four thresholds")
    if not all(isinstance(limit, float) and math.isfinite(limit) for limit in limits):
        raise ValueError(f"a threshold of {band} is not a plain number")
    if any(low >= high for low, high in pairwise(limits)):
        raise ValueError(f"the thresholds of {band} do not rise")
    return limits
