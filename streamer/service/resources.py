"""Fits the process for running for weeks with many beds. Where the system lacks a means, nothing is done."""

import ctypes
import gc
import sys
from contextlib import suppress

_FILE_HANDLES = 8192
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_LARGE_BLOCK_BYTES = 256 << 10
_SELDOM = 200_000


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


def collect_garbage_when_asked() -> None:
    """It affects the whole process. Left to itself, Python collects while it is busiest, which is when alarms wait.

    It also leaves a cycle that has lived long, such as a former patient's buffers, for days.
    """
    gc.freeze()
    gc.set_threshold(_SELDOM)


def collect_garbage() -> None:
    """In a process that is not ours, it could take long and is not needed."""
    if gc.get_threshold()[0] == _SELDOM:
        gc.collect()


def return_free_memory() -> None:
    _call_libc("malloc_trim", 0)


def _call_libc(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            getattr(ctypes.CDLL(None), name)(*arguments)
