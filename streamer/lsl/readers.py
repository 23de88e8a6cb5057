"""Pulls each stream in one thread, for all who listen to it."""

import logging
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles
from ...errors import IctalwatchError
from .discovery import Finder, Stream
from .inlet import Inlet, SourceGoneError

_log = logging.getLogger(__name__)

PULL_S = 0.25
"""How long a reader waits on its inlet, and so how finely it knows when samples came."""
_WHOLE_STEP_S = 0.6
"""The wait after a pull that brought all that was wanted. A steady source then wakes its reader once a step."""
_PACKET_S = 0.0003
"""liblsl wakes a reader at a packet's first sample, and needs about this long to unpack the others."""
_ANSWERS_WITHIN_S = 2.0
_HUNG_S = 8.0
_FEW_STREAMS = 8


class Opened(NamedTuple):
    """The header has come. Samples come only after `Listener.flow`."""

    serial: int
    header_xml: str


class RawChunk(NamedTuple):
    """An empty one says that nothing came for `PULL_S`."""

    serial: int
    samples: NDArray[Any]
    """(samples, channels) in the stream's own format and unit. Listeners share it, so none may change it."""
    stamps: Doubles
    arrived_at: float
    """On `time.monotonic`, as are all times here."""
    clock_offsets: tuple[float, ...] = ()
    """What to add to a stamp to get our time: if it is on the sender's LSL clock, and if it is Unix time."""
    backlog: int = 0
    """Samples that were waiting behind these."""
    quiet_s: float = 0.0
    """How long before `arrived_at` the last of them probably came, if the rest was waited for in vain."""


class Closed(NamedTuple):
    serial: int
    text: str
    unusable: bool = False
    """The stream is there, but is beyond the limits."""
    unread: int = 0
    """Samples that had arrived, and went with the connection."""


News = Opened | RawChunk | Closed


class Listener:
    """One subscription. `deliver` is called in the reader's thread and must not wait."""

    def __init__(self, deliver: Callable[[News], None], serial: int, changed: threading.Event) -> None:
        self.deliver, self.serial = deliver, serial
        self.pace = (0.0, math.inf)
        """A chunk goes out as soon as the count of samples reaches the first number plus any multiple of the second."""
        self.tap: Callable[[RawChunk], None] | None = None
        """Is shown every sample as soon as it arrives, in the reader's thread, whatever the pace."""
        self.flowing = self.closed = self.knows_header = False
        self._changed = changed
        self._pieces: list[tuple[NDArray[Any], Doubles]] = []
        self._count, self._arrived_at, self._delivered_at = 0, 0.0, time.monotonic()

    def flow(self) -> None:
        self.flowing = True
        self._changed.set()

    def close(self) -> None:
        self.closed = True
        self._changed.set()

    def samples_wanted(self) -> float:
        first, every = self.pace
        return math.inf if every == math.inf else math.ceil((first - self._count - 1e-6) % every)

    def take(self, chunk: RawChunk) -> None:
        """Gathers what is pulled for other listeners' sake, so that the cost of one does not grow with their number."""
        now, count = chunk.arrived_at, len(chunk.stamps)
        is_due = count >= self.samples_wanted() or chunk.backlog > 0
        if count:
            self._pieces.append((chunk.samples, chunk.stamps))
            self._count, self._arrived_at = self._count + count, now
        if is_due or now - self._delivered_at > 0.9 * PULL_S:
            self._delivered_at = now
            self.deliver(self._gathered(chunk) or chunk._replace(serial=self.serial))

    def end(self, closed: Closed) -> None:
        if rest := self._gathered(RawChunk(0, np.empty(0), np.empty(0), 0.0)):
            self.deliver(rest)
        self.deliver(closed._replace(serial=self.serial))

    def _gathered(self, last: RawChunk) -> RawChunk | None:
        pieces, self._pieces = self._pieces, []
        if not pieces:
            return None
        samples, stamps = pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
        quiet_s = last.quiet_s if len(last.stamps) else 0.0
        return RawChunk(self.serial, samples, stamps, self._arrived_at, last.clock_offsets, last.backlog, quiet_s)


class Readers:
    """Any thread may attach a listener, and none is kept waiting."""

    def __init__(self, finder: Finder) -> None:
        self.finder = finder
        self.lock = threading.Lock()
        self.running: dict[str, _Reader] = {}

    def attach(self, stream: Stream, deliver: Callable[[News], None], serial: int = 0) -> Listener:
        """`serial` comes back in all its news, which tells them from those of an earlier connection."""
        with self.lock:
            reader = self.running.get(stream.uid)
            if reader is None or time.monotonic() - reader.turned_at > _HUNG_S:
                reader = self.running[stream.uid] = _Reader(self, stream)
                reader.start()
            listener = Listener(deliver, serial, reader.changed)
            reader.listeners = (*reader.listeners, listener)
        reader.changed.set()
        return listener

    def join(self, timeout_s: float) -> None:
        """Waits for the readers to end, which each does once its listeners have closed."""
        deadline = time.monotonic() + timeout_s
        for reader in self.running.copy().values():
            reader.join(max(0.0, deadline - time.monotonic()))


