"""From Keras networks to the bytes of a model file, and back."""

import contextlib
import io
from collections.abc import Callable, Sequence

import numpy as np

from ..models.card import Inputs
from ..models.modelfile import Model
from .networks import KerasNetwork, Tensor, build_network, pool_channels, tf


def joint_inputs(members: Sequence[KerasNetwork]) -> Inputs:
    inputs = members[0].inputs
    return inputs.model_copy(update={"state_size": inputs.state_size * len(members)})


def to_litert(members: Sequence[KerasNetwork]) -> bytes:
    """One step of the members, with their log-odds averaged, in the row layout that `runtime.Network` describes."""
    window, state = members[0].inputs.window_samples, members[0].inputs.state_size

    def step(rows: Tensor) -> Tensor:
        trust = rows[:, -1:]
        results = [
            member.step(rows[:, :window], rows[:, window + index * state : window + (index + 1) * state], trust)
            for index, member in enumerate(members)
        ]
        logits = tf.add_n([logit[:, -1:] for logit, _ in results]) / len(members)
        overall = tf.add_n([pool_channels(logit[:, :1], trust, 0) for logit, _ in results]) / len(members)
        states = [next_state for _, next_state in results if state]
        # The maximum only spreads the one overall probability over the rows.
        probabilities = [tf.sigmoid(logits) * tf.math.ceil(trust), tf.maximum(tf.sigmoid(overall), trust - 1)]
        return tf.concat([*probabilities, *states], -1)

    return convert(step, window + state * len(members) + 1)


def convert(function: Callable[[Tensor], Tensor], width: int) -> bytes:
    """For LiteRT, a function of any number of rows of this width."""
    from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

    signature = tf.TensorSpec((None, width), tf.float32)
    # Keras 3 variables are not ones that the converter can find and freeze by itself.
    frozen = convert_variables_to_constants_v2(tf.function(function, autograph=False).get_concrete_function(signature))
    with contextlib.redirect_stdout(io.StringIO()):
        return bytes(tf.lite.TFLiteConverter.from_concrete_functions([frozen], tf.Module()).convert())


def pack_weights(members: Sequence[KerasNetwork]) -> bytes:
    packed = io.BytesIO()
    np.savez(packed, *(variable.numpy() for member in members for variable in member.variables))
    return packed.getvalue()


def unpack_members(model: Model) -> list[KerasNetwork]:
    members = [build_network(model.card.architecture, seed=0) for _ in range(model.card.members)]
    with np.load(io.BytesIO(model.weights), allow_pickle=False) as arrays:
        for index, variable in enumerate(variable for member in members for variable in member.variables):
            variable.assign(arrays[f"arr_{index}"])
    return members
