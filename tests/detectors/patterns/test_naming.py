import json

import numpy as np
import pytest

from benchmarks.mimics import blinks, chewing, heart, pulse, sawtooth, ventilator
from ictalwatch.detectors.patterns.course import FrequencyHistory
from ictalwatch.detectors.patterns.detector import PatternDetector
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.detectors.terms import is_on_continuum
from ictalwatch.errors import IctalwatchError
from ictalwatch.replay.coma import MadePattern
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.review import scan
from tests.detectors.patterns.made import RATE_HZ, bipolar, calm_uv, with_patterns
from tests.recordings.writers import write_edf

# Its alarm needs a baseline, so a pattern that is there from the start is not hidden by one.
LIGHT = PipelineSettings(profile="light", lead="rms")


def patterns_at_the_end(samples_uv, labels=ELECTRODES, ecg_uv=None):
    return Pipeline(labels, RATE_HZ, LIGHT).push(samples_uv, ecg_uv)[-1].patterns


@pytest.mark.parametrize(
    ("kind", "place", "focus", "hertz", "side", "region"),
    [
        ("PD", "left", "T7", 0.6, "left", "temporal"),
        ("PD", "right", "T8", 2.0, "right", "temporal"),
        ("PD", "generalised", "Fz", 1.3, "both", None),
        ("RDA", "right", "T8", 1.5, "right", "temporal"),
        ("RDA", "generalised", "Fz", 2.2, "both", None),
        ("SW", "left", "T7", 1.8, "left", "temporal"),
        ("SW", "generalised", "Fz", 2.0, "both", None),
    ],
)
def test_a_pattern_has_its_term_side_and_frequency_within_20_s(kind, place, focus, hertz, side, region):
    made = MadePattern(kind, place, hertz, 250, focus=focus, seed=1)
    (found,) = patterns_at_the_end(with_patterns(20, made))
    assert (found.term, found.side, found.course) == (made.term, side, "steady")
    assert found.frequency_hz == pytest.approx(hertz, abs=0.2)
    assert region is None or found.region == region
    assert 40 < found.size_uv < 250


def test_discharges_of_their_own_on_each_side_are_one_pattern():
    (found,) = patterns_at_the_end(with_patterns(30, MadePattern("PD", "independent", 1.3, 250, focus="T7", seed=2)))
    assert (found.term, found.side) == ("BIPD", "both")


@pytest.mark.parametrize(("labels", "term"), [(["C3-P3", "C4-P4"], "LPD"), (["C3-P3"], "PD")])
def test_a_side_is_named_only_if_both_are_seen(labels, term):
    samples_uv = bipolar(with_patterns(25, MadePattern("PD", "left", 1.0, 300, focus="C3", seed=1)), labels)
    assert [found.term for found in patterns_at_the_end(samples_uv, labels)] == [term]


@pytest.mark.parametrize("mimic", [heart, pulse, ventilator, blinks, chewing, sawtooth])
def test_a_mimic_is_no_pattern(mimic):
    added_uv, _ = mimic(np.random.default_rng(1), ELECTRODES, np.arange(40 * RATE_HZ) / RATE_HZ)
    assert not any(step.patterns for step in Pipeline(ELECTRODES, RATE_HZ, LIGHT).push(calm_uv(40) + added_uv))


def test_on_two_channels_only_the_ecg_tells_a_pulse_from_a_pattern(tmp_path):
    labels = ["C3-P3", "C4-P4"]
    time_s = np.arange(40 * RATE_HZ) / RATE_HZ
    pulse_uv, ecg_uv = pulse(np.random.default_rng(3), ["C3"], time_s)
    other_ecg_uv = heart(np.random.default_rng(5), ["C3"], time_s)[1]
    samples_uv = bipolar(calm_uv(40), labels) + pulse_uv * [1.5, 0]
    assert patterns_at_the_end(samples_uv, labels, other_ecg_uv)
    assert not patterns_at_the_end(samples_uv, labels, ecg_uv)
    for name, recorded_uv in (("own", ecg_uv), ("other", other_ecg_uv)):
        write_edf(tmp_path / f"{name}.edf", np.column_stack([samples_uv, recorded_uv]), labels=[*labels, "ECG"])
    assert [len(scan(tmp_path / f"{name}.edf", lead="rms").patterns) for name in ("own", "other")] == [0, 1]
    with pytest.raises(IctalwatchError, match="one value for each sample"):
        patterns_at_the_end(samples_uv, labels, ecg_uv[1:])


