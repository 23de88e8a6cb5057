"""Gives an adapted model what `Resemblance` needs: its original network, and the patient's seizures."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..detectors.lanes import unpack
from ..detectors.rhythm.network import LAYERS, RhythmNetwork, stack_layers
from ..detectors.rhythm.resemblance import LEAST, ORIGINAL, SEIZURES, USUAL, directions
from ..models.modelfile import Model
from .examples import Example

_MOST_MOMENTS = 120
_SETTLING_STEPS = 8
_APART_STEPS = 24
"""Moments that lie nearer than this share the network's memory, and so would be alike in any EEG."""
_LOWEST_BAR = 0.65


def confined(original: Model, adapted: Model, examples: Sequence[Example]) -> Model:
    """The bar is how well one moment of the seizures usually resembles the best of the others, and above calm EEG."""
    channels = next(example.channels for example in reversed(examples) if example.ictal.any())
    layers = stack_layers(original.arrays)
    own = [example for example in examples if example.channels == channels]
    heard = np.concatenate([_heard(layers, example) for example in own])
    is_ictal = np.concatenate([example.ictal for example in own])
    is_settled = np.concatenate([np.arange(example.steps) >= _SETTLING_STEPS for example in own])
    steps = np.flatnonzero(is_ictal & is_settled if (is_ictal & is_settled).any() else is_ictal)
    steps = steps[:: -(-len(steps) // _MOST_MOMENTS)]
    is_calm = np.convolve(is_ictal, np.ones(_APART_STEPS))[: len(is_ictal)] == 0
    usual = heard[is_calm].mean(axis=0) if is_calm.sum() >= _APART_STEPS else heard.mean(axis=(0, 1))
    rows = directions(heard[steps], usual)
    nearest = np.where(np.abs(steps[:, None] - steps) >= _APART_STEPS, rows @ rows.T, 0).max(axis=1)
    arrays: dict[str, Any] = {name: adapted.arrays[name] for name in LAYERS}
    arrays |= {ORIGINAL + name: original.arrays[name] for name in LAYERS}
    in_calm = (directions(heard[is_calm & is_settled], usual) @ rows.T).max(axis=1)
    least = max(np.percentile(nearest, 25), np.percentile(in_calm, 99) if len(in_calm) else 0, _LOWEST_BAR)
    arrays |= {SEIZURES: heard[steps], USUAL: usual, LEAST: np.array([least], np.float32)}
    np.savez(packed := io.BytesIO(), allow_pickle=False, **arrays)
    return replace(adapted, card=adapted.card.model_copy(update={"learnt_on": channels}), weights=packed.getvalue())


def _heard(layers: tuple[Floats, ...], example: Example) -> Floats:
    count = len(example.channels)
    output = RhythmNetwork(layers, example.channels).run(
        np.ascontiguousarray(example.samples_uv.T), np.ones(count, bool)
    )
    return unpack(output.heard[:, 0], count)
