from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import signal, special

from ictalwatch.detectors.methods import cnn
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.results import Scores
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.errors import IctalwatchError
from ictalwatch.replay.synthetic import synthetic_patient
from tests.conftest import RELEASED_MODEL
from tests.detectors.signals import chunk_sizes, events_of, in_chunks, noise, sine

LABELS = synthetic_patient().labels
ONSET_S, END_S = 35, 75


@cache
def patient(rate_hz=256):
    return synthetic_patient(120, rate_hz=rate_hz).read(0, 120)


def seizures(samples, labels=LABELS, rate_hz=256, **options):
    return events_of(Pipeline(labels, rate_hz, PipelineSettings(**options)), [samples], "seizure")


@pytest.mark.parametrize("rate_hz", [100, 256, 500])
def test_the_seizure_gives_one_alarm_and_blinks_alpha_and_chewing_none(rate_hz):
    start, end = seizures(patient(rate_hz), rate_hz=rate_hz)
    assert ONSET_S - 1 <= start.onset_s < start.at_s < ONSET_S + 20
    assert END_S - 10 < end.end_s < END_S + 20
    assert not end.interrupted
    assert "T7" in start.channels[0] or "F7" in start.channels[0]


@settings(max_examples=6)
@given(chunk_sizes)
def test_events_do_not_depend_on_chunking(sizes):
    whole = events_of(Pipeline(LABELS, 500), [patient(500)])
    assert {event.kind for event in whole} == {"seizure", "detection"}
    assert events_of(Pipeline(LABELS, 500), in_chunks(patient(500), sizes)) == whole


@pytest.mark.parametrize("rate_hz", [256, 487.5])
def test_a_whole_file_at_once_gives_every_step_that_the_bedside_does(rate_hz):
    samples = patient(500).copy()
    samples[8000:9500, 3], samples[20_000:20_150], samples[50_000:53_000] = 0, np.nan, np.nan
    samples[42_000:46_000, :15] += np.random.default_rng(0).normal(0, 200, (4000, 15))

    def seen(chunks):
        pipeline = Pipeline(LABELS, rate_hz)
        steps = [step for chunk in chunks for step in pipeline.push(chunk)]
        return [
            step._replace(scores={name: (one.score, *one.by_channel) for name, one in step.scores.items()})
            for step in steps
        ]

    whole = seen([samples])
    assert {step.state for step in whole} == {"starting", "monitoring", "seizure", "blind"}
    assert seen(in_chunks(samples, [32])) == whole


def test_a_patient_connected_in_mid_seizure_is_caught():
    assert seizures(patient()[55 * 256 :])[0].at_s <= 10


def test_an_offset_and_mains_change_no_event():
    clean, dirty = seizures(patient()), seizures(patient() + np.linspace(-4e4, 6e4, 19) + sine(50, 120, size_uv=100))
    assert [event.at_s for event in dirty] == pytest.approx([event.at_s for event in clean], abs=0.5)


@pytest.mark.parametrize("channels", [1, 2, 19, 256])
def test_any_number_of_unknown_channels_will_do(channels):
    order = np.resize(np.roll(np.arange(19), -LABELS.index("T7")), channels)
    samples = patient()[: 80 * 256, order] + noise(0, 80, channels, size_uv=2)
    start = seizures(samples, [f"ch{index}" for index in range(channels)])[0]
    assert ONSET_S < start.at_s < END_S
    assert order[int(start.channels[0][2:])] in [LABELS.index(name) for name in ("T7", "F7", "P7", "C3")]


def test_bad_channels_drop_out_and_the_seizure_is_still_found():
    samples = patient().copy()
    for name, value in (("F4", np.nan), ("P4", 0), ("O2", 187_500)):
        samples[2000:, LABELS.index(name)] = value
    start, end = seizures(samples)
    assert ONSET_S < start.at_s < ONSET_S + 20
    assert not any(name in channel for channel in end.channels for name in ("F4", "P4", "O2"))


def test_the_muscle_of_a_convulsion_does_not_blind_it():
    samples = patient().copy()
    muscle = signal.sosfilt(signal.butter(4, 25, "highpass", fs=256, output="sos"), noise(0, 25, 19, 256, 900), axis=0)
    samples[50 * 256 : 75 * 256] += muscle
    steps = Pipeline(LABELS, 256).push(samples)
    assert muscle.std() > 250
    assert {step.quality for step in steps} == {("ok",) * 19}
    assert any(step.state == "seizure" for step in steps[100:150])


