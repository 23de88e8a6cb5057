"""The `cnn` detector of the depth profile."""

import numpy as np

from ...arrays import Flags, Floats
from ...models.modelfile import Model
from ...models.runtime import WindowNetwork
from ..detector import Series
from ..settings import STEP_SAMPLES
from ..signal.resampling import network_resampler
from ..signal.ring import RingBuffer
from .duration_filter import DurationFilter


class DepthDetector:
    """Judges each channel alone.

    Its score is that of the channel on which a discharge has most surely lasted `least_duration_s`. The scores by
    channel are the network's own, for the latest window, as the `cnn` method reports them.
    """

    def __init__(self, model: Model, channels: int, least_duration_s: float) -> None:
        self._inputs, self._channels, self._least_duration_s = model.card.inputs, channels, least_duration_s
        self._network = WindowNetwork(model, channels)
        self._window = RingBuffer(self._inputs.window_samples, channels)
        self.restart()

    def score_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        window, count = self._window, len(samples_uv) // STEP_SAMPLES
        series = Series.silent(count, self._channels)
        for step, samples in enumerate(self._resampler.step(samples_uv).reshape(count, -1, self._channels)):
            window.write(samples)
            if window.filled >= self._inputs.least_samples:
                outputs = self._network.score(window.latest(window.capacity))
                series.scores[step] = float(self._duration_filter.update(outputs, usable).max())
                np.multiply(outputs[:, 0], usable, out=series.by_channel[step])
        return series

    def restart(self) -> None:
        self._resampler = network_resampler(self._inputs.rate_hz, self._channels)
        self._duration_filter = DurationFilter(self._channels, self._network.slots, self._least_duration_s)
        self._window.clear()