def test_the_same_samples_give_the_same_patterns_however_they_are_chunked():
    samples_uv = with_patterns(40, MadePattern("PD", "left", 1.4, 200, end_s=25, seed=4))
    ecg_uv = heart(np.random.default_rng(5), ["C3"], np.arange(len(samples_uv)) / RATE_HZ)[1]
    whole = [step.patterns for step in Pipeline(ELECTRODES, RATE_HZ, LIGHT).push(samples_uv, ecg_uv)]
    pipeline = Pipeline(ELECTRODES, RATE_HZ, LIGHT)
    pieces = (pipeline.push(samples_uv[at : at + 77], ecg_uv[at : at + 77]) for at in range(0, len(samples_uv), 77))
    assert [step.patterns for steps in pieces for step in steps] == whole
    assert whole[40]
    assert not whole[-1]


def test_a_scan_lists_patterns_apart_from_its_events_and_labels():
    made = MadePattern("PD", "left", 1.5, 200, end_s=50, focus="T7", seed=1)
    result = scan(with_patterns(70, made), rate_hz=RATE_HZ, labels=ELECTRODES, lead="rms")
    told = json.loads(json.dumps(result.to_json()))
    (pattern,) = told["patterns"]
    assert (pattern["term"], pattern["side"], pattern["region"], pattern["continuum"]) == (
        "LPD",
        "left",
        "temporal",
        True,
    )
    assert (pattern["onset_s"], pattern["end_s"]) == (pytest.approx(2, abs=3), pytest.approx(50, abs=2))
    assert told["events"] == []
    assert b"\tsz" not in result.label_file()


@pytest.mark.parametrize("settings", [{"age": "newborn", "profile": "light"}, {"profile": "depth"}])
def test_the_terms_are_not_for_newborns_or_depth_electrodes(settings):
    samples_uv = with_patterns(25, MadePattern("PD", "left", 1.0, 250, seed=1))
    assert scan(samples_uv, rate_hz=RATE_HZ, labels=ELECTRODES, **settings).patterns == []


def test_times_stay_true_after_a_gap():
    samples_uv = with_patterns(40, MadePattern("PD", "left", 1.5, 250, seed=1))
    pipeline = Pipeline(ELECTRODES, RATE_HZ, LIGHT, start_s=100)
    pipeline.push(samples_uv[: 20 * RATE_HZ])
    pipeline.gap(30)
    (found,) = pipeline.push(samples_uv[20 * RATE_HZ :])[-1].patterns
    assert 150 <= found.onset_s < 157
    assert found.last_s == pytest.approx(169.3, abs=0.7)


def test_a_fault_in_finding_patterns_is_told_and_leaves_the_alarm_running(monkeypatch):
    monkeypatch.setattr(PatternDetector, "follow", lambda *arguments: 1 / 0)
    steps = Pipeline(ELECTRODES, RATE_HZ).push(calm_uv(20))
    (fault,) = (event for step in steps for event in step.events)
    assert fault.text.startswith("The detector of patterns failed")
    assert steps[-1].state == "monitoring"


@pytest.mark.parametrize(
    ("frequencies_hz", "course"),
    [
        ([1.0, 1.1, 0.9] * 6, "steady"),
        ([1.0] * 5 + [1.2, 1.4, 1.6, 1.8, 2.0, 2.2, 2.2], "evolving"),
        ([3.0] * 5 + [2.7, 2.4, 2.1, 1.8, 1.8], "evolving"),
        ([1.0] * 5 + [1.2, 1.4, 1.6, 1.8, 2.0, 2.2] + [2.2] * 12, "steady"),
        ([1.0] * 6 + [2.1] * 4, "steady"),
        (([1.0] * 4 + [1.6] * 4) * 2, "fluctuating"),
    ],
    ids=["scatter", "quickens", "slows", "has settled", "one jump", "to and fro"],
)
def test_the_course_of_a_frequency(frequencies_hz, course):
    history = FrequencyHistory()
    for look, hertz in enumerate(frequencies_hz):
        history.add(2.0 * look, hertz)
    assert history.course() == course


@pytest.mark.parametrize(
    ("kind", "side", "hertz", "course", "expected"),
    [
        ("PD", "left", 1.0, "steady", False),
        ("PD", "left", 1.2, "steady", True),
        ("SW", "both", 0.8, "fluctuating", True),
        ("RDA", "left", 2.0, "steady", False),
        ("RDA", "left", 2.0, "fluctuating", True),
        ("RDA", "both", 2.0, "fluctuating", False),
    ],
)
def test_the_continuum_is_as_the_acns_defines_it(kind, side, hertz, course, expected):
    assert is_on_continuum(kind, side, hertz, course) is expected
