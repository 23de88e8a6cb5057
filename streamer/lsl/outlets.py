"""String streams: sending on one of our own, and listening to all that share a name."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from .connection import Connection
from .discovery import Finder, Stream
from .liblsl import opening, pylsl
from .network import configure_lsl

_log = logging.getLogger(__name__)

# liblsl counts the buffer of an irregular stream in hundreds of samples.
_BUFFER_HUNDREDS = 40
_MOST_SENDERS = 256
_LONGEST_MESSAGE_BYTES = 1 << 20
_RETRY_S = 1.0
_LOOK_EVERY_S = 0.2


class TextOutlet:
    def __init__(self, name: str, stream_type: str, source_id: str) -> None:
        configure_lsl()
        info = pylsl.StreamInfo(name, stream_type, 1, pylsl.IRREGULAR_RATE, pylsl.cf_string, source_id)
        info.set_channel_labels(["json"])
        with opening(f'the stream "{name}"'):
            self._outlet = pylsl.StreamOutlet(info, max_buffered=_BUFFER_HUNDREDS)
        self._lock = threading.Lock()

    def send(self, message: bytes) -> None:
        with self._lock:
            if self._outlet is not None:
                self._outlet.push_sample([message])

    def has_consumers(self) -> bool:
        with self._lock:
            return self._outlet is not None and bool(self._outlet.have_consumers())

    def close(self) -> None:
        with self._lock:
            self._outlet = None


class Subscriber:
    """Follows every string stream of one name, each in a thread of its own, from which it calls `on_message`."""

    def __init__(
        self,
        finder: Finder,
        name: str,
        on_message: Callable[[bytes], None],
        on_outage: Callable[[], None] | None = None,
    ) -> None:
        """`on_outage` is for streams that are never silent. It is called when one had to be connected to anew."""
        self._finder, self._name, self._on_message, self._on_outage = finder, name, on_message, on_outage
        self._connections: dict[str, Connection] = {}
        self._closed = threading.Event()
        self._threads: dict[str, threading.Thread] = {}
        self._connected: dict[str, str] = {}
        self._scout = threading.Thread(target=self._look, name=f"find {name}", daemon=True)
        self._scout.start()

    def senders(self) -> tuple[str, ...]:
        """The source_ids of the streams that we hear."""
        return tuple(self._connected.copy().values())

    def reopen(self) -> None:
        """After an outage, any connection may be one that its sender has given up."""
        for connection in self._connections.copy().values():
            connection.schedule.hurry()

    def close(self) -> None:
        """Returns at once. `join` waits for the threads."""
        self._closed.set()

    def join(self, timeout_s: float = 1.0) -> None:
        deadline = time.monotonic() + timeout_s
        for thread in (self._scout, *self._threads.copy().values()):
            thread.join(max(0.0, deadline - time.monotonic()))

    def _look(self) -> None:
        while not self._closed.wait(_LOOK_EVERY_S):
            self._threads = {uid: thread for uid, thread in self._threads.items() if thread.is_alive()}
            if self._on_outage and not self._connected:
                self._finder.search_afresh()
            for stream in self._finder.streams():
                fits = (
                    stream.name == self._name
                    and not stream.numeric
                    and (stream.channel_count, stream.rate_hz) == (1, 0)
                )
                if fits and stream.uid not in self._threads and len(self._threads) < _MOST_SENDERS:
                    thread = threading.Thread(target=self._follow, args=(stream,), name=self._name, daemon=True)
                    thread.start()
                    self._threads[stream.uid] = thread

    def _follow(self, stream: Stream) -> None:
        try:
            is_steady = self._on_outage is not None
            self._connections[stream.uid] = Connection(
                _subscribe(stream), stream.uid, self._finder, _subscribe, is_steady=is_steady
            )
            self._connected[stream.uid] = stream.source_id[:100]
            self._receive(self._connections[stream.uid], stream)
        except RuntimeError:
            _log.debug("%s has gone.", stream)
        finally:
            self._connected.pop(stream.uid, None)
            self._connections.pop(stream.uid, None)
        self._closed.wait(_RETRY_S)

    def _receive(self, connection: Connection, stream: Stream) -> None:
        listed_at = time.monotonic()
        while not self._closed.is_set():
            sample, _ = connection.inlet.pull_sample(0.2)
            if sample is None:
                if connection.heard_nothing() and self._on_outage:
                    self._on_outage()
                # A computer that is switched off closes no connection.
                if self._finder.stream(stream.uid):
                    listed_at = time.monotonic()
                elif time.monotonic() - listed_at > 60:
                    return
                continue
            connection.heard()
            if len(sample[0]) <= _LONGEST_MESSAGE_BYTES:
                try:
                    self._on_message(sample[0])
                except Exception:
                    _log.exception("A message from %s could not be handled.", stream)


def _subscribe(stream: Stream) -> Any:
    inlet = pylsl.StreamInlet(stream.info, max_buflen=_BUFFER_HUNDREDS, recover=False, as_numpy=True)
    inlet.open_stream(2.0)
    return inlet
