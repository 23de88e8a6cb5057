"""Work that runs off the GUI thread, and reports back on it."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ictalwatch.errors import IctalwatchError
from ictalwatch.errors.wording import error_text
from ictalwatch.streamer.background import in_background

log = logging.getLogger(__name__)
T = TypeVar("T")


class Errands:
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
        for errand in [errand for errand in self._running if errand[0].done()]:
            self._running.remove(errand)
            future, done, failed = errand
            if (error := future.exception()) is not None:
                if not isinstance(error, IctalwatchError | OSError):
                    log.error("A background task failed", exc_info=error)
                failed(error_text(error))
            elif done is not None:
                done(future.result())
