"""The shipped network in TensorFlow, over whole crops. `detectors.rhythm.network` runs the same weights on a signal."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...detectors.rhythm.description import WAVE
from ...detectors.rhythm.network import HEADS, KERNEL_SAMPLES, KERNEL_STRIDE, LAYERS, MEMORY_S, PLACES
from ...detectors.settings import STEP_S
from ..networks import Tensor, tf

Weights = dict[str, Floats]
"""By layer. The last row of each is its bias."""


class Widths(NamedTuple):
    """Each is a multiple of 16."""

    kernels: int = 16
    shape: int = 64
    embed: int = 32
    own: int = 32


def initial_weights(rng: np.random.Generator, widths: Widths) -> Weights:
    kernels, shape, embed, own = widths
    sizes = [
        (KERNEL_SAMPLES, kernels),
        (kernels, kernels),
        (WAVE, shape),
        (shape + 2 * kernels, embed),
        (embed * (1 + len(MEMORY_S)), own),
        (2 * own, own),
        (own, own),
        (own, HEADS),
    ]
    return {
        name: np.vstack([rng.normal(0, math.sqrt(1 / depth), (depth, width)), np.zeros(width)]).astype(np.float32)
        for name, (depth, width) in zip(LAYERS, sizes, strict=True)
    }


def stacked(members: Sequence[Weights]) -> Weights:
    """As a model file holds them."""
    return {name: np.stack([member[name] for member in members]) for name in LAYERS}


def _fading_means(steps: int, hop: int) -> Floats:
    """(memories × steps, steps): the share of each step in each memory at each step."""
    shares = np.zeros((len(MEMORY_S), steps + 1, steps))
    for scale, memory_s in enumerate(MEMORY_S):
        for step in range(steps):
            fade = max(1 - math.exp(-hop * STEP_S / memory_s), 1 / (step + 1))
            shares[scale, step + 1] = (1 - fade) * shares[scale, step]
            shares[scale, step + 1, step] = fade
    return shares[:, 1:].reshape(-1, steps).astype(np.float32)


def log_odds(
    layers: Mapping[str, Tensor], values: Tensor, membership: Tensor, hop: int = 1, kept: Tensor = 1.0
) -> tuple[Tensor, Tensor]:
    """Takes (steps, rows, description), and (crops, rows) with a 1 for each channel of a crop.

    Gives the heads for each row, (steps, rows, heads), and for each crop, (steps, crops, heads). A crop's odds are the
    mean of its channels': a few can carry it, and more channels do not inflate it. `kept` is the dropout's mask.
    """

    def dense(name: str, inputs: Tensor) -> Tensor:
        return tf.matmul(inputs, layers[name][:-1]) + layers[name][-1]

    def each_crop(rows: Tensor) -> Tensor:
        return tf.einsum("cr,trw->tcw", shares, rows)

    steps, rows, _ = values.shape
    shares = membership / tf.maximum(tf.reduce_sum(membership, 1, keepdims=True), 1.0)
    flat = tf.reshape(values, (steps * rows, -1))
    starts = range(WAVE, WAVE + PLACES * KERNEL_STRIDE, KERNEL_STRIDE)
    pieces = tf.concat([flat[:, start : start + KERNEL_SAMPLES] for start in starts], 0)
    waves = tf.split(tf.nn.relu(dense("point", tf.nn.relu(dense("wave", pieces)))), PLACES)
    shape = tf.nn.relu(dense("shape", flat[:, :WAVE]))
    joined = tf.concat([shape, reduce(tf.maximum, waves), tf.add_n(waves) / PLACES], -1)
    joined = tf.reshape(tf.reshape(joined, (steps, rows, -1)) * kept, (steps * rows, -1))
    now = tf.nn.relu(dense("embed", joined))

    memories = tf.split(tf.matmul(_fading_means(steps, hop), tf.reshape(now, (steps, -1))), len(MEMORY_S))
    own = tf.nn.relu(dense("own", tf.concat([now, *(tf.reshape(memory, now.shape) for memory in memories)], -1)))
    heard = tf.reshape(own, (steps, rows, -1))
    pooled = tf.concat([each_crop(heard), tf.sqrt(tf.sqrt(each_crop(tf.square(tf.square(heard))) + 1e-4))], -1)
    common = tf.einsum("cr,tcw->trw", membership, dense("others", pooled))
    mixed = tf.nn.relu(dense("mix", own) + tf.reshape(common, (steps * rows, -1)))
    logits = tf.reshape(dense("heads", mixed), (steps, rows, -1))
    return logits, tf.math.log(each_crop(tf.exp(tf.minimum(logits, 25.0))) + 1e-12)
