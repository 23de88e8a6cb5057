"""What a bed knows of its patient."""

from pathlib import Path

from ...detectors.settings import PipelineSettings
from ...errors import IctalwatchError
from ...models.modelfile import load_model
from ..protocol.messages import new_id
from ..trends import TrendStore
from .burden import Burden


class Patient:
    """It outlasts any one pipeline."""

    def __init__(self, settings: PipelineSettings) -> None:
        self.settings = settings
        self.id = new_id()
        self.trends = TrendStore()
        self.burden = Burden()

    def renew(self) -> None:
        self.id, self.burden = new_id(), Burden()
        self.trends.clear()


def is_adapted(model: Path | None) -> bool:
    """Whether a model was fitted to one patient. One that cannot be read is left in place, to be complained of."""
    try:
        return model is not None and load_model(model).card.adapted_from is not None
    except IctalwatchError:
        return False
