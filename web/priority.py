"""A daemon on the same computer comes before the server, and the server before a scan."""

import os
import sys
from contextlib import suppress

import psutil


def give_way(pid: int | None = None, *, to_all: bool = False) -> None:
    """Lowers the priority of a process, or of this one and the threads that it starts from now on."""
    with suppress(psutil.Error):
        process = psutil.Process(pid or os.getpid())
        if sys.platform == "win32":
            process.nice(psutil.IDLE_PRIORITY_CLASS if to_all else psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            process.nice(max(process.nice(), 19 if to_all else 10))
