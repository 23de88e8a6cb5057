"""`.gzip`: a gzip-compressed pickle of a dict or a pandas frame, rebuilt from its bytes without running any of it."""

import gzip
import re
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.limits import MOST_CHANNELS
from ..source import FormatError, ReadOptions, Source
from .fields import meaning_of, source_of
from .pickle_machine import MOST_STEPS, Call, load_inert
from .unpacking import blaming_the_file, check_unpacked, is_gzip

_TICKS_IN_A_SECOND = {7: 1, 8: 10**3, 9: 10**6, 10: 10**9}


class _Frame(dict[Any, Any]):
    """A frame's columns by name."""

    index: list[Any]


def read(path: Path, options: ReadOptions) -> Source:
    with blaming_the_file("a gzip-compressed pickle"), gzip.open(path) if is_gzip(path) else path.open("rb") as file:
        pickled: Any = file
        fields = _fields(_plain(load_inert(pickled)))
        # gzip checks its sum only at the end.
        file.read(4096)
    return source_of("gzip pickle", fields, options)


def _fields(top: Any) -> dict[str, Any]:
    if isinstance(top, _Frame) and len(top) == 1 and "signal" in map(meaning_of, top.index):
        top = dict(zip(top.index, next(iter(top.values())), strict=True))
    if not isinstance(top, dict):
        raise FormatError("holds no usable EEG: it is not a dict or a frame with fs and signal.")
    fields: dict[str, Any] = {name[:100]: None for name in top if isinstance(name, str)}
    for name in [name for name in fields if meaning_of(name) and name in top][:50]:
        value = _plain(top[name])
        if meaning_of(name) == "signal":
            fields |= _signal_fields(name, value)
        elif isinstance(value, list | tuple) and isinstance(top, _Frame):
            fields[name] = _plain(value[0]) if value else None
        else:
            fields[name] = [_scalar(item) for item in value[:5000]] if isinstance(value, list | tuple) else value
    return fields


def _signal_fields(name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, list | tuple) and len(value) == 1:
        value = _plain(value[0])
    if isinstance(value, _Frame):
        return {name: _matrix(list(value.values())).T, "labels": list(value)}
    return {name: _matrix(value) if isinstance(value, list | tuple) else value}


def _matrix(rows: Any) -> NDArray[Any]:
    """Numbers from a list of numbers, or of rows. A pickle can repeat one row for nothing, so the size is checked."""
    rows = [_plain(row) for row in rows]
    if sum(len(row) for row in rows if isinstance(row, list | tuple)) > MOST_STEPS:
        raise FormatError("holds too many separate values. Save the signal as one NumPy array.")
    check_unpacked(sum(8 * row.size for row in rows if isinstance(row, np.ndarray)))
    if any(isinstance(row, np.ndarray) and row.dtype.kind not in "fiu" for row in rows):
        raise FormatError("holds no usable EEG: its signal is not made of numbers.")
    return np.array([_numbers(row) for row in rows])


def _numbers(row: Any) -> Any:
    if isinstance(row, list | tuple):
        return [float(_scalar(item)) for item in row]
    return row if isinstance(row, np.ndarray) else float(row)


def _scalar(value: Any) -> Any:
    return _plain(value) if isinstance(value, Call) and value.name == "scalar" else value


def _bytes(value: Any) -> Any:
    """Old protocols keep bytes as Latin-1 text."""
    for _ in range(2):  # A bytearray is made from bytes, which are made from text.
        if isinstance(value, Call):
            value = value.arguments[0] if value.arguments else b""
    return value.encode("latin-1") if isinstance(value, str) else value


