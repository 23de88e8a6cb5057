"""What to train. Importing this does not load TensorFlow."""

from dataclasses import dataclass

from ..models.card import Architecture, Calibration

STEPS = 3500
MEMBERS = 3
ADAPTING_STEPS = 200

# Chosen by cross-validation by person: see docs/model.md.
CALIBRATION = Calibration.around(0.65, smoothing_s=5.0)
BAND_WEIGHT = 0.3
BAND_CALIBRATION = Calibration.around(0.83, smoothing_s=6.0)
PRE_ICTAL_THRESHOLD = 0.85


@dataclass(frozen=True)
class Recipe:
    name: str
    architecture: Architecture = "context"
    steps: int = STEPS
    """Batches for each member."""
    members: int = 1
    seed: int = 0

    @property
    def band_weight(self) -> float:
        """The published networks are judged alone, as their authors describe them."""
        return BAND_WEIGHT if self.architecture == "context" else 0.0
