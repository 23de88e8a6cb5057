"""Where traces get their samples."""

from collections.abc import Sequence
from typing import Protocol, Self

from ...arrays import Floats
from ...streamer.protocol.answers import Excerpt


class TraceSource(Protocol):
    """Sample `n` lies at `n / rate_hz` in signal time, gaps included."""

    @property
    def labels(self) -> Sequence[str]: ...

    @property
    def ecg(self) -> Sequence[int]:
        """The positions of the channels that are ECG. All others are EEG."""

    @property
    def rate_hz(self) -> float: ...

    @property
    def extent(self) -> tuple[int, int]:
        """The first sample, and the one after the last."""

    def read(self, start: int, stop: int) -> Floats:
        """(stop - start, channels) in µV, with NaN in gaps. The range lies within `extent`."""


class ArraySource:
    """Samples that are already in memory."""

    def __init__(
        self, labels: Sequence[str], rate_hz: float, samples_uv: Floats, start_s: float = 0.0, ecg: Sequence[int] = ()
    ) -> None:
        self.labels, self.rate_hz, self.ecg = labels, rate_hz, ecg
        self._samples_uv = samples_uv
        first = round(start_s * rate_hz)
        self.extent = (first, first + len(samples_uv))

    @classmethod
    def of(cls, excerpt: Excerpt) -> Self:
        return cls(excerpt.labels, excerpt.rate_hz, excerpt.samples_uv, excerpt.start_s, ecg_in(excerpt.kinds))

    def read(self, start: int, stop: int) -> Floats:
        return self._samples_uv[start - self.extent[0] : stop - self.extent[0]]


def ecg_in(kinds: Sequence[str]) -> list[int]:
    return [position for position, kind in enumerate(kinds) if kind == "ecg"]
