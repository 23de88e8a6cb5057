"""A bed's status as one value, and the one place that decides its state."""

import math
from datetime import datetime
from typing import Any, NamedTuple

from ...arrays import Floats
from ...detectors.results import Step
from ...detectors.terms import Background
from ..protocol.messages import BedState, Overview, PatternNow, StandingAlarm, StreamSource
from .checks.guard import GATHERING, Doubt
from .findings.suppression import background_now


class LatestStep(NamedTuple):
    """The latest step, and what goes with it."""

    step: Step
    labels: tuple[str, ...]
    bands_uv2: Floats
    burden: tuple[float, float]
    is_post_ictal: bool
    burden_covers_s: tuple[float, float]
    patterns: tuple[PatternNow, ...]
    background: Background | None


class BedStatus(NamedTuple):
    """It never changes, so any thread may read it. Fields are as in `Status`."""

    bed: str
    state: BedState
    cause: str
    stream: str
    source: StreamSource | None
    candidates: tuple[StreamSource, ...]
    patient: str
    signal_s: float
    lag_s: float
    lost_s: float
    threshold: float
    seizing_since_s: float | None
    burden_limits: tuple[float, float]
    sensitivity: float
    age: str
    model: str
    standby_left_s: float | None
    alarms: tuple[StandingAlarm, ...]
    samples: int
    latest: LatestStep | None
    unsure_since: datetime | None
    label: str | None
    adapted: bool
    reading: dict[str, Any]
    profile: str
    lead: str | None
    bed_title: str
    overview: Overview
    suppression_target: tuple[float, float] | None

    def fields(self) -> dict[str, Any]:
        """For a `Status` message."""
        fields = self._asdict()
        del fields["samples"], fields["latest"]
        if self.latest is None:
            return fields
        latest = self.latest
        step = latest.step
        return fields | {
            "score": plain(step.score),
            "scores": {name: plain(scores.score) for name, scores in step.scores.items()},
            "band_state": step.band_state,
            "bands_uv2": [plain(power) for power in latest.bands_uv2.tolist()],
            "quality": dict(zip(latest.labels, step.quality, strict=True)),
            "burden_5min": plain(latest.burden[0]),
            "burden_hour": plain(latest.burden[1]),
            "burden_covers_s": latest.burden_covers_s,
            "patterns": latest.patterns,
            "background": latest.background and background_now(latest.background),
        }


def state_of(
    *, on_standby: bool, is_seizing: bool, trouble: str, doubt: Doubt | None, latest: LatestStep | None
) -> tuple[BedState, str]:
    """`trouble` is why no fresh samples are reaching the detectors, and `doubt` is the guard's."""
    if on_standby:
        return "standby", "On standby."
    if is_seizing:
        return "seizure", ""
    if trouble:
        return "blind", trouble
    if doubt is not None and doubt is not GATHERING:
        return "blind", doubt.text
    if doubt is not None or latest is None:
        return "starting", GATHERING.text
    return "post-ictal" if latest.is_post_ictal else "monitoring", ""


def plain(value: float) -> float:
    """JSON has no NaN."""
    return round(float(value), 4) if math.isfinite(value) else 0.0
