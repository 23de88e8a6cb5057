"""MATLAB's values as plain ones, whichever library loaded them."""

import math
from typing import Any

import numpy as np


def items_of(value: Any) -> list[Any]:
    """The cells of a cell array. The loaders unwrap one that has a single cell."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        return list(value.ravel())
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def records_of(value: Any, key: str) -> list[dict[str, Any]]:
    """The elements of a struct array with the field `key`. Version 7.3 is loaded as a list for each field."""
    if isinstance(value, dict) and isinstance(value.get(key), list):
        columns = {name: cells for name, cells in value.items() if isinstance(cells, list)}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=False)]
    return [record for record in items_of(value) if isinstance(record, dict) and key in record]


def number_of(value: Any) -> float:
    """NaN for what is empty, or no number."""
    try:
        number = float(np.asarray(value).item())
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if abs(number) < 1e15 else math.nan


def text_of(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return "" if math.isnan(number := number_of(value)) else f"{number:g}"
