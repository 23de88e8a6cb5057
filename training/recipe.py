"""What to train. Importing this does not load TensorFlow."""

from dataclasses import dataclass

from ..models.card import Architecture, Calibration, Sustained

STEPS, KERAS_STEPS = 12_000, 3500
ADAPTING_STEPS = 200
DEPTH_STEPS, DEPTH_ADAPTING_STEPS = 20_000, 600

# Chosen by cross-validation by person: see docs/model.md.
CALIBRATION = Calibration.around(0.81, 2.0, release_ratio=0.38, sustained=Sustained(seconds=10, odds_factor=2.7))
CALIBRATION = CALIBRATION.model_copy(update={"patience_share": 0.08})
KERAS_CALIBRATION = Calibration.around(0.65, smoothing_s=5.0)
BAND_WEIGHT = 0.3
BAND_CALIBRATION = Calibration.around(0.83, smoothing_s=6.0)
PRE_ICTAL_THRESHOLD = 0.85


@dataclass(frozen=True)
class Recipe:
    name: str
    architecture: Architecture = "rhythm"
    steps: int = STEPS
    """Batches for each member."""
    members: int = 1
    seed: int = 0
    depth: bool = False

    @property
    def band_weight(self) -> float:
        """The `rhythm` network has a baseline of its own, and the published ones are judged alone."""
        return BAND_WEIGHT if self.architecture == "context" else 0.0
