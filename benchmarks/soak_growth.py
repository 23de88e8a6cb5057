"""What a process holds, and whether that grows."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

import psutil


class Footprint(NamedTuple):
    memory_mb: float
    threads: float
    handles: float

    @classmethod
    def of(cls, process: psutil.Process) -> "Footprint":
        return cls(process.memory_info().rss / 1e6, process.num_threads(), process.num_fds())


# Discovery opens and closes a few sockets of its own, and a reconnection a few threads.
_ALLOWED = Footprint(memory_mb=8, threads=2, handles=4)


def report_growth(series: Sequence[Footprint]) -> list[str]:
    """Prints the median of each quarter of the run. The first is warm-up; the last must not exceed the second."""
    failures = []
    for name, allowed, values in zip(Footprint._fields, _ALLOWED, zip(*series, strict=True), strict=True):
        size = max(len(values) // 4, 1)
        quarters = [statistics.median(values[at * size :][:size] or values[-1:]) for at in range(4)]
        print(f"  {name}, by quarter: {', '.join(f'{round(value, 1):g}' for value in quarters)}")
        if quarters[3] > quarters[1] + allowed:
            failures.append(f"{name} grew from {quarters[1]:g} to {quarters[3]:g}")
    return failures
