"""Files that follow each other are one study, and two subjects are never one."""

import csv
import json
from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.recordings.labels import read_labels
from ictalwatch.recordings.recording import ReadOptions
from ictalwatch.recordings.series import open_series
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review.batch import series_jobs
from ictalwatch.review.batch.running import Order, scan_files
from ictalwatch.review.dataset import find_labelled
from ictalwatch.review.evaluation import evaluate
from ictalwatch.review.outcome import ScanSettings
from ictalwatch.review.survey import survey

RATE_HZ = 256
LABELS = ["Fp1", "F7", "T7", "P7", "O1", "Fp2", "F8", "T8", "P8", "O2"]


@pytest.fixture(scope="module")
def night_uv():
    """Four minutes, with a seizure from 100 s to 140 s."""
    patient = synthetic_patient(240, seizures=[(100, 40)], artefacts=False)
    known = [{"T3": "T7", "T5": "P7", "T4": "T8", "T6": "P8"}.get(label, label) for label in patient.labels]
    return patient.read(0, 240)[:, [known.index(label) for label in LABELS]].astype(float)


def write(path, samples_uv, after_s=0, notes=(), labels=LABELS):
    start = datetime(2021, 3, 2, 10) + timedelta(seconds=after_s)
    scale = {"physical_dimension": "uV", "physical_range": (-2000, 2000)}
    signals = [
        edfio.EdfSignal(uv, RATE_HZ, label=label, **scale) for uv, label in zip(samples_uv.T, labels, strict=True)
    ]
    annotations = [edfio.EdfAnnotation(*note) for note in notes] or None
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(
        signals, recording=edfio.Recording(startdate=start.date()), starttime=start.time(), annotations=annotations
    ).write(path)
    return path


