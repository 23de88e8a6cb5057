import json

import numpy as np
import pytest

from benchmarks.background import KINDS, made_part
from ictalwatch import Pipeline, PipelineSettings, scan, synthetic_patient
from ictalwatch.channels.electrodes import side_of
from ictalwatch.replay.coma import MadePattern, burst_suppression, lay_over
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.review.report.page import render_report

EEG_UV = synthetic_patient(120, seizures=(), artefacts=False).read(0, 120).astype(float)


def scanned(samples_uv, **settings):
    return scan(samples_uv, rate_hz=256, labels=ELECTRODES, **{"profile": "light", **settings})


@pytest.mark.parametrize("kind", KINDS[:4])
@pytest.mark.parametrize(
    ("share", "continuity"), [(0, "continuous"), (0.3, "discontinuous"), (0.8, "burst-suppression"), (1, "suppressed")]
)
def test_the_continuity_and_the_suppressed_share_are_read_right(kind, share, continuity):
    samples_uv, is_suppressed = made_part(EEG_UV, share, kind, np.random.default_rng(1))
    (span,) = scanned(samples_uv).background
    assert (span.continuity, span.onset_s, span.end_s) == (continuity, 0, 120)
    assert span.suppressed_share == pytest.approx(is_suppressed.mean(), abs=0.05)
    assert span.doubtful == (kind.startswith("white") and share == 1)


def test_a_course_is_cut_where_it_changes_and_the_report_tells_of_each_part():
    parts = [EEG_UV, burst_suppression(EEG_UV[::-1], 256, 0.75)[0], burst_suppression(-EEG_UV, 256, 1)[0]]
    result = scanned(np.concatenate(parts))
    awake, bursting, flat = json.loads(json.dumps(result.to_json(), allow_nan=False))["background"]
    assert [bursting["onset_s"], flat["onset_s"]] == pytest.approx([120, 240], abs=10)
    assert (awake["voltage"], awake["frequency_hz"], awake["smaller_side"]) == ("normal", 10, None)
    assert (bursting["continuity"], bursting["interburst_s"]) == ("burst-suppression", pytest.approx(6, abs=1.5))
    assert (flat["voltage"], flat["doubtful"], result.verdict, result.timeline.blind_s) == (
        "suppressed",
        False,
        "NO SEIZURE",
        {},
    )
    assert all(
        f"{term} for 3" in render_report(result).decode() for term in ("Continuous", "Burst-suppression", "Suppressed")
    )


def test_long_quiet_between_bursts_is_not_blindness_but_quiet_that_follows_plain_eeg_is():
    white_uv = np.random.default_rng(0).normal(0, 1, (240 * 256, 19))
    times_s = np.arange(len(white_uv))[:, None] / 256
    eeg_uv = np.concatenate([EEG_UV, EEG_UV[::-1]])
    assert all(end_s < 70 for _, end_s in scanned(white_uv + eeg_uv * (times_s % 30 < 2)).timeline.spans_in("blind"))
    ((from_s, to_s),) = scanned(white_uv + eeg_uv * (times_s < 100)).timeline.spans_in("blind")
    assert (from_s < 114, to_s) == (True, 240)


def test_small_eeg_is_continuous_and_a_smaller_side_is_named():
    gains = np.array([0.35 if side_of(name) == "left" else 1 for name in ELECTRODES])
    (span,) = scanned((EEG_UV - EEG_UV.mean(axis=1, keepdims=True)) * gains).background
    assert (span.continuity, span.smaller_side, span.asymmetry) == ("continuous", "left", pytest.approx(0.6, abs=0.1))
    (span,) = scanned(EEG_UV * 16 / span.voltage_uv).background
    assert (span.continuity, span.voltage) == ("continuous", "low")


def test_discharges_on_one_side_do_not_make_the_other_side_small():
    result = scanned(
        lay_over(0.4 * EEG_UV, ELECTRODES, 256, [MadePattern(size_uv=250, focus="T7", seed=2)]), profile="full"
    )
    assert ({span.term for span in result.patterns}, {span.smaller_side for span in result.background}) == (
        {"LPD"},
        {None},
    )


@pytest.mark.parametrize("filling", [np.nan, 0.0])
def test_lost_samples_and_a_flat_line_are_no_suppression(filling):
    times_s = np.arange(len(EEG_UV))[:, None] / 256
    spans = scanned(np.where((times_s % 7 > 6.1) | (abs(times_s - 60) < 15), filling, EEG_UV)).background
    assert [span.continuity for span in spans] == ["continuous"] * 2
    assert spans[0].end_s < 47 < 73 < spans[1].onset_s


def test_the_live_share_is_of_the_last_minute_and_of_each_side_and_a_newborn_has_no_terms():
    samples_uv = EEG_UV[:, [7, 11]] * np.where(np.arange(len(EEG_UV)) < 105 * 256, 0.03, 1)[:, None] ** [1, 0]
    for age, has_terms in (("adult", True), ("newborn", False)):
        pipeline = Pipeline(["C3-P3", "C4-P4"], 256, PipelineSettings(profile="light", age=age))
        pipeline.push(samples_uv)
        assert pipeline.trends().suppression == pytest.approx([0.75, 0], abs=0.02)
        assert (pipeline.trends().background is not None) == has_terms
