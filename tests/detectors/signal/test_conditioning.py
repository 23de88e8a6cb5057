import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ictalwatch.detectors.signal.conditioning import Conditioner, filter_sections
from ictalwatch.detectors.signal.resampling import network_resampler
from ictalwatch.errors import IctalwatchError
from tests.detectors.signals import chunk_sizes, in_chunks, noise, seeds, sine

RATES = (100, 125, 128, 200, 250, 256, 487.5, 500, 2048, 16384)


def conditioned(samples, rate_hz, sizes=(10**9,)):
    conditioner = Conditioner(samples.shape[1], rate_hz)
    return np.vstack([step.copy() for chunk in in_chunks(samples, sizes) for step in conditioner.push(chunk)])


@given(seeds, chunk_sizes)
def test_the_filter_agrees_with_scipy(seed, sizes):
    samples = noise(seed, 4, 3) + 1000
    expected = signal.sosfilt(filter_sections(256)[0], samples - samples[0], axis=0)
    np.testing.assert_allclose(conditioned(samples, 256, sizes), expected, atol=1e-4)


@given(seeds, chunk_sizes, st.sampled_from(RATES[:-1]))
def test_chunking_changes_no_bit(seed, sizes, rate_hz):
    samples = noise(seed, 3, 2, rate_hz)
    np.testing.assert_array_equal(conditioned(samples, rate_hz, sizes), conditioned(samples, rate_hz))


@pytest.mark.parametrize("rate_hz", [rate for rate in RATES if rate != 256])
def test_resampling_agrees_with_the_filtered_wave_at_the_new_instants(rate_hz):
    out = conditioned(sine(11, 12, rate_hz), rate_hz)[:, 0]
    response = signal.freqz_sos(filter_sections(rate_hz)[0], [11], fs=rate_hz)[1][0]
    time_s = np.arange(len(out)) / 256 - 6 / rate_hz
    expected = 50 * abs(response) * np.sin(2 * np.pi * 11 * time_s + np.angle(response))
    assert len(out) == 12 * 256
    np.testing.assert_allclose(out[-1024:], expected[-1024:], atol=0.3)


@given(seeds)
def test_the_networks_decimation_agrees_with_a_scipy_fir(seed):
    samples = noise(seed, 3).astype(np.float32)
    resampler = network_resampler(64, 2)
    out = np.vstack([resampler.step(step).copy() for step in np.split(samples, 6)])
    taps = signal.firwin(49, 25.6, window=("kaiser", 5.0), fs=256)[:48]
    np.testing.assert_allclose(out, signal.lfilter(taps / taps.sum(), 1, samples, axis=0)[::4], atol=1e-3)


@pytest.mark.parametrize(("hz", "rate_hz"), [(50, 128), (60, 128), (50, 256), (60, 500), (246, 2048), (1014, 2048)])
def test_mains_and_what_would_alias_are_removed(hz, rate_hz):
    assert conditioned(sine(hz, 10, rate_hz, 100), rate_hz)[-512:].std() < 0.2


def test_an_offset_leaves_no_trace_even_at_the_start():
    samples = noise(0, 3)
    np.testing.assert_allclose(conditioned(samples + 60_000, 256), conditioned(samples, 256), atol=1e-3)


@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf, 1e300, 187_500.0])
def test_the_filters_recover_from_any_value(poison):
    samples = noise(0, 12)
    damaged = samples.copy()
    damaged[512:700, 0] = poison
    out = conditioned(damaged, 256)
    assert np.abs(out).max() < 200
    np.testing.assert_allclose(out[-256:], conditioned(samples, 256)[-256:], atol=0.01)


@pytest.mark.parametrize("rate_hz", [0, 99, float("nan")])
def test_too_low_a_rate_is_refused_with_the_way_out(rate_hz):
    with pytest.raises(IctalwatchError, match=r"at least 100.*--rate"):
        Conditioner(1, rate_hz)
