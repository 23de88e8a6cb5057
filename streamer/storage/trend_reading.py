"""Reads any span of a stay's trends from the journal, a piece at a time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..trends import FULL_ROW, TrendRows, coarsened, period_of
from ..trends.released import stored_rows
from .journal import reading, salvaging
from .stays import StayPart, shifts_of

_ROWS_AT_ONCE = 4000


@salvaging
def read_trends(state_dir: Path, parts: Sequence[StayPart], from_s: float, to_s: float, period_s: float) -> TrendRows:
    """In the signal time of the last part. Rows are joined until each stands for about `period_s`."""
    shifts = shifts_of(list(parts))
    pieces = [np.empty(0, FULL_ROW)]
    with reading(state_dir) as connection:
        for part in parts:
            shift_s = shifts[part[:2]]
            cursor = connection.execute(
                "SELECT layout, row FROM trends WHERE stay = ? AND run = ? AND period BETWEEN ? AND ? ORDER BY period",
                (part.stay, part.run, period_of(from_s - shift_s), period_of(to_s - shift_s) + 1),
            )
            while stored := cursor.fetchmany(_ROWS_AT_ONCE):
                rows = stored_rows(stored)
                rows["time_s"] += shift_s
                pieces.append(coarsened(rows, period_s))
    return np.concatenate(pieces)
