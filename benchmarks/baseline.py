"""The pipeline's work for bipolar channels at 256 Hz, written the plain way with NumPy, SciPy and Keras."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import signal, special, stats

from ictalwatch.detectors.methods.cnn import channel_trust
from ictalwatch.detectors.methods.rms import WARM_UP_STEPS, quiet_baseline
from ictalwatch.detectors.signal.conditioning import filter_sections
from ictalwatch.detectors.signal.lines import without_line
from ictalwatch.models.modelfile import Model

Array = Any


def keras_step(model: Model, channels: Sequence[str], *, traced: bool) -> Callable[[Array, Array], tuple[Array, Array]]:
    """The shipped networks in Keras: called as they are, or traced once by `tf.function`, as an expert would."""
    from ictalwatch.training.export import unpack_members
    from ictalwatch.training.networks import pool_channels, tf

    members, trust = unpack_members(model), tf.constant(channel_trust(channels)[:, None])

    def step(windows_uv: Array, state: Array) -> tuple[Array, Array]:
        states = tf.split(state, len(members), axis=1)
        results = [member.step(windows_uv, own, trust) for member, own in zip(members, states, strict=True)]
        logit = tf.reduce_mean([pool_channels(logits[:, :1], trust, 0) for logits, _ in results])
        return tf.sigmoid(logit), tf.concat([own for _, own in results], 1)

    return tf.function(step, autograph=False) if traced else step  # type: ignore[no-any-return]


class PlainPipeline:
    """Gives the four detectors' scores. It leaves out channel quality and the alarm logic, which is in its favour."""

    def __init__(self, channels: int, model: Model, network: Callable[[Array, Array], Any] | None = None) -> None:
        self._rule, self.network = model.band_rule, network
        self._sections = filter_sections(256)[0]
        self._filter_state = np.zeros((len(self._sections), 2, channels))
        self._offset: Array = None
        self._window = np.zeros((0, channels))
        self._rms: deque[Array] = deque(maxlen=3600)
        self._band_baseline, self._seen = np.zeros((channels, 10)), 0
        taps = signal.firwin(49, 25.6, window=("kaiser", 5.0), fs=256)[:48]
        self._taps = taps / taps.sum()
        self._decimation_state = np.zeros((47, channels))
        self._slow = np.zeros((model.card.inputs.window_samples, channels), np.float32)
        self._memory = np.zeros((channels, model.card.inputs.state_size), np.float32)

    def step(self, samples_uv: Array) -> dict[str, float]:
        self._offset = samples_uv[0] if self._offset is None else self._offset
        clean, self._filter_state = signal.sosfilt(self._sections, samples_uv - self._offset, 0, self._filter_state)
        self._window = window = np.vstack([self._window, clean])[-2560:]
        scores = {"cnn": self._cnn(clean)} if self.network else {}
        if len(window) < 256:
            return scores
        rms = np.sqrt(np.mean(window[-256:] ** 2, axis=0))
        if len(self._rms) >= WARM_UP_STEPS:
            median, deviation = quiet_baseline(np.array(self._rms))
            z = np.maximum(rms - median, 0) / deviation
            scores["rms"] = min(float(np.max(z / (z + 5))), 0.49)
        self._rms.append(rms)
        if len(window) < 512:
            return scores

        hz, power = signal.welch(window, 256, "hann", 512, 384, axis=0)
        length, kurtosis = np.abs(np.diff(window, axis=0)).mean(axis=0), stats.kurtosis(window)
        stats.skew(window)  # The method reports it, though it has no weight.
        below = power.cumsum(axis=0)
        edge = hz[np.argmax(below >= 0.95 * below[-1], axis=0)]
        weighted = 0.035 * (length.mean() - 1) + 0.25 * (edge.mean() - 15) / 30 + 0.025 * (abs(kurtosis.mean()) - 3)
        scores["features"] = special.expit(5 * (weighted + 0.15 * (window.var(axis=0).mean() - 100) / 2000 - 0.5))
        scores["bandpower"] = self._bandpower(hz, power, rms, length, kurtosis)
        return scores

    def _bandpower(self, hz: Array, power: Array, rms: Array, length: Array, kurtosis: Array) -> float:
        bands = power[:80].reshape(8, 10, -1).sum(axis=1) / 2
        tilted = (hz[:, None] * power)[4:31]
        sizes = [*np.log(bands[:6] + 0.1), 2 * np.log(rms + 0.3), 2 * np.log(length + 0.1)]
        measures = np.column_stack([*sizes, np.log(kurtosis + 3), 10 * tilted.max(axis=0) / tilted.sum(axis=0)])
        self._seen += 1
        change = measures - self._band_baseline
        self._band_baseline += change / np.minimum(self._seen, np.where(change > 0, 1200, 120))
        inputs = np.hstack([measures, measures - self._band_baseline])
        hidden = np.maximum(inputs @ self._rule.hidden[:, :-1].T + self._rule.hidden[:, -1], 0)
        odds = np.exp(hidden @ self._rule.output[0, :-1] + self._rule.output[0, -1]).mean()
        return float(odds / (1 + odds))

    def _cnn(self, clean: Array) -> float:
        assert self.network is not None
        smooth, self._decimation_state = signal.lfilter(self._taps, 1, clean, 0, self._decimation_state)
        self._slow = np.vstack([self._slow[32:], smooth[::4].astype(np.float32)])
        window = without_line(self._slow, np.ones(clean.shape[1], bool), 64)
        probability, self._memory = self.network(window.T, self._memory)
        return float(probability)

    def adopt_history(self, steps: int) -> None:
        """Repeats the RMS values so far, so that a baseline of that length can be timed without waiting for it."""
        self._rms.extend(np.resize(np.array(self._rms), (steps, self._window.shape[1])))
