from dataclasses import replace

import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.training.examples import Example
from ictalwatch.training.sampling import Sampler, read_stretched

pytestmark = pytest.mark.usefixtures("few_artefacts")


def example(person, seizures_s, seconds=120):
    """Quiet EEG is small noise, and a seizure is a huge sine, so that a crop shows which of them it holds."""
    time_s = np.arange(64 * seconds) / 64
    samples = np.random.default_rng(0).normal(0, 20, (3, len(time_s)))
    for start_s, end_s in seizures_s:
        samples += 1e5 * np.sin(2 * np.pi * 6 * time_s) * ((start_s <= time_s) & (time_s < end_s))
    steps = 2 * seconds
    usable, weight = np.ones((steps, 3), bool), np.ones(steps, np.float32)
    return Example(person, "set", ("a", "b", "c"), np.float32(samples), np.zeros(0), usable, seizures_s, weight)


EXAMPLES = [example("early", ((0, 30),)), example("late", ((70, 120),)), example("well", ())]


def test_the_same_seed_draws_the_same_batch_and_another_does_not():
    first, again, other = (Sampler(EXAMPLES, 64, 40, seed).batch(8, 4).samples_uv for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).mean() > 0.5


def test_labels_stay_with_their_signal_through_stretching_and_splicing():
    batch = Sampler(EXAMPLES, 64, 40, 0).batch(300, 4)
    huge = batch.samples_uv[:, 0].reshape(300, 40, 32).std(axis=2) > 5000
    counted = batch.weight > 0
    assert batch.usable[:, 3].sum() == 0
    # The rest are the brief bursts that are taught as no seizure, and the made-up seizures, which are small.
    assert batch.ictal[huge & counted].mean() > 0.95
    assert huge[(batch.ictal > 0) & counted].mean() > 0.65
    assert 0.2 < batch.ictal[counted].mean() < 0.5


def test_a_step_without_weight_is_never_learnt_from():
    hidden = [replace(one, weight=0 * one.weight) for one in EXAMPLES]
    assert not Sampler(hidden, 64, 40, 0).batch(50, 3).weight.any()


def test_stretching_agrees_with_the_wave_at_the_new_instants():
    out = np.empty((1, 100), np.float32)
    read_stretched(
        np.sin(np.arange(400, dtype=np.float32) / 3).reshape(2, 200), np.array([0]), np.array([10.25]), 1.2, out
    )
    np.testing.assert_allclose(out[0], np.sin((10.25 + 1.2 * np.arange(100)) / 3), atol=2e-3)


def test_recordings_without_a_seizure_are_refused():
    with pytest.raises(IctalwatchError, match="needs seizures"):
        Sampler(EXAMPLES[2:], 64, 40, 0)
