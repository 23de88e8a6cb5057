"""The course of a training: fresh crops, searches for false alarms, and a falling learning rate."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ...arrays import Doubles, Floats
from ...detectors.rhythm.description import RATE_HZ, STEP
from ...detectors.rhythm.network import HEADS, RhythmNetwork, stack_layers
from ..examples import Example
from ..pools import StepRange
from ..sampling import Sampler
from .network import Weights, stacked
from .stock import BASELINE_STEPS, CROP_STEPS, MOST_CHANNELS, described
from .trainer import JointTrainer, TrainingTask

LEARNING_RATE = 8e-3
STOCK_CROPS = 6000
FRESH_CROPS = 8
"""For each batch."""
SEARCH_AT = (0.25, 0.6)
"""At these shares of the training, all quiet EEG is searched for what the networks take for seizures."""
SEARCHED_FOR = 500


def scores_of(layers: tuple[Floats, ...], example: Example) -> Doubles:
    """What the network would have said at each step, as at a bedside."""
    network, samples_uv = RhythmNetwork(layers, example.channels), np.ascontiguousarray(example.samples_uv.T)
    changes = np.flatnonzero((example.usable[1:] != example.usable[:-1]).any(axis=1)) + 1
    pieces = pairwise([0, *changes, example.steps])
    return np.concatenate([network.run(samples_uv[a * STEP : b * STEP], example.usable[a]).scores for a, b in pieces])


def _most_alarming(
    examples: Sequence[Example], tasks: Sequence[TrainingTask], weights: Sequence[Weights], rng: np.random.Generator
) -> list[StepRange]:
    """False alarms are too rare for crops drawn at random to find many."""
    layers, found = [stack_layers(stacked([each])) for each in weights], []
    for example in examples:
        able = [index for index, task in enumerate(tasks) if task.unseen.isdisjoint((example.person, example.dataset))]
        if not able or example.ictal.any():
            continue
        scores = np.nan_to_num(scores_of(layers[rng.choice(able)], example)) * example.weight
        sustained = np.convolve(scores, np.ones(8) / 8)[: example.steps]
        for start in range(0, example.steps, CROP_STEPS):
            peak = start + int(sustained[start : start + CROP_STEPS].argmax())
            stop = min(max(peak + 14, CROP_STEPS + 12), example.steps)
            found.append((sustained[peak], StepRange(example, max(stop - CROP_STEPS - 16, 0), stop)))
    found.sort(key=lambda entry: -entry[0])
    return [span for score, span in found[:SEARCHED_FOR] for _ in range(math.ceil(4 * score))]


def fit_rhythm(
    tasks: Sequence[TrainingTask],
    examples: Sequence[Example],
    steps: int,
    seed: int,
    learning_rate: float,
    progress: Callable[[float], None],
) -> list[Weights]:
    rng = np.random.default_rng([seed, 1])
    # A network of format 2 that is being adapted never met a coma, and a few steps could not teach it.
    knows_coma = tasks[0].weights["heads"].shape[1] == HEADS
    sampler = Sampler(examples, RATE_HZ, CROP_STEPS, seed, BASELINE_STEPS, coma=knows_coma)
    trainer = JointTrainer(tasks, STOCK_CROPS, rng)
    searches = {round(share * steps) for share in SEARCH_AT if steps >= 500}
    for step in range(steps):
        for _ in range(FRESH_CROPS if step else min(100 + steps, 1000)):
            trainer.add(described(sampler.draw(MOST_CHANNELS), rng))
        if step in searches:
            for span in _most_alarming(examples, tasks, trainer.weights(), rng):
                sampler.blame(span)
        warm_up = min((step + 1) / (0.04 * steps), 1.0)
        rate = learning_rate * warm_up * (0.52 + 0.48 * math.cos(math.pi * step / steps))
        for crop in trainer.step(rate, averaged_steps=max(steps / 15, 1)):
            if not isinstance(crop.suspect, StepRange):
                sampler.blame(crop.suspect)
        progress((step + 1) / steps)
    return trainer.weights()
