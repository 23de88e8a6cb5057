"""What the shipped weights must do."""

from functools import cache

import numpy as np
import pytest

from benchmarks import noise
from benchmarks.courses import joined
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.replay.synthetic import synthetic_patient
from tests.detectors.signals import events_of

LABELS = synthetic_patient().labels


@cache
def patient():
    return synthetic_patient(120).read(0, 120)


def seizures(samples_uv):
    return events_of(Pipeline(LABELS, 256), [samples_uv], "seizure")


@pytest.mark.parametrize("channels", noise.CHANNELS)
@pytest.mark.parametrize("colour", noise.SLOPES)
def test_noise_of_any_size_is_no_seizure(colour, channels):
    assert [name for name, samples_uv in noise.cases(colour, channels, 40, seed=1) if noise.alarms_in(samples_uv)] == []


@pytest.mark.parametrize(("lost_s", "every_s"), [(0.3, 5), (0.8, 7), (0.04, 0.2), (1 / 256, 4 / 256)])
def test_short_losses_are_bridged(lost_s, every_s):
    lossy = np.where((np.arange(120 * 256)[:, None] / 256 + 3) % every_s < lost_s, np.nan, patient() + 5e4)
    steps = Pipeline(LABELS, 256).push(lossy)
    start, end = (event for step in steps for event in step.events if event.kind == "seizure")
    assert abs(start.at_s - seizures(patient())[0].at_s) <= 2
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
