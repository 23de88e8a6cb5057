import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.detectors.methods.exported import without_line
from tests.detectors.signals import seeds

TIME_S = np.arange(256)[:, None] / 64
USABLE = np.ones(6, bool)


def background(seed):
    return np.random.default_rng(seed).normal(0, 10, (256, 6)).astype(np.float32)


@given(seeds, st.floats(1.8, 26))
def test_a_line_goes_as_a_least_squares_fit_would_take_it(seed, hz):
    angles = 2 * np.pi * hz * TIME_S
    basis = np.hstack([np.sin(angles), np.cos(angles)])
    window = background(seed) + np.float32(basis @ np.random.default_rng(seed).normal(0, 40, (2, 6)))
    expected = window - basis @ np.linalg.lstsq(basis, window)[0]
    assert np.std(without_line(window, USABLE, 64) - expected) < 0.06 * np.std(window)


@given(seeds)
def test_noise_and_a_rhythm_that_changes_its_pace_are_left_alone(seed):
    slowing = np.float32(80 * np.sin(2 * np.pi * (6 - 0.25 * TIME_S) * TIME_S))
    for window in (background(seed), background(seed) + slowing):
        assert without_line(window, USABLE, 64) is window


def test_a_bad_channel_hides_no_line():
    window = background(0) + np.float32(50 * np.sin(2 * np.pi * 5.4 * TIME_S))
    window[:, 0] = 500 * background(1)[:, 0]
    assert without_line(window, np.arange(6) > 0, 64)[:, 1:].std() < 11
