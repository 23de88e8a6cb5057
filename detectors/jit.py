"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops use vector instructions. NaN keeps its meaning, which `fastmath=True` would not promise.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}


def kernel(signature: str, *, reorder: bool = True) -> Callable[[Function], Function]:
    """Compiles at import, for this one signature, so that no call can compile while a patient is being watched."""

    def compile_now(function: Function) -> Function:
        options: dict[str, Any] = {"fastmath": _REORDER if reorder else False, "error_model": "numpy"}
        try:
            return cast(Function, numba.njit(signature, cache=True, **options)(function))
        except (RuntimeError, OSError):  # No folder is writable, as under a service account, or the disk is full.
            return cast(Function, numba.njit(signature, **options)(function))

    return compile_now
