"""What a user can set about detection. Importing this is cheap: it loads no kernel."""

from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Literal, get_args

from ..errors import IctalwatchError
from ..errors.arguments import check_choice, check_kind, check_number, check_path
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

    def __post_init__(self) -> None:
        check_number("z of rms", self.z, 0, 1e6, above=True)
        check_number("least duration of rms", self.least_duration_s, 0, 1e6)
        check_number("merge gap of rms", self.merge_gap_s, 0, 1e6)
        check_choice("deviation", self.deviation, ("mean", "median"))
        check_number("baseline_s", self.baseline_s, 0, above=True)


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
        check_choice("profile", self.profile, get_args(Profile))
        check_kind("rms", self.rms, RmsSettings)
        if self.model:
            object.__setattr__(self, "model", check_path("model", self.model))
