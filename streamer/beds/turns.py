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
_CROWD = 8
_GATHERS_EVERY_S, _LONGEST_GATHERING_S = 0.001, 0.04
"""In a crowd, those who ask at one instant are all heard before the first is served, but for one who goes first.

Otherwise the threads that ask would wait for the interpreter's lock, in no order, for as long as turns go on.
"""


class Taker(Protocol):
    name: str
    due_at: float
    """When it wants a turn though nothing has happened, on `time.monotonic`."""
    keeps_apart: bool
    """Its turns may be slow as a habit, so each runs in a thread of its own."""

    def take_turn(self) -> None: ...


class Turns:
    """Any thread may call any method. No taker has two turns at once, unless the first has been given up."""

    def __init__(self, takers: Callable[[], Iterable[Taker]]) -> None:
        self._takers = takers
        self._lock = threading.Lock()
        self._has_work, self._is_calm = threading.Condition(self._lock), threading.Condition(self._lock)
        self._urgent = OrderedDict[Taker, None]()
        self._later = OrderedDict[Taker, None]()
        self._running: dict[Taker, threading.Thread] = {}
        self._again: dict[Taker, bool] = {}
        """Who has asked during their own turn, and whether urgently."""
        self._worker = self._new_worker()
        self._begun = 0
        self._is_hurrying = self._is_crowded = False
        self._first = set[Taker]()
        self._gathers_until = 0.0
        self._closed = threading.Event()

    @property
    def has_first_waiting(self) -> bool:
        return bool(self._first)

    def start(self) -> None:
        self._worker.start()
        threading.Thread(target=self._keep_time, name="bed timer", daemon=True).start()

    def ask(self, taker: Taker, *, is_urgent: bool = True, goes_first: bool = False) -> None:
        """A turn that is not urgent comes when no urgent one is waiting.

        A taker that is behind never `goes_first`, since it would then keep the others from their turns.
        """
        with self._lock:
            is_behind = taker in self._urgent or taker in self._running
            self._queue(taker, is_urgent)
            if goes_first and is_urgent and not is_behind:
                self._first.add(taker)

    def give_up(self, taker: Taker) -> None:
        """Its present turn will not end. It gets another."""
        with self._lock:
            self._running.pop(taker, None)
            self._queue(taker, is_urgent=True)

    def give_way(self, until: float) -> None:
        """Waits for the urgent turns to be over, but not past `until`."""
        if self._is_hurrying or self._urgent:
            with self._lock:
                self._is_calm.wait_for(lambda: not (self._is_hurrying or self._urgent), until - time.monotonic())

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            self._has_work.notify_all()

    def _queue(self, taker: Taker, is_urgent: bool) -> None:
        if taker in self._running:
            self._again[taker] = is_urgent or self._again.get(taker, False)
        elif taker not in self._urgent:
            self._later.pop(taker, None)
            (self._urgent if is_urgent else self._later)[taker] = None
            self._has_work.notify()

    def _new_worker(self) -> threading.Thread:
        return threading.Thread(target=self._work, name="beds", daemon=True)

    def _work(self) -> None:
        while turn := self._next():
            taker, thread = turn
            if thread is threading.current_thread():
                self._run(taker)
            else:
                thread.start()

    def _next(self) -> tuple[Taker, threading.Thread] | None:
        thread = threading.current_thread()
        with self._lock:
            while self._worker is thread and not self._closed.is_set():
                if self._urgent and not self._is_hurrying and self._is_crowded:
                    self._gathers_until = time.monotonic() + _LONGEST_GATHERING_S
                self._is_hurrying = bool(self._urgent)
                if not self._urgent:
                    self._is_calm.notify_all()
                if not (waiting := self._urgent or self._later):
                    self._has_work.wait()
                    continue
                if self._urgent and not self._first and time.monotonic() < self._gathers_until:
                    self._gather()
                    continue
                taker = next((each for each in waiting if each in self._first) if self._first else iter(waiting))
                del waiting[taker]
                self._first.discard(taker)
                if taker.keeps_apart:
                    thread = threading.Thread(target=self._run, args=(taker,), name=f"bed {taker.name}", daemon=True)
                self._running[taker], self._begun = thread, self._begun + 1
                return taker, thread
        return None

    def _gather(self) -> None:
        count = len(self._urgent)
        self._lock.release()
        time.sleep(_GATHERS_EVERY_S)
        self._lock.acquire()
        if len(self._urgent) == count:
            self._gathers_until = 0.0

    def _run(self, taker: Taker) -> None:
        try:
            taker.take_turn()
        except Exception:
            _log.exception("The turn of %s failed.", taker.name)
        with self._lock:
            if self._running.get(taker) is threading.current_thread():
                del self._running[taker]
                if taker in self._again:
                    self._queue(taker, self._again.pop(taker))

    def _keep_time(self) -> None:
        begun = -1
        while not self._closed.wait(_LOOK_EVERY_S):
            now = time.monotonic()
            takers = list(self._takers())
            due, self._is_crowded = [taker for taker in takers if taker.due_at <= now], len(takers) > _CROWD
            with self._lock:
                is_waited_for = self._begun == begun and bool(self._urgent or self._later)
                if is_replaced := is_waited_for and self._worker in self._running.values():
                    self._worker = self._new_worker()
                begun = self._begun
                for taker in due:
                    self._queue(taker, is_urgent=True)
            # Starting a thread waits for it to run, which nobody else should have to.
            if is_replaced:
                self._worker.start()
