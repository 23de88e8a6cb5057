"""The `cnn` detector for a `rhythm` network."""

from collections.abc import Sequence
from functools import lru_cache
from zipfile import BadZipFile

from ...arrays import Flags, Floats
from ...errors import IctalwatchError
from ...models.modelfile import Model
from ..detector import Series
from ..rhythm.description import RATE_HZ
from ..rhythm.field import FieldRule
from ..rhythm.network import NEWBORN, SEIZURE, RhythmNetwork, stack_layers
from ..settings import Age
from ..signal.resampling import network_resampler


@lru_cache(maxsize=16)
def _layers_of(model: Model) -> tuple[Floats, ...]:
    """Beds that use one model share these."""
    try:
        return stack_layers(model.arrays)
    except (KeyError, ValueError, EOFError, BadZipFile) as error:
        raise IctalwatchError(
            f'The network of the model "{model.card.name}" cannot run ({error}). Train or copy the model again.'
        ) from error


class CnnDetector:
    """Scores the probability of a seizure, overall and for each channel."""

    def __init__(self, model: Model, channels: Sequence[str], age: Age = "adult") -> None:
        layers, names = _layers_of(model), tuple(channels)
        is_for_newborn = model.card.knows_coma and age == "newborn"
        self._network = RhythmNetwork(layers, names, NEWBORN if is_for_newborn else SEIZURE)
        self._field = FieldRule(layers, names) if model.card.knows_coma and not is_for_newborn else None
        self._channels = len(names)
        self.lone_electrodes: list[str | None] = []
        """For each of the steps last judged, the electrode that has a seizure's rhythm all to itself."""
        self.restart()

    def judge_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        output = self._network.run(self._resampler.step(samples_uv), usable)
        scores = output.scores
        self.lone_electrodes = [None] * len(scores)
        if self._field:
            scores, self.lone_electrodes = self._field.apply(output)
        return Series(scores.tolist(), output.by_channel)

    def restart(self) -> None:
        self._resampler = network_resampler(RATE_HZ, self._channels)
        self._network.restart()
