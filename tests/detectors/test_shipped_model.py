"""What the shipped weights must do."""

from functools import cache

import numpy as np
import pytest

from benchmarks import noise
from benchmarks.courses import joined
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.replay.noise import bump
from ictalwatch.replay.scalp import field
from ictalwatch.replay.synthetic import synthetic_patient
from tests.conftest import RELEASED_MODEL
from tests.detectors.signals import events_of, sine

LABELS = synthetic_patient().labels


@cache
def patient():
    return synthetic_patient(120).read(0, 120)


def seizures(samples_uv, model=None):
    return events_of(Pipeline(LABELS, 256, PipelineSettings(model=model)), [samples_uv], "seizure")


@pytest.mark.parametrize("channels", noise.CHANNELS)
@pytest.mark.parametrize("colour", noise.SLOPES)
def test_noise_of_any_size_is_no_seizure(colour, channels):
    cases = dict(noise.cases(colour, channels, 40, seed=1))
    assert [name for name, samples_uv in cases.items() if noise.alarms_in(samples_uv)] == []


@pytest.mark.parametrize("eeg_share", [0, 1])
@pytest.mark.parametrize(("channels", "size_uv"), [(19, 28), (19, 35), (19, 50), (19, 80), (8, 65), (4, 80), (2, 90)])
def test_a_moderate_hiss_that_sets_in_over_the_eeg_or_in_its_place_is_no_seizure(channels, size_uv, eeg_share):
    samples_uv = synthetic_patient(100, seizures=(), artefacts=False).read(0, 100)[:, -channels:]
    samples_uv[60 * 256 + 50 :] *= eeg_share
    samples_uv[60 * 256 + 50 :] += np.random.default_rng(size_uv).normal(0, size_uv, (40 * 256 - 50, channels))
    assert not noise.alarms_in(samples_uv)


@pytest.mark.parametrize(("lost_s", "every_s"), [(0.3, 5), (0.8, 7), (0.04, 0.2), (1 / 256, 4 / 256)])
def test_short_losses_are_bridged(lost_s, every_s):
    lossy = np.where((np.arange(120 * 256)[:, None] / 256 + 3) % every_s < lost_s, np.nan, patient() + 5e4)
    steps = Pipeline(LABELS, 256).push(lossy)
    start, end = (event for step in steps for event in step.events if event.kind == "seizure")
    assert abs(start.at_s - seizures(patient())[0].at_s) <= 2 + 10 * lost_s / every_s
    assert not end.interrupted
    assert None not in [step.evidence for step in steps[8:]]


@pytest.mark.parametrize("gain", [0.25, 4])
def test_another_gain_gives_the_same_alarm(gain):
    expected = [event.at_s for event in seizures(patient())]
    assert [event.at_s for event in seizures(gain * patient())] == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("first_s", [0, 50])
def test_a_steady_seizure_stays_in_one_alarm_whether_or_not_its_start_was_seen(first_s):
    samples_uv = joined([patient()[first_s * 256 : 62 * 256], *[patient()[50 * 256 : 62 * 256]] * 49], 256)
    start, end = seizures(samples_uv)
    assert start.at_s < 60 - first_s + 5
    assert (end.end_s, end.interrupted) == (len(samples_uv) / 256, True)


def test_a_machines_hiss_ends_an_alarm_as_interrupted_and_blinds():
    samples_uv = patient().copy()
    samples_uv[60 * 256 :] = np.random.default_rng(0).normal(0, 100, (60 * 256, 19))
    steps = Pipeline(LABELS, 256).push(samples_uv)
    _, end = (event for step in steps for event in step.events if event.kind == "seizure")
    assert end.interrupted
    assert {(step.state, step.quality) for step in steps[2 * 85 :]} == {("blind", ("noisy",) * 19)}


@pytest.mark.parametrize(("size_uv", "model"), [(200, None), (300, None), (120, RELEASED_MODEL), (300, RELEASED_MODEL)])
def test_spikes_and_waves_that_keep_perfect_time_are_still_a_seizure(size_uv, model):
    patient, phase = synthetic_patient(60, seizures=(), artefacts=False), np.arange(30 * 256)[:, None] * 3 / 256 % 1
    wave = 1.2 * bump(phase, 0.15, 0.04) + 0.8 * bump(phase, 0.6, 0.13)
    samples = patient.read(0, 60)
    samples[30 * 256 :] -= size_uv * (wave - wave.mean()) * (field("Fz", 0.7) + np.linspace(0, 0.3, 19)[::-1])
    assert 30 < seizures(samples, model)[0].at_s < 45


@pytest.mark.parametrize("model", [None, RELEASED_MODEL], ids=["shipped", "released"])
def test_a_seizure_is_found_beneath_a_line(model):
    patient = synthetic_patient(90)
    samples = patient.read(0, 90) + sine(5.5, 90, size_uv=1) * np.random.default_rng(0).uniform(0, 100, 19)
    start, _ = seizures(samples, model)
    assert 35 < start.at_s < 55
