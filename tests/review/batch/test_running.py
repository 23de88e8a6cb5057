import csv
import json

import pytest

from ictalwatch.detectors.settings import PipelineSettings, RmsSettings
from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.labels import read_labels
from ictalwatch.review.batch.running import Order, scan_files
from ictalwatch.review.outcome import ScanSettings
from tests.review.signals import burst_file

RMS = Order(ScanSettings("rms"), report=False)


def summary(folder):
    return list(csv.DictReader((folder / "summary.csv").read_text("utf-8-sig").splitlines()))


def resumed(paths, output, order=RMS, **options):
    return {path.stem: "resumed" in done.line for path, done in scan_files(paths, order, output, **options)}


def test_inputs_of_one_name_keep_their_results_apart_also_across_runs(tmp_path):
    names = ["in/a/night.edf", "in/b/night.edf", "in/b/Night.bdf", "in/a_night_edf.edf", "later/a_night_edf.edf"]
    paths = [burst_file(tmp_path / name, 45, [(2 + 5 * at, 20 + 5 * at)]) for at, name in enumerate(names)]
    for folder in ("in", "later"):
        list(scan_files([tmp_path / folder], RMS, tmp_path / "out"))
    results = {row["file"]: row["results"] for row in summary(tmp_path / "out")}
    onsets_s = [read_labels(tmp_path / f"out/{results[str(path)]}_events.tsv")[0].onset_s for path in paths]
    assert onsets_s == pytest.approx([2, 7, 12, 17, 22], abs=1.5)


def test_an_interrupted_run_resumes_and_only_what_changed_is_scanned_again(tmp_path):
    paths, out = [burst_file(tmp_path / f"{name}.edf") for name in "abcd"], tmp_path / "out"
    run = scan_files(paths, RMS, out)
    _, first = next(run)
    run.close()
    assert len(summary(out)) == 1
    assert dict(scan_files(paths[:1], RMS, out))[paths[0]].line == first.line | {"resumed": True}
    assert resumed(paths, out) == {"a": True, "b": False, "c": False, "d": False}
    burst_file(paths[0], 61)
    (out / "b_events.tsv").unlink()
    (out / ".ictalwatch/c.json").write_text('{"v": 1, "sou')
    assert resumed(paths, out) == {"a": False, "b": False, "c": False, "d": True}
    assert resumed(paths[3:], out, again=True) == {"d": False}
    stricter = Order(ScanSettings("rms", PipelineSettings(rms=RmsSettings(least_duration_s=30))), report=False)
    assert resumed(paths[3:], out, stricter) == {"d": False}
    assert [row["verdict"] for row in summary(out)] == ["SEIZURE"] * 3 + ["NO SEIZURE"]
    assert read_labels(out / "d_events.tsv") == []


def test_labels_that_the_scan_did_not_write_are_never_replaced(tmp_path):
    path = burst_file(tmp_path / "sub-1_eeg.edf", labelled=[(1, 2)])
    ((_, done),) = scan_files([tmp_path], RMS, tmp_path)
    assert read_labels(tmp_path / "sub-1_events.tsv")[0].onset_s == 1
    assert read_labels(tmp_path / "sub-1_scan_events.tsv")[0].onset_s == done.line["events"][0]["onset_s"]
    assert "was kept" in done.line["warnings"][0]
    assert done.line["file"] == str(path)


def test_a_scan_s_own_tables_are_not_taken_for_recordings(tmp_path):
    burst_file(tmp_path / "a.edf")
    for _ in range(2):
        assert list(resumed([tmp_path], tmp_path / "out", Order(ScanSettings("features"), report=False))) == ["a"]
    assert (tmp_path / "out/a_features.csv").is_file()


def test_a_name_that_is_a_formula_stays_text_in_the_summary(tmp_path):
    list(scan_files([burst_file(tmp_path / "=1+1.edf", 5)], RMS, tmp_path / "out"))
    assert summary(tmp_path / "out")[0]["results"] == "'=1+1"


def test_results_of_a_newer_version_are_left_alone(tmp_path):
    (tmp_path / ".ictalwatch").mkdir()
    (tmp_path / ".ictalwatch/a.json").write_text(json.dumps({"v": 2}))
    with pytest.raises(IctalwatchError, match="newer"):
        list(scan_files([burst_file(tmp_path / "a.edf", 5)], RMS, tmp_path))


def test_a_scan_by_another_method_says_once_what_it_replaces(tmp_path):
    paths, features = [burst_file(tmp_path / "a.edf")], Order(ScanSettings("features"), report=False)
    told = []
    for order in (RMS, features, features):
        ((_, done),) = scan_files(paths, order, tmp_path / "out")
        told.append(any("by the method rms" in warning for warning in done.line["warnings"]))
    assert told == [False, True, False]
