import numpy as np
import pytest
from scipy import special

from ictalwatch.errors import IctalwatchError
from ictalwatch.models.card import Card
from ictalwatch.models.modelfile import Model, load_model
from ictalwatch.models.runtime import Network
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.training.training_set import make_example
from tests.conftest import RELEASED_MODEL

pytest.importorskip("tensorflow")

from ictalwatch.training.export import joint_inputs, pack_weights, to_litert, unpack_members
from ictalwatch.training.networks import build_network

USABLE = np.array([True, True, False, True, True])


def samples_at(rate_hz):
    patient = synthetic_patient(30, seizures=[(8, 40)])
    return make_example(patient.labels, 256, [patient.read(0, 20)], rate_hz, "", "", []).samples_uv[:5]


def in_litert(model, samples_uv):
    inputs, network = model.card.inputs, Network(model, len(samples_uv))
    padded = np.pad(samples_uv, ((0, 0), (inputs.window_samples, 0))).T
    stops = range(inputs.rate_hz // 2, samples_uv.shape[1] + 1, inputs.rate_hz // 2)
    return [network.step(padded[stop : stop + inputs.window_samples], USABLE) for stop in stops]


def in_keras(members, samples_uv):
    return special.expit(
        np.mean([one.crops(samples_uv[None], np.float32([USABLE]))[0, :, 0] for one in members], axis=0)
    )


def test_the_released_network_gives_in_litert_what_its_weights_give_in_keras():
    model, samples_uv = load_model(RELEASED_MODEL), samples_at(64)
    steps, expected = in_litert(model, samples_uv), in_keras(unpack_members(model), samples_uv)
    assert np.ptp(expected) > 0.5
    np.testing.assert_allclose([score for score, _ in steps], expected, atol=1e-4)
    assert {by_channel[2] for _, by_channel in steps} == {0}


@pytest.mark.parametrize("architecture", ["context", "original", "inception"])
def test_an_exported_network_agrees_with_keras(architecture):
    members, shipped = [build_network(architecture, seed=3)], load_model()
    inputs = joint_inputs(members)
    card = Card(
        name="new", architecture=architecture, parameters=0, inputs=inputs, calibration=shipped.card.calibration
    )
    model, samples_uv = (
        Model(card, to_litert(members), pack_weights(members), shipped.band_rule),
        samples_at(inputs.rate_hz),
    )
    expected = in_keras(unpack_members(model), samples_uv)
    scores = [score for score, _ in in_litert(model, samples_uv)]
    np.testing.assert_allclose(scores[-len(expected) :], expected, atol=1e-5)


@pytest.mark.parametrize("architecture", ["rhythm", "pooled", "resnet"])
def test_an_architecture_that_is_no_keras_network_for_the_scalp_is_refused(architecture):
    with pytest.raises(IctalwatchError, match=architecture):
        build_network(architecture, seed=0)


def test_the_original_network_has_the_published_convolutions():
    kernels = [variable.shape for variable in build_network("original", seed=0).variables if variable.ndim == 3]
    assert kernels == [(64, 1, 16), (32, 16, 32), (16, 32, 8)]