def test_to_a_released_model_a_rhythm_by_the_eyes_counts_for_less_unless_the_forehead_is_all_that_there_is():
    seizing = patient()[: 70 * 256, [LABELS.index("T7")]] - patient()[: 70 * 256, [LABELS.index("P7")]]
    samples = np.hstack([seizing, noise(0, 70, 1, size_uv=10)])

    def log_odds(*labels):
        steps = Pipeline(labels, 256, PipelineSettings(model=RELEASED_MODEL)).push(samples)
        return special.logit([step.scores["cnn"].score for step in steps[100:]])

    assert np.mean(log_odds("Fp1-F7", "C4-P4")) < np.mean(log_odds("T7-P7", "C4-P4")) - 1
    np.testing.assert_allclose(log_odds("Fp1-F7", "Fp2-F8"), log_odds("T7-P7", "C4-P4"), atol=1e-4)


def test_no_usable_channel_is_blind_and_never_monitoring():
    samples = noise(0, 30)
    samples[10 * 256 : 20 * 256] = np.nan
    states = [step.state for step in Pipeline(["a", "b"], 256).push(samples)]
    assert (states[0], states[19], states[-1]) == ("starting", "monitoring", "monitoring")
    assert set(states[22:40]) == {"blind"}


def test_a_gap_interrupts_a_seizure_and_time_runs_on():
    pipeline = Pipeline(LABELS, 256, start_s=100)
    pipeline.push(patient()[: 60 * 256 + 64])
    ended = pipeline.gap(7)[0]
    assert (ended.kind, ended.end_s, ended.interrupted) == ("seizure", 160.25, True)
    first = pipeline.push(patient()[:128])[0]
    assert (first.time_s, first.state) == (167.75, "starting")


def test_a_higher_sensitivity_lowers_the_threshold_and_a_wrong_one_is_refused():
    pipeline = Pipeline(["a"], 256)
    usual = pipeline.threshold
    pipeline.set_sensitivity(0.9)
    assert pipeline.push(noise(0, 1, 1))[-1].threshold < usual
    with pytest.raises(IctalwatchError, match=r"0\.1 to 1\.0"):
        pipeline.set_sensitivity(5)


class Fragile:
    def __init__(self, channels):
        pass

    def update(self, buffer, usable):
        if np.abs(buffer.latest(128)).max() > 300:
            raise ZeroDivisionError("too loud")
        return Scores(1.0, np.ones(len(usable), np.float32))

    def restart(self):
        pass


def test_a_failing_detector_gives_one_fault_and_is_rebuilt_while_the_others_run():
    samples = noise(0, 40)
    samples[10 * 256 : 16 * 256] += sine(20, 6, size_uv=500)
    steps = Pipeline(["a", "b"], 256, extra={"mine": Fragile}).push(samples)
    start, end = (event for step in steps for event in step.events if event.kind == "fault")
    assert (start.at_s, start.detector, end.phase) == (10.5, "mine", "end")
    assert "too loud" in start.text
    assert {"cnn", "bandpower", "features"} == steps[24].scores.keys()
    assert "mine" in steps[-1].scores


def test_with_a_released_model_the_alarm_hears_both_the_network_and_band_power():
    steps = Pipeline(LABELS, 256, PipelineSettings(model=RELEASED_MODEL)).push(patient())[10:]
    network, bands = (special.logit([step.scores[name].score for step in steps]) for name in ("cnn", "bandpower"))
    expected = special.expit(0.7 * network + 0.3 * np.clip(bands, -4, 2))
    np.testing.assert_allclose([step.evidence for step in steps], expected, atol=1e-4)


def test_without_its_network_the_alarm_follows_band_power(monkeypatch):
    monkeypatch.setattr(cnn.CnnDetector, "score_steps", lambda *_: 1 / 0)
    events = events_of(Pipeline(LABELS, 256), [patient()])
    assert events[0].kind == "fault"
    fallback = [event for event in events if event.kind == "seizure"]
    assert fallback == seizures(patient(), profile="light") != []


def test_samples_the_wrong_way_round_are_refused():
    with pytest.raises(IctalwatchError, match=r"\(samples, 2\)"):
        Pipeline(["a", "b"], 256).push(np.zeros((2, 500)))


def test_trends_tell_the_hemispheres_apart():
    pipeline = Pipeline(["C3-P3", "C4-P4"], 256)
    pipeline.push(np.hstack([sine(6, 12, size_uv=50), sine(11, 12, size_uv=10)]))
    trends = pipeline.trends()
    assert ((trends.spectrum_uv2_hz.argmax(axis=1) + 1) / 2).tolist() == [6, 11]
    np.testing.assert_allclose(trends.bands_uv2[1:3], [625, 25], rtol=0.02)
