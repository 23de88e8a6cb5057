"""Fits the process for running for weeks with many beds. Where the system lacks a means, nothing is done."""

import ctypes
import sys
from contextlib import suppress

_FILE_HANDLES = 8192
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_LARGE_BLOCK_BYTES = 256 << 10


def allow_many_files() -> None:
    """Each inlet holds about ten file handles, so the usual soft limit of 1,024 would end at 90 beds."""
    if sys.platform == "win32":
        return
    with suppress(ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _FILE_HANDLES if hard == resource.RLIM_INFINITY else min(hard, _FILE_HANDLES)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def keep_heap_compact() -> None:
    """Call it before threads start. It affects the whole process.

    Once glibc has seen a large block freed, it serves such blocks from a heap for each thread and keeps them. Every
    clip, history and reconnection then leaves megabytes behind in another heap.
    """
    _call_libc("mallopt", _M_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES)
    _call_libc("mallopt", _M_ARENA_MAX, 2)


def return_free_memory() -> None:
    _call_libc("malloc_trim", 0)


def _call_libc(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            getattr(ctypes.CDLL(None), name)(*arguments)
