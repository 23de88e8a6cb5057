"""Rows of numbers kept on disk, for formats that must be parsed from the start before any piece can be read."""

import tempfile
import threading
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...source import FormatError

_READ_BYTES = 2**22


class Spill:
    """Its file has no name, so nobody else can read it, and it is gone when this is, or the process."""

    def __init__(self, width: int, dtype: DTypeLike) -> None:
        self.rows = 0
        self._width, self._dtype = width, np.dtype(dtype)
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile(prefix="ictalwatch-")  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, self._file.close)

    def append(self, rows: NDArray[Any]) -> None:
        try:
            with np.errstate(over="ignore"):
                self._file.seek(0, 2)
                self._file.write(np.ascontiguousarray(rows, self._dtype).data)
                self._file.flush()
        except OSError as error:
            raise FormatError(
                f"needs room in {tempfile.gettempdir()} ({error.strerror}). Set TMPDIR to a folder with more."
            ) from None
        self.rows += len(rows)

    def fetch(self, start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        row_bytes = self._width * self._dtype.itemsize
        values = np.empty((stop - start, len(columns)), self._dtype)
        size = max(1, _READ_BYTES // row_bytes)
        for at in range(0, stop - start, size):
            with self._lock:
                self._file.seek((start + at) * row_bytes)
                data = self._file.read(min(size, stop - start - at) * row_bytes)
            values[at : at + size] = np.frombuffer(data, self._dtype).reshape(-1, self._width)[:, list(columns)]
        return values
