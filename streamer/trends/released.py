"""The two byte layouts of releases 0.1 and 0.2, for their monitors and their journals. Every size here is fixed.

Their amplitudes were ranges from peak to peak, several times an aEEG's. They are sent the aEEG's margins in that place,
and what they sent or stored there is passed over.
"""

import base64
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from ...arrays import Integers
from ...errors.arguments import check_kind
from .catalogue import FULL_ROW, TrendRows
from .packing import decode_named, layout_of, unpack_rows, widened

ROW = np.dtype(
    [
        ("time_s", "<f8"),
        ("span_s", "<f4"),
        ("unix_s", "<f8"),
        ("state", "u1"),
        ("band_state", "u1"),
        ("score", "<f2"),
        ("threshold", "<f2"),
        ("scores", "<f2", 4),
        ("burden", "<f2", 2),
        ("bands_uv2", "<f4", 8),
        ("amplitude_low_uv", "<f4", 2),
        ("amplitude_high_uv", "<f4", 2),
        ("spectrum_db", "<f2", (2, 60)),
    ]
)
QEEG_ROW = np.dtype([("suppression", "<f2", 2), ("asymmetry", "<f2", 2), ("rhythmicity", "<f2", (2, 24))])
_STORED_LAYOUT = layout_of(np.dtype(ROW.descr + QEEG_ROW.descr))
"""Of a row in a journal of version 2."""
_MARGINS = ("amplitude_low_uv", "amplitude_high_uv")


@cache
def _bytes_of(layout: np.dtype[Any]) -> Integers:
    """Where each byte of a released row lies in a full one. NumPy would copy records field by field."""
    offsets = {name: field[1] for name, field in (FULL_ROW.fields or {}).items()}
    offsets |= {name: offsets["aeeg_uv"] + edge * ROW[name].itemsize for edge, name in enumerate(_MARGINS)}
    return np.concatenate([offsets[name] + np.arange(layout[name].itemsize) for name in layout.names or ()])


def encode_rows(rows: TrendRows, layout: np.dtype[Any] = ROW) -> str:
    """In `ROW` or in `QEEG_ROW`."""
    content = rows.tobytes() if rows.dtype == layout else None
    if content is None:
        full = np.frombuffer(widened(rows).tobytes(), np.uint8).reshape(-1, FULL_ROW.itemsize)
        content = full.take(_bytes_of(layout), axis=1).tobytes()
    return base64.b64encode(content).decode()


def decode_rows(text: str) -> TrendRows:
    """Unpacks the trends that a status message carries.

    Args:
        text: The message's `trends`.

    Returns:
        A NumPy record array with fields such as `time_s`, `score` and `spectrum_db`. Damaged text gives no rows.

    Example:
        >>> len(decode_rows("")["time_s"])
        0
    """
    return _decode(text if isinstance(text, bytes) else check_kind("text", text, str), ROW)


def decode_full_rows(trend: str, qeeg: str, trends: Mapping[str, str] | None = None) -> TrendRows:
    """Rows of `FULL_ROW` from the three fields of a status. What an earlier daemon does not send is NaN."""
    if trends:
        return decode_named(trends)
    rows = widened(decode_rows(trend))
    if len(more := _decode(qeeg, QEEG_ROW)) == len(rows):
        rows[list(QEEG_ROW.names or ())] = more
    return rows


def stored_rows(stored: Iterable[tuple[str | None, bytes]]) -> TrendRows:
    """Takes each row of a journal with its layout, which one of version 2 does not have."""
    pieces = [
        unpack_rows(layout or _STORED_LAYOUT, b"".join(content for _, content in alike))
        for layout, alike in groupby(stored, itemgetter(0))
    ]
    return np.concatenate([np.empty(0, FULL_ROW), *pieces])


def _decode(text: str | bytes, layout: np.dtype[Any]) -> TrendRows:
    try:
        return np.frombuffer(base64.b64decode(text), layout)
    except ValueError:
        return np.empty(0, layout)
