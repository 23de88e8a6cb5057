"""The depth networks. Each takes 1,024 samples of one channel at 250 Hz, scaled to ±1, and so cannot see size.

The first output is the log-odds that the window holds an event. The others say in which eighths of it the discharge
is, from which the detector knows how long that has lasted.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...errors.arguments import check_choice
from ..networks import Tensor, keras, published_convolutions, tf
from .sampling import SLOTS
from .waves import WINDOW_SAMPLES

layers = keras.layers


def _published(window: Tensor, inception: bool) -> Tensor:
    """The `cnn` method's convolutions, then dropout and a dense layer."""
    flat = published_convolutions(layers.Reshape((WINDOW_SAMPLES, 1))(window), inception)
    return layers.Dense(1 + SLOTS)(layers.Dense(32, "relu")(layers.Dropout(0.1)(flat)))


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


_NETWORKS: dict[str, Callable[[Tensor], Tensor]] = {
    "pooled": _pooled,
    "original": partial(_published, inception=False),
    "inception": partial(_published, inception=True),
}


def build_network(architecture: str, seed: int) -> Any:
    """A Keras model from scaled (windows, 1024) to log-odds, (windows, 1 + SLOTS)."""
    keras.utils.set_random_seed(seed)
    window = keras.Input((WINDOW_SAMPLES,))
    logits = _NETWORKS[check_choice("architecture", architecture, tuple(_NETWORKS))](window)
    return keras.Model(window, logits)
