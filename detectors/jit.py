"""How kernels are compiled."""

import hashlib
import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops use vector instructions. NaN keeps its meaning, which `fastmath=True` would not promise.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}
_IN_EVERY_KERNEL = Path(__file__), *sorted(Path(__file__).with_name("lanes").glob("*.py"))


@cache
def _announce(how_often: str) -> None:
    logging.getLogger(__name__).warning("Compiling the detectors, which takes up to a minute %s.", how_often)


@cache
def _digest_of_files(*paths: Path) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.is_file())).digest()


@cache
def _digest(function: Any) -> bytes:
    """Of all that is compiled into a function: its file, and the constants and functions that it takes from others."""
    digest = hashlib.sha256(_digest_of_files(*_IN_EVERY_KERNEL))
    digest.update(_digest_of_files(Path(sys.modules[function.__module__].__file__ or "")))
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, int | float | tuple | np.generic):
            digest.update(repr(value).encode())
        elif isinstance(value, np.ndarray):
            digest.update(value.tobytes())
        elif hasattr(value, "py_func"):
            digest.update(_digest(cast(Any, value).py_func))
    return digest.digest()


def kernel(signature: str, *, reorder: bool = False, allocates: bool = False) -> Callable[[Function], Function]:
    """Compiles at import, for this one signature, so that no call can compile while a patient is being watched.

    A kernel that `allocates` no array need not count the references to its views, which costs more than a short loop.
    """

    def compile_now(function: Function) -> Function:
        options: dict[str, Any] = {"fastmath": _REORDER if reorder else False, "error_model": "numpy"}
        options |= {"no_cfunc_wrapper": True} | ({} if allocates else {"_nrt": False})
        # numba names its cache after this, and by itself notices only a change in the function's own file.
        function.__qualname__ += "_" + _digest(function).hex()[:8]
        try:
            compiled = numba.njit(signature, cache=True, **options)(function)
            if compiled.stats.cache_misses:
                _announce("once after an install")
        except (RuntimeError, OSError):  # No folder is writable, as under a service account, or the disk is full.
            _announce("at every start, until NUMBA_CACHE_DIR names a folder that can be written")
            compiled = numba.njit(signature, **options)(function)
        return cast(Function, compiled)

    return compile_now


def part(function: Function) -> Function:
    """A function that only kernels call. It is compiled into them, allocates nothing, and costs nothing at import."""
    options = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, cast(Any, numba.njit)(**options)(function))
