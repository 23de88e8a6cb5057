"""Everything that happens to samples before a detector sees them."""

from collections.abc import Iterator, Sequence
from typing import Any

from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import IctalwatchError
from .quality.grades import ChannelGrader
from .settings import STEP_SAMPLES
from .signal.conditioning import Conditioner
from .signal.montage import Montage


class FrontEnd:
    """Conditions, grades and re-references one unbroken stretch of signal, for the pipeline and for training alike."""

    def __init__(self, labels: Sequence[str], rate_hz: float, depth: bool = False) -> None:
        if len(labels) == 0:
            raise IctalwatchError("There is no EEG channel to judge. Name the EEG channels with --channels.")
        self._channels = len(labels)
        self.conditioner = Conditioner(len(labels), rate_hz, depth)
        self.grader = ChannelGrader(len(labels), depth)
        self.montage = Montage(labels, depth)
        self.steps = 0
        """How many have been yielded."""
        self.stepwise = self.seizing = False
        """Set between yields: whether to yield one step at a time, and what `ChannelGrader.update` is told."""

    def push(self, samples_uv: NDArray[Any]) -> Iterator[Floats]:
        """Takes (samples, channels), and yields the steps that they complete, as (steps × 128, derivations).

        The steps that come together share their grades, which `grader` and `montage` hold until the next yield.
        """
        if samples_uv.ndim != 2 or samples_uv.shape[1] != self._channels:
            raise IctalwatchError(
                f"The samples have the shape {samples_uv.shape}. Give them as (samples, {self._channels}), "
                "a column for each label."
            )
        grader = self.grader
        for samples in self.conditioner.push(samples_uv):
            evidence = self.conditioner.evidence
            while len(evidence):
                edition = grader.edition
                steps = grader.update(samples, evidence[:1] if self.stepwise else evidence, self.seizing)
                if grader.edition != edition:
                    self.montage.set_good(grader.good)
                self.steps += steps
                yield self.montage.derive(samples[: steps * STEP_SAMPLES])
                samples, evidence = samples[steps * STEP_SAMPLES :], evidence[steps:]
