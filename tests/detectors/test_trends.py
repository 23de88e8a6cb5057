import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ictalwatch.detectors.trends import Summariser
from tests.detectors.signals import noise, seeds, statistics_after_each_step

BAND_PASS = np.vstack([signal.butter(2, 2, "high", fs=256, output="sos"), signal.butter(4, 15, fs=256, output="sos")])


@given(seeds, st.sets(st.integers(4, 30), min_size=1))
def test_the_amplitude_agrees_with_scipy_however_seldom_it_is_asked_for(seed, asked):
    samples = noise(seed, 15)
    filtered = signal.sosfilt(BAND_PASS, samples, axis=0)
    statistics, stops = statistics_after_each_step(samples)
    summariser = Summariser(statistics, ["C3-P3", "C4-P4"])
    for stop in (stop for stop in stops if stop // 128 in asked):
        expected = np.ptp(filtered[stop - 512 : stop], axis=0)
        np.testing.assert_allclose(summariser.summarise(np.ones(2, bool)).amplitude_uv, expected, rtol=1e-3)
