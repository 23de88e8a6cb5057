"""Runs work that may block in a thread of its own."""

import logging
import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")

_log = logging.getLogger(__name__)

_AFTER_A_FAILURE_S = 1.0


def in_background(work: Callable[[], T]) -> Future[T]:
    """Unlike an executor's, this thread never holds up the end of the program."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="background", daemon=True).start()
    return future


class Worker:
    """Does one job again and again in a thread of its own, which no error ends.

    `work` does what is due, and gives the seconds until more will be: 0 for at once, infinity for only when woken.
    """

    def __init__(self, name: str, work: Callable[[], float]) -> None:
        self.name = name
        self.work = work
        self.is_finishing = False
        self.failure: str | None = None
        """The error of the latest round, if it raised one."""
        self._woken = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def finish(self) -> None:
        """Returns at once. The thread does what is due, and ends."""
        self.is_finishing = True
        self.wake()

    def join(self, timeout_s: float) -> bool:
        """Whether the thread has ended."""
        if self._thread.is_alive():
            self._thread.join(max(timeout_s, 0.0))
        return not self._thread.is_alive()

    def _run(self) -> None:
        while True:
            self._woken.clear()
            is_last = self.is_finishing
            try:
                wait_s = self.work()
                self.failure = None
            except Exception as error:
                if self.failure is None:
                    _log.exception("The %s thread failed, and goes on.", self.name)
                self.failure = str(error) or type(error).__name__
                wait_s = _AFTER_A_FAILURE_S
            if wait_s > 0:
                if is_last:
                    return
                self._woken.wait(None if wait_s == math.inf else wait_s)
