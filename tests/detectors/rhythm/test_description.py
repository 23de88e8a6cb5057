import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.plain_description import PlainDescription
from ictalwatch.detectors.rhythm.dense import LINEAR, RECTIFIED, as_layer, dense, slide
from ictalwatch.detectors.rhythm.description import DESCRIPTION, LEVELS, STATE, describe
from tests.detectors.signals import noise, seeds, sine

FOREHEAD = np.array([True, False, False])


def described(samples_uv, baseline, usable=(True, True, True)):
    state, levels = np.zeros((3, STATE), np.float32), np.zeros((3, LEVELS), np.float32)
    out = np.zeros((len(samples_uv) // 32, 3, DESCRIPTION), np.float32)
    for step, row in zip(np.split(np.float32(samples_uv), len(out)), out, strict=True):
        describe(step, np.array(usable), FOREHEAD, np.float32(baseline), state, levels, row)
    return out


@given(seeds, st.integers(1, 15), st.integers(1, 40), st.integers(1, 40))
def test_a_product_agrees_with_numpy_and_a_row_does_not_depend_on_the_others(seed, rows, depth, width):
    rng = np.random.default_rng(seed)
    inputs, weights = np.float32(rng.normal(size=(rows, depth + 3))), rng.normal(size=(depth, width))
    layer = as_layer(weights, 0.5)
    out, alone = np.empty((2, rows, layer.shape[1]), np.float32)
    dense(inputs, layer, out, RECTIFIED)
    np.testing.assert_allclose(out[:, :width], np.maximum(inputs[:, :depth] @ weights + 0.5, 0), atol=1e-4)
    for row in range(rows):
        dense(inputs[row : row + 1], layer, alone[row : row + 1], LINEAR)
    np.testing.assert_array_equal(np.maximum(alone, 0), out)


def test_sliding_agrees_with_numpy():
    series, out = np.float32(noise(0, 1, 1)[:160, 0]), np.empty(128, np.float32)
    slide(series, 32, out)
    np.testing.assert_allclose(out, np.correlate(series, series[:32])[:128], atol=0.05)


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
