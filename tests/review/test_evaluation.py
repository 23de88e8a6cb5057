from dataclasses import replace

import numpy as np
import pytest

from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.recording import open_recording
from ictalwatch.review.dataset import find_labelled
from ictalwatch.review.evaluation import evaluate
from ictalwatch.review.timeline import run_pipeline
from tests.review.signals import ALWAYS, NEVER, burst_file, model_with

SUMMARY = """Data Sampling Rate: 256 Hz

File Name: chb21_01.edf
Number of Seizures in File: 0

File Name: chb21_02.edf
Number of Seizures in File: 2
Seizure 1 Start Time: 1 seconds
Seizure 1 End Time: 2 seconds
Seizure 2 Start Time: 3 seconds
Seizure 2 End Time: 4 seconds
"""


def test_every_layout_gives_its_people_data_sets_and_seizures(tmp_path):
    burst_file(tmp_path / "bids/sub-A7/ses-1/eeg/sub-A7_ses-1_eeg.edf", 5, labelled=[(1, 3)])
    burst_file(tmp_path / "bids/sub-chb21/eeg/sub-chb21_eeg.edf", 5, labelled=[])
    burst_file(tmp_path / "bids/derivatives/sub-A7/sub-A7_eeg.edf", 5, labelled=[(1, 3)])
    for name in ("chb21_01", "chb21_02"):
        burst_file(tmp_path / f"physionet/chb21/{name}.edf", 5)
    (tmp_path / "physionet/chb21/chb21-summary.txt").write_text(SUMMARY)
    burst_file(tmp_path / "physionet/chb17/chb17a_03.edf", 5, labelled=[])
    burst_file(tmp_path / "ward/bed-4/night.edf", 5, annotations=[(2, 2, "Seizure"), (1, 0, "eyes open")])
    burst_file(tmp_path / "loose.edf", 5, labelled=[])
    assert {(item.path.stem, item.person, item.dataset, item.seizures) for item in find_labelled(tmp_path)} == {
        ("sub-A7_ses-1_eeg", "A7", "bids", ((1, 3),)),
        ("sub-chb21_eeg", "chb01", "bids", ()),
        ("chb21_01", "chb01", "physionet", ()),
        ("chb21_02", "chb01", "physionet", ((1, 2), (3, 4))),
        ("chb17a_03", "chb17", "physionet", ()),
        ("night", "ward/bed-4", "ward", ((2, 4),)),
        ("loose", "loose", tmp_path.name, ()),
    }
    assert [(item.person, item.dataset) for item in find_labelled(tmp_path / "bids/sub-A7/ses-1")] == [("A7", "bids")]


def test_unlabelled_and_broken_recordings_are_left_out_and_told_apart(tmp_path):
    burst_file(tmp_path / "unlabelled.edf", 5)
    with pytest.raises(IctalwatchError, match="no usable labelled recording"):
        find_labelled(tmp_path)
    assert [item.seizures for item in find_labelled(tmp_path, unlabelled_are_free=True)] == [()]
    burst_file(tmp_path / "good.edf", 5, labelled=[])
    burst_file(tmp_path / "in-samples.edf", 5, labelled=[(512, 768)])
    (tmp_path / "broken.edf").write_text("not EEG")
    skipped = []
    assert [item.path.stem for item in find_labelled(tmp_path, on_skip=skipped.append)] == ["good"]
    assert {item.path.stem: item.failed for item in skipped} == {
        "unlabelled": False,
        "in-samples": True,
        "broken": True,
    }


def test_the_real_recordings_are_all_found(real_eeg):
    found = find_labelled(real_eeg / "chbmit2")
    assert (len({item.person for item in found}), sum(len(item.seizures) for item in found)) == (8, 37)


def test_each_person_is_scored_with_their_own_model_and_a_seen_one_is_warned_of(tmp_path):
    for dataset, person in (("ill", "a"), ("ill", "b"), ("well", "c")):
        spans = [(40, 60)] * (dataset == "ill")
        burst_file(tmp_path / f"{dataset}/sub-{person}/sub-{person}_eeg.edf", 72, spans, labelled=spans)
    always, never = model_with(tmp_path / "always", ALWAYS), model_with(tmp_path / "never", NEVER, ("a", "b"))
    recordings = find_labelled(tmp_path)
    result = evaluate(recordings, model_for={"a": always, "b": never, "c": always}.get)
    assert [(entry.tallies["alarm"].found, entry.tallies["alarm"].false_alarms) for entry in result.scored] == [
        (1, 0),
        (0, 0),
        (0, 1),
    ]
    figures = result.to_json()
    assert list(figures["overall"]) == ["alarm", "rms", "bandpower", "features", "cnn"]
    assert figures["overall"]["rms"]["by_event"]["found"] == 2
    assert figures["overall"]["alarm"]["delay"]["raised_before_onset"] == 1
    assert figures["datasets"]["well"]["alarm"]["by_event"]["false_alarms_per_24h"] == pytest.approx(1200)
    assert figures["people"]["b"]["alarm"]["by_event"]["sensitivity"] == 0
    assert result.mean_sensitivity() == 0.5
    assert result.curve()[0.5] == result.tally()
    (warning,) = result.warnings()
    assert "trained on 1 of the 3 people scored here (b)" in warning
    assert result.select(people=["a", "c"]).warnings() == []


def test_the_curve_holds_what_a_run_at_each_sensitivity_gives(tmp_path):
    path = burst_file(tmp_path / "a.edf", 90, [(20, 30), (55, 70)], record_starts_s=[*range(60), *range(80, 110)])
    recording = open_recording(path)
    scores = run_pipeline(recording, PipelineSettings()).alarm_score
    thresholds = np.clip(np.linspace(1.05 * scores.max(), np.median(scores) / 2, 10), ALWAYS, NEVER)
    model = model_with(tmp_path / "m.ictal", thresholds)
    stored = run_pipeline(recording, PipelineSettings(model=model))
    for sensitivity in (0.1, 0.4, 1.0):
        real = run_pipeline(recording, PipelineSettings(sensitivity, model)).findings()
        assert stored.findings_at(sensitivity) == [
            replace(finding, channels=(), side=None, region=None, generalised=False, spread=False) for finding in real
        ]
    assert stored.findings_by_sensitivity() == {value: stored.findings_at(value) for value in stored.rules}
    assert stored.findings_at(0.1) != stored.findings_at(1.0)


def test_what_was_dropped_from_the_labels_or_the_channels_is_told_once(tmp_path):
    for name in "ab":
        burst_file(tmp_path / f"{name}.edf", 10, labels=["C3", "C4", "C41"])
        (tmp_path / f"{name}_events.tsv").write_text("onset\tduration\ttrial_type\n2\t0\tSeizure\n")
    no_end, left_out = evaluate(find_labelled(tmp_path), PipelineSettings(profile="light")).warnings()
    assert "a.edf and 1 more: No end or duration" in no_end
    assert "seem not to be EEG: C41" in left_out
