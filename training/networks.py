"""The Keras networks. Each scores whole crops for training, and single steps for export, with the same weights.

Of the log-odds that a network gives for a channel, the first goes into the overall score, and the last is reported as
the channel's own. A channel's `trust` is its weight among the others, from 1 down to 0 for one that is not usable.
"""

import os
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # With oneDNN these small networks train many times more slowly.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")

import keras
import numpy as np
import tensorflow as tf

from ..detectors.rhythm.description import RATE_HZ, STEP, WINDOW
from ..detectors.rhythm.network import LEAST_STEPS
from ..errors.arguments import check_choice
from ..models.card import Architecture, Inputs
from .examples import STEPS_PER_S

Tensor = Any
__all__ = ["KerasNetwork", "Tensor", "build_network", "inputs_of", "keras", "pool_channels", "tf"]


def pool_channels(logits: Tensor, trust: Tensor, axis: int) -> Tensor:
    """The log of the channels' mean odds: a few channels can carry it, and more channels do not inflate it."""
    odds = tf.exp(tf.clip_by_value(logits, -25.0, 25.0)) * trust
    return tf.math.log((tf.reduce_sum(odds, axis) + 1e-12) / tf.maximum(tf.reduce_sum(trust, axis), 1.0))


def _fourier_basis(samples: int, bins: range) -> Tensor:
    """(samples, 2 × bins): Hann-tapered cosines then sines, scaled so that a sine wave gives its amplitude."""
    angle = 2 * np.pi * np.outer(np.arange(samples), bins) / samples
    taper = np.hanning(samples + 1)[:-1, None] * 4 / samples
    return tf.constant(np.hstack([np.cos(angle), np.sin(angle)]) * taper, tf.float32)


