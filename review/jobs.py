"""Runs one function over many files: here, on every core, or on a Dask cluster. One failure stops no other job."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ..errors import IctalwatchError, require_extra
from ..errors.wording import error_text

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float], None]
"""Is told the share of the work that is done. It may raise, to cancel the work."""

_POLL_S = 0.2
_shares: Any = None


@dataclass(frozen=True)
class Failure:
    message: str

    def about(self, path: Path) -> str:
        """The message, with the file's name in front unless it has it."""
        return self.message if path.name in self.message else f"{path}: {self.message}"


def no_progress(share: float) -> None:
    """For callers that show none."""


def run_jobs(
    function: Callable[[Item, Progress], Result],
    items: Sequence[Item],
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Generator[tuple[Item, Result | Failure], None, None]:
    """Yields each item once, with its result, as it is finished. `jobs=None` uses every core."""
    workers = min(jobs or _usable_cores(), len(items))
    if scheduler is not None and items:
        return _on_cluster(function, items, scheduler, progress)
    if workers > 1:
        return _in_processes(function, items, workers, progress)
    return _here(function, items, progress)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def attempt(
    function: Callable[[Item, Progress], Result], item: Item, progress: Progress = no_progress
) -> Result | Failure:
    try:
        return function(item, progress)
    except (IctalwatchError, OSError) as error:
        return Failure(error_text(error))
    except Exception as error:  # A fault of ours on one odd file must not cost a night's batch.
        return Failure(f"An unexpected {type(error).__name__}: {error}. Please report this.")


def _here(
    function: Callable[[Item, Progress], Result], items: Sequence[Item], progress: Progress
) -> Generator[tuple[Item, Result | Failure], None, None]:
    def tell(index: int, share: float) -> None:
        progress((index + share) / len(items))

    for index, item in enumerate(items):
        outcome = attempt(function, item, partial(tell, index))
        tell(index, 1.0)
        yield item, outcome


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A process started meanwhile inherits this, and so prints no traceback if Ctrl-C comes while it is importing."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(shares: Any) -> None:
    global _shares
    _shares = shares
    # The parent answers Ctrl-C. If it is killed instead, nobody is left to end this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(function: Callable[[Item, Progress], Result], item: Item, index: int) -> Result | Failure:
    return attempt(function, item, partial(_shares.__setitem__, index))


def _in_processes(
    function: Callable[[Item, Progress], Result], items: Sequence[Item], workers: int, progress: Progress
) -> Generator[tuple[Item, Result | Failure], None, None]:
    """Each worker is a pool of one, so that a process that dies, as for lack of memory, is known by its file."""
    context = multiprocessing.get_context("spawn")
    shares = context.RawArray("d", len(items))
    new_pool = partial(ProcessPoolExecutor, 1, context, _start_worker, (shares,))
    strangers = set(multiprocessing.active_children())
    waiting, idle, finished = deque(range(len(items))), [new_pool() for _ in range(workers)], 0
    running: dict[Future[Result | Failure], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                index, pool = waiting.popleft(), idle.pop()
                with _ctrl_c_held_back():
                    running[pool.submit(_work, function, items[index], index)] = index, pool
            for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                finished += 1
                try:
                    outcome = future.result()
                except BrokenProcessPool:
                    pool.shutdown()
                    outcome, pool = Failure("Its process died, perhaps for lack of memory. Try --jobs 1."), new_pool()
                idle.append(pool)
                yield items[index], outcome
            progress((finished + sum(shares[index] for index, _ in running.values())) / len(items))
    finally:
        for child in set(multiprocessing.active_children()) - strangers:
            child.kill()
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(cancel_futures=True)


def _on_cluster(
    function: Callable[[Item, Progress], Result], items: Sequence[Item], address: str, progress: Progress
) -> Generator[tuple[Item, Result | Failure], None, None]:
    """Workers only compute. The caller stores each result, so work that is done twice still arrives once."""
    require_extra("cluster", "--scheduler", "distributed")
    from .cluster import run_tasks

    tasks = [partial(attempt, function, item, no_progress) for item in items]
    fatal = Failure("Every worker that took it died, perhaps for lack of memory.")
    with closing(run_tasks(tasks, address, fatal)) as outcomes:
        for finished, (index, outcome) in enumerate(outcomes, 1):
            progress(finished / len(items))
            yield items[index], outcome
