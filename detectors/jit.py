"""How kernels are compiled."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops use vector instructions. NaN keeps its meaning, which `fastmath=True` would not promise.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}


@cache
def _announce(how_often: str) -> None:
    logging.getLogger(__name__).warning("Compiling the detectors, which takes up to a minute %s.", how_often)


def kernel(signature: str, *, reorder: bool = True, allocates: bool = True) -> Callable[[Function], Function]:
    """Compiles at import, for this one signature, so that no call can compile while a patient is being watched.

    A kernel that `allocates` no array need not count the references to its views, which costs more than a short loop.
    """

    def compile_now(function: Function) -> Function:
        options: dict[str, Any] = {"fastmath": _REORDER if reorder else False, "error_model": "numpy"}
        options |= {} if allocates else {"_nrt": False}
        try:
            compiled = numba.njit(signature, cache=True, **options)(function)
            if compiled.stats.cache_misses:
                _announce("once after an install")
        except (RuntimeError, OSError):  # No folder is writable, as under a service account, or the disk is full.
            _announce("at every start, until NUMBA_CACHE_DIR names a folder that can be written")
            compiled = numba.njit(signature, **options)(function)
        return cast(Function, compiled)

    return compile_now
