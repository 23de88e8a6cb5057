"""A connection to one numeric stream, on which every wait is bounded."""

import math
import time
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

from ...arrays import Doubles
from ...errors import IctalwatchError
from .connection import Connection
from .discovery import Finder, Stream
from .liblsl import opening, pylsl
from .network import is_local

_BUFFER_S = 360
_BUFFER_BYTES = 128 << 20
_PULL_BYTES = 2 << 20
_AT_ONE_MOMENT_S, _OFFSETS_LAST_S = 0.0005, 5.0
_MOST_CHANNELS = 4096
_MOST_VALUES_PER_S = 20e6


class SourceGoneError(IctalwatchError):
    """The source has closed its stream, or does not answer."""


class Inlet:
    """Use it from one thread. liblsl is never left to reconnect, since it could pick another patient's stream."""

    def __init__(self, stream: Stream, timeout_s: float = 2.0, finder: Finder | None = None) -> None:
        """Fetches the header. Samples flow, and a waiting player starts, only after `subscribe`.

        With a `finder`, a connection that falls silent is made anew, to the very same outlet.
        """
        rate_hz = stream.rate_hz or 100.0
        # liblsl sizes its buffers by what the stream announces.
        if not (stream.channel_count <= _MOST_CHANNELS and 0 < rate_hz * stream.channel_count <= _MOST_VALUES_PER_S):
            raise IctalwatchError(
                f'"{stream.name}" announces {stream.channel_count} channels at {stream.rate_hz:g} Hz. The limits are '
                f"{_MOST_CHANNELS} channels and {_MOST_VALUES_PER_S:,.0f} values a second."
            )
        self.stream = stream
        self._timeout_s = timeout_s
        is_wide = stream.info.channel_format() in (pylsl.cf_double64, pylsl.cf_int64)
        sample_bytes = stream.channel_count * (8 if is_wide else 4)
        self._buffer_s = max(2, min(_BUFFER_S, int(_BUFFER_BYTES / (sample_bytes * rate_hz))))
        self._most_samples = max(1, min(_PULL_BYTES // sample_bytes, 4096, int(8 * max(rate_hz, 256))))
        inlet, self.header = self._fetch_header(stream)
        """The full `pylsl.StreamInfo`, with labels and units."""
        self._connection = Connection(inlet, stream.uid, finder, lambda again: self._open(self._fetch_header(again)[0]))
        self.left_waiting = 0
        """Samples that the last pull had no room for."""
        self._correction_s = 0.0 if is_local() else None
        self._asks_for_correction = self._correction_s is None
        self._offsets, self._offsets_due_at = (math.nan, math.nan), 0.0

    def subscribe(self) -> None:
        self._open(self._connection.inlet)
        self._connection.heard()

    def pull(self, wanted: float, timeout_s: float) -> tuple[NDArray[Any], Doubles]:
        """Waits for `wanted` samples or the time-out, and takes what else is there.

        Returns (samples, channels) in the stream's own format and unit, and the source's time stamps.
        """
        try:
            backlog = self.backlog()
            count = int(min(max(wanted, backlog, 1), self._most_samples))
            samples, stamps = self._connection.inlet.pull_chunk(timeout_s, count)
        except RuntimeError:
            raise self._gone() from None
        self.left_waiting = max(backlog - count, 0)
        if len(stamps):
            self._connection.heard()
        else:
            self._connection.heard_nothing()
        return samples, stamps

    def clock_offsets(self) -> tuple[float, float]:
        """What turns the sender's LSL time, and Unix time, into `time.monotonic`. NaN while it is not known."""
        if time.monotonic() < self._offsets_due_at:
            return self._offsets
        if self._asks_for_correction:
            with suppress(RuntimeError):
                self._correction_s = self._connection.inlet.time_correction(0.0)
        before, lsl_s, now, unix_s = time.monotonic(), pylsl.local_clock(), time.monotonic(), time.time()
        # Other threads may run in between, and the clocks are then not read at one moment.
        if now - before < _AT_ONE_MOMENT_S or math.isnan(self._offsets[0]):
            correction_s = math.nan if self._correction_s is None else self._correction_s
            self._offsets = correction_s + before - lsl_s, now - unix_s
            is_good = now - before < _AT_ONE_MOMENT_S and self._correction_s is not None
            self._offsets_due_at = now + _OFFSETS_LAST_S * is_good
        return self._offsets

    def backlog(self) -> int:
        """Samples that have arrived and are not pulled yet. Once the source has closed, liblsl gives none of them."""
        return int(self._connection.inlet.samples_available())

    def close(self) -> None:
        self._connection.heard()
        self._connection.inlet = None

    def _fetch_header(self, stream: Stream) -> tuple[Any, Any]:
        with opening(f'the stream "{stream.name}"'):
            inlet = pylsl.StreamInlet(stream.info, max_buflen=self._buffer_s, recover=False, as_numpy=True)
        with suppress(RuntimeError):
            header = inlet.info(self._timeout_s)
            # The port of a stream that has just gone may be another's by now, and liblsl does not check.
            if header.uid() == stream.uid:
                return inlet, header
        del inlet
        raise self._gone()

    def _open(self, inlet: Any) -> Any:
        try:
            inlet.open_stream(self._timeout_s)
        except RuntimeError:
            raise self._gone() from None
        return inlet

    def _gone(self) -> SourceGoneError:
        return SourceGoneError(f'The stream "{self.stream.name}" has closed, or does not answer.')
