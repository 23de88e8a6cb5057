import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.detectors.methods.rms import LEVEL_UV, RmsDetector, quiet_baseline
from ictalwatch.detectors.settings import RmsSettings
from ictalwatch.detectors.signal.windows import RMS, WindowStatistics
from tests.detectors.signals import opinion, seeds


def follow(settings, rms_uv):
    """Yields the detector and its score for each value of one channel's RMS."""
    statistics = WindowStatistics(1)
    statistics.steps = 2
    detector = RmsDetector(settings, statistics)
    for value in rms_uv:
        statistics.measures[RMS] = value
        scores = opinion(detector, [True])
        yield detector, None if scores is None else scores.score


def flagged(rms_uv):
    return np.array([score is not None and score > 0.5 for _, score in follow(RmsSettings(), rms_uv)])


def steady(seconds, size_uv):
    return size_uv * (1 + 0.05 * np.random.default_rng(0).standard_normal(2 * seconds))


@given(seeds, st.integers(4, 90), st.sampled_from(["mean", "median"]))
def test_the_tree_gives_the_same_baseline_as_sorting(seed, span, deviation):
    rms_uv = LEVEL_UV[np.random.default_rng(seed).integers(400, 520, 200)]
    settings = RmsSettings(z=1e6, deviation=deviation, baseline_s=span / 2)
    compared = 0
    for step, (detector, score) in enumerate(follow(settings, rms_uv)):
        if score is not None:
            expected = quiet_baseline(rms_uv[max(step - span, 0) : step, None], deviation)
            np.testing.assert_allclose(detector.baseline_uv, expected, atol=2e-3)
            compared += 1
    assert compared >= 160


def test_the_baseline_is_that_of_the_quietest_half():
    median, deviation = quiet_baseline(np.array([[9.0], [1], [2], [6], [50], [70]]))
    assert (median[0], deviation[0]) == (2, 5 / 3)


def test_a_burst_counts_once_it_has_lasted_15_s():
    assert not flagged(np.r_[steady(60, 20), steady(14, 100), steady(20, 20)]).any()
    assert np.argmax(flagged(np.r_[steady(60, 20), steady(20, 100)])) == 120 + 28


def test_a_long_seizure_is_not_learnt_as_normal():
    assert flagged(np.r_[steady(60, 20), steady(590, 100)])[150:].all()


def test_a_lasting_change_does_not_alarm_for_ever():
    assert not flagged(np.r_[steady(1800, 20), steady(3000, 100)])[-600:].any()