class _Reader(threading.Thread):
    def __init__(self, readers: Readers, stream: Stream) -> None:
        super().__init__(name=f"read {stream.name}", daemon=True)
        self._readers, self._stream = readers, stream
        self.listeners: tuple[Listener, ...] = ()
        self.changed = threading.Event()
        self.changed.set()
        self.turned_at = time.monotonic()

    def run(self) -> None:
        inlet = closed = None
        try:
            inlet = Inlet(self._stream, finder=self._readers.finder)
            self._read(inlet)
        except SourceGoneError as error:
            closed = Closed(0, str(error), unread=inlet.backlog() if inlet else 0)
        except IctalwatchError as error:
            closed = Closed(0, str(error), unusable=True)
        except Exception as error:
            _log.exception("%s failed.", self.name)
            closed = Closed(0, f'"{self._stream.name}" cannot be read: {error}')
        if closed:
            with self._readers.lock:
                self._retire()
            for listener in self.listeners:
                listener.end(closed)
        if inlet:
            inlet.close()

    def _read(self, inlet: Inlet) -> None:
        header_xml, opened_at = inlet.header.as_xml(), time.monotonic()
        # A player starts at its first consumer, so every listener has a moment to get ready for the first sample.
        while self._greet(header_xml):
            ready = [listener.flowing for listener in self.listeners]
            if all(ready) or (any(ready) and time.monotonic() - opened_at > _ANSWERS_WITHIN_S):
                inlet.subscribe()
                break
            self.changed.wait(PULL_S)
        wait_s, is_prompt = PULL_S, True
        while self._greet(header_xml):
            flowing = [listener for listener in self.listeners if listener.flowing]
            taps = [listener.tap for listener in flowing if listener.tap]
            if is_prompt != (bool(taps) or len(self._readers.running) <= _FEW_STREAMS):
                _wake_at_once(is_prompt := not is_prompt)
            wanted = 1 if taps else min((listener.samples_wanted() for listener in flowing), default=math.inf)
            samples, stamps = inlet.pull(wanted, wait_s)
            if taps and len(stamps) == 1:
                samples, stamps = _with_rest_of_packet(inlet, samples, stamps)
            quiet_s = max(wait_s * (1 - len(stamps) / max(wanted, 1)) - PULL_S / 2, 0.0) * (wait_s > PULL_S)
            chunk = RawChunk(0, samples, stamps, time.monotonic(), inlet.clock_offsets(), inlet.left_waiting, quiet_s)
            wait_s = _WHOLE_STEP_S if len(stamps) >= wanted > 1 else PULL_S
            for tap in taps:
                tap(chunk)
            for listener in flowing:
                listener.take(chunk)

    def _greet(self, header_xml: str) -> bool:
        """Gives new listeners the header, and tells whether any listener is left."""
        self.turned_at = time.monotonic()
        if self.changed.is_set():
            self.changed.clear()
            with self._readers.lock:
                self.listeners = tuple(listener for listener in self.listeners if not listener.closed)
                if not self.listeners:
                    self._retire()
            for listener in self.listeners:
                if not listener.knows_header:
                    listener.knows_header = True
                    listener.deliver(Opened(listener.serial, header_xml))
        return bool(self.listeners)

    def _retire(self) -> None:
        if self._readers.running.get(self._stream.uid) is self:
            del self._readers.running[self._stream.uid]


def _wake_at_once(is_wanted: bool) -> None:
    """liblsl wakes a reader for each sample, and Linux then switches between its thread and ours for each.

    A batch thread keeps its share of the processor, but lets the other finish the packet first. That can
    cost milliseconds, which is worth it only for many streams.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) in (os.SCHED_OTHER, os.SCHED_BATCH):
                os.sched_setscheduler(0, os.SCHED_OTHER if is_wanted else os.SCHED_BATCH, os.sched_param(0))


def _with_rest_of_packet(inlet: Inlet, first: NDArray[Any], stamp: Doubles) -> tuple[NDArray[Any], Doubles]:
    time.sleep(_PACKET_S)
    if not inlet.backlog():
        return first, stamp
    try:
        samples, stamps = inlet.pull(1, 0.0)
    except SourceGoneError:  # The next pull tells of it.
        return first, stamp
    return np.concatenate([first, samples]), np.concatenate([stamp, stamps])
