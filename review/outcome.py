"""What a scan is asked for, and what any of its methods gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, get_args

from numpy.typing import NDArray

from ..detectors.settings import PipelineSettings
from ..errors import IctalwatchError
from .findings import Finding
from .tables import Table

Method = Literal["alarm", "rms", "features", "bandpower", "cnn"]
METHODS: tuple[Method, ...] = get_args(Method)
Verdict = Literal["SEIZURE", "NO SEIZURE", "NOT JUDGED"]


@dataclass(frozen=True)
class ScanSettings:
    detector: Method = "alarm"
    pipeline: PipelineSettings = field(default_factory=PipelineSettings)

    def __post_init__(self) -> None:
        if self.detector not in METHODS:
            raise IctalwatchError(f'There is no method "{self.detector}". Choose one of {", ".join(METHODS)}.')

    def in_use(self) -> dict[str, str | float]:
        """The settings that bear on the chosen method."""
        pipeline, rms = self.pipeline, self.pipeline.rms
        used: dict[Method, dict[str, str | float]] = {
            "alarm": {"sensitivity": pipeline.sensitivity, "profile": pipeline.profile}
            | ({"least_duration_s": pipeline.least_duration_s} if pipeline.depth else {})
            | ({"lead": pipeline.lead} if pipeline.lead else {})
            | ({"age": pipeline.age} if pipeline.age != "adult" else {}),
            "rms": {
                "z": rms.z,
                "least_duration_s": rms.least_duration_s,
                "merge_gap_s": rms.merge_gap_s,
                "deviation": rms.deviation,
            },
            "cnn": {"profile": "depth"} if pipeline.depth else {},
        }
        return used.get(self.detector, {"sensitivity": pipeline.sensitivity})


class Course(NamedTuple):
    """A method's score, from 0 to 1, over time. NaN where nothing was judged."""

    time_s: NDArray[Any]
    score: NDArray[Any]
    threshold: float


class Statistic(NamedTuple):
    key: str
    value: str | float | None
    title: str
    text: str


@dataclass(frozen=True)
class Outcome:
    events: list[Finding]
    course: Course
    statistics: Sequence[Statistic] = ()
    judged: bool = True
    """False if the recording is too short for the method."""
    confidence: str = ""
    """The method's own words on its verdict, if it has any."""
    warnings: Sequence[str] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    """Small ones, by title, to show with the verdict."""
    details: Any = None
    """The method's full result: `FeatureWindows`, `BandSeconds` or `ChannelProbabilities`."""
