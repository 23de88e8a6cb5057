"""Finds the function that trains a model of some kind, without loading TensorFlow before it is needed."""

from collections.abc import Callable
from pkgutil import resolve_name

from ..detectors.model_kinds import ModelKind, kind_of
from ..models.modelfile import Model
from .recipe import Recipe


def kind_for(recipe: Recipe, base: Model | None) -> ModelKind:
    """The kind of model that comes of this training. One that goes on from `base` keeps its kind."""
    if base:
        return kind_of(base.card.profile, base.card.architecture)
    return kind_of("depth" if recipe.depth else "scalp", recipe.architecture)


def trainer_for(recipe: Recipe, base: Model | None) -> Callable[..., Model]:
    """At the scalp it takes examples, the recipe, the base and `progress`; at depth, see `build_depth_model`."""
    trainer: Callable[..., Model] = resolve_name(f"{__package__}.{kind_for(recipe, base).trainer}")
    return trainer
