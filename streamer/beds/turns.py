"""Gives beds their turns, one after another in one thread, and hands on to another thread when a turn takes long.

A thread for each bed would spend more on passing the interpreter's lock around, and on cold caches, than on the EEG.
"""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable
from typing import Protocol

_log = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.05
"""A turn holds up the others for at most twice this."""


class Runner(Protocol):
    """What takes turns: a bed's runner."""

    name: str
    due_at: float
    """When it wants a turn though nothing has happened, on `time.monotonic`."""
    needs_own_thread: bool
    """It runs a user's code, which may be slow at every turn."""

    def take_turn(self) -> None: ...


class Turns:
    """Any thread may call any method. No runner has two turns at once, unless the first has been given up."""

    def __init__(self, runners: Callable[[], Iterable[Runner]]) -> None:
        self._runners = runners
        self._lock = threading.Condition()
        self._waiting = OrderedDict[Runner, None]()
        self._running: dict[Runner, threading.Thread] = {}
        self._asked_again = set[Runner]()
        """Those who have asked during their own turn."""
        self._worker = self._new_worker()
        self._begun = 0
        self._closed = threading.Event()

    def start(self) -> None:
        self._worker.start()
        threading.Thread(target=self._keep_time, name="bed timer", daemon=True).start()

    def ask(self, runner: Runner) -> None:
        """Turns come in the order of asking. Asking again while waiting changes nothing."""
        with self._lock:
            self._queue(runner)

    def give_up(self, runner: Runner) -> None:
        """Gives another turn to a runner whose present one will not end."""
        with self._lock:
            self._running.pop(runner, None)
            self._queue(runner)

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            self._lock.notify_all()

    def _queue(self, runner: Runner) -> None:
        if runner in self._running:
            self._asked_again.add(runner)
        elif runner not in self._waiting:
            self._waiting[runner] = None
            self._lock.notify()

    def _new_worker(self) -> threading.Thread:
        return threading.Thread(target=self._work, name="beds", daemon=True)

    def _work(self) -> None:
        while turn := self._next():
            runner, thread = turn
            if thread is threading.current_thread():
                self._run(runner)
            else:
                thread.start()

    def _next(self) -> tuple[Runner, threading.Thread] | None:
        thread = threading.current_thread()
        with self._lock:
            while self._worker is thread and not self._closed.is_set():
                if not self._waiting:
                    self._lock.wait()
                    continue
                runner, _ = self._waiting.popitem(last=False)
                if runner.needs_own_thread:
                    thread = threading.Thread(target=self._run, args=(runner,), name=f"bed {runner.name}", daemon=True)
                self._running[runner] = thread
                self._begun += 1
                return runner, thread
        return None

    def _run(self, runner: Runner) -> None:
        try:
            runner.take_turn()
        except Exception:
            _log.exception("The turn of %s failed.", runner.name)
        with self._lock:
            if self._running.get(runner) is threading.current_thread():
                del self._running[runner]
                if runner in self._asked_again:
                    self._asked_again.remove(runner)
                    self._queue(runner)

    def _keep_time(self) -> None:
        begun = -1
        while not self._closed.wait(_LOOK_EVERY_S):
            now = time.monotonic()
            due = [runner for runner in list(self._runners()) if runner.due_at <= now]
            with self._lock:
                is_waited_for = self._begun == begun and bool(self._waiting)
                if is_replaced := is_waited_for and self._worker in self._running.values():
                    self._worker = self._new_worker()
                begun = self._begun
                for runner in due:
                    self._queue(runner)
            # Starting a thread waits for it to run, which nobody else should have to.
            if is_replaced:
                self._worker.start()
