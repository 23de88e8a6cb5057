"""The pipeline's work for bipolar channels at 256 Hz, written the plain way with NumPy, SciPy and Keras."""

from collections import deque
from typing import Any

import numpy as np
from scipy import signal, special, stats

from benchmarks.plain_network import PlainNetwork
from ictalwatch.detectors.methods.rms import WARM_UP_STEPS, quiet_baseline
from ictalwatch.detectors.signal.conditioning import filter_sections
from ictalwatch.models.modelfile import Model

Array = Any


class PlainPipeline:
    """Gives the four detectors' scores. It leaves out channel quality and the alarm logic, which is in its favour."""

    def __init__(self, channels: int, model: Model, network: PlainNetwork | None = None) -> None:
        self._hidden, self._output, self.network = model.band_rule.hidden, model.band_rule.output, network
        self._sections = filter_sections(256)[0]
        self._filter_state = np.zeros((len(self._sections), 2, channels))
        self._offset: Array = None
        self._window = np.zeros((0, channels))
        self._rms: deque[Array] = deque(maxlen=3600)
        self._band_baseline, self._seen = np.zeros((channels, 10)), 0

    def step(self, samples_uv: Array) -> dict[str, float]:
        self._offset = samples_uv[0] if self._offset is None else self._offset
        clean, self._filter_state = signal.sosfilt(self._sections, samples_uv - self._offset, 0, self._filter_state)
        self._window = window = np.vstack([self._window, clean])[-2560:]
        scores = {"cnn": self.network.step(clean)} if self.network else {}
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
        known, change = np.clip((self._seen - 40) / 60, 0, 1), measures - self._band_baseline
        measures[:, :8] -= special.logsumexp(measures[:, :6], axis=1, keepdims=True)
        inputs = np.hstack([measures, known * change / (1 + 0.15 * np.abs(change))])
        inputs[:, 18] = known
        hidden = np.maximum(inputs @ self._hidden[:, :-1].T + self._hidden[:, -1], 0)
        odds = np.exp(hidden @ self._output[0, :-1] + self._output[0, -1]).mean()
        return float(odds / (1 + odds))

    def adopt_history(self, steps: int) -> None:
        """Repeats the RMS values so far, so that a baseline of that length can be timed without waiting for it."""
        self._rms.extend(np.resize(np.array(self._rms), (steps, self._window.shape[1])))
