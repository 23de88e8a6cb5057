"""From examples to a whole model."""

import io
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..detectors.rhythm.network import LAYERS
from ..models.card import Calibration, Card, Inputs
from ..models.modelfile import Model
from ..review.jobs import Progress, no_progress
from .bandfitting import fit_band_rule
from .examples import STEPS_PER_S, Example
from .export import joint_inputs, pack_weights, to_litert, unpack_members
from .fitting import fit_network
from .networks import build_network, inputs_of
from .recipe import CALIBRATION, KERAS_CALIBRATION, Recipe
from .rhythm.fitting import LEARNING_RATE, fit_rhythm
from .rhythm.network import Widths, initial_weights, stacked
from .rhythm.trainer import TrainingTask

ADAPTING_PACE = 1 / 8
"""Of the learning rate."""


class _Fitted(NamedTuple):
    network: bytes
    weights: bytes
    members: int
    parameters: int
    inputs: Inputs
    calibration: Calibration


def build_rhythm_model(
    examples: Sequence[Example], recipe: Recipe, base: Model | None = None, progress: Progress = no_progress
) -> Model:
    """Trains from scratch, or goes on from `base`, whose thresholds and band rule are then kept."""
    return build_rhythm_models(examples, recipe, [frozenset()], base, progress)[0]


def build_exported_model(
    examples: Sequence[Example], recipe: Recipe, base: Model | None = None, progress: Progress = no_progress
) -> Model:
    """As `build_rhythm_model`, for a Keras network."""
    return _assemble(_fit_keras(examples, recipe, base, progress), examples, recipe, base)


def build_rhythm_models(
    examples: Sequence[Example],
    recipe: Recipe,
    unseen: Sequence[frozenset[str]],
    base: Model | None = None,
    progress: Progress = no_progress,
) -> list[Model]:
    """One model for each set of people or data sets that it must not see, at much less than the cost of each alone."""
    rng = np.random.default_rng([recipe.seed, 2])
    count = base.card.members if base else recipe.members
    tasks = [
        TrainingTask(
            {name: base.arrays[name][member] for name in LAYERS} if base else initial_weights(rng, Widths()),
            names,
        )
        for names in unseen
        for member in range(count)
    ]
    learning_rate = LEARNING_RATE * (ADAPTING_PACE if base else 1)
    members = fit_rhythm(tasks, examples, recipe.steps, recipe.seed, learning_rate, progress)
    models = []
    for index, names in enumerate(unseen):
        layers, packed = stacked(members[index * count : (index + 1) * count]), io.BytesIO()
        np.savez(packed, allow_pickle=False, **layers)
        fitted = _Fitted(
            network=b"",
            weights=packed.getvalue(),
            members=count,
            parameters=sum(layer.size for layer in layers.values()),
            inputs=inputs_of("rhythm"),
            calibration=CALIBRATION,
        )
        seen = [example for example in examples if names.isdisjoint((example.person, example.dataset))]
        models.append(_assemble(fitted, seen, recipe, base))
    return models


def _fit_keras(examples: Sequence[Example], recipe: Recipe, base: Model | None, progress: Progress) -> _Fitted:
    if base is None:
        members = [build_network(recipe.architecture, 1000 * recipe.seed + index) for index in range(recipe.members)]
    else:
        members = unpack_members(base)
    for index, member in enumerate(members):
        fit_network(
            member,
            examples,
            recipe.steps,
            seed=1000 * recipe.seed + index,
            learning_rate=member.learning_rate * (ADAPTING_PACE if base else 1),
            progress=lambda share, done=index: progress((done + share) / len(members)),  # type: ignore[misc]
        )
    parameters = sum(math.prod(variable.shape) for member in members for variable in member.variables)
    return _Fitted(
        network=to_litert(members),
        weights=pack_weights(members),
        members=len(members),
        parameters=parameters,
        inputs=joint_inputs(members),
        calibration=KERAS_CALIBRATION,
    )


def _assemble(fitted: _Fitted, examples: Sequence[Example], recipe: Recipe, base: Model | None) -> Model:
    people = {example.person for example in examples}
    training = {"seed": recipe.seed, "steps": recipe.steps, "data": _describe(examples)}
    if base:
        trained_on = tuple(sorted(people.union(base.card.trained_on)))
        changes = {"name": recipe.name, "trained_on": trained_on, "adapted_from": base.id, "training": training}
        changes["learnt_on"] = ()
        return Model(base.card.model_copy(update=changes), fitted.network, fitted.weights, base.band_rule)
    card = Card(
        name=recipe.name,
        architecture=recipe.architecture,
        members=fitted.members,
        parameters=fitted.parameters,
        inputs=fitted.inputs,
        calibration=fitted.calibration,
        band_weight=recipe.band_weight,
        trained_on=tuple(sorted(people)),
        training=training,
    )
    return Model(card, fitted.network, fitted.weights, fit_band_rule(examples, recipe.seed, min(recipe.steps, 1500)))


def _describe(examples: Sequence[Example]) -> dict[str, Any]:
    described = {}
    for dataset in sorted({example.dataset for example in examples}):
        own = [example for example in examples if example.dataset == dataset]
        described[dataset] = {
            "people": len({example.person for example in own}),
            "hours": round(sum(example.steps for example in own) / STEPS_PER_S / 3600, 2),
            "seizure_s": sum(int(example.ictal.sum()) for example in own) / STEPS_PER_S,
        }
    return described
