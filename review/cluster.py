"""Runs tasks on a Dask cluster, and words the ways in which a cluster fails."""

import asyncio
import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

from distributed import Client, KilledWorker, as_completed

from ..errors import IctalwatchError

Result = TypeVar("Result")
Fatal = TypeVar("Fatal")

_CONNECT_S = 10
_WORKERS_S = 60

# Closing a client that is trying to reconnect cancels the attempt or trips over it, and Dask logs a traceback.
logging.getLogger("distributed.client").addFilter(
    lambda record: not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError | RuntimeError))
)


class _PromptClient(Client):
    def start(self, **options: Any) -> None:
        """Dask's time-out leaves out the handshake, so a port that accepts and stays silent would hold it for ever."""
        try:
            super().start(callback_timeout=1.5 * _CONNECT_S, **options)  # type: ignore[no-untyped-call]
        except BaseException:
            # Left half open, it would hold up the program's exit for twice the time-out.
            self.close()
            raise

    def close(self, *arguments: Any, **options: Any) -> None:
        """A failure to close must hide neither the results nor the reason why there are none."""
        with suppress(Exception):
            super().close(*arguments, **options)  # type: ignore[no-untyped-call]
        # Or Dask would try again as the program exits, and wait for twice the time-out.
        self.status = "closed"


def run_tasks(
    tasks: Sequence[Callable[[], Result]], address: str, if_fatal: Fatal
) -> Generator[tuple[int, Result | Fatal], None, None]:
    """Yields each task's position once, with its result, or with `if_fatal` if it killed every worker that took it."""
    with _connect(address) as client, _blaming_the_cluster(address):
        if not client.nthreads():
            logging.getLogger(__name__).warning("The scheduler has no worker yet. Waiting %d s for one.", _WORKERS_S)
        try:
            client.wait_for_workers(1, timeout=_WORKERS_S)
        except TimeoutError as error:
            raise IctalwatchError(f"The scheduler has no workers. Start one with: dask worker {address}") from error
        ours = version("ictalwatch")
        # Dask takes dataclasses and containers among the arguments apart; a partial reaches the worker whole.
        futures = [client.submit(partial(_run_as, ours, task), pure=False) for task in tasks]
        positions = {future.key: position for position, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except KilledWorker:
                result = if_fatal
            future.release()
            yield positions[future.key], result


def _connect(address: str) -> Client:
    try:
        return _PromptClient(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except Exception as error:  # A worker's address, or tls:// without certificates, gives a TypeError.
        raise IctalwatchError(
            f"No Dask scheduler answers at {address} ({_cause(error)}). "
            "Start one with `dask scheduler`, and give the tcp:// address that it prints."
        ) from error


@contextmanager
def _blaming_the_cluster(address: str) -> Iterator[None]:
    try:
        yield
    except IctalwatchError:
        raise
    except Exception as error:
        raise IctalwatchError(
            f"The cluster at {address} failed ({_cause(error)}). Check that the scheduler runs, and that it and "
            "every worker have this version of ictalwatch, and run the command again."
        ) from error


def _cause(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__


def _run_as(wanted: str, task: Callable[[], Result]) -> Result:
    """Dask compares only its own packages' versions, and another ictalwatch would give other results without a word."""
    if (found := version("ictalwatch")) != wanted:
        raise IctalwatchError(f"A worker has ictalwatch {found}, and this is {wanted}. Install the same on all.")
    return task()