def _plain(value: Any) -> Any:
    """One level of what a `Call` describes. Arrays of objects become lists, whose items stay as they are."""
    if not isinstance(value, Call):
        return value
    arguments, state = value.arguments, value.state
    match arguments[0].name if value.name == "_reconstructor" else value.name:
        case "_reconstruct":
            shape, dtype, fortran, data = state[-4:]
            return data if isinstance(data, list) else _array(data, dtype, shape, "F" if fortran else "C")
        case "_frombuffer":
            return _array(*arguments[:4])
        case "scalar":
            return _array(arguments[1], arguments[0], (), "C")[()]
        case "OrderedDict":
            return value.items
        case "datetime" | "date":
            packed = bytes(_bytes(arguments[0])[:10]).ljust(10, b"\0")
            day = (int.from_bytes(packed[:2]), packed[2] & 0x7F, packed[3])
            return datetime(*day, packed[4], packed[5], packed[6], int.from_bytes(packed[7:]))
        case "_unpickle_timestamp":
            ticks = _TICKS_IN_A_SECOND[arguments[3] if len(arguments) > 3 else 10]
            return datetime(1970, 1, 1) + timedelta(microseconds=arguments[0] * 10**6 // ticks)
        case "__pyx_unpickle_NDArrayBacked" | "DatetimeArray" | "StringArray":
            parts = state.values() if isinstance(state, dict) else state
            return next(_plain(part) for part in parts if getattr(part, "name", "") in ("_reconstruct", "_frombuffer"))
        case "ArrowStringArray":
            return _arrow_strings(state.get("_pa_array") or state["_data"])
        case "_new_Index":
            return _plain(arguments[1].get("data"))
        case "DataFrame" | "Series":
            return _frame(state.get("_mgr") or state["_data"])
    return None


def _array(data: Any, dtype: Call, shape: tuple[int, ...], order: Any) -> NDArray[Any]:
    code, byte_order = dtype.arguments[0], dtype.state[1]
    if not re.fullmatch(r"[fiubUSMm]\d{1,6}", code) or byte_order not in ("<", ">", "|", "="):
        raise FormatError("holds no usable EEG: it has an array of something other than numbers, text or dates.")
    if code[0] in "Mm":
        code += f"[{_bytes(dtype.state[-1][1][0]).decode()}]"
    return np.frombuffer(_bytes(data), np.dtype(byte_order + code)).reshape(shape, order=order)


def _arrow_strings(array: Call) -> list[str]:
    """pandas keeps text, and so the names of columns, in Arrow's layout where pyarrow is installed."""
    kind, length, _, first, (_, offsets, text), *_ = array.arguments[0]
    ends = np.frombuffer(_bytes(offsets.arguments[0]), "<i8" if "large" in kind.arguments[0] else "<i4")
    data = _bytes(text.arguments[0])
    return [bytes(data[start:stop][:100]).decode() for start, stop in pairwise(ends[first:][: min(length, 5000) + 1])]


def _frame(manager: Call) -> _Frame:
    if manager.state is None:
        blocks, axes = [block.arguments[:2] for block in manager.arguments[0]], manager.arguments[1]
    else:
        described = manager.state[3]["0.14.1"]
        blocks, axes = [(block["values"], block["mgr_locs"]) for block in described["blocks"]], described["axes"]
    frame = _Frame()
    index = _plain(axes[-1])
    frame.index = index if isinstance(index, list) else []
    if len(axes) == 1:
        frame[0] = _plain(blocks[0][0])
        return frame
    names, columns = _plain(axes[0]), {}
    for packed, placement in blocks[:MOST_CHANNELS]:
        places = (
            range(MOST_CHANNELS + 1)[slice(*placement.arguments)] if placement.name == "slice" else _plain(placement)
        )
        values = _plain(packed)
        size = len(values) // len(places)
        for at, place in enumerate(places):
            is_flat = isinstance(values, list) or values.ndim == 1
            columns[int(place)] = values[at * size : (at + 1) * size] if is_flat else values[at]
    for place in sorted(columns):
        frame[names[place] if isinstance(names, list) and isinstance(names[place], str) else place] = columns[place]
    return frame
