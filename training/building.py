"""From examples to a whole model."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from ..models.card import Card
from ..models.modelfile import Model
from .bandfitting import fit_band_rule
from .examples import STEPS_PER_S, Example
from .export import joint_inputs, pack_weights, to_litert, unpack_members
from .fitting import fit_network
from .networks import build_network
from .recipe import CALIBRATION, Recipe


def build_model(
    examples: Sequence[Example],
    recipe: Recipe,
    base: Model | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Model:
    """Trains from scratch, or goes on from `base`, whose architecture, thresholds and band rule are then kept."""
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
            learning_rate=member.learning_rate if base is None else member.learning_rate / 8,
            progress=lambda share, done=index: progress((done + share) / len(members)),  # type: ignore[misc]
        )
    people = {example.person for example in examples}
    card = Card(
        name=recipe.name,
        architecture=recipe.architecture if base is None else base.card.architecture,
        members=len(members),
        parameters=sum(math.prod(variable.shape) for member in members for variable in member.variables),
        inputs=joint_inputs(members),
        calibration=CALIBRATION if base is None else base.card.calibration,
        band_weight=base.card.band_weight if base else recipe.band_weight,
        trained_on=tuple(sorted(people.union(base.card.trained_on if base else ()))),
        adapted_from=None if base is None else base.id,
        training={"seed": recipe.seed, "steps": recipe.steps, "data": _describe(examples)},
    )
    band_rule = fit_band_rule(examples, recipe.seed, min(recipe.steps, 2000)) if base is None else base.band_rule
    return Model(card, to_litert(members), pack_weights(members), band_rule)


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
