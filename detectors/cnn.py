"""The `cnn` detector: whichever network is loaded, a step at a time."""

from ictalwatch.detectors.resampling import Resampler
from ictalwatch.detectors.results import Flags, Scores
from ictalwatch.detectors.ring import RingBuffer
from ictalwatch.detectors.settings import RATE_HZ, STEP_SAMPLES
from ictalwatch.models.modelfile import Model
from ictalwatch.models.runtime import Network


def network_resampler(rate_hz: int, channels: int) -> Resampler:
    """Brings conditioned steps to a network's own rate."""
    if rate_hz < 0.9 * RATE_HZ:
        return Resampler(RATE_HZ, rate_hz, channels, taps=48, cutoff_hz=0.4 * rate_hz)
    return Resampler(RATE_HZ, rate_hz, channels)


class CnnDetector:
    """Scores the probability of a seizure, overall and for each channel."""

    def __init__(self, model: Model, channels: int) -> None:
        self._inputs = model.card.inputs
        self._network = Network(model, channels)
        self._window = RingBuffer(self._inputs.window_samples, channels)
        self._channels = channels
        self.restart()

    def update(self, buffer: RingBuffer, usable: Flags) -> Scores | None:
        window = self._window
        window.write(self._resampler.step(buffer.latest(STEP_SAMPLES)))
        score, by_channel = self._network.step(window.latest(window.capacity), usable)
        return Scores(score, by_channel) if window.filled >= self._inputs.least_samples else None

    def restart(self) -> None:
        self._resampler = network_resampler(self._inputs.rate_hz, self._channels)
        self._window.clear()
        self._network.forget()
