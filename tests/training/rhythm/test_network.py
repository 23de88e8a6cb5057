import numpy as np
import pytest
from scipy import special

from ictalwatch.detectors.places import on_forehead
from ictalwatch.detectors.rhythm.description import DESCRIPTION, LEVELS
from ictalwatch.detectors.rhythm.network import BREADTH, RhythmNetwork, stack_layers
from ictalwatch.models.modelfile import load_model
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.training.training_set import make_example

pytest.importorskip("tensorflow")

from ictalwatch.training.rhythm.network import Widths, initial_weights, log_odds
from ictalwatch.training.rhythm.stock import SEEN_STEPS, DescribedCrop, describe_crop
from ictalwatch.training.rhythm.trainer import JointTrainer, TrainingTask


def test_the_kernels_give_what_tensorflow_gives_with_the_shipped_weights():
    model, patient = load_model(), synthetic_patient(19, seizures=[(5, 40)])
    example = make_example(patient.labels, 256, [patient.read(0, 19)], 64, "", "", [])
    samples_uv, usable = np.ascontiguousarray(example.samples_uv.T), np.arange(18) != 2
    _, values = describe_crop(example.samples_uv, on_forehead(example.channels), np.zeros((18, LEVELS + 1)), 1, usable)
    members = [
        log_odds({name: layer[member] for name, layer in model.arrays.items()}, values, np.float32([usable]))
        for member in range(model.card.members)
    ]
    by_channel, overall = (np.mean(each, axis=0) for each in zip(*members, strict=True))
    by_channel, overall = special.expit(by_channel), special.expit(overall + BREADTH * np.log(17 / 4))

    judged = RhythmNetwork(stack_layers(model.arrays), example.channels).run(samples_uv, usable)
    assert np.ptp(overall[3:, 0, 0]) > 0.5
    assert np.isnan(judged.scores[:3]).all()
    np.testing.assert_allclose(judged.scores[3:], overall[3:, 0, 0], atol=1e-4)
    np.testing.assert_allclose(judged.by_channel[3:], by_channel[3:, :, 1] * usable, atol=1e-4)


def test_a_network_learns_nothing_from_a_person_whom_it_must_not_see():
    def taught(stranger_is_ictal):
        rng = np.random.default_rng(0)
        weights = initial_weights(rng, Widths())
        trainer = JointTrainer([TrainingTask(weights, frozenset({"stranger"})), TrainingTask(weights)], 4, rng)
        for sources, ictal in (({"known"}, 0), ({"known", "stranger"}, stranger_is_ictal)):
            values, ones = (
                rng.standard_normal((SEEN_STEPS, 2, DESCRIPTION), np.float32),
                np.ones(SEEN_STEPS, np.float32),
            )
            trainer.add(
                DescribedCrop(values, ictal * ones, ones, np.stack([ones, ones]), None, frozenset(sources), None)
            )
        trainer.step(0.01, 1)
        return [each["heads"] for each in trainer.weights()]

    (blind, sighted), (blind_again, sighted_again) = taught(0), taught(1)
    np.testing.assert_array_equal(blind, blind_again)
    assert np.abs(sighted - sighted_again).max() > 0.001
