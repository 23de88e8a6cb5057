"""The types of arrays, and what every layer does with flags and with lost samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def runs(flags: ArrayLike) -> list[tuple[int, int]]:
    """The first index of each run of true values, and the index after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def hold_last(values: NDArray[Any], known: Flags, before: NDArray[Any]) -> NDArray[Any]:
    """Gives each unknown one of (samples, channels) its channel's last known value, or else the one in `before`."""
    latest = np.maximum.accumulate(known * np.arange(1, len(values) + 1)[:, None])
    return np.take_along_axis(np.vstack([before, values]), latest, axis=0)
