"""What a user can set about detection. Importing this is cheap: it loads no kernel."""

from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Literal

from ..errors import IctalwatchError
from ..models.sensitivity import DEFAULT_SENSITIVITY as DEFAULT_SENSITIVITY
from ..models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY

RATE_HZ = 256
"""Detectors see every source at this rate."""
STEP_S = 0.5
STEP_SAMPLES = 128
DETECTORS = ("rms", "bandpower", "features", "cnn")
POST_ICTAL_S = 20.0

Profile = Literal["full", "light"]


def check_sensitivity(sensitivity: float) -> None:
    if not isinstance(sensitivity, Real) or not LEAST_SENSITIVITY <= sensitivity <= MOST_SENSITIVITY:
        raise IctalwatchError(
            f"The sensitivity is {sensitivity}. Give a value from {LEAST_SENSITIVITY} to {MOST_SENSITIVITY}."
        )


@dataclass(frozen=True)
class RmsSettings:
    z: float = 5.0
    least_duration_s: float = 15.0
    merge_gap_s: float = 5.0
    deviation: Literal["mean", "median"] = "mean"
    baseline_s: float = 1800.0
    """The trailing span of the live baseline. The whole-file method uses the whole file."""


@dataclass(frozen=True)
class PipelineSettings:
    sensitivity: float = DEFAULT_SENSITIVITY
    model: Path | None = None
    """None is the shipped model."""
    profile: Profile = "full"
    """The light profile loads no network, and its alarm follows `bandpower`."""
    rms: RmsSettings = field(default_factory=RmsSettings)

    def __post_init__(self) -> None:
        check_sensitivity(self.sensitivity)
