"""A model's card: what it takes, how its scores become alarms, and where it came from."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from .sensitivity import DEFAULT_SENSITIVITY
from .sensitivity import SENSITIVITIES as SENSITIVITIES

FORMAT_VERSION = 3

Architecture = Literal["rhythm", "context", "original", "inception", "pooled"]
Probability = Annotated[float, Field(gt=0, lt=1)]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Inputs(Frozen):
    rate_hz: int = Field(ge=2, le=256, multiple_of=2)
    window_samples: int = Field(ge=1, le=65536)
    """The newest samples of each channel that the network is shown at every step."""
    least_samples: int = Field(ge=1)
    """Its scores count once this many of them are real."""
    state_size: int = Field(ge=0, le=65536)
    """The numbers that it hands on to its next step, for each channel."""


class Sustained(Frozen):
    """A score that has stayed up for so many `seconds` counts as if its odds were `odds_factor` times as high."""

    seconds: float = Field(ge=0.5, le=120)
    odds_factor: float = Field(ge=1, le=100)

    def lifted(self, score: float) -> float:
        return self.odds_factor * score / (1 + (self.odds_factor - 1) * score)


class Calibration(Frozen):
    thresholds: tuple[Probability, ...] = Field(min_length=len(SENSITIVITIES), max_length=len(SENSITIVITIES))
    """One for each of `SENSITIVITIES`."""
    smoothing_s: float = Field(ge=0.5, le=60)
    release_ratio: float = Field(gt=0, le=1)
    sustained: Sustained | None = None
    patience_share: float | None = Field(default=None, ge=0, le=1)
    """A long seizure outlasts a longer pause: by this share of its length."""

    @classmethod
    def around(
        cls, threshold: float, smoothing_s: float, release_ratio: float = 0.6, sustained: Sustained | None = None
    ) -> "Calibration":
        """Puts `threshold` at the default sensitivity, and spaces the others evenly in log-odds."""
        middle = math.log(threshold / (1 - threshold))
        thresholds = tuple(
            round(1 / (1 + math.exp(4 * (value - DEFAULT_SENSITIVITY) - middle)), 4) for value in SENSITIVITIES
        )
        return cls(thresholds=thresholds, smoothing_s=smoothing_s, release_ratio=release_ratio, sustained=sustained)

    def moved_to(self, threshold: float) -> "Calibration":
        return self.model_copy(update={"thresholds": self.around(threshold, self.smoothing_s).thresholds})

    def threshold(self, sensitivity: float) -> float:
        return float(np.interp(sensitivity, SENSITIVITIES, self.thresholds))


class Card(Frozen):
    format_version: int = FORMAT_VERSION
    name: str
    profile: Literal["scalp", "depth"] = "scalp"
    """A depth network judges each channel alone, as `runtime.WindowNetwork` runs it."""
    architecture: Architecture
    members: int = 1
    """How many networks, trained apart, are averaged."""
    parameters: int
    inputs: Inputs
    calibration: Calibration
    band_weight: float = Field(default=0.0, ge=0, le=1)
    """The share of the alarm's log-odds that `bandpower` gives. The network gives the rest."""
    trained_on: tuple[str, ...] = ()
    """The people whose EEG shaped the weights or the thresholds. Figures measured on them flatter."""
    adapted_from: str | None = None
    learnt_on: tuple[str, ...] = ()
    """In a model that is confined to one patient's seizures: the channels in which it knows them."""
    training: dict[str, Any] = Field(default_factory=dict)
    """The seed, the number of steps, the amount of data, and what was measured on the people held back."""

    @property
    def knows_coma(self) -> bool:
        """Whether it has a head for newborns, and thresholds that allow for the field and for measured patterns."""
        return self.architecture == "rhythm" and self.format_version >= 3
