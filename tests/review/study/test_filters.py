import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ictalwatch.review.study.display import Display
from ictalwatch.review.study.filters import FilteredSignal
from ictalwatch.review.study.samples import ArraySource

RATE_HZ = 250
NOISE = (30 * np.random.default_rng(0).standard_normal((5000, 2))).astype(np.float32)


def filtered(samples, **display):
    return FilteredSignal(ArraySource(["C3", "C4"][: samples.shape[1]], RATE_HZ, samples), Display(**display))


def test_the_filters_agree_with_scipy_and_an_offset_leaves_no_trace():
    high = signal.butter(1, 1.0, "highpass", fs=RATE_HZ, output="sos")
    low = signal.butter(2, 70.0, fs=RATE_HZ, output="sos")
    expected = signal.sosfilt(np.vstack([high, low]), NOISE - NOISE[0], axis=0)
    np.testing.assert_allclose(filtered(NOISE + 4000).read(0, 5000), expected, atol=0.01)


@given(st.lists(st.integers(0, 4900), min_size=1, max_size=8))
def test_a_stretch_looks_the_same_whatever_was_read_before(starts):
    whole, reader = filtered(NOISE).read(0, 5000), filtered(NOISE)
    for start in starts:
        np.testing.assert_allclose(reader.read(start, start + 100), whole[start : start + 100], atol=0.5)


@pytest.mark.parametrize(
    ("frequency_hz", "display", "gain"),
    [
        (10, {}, 1),
        (50, {"notch_hz": 50}, 0),
        (60, {"notch_hz": 60}, 0),
        (15, {"lowpass_hz": 15}, 0.707),
        (5, {"highpass_hz": 5}, 0.707),
    ],
)
def test_each_filter_cuts_where_it_says(frequency_hz, display, gain):
    wave = np.sin(2 * np.pi * frequency_hz * np.arange(5000) / RATE_HZ).astype(np.float32)[:, None]
    assert filtered(wave, **display).read(2500, 5000).std() * 2**0.5 == pytest.approx(gain, abs=0.02)


def test_a_gap_stays_a_gap_and_a_new_offset_after_it_makes_no_transient():
    samples = NOISE.copy()
    samples[1000:1200, 0], samples[1100, 0] = np.nan, np.inf
    samples[1200:, 0] += 50_000
    result = filtered(samples).read(0, 5000)
    assert np.flatnonzero(np.isnan(result[:, 0])).tolist() == list(range(1000, 1200))
    assert np.isfinite(result[:, 1]).all()
    assert np.nanmax(np.abs(result)) < 200
