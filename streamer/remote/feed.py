"""A bed's EEG for a monitor: read straight from the source, and placed in the daemon's signal time."""

import sys
import threading
from collections import deque
from typing import NamedTuple

from ...arrays import Doubles, Floats
from ...channels.layout import ChannelLayout
from ...channels.lsl_header import read_header
from ...channels.plan import ChannelChoice
from ...errors import IctalwatchError
from ..lsl.discovery import Finder
from ..lsl.inlet import Inlet
from ..protocol.messages import Status, StreamSource

_PULL_S = 1 / 30
_MOST_WAITING = 2000
_SLIP_S = 0.25


class Piece(NamedTuple):
    layout: ChannelLayout
    start_s: float
    samples_uv: Floats
    """(samples, channels)"""


class EegFeed:
    """Hand it each status of one bed. It follows the bed from source to source in a thread, and never blocks."""

    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._anchor: tuple[StreamSource, float] | None = None
        self._pieces: deque[Piece] = deque(maxlen=_MOST_WAITING)
        self._closed = threading.Event()
        self.problem = ""
        """Why no EEG comes, if the daemon has a source and we cannot read it."""
        threading.Thread(target=self._run, name="eeg feed", daemon=True).start()

    def follow(self, status: Status) -> None:
        self._anchor = (status.source, status.signal_s) if status.source and status.source.stamp is not None else None

    def drain(self) -> list[Piece]:
        """Pieces join up exactly, except where signal was lost or the daemon has started again."""
        return [self._pieces.popleft() for _ in range(len(self._pieces))]

    def close(self) -> None:
        self._closed.set()

    def _run(self) -> None:
        while not self._closed.wait(0.05):
            if anchor := self._anchor:
                try:
                    self._read(anchor[0])
                except IctalwatchError as error:
                    self.problem = str(error)
                    self._closed.wait(0.3)

    def _read(self, source: StreamSource) -> None:
        stream = self._finder.stream(source.uid)
        if stream is None:
            raise IctalwatchError(f'The stream "{source.name}" on {source.host} is not seen from this computer.')
        inlet = Inlet(stream, finder=self._finder)
        try:
            try:
                header = read_header(inlet.header, ChannelChoice(**source.choice), source.rate_hz)
            except (TypeError, AttributeError):
                raise IctalwatchError("The daemon's description of its channels is malformed.") from None
            header.require_usable()
            inlet.subscribe()
            self.problem = ""
            layout, columns = ChannelLayout.of(header.plan, header.rate_hz), header.plan.eeg + header.plan.ecg
            placer = _Placer(header.rate_hz)
            while not self._closed.is_set() and (anchor := self._anchor) and _reading(anchor[0]) == _reading(source):
                raw, stamps = inlet.pull(sys.maxsize, _PULL_S)
                if len(raw):
                    start_s = placer.place(stamps, *anchor)
                    self._pieces.append(Piece(layout, start_s, header.plan.to_microvolts(raw[:, columns], columns)))
        finally:
            inlet.close()


def _reading(source: StreamSource) -> tuple[object, ...]:
    return source.uid, source.choice, source.rate_hz


class _Placer:
    """Counts samples, and heeds the time stamps only when they disagree with the count by more than their jitter."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._next_s: float | None = None
        self._slips_s: deque[float] = deque(maxlen=30)

    def place(self, stamps: Doubles, source: StreamSource, signal_s: float) -> float:
        length_s = len(stamps) / self._rate_hz
        stamped_s = signal_s + (float(stamps[-1]) - (source.stamp or 0.0)) * source.stamp_scale - length_s
        if not abs(stamped_s) < 1e10:
            stamped_s = signal_s
        start_s = stamped_s if self._next_s is None else self._next_s
        self._slips_s.append(stamped_s - start_s)
        lasting = len(self._slips_s) == self._slips_s.maxlen and min(map(abs, self._slips_s)) > _SLIP_S
        # A leap that the daemon has taken too is a gap. One that it has not is the source's clock, and soon undone.
        if lasting or (stamped_s - start_s > 1.0 and signal_s - start_s > 1.0):
            start_s = stamped_s
            self._slips_s.clear()
        self._next_s = start_s + length_s
        return start_s
