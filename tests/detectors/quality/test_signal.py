import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ictalwatch.detectors.quality.absence import Absence
from ictalwatch.detectors.quality.losses import Losses
from ictalwatch.detectors.quality.repeats import Repeats
from ictalwatch.replay.synthetic import synthetic_patient

RATE_HZ = 250
EEG_UV = synthetic_patient(220, seizures=[(30, 40)], rate_hz=RATE_HZ).read(0, 220)[:, :4] + np.float32(9000)


def as_steps(samples_uv):
    return np.float32(samples_uv).astype(float, order="C"), np.arange(0, len(samples_uv) + 1, RATE_HZ // 2)


def repeating(samples_uv, steps_at_once=1):
    """(steps, channels)"""
    repeats = Repeats(samples_uv.shape[1], RATE_HZ)
    found = []
    for first in range(0, len(samples_uv), 125 * steps_at_once):
        piece_uv, edges = as_steps(samples_uv[first : first + 125 * steps_at_once])
        repetition = repeats.push(piece_uv, edges)
        found += list(repetition.period_s < np.inf if repetition else np.zeros((len(edges) - 1, 4), bool))
    return np.array(found)


@settings(max_examples=12)
@given(st.integers(2, 500) | st.integers(500, 45_000), st.integers(1, 7))
def test_a_block_of_any_length_that_comes_again_is_found_within_seconds_however_it_is_chunked(length, pieces):
    samples_uv, first = EEG_UV.copy(), 200 * RATE_HZ
    samples_uv[first:, :3] = np.resize(samples_uv[first - length : first, :3], samples_uv[first:, :3].shape)
    found = repeating(samples_uv, pieces)
    assert not found[:400].any()
    assert not found[:, 3].any()
    assert found[400:412, :3].any(axis=0).all()
    assert found[412:, :3].mean() > 0.8


def test_coarse_flat_and_missing_signals_are_not_taken_for_repeats():
    coarse_uv = np.rint(np.random.default_rng(0).normal(0, 0.7, len(EEG_UV)))
    columns = coarse_uv, 0 * coarse_uv, np.nan * coarse_uv, np.clip(EEG_UV[:, 0], 8995, 9005)
    assert not repeating(np.stack(columns, axis=1, dtype=np.float32)).any()


def absent(samples_uv):
    """For each second."""
    found = Absence(samples_uv.shape[1], RATE_HZ).push(*as_steps(samples_uv))
    return np.array([signs.is_absent for signs in found[1::2]])


@pytest.mark.parametrize("channels", [1, 4])
@pytest.mark.parametrize(("noise_uv", "hum_hz"), [(0.5, 50), (1.5, 50), (6, 60), (100, 50)])
def test_noise_under_hum_is_no_eeg_from_14_s_on_and_until_the_eeg_is_back(channels, noise_uv, hum_hz):
    samples_uv, times_s = EEG_UV[80 * RATE_HZ : 160 * RATE_HZ, :channels].copy(), np.arange(40 * RATE_HZ) / RATE_HZ
    noise = np.random.default_rng(1).normal(9000, noise_uv, (len(times_s), channels))
    samples_uv[20 * RATE_HZ : 60 * RATE_HZ] = noise + 80 * np.sin(2 * np.pi * hum_hz * times_s)[:, None]
    found = absent(samples_uv)
    assert (found[:30].any(), found[34:60].all(), found[62:].any()) == (False, True, False)


@pytest.mark.parametrize("channels", [1, 4])
@pytest.mark.parametrize("fault", ["drift", "harmonics", "steady lines", "hiss", "lost packets", "zeros", "a rail"])
def test_another_fault_within_such_noise_is_no_sign_of_eeg(fault, channels):
    rng, times_s = np.random.default_rng(2), np.arange(60 * RATE_HZ)[:, None] / RATE_HZ
    noise_uv = rng.normal(9000, 1.5, (len(times_s), channels)) + 80 * np.sin(2 * np.pi * 50 * times_s)
    samples_uv = {
        "drift": noise_uv + 500 * np.sin(0.3 * times_s),
        "harmonics": noise_uv + sum(80 / n * np.sin(2 * np.pi * 60.03 * n * times_s) for n in range(1, 6)),
        "steady lines": noise_uv + 20 * np.sin(2 * np.pi * 240.1 * times_s) + 6 * np.sin(2 * np.pi * 16.7 * times_s),
        "hiss": np.where(times_s % 17.3 < 3, rng.normal(9000, 200, noise_uv.shape), noise_uv),
        "lost packets": np.where(times_s % 1.7 < 0.2, np.nan, noise_uv),
        "zeros": np.where(times_s % 5 < 0.3, 0, noise_uv),
        "a rail": np.where(times_s % 17.3 < 3, 187_500, noise_uv),
    }[fault]
    assert absent(samples_uv)[14:].all()


@pytest.mark.parametrize("channels", [1, 4])
@pytest.mark.parametrize("line_uv", [3, 6, 12, 20, 100])
@pytest.mark.parametrize(("noise_uv", "line_hz"), [(1.5, 16.7), (1.5, 5.5), (0.5, 33.3), (6, 16.7), (6, 25.1)])
def test_a_loose_headband_that_picks_up_a_steady_line_shows_no_eeg(noise_uv, line_hz, line_uv, channels):
    times_s = np.arange(120 * RATE_HZ)[:, None] / RATE_HZ
    lines_uv = 80 * np.sin(2 * np.pi * 50 * times_s) + line_uv * np.sin(2 * np.pi * line_hz * times_s)
    samples_uv = lines_uv * [1, 0.7, 1.2, 0.9][:channels]
    assert absent(samples_uv + np.random.default_rng(3).normal(0, noise_uv, samples_uv.shape))[14:].all()


@pytest.mark.parametrize("channels", [1, 4])
def test_suppressed_eeg_is_told_from_an_amplifiers_noise_unless_there_is_hum(channels):
    eeg_uv = EEG_UV[80 * RATE_HZ :, :channels] - 9000
    faint_uv = 0.8 * eeg_uv / eeg_uv.std(axis=0) + np.random.default_rng(0).normal(0, 0.4, eeg_uv.shape)
    hum_uv = 60 * np.sin(2 * np.pi * 50 * np.arange(len(eeg_uv)) / RATE_HZ)[:, None]
    assert not absent(faint_uv).any()
    assert absent(faint_uv + hum_uv)[14:].mean() > 0.9


def test_channels_that_all_carry_the_same_signal_show_no_eeg():
    assert absent(EEG_UV[:, :1] + np.random.default_rng(0).normal(0, 0.5, EEG_UV.shape))[14:].all()


def test_eeg_is_seen_when_it_is_small_and_in_burst_suppression():
    in_a_burst = (np.arange(len(EEG_UV)) / RATE_HZ % 11 < 1)[:, None]
    assert not absent(EEG_UV).any()
    assert not absent((EEG_UV - 9000) / 3).any()
    assert not absent(np.where(in_a_burst, 4, 0.05) * (EEG_UV - 9000)).any()


@pytest.mark.parametrize(
    ("hertz", "shape"), [(10.013, np.sin), (3, np.sin), (2, lambda phase: np.tanh(9 * np.sin(phase)))]
)
def test_a_calibration_signal_is_no_eeg(hertz, shape):
    wave_uv = 50 * shape(2 * np.pi * hertz * np.arange(40 * RATE_HZ) / RATE_HZ)[:, None] * [1, -1, 2, 0.7]
    assert absent(wave_uv + np.random.default_rng(0).normal(0, 0.5, wave_uv.shape))[16:].all()


def lossy(samples_uv):
    """For each step."""
    losses = Losses(samples_uv.shape[1], RATE_HZ)
    return np.array([losses.is_too_much(lost) for lost in losses.count(*as_steps(samples_uv))])


@pytest.mark.parametrize("filling", ["nan", "zero", "last"])
@pytest.mark.parametrize(("every_s", "is_too_much"), [(5, False), (1.1, True)])
def test_losses_are_too_much_when_they_are_frequent_however_they_are_filled(filling, every_s, is_too_much):
    rows = np.arange(40 * RATE_HZ)
    lost = (rows / RATE_HZ % every_s > every_s - 0.3) & (rows < 30 * RATE_HZ)
    held_uv = EEG_UV[np.maximum.accumulate(rows * ~lost)]
    found = lossy(np.where(lost[:, None], {"nan": np.nan, "zero": 0, "last": held_uv}[filling], held_uv))
    assert (set(found[20:60]), found[67:].any()) == ({is_too_much}, False)


def test_a_dead_channel_and_an_upsampled_source_lose_nothing():
    assert not lossy(np.repeat(EEG_UV[:2000], 4, axis=0) * [np.nan, 0, 1, 1]).any()
