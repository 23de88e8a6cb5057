"""The settings that belong to a patient rather than to a bed: their age, sensitivity, model and suppression target."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from ...detectors.settings import Age, PipelineSettings
from ...errors import IctalwatchError
from ...models.modelfile import Model, load_model


class StaySettings:
    def __init__(self, configured: PipelineSettings, memory: Mapping[str, Any] | None = None) -> None:
        """`memory` is from an earlier run. What the configuration has changed since then wins over it."""
        self.configured, self.sensitivity = configured, configured.sensitivity
        self.age = configured.age
        self.adapted_model: Path | None = None
        self.suppression_target: tuple[float, float] | None = None
        self._dropped_model: str | None = None
        if memory:
            self._dropped_model = memory["dropped_model"]
            self.adopt(memory)

    @property
    def original_model(self) -> Path | None:
        return None if str(self.configured.model) == self._dropped_model else self.configured.model

    @property
    def pipeline(self) -> PipelineSettings:
        model = self.adapted_model or self.original_model
        return replace(self.configured, sensitivity=self.sensitivity, model=model, age=self.age)

    def memory(self) -> dict[str, Any]:
        return {
            "configured": self.configured.sensitivity,
            "sensitivity": self.sensitivity,
            "configured_age": self.configured.age,
            "age": self.age,
            "profile": self.configured.profile,
            "lead": self.configured.lead,
            "suppression_target": self.suppression_target,
            "dropped_model": self._dropped_model,
            "original_model": self.original_model and str(self.original_model.absolute()),
            "adapted_model": self.adapted_model and str(self.adapted_model),
        }

    def adopt(self, memory: Mapping[str, Any]) -> None:
        """Takes what was set for this patient earlier, except where something else has been set since."""
        if memory.get("configured") == self.configured.sensitivity == self.sensitivity:
            self.sensitivity = memory["sensitivity"]
        if memory.get("configured_age") == self.configured.age == self.age and memory.get("age") in get_args(Age):
            self.age = memory["age"]
        if self.suppression_target is None and (target := memory.get("suppression_target")):
            self.suppression_target = target[0], target[1]
        adapted, is_same_base = (
            memory.get("adapted_model"),
            memory.get("original_model") == self.memory()["original_model"],
        )
        if adapted and is_same_base and self.adapted_model is None and _readable(Path(adapted)):
            self.adapted_model = Path(adapted)

    def reconfigured(self, configured: PipelineSettings) -> "StaySettings":
        return StaySettings(configured, self.memory())

    def for_perhaps_another_patient(self) -> "StaySettings":
        return StaySettings(self.configured, self.memory() | {"adapted_model": None})

    def for_another_patient(self) -> "StaySettings":
        """A configured model that was fitted to one patient gives way. One that cannot be read is complained of."""
        fresh, model = StaySettings(self.configured), self.configured.model and _readable(self.configured.model)
        # A depth model is adapted to a lab, and serves all its animals.
        if model and model.card.adapted_from is not None and model.card.profile != "depth":
            fresh._dropped_model = str(self.configured.model)
        return fresh


def _readable(path: Path) -> Model | None:
    try:
        return load_model(path)
    except IctalwatchError:
        return None
