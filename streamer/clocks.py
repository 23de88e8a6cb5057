"""What the system can tell of time besides its clock, which people and servers may set."""

import sys
import time
from functools import cache
from pathlib import Path


def slept_s() -> float:
    """The time that `time.monotonic` has left out because the computer slept. Only differences mean anything."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME) - time.clock_gettime(time.CLOCK_MONOTONIC)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC) - time.monotonic()
    return 0.0


@cache
def boot_id() -> str | None:
    """New each time that the computer starts. None where the system has none."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None
