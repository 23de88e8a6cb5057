"""A connection to one numeric stream, on which every wait is bounded."""

from typing import Any

from numpy.typing import NDArray

from ...arrays import Doubles
from ...errors import IctalwatchError
from .discovery import Stream
from .liblsl import opening, pylsl

_BUFFER_S = 360
_BUFFER_BYTES = 128 << 20
_PULL_BYTES = 2 << 20
_MOST_CHANNELS = 4096
_MOST_VALUES_PER_S = 20e6


class SourceGoneError(IctalwatchError):
    """The source has closed its stream, or does not answer."""


class Inlet:
    """Use it from one thread. It never reconnects by itself, since liblsl could pick another patient's stream."""

    def __init__(self, stream: Stream, timeout_s: float = 2.0) -> None:
        """Fetches the header. Samples flow, and a waiting player starts, only after `subscribe`."""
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
        buffer_s = max(2, min(_BUFFER_S, int(_BUFFER_BYTES / (sample_bytes * rate_hz))))
        self._most_samples = max(1, min(_PULL_BYTES // sample_bytes, 4096, int(8 * max(rate_hz, 256))))
        with opening(f'the stream "{stream.name}"'):
            self._inlet = pylsl.StreamInlet(stream.info, max_buflen=buffer_s, recover=False, as_numpy=True)
        try:
            self.header: Any = self._inlet.info(timeout_s)
            """The full `pylsl.StreamInfo`, with labels and units."""
        except RuntimeError:
            self.close()
            raise self._gone() from None
        # The port of a stream that has just gone may be another's by now, and liblsl does not check.
        if self.header.uid() != stream.uid:
            self.close()
            raise self._gone()

    def subscribe(self) -> None:
        try:
            self._inlet.open_stream(self._timeout_s)
        except RuntimeError:
            raise self._gone() from None

    def pull(self, wanted: int, timeout_s: float) -> tuple[NDArray[Any], Doubles]:
        """Waits for `wanted` samples or the time-out, and takes what else is there.

        Returns (samples, channels) in the stream's own format and unit, and the source's time stamps.
        """
        try:
            count = min(max(wanted, self.backlog(), 1), self._most_samples)
            samples, stamps = self._inlet.pull_chunk(timeout_s, count)
        except RuntimeError:
            raise self._gone() from None
        return samples, stamps

    def backlog(self) -> int:
        """Samples that have arrived and are not pulled yet. Once the source has closed, liblsl gives none of them."""
        return int(self._inlet.samples_available())

    def close(self) -> None:
        self._inlet = None

    def _gone(self) -> SourceGoneError:
        return SourceGoneError(f'The stream "{self.stream.name}" has closed, or does not answer.')
