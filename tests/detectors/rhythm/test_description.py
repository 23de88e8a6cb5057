import numpy as np
import pytest
from hypothesis import given, settings

from benchmarks.plain_description import PlainDescription
from ictalwatch.detectors.rhythm.description import LEVELS
from ictalwatch.training.rhythm.stock import describe_crop
from tests.detectors.signals import noise, seeds, sine

FOREHEAD = np.array([True, False, False])


def described(samples_uv, baseline, usable=(True, True, True)):
    return describe_crop(np.float32(samples_uv.T), FOREHEAD, baseline, 1, np.array(usable))[1][:, list(usable)]


@settings(max_examples=4)
@given(seeds)
def test_the_description_agrees_with_numpy_at_every_step(seed):
    samples_uv = noise(seed, 20, 3, 64) + np.linspace(0, 2, 20 * 64)[:, None] * sine(3.3, 20, 64) ** 3 / 2500
    baseline = np.random.default_rng(seed).uniform(0, 1, (3, LEVELS + 1))
    plain = PlainDescription(FOREHEAD)
    expected = [plain.step(step.T, baseline[:, :-1], baseline[:, -1])[0] for step in np.split(samples_uv, 40)]
    np.testing.assert_allclose(described(samples_uv, baseline), expected, atol=5e-3)


@pytest.mark.parametrize("gain", [0.5, 20])
def test_without_a_baseline_it_cannot_tell_size(gain):
    samples_uv, unknown = noise(0, 20, 3, 64, 100) + sine(4, 20, 64), np.zeros((3, LEVELS + 1))
    np.testing.assert_allclose(described(gain * samples_uv, unknown)[4:], described(samples_uv, unknown)[4:], atol=0.02)


def test_an_unusable_channel_does_not_touch_the_others():
    samples_uv, unknown = noise(0, 10, 3, 64), np.zeros((3, LEVELS + 1))
    spoilt = samples_uv * [1, 1e4, 1]
    np.testing.assert_array_equal(*(described(one, unknown, (True, False, True)) for one in (samples_uv, spoilt)))
