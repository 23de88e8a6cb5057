"""The `cnn` detector for a `rhythm` network."""

from collections.abc import Sequence
from functools import lru_cache
from zipfile import BadZipFile

from ...arrays import Flags, Floats
from ...errors import IctalwatchError
from ...models.modelfile import Model
from ..detector import Series
from ..lanes import unpack
from ..rhythm.description import RATE_HZ
from ..rhythm.field import Field, FieldRule
from ..rhythm.network import (
    ANY_LEVEL,
    LAYERS,
    NEWBORN,
    SEIZURE,
    SUPPRESSED_LEVEL,
    NetworkOutput,
    RhythmNetwork,
    stack_layers,
)
from ..rhythm.resemblance import ORIGINAL, Resemblance
from ..settings import Age
from ..signal.resampling import network_resampler


@lru_cache(maxsize=16)
def _layers_of(model: Model, prefix: str = "") -> tuple[Floats, ...]:
    """Beds that use one model share these."""
    try:
        return stack_layers({name: model.arrays[prefix + name] for name in LAYERS})
    except (KeyError, ValueError, EOFError, BadZipFile) as error:
        raise IctalwatchError(
            f'The network of the model "{model.card.name}" cannot run ({error}). Train or copy the model again.'
        ) from error


class _Scorer:
    """One network, with the rule for a field where that applies."""

    def __init__(self, model: Model, channels: tuple[str, ...], age: Age, prefix: str = "") -> None:
        layers = _layers_of(model, prefix)
        is_for_newborn = model.card.knows_coma and age == "newborn"
        least_level = SUPPRESSED_LEVEL if model.card.knows_coma else ANY_LEVEL
        self.network = RhythmNetwork(layers, channels, NEWBORN if is_for_newborn else SEIZURE, least_level)
        self._rule = FieldRule(layers, channels) if model.card.knows_coma and not is_for_newborn else None

    def run(self, samples_uv: Floats, usable: Flags) -> tuple[NetworkOutput, Field]:
        output = self.network.run(samples_uv, usable)
        if self._rule:
            return output, self._rule.apply(output)
        return output, Field(scores=output.scores, lone_electrodes=[None] * len(output.scores))


class CnnDetector:
    """Scores the probability of a seizure, overall and for each channel."""

    def __init__(self, model: Model, channels: Sequence[str], age: Age = "adult") -> None:
        self._channels = len(channels)
        self._scorer = _Scorer(model, tuple(channels), age)
        self._original: tuple[_Scorer, Resemblance] | None = None
        if model.card.learnt_on:
            resemblance = Resemblance(model.arrays, model.card.learnt_on, channels)
            self._original = _Scorer(model, tuple(channels), age, ORIGINAL), resemblance
        self.lone_electrodes: list[str | None] = []
        """For each of the steps last judged, the electrode that has a seizure's rhythm all to itself."""
        self.restart()

    def score_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        slower_uv = self._resampler.step(samples_uv)
        output, (scores, self.lone_electrodes) = self._scorer.run(slower_uv, usable)
        if self._original:
            scorer, resemblance = self._original
            original, field = scorer.run(slower_uv, usable)
            scores = resemblance.confine(scores, field.scores, unpack(original.heard[:, 0], self._channels))
        return Series(scores.tolist(), output.by_channel)

    def restart(self) -> None:
        self._resampler = network_resampler(RATE_HZ, self._channels)
        self._scorer.network.restart()
        if self._original:
            self._original[0].network.restart()
