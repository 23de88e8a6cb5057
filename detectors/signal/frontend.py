"""Everything that happens to samples before a detector sees them."""

from collections.abc import Iterator, Sequence
from typing import Any

from numpy.typing import NDArray

from ...arrays import Floats
from ...errors import IctalwatchError
from .conditioning import Conditioner
from .montage import Montage
from .quality import QualityJudge


class FrontEnd:
    """Conditions, grades and re-references one unbroken stretch of signal, for the pipeline and for training alike."""

    def __init__(self, labels: Sequence[str], rate_hz: float) -> None:
        if len(labels) == 0:
            raise IctalwatchError("There is no EEG channel to judge. Name the EEG channels with --channels.")
        self._channels = len(labels)
        self.conditioner = Conditioner(len(labels), rate_hz)
        self.judge = QualityJudge(len(labels))
        self.montage = Montage(labels)
        self.seizing = False

    def push(self, samples_uv: NDArray[Any]) -> Iterator[Floats]:
        """Takes (samples, channels), and yields (128, derivations) for each step that they complete."""
        if samples_uv.ndim != 2 or samples_uv.shape[1] != self._channels:
            raise IctalwatchError(
                f"The samples have the shape {samples_uv.shape}. Give them as (samples, {self._channels}), "
                "a column for each label."
            )
        for step in self.conditioner.push(samples_uv):
            if self.judge.update(step, self.conditioner.evidence, self.seizing):
                self.montage.set_good(self.judge.good)
            yield self.montage.derive(step)
