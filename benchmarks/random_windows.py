"""The `cnn` method's own test: balanced windows, split at random.

It flatters, since every test window has neighbours from the same seizure among the training windows.
"""

from dataclasses import replace

import numpy as np

from benchmarks.folds import RECIPES, Study
from ictalwatch.arrays import Doubles
from ictalwatch.models.card import Architecture
from ictalwatch.models.modelfile import Model, load_model, save_model
from ictalwatch.models.runtime import Network
from ictalwatch.training.examples import Example

WINDOW_STEPS = 8


def _probabilities(model: Model, example: Example) -> Doubles:
    inputs, network = model.card.inputs, Network(model, len(example.channels))
    samples = np.pad(example.samples_uv, ((0, 0), (inputs.window_samples, 0))).T
    found = np.zeros(example.steps)
    for step in range(example.steps):
        window = samples[(step + 1) * inputs.rate_hz // 2 :][: inputs.window_samples]
        found[step] = network.step(window, example.usable[step])[0]
    return found


def random_windows(study: Study) -> None:
    from ictalwatch.training.building import build_model

    architecture: Architecture = "context"
    recipe = RECIPES[architecture]
    rng = np.random.default_rng(0)
    examples, windows = [], []
    for example in study.examples(architecture):
        tested = rng.random(example.steps // WINDOW_STEPS + 1) < 0.2
        examples.append(replace(example, weight=np.repeat(~tested, WINDOW_STEPS)[: example.steps] * np.float32(1)))
        labels = example.ictal[: example.steps // WINDOW_STEPS * WINDOW_STEPS].reshape(-1, WINDOW_STEPS)
        for index, ictal in enumerate(labels):
            if ictal.all() or not ictal.any():
                windows.append((len(examples) - 1, (index + 1) * WINDOW_STEPS - 1, ictal[0], tested[index]))
    path = study.work / f"{architecture}-random-windows.ictal"
    if not path.exists():
        save_model(build_model(examples, replace(recipe, members=1)), path)

    table = np.array(windows)
    seizures, others = table[table[:, 2] == 1], table[table[:, 2] == 0]
    table = np.vstack([seizures, rng.permutation(others)[: len(seizures)]])
    scores = np.zeros(len(table))
    for index in np.unique(table[:, 0]):
        rows = np.flatnonzero(table[:, 0] == index)
        scores[rows] = _probabilities(load_model(path), examples[index])[table[rows, 1]]
    ictal, test = table[:, 2] == 1, table[:, 3] == 1
    threshold = max(np.linspace(0.01, 0.99, 99), key=lambda value: np.mean(((scores > value) == ictal)[~test]))
    hits, rejections = (scores > threshold)[test & ictal], (scores <= threshold)[test & ~ictal]
    print(
        f"{architecture}: recall {hits.mean():.1%} of {len(hits)}, "
        f"specificity {rejections.mean():.1%} of {len(rejections)}"
    )
