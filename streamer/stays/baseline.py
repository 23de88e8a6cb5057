"""Carries the baseline of the alarm's detector across a restart. One that began in a seizure would call it normal."""

from contextlib import suppress
from typing import Any

import numpy as np

from ...detectors.pipeline import Pipeline


class KeptBaseline:
    def __init__(self, memory: Any) -> None:
        self._memory = memory
        self._pipeline: Pipeline | None = None

    def follow(self, pipeline: Pipeline, *, adopts: bool) -> None:
        """If it `adopts`, the pipeline goes on from the last one's baseline, provided that their channels are alike."""
        if adopts and (kept := self.memory()):
            with suppress(KeyError, TypeError, ValueError):  # A damaged one is learnt anew.
                if kept["channels"] == list(pipeline.channels):
                    pipeline.adopt_baseline(np.array(kept["values"], np.float32))
        self._pipeline = pipeline

    def memory(self) -> Any:
        """Fit for JSON. None where the alarm needs no baseline."""
        if self._pipeline is None:
            return self._memory
        if (baseline := self._pipeline.leading_baseline()) is None or not np.isfinite(baseline).all():
            return None
        return {"channels": list(self._pipeline.channels), "values": baseline.astype(float).round(3).tolist()}
