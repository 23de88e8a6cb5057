import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ictalwatch.detectors.intensive_care import homologous_pairs
from ictalwatch.detectors.results import RHYTHM_FREQUENCIES_HZ
from ictalwatch.detectors.trends import Summariser
from tests.detectors.signals import noise, seeds, statistics_after_each_step

SIDES = ["C3-P3", "C4-P4"]


def last_trends(samples, every=1, channels=SIDES, usable=(True, True)):
    statistics, stops = statistics_after_each_step(np.ascontiguousarray(samples, np.float32))
    summariser = Summariser(statistics, channels)
    asked = (stop for stop in stops if stop // 128 % every == 0 or stop == len(samples))
    return [summariser.summarise(np.array(usable), np.zeros(2)) for _ in asked][-1]


@given(seeds)
def test_the_asymmetry_agrees_with_scipy(seed):
    samples = noise(seed, 10) * np.float32([1, 3])
    hertz, (left, right) = signal.welch(samples.T, 256, nperseg=512, noverlap=384)
    shares = ((right - left) / (right + left))[(hertz >= 1) & (hertz <= 25)]
    assert last_trends(samples).asymmetry == pytest.approx((shares.mean(), np.abs(shares).mean()), abs=1e-3)


def test_only_mirror_images_are_compared():
    channels = ["Fz-Cz", "F8-T8", "F7-T7", "C3-Cz", "C4-Cz", "TP10", "TP9", "P3-O1", "Ch1"]
    assert homologous_pairs(channels).tolist() == [[2, 1], [3, 4], [6, 5]]
    assert np.isnan(last_trends(noise(0, 5), channels=["C3-P3", "F4-C4"]).asymmetry).all()


@given(seeds, st.integers(1, 12))
def test_the_rhythmicity_is_the_lagged_coherence_of_three_cycles(seed, every):
    samples = noise(seed, 15)
    found = last_trends(samples, every).rhythmicity
    for row, hertz in enumerate(RHYTHM_FREQUENCIES_HZ):
        length = round(3 * 256 / hertz)
        epochs = samples[: len(samples) // length * length].T.reshape(2, -1, length)
        waves = np.fft.rfft(epochs * signal.get_window("hann", length))[:, :, 3]
        earlier, later = waves[:, :-1], waves[:, 1:]
        norms = np.linalg.norm(earlier, axis=1) * np.linalg.norm(later, axis=1)
        np.testing.assert_allclose(found[:, row], np.abs((earlier * later.conj()).sum(axis=1)) / norms, atol=2e-3)


def test_a_rhythm_stands_out_on_its_own_side_at_its_own_frequency():
    samples = np.random.default_rng(1).normal(0, 20, (20 * 256, 2))
    samples[:, 1] += 30 * np.sin(2 * np.pi * 6 * np.arange(len(samples)) / 256)
    left, right = last_trends(samples).rhythmicity
    assert right[13] > 0.9 > 0.4 > max(left[13], right[-1])
