"""Fits a depth network to a sampler's windows."""

import math
from collections.abc import Callable
from typing import Any

from ..networks import Tensor, keras, scaled, tf
from .sampling import WindowSampler

WEIGHT_DECAY = 0.05


def _loss(logits: Tensor, targets: Tensor, doubtful: Tensor, lenience: float) -> Tensor:
    """The cost of missing a real seizure's window is bounded, by generalised cross-entropy."""
    known = tf.math.is_finite(targets)
    strict = tf.nn.sigmoid_cross_entropy_with_logits(tf.where(known, targets, 0.0), logits)
    lenient = (1 - tf.exp(lenience * tf.math.log_sigmoid(logits))) / lenience
    losses = tf.where(known, tf.where(doubtful[:, None] > 0, lenient, strict), 0.0)
    return tf.reduce_mean(losses[:, 0]) + 0.7 * tf.reduce_mean(losses[:, 1:])


def fit_network(
    network: Any,
    sampler: WindowSampler,
    steps: int,
    batch_size: int,
    learning_rate: float,
    lenience: float,
    progress: Callable[[float], None],
) -> None:
    variables = network.trainable_variables
    optimizer = keras.optimizers.AdamW(learning_rate, beta_2=0.99, weight_decay=WEIGHT_DECAY, global_clipnorm=1.0)
    optimizer.build(variables)
    # XLA fuses the optimiser's many small sums, but its convolutions are slower than TensorFlow's own.
    apply = tf.function(lambda gradients: optimizer.apply(gradients, variables), jit_compile=True, autograph=False)

    def learn(windows: Tensor, targets: Tensor, doubtful: Tensor, rate: Tensor) -> None:
        optimizer.learning_rate.assign(rate)
        with tf.GradientTape() as tape:
            loss = _loss(network(scaled(windows), training=True), targets, doubtful, lenience)
        apply(tape.gradient(loss, variables))

    compiled = tf.function(learn, autograph=False)
    for step, batch in zip(range(steps), sampler.batches(batch_size), strict=False):
        share = min((step + 1) / (0.04 * steps), 1.0) * (1 + math.cos(math.pi * step / steps)) / 2
        compiled(*batch, tf.constant(learning_rate * share))
        progress((step + 1) / steps)
