"""From labelled recordings to a whole depth model."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...models.card import Calibration, Card, Inputs
from ...models.modelfile import Model, load_model
from ...recordings.recording import ReadOptions
from ...review.dataset import Labelled
from ...review.jobs import Progress, no_progress
from ..export import convert
from ..networks import Tensor, scaled, tf
from ..recipe import Recipe
from .fitting import fit_network
from .networks import build_network
from .sampling import WindowSampler
from .strips import Strips, cut_strips
from .waves import RATE_HZ, WINDOW_SAMPLES

CALIBRATION = Calibration.around(0.6, smoothing_s=0.5)
REAL_SHARE, REAL_SHARE_IN_ADAPTING = 0.05, 0.25
LENIENCE, LENIENCE_IN_ADAPTING = 0.5, 0.1
"""A scalp seizure may show nothing in a window of one channel. A lab's own labels are taken at their word."""
MOST_MADE_UP = 6000
_STRIPS_SHARE = 0.1


def build_depth_model(
    recordings: Sequence[Labelled],
    recipe: Recipe,
    base: Model | None = None,
    options: ReadOptions | None = None,
    progress: Progress = no_progress,
) -> Model:
    """Trains from scratch, or goes on from `base`. Made-up waves are laid over the recordings' background in both."""
    strips = cut_strips(recordings, options, recipe.seed, progress=lambda share: progress(_STRIPS_SHARE * share))
    architecture = base.card.architecture if base else recipe.architecture
    network = build_network(architecture, recipe.seed)
    batch_size, learning_rate = (64, 3e-3) if architecture == "pooled" else (32, 1.5e-3)
    if base:
        network.set_weights(list(base.arrays.values()))
    stock = min(max(recipe.steps * batch_size // 64, 100), MOST_MADE_UP)
    fit_network(
        network,
        WindowSampler(strips, recipe.seed, stock, REAL_SHARE_IN_ADAPTING if base else REAL_SHARE),
        recipe.steps,
        batch_size,
        learning_rate / 5 if base else learning_rate,
        LENIENCE_IN_ADAPTING if base else LENIENCE,
        lambda share: progress(_STRIPS_SHARE + (1 - _STRIPS_SHARE) * share),
    )
    return package(network, strips, recipe, base)


def package(network: Any, strips: Strips, recipe: Recipe, base: Model | None = None) -> Model:
    def score(windows_uv: Tensor) -> Tensor:
        return tf.sigmoid(network(scaled(windows_uv), training=False))

    hours = {
        name: round(sum(map(len, rows)) / RATE_HZ / 3600, 2)
        for name, rows in strips._asdict().items()
        if name != "people"
    }
    training = {"seed": recipe.seed, "steps": recipe.steps, "channel_hours": hours}
    if base is None:
        training["note"] = "It has seen only these people's recordings, and made-up discharges."
    card = Card(
        name=recipe.name,
        profile="depth",
        architecture=base.card.architecture if base else recipe.architecture,
        parameters=network.count_params(),
        inputs=Inputs(rate_hz=RATE_HZ, window_samples=WINDOW_SAMPLES, least_samples=4 * RATE_HZ, state_size=0),
        calibration=base.card.calibration if base else CALIBRATION,
        trained_on=tuple(sorted(strips.people.union(base.card.trained_on if base else ()))),
        adapted_from=base.id if base else None,
        training=training,
    )
    weights = io.BytesIO()
    np.savez(weights, *network.get_weights())
    # The band rule is the scalp's. It runs on depth channels only if it is asked for.
    return Model(card, convert(score, WINDOW_SAMPLES), weights.getvalue(), (base or load_model()).band_rule)
