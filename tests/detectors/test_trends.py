import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ictalwatch.detectors.trends import Summariser
from tests.detectors.signals import noise, seeds, statistics_after_each_step

BAND_PASS = np.vstack([signal.butter(4, 2, "high", fs=256, output="sos"), signal.butter(4, 15, fs=256, output="sos")])
SMOOTHING = signal.butter(2, 0.5, fs=256, output="sos")


@given(seeds, st.integers(1, 12))
def test_the_aeeg_is_the_9th_and_the_93rd_percentile_of_the_smoothed_envelope_however_seldom_it_is_asked(seed, every):
    samples = noise(seed, 24)
    envelope = signal.sosfilt(SMOOTHING, 2 * np.abs(signal.sosfilt(BAND_PASS, samples, axis=0)), axis=0)
    statistics, stops = statistics_after_each_step(samples)
    summariser = Summariser(statistics, ["C3-P3", "C4-P4"])
    asked = (stop for stop in stops if stop // 128 % every == 0 or stop == len(samples))
    margins_uv = [summariser.summarise(np.ones(2, bool), np.zeros(2)).aeeg_uv for _ in asked]
    assert np.isnan(margins_uv[0]).all()
    np.testing.assert_allclose(margins_uv[-1], np.sort(envelope[127::128][-30:], axis=0)[[2, -3]], rtol=1e-3)
    np.testing.assert_allclose(margins_uv[-1], np.percentile(envelope[-15 * 256 :], (9, 93), axis=0), rtol=0.08)
