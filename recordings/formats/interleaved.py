"""Samples that lie in a file as plain numbers, a row of all channels at a time."""

import bisect
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ...arrays import Doubles
from ...channels.limits import count_problem
from ..source import FormatError

_READ_BYTES = 2**22


class Interleaved:
    """`extents` are each piece's offset and rows. With a `block`, each channel has that many samples in a row."""

    def __init__(
        self,
        path: Path,
        dtype: DTypeLike,
        width: int,
        extents: Sequence[tuple[int, int]],
        gains: ArrayLike = 1.0,
        zeros: ArrayLike = 0.0,
        block: int = 1,
    ) -> None:
        self._path, self._dtype, self._width, self._block = path.absolute(), np.dtype(dtype), width, block
        self._offsets = [offset for offset, _ in extents]
        self._firsts = [0, *accumulate(rows for _, rows in extents)]
        self._gains, self._zeros = np.broadcast_to(gains, width), np.broadcast_to(zeros, width)
        self.rows = self._firsts[-1]

    def fetch(self, start: int, stop: int, columns: Sequence[int]) -> Doubles:
        """A value is the stored one less its channel's zero, times its gain."""
        wanted, row_bytes = list(columns), self._width * self._dtype.itemsize
        values = np.empty((stop - start, len(wanted)))
        with self._path.open("rb") as file, np.errstate(all="ignore"):
            at = start
            while at < stop:
                piece = bisect.bisect_right(self._firsts, at) - 1
                taken = min(stop - at, self._firsts[piece + 1] - at, max(1, _READ_BYTES // row_bytes))
                first, skip = divmod(at - self._firsts[piece], self._block)
                size = -(-(skip + taken) // self._block) * self._block * row_bytes
                file.seek(self._offsets[piece] + first * self._block * row_bytes)
                if len(data := file.read(size)) < size:
                    raise FormatError("has become shorter since it was opened.")
                blocks = np.frombuffer(data, self._dtype).reshape(-1, self._width, self._block)[:, wanted]
                rows = blocks.transpose(0, 2, 1).reshape(-1, len(wanted))
                values[at - start : at - start + taken] = rows[skip : skip + taken]
                at += taken
            values -= self._zeros[wanted]
            values *= self._gains[wanted]
        return values


def check_channels(count: float) -> int:
    if not count >= 1 or count % 1:
        raise FormatError("has a damaged header: it gives no count of channels.")
    if too_many := count_problem(int(count)):
        raise FormatError(too_many)
    return int(count)


def check_rate(rate_hz: float, given_hz: float | None) -> float:
    if 1e-3 < rate_hz < 1e9:
        return float(rate_hz)
    if given_hz is None:
        raise FormatError("has a damaged header: it gives no sampling rate. Give the rate with --rate.")
    return given_hz


def count_rows(size_bytes: int, row_bytes: int, stated: float | None, rate_hz: float, told: list[str]) -> int:
    """The whole rows that are there, with a warning where that is not what the header says."""
    present, rest = divmod(max(size_bytes, 0), row_bytes)
    if not present:
        raise FormatError("ends before its first sample, so it holds no samples.")
    if stated and present < stated:
        told.append(
            f"The file is cut short: only its first {present / rate_hz:g} s are there, and are read. "
            f"The header says {stated / rate_hz:g} s."
        )
    elif stated and present > stated:
        told.append(
            f"The file is longer than its header says: {present / rate_hz:g} s, not {stated / rate_hz:g} s. "
            "All of it is read. If the header's count of channels or size of a sample is wrong, so is every sample."
        )
    elif rest:
        told.append(
            "The samples do not fill a whole number of rows. Either the file is cut short, or the header's count of "
            "channels is wrong, and then so is every sample."
        )
    return present


def roughness(rows: NDArray[Any]) -> float:
    """The bits that the steps between (samples, channels) take. The true reading of some bytes has the fewest."""
    return float(np.log2(1 + np.abs(np.diff(rows.astype(np.float64), axis=0))).sum())


def number_in(text: str) -> float:
    """A number in a header, with a decimal point or comma. NaN if there is none."""
    try:
        value = float(text.strip().replace(",", "."))
    except ValueError:
        return np.nan
    return value if abs(value) < 1e15 else np.nan