def in_parts(folder, samples_uv, part_s, notes_of=lambda start_s: (), pause_s=0):
    starts_s = range(0, len(samples_uv) // RATE_HZ, part_s)
    return [
        write(
            folder / f"night_{at + 1}.edf",
            samples_uv[start_s * RATE_HZ :][: part_s * RATE_HZ],
            start_s + at * pause_s,
            notes_of(start_s),
        )
        for at, start_s in enumerate(starts_s)
    ]


def scanned(folder, detector="alarm", output=None, **more):
    return [done.line for _, done in scan_files([folder], Order(ScanSettings(detector), report=False), output, **more)]


def spans(lines, part_s):
    starts_s = ((line.get("joined", {"part": 1})["part"] - 1) * part_s for line in lines)
    return sorted(
        (at + each["onset_s"], at + each["end_s"])
        for at, line in zip(starts_s, lines, strict=True)
        for each in line["events"]
    )


@pytest.mark.parametrize("detector", ["alarm", "rms"])
@pytest.mark.parametrize("part_s", [120, 10])
def test_the_parts_of_a_night_give_the_events_of_the_whole(tmp_path, night_uv, detector, part_s):
    (whole,) = scanned(write(tmp_path / "whole.edf", night_uv), detector)
    in_parts(tmp_path / "parts", night_uv, part_s)
    lines = scanned(tmp_path / "parts", detector)
    assert whole["events"] and spans(lines, part_s) == spans([whole], 0)
    assert len(lines) == 240 // part_s and "NOT JUDGED" not in [line["verdict"] for line in lines[1:]]
    for figure in ("judged_s", "seizure_s"):
        assert sum(line["statistics"][figure] for line in lines) == pytest.approx(whole["statistics"][figure])


@pytest.mark.parametrize("detector", ["alarm", "cnn"])
def test_each_file_has_its_share_of_a_seizure_across_the_cut_which_counts_once(tmp_path, night_uv, detector):
    in_parts(tmp_path / "in", night_uv, 120)
    first, second = scanned(tmp_path / "in", detector, tmp_path / "out")
    assert (first["verdict"], second["verdict"]) == ("SEIZURE", "SEIZURE")
    assert (len(first["events"]), len(second["continued"])) == (1, 1)
    (before,), (after, *_) = (read_labels(tmp_path / f"out/night_{at}_events.tsv") for at in (1, 2))
    assert (before.end_s, after.onset_s) == (pytest.approx(120), 0)
    assert after.end_s == pytest.approx(first["events"][0]["end_s"] - 120, abs=0.01)
    apart = scanned(tmp_path / "in", detector, join=False)
    assert [len(line["events"]) for line in apart] == [1, len(second["events"]) + 1]


def test_a_long_series_is_cut_into_jobs_and_a_new_file_redoes_only_the_last(tmp_path, night_uv, monkeypatch):
    monkeypatch.setattr(series_jobs, "MOST_S", 60)
    monkeypatch.setattr(series_jobs, "MARGIN_S", 50)
    paths = in_parts(tmp_path / "in", night_uv, 30)
    paths[-1].rename(tmp_path / "later")
    (whole,) = scanned(write(tmp_path / "whole.edf", night_uv))
    (found,) = spans(scanned(tmp_path / "in", output=tmp_path / "out"), 30)
    assert found == pytest.approx(spans([whole], 0)[0], abs=1)
    (tmp_path / "later").rename(paths[-1])
    assert ["resumed" in line for line in scanned(tmp_path / "in", output=tmp_path / "out")] == [True] * 4 + [False] * 4


def test_a_short_pause_between_files_is_a_gap_and_the_samples_keep_their_times(tmp_path, night_uv):
    joined = open_series(in_parts(tmp_path, night_uv[: 30 * RATE_HZ], 10, pause_s=5), ReadOptions(), from_s=4, to_s=3)
    assert [part[1:] for part in joined.parts] == [(0, 6), (11, 21), (26, 29)]
    assert joined.gaps == ((6, 5), (21, 5))
    samples_uv = np.concatenate([chunk.samples_uv for chunk in joined.chunks(4)])
    np.testing.assert_allclose(samples_uv, night_uv[4 * RATE_HZ : 23 * RATE_HZ], atol=0.05)


@pytest.mark.parametrize(
    ("name", "after_s", "labels", "is_joined"),
    [
        ("rat1_b.edf", 11, LABELS, True),
        ("rat1_b.edf", 40, LABELS, False),
        ("rat1_b.edf", 5, LABELS, False),
        ("rat1_b.edf", 10, LABELS[::-1], False),
        ("rat2_a.edf", 10, LABELS, False),
    ],
)
def test_only_a_subjects_next_file_with_the_same_channels_is_joined(
    tmp_path, night_uv, name, after_s, labels, is_joined
):
    paths = [
        write(tmp_path / name, night_uv[:2560], after_s, (), labels),
        write(tmp_path / "rat1_a.edf", night_uv[:2560]),
    ]
    found = survey(paths, ReadOptions())
    assert found.series == ([paths[::-1]] if is_joined else [paths[:1], paths[1:]])
    assert any("--subject folder" in text for _, text in found.remarks()) == name.startswith("rat2")


def test_a_file_that_fails_costs_its_neighbours_only_the_joining(tmp_path, night_uv):
    paths = in_parts(tmp_path, night_uv, 120)
    outcomes = scan_files([tmp_path], Order(), on_remark=lambda *_: paths[1].write_bytes(b"0" * 9))
    (_, first), (_, second) = outcomes
    assert first.line["verdict"] == "SEIZURE" and "without the files around it" in first.line["warnings"][-1]
    assert "night_2.edf" in second.message


@pytest.mark.parametrize("names", [("mouse17/day1", "mouse18/day1"), ("rec_1", "rec_2"), ("KO/rat1", "WT/rat1")])
def test_animals_with_the_same_label_get_a_row_each(tmp_path, night_uv, names):
    for name, samples_uv in zip(names, (night_uv[60 * RATE_HZ :], night_uv[: 60 * RATE_HZ]), strict=True):
        write(tmp_path / f"in/{name}.edf", samples_uv[:, 2:3] - samples_uv[:, 3:4], labels=["EEG"])
    flags = ["--each-channel", "--detector", "rms", "--no-report", "--jobs", "1", "-o", str(tmp_path / "out")]
    result = CliRunner().invoke(build_app("scan"), ["scan", str(tmp_path / "in"), *flags])
    rows = list(csv.DictReader((tmp_path / "out/seizures_per_day.csv").read_text().splitlines()))
    assert [row["animal"] for row in rows] == [f"{name.removesuffix('/day1')}: EEG" for name in names]
    assert [float(row["judged_h"]) for row in rows] == pytest.approx([180 / 3600, 60 / 3600], abs=0.002)
    assert "Subjects: " in result.stderr


@pytest.mark.parametrize(
    "notes_of",
    [
        lambda start_s: [(100 - start_s, 40, "Seizure")],
        lambda start_s: {60: [(40, None, "sz onset")], 120: [(20, None, "sz end")]}.get(start_s, []),
        lambda start_s: {60: [(40, 20, "sz")], 120: [(0, 20, "sz")]}.get(start_s, []),
        lambda start_s: [] if start_s else [(100, 40, "Seizure")],
    ],
    ids=["in every file", "onset and end", "a half in each", "in another file"],
)
def test_marks_in_any_file_belong_to_the_study(tmp_path, night_uv, notes_of):
    in_parts(tmp_path, night_uv, 60, notes_of)
    labelled = find_labelled(tmp_path)
    assert [each.seizures for each in labelled] == [(), ((40, 60),), ((0, 20),), ()]
    assert {each.warnings for each in labelled} == {()} and len({each.person for each in labelled}) == 1
    evaluation = evaluate(labelled)
    tally = evaluation.tally()
    assert (tally.recordings, tally.recorded_s, tally.seizure_seconds) == (4, 240, 40)
    assert (tally.seizures, tally.labelled, tally.found, tally.false_alarms, tally.alarmed_in_time) == (1, 1, 1, 0, 1)
    assert [entry.tallies["alarm"].found for entry in evaluation.scored] == [0, 1, 0, 0]


def test_evaluate_says_which_marks_it_took_and_passes_other_sensors_by(tmp_path, night_uv):
    write(tmp_path / "sub-1/eeg/sub-1_eeg.edf", night_uv, notes=[(100, 40, "big one"), (5, None, "eyes open")])
    write(tmp_path / "sub-1/ecg/sub-1_ecg.edf", night_uv[:2560, :1], labels=["ECG"])
    arguments = ["evaluate", str(tmp_path), "--json"]
    assert 'Not taken: "eyes open" (1), "big one" (1)' in str(
        CliRunner().invoke(build_app("evaluate"), arguments).exception
    )
    result = CliRunner().invoke(build_app("evaluate"), [*arguments, "--seizure-label", "big one"])
    assert result.exit_code == 0 and json.loads(result.stdout)["overall"]["alarm"]["by_event"]["found"] == 1
    assert 'Taken for seizures: "big one" (1). Not taken: "eyes open" (1)' in result.stderr
    assert "sub-1_ecg.edf: by the name, another sensor's" in result.stderr
