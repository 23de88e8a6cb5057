import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.detectors.jit import kernel
from ictalwatch.detectors.lanes import LANES, groups_of, pack, packed, packed_zeros, spread, strip, unpack, where
from ictalwatch.detectors.lanes.fourier import power_spectrum
from ictalwatch.detectors.lanes.products import RECTIFIED, as_layer, dense, slide
from tests.detectors.signals import seeds


@kernel("void(f4[:, ::1], b1[::1], f4[:, :, ::1])")
def logs_and_powers(values, chosen, out):
    for group in range((len(chosen) + LANES - 1) // LANES):
        for row in range(len(values)):
            value, is_chosen = strip(values, group)[row], strip(chosen, group)[0]
            strip(out[0], group)[row] = where(is_chosen, math.log(value), -1)
            strip(out[1], group)[row] = math.exp(math.log(value) - 3)


@kernel("void(f4[:, ::1], f4[:, ::1], f4[::1], f4[:, ::1], f4[:, :, ::1])")
def sums_of(inputs, layer, taper, work, out):
    dense(packed(inputs), layer, packed(out[0]), RECTIFIED)
    slide(packed(inputs), 32, 128, packed(out[1]))
    power_spectrum(packed(inputs), spread(2), taper, len(taper) // 2 + 1, work, packed(out[2]))


@given(seeds, st.integers(1, 25))
def test_any_number_of_channels_is_read_and_written_and_nothing_beyond(seed, channels):
    rng = np.random.default_rng(seed)
    values, chosen = np.float32(10 ** rng.uniform(-30, 30, (9, channels))), rng.random(channels) < 0.7
    memory = np.full(2 * values.size + LANES, 7, np.float32)
    out = memory[:-LANES].reshape(2, 9, channels)
    logs_and_powers(values, chosen, out)
    np.testing.assert_allclose(out[0], np.where(chosen, np.log(values), -1), rtol=3e-7, atol=1e-7)
    np.testing.assert_allclose(out[1], values * math.exp(-3), rtol=2e-5)
    assert (memory[-LANES:] == 7).all()


@given(seeds, st.integers(1, 40), st.integers(1, 40), st.sampled_from([8, 16, 128, 256, 512]))
def test_products_and_spectra_agree_with_numpy(seed, depth, width, samples):
    rng = np.random.default_rng(seed)
    inputs, weights = np.float32(rng.normal(size=(512, LANES))), rng.normal(size=(depth, width))
    taper, out = np.float32(rng.random(samples)), packed_zeros(3, 257)
    sums_of(inputs, as_layer(weights, 0.5), taper, packed_zeros(512), out)
    np.testing.assert_allclose(out[0, :width], np.maximum(weights.T @ inputs[:depth] + 0.5, 0), atol=1e-4)
    np.testing.assert_allclose(out[1, :128].T, [np.correlate(row[:159], row[:32]) for row in inputs.T], atol=1e-4)
    expected = np.abs(np.fft.rfft((inputs[:samples] - 2.0) * taper[:, None], axis=0))
    np.testing.assert_allclose(np.sqrt(out[2, : len(expected)]), expected, atol=2e-4)


@pytest.mark.parametrize("channels", [1, 8, 19])
def test_packing_loses_nothing(channels):
    values = np.arange(channels * 3, dtype=np.float32).reshape(channels, 3)
    assert pack(values).shape == (groups_of(channels), 3, LANES)
    np.testing.assert_array_equal(unpack(pack(values), channels), values)
