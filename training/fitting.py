"""Fits a Keras network to examples."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .examples import Example
from .losses import losses
from .networks import KerasNetwork, Tensor, keras, tf
from .sampling import Sampler

WEIGHT_DECAY = 0.15
DROPOUT = 0.2
HOP = 2


def fit_network(
    network: KerasNetwork,
    examples: Sequence[Example],
    steps: int,
    seed: int,
    learning_rate: float,
    progress: Callable[[float], None],
) -> None:
    sampler = Sampler(examples, network.inputs.rate_hz, network.crop_steps, seed)
    variables = network.variables
    optimizer = keras.optimizers.AdamW(learning_rate, weight_decay=WEIGHT_DECAY, global_clipnorm=1.0)
    optimizer.build(variables)

    def learn(samples_uv: Tensor, usable: Tensor, ictal: Tensor, weight: Tensor, key: Tensor) -> Tensor:
        """Returns each crop's highest probability."""

        def dropout(shape: tuple[int, ...]) -> Tensor:
            return tf.cast(tf.random.stateless_uniform(shape, key) > DROPOUT, tf.float32) / (1 - DROPOUT)

        with tf.GradientTape() as tape:
            logits = network.crops(samples_uv, usable, dropout, HOP)
            scored = slice(ictal.shape[1] - 1 - HOP * (logits.shape[1] - 1), None, HOP)
            ictal, weight = ictal[:, scored, None], weight[:, scored, None]
            loss = tf.reduce_sum(losses(logits, ictal) * weight) / (logits.shape[2] * tf.reduce_sum(weight) + 1e-6)
        optimizer.apply(tape.gradient(loss, variables), variables)
        return tf.reduce_max(tf.sigmoid(logits) * weight, 1)[:, 0]

    compiled = tf.function(learn, jit_compile=True, autograph=False)
    for step in range(steps):
        warm_up = min((step + 1) / (0.04 * steps), 1.0)
        optimizer.learning_rate.assign(learning_rate * warm_up * (1 + math.cos(math.pi * step / steps)) / 2)
        highest = compiled(*sampler.batch(*network.batch_shape), np.array([seed, step], np.int32))
        sampler.report(highest.numpy())
        progress((step + 1) / steps)
