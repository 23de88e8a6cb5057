"""An inlet that is opened anew when it stays silent while its stream is listed.

liblsl's inlet only reads, and has no keepalive. If the sender gives up on the connection during an outage, the inlet
never learns of it.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from ..background import in_background
from .discovery import Finder, Stream

_FIRST_WAIT_S = 3.0
_RETRY_S = 1.0
_QUIET_S = 1.0


class ReopenSchedule:
    """Says when to try a second connection. Time is passed in.

    A silent outlet keeps a thread and a buffer for every connection that was made to it, until it next sends. So the
    waits double for as long as connections succeed and bring nothing.
    """

    def __init__(self, now: float, *, is_steady: bool = True) -> None:
        """The silence of a stream that is not steady means nothing, so it is reopened only after an outage."""
        self._first_wait_s = _FIRST_WAIT_S if is_steady else math.inf
        self.heard(now)

    def heard(self, now: float) -> None:
        self.heard_at = now
        self._wait_s, self._due_at = self._first_wait_s, now + self._first_wait_s

    def hurry(self) -> None:
        """There has been an outage."""
        self._due_at = min(self._due_at, self.heard_at)

    def is_due(self, listed: bool, now: float) -> bool:
        if not listed:
            self.hurry()
        if not listed or now < self._due_at:
            return False
        self._wait_s *= 2
        self._due_at = now + self._wait_s
        return True

    def failed(self, now: float) -> None:
        self._wait_s, self._due_at = self._wait_s / 2, now + _RETRY_S


class Connection:
    """Keeps the old inlet until the new one delivers first, so that a source which only paused loses nothing."""

    def __init__(
        self, inlet: Any, uid: str, finder: Finder | None, subscribe: Callable[[Stream], Any], *, is_steady: bool = True
    ) -> None:
        """`subscribe` gives a new pylsl inlet that is open. Without a `finder`, there is never a second one."""
        self.inlet = inlet
        self.schedule = ReopenSchedule(time.monotonic(), is_steady=is_steady)
        self._uid, self._finder, self._subscribe = uid, finder, subscribe
        self._opening: Future[Any] | None = None
        self._spare: Any = None

    def heard(self) -> None:
        self.schedule.heard(time.monotonic())
        self._opening = self._spare = None

    def heard_nothing(self) -> bool:
        """Whether `inlet` has been replaced."""
        now = time.monotonic()
        if self._spare is not None and self._spare.samples_available() and not self.inlet.samples_available():
            self.inlet, self._spare = self._spare, None
            return True
        if self._opening is not None:
            if self._opening.done():
                opened, self._opening = self._opening, None
                if opened.exception():
                    self.schedule.failed(now)
                else:
                    self._spare = opened.result()
        elif self._finder and now - self.schedule.heard_at > _QUIET_S:
            stream = self._finder.stream(self._uid)
            if self.schedule.is_due(stream is not None, now) and stream:
                self._opening = in_background(partial(self._subscribe, stream))
        return False
