import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.signal.lines import without_line
from ictalwatch.replay.noise import bump
from ictalwatch.replay.scalp import field
from ictalwatch.replay.synthetic import synthetic_patient
from tests.detectors.signals import events_of, seeds, sine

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


@pytest.mark.parametrize("size_uv", [120, 300])
def test_spikes_and_waves_that_keep_perfect_time_are_still_a_seizure(size_uv):
    patient, phase = synthetic_patient(60, seizures=(), artefacts=False), np.arange(30 * 256)[:, None] * 3 / 256 % 1
    wave = 1.2 * bump(phase, 0.15, 0.04) + 0.8 * bump(phase, 0.6, 0.13)
    samples = patient.read(0, 60)
    samples[30 * 256 :] -= size_uv * (wave - wave.mean()) * (field("Fz", 0.7) + np.linspace(0, 0.3, 19)[::-1])
    assert 30 < events_of(Pipeline(patient.labels, 256), [samples], "seizure")[0].at_s < 45


def test_a_bad_channel_hides_no_line():
    window = background(0) + np.float32(50 * np.sin(2 * np.pi * 5.4 * TIME_S))
    window[:, 0] = 500 * background(1)[:, 0]
    assert without_line(window, np.arange(6) > 0, 64)[:, 1:].std() < 11


def test_a_seizure_is_found_beneath_a_line():
    patient = synthetic_patient(90)
    samples = patient.read(0, 90) + sine(5.5, 90, size_uv=1) * np.random.default_rng(0).uniform(0, 100, 19)
    start, _ = events_of(Pipeline(patient.labels, 256), [samples], "seizure")
    assert 35 < start.at_s < 55
