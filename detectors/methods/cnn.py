"""The `cnn` detector for a `rhythm` network."""

from collections.abc import Sequence
from functools import lru_cache
from zipfile import BadZipFile

from ...arrays import Flags, Floats
from ...errors import IctalwatchError
from ...models.modelfile import Model
from ..detector import Series
from ..rhythm.description import RATE_HZ
from ..rhythm.network import RhythmNetwork, stack_layers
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

    def __init__(self, model: Model, channels: Sequence[str]) -> None:
        self._network, self._channels = RhythmNetwork(_layers_of(model), tuple(channels)), len(channels)
        self.restart()

    def judge_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        scores, by_channel = self._network.judge(self._resampler.step(samples_uv), usable)
        return Series(scores.tolist(), by_channel)

    def restart(self) -> None:
        self._resampler = network_resampler(RATE_HZ, self._channels)
        self._network.restart()
