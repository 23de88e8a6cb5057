"""What every file format hands over: a header, a timeline, and a way to fetch samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Self

from numpy.typing import NDArray

from ..channels.plan import ChannelChoice, ChannelHeader
from ..errors import IctalwatchError

Fetch = Callable[[int, int, Sequence[int]], NDArray[Any]]
"""(start, stop, columns) to (samples, columns) in the header's units. The columns share a rate, in whose samples
`start` and `stop` count. Gaps take up no samples."""


class FormatError(IctalwatchError):
    """The end of a sentence about a file, such as "is empty." Whoever knows the file's name puts it in front."""


@dataclass(frozen=True)
class OwnLabels:
    """What a user says of the texts of marks. Each is found as whole words, in any letter case."""

    seizures: tuple[str, ...] = ()
    """These name a seizure. `A..B` stands for the marks of an onset and of an end."""
    others: tuple[str, ...] = ()
    """These do not, whatever else the mark says."""

    def __post_init__(self) -> None:
        for label in (*self.seizures, *self.others):
            if not all(part.strip(" _-") for part in label.split("..", 1)):
                raise IctalwatchError(f'The label "{label}" lacks its words. Give one such as HPD, or ONSET..END.')


@dataclass(frozen=True)
class ReadOptions:
    choice: ChannelChoice = ChannelChoice()  # noqa: RUF009 (it is frozen)
    rate_hz: float | None = None
    """The EEG's rate, where the file does not say, or errs."""
    stream: str | None = None
    """Which stream of an XDF file, by name or number."""
    labels: OwnLabels = OwnLabels()

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not (isinstance(self.rate_hz, Real) and 0 < self.rate_hz < float("inf")):
            raise IctalwatchError(f"The rate is {self.rate_hz!r}. Give the samples a second, such as --rate 256.")

    def for_profile(self, profile: str) -> Self:
        return replace(self, choice=replace(self.choice, depth=True)) if profile == "depth" else self

    def with_labels(self, seizures: Sequence[str] | None, others: Sequence[str] | None = None) -> Self:
        """With the user's own words for the marks that are seizures, and for those that are not."""
        return replace(self, labels=OwnLabels(tuple(seizures or ()), tuple(others or ())))

    @classmethod
    def from_flags(
        cls,
        rate: float | None = None,
        unit: str | None = None,
        channels: str | None = None,
        exclude: str | None = None,
        rename: str | None = None,
        stream: str | None = None,
    ) -> Self:
        return cls(ChannelChoice.from_flags(channels, exclude, rename, unit), rate, stream)


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


class Run(NamedTuple):
    """The start of a stretch without gaps."""

    record: int
    start_s: float
    lost_s: float | None = None
    """The gap before it, if a clock tells that better than the count of samples does."""


class JoinedFile(NamedTuple):
    """One of several files that are read as one."""

    path: Path
    record: int
    """Its first, among those of all the files."""
    reopen: Callable[[], "Source"]


@dataclass(frozen=True)
class Source:
    """A file is a row of records of equal length. Where all channels share a rate, a record is one sample."""

    format: str
    headers: Sequence[ChannelHeader]
    records: int
    records_hz: float
    fetch: Fetch
    per_record: Sequence[int] = ()
    """Each channel's samples in a record. Empty means one each."""
    runs: Sequence[Run] = (Run(0, 0.0),)
    annotations: Sequence[Annotation] = ()
    started: datetime | None = None
    warnings: Sequence[str] = ()
    trust_types: bool = False
    annotated_by_detector: bool = False
    joins: Sequence[float] = ()
    """Where pieces meet and the time between them is unknown, in records."""
    subject: str = ""
    """Whom the header says that it is of. It may be a person's name."""
    parts: Sequence[JoinedFile] = ()


def fetch_from(samples: NDArray[Any]) -> Fetch:
    """Serves (samples, channels) that are in memory."""
    return lambda start, stop, columns: samples[start:stop, list(columns)]
