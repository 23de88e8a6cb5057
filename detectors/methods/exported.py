"""The `cnn` detector for a Keras network that was exported to LiteRT, with the hand rules that it was trained with."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Flags, Floats
from ...models.modelfile import Model
from ...models.runtime import Network
from ..places import on_forehead
from ..results import Scores
from ..settings import STEP_SAMPLES
from ..signal.lines import without_line
from ..signal.resampling import network_resampler
from ..signal.ring import RingBuffer

TRUST_BY_THE_EYES = 0.1


def channel_trust(channels: Sequence[str]) -> Floats:
    return np.where(on_forehead(tuple(channels)), TRUST_BY_THE_EYES, 1).astype(np.float32)


class ExportedDetector:
    """Scores the probability of a seizure, overall and for each channel."""

    def __init__(self, model: Model, channels: Sequence[str]) -> None:
        self._inputs = model.card.inputs
        self._network = Network(model, len(channels))
        self._window = RingBuffer(self._inputs.window_samples, len(channels))
        self._trust = channel_trust(channels)
        self.restart()

    def update(self, buffer: RingBuffer, usable: Flags) -> Scores | None:
        window = self._window
        window.write(self._resampler.step(buffer.latest(STEP_SAMPLES)))
        samples_uv = without_line(window.latest(window.capacity), usable, self._inputs.rate_hz)
        trust = self._trust * usable
        # Where the forehead is all that there is, it counts in full.
        score, by_channel = self._network.step(samples_uv, trust / (trust.max() or 1))
        return Scores(score, by_channel) if window.filled >= self._inputs.least_samples else None

    def restart(self) -> None:
        self._resampler = network_resampler(self._inputs.rate_hz, len(self._trust))
        self._window.clear()
        self._network.forget()
