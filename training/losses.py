"""What a wrong score costs."""

from .networks import Tensor, tf

QUIET_WEIGHT = 2.0
"""Seizures are drawn far more often than they happen, so a false alarm is made to cost more than a miss."""
LENIENCE = 0.1
"""Parts of a labelled seizure show nothing on the scalp. The cost of missing one is bounded, by generalised
cross-entropy, so that a network is not driven to recognise the patient instead."""


def losses(logits: Tensor, ictal: Tensor) -> Tensor:
    missed = (1 + LENIENCE) / LENIENCE * (1 - tf.exp(LENIENCE * tf.math.log_sigmoid(logits)))
    return ictal * missed + (1 - ictal) * QUIET_WEIGHT * tf.nn.softplus(logits)
