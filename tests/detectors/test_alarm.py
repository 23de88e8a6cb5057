from dataclasses import replace

import numpy as np
import pytest

from ictalwatch.detectors.alarm import Alarm, AlarmRule
from ictalwatch.detectors.detector import Series
from ictalwatch.detectors.methods.exported import blend, locate
from ictalwatch.detectors.results import Scores
from ictalwatch.models.card import Sustained

RULE = AlarmRule(threshold=0.7, release=0.4, smoothing_s=2.0, release_s=5.0, lag_s=0.5)


def run(*stretches, rule=RULE):
    """Takes (seconds, score or None) in turn."""
    alarm, stepwise = (Alarm(rule, ("quiet", "loud", "nearly")) for _ in range(2))
    scores = [np.nan if score is None else score for seconds, score in stretches for _ in range(round(2 * seconds))]
    times_s, by_channel = [(step + 1) / 2 for step in range(len(scores))], np.outer(scores, [0.1, 1, 0.9])
    _, events = alarm.follow(times_s, Series(scores, by_channel))
    alone = [
        stepwise.follow([at], Series([score], [row]))[1]
        for at, score, row in zip(times_s, scores, by_channel, strict=True)
    ]
    assert events == [(step, event) for step, found in enumerate(alone) for _, event in found]
    events = [event for event in [*dict(events).values(), alarm.interrupt(times_s[-1])] if event]
    return events, [(event.phase, event.onset_s, event.at_s, event.end_s, event.interrupted) for event in events]


def test_a_seizure_is_dated_back_to_its_rise_and_names_its_channels():
    events, times = run((10, 0), (20, 1), (20, 0))
    assert times == [("start", 10, 11.5, None, False), ("end", 10, 36.5, 31, False)]
    assert events[0].channels == ("loud", "nearly")
    assert (events[1].kind, events[1].score) == ("seizure", 1)


def test_a_moment_of_high_scores_is_no_alarm_even_at_the_start():
    assert run((1, 1), (10, 0), (1, 1), (10, 0))[0] == []


def test_a_dip_or_a_middling_stretch_does_not_split_a_seizure():
    assert len(run((10, 1), (4, 0), (5, 1), (30, 0.5), (5, 1), (10, 0))[0]) == 2


def test_a_middling_score_raises_the_alarm_once_it_is_sustained_and_does_not_prolong_it():
    rule = replace(RULE, sustained=Sustained(seconds=10, odds_factor=3))
    assert run((10, 0), (30, 0.5), (30, 0))[0] == run((10, 0), (8, 0.5), (30, 0), rule=rule)[0] == []
    assert run((10, 0), (60, 0.43), rule=rule)[0] == []
    _, times = run((10, 0), (30, 0.5), (30, 0), rule=rule)
    assert times == [("start", 10, 19, None, False), ("end", 10, 45.5, 40, False)]
    assert len(run((30, 1), (6.5, 0), (3, 0.5), (10, 0), rule=rule)[0]) == 2


def test_short_losses_pause_the_evidence_of_a_rule_that_bridges():
    stretches = [(1, 1), (1, None)] * 5
    assert run(*stretches)[0] == []
    assert run(*stretches, rule=replace(RULE, bridges=True))[1][0][:3] == ("start", 0, 2.5)


def test_the_end_of_the_signal_interrupts():
    assert run((10, 1))[1] == [("start", 0, 1.5, None, False), ("end", 0, 10, 10, True)]


def test_a_seizure_outlasts_a_moment_of_blindness_and_is_interrupted_by_more():
    assert len(run((10, 1), (5, None), (1, 0), (10, 1), (10, 0))[0]) == 2
    assert run((10, 1), (20, None))[1][1] == ("end", 0, 15.5, 10, True)


def test_a_second_seizure_does_not_begin_before_the_first_ended():
    _, times = run((10, 1), (6.5, 0), (10, 1))
    assert [phase for phase, *_ in times] == ["start", "end", "start", "end"]
    assert times[2][1] >= times[1][3]


def test_the_blend_averages_log_odds_and_bandpower_cannot_raise_the_alarm_alone():
    def blended(network, bands):
        return blend(Scores(network, np.ones(1)), Scores(bands, np.zeros(1)), 0.25).score

    assert blended(0.9, 0.1) == pytest.approx(0.75)
    assert blended(0.2, 1.0) < 0.5
    assert blended(0.99, 0.0) > 0.9


def test_of_channels_that_the_network_scores_alike_the_larger_leads_and_a_bad_one_never_does():
    spectrum = np.outer([1, 16, 1e6], np.ones(257))
    located = locate(Scores(0.7, np.float32([0.9, 0.45, 0])), spectrum)
    assert (located.score, *located.by_channel) == pytest.approx((0.7, 0.45, 0.9, 0))