class ContextNetwork:
    """Describes each channel's waveform and spectrum, remembers that over three time scales, and compares channels.

    The memories are fading means, so that they can neither latch nor drift however long a patient is watched.
    """

    MEMORY_S = (1.5, 4.0, 9.0)
    WIDTH = 32
    inputs = Inputs(rate_hz=64, window_samples=256, least_samples=128, state_size=WIDTH * len(MEMORY_S))
    crop_steps = 40
    batch_shape = (24, 8)
    learning_rate = 8e-3

    def __init__(self) -> None:
        dense = keras.layers.Dense
        self._convolutions = [dense(32, "relu"), dense(16, "relu")]
        self._spectral = dense(48, "relu")
        self._embed = dense(self.WIDTH, "relu")
        self._own = dense(self.WIDTH, "relu")
        self._others = dense(24, use_bias=False)
        self._mix = dense(24)
        self._logit = dense(1)
        self._alone = dense(1)
        self._layers = [*self._convolutions, self._spectral, self._embed]
        self._layers += [self._own, self._others, self._mix, self._logit, self._alone]
        self._short_basis = _fourier_basis(128, range(2, 50))
        self._long_basis = _fourier_basis(256, range(6, 46))
        long_hz, lags_s = np.arange(6, 46) / 4, np.arange(6, 54) / 32
        self._lag_basis = (np.cos(2 * np.pi * np.outer(long_hz, lags_s)) / len(long_hz)).astype(np.float32)
        self._fade = np.exp(-1 / (STEPS_PER_S * np.array(self.MEMORY_S))).astype(np.float32)
        self.step(tf.zeros((1, 256)), tf.zeros((1, self.inputs.state_size)), tf.ones((1, 1)))

    @property
    def variables(self) -> list[Any]:
        return [variable for layer in self._layers for variable in layer.trainable_variables]

    def _waveform(self, windows_uv: Tensor) -> Tensor:
        """Two convolutions, 24 samples long with a stride of 8 and then pointwise, pooled over the newest step.

        They are written as matrix products, which a CPU trains several times faster.
        """
        scaled = windows_uv[:, -48:] / 30
        squashed = scaled * tf.math.rsqrt(1 + tf.abs(scaled))
        first, second = self._convolutions
        places = [second(first(squashed[:, start : start + 24])) for start in range(0, 32, 8)]
        return tf.concat([reduce(tf.maximum, places), 0.25 * reduce(tf.add, places)], -1)

    def _spectra(self, windows_uv: Tensor) -> Tensor:
        """The size and the shape of the spectrum: 1–24.5 Hz over 2 s, and 1.5–11.25 Hz more finely over 4 s."""
        parts = []
        for basis in (self._short_basis, self._long_basis):
            bins = basis.shape[1] // 2
            squares = tf.square(tf.matmul(windows_uv[:, -basis.shape[0] :], basis))
            power = squares[:, :bins] + squares[:, bins:]
            if basis is self._short_basis:
                parts.append(0.3 * tf.math.log(power + 0.25) - 0.7)
            power *= np.linspace(1, 10, bins, dtype=np.float32)
            shape = power / (tf.reduce_mean(power, -1, keepdims=True) + 0.25)
            parts.append(tf.sqrt(shape) - 0.7)
        # The highest autocorrelation in each span of lags tells how rhythmic it is, whatever the frequency.
        correlation = tf.matmul(shape, self._lag_basis)
        parts += [4 * tf.reduce_max(span, -1, keepdims=True) - 1.5 for span in tf.split(correlation, 4, axis=1)]
        return tf.concat(parts, -1)

    def _describe(self, windows_uv: Tensor) -> Tensor:
        spectral = self._spectral(self._spectra(windows_uv))
        return self._embed(tf.concat([self._waveform(windows_uv), spectral], -1))

    def _score(self, now_and_memories: Tensor, trust: Tensor, axis: int) -> Tensor:
        """Each channel's log-odds in the light of the others, and by itself, which tells where the seizure is."""
        own = self._own(now_and_memories)
        heard = own * trust
        mean = tf.reduce_sum(heard, axis, keepdims=True) / tf.maximum(tf.reduce_sum(trust, axis, keepdims=True), 1.0)
        others = self._others(tf.concat([mean, tf.reduce_max(heard, axis, keepdims=True)], -1))
        return tf.concat([self._logit(tf.nn.relu(self._mix(own) + others)), self._alone(own)], -1)

    def crops(self, samples_uv: Tensor, usable: Tensor, dropout: Any = None, hop: int = 1) -> Tensor:
        """(crops, channels, samples) to the log-odds at every `hop`-th step, (crops, steps, 2).

        Neighbouring steps are much alike, so training looks at every second one, at half the cost.
        """
        crops, channels, length = samples_uv.shape
        stride = 32 * hop
        steps, lags = length // stride, 256 // stride
        padded = tf.pad(tf.reshape(samples_uv, (-1, length)), ((0, 0), (256 - stride, 0)))
        blocks = tf.reshape(padded, (-1, steps + lags - 1, stride))
        windows = tf.reshape(tf.concat([blocks[:, lag : lag + steps] for lag in range(lags)], -1), (-1, 256))
        now = tf.reshape(self._describe(windows), (-1, steps, self.WIDTH))
        if dropout is not None:
            now *= tf.reshape(dropout((crops, channels, 1, self.WIDTH)), (-1, 1, self.WIDTH))
        age = np.subtract.outer(np.arange(steps), np.arange(steps))
        fading = np.array([(age >= 0) * (1 - fade) * fade ** np.abs(age) for fade in self._fade**hop], np.float32)
        memories = [tf.einsum("ts,nsw->ntw", matrix, now) for matrix in fading]
        history = tf.reshape(tf.concat([now, *memories], -1), (crops, channels, steps, -1))
        mask = usable[:, :, None, None]
        return pool_channels(self._score(history, mask, 1), mask, 1)

    def step(self, windows_uv: Tensor, state: Tensor, trust: Tensor) -> tuple[Tensor, Tensor]:
        """One row for each channel. Returns their log-odds, (channels, 2), and their next state."""
        now = self._describe(windows_uv)
        fade = np.repeat(self._fade, self.WIDTH)
        state = fade * state + (1 - fade) * tf.concat([now * tf.math.ceil(trust)] * len(self.MEMORY_S), -1)
        return self._score(tf.concat([now, state], -1), trust, 0), state


def scaled(windows: Tensor) -> Tensor:
    """Centres each window, and scales it to ±1."""
    centred = windows - tf.reduce_mean(windows, -1, keepdims=True)
    return centred / (tf.reduce_max(tf.abs(centred), -1, keepdims=True) + 1e-9)


