"""What the shipped model does with the EEG of a comatose patient, and what the rules around it do with any scores."""

import numpy as np
import pytest

from benchmarks.mimics import crackle, sawtooth
from ictalwatch.detectors.alarm import Alarm, AlarmRule
from ictalwatch.detectors.detector import Series
from ictalwatch.detectors.methods.cnn import CnnDetector
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.replay.coma import MadePattern, burst_suppression
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.review import scan
from tests.detectors.patterns.made import RATE_HZ, calm_uv, with_patterns


def scanned(samples_uv, **settings):
    return scan(samples_uv, rate_hz=RATE_HZ, labels=ELECTRODES, **settings)


@pytest.mark.parametrize(
    ("kind", "place", "hertz"),
    [("PD", "left", 1.5), ("PD", "generalised", 2.0), ("RDA", "generalised", 1.5), ("SW", "right", 1.2)],
)
def test_a_steady_slow_pattern_is_no_seizure(kind, place, hertz):
    made = MadePattern(kind, place, hertz, 250, onset_s=30, seed=1)
    result = scanned(with_patterns(100, made))
    assert (result.verdict, [pattern.term for pattern in result.patterns]) == ("NO SEIZURE", [made.term])


def test_a_seizure_that_grows_out_of_a_pattern_raises_the_alarm_and_ends_the_pattern():
    made = MadePattern("PD", "left", 1.2, 250, course="quickening", change_at_s=60, focus="T7", seed=1)
    result = scanned(with_patterns(110, made))
    (seizure,), (pattern,) = result.events, result.patterns
    assert 60 < seizure.raised_s < 90
    assert (seizure.side, seizure.became) == ("left", None)
    assert pattern.end_s <= seizure.raised_s


def test_fast_discharges_on_both_sides_are_a_generalised_seizure():
    (seizure,) = scanned(with_patterns(70, MadePattern("SW", "generalised", 3.0, 300, onset_s=30, seed=1))).events
    assert (seizure.side, seizure.generalised) == (None, True)
    assert seizure.place.startswith("Generalised")


@pytest.mark.parametrize("share", [0.6, 0.85, 1.0])
def test_suppression_and_its_end_are_no_seizure(share):
    samples_uv = burst_suppression(calm_uv(100), RATE_HZ, share, burst_uv=40)[0]
    samples_uv[70 * RATE_HZ :] = calm_uv(100)[70 * RATE_HZ :]
    assert scanned(samples_uv).events == []


@pytest.mark.parametrize("mimic", [sawtooth, crackle])
def test_a_rhythm_on_one_electrode_is_no_seizure(mimic):
    added_uv, _ = mimic(np.random.default_rng(2), ELECTRODES, np.arange(100 * RATE_HZ) / RATE_HZ)
    assert scanned(calm_uv(100) + added_uv).events == []


def test_a_seizures_rhythm_on_one_electrode_is_advice_about_it_and_in_a_newborn_a_seizure():
    made = MadePattern("SW", "left", 3.0, 300, onset_s=30, focus="C3", seed=1)
    rhythm_uv = made.samples_uv(ELECTRODES, np.arange(70 * RATE_HZ) / RATE_HZ) * (np.array(ELECTRODES) == "C3")
    result = scanned(calm_uv(70) + rhythm_uv)
    assert result.events == []
    assert [warning for warning in result.warnings if "one electrode alone" in warning and "C3" in warning]
    assert len(scanned(calm_uv(70) + rhythm_uv, age="newborn").events) == 1


def test_a_slow_steady_rhythm_is_a_seizure_in_a_newborn():
    samples_uv = with_patterns(80, MadePattern("PD", "left", 1.2, 250, onset_s=30, seed=1))
    assert [len(scanned(samples_uv, age=age).events) for age in ("adult", "newborn")] == [0, 1]


@pytest.fixture
def fooled(monkeypatch):
    """The network takes everything for a seizure."""
    score_steps = CnnDetector.score_steps

    def alarming(self, samples_uv, usable):
        series = score_steps(self, samples_uv, usable)
        return series._replace(scores=[0.97 if score == score else score for score in series.scores])

    monkeypatch.setattr(CnnDetector, "score_steps", alarming)


def test_an_alarm_does_not_wait_and_says_when_it_has_proved_to_be_a_pattern(fooled):
    made = MadePattern("PD", "left", 1.2, 250, course="quickening", change_at_s=70, focus="T7", seed=1)
    steps = Pipeline(ELECTRODES, RATE_HZ).push(with_patterns(110, made))
    first, end, second = (event for step in steps for event in step.events if event.kind == "seizure")
    assert first.at_s < 6
    assert (end.became, end.interrupted) == ("LPD", False)
    assert [step.patterns[0].term for step in steps if end.at_s <= step.time_s < 70] == ["LPD"] * round(
        2 * (70 - end.at_s)
    )
    assert 70 < second.at_s < 100


def test_a_seizure_that_slows_to_a_pattern_stays_a_seizure(fooled):
    made = MadePattern("PD", "left", 3.0, 250, course="quickening", final_hz=1.2, change_at_s=25, focus="T7", seed=1)
    result = scanned(with_patterns(130, made))
    (seizure,), (pattern,) = result.events, result.patterns
    assert seizure.became is None
    assert seizure.end_s <= pattern.onset_s < 100


CHANNELS = ("F7-T7", "T7-P7", "F3-C3", "C3-P3", "F8-T8", "T8-P8", "F4-C4", "C4-P4")


def events_for(*stretches):
    by_channel = np.vstack([np.tile(np.float32(row), (steps, 1)) for steps, row in stretches])
    alarm = Alarm(AlarmRule(0.5, 0.3, names_place=True), CHANNELS)
    times_s = (np.arange(1, len(by_channel) + 1) / 2).tolist()
    ((_, start),) = alarm.follow(times_s, Series([0.9] * len(times_s), by_channel))[1]
    return start, alarm.interrupt(times_s[-1])


def test_the_channels_stay_on_the_side_where_a_seizure_began_and_its_spread_is_told():
    start, end = events_for((10, [0.2] * 4 + [0.9, 0.9, 0.3, 0.3]), (100, [0.95] * 4 + [0.2] * 4))
    assert (start.side, start.spread) == ("right", False)
    assert (end.side, end.channels, end.spread) == ("right", ("F8-T8", "T8-P8"), True)
    assert not events_for((110, [0.2] * 4 + [0.9, 0.9, 0.3, 0.3]))[1].spread


def test_one_channel_on_each_side_is_not_generalised():
    assert events_for((10, [0.9] * 8))[0].generalised
    assert not events_for((10, [0.9, 0.1, 0.1, 0.1] * 2))[0].generalised


@pytest.mark.parametrize(("lasted_s", "alarms"), [(5, 2), (60, 1)])
def test_a_long_seizure_outlasts_a_longer_pause(lasted_s, alarms):
    scores = [0.9] * 2 * lasted_s + [0.0] * 30 + [0.9] * 10
    alarm = Alarm(AlarmRule(0.5, 0.3, patience_share=0.3), ())
    events = alarm.follow((np.arange(len(scores)) / 2).tolist(), Series(scores, np.zeros((len(scores), 0))))[1]
    assert [event.phase for _, event in events].count("start") == alarms
