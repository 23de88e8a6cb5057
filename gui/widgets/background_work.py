"""Work that runs off the GUI thread, and reports back on it."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ...errors import IctalwatchError
from ...errors.wording import error_text
from ...streamer.background import in_background

log = logging.getLogger(__name__)
T = TypeVar("T")


class BackgroundWork:
    def __init__(self, complain: Callable[[str], object]) -> None:
        self._complain = complain
        self._running: list[tuple[Future[Any], Callable[[Any], object] | None, Callable[[str], object]]] = []

    def __len__(self) -> int:
        return len(self._running)

    def run(
        self,
        work: Callable[[], T],
        done: Callable[[T], object] | None = None,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        self._running.append((in_background(work), done, failed or self._complain))

    def report(self) -> None:
        """Calls back for those that have ended."""
        for job in [job for job in self._running if job[0].done()]:
            self._running.remove(job)
            future, done, failed = job
            if (error := future.exception()) is not None:
                if not isinstance(error, IctalwatchError | OSError):
                    log.error("A background task failed", exc_info=error)
                failed(error_text(error))
            elif done is not None:
                done(future.result())
