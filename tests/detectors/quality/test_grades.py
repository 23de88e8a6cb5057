import numpy as np
import pytest
from scipy import signal

from ictalwatch.detectors.frontend import FrontEnd
from tests.detectors.signals import noise, sine

LABELS = ["a", "b", "c", "d", "e"]


def grades(samples, seizing=False):
    front = FrontEnd(LABELS, 256)
    front.seizing, front.stepwise = seizing, True
    return [(front.grader.quality, front.grader.scale) for _ in front.push(samples)]


def hiss(seconds, channels):
    return np.random.default_rng(1).normal(0, 200, (256 * seconds, channels))


@pytest.mark.parametrize(
    ("grade", "fault"),
    [
        ("missing", np.nan),
        ("flat", 0.0),
        ("railed", 187_500.0),
        ("noisy", sine(3, 10, size_uv=8000)[:, 0]),
        ("noisy", hiss(10, 1)[:, 0]),
        ("mains", sine(50, 10, size_uv=1000)[:, 0] + noise(1, 10)[:, 0]),
    ],
)
def test_a_bad_channel_is_named_and_comes_back_and_the_others_are_untouched(grade, fault):
    samples = noise(0, 30, 5)
    samples[5 * 256 : 15 * 256, 2] = fault
    seen = grades(samples)
    assert seen[28][0] == ("ok", "ok", grade, "ok", "ok")
    assert seen[9][0] == seen[-1][0] == ("ok",) * 5
    assert {scale for _, scale in seen} == {"ok"}


def test_a_few_lost_packets_do_not_cost_a_channel():
    samples = noise(0, 10, 5)
    samples[np.arange(len(samples)) % 120 < 12] = np.nan
    assert {quality for quality, _ in grades(samples)} == {("ok",) * 5}


def test_muscle_on_every_channel_is_noise_only_after_two_minutes_and_never_in_a_seizure():
    muscle = signal.sosfilt(signal.butter(4, 25, "highpass", fs=256, output="sos"), hiss(130, 5), axis=0)
    seen = grades(muscle)
    assert seen[230][0] == ("ok",) * 5
    assert seen[-1][0] == ("noisy",) * 5
    assert grades(muscle, seizing=True)[-1][0] == ("ok",) * 5


@pytest.mark.parametrize("seizing", [False, True])
def test_a_machines_hiss_on_every_channel_is_noise_within_ten_seconds(seizing):
    assert {quality for quality, _ in grades(hiss(60, 5), seizing)[20:]} == {("noisy",) * 5}


def test_channels_that_hissed_until_they_went_missing_do_not_count_against_the_others():
    samples = np.vstack([hiss(20, 5), noise(0, 30, 5, size_uv=60)])
    samples[20 * 256 :, :3] = np.nan
    assert grades(samples)[-1][0] == ("missing",) * 3 + ("ok",) * 2


@pytest.mark.parametrize(("lost_s", "every_s", "grade"), [(0.3, 5, "ok"), (0.9, 6, "ok"), (0.6, 1, "missing")])
def test_losses_cost_a_channel_only_if_little_is_left(lost_s, every_s, grade):
    samples = noise(0, 30, 5)
    samples[(np.arange(len(samples)) / 256 + 2) % every_s < lost_s] = np.nan
    assert {quality for quality, _ in grades(samples)[20:]} == {(grade,) * 5}


@pytest.mark.parametrize(
    ("factor", "scale"), [(1e-6, "too_small"), (1e-3, "too_small"), (0.1, "ok"), (1e3, "too_large")]
)
def test_a_wrong_unit_is_noticed(factor, scale):
    assert grades(noise(0, 5, 5) * factor)[-1][1] == scale
