import numpy as np
from hypothesis import given, settings
from scipy import signal, stats

from ictalwatch.detectors.methods.bandpower import band_powers
from ictalwatch.detectors.methods.features import FeatureDetector, verdict_thresholds
from tests.detectors.signals import noise, opinion, seeds, sine, statistics_after_each_step


def welch(window):
    return signal.welch(window, 256, "hann", 512, 384, axis=0)[1].T


def lopsided(seed, seconds):
    return noise(seed, seconds, 3) + noise(seed + 1, seconds, 3, size_uv=4) ** 2


@settings(max_examples=5)
@given(seeds)
def test_the_measures_agree_with_scipy_at_every_step(seed):
    samples = lopsided(seed, 14).astype(np.float32).astype(float)
    statistics, steps = statistics_after_each_step(samples)
    for stop in steps:
        window = samples[max(stop - 2560, 0) : stop]
        expected = [
            np.sqrt(np.mean(window[-256:] ** 2, axis=0)),
            np.abs(np.diff(window, axis=0)).mean(axis=0),
            window.var(axis=0),
            stats.skew(window),
            stats.kurtosis(window),
        ]
        np.testing.assert_allclose(statistics.measures, expected, rtol=1e-5, atol=1e-6)
        if stop >= 512:
            np.testing.assert_allclose(statistics.spectrum, welch(window), rtol=1e-3, atol=1e-4)


def test_a_huge_artefact_leaves_nothing_in_the_running_spectrum():
    samples = noise(0, 30)
    samples[1000:1200] *= 1e4
    statistics, steps = statistics_after_each_step(samples)
    list(steps)
    np.testing.assert_allclose(statistics.spectrum, welch(samples[-2560:]), rtol=1e-3, atol=1e-4)


def test_a_sine_puts_its_power_in_its_own_band():
    statistics, steps = statistics_after_each_step(sine(12, 10, size_uv=10))
    list(steps)
    np.testing.assert_allclose(band_powers(statistics.spectrum), [[0, 0, 50, 0, 0, 0, 0, 0]], atol=1e-3)


@settings(max_examples=10)
@given(seeds)
def test_the_feature_score_follows_the_formula_over_the_usable_channels(seed):
    samples = lopsided(seed, 10)
    statistics, steps = statistics_after_each_step(samples)
    detector, usable = FeatureDetector(statistics), np.array([True, False, True])
    results = [opinion(detector, usable) for _ in steps]
    good = samples[:, usable]
    power = welch(good).cumsum(axis=1)
    edge = np.argmax(power >= 0.95 * power[:, -1:], axis=1).mean() / 2
    length, kurtosis, variance = np.abs(np.diff(good, axis=0)).mean(), stats.kurtosis(good).mean(), good.var(0).mean()
    s = 0.035 * (length - 1) + 0.25 * (edge - 15) / 30 + 0.025 * (abs(kurtosis) - 3) + 0.15 * (variance - 100) / 2000
    assert results[:-1] == [None] * 19
    assert abs(results[-1].score - 1 / (1 + np.exp(-5 * (s - 0.5)))) < 1e-5
    assert results[-1].by_channel[1] == 0


def test_the_sensitivity_runs_through_the_three_presets():
    assert verdict_thresholds(0.5) == (0.8, 0.05, 0.7, 0.08)
    assert verdict_thresholds(0.1)[:2] == (0.85, 0.10)
    assert verdict_thresholds(1.0)[:2] == (0.7, 0.03)
