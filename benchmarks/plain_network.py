"""The `cnn` detector written the plain way: the description in NumPy and SciPy, and the network in Keras."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import signal, special

from benchmarks.plain_description import PlainDescription
from ictalwatch.detectors.places import on_forehead
from ictalwatch.detectors.rhythm.description import WAVE
from ictalwatch.detectors.rhythm.network import BREADTH, KERNEL_SAMPLES, KERNEL_STRIDE, MEMORY_S
from ictalwatch.models.modelfile import Model

Array = Any
NetworkStep = Callable[[Array, Array, Array], tuple[Array, Array]]


def keras_step(model: Model, *, traced: bool) -> NetworkStep:
    """A model's first network: called as it is, or traced once by `tf.function`, as an expert would."""
    from ictalwatch.training.networks import keras, tf

    def dense(name: str, activation: str | None = "relu") -> Any:
        rows = model.arrays[name][0]
        layer = keras.layers.Dense(rows.shape[1], activation)
        layer.build((None, len(rows) - 1))
        layer.set_weights([rows[:-1], rows[-1]])
        return layer

    wave, point, shape, embed, own = map(dense, ("wave", "point", "shape", "embed", "own"))
    others, mix, heads = (dense(name, None) for name in ("others", "mix", "heads"))

    def step(described: Array, memories: Array, fades: Array) -> tuple[Array, Array]:
        waves = point(wave(tf.signal.frame(described[:, WAVE:], KERNEL_SAMPLES, KERNEL_STRIDE)))
        now = embed(tf.concat([shape(described[:, :WAVE]), tf.reduce_max(waves, 1), tf.reduce_mean(waves, 1)], 1))
        memories += fades[:, None, None] * (now - memories)
        heard = own(tf.concat([now, *tf.unstack(memories)], 1))
        pooled = tf.concat([tf.reduce_mean(heard, 0), (tf.reduce_mean(heard**4, 0) + 1e-4) ** 0.25], 0)
        logits = heads(tf.nn.relu(mix(heard) + others(pooled[None])))
        return tf.math.log(tf.reduce_mean(tf.exp(logits[:, 0]))), memories

    return tf.function(step, autograph=False) if traced else step  # type: ignore[no-any-return]


class PlainNetwork:
    def __init__(self, model: Model, channels: Sequence[str], *, traced: bool) -> None:
        self._step, self._describer = keras_step(model, traced=traced), PlainDescription(on_forehead(tuple(channels)))
        taps = signal.firwin(49, 25.6, window=("kaiser", 5.0), fs=256)[:48]
        self._taps, self._decimation = taps / taps.sum(), np.zeros((47, len(channels)))
        self._memories = np.zeros((len(MEMORY_S), len(channels), model.arrays["embed"].shape[2]), np.float32)
        self._levels: deque[Array] = deque(maxlen=17)
        self._baseline, self._learnt, self._suspicion, self._age = np.zeros((len(channels), 6)), 0.0, 0.0, 0

    def step(self, clean_uv: Array) -> float:
        """Takes a conditioned step at 256 Hz."""
        self._age, channels = self._age + 1, clean_uv.shape[1]
        smooth, self._decimation = signal.lfilter(self._taps, 1, clean_uv, 0, self._decimation)
        known = np.full(channels, np.clip((self._learnt - 20) / 30, 0, 1))
        described, levels = self._describer.step(smooth[::4].T, self._baseline, known)
        fades = np.maximum(1 - np.exp(-0.5 / np.array(MEMORY_S)), 1 / self._age)
        log_odds, self._memories = self._step(described.astype(np.float32), self._memories, fades.astype(np.float32))
        score = float(special.expit(float(log_odds) + BREADTH * np.log(min(channels, 18) / 4)))
        self._levels.append(levels)
        self._suspicion += 0.15 * (score - self._suspicion) * (self._age >= 4)
        if self._age >= 20:
            weight = 1 if self._suspicion < 0.3 else 0.04
            self._learnt = min(self._learnt + weight, 360)
            most = 2 + 20 / self._learnt
            self._baseline += weight / self._learnt * np.clip(self._levels[0] - self._baseline, -most, most)
        return score
