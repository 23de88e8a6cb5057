"""Rows as bytes, with a layout that names each field. A reader takes the fields it knows, and passes over the rest."""

import base64
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from .catalogue import FULL_ROW, TRENDS, TrendRows

_FIELD = re.compile(r"(\w{1,64}):([uif][1248])((?:x[1-9]\d{0,3}){0,3})", re.ASCII)
_PLACING = ("time_s", "span_s", "unix_s", "state")
_UNKNOWN = np.zeros(1, FULL_ROW)
for _trend in TRENDS:
    _UNKNOWN[_trend.name] = np.nan


def layout_of(row: np.dtype[Any]) -> str:
    """Such as `time_s:f8 spectrum_db:f2x2x60`: each field's name, its little-endian type, and its shape."""
    fields = ((name, row[name]) for name in row.names or ())
    return " ".join(f"{name}:{'x'.join([kind.base.str[1:], *map(str, kind.shape)])}" for name, kind in fields)


LAYOUT = layout_of(FULL_ROW)


@lru_cache(maxsize=32)
def _row_of(layout: str) -> np.dtype[Any]:
    fields = []
    for text in layout.split():
        if not (match := _FIELD.fullmatch(text)):
            raise ValueError(text)
        fields.append((match[1], f"<{match[2]}", tuple(map(int, match[3].split("x")[1:]))))
    row = np.dtype(fields)
    if any(row[name].shape for name in _PLACING):
        raise ValueError(layout)
    return row


def widened(rows: TrendRows) -> TrendRows:
    """As `FULL_ROW`, by name. A trend that the rows lack, or have in another shape, is NaN."""
    if rows.dtype == FULL_ROW:
        return rows
    full = np.frombuffer(bytearray(_UNKNOWN.tobytes() * len(rows)), FULL_ROW)
    for name in set(FULL_ROW.names or ()).intersection(rows.dtype.names or ()):
        if rows.dtype[name].shape == FULL_ROW[name].shape:
            full[name] = rows[name]
    return full


def unpack_rows(layout: str, content: bytes) -> TrendRows:
    """Damage gives no rows."""
    try:
        return widened(np.frombuffer(bytearray(content), FULL_ROW if layout == LAYOUT else _row_of(layout)))
    except (ValueError, TypeError, KeyError):
        return np.empty(0, FULL_ROW)


def encode_named(rows: TrendRows) -> dict[str, str]:
    """For the `trends` of a status or a history."""
    return {"layout": LAYOUT, "rows": base64.b64encode(widened(rows).tobytes()).decode()}


def decode_named(trends: Mapping[str, str]) -> TrendRows:
    """Reads the `trends` of a status or a history. Damage gives no rows."""
    try:
        return unpack_rows(trends["layout"], base64.b64decode(trends["rows"]))
    except (ValueError, KeyError):
        return np.empty(0, FULL_ROW)
