import numpy as np
import pytest
from scipy import signal

from ictalwatch.replay.coma import MadePattern, burst_suppression, lay_over
from ictalwatch.replay.coma_shapes import cut_discharges
from ictalwatch.replay.scalp import ELECTRODES

RATE_HZ = 200
TIME_S = np.arange(120 * RATE_HZ) / RATE_HZ


def count_cycles(wave_uv, frequency_hz):
    return len(signal.find_peaks(-wave_uv, prominence=0.4 * np.ptp(wave_uv), distance=0.7 * RATE_HZ / frequency_hz)[0])


@pytest.mark.parametrize("kind", ["PD", "RDA", "SW"])
def test_a_pattern_has_its_frequency_size_and_side(kind):
    pattern = MadePattern(kind=kind, place="right", frequency_hz=1.5, size_uv=100, focus="T8", seed=1)
    right_uv, left_uv = pattern.samples_uv(["T8", "T7"], TIME_S).T
    assert count_cycles(right_uv, 1.5) == pytest.approx(180, abs=12)
    assert 60 < np.median(np.ptp(right_uv.reshape(120, -1), axis=1)) < 125
    assert np.ptp(left_uv) < 0.1 * np.ptp(right_uv)


def test_a_pattern_quickens():
    pattern = MadePattern(kind="RDA", course="quickening", final_hz=3, change_at_s=40, focus="T7")
    early_uv, _, late_uv = pattern.samples_uv(["T7"], TIME_S).reshape(3, -1)
    assert count_cycles(early_uv, 1) == pytest.approx(40, abs=2)
    assert count_cycles(late_uv, 3) == pytest.approx(120, abs=4)


def test_samples_depend_on_their_time_alone_and_bipolar_channels_are_differences():
    pattern = MadePattern(place="independent", seed=3)
    whole_uv = lay_over(np.zeros((len(TIME_S), len(ELECTRODES))), ELECTRODES, RATE_HZ, [pattern])
    piece_uv = pattern.samples_uv(["F7-T7"], TIME_S[5000:6000])
    expected_uv = whole_uv[5000:6000, ELECTRODES.index("F7")] - whole_uv[5000:6000, ELECTRODES.index("T7")]
    assert np.ptp(expected_uv) > 1
    np.testing.assert_allclose(piece_uv[:, 0], expected_uv, atol=1e-9)


@pytest.mark.parametrize("share", [0.3, 0.8, 1.0])
def test_burst_suppression_has_its_share(share):
    noise_uv = np.random.default_rng(0).normal(50, 20, (5 * len(TIME_S), 2))
    samples_uv, is_suppressed = burst_suppression(noise_uv, RATE_HZ, share)
    assert is_suppressed.mean() == pytest.approx(share, abs=0.04)
    assert np.percentile(np.abs(samples_uv[is_suppressed]), 95) < 5


def test_discharges_are_cut_about_their_peak():
    seizure_uv = MadePattern(kind="SW", frequency_hz=3).samples_uv(ELECTRODES, TIME_S)
    shapes = cut_discharges(seizure_uv, RATE_HZ)
    assert len(shapes) == 3
    assert all(abs(shape[0]) + abs(shape[-1]) < 0.01 * np.ptp(shape) for shape in shapes)
