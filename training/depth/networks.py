"""The depth networks. Each takes 1,024 samples of one channel at 250 Hz, scaled to ±1, and so cannot see size.

The first output is the log-odds that the window holds an event. The others say in which eighths of it the discharge
is, from which the detector knows how long that has lasted.
"""

import os
from typing import Any

os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # With oneDNN these small networks train many times more slowly.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")

import keras
import numpy as np
import tensorflow as tf

from .sampling import SLOTS
from .waves import WINDOW_SAMPLES

Tensor = Any
__all__ = ["Tensor", "build_network", "keras", "scaled", "tf"]

layers = keras.layers


def scaled(windows: Tensor) -> Tensor:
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


def _published(window: Tensor, inception: bool) -> Tensor:
    """Three units of convolution and pooling, then dropout and a dense layer, as the `cnn` method has them."""
    x = layers.Reshape((WINDOW_SAMPLES, 1))(window)
    for kernels, length, fold in ((16, 64, 16), (32, 32, 4), (8, 16, 8)):
        x = _LongConvolution(kernels, length, fold)(x)
    for _ in range(2 if inception else 0):
        branches = [
            layers.Conv1D(4, 5, padding="same", dilation_rate=rate, activation="relu", kernel_initializer="he_normal")
            for rate in (1, 2, 4, 8)
        ]
        x = layers.Concatenate()([branch(x) for branch in branches])
    return layers.Dense(1 + SLOTS)(layers.Dense(32, "relu")(layers.Dropout(0.1)(layers.Flatten()(x))))


def _two_views(window: Tensor) -> Tensor:
    """The window itself, and one in which a lone knock does not shrink all else to nothing."""
    typical = window / (2 * tf.reduce_mean(tf.abs(window), -1, keepdims=True) + 1e-6)
    return tf.stack([2 * window, 1.5 * typical * tf.math.rsqrt(1 + tf.abs(typical))], -1)


def _spectrum(window: Tensor) -> Tensor:
    """The shape of the spectrum from 0.5 to 40 Hz, as the mean of three half windows."""
    half = WINDOW_SAMPLES // 2
    angle = 2 * np.pi * np.outer(np.arange(half), np.arange(1, 83)) / half
    basis = (np.hstack([np.cos(angle), np.sin(angle)]) * np.hanning(half)[:, None]).astype(np.float32)
    squares = tf.add_n([tf.square(tf.matmul(window[:, at : at + half], basis)) for at in (0, half // 2, half)])
    power = (squares[:, :82] + squares[:, 82:]) * np.arange(3, 85, dtype=np.float32)
    return 0.35 * tf.math.log(power / (tf.reduce_mean(power, -1, keepdims=True) + 1e-9) + 0.01) + 0.4


def _pooled(window: Tensor) -> Tensor:
    """Short convolutions at six scales, averaged over the window, so that nothing is learnt anew for each place."""
    x = layers.Lambda(_two_views, (WINDOW_SAMPLES, 2))(window)
    summaries = [layers.Dense(32, "relu")(layers.Lambda(_spectrum, (82,))(window))]
    for kernels, length, stride in ((24, 16, 4), (32, 4, 2), (40, 4, 2), (48, 4, 2), (48, 4, 2), (48, 4, 2)):
        x = layers.Conv1D(kernels, length, stride, "same", activation="relu", kernel_initializer="he_normal")(x)
        if x.shape[1] <= 64:
            summaries.append(layers.GlobalAveragePooling1D()(x))
    whole = layers.Dense(64, "relu")(layers.Concatenate()(summaries))
    context = layers.Reshape((1, 32))(layers.Dense(32)(whole))
    slots = layers.Dense(1)(layers.ReLU()(layers.Conv1D(32, 3, padding="same")(x) + context))
    return layers.Concatenate()([layers.Dense(1)(layers.Dense(32, "relu")(whole)), layers.Flatten()(slots)])


def build_network(architecture: str, seed: int) -> Any:
    """A Keras model from scaled (windows, 1024) to log-odds, (windows, 1 + SLOTS)."""
    keras.utils.set_random_seed(seed)
    window = keras.Input((WINDOW_SAMPLES,))
    logits = _pooled(window) if architecture == "pooled" else _published(window, architecture == "inception")
    return keras.Model(window, logits)