class _LongConvolution(keras.layers.Conv1D):  # type: ignore[misc, name-defined, unused-ignore]
    """A convolution and a pooling by 2. It takes `fold` samples at a time, as one wide matrix product is the faster."""

    def __init__(self, kernels: int, length: int, fold: int) -> None:
        super().__init__(kernels, length, kernel_initializer="he_normal")
        self._fold = fold

    def compute_output_shape(self, shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return shape[0], (shape[1] - self.kernel_size[0] + 1) // 2, self.filters

    def call(self, x: Tensor) -> Tensor:
        fold, (length, inputs, kernels) = self._fold, self.kernel.shape
        pooled = self.compute_output_shape(x.shape)[1]
        blocks = -(-2 * pooled // fold)
        x = tf.pad(x, ((0, 0), (0, blocks * fold + length - x.shape[1]), (0, 0)))
        x = tf.reshape(x, (-1, blocks + length // fold, fold * inputs))
        shifts = (*range(0, fold, 2), *range(1, fold, 2))
        wide = tf.concat([tf.pad(self.kernel, ((shift, fold - shift), (0, 0), (0, 0))) for shift in shifts], -1)
        even, odd = tf.split(tf.nn.conv1d(x, tf.reshape(wide, (-1, fold * inputs, fold * kernels)), 1, "VALID"), 2, -1)
        return tf.nn.relu(tf.reshape(tf.maximum(even, odd), (-1, blocks * fold // 2, kernels))[:, :pooled] + self.bias)


def published_convolutions(window: Tensor, inception: bool) -> Tensor:
    """The `cnn` method's three units of convolution and pooling, from (windows, 1024, 1) to flat features."""
    x = window
    for kernels, length, fold in ((16, 64, 16), (32, 32, 4), (8, 16, 8)):
        x = _LongConvolution(kernels, length, fold)(x)
    for _ in range(2 if inception else 0):
        branches = [
            keras.layers.Conv1D(4, 5, 1, "same", dilation_rate=rate, activation="relu", kernel_initializer="he_normal")
            for rate in (1, 2, 4, 8)
        ]
        x = keras.layers.Concatenate()([branch(x) for branch in branches])
    return keras.layers.Flatten()(x)


class OriginalNetwork:
    """The `cnn` method's network: one channel, 1,024 samples at 250 Hz, three units of convolution and pooling."""

    inputs = Inputs(rate_hz=250, window_samples=1024, least_samples=1024, state_size=0)
    crop_steps = 9
    batch_shape = (16, 4)
    learning_rate = 1e-3

    def __init__(self, inception: bool) -> None:
        layers = keras.layers
        window = keras.Input((1024, 1))
        flat = published_convolutions(window, inception)
        self._body = keras.Model(window, flat)
        self._head = keras.Sequential([keras.Input(flat.shape[1:]), layers.Dense(32, "relu"), layers.Dense(1)])

    @property
    def variables(self) -> list[Any]:
        return [*self._body.trainable_variables, *self._head.trainable_variables]

    def _logits(self, windows_uv: Tensor, dropout: Any = None) -> Tensor:
        flat = self._body(scaled(windows_uv)[..., None])
        return self._head(flat if dropout is None else flat * dropout(flat.shape))

    def crops(self, samples_uv: Tensor, usable: Tensor, dropout: Any = None, hop: int = 1) -> Tensor:
        """Scores only the last step of each crop, (crops, 1, 1)."""
        logits = self._logits(tf.reshape(samples_uv[..., -1024:], (-1, 1024)), dropout)
        return pool_channels(tf.reshape(logits, (*usable.shape, 1)), usable[..., None], 1)[:, None]

    def step(self, windows_uv: Tensor, state: Tensor, trust: Tensor) -> tuple[Tensor, Tensor]:
        return self._logits(windows_uv), state


KerasNetwork = ContextNetwork | OriginalNetwork


_NETWORKS: dict[str, Callable[[], KerasNetwork]] = {
    "context": ContextNetwork,
    "original": partial(OriginalNetwork, inception=False),
    "inception": partial(OriginalNetwork, inception=True),
}
_INPUTS = {
    "rhythm": Inputs(rate_hz=RATE_HZ, window_samples=WINDOW, least_samples=LEAST_STEPS * STEP, state_size=0),
    "context": ContextNetwork.inputs,
    "original": OriginalNetwork.inputs,
    "inception": OriginalNetwork.inputs,
}


def inputs_of(architecture: Architecture) -> Inputs:
    """What a scalp network of this architecture takes."""
    return _INPUTS[check_choice("architecture", architecture, tuple(_INPUTS))]


def build_network(architecture: Architecture, seed: int) -> KerasNetwork:
    """An untrained Keras network for the scalp."""
    keras.utils.set_random_seed(seed)
    return _NETWORKS[check_choice("architecture", architecture, tuple(_NETWORKS))]()
