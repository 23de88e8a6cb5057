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
from numba.core.registry import cpu_target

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


@cache
def _digest_of_target() -> bytes:
    """Of what the machine code is made for. Processors that shared a cache file could load each other's code."""
    processor = cast(Any, cpu_target).target_context.codegen().magic_tuple()
    return hashlib.sha256(repr((processor, sys.version_info[:2], numba.__version__)).encode()).digest()


class _CacheFiles:
    """The files in which numba keeps one kernel, and a checksum of them, since numba runs whatever it finds."""

    def __init__(self, function: Any) -> None:
        self._folder = Path(str(numba.njit(cache=True)(function).stats.cache_path))
        self._name = function.__qualname__.rpartition(".")[2]
        self._checksum_path = self._folder / f"{self._name}.sha256"

    def discard_if_damaged(self) -> None:
        if not self._checksum_path.is_file() or self._checksum_path.read_bytes() != self._checksum():
            for path in self._paths():
                path.unlink(missing_ok=True)

    def save_checksum(self) -> None:
        self._checksum_path.write_bytes(self._checksum())

    def _paths(self) -> list[Path]:
        return sorted(self._folder.glob(f"*.{self._name}-*.nb[ci]"))

    def _checksum(self) -> bytes:
        return hashlib.sha256(b"".join(path.read_bytes() for path in self._paths())).hexdigest().encode()


def kernel(signature: str, *, reorder: bool = False, allocates: bool = False) -> Callable[[Function], Function]:
    """Compiles at import, for this one signature, so that no call can compile while a patient is being watched.

    A kernel that `allocates` no array need not count the references to its views, which costs more than a short loop.
    """

    def compile_now(function: Function) -> Function:
        options: dict[str, Any] = {"fastmath": _REORDER if reorder else False, "error_model": "numpy"}
        options |= {"no_cfunc_wrapper": True} | ({} if allocates else {"_nrt": False})
        # numba names its cache after this, and by itself notices only a change in the function's own file.
        function.__qualname__ += "_" + hashlib.sha256(_digest(function) + _digest_of_target()).hexdigest()[:12]
        try:
            files = _CacheFiles(function)
            files.discard_if_damaged()
            compiled = numba.njit(signature, cache=True, **options)(function)
            if compiled.stats.cache_misses:
                _announce("once after an install")
                files.save_checksum()
        except (RuntimeError, OSError):  # No folder is writable, as under a service account, or the disk is full.
            _announce("at every start, until NUMBA_CACHE_DIR names a folder that can be written")
            compiled = numba.njit(signature, **options)(function)
        return cast(Function, compiled)

    return compile_now


def part(function: Function) -> Function:
    """A function that only kernels call. It is compiled into them, allocates nothing, and costs nothing at import."""
    options = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, cast(Any, numba.njit)(**options)(function))
