"""Trains several networks side by side on one stock of crops, each on those that it may see."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers
from ...detectors.rhythm.description import DESCRIPTION
from ...detectors.rhythm.network import NEWBORN, PLACE, SEIZURE
from ..losses import losses
from ..networks import Tensor, tf
from .network import Weights, log_odds
from .stock import HOP, SEEN_STEPS, DescribedCrop

ROWS, CROPS = 128, 32
WEIGHT_DECAY = 0.1
DROPOUT = 0.4
PLACE_WEIGHT = 0.3
NEWBORN_WEIGHT = 0.4
FOOLED_AT = 0.35
EASY_SHARE = 0.25
"""A crop that a network already has right is drawn this much as often as one that it has wrong."""


def _learning_step(shapes: dict[str, tuple[int, ...]]) -> Callable[..., tuple[Tensor, Tensor]]:
    """One step of AdamW on all weights as one vector. `state` holds that, its two moments and its running mean."""

    def learn(
        state: Tensor, values: Tensor, membership: Tensor, labels: Tensor, involved: Tensor, kept: Tensor, rate: Tensor
    ) -> tuple[Tensor, Tensor]:
        flat, momentum, square, mean = tf.unstack(state)
        ictal, weight = labels[0], labels[1]
        parts = tf.split(flat, [math.prod(shape) for shape in shapes.values()])
        layers = {name: tf.reshape(part, shape) for (name, shape), part in zip(shapes.items(), parts, strict=True)}
        with tf.GradientTape() as tape:
            tape.watch(layers)
            rows, crops = log_odds(layers, tf.transpose(values, (1, 0, 2)), membership, HOP, kept)
            cost = weight * (losses(crops[..., SEIZURE], ictal) + PLACE_WEIGHT * losses(crops[..., PLACE], ictal))
            if shapes["heads"][1] > NEWBORN:
                cost += NEWBORN_WEIGHT * labels[3] * losses(crops[..., NEWBORN], labels[2])
            # Only of a made-up seizure is it known which channels have it. Others have a share below zero.
            placed = tf.matmul(weight * ictal, membership) * tf.cast(involved >= 0, tf.float32)
            misplaced = placed * tf.nn.sigmoid_cross_entropy_with_logits(involved + 0 * placed, rows[..., PLACE])
            loss = (tf.reduce_sum(cost) + PLACE_WEIGHT * tf.reduce_sum(misplaced)) / (tf.reduce_sum(weight) + 1e-6)
        gradients = tape.gradient(loss, layers)
        gradient = tf.clip_by_norm(tf.concat([tf.reshape(gradients[name], (-1,)) for name in shapes], 0), 1.0)
        momentum += 0.1 * (gradient - momentum)
        square += rate[1] * (tf.square(gradient) - square)
        flat -= rate[0] * (momentum / (tf.sqrt(square) + 1e-8) + WEIGHT_DECAY * flat)
        wrong = tf.abs(tf.sigmoid(crops[..., SEIZURE]) - ictal) * weight
        alarming = tf.reduce_max(wrong * (1 - ictal), 0)
        missing = tf.reduce_sum(wrong * ictal, 0) / (tf.reduce_sum(weight * ictal, 0) + 1e-6)
        return tf.stack([flat, momentum, square, mean + rate[2] * (flat - mean)]), tf.stack([alarming, missing])

    return tf.function(learn, jit_compile=True, autograph=False)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class TrainingTask:
    """One network to train, from these weights."""

    weights: Weights
    unseen: frozenset[str] = frozenset()
    """People and data sets from whose EEG it must not learn."""


class JointTrainer:
    """Holds each network's weights and optimiser, and how much it has to learn from each crop in the stock."""

    def __init__(self, tasks: Sequence[TrainingTask], capacity: int, rng: np.random.Generator) -> None:
        self._tasks, self._rng = tasks, rng
        self._shapes = {name: layer.shape for name, layer in tasks[0].weights.items()}
        self._learn = _learning_step(self._shapes)
        flats = [np.concatenate([layer.ravel() for layer in task.weights.values()]) for task in tasks]
        self._states = [tf.constant(np.stack([flat, 0 * flat, 0 * flat, flat])) for flat in flats]
        self._stock: dict[int, DescribedCrop] = {}
        self._interest = np.zeros((len(tasks), capacity))
        self._values = np.zeros((ROWS, SEEN_STEPS, DESCRIPTION), np.float32)
        self._added = self._steps = 0

    def add(self, crop: DescribedCrop) -> None:
        """It takes the place of the oldest."""
        slot = self._added % self._interest.shape[1]
        self._stock[slot] = crop._replace(values=np.ascontiguousarray(crop.values.swapaxes(0, 1)))
        is_taught = crop.weight.any() or crop.newborn[1].any()
        self._interest[:, slot] = [0.6 * task.unseen.isdisjoint(crop.sources) * is_taught for task in self._tasks]
        self._added += 1

    def step(self, learning_rate: float, averaged_steps: float) -> list[DescribedCrop]:
        """Each network learns from one batch. Returns the quiet crops that one of them took for a seizure."""
        self._steps += 1
        rates = np.array([learning_rate, max(0.01, 1 / self._steps), 1 / averaged_steps], np.float32)
        fooling = []
        for index, interest in enumerate(self._interest):
            cumulative = np.cumsum(interest)
            drawn = np.searchsorted(cumulative, (1 - self._rng.random(CROPS + 8)) * cumulative[-1])
            slots, batch = self._batch(drawn)
            self._states[index], errors = self._learn(self._states[index], *batch, rates)
            alarming, missing = errors.numpy()[:, : len(slots)]
            # A seizure that is wholly missed may show nothing, so it is not pressed as a false alarm is.
            interest[slots] = EASY_SHARE + (1 - EASY_SHARE) * np.maximum(alarming, np.minimum(missing, 0.4))
            fooling += [self._stock[slot] for slot, score in zip(slots, alarming, strict=True) if score > FOOLED_AT]
        return fooling

    def weights(self) -> list[Weights]:
        ends = np.cumsum([math.prod(shape) for shape in self._shapes.values()])
        return [
            {
                name: part.reshape(shape)
                for (name, shape), part in zip(self._shapes.items(), np.split(state.numpy()[3], ends[:-1]), strict=True)
            }
            for state in self._states
        ]

    def _batch(self, drawn: Integers) -> tuple[list[int], tuple[Floats, ...]]:
        membership = np.zeros((CROPS, ROWS), np.float32)
        labels = np.zeros((4, SEEN_STEPS, CROPS), np.float32)
        involved = np.full(ROWS, -1, np.float32)
        slots: list[int] = []
        row = 0
        for slot in drawn.tolist():
            crop, place = self._stock[slot], len(slots)
            rows = slice(row, row + len(crop.values))
            if rows.stop <= ROWS and place < CROPS:
                self._values[rows], membership[place, rows] = crop.values, 1
                labels[:, :, place] = crop.ictal, crop.weight, *crop.newborn
                if crop.involved is not None:
                    involved[rows] = crop.involved
                slots.append(slot)
                row = rows.stop
        kept = self._rng.random((ROWS, self._shapes["embed"][0] - 1), np.float32) > DROPOUT
        return slots, (self._values, membership, labels, involved, kept.astype(np.float32) / np.float32(1 - DROPOUT))
