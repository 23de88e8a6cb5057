"""Hours of patterns and suppression, as steps that the test makes up."""

from dataclasses import replace

import numpy as np
import pytest

from ictalwatch.detectors.results import Step
from ictalwatch.detectors.terms import Background, Pattern, continuity_of
from ictalwatch.replay.coma import MadePattern, burst_suppression, lay_over
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review.report.day_report import render_day_report
from ictalwatch.review.study.journal_stay import JournalStay
from ictalwatch.streamer.beds.findings.continuum import ContinuumAlarm
from ictalwatch.streamer.beds.findings.episodes import PatternEpisodes
from ictalwatch.streamer.beds.findings.suppression import SuppressionAlarms
from tests.streamer.bench import Bench

LPD = Pattern("LPD", "left", "temporal", ("T7-P7",), 0.8, 90.0, "steady", False, 0.0, 0.0)
FAST = replace(LPD, frequency_hz=1.6, continuum=True)


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path, labels=ELECTRODES)
    yield bench
    bench.close()


def play(bench, watcher, *stretches, state="monitoring"):
    """Each stretch is a length in seconds, and its pattern or None. A pattern is known 8 s after its onset."""
    for length_s, pattern in stretches:
        onset_s = bench.alarms.signal_s
        found = pattern and (replace(pattern, onset_s=onset_s),)
        for time_s in (onset_s + np.arange(1, 2 * length_s + 1) / 2).tolist():
            bench.alarms.signal_s = time_s
            patterns = found if found and time_s - onset_s >= 8 else ()
            watcher.update(Step(time_s, state, 0, 1, {}, "inter-ictal", (), "ok", (), patterns=patterns))


def test_a_pattern_that_comes_and_goes_for_hours_is_one_episode_with_its_prevalence(bench):
    episodes = PatternEpisodes(bench.alarms, lambda alert: None)
    play(bench, episodes, (100, None), *[(90, LPD), (210, None)] * 36)
    (start,) = bench.heard.matching("pattern")
    assert (start["onset_s"], start["priority"], start["at_s"] <= 115) == (100, "low", True)
    assert start["text"] == "Repeating discharges on the left, 0.8 a second (LPD)."
    assert [(each.absent_s, round(each.prevalence, 1)) for each in episodes.present(bench.alarms.signal_s)] == [
        (210, 0.3)
    ]
    play(bench, episodes, (3600, None))
    (end,) = bench.heard.matching("pattern", "end")
    assert (end["end_s"], end["details"]["prevalence"]) == (10_690, pytest.approx(0.306, abs=0.005))
    assert episodes.present(bench.alarms.signal_s) == bench.alarms.standing() == ()


def test_a_clear_change_is_told_once_and_a_moments_other_name_not_at_all(bench):
    episodes = PatternEpisodes(bench.alarms, lambda alert: None)
    misnamed = replace(LPD, term="GPD", side="both")
    play(bench, episodes, (200, LPD), (10, misnamed), *[(700, replace(LPD, frequency_hz=1.0)), (700, FAST)] * 3)
    texts = [alert["text"] for alert in bench.heard.matching("pattern")]
    assert texts[1:] == ["Now closer to a seizure: repeating discharges on the left, 1.6 a second (LPD)."]


@pytest.mark.parametrize(
    ("stretches", "at_s"),
    [
        ([(700, FAST)], 608),
        ([(300, FAST), (5, None), (400, FAST)], 608),
        ([(128, FAST), (272, None)] * 9, 2127),
        ([(68, FAST), (332, None)] * 18, None),
        ([(2000, LPD)], None),
    ],
)
def test_the_continuum_alarms_after_ten_minutes_or_a_fifth_of_an_hour(bench, stretches, at_s):
    play(bench, ContinuumAlarm(bench.alarms), *stretches)
    raised = [(alert["at_s"], alert["priority"]) for alert in bench.heard.matching("continuum")]
    assert raised == ([(pytest.approx(at_s, abs=3), "medium")] if at_s else [])


def test_the_continuum_alarm_outlasts_blindness_and_ends_once_it_is_seen_to_have_stopped(bench):
    alarm = ContinuumAlarm(bench.alarms)
    play(bench, alarm, (900, FAST))
    play(bench, alarm, (900, None), state="blind")
    assert bench.alarms.is_open("continuum")
    play(bench, alarm, (600, None), (60, FAST))
    assert ([end["end_s"] for end in bench.heard.matching("continuum", "end")], bench.alarms.standing()) == ([900], ())


@pytest.mark.parametrize(
    ("target", "shares", "causes"),
    [
        ((0.5, 0.8), [(300, 0.7), (50, 0.3), (100, 0.6)], []),
        ((0.5, 0.8), [(100, 0.3), (20, 0.6), (100, 0.3), (100, 0.7), (100, 1.0)], ["below_target", "above_target"]),
        (None, [(100, 0.7), (100, 1.0), (100, 0.95), (100, 1.0)], ["suppressed"]),
        ((0.9, 1.0), [(400, 1.0)], []),
    ],
)
def test_suppression_alarms_outside_its_target_and_without_one_only_when_it_is_whole(bench, target, shares, causes):
    alarms = SuppressionAlarms(bench.alarms)
    for length_s, share in shares:
        background = Background(continuity_of(share), share, False, None, "normal", 50.0, None, None, None)
        for _ in range(2 * length_s):
            alarms.update(background, target)
    assert [alert["cause"] for alert in bench.heard.matching("suppression", priority="medium")] == causes
    assert len(bench.heard.matching("background")) == 1


def test_a_bed_tells_of_discharges_and_suppression_and_its_report_has_their_terms_and_a_page(bench):
    eeg_uv = 0.5 * synthetic_patient(200, seizures=(), artefacts=False).read(0, 200)
    first_uv = lay_over(
        eeg_uv[: 80 * 256], ELECTRODES, 256, [MadePattern(frequency_hz=0.7, onset_s=20, focus="T7", seed=2)]
    )
    bench.stay.settings.suppression_target = 0.2, 0.4
    for piece_uv in np.split(np.concatenate([first_uv, burst_suppression(eeg_uv[80 * 256 :], 256, 0.8)[0]]), 200):
        bench.watcher.push(piece_uv.astype(np.float32))
    assert bench.watcher.latest.background.continuity == "burst-suppression"
    assert bench.heard.matching("pattern")[0]["details"]["term"] == "LPD"
    assert bench.heard.matching("suppression")[-1]["cause"] == "above_target"
    assert not bench.heard.matching("signal_quality")
    bench.watcher.finish()
    bench.keeper.save()
    bench.archive.flush()
    bench.entries()
    report = render_day_report(JournalStay(bench.folder, None, "bed-1"), (0, 200)).decode()
    assert "Lateralised periodic discharges (LPD, left temporal), at 0.7 Hz" in report
    assert all(words in report for words in ("Frequent: ", "Burst-suppression for", "Its largest channels are red"))
