import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.detectors.lines import without_lines
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.replay.synthetic import synthetic_patient
from tests.detectors.signals import events_of, seeds, sine

TIME_S = np.arange(256)[:, None] / 64
USABLE = np.ones(6, bool)


def background(seed):
    return np.random.default_rng(seed).normal(0, 10, (256, 6)).astype(np.float32)


@given(seeds, st.floats(2.8, 13))
def test_a_line_and_its_harmonic_go_as_a_least_squares_fit_would_take_them(seed, hz):
    angles = 2 * np.pi * hz * TIME_S * [1, 2]
    basis = np.hstack([np.sin(angles), np.cos(angles)])
    window = background(seed) + np.float32(basis @ np.random.default_rng(seed).normal(0, 40, (4, 6)))
    expected = window - basis @ np.linalg.lstsq(basis, window)[0]
    assert np.std(without_lines(window, USABLE, 64) - expected) < 0.06 * np.std(window)


@given(seeds)
def test_noise_and_a_rhythm_that_changes_its_pace_are_left_alone(seed):
    slowing = np.float32(80 * np.sin(2 * np.pi * (6 - 0.15 * TIME_S) * TIME_S))
    for window in (background(seed), background(seed) + slowing):
        assert without_lines(window, USABLE, 64) is window


def test_a_bad_channel_hides_no_line():
    window = background(0) + np.float32(50 * np.sin(2 * np.pi * 5.4 * TIME_S))
    window[:, 0] = 500 * background(1)[:, 0]
    assert without_lines(window, np.arange(6) > 0, 64)[:, 1:].std() < 11


def test_a_seizure_is_found_beneath_a_line():
    patient = synthetic_patient(90)
    samples = patient.read(0, 90) + sine(5.5, 90, size_uv=1) * np.random.default_rng(0).uniform(0, 100, 19)
    start, _ = events_of(Pipeline(patient.labels, 256), [samples], "seizure")
    assert 35 < start.at_s < 55
