"""`scan`, `bands`, `evaluate` and `review`, as a user calls them."""

import csv
import gzip
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from datetime import datetime

import numpy as np
import openpyxl
import psutil
import pytest
from scipy.io import savemat

from tests.review.signals import burst_file, bursts

PROGRAM = [sys.executable, "-m", "ictalwatch.cli"]


def test_scan_prints_a_line_of_json_and_writes_nothing_unasked(run, tmp_path):
    burst_file(tmp_path / "a.edf")
    status, out, _ = run("scan a.edf --json --detector rms")
    line = json.loads(out)
    assert (status, line["file"], line["duration_s"], line["warnings"]) == (0, "a.edf", 60, [])
    assert {"onset_s", "raised_s", "end_s", "channels", "score"} <= line["events"][0].keys()
    assert [path.name for path in tmp_path.iterdir()] == ["a.edf"]


def test_a_real_seizure_is_raised_while_it_lasts_and_nothing_before_it(run, real_eeg, tmp_path):
    shutil.copy(next((real_eeg / "chbmit2/sub-chb01").rglob("*run-01_eeg.edf")), tmp_path / "a.edf")
    events = json.loads(run("scan a.edf --json")[1])["events"]
    assert events and all(70 <= event["raised_s"] <= 110 for event in events)


def test_bad_files_are_reported_and_the_rest_go_on(run, tmp_path):
    burst_file(tmp_path / "in/good.edf")
    (tmp_path / "in/bad.edf").write_text("not EEG")
    (tmp_path / "empty").mkdir()
    status, out, err = run("scan absent.edf empty in -o out --detector rms --jobs 1")
    assert status == 1
    assert "good.edf: SEIZURE" in out and "duration (s)" in out and "C3-P3" in out
    assert err.count("Error: ") == 3 and all(name in err for name in ("absent.edf", "empty", "bad.edf"))
    rows = list(csv.DictReader((tmp_path / "out/summary.csv").read_text().splitlines()))
    assert sorted(row["verdict"] for row in rows) == ["ERROR"] * 3 + ["SEIZURE"]
    assert {"good_events.tsv", "good_report.html"} <= {path.name for path in (tmp_path / "out").iterdir()}


@pytest.mark.parametrize(
    ("flags", "events"), [("", 1), ("--merge-gap 1", 2), ("--least-duration 25", 0), ("--z 900", 0)]
)
def test_the_flags_of_rms_take_effect(run, tmp_path, flags, events):
    burst_file(tmp_path / "a.edf", 120, [(10, 30), (34, 54)])
    assert len(json.loads(run(f"scan a.edf --json --detector rms {flags}")[1])["events"]) == events


@pytest.mark.parametrize("flags", ["--z 3", "--gzip", "--detector svm", "--jobs 0", "--sensitivity 0"])
def test_a_wrong_call_has_status_two(run, flags):
    assert run(f"scan a.edf {flags}")[0] == 2


def test_the_cnn_method_reads_gzip_and_mat_and_refuses_a_gzip_that_names_code(run, tmp_path):
    class Call:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    fields = {"fs": 250, "numOfChannels": 2, "signalLength": 7500, "signal": bursts(30, rate_hz=250, channels=2)}
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.gzip").write_bytes(gzip.compress(pickle.dumps(fields | {"recStart": datetime(2020, 1, 2, 3)})))
    (tmp_path / "in/code.gzip").write_bytes(gzip.compress(pickle.dumps(fields | {"recStart": Call()})))
    savemat(tmp_path / "in/b.mat", fields)
    status, _, err = run("scan in --detector cnn --gzip -o out --no-report --jobs 1")
    assert (status, "code.gzip" in err, (tmp_path / "ran").exists()) == (1, True, False)
    first, second = (json.loads((tmp_path / f"out/{name}_cnn.json").read_text()) for name in "ab")
    assert (first["recEnd"], first["signalLength"], len(first["signalResults"])) == ("2020-01-02 03:00:30", 7500, 2)
    assert first["signalResults"][1]["rawPrediction"] == second["signalResults"][1]["rawPrediction"]
    twin = pickle.loads(gzip.decompress((tmp_path / "out/a_cnn.gzip").read_bytes()))
    expected = np.array(first["signalResults"][0]["rawPrediction"], float)
    np.testing.assert_array_equal(twin["signalResults"][0]["rawPrediction"], expected)


def test_ctrl_c_ends_a_scan_on_two_processes_cleanly_and_keeps_what_is_done(tmp_path):
    first = burst_file(tmp_path / "in/00.edf", 600)
    for index in range(1, 60):
        os.link(first, first.with_stem(f"{index:02}"))
    command = [*PROGRAM, "scan", "in", "-o", "out", "--json", "--jobs", "2", "--profile", "light"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with psutil.Popen(command, cwd=tmp_path, text=True, start_new_session=True, **pipes) as process:
        done = json.loads(process.stdout.readline())
        children = process.children()
        os.killpg(process.pid, signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in err, "leaked" in err) == (130, False, False)
    assert len(children) >= 2
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=2)[1])
    assert done["file"] in (tmp_path / "out/summary.csv").read_text()


def sheets(path):
    return [[[cell.value for cell in row] for row in sheet.rows] for sheet in openpyxl.load_workbook(path)]


def test_bands_writes_the_same_values_twice_and_text_stays_text(run, tmp_path):
    burst_file(tmp_path / "a.edf", labels=["=1+1", "<b>", "{=2}"])
    assert run("bands a.edf")[0] == 0
    heading, *rows = csv.reader((tmp_path / "absolute_power.csv").read_text().splitlines())
    (sheet,) = sheets(tmp_path / "absolute_power.xlsx")
    assert heading == sheet[0] == ["Channel", "Delta", "Theta", "Alpha", "Beta", "Hi-Beta"]
    assert [list(map(float, row[1:])) for row in rows] == [row[1:] for row in sheet[1:]]
    assert ([row[0] for row in rows], [row[0] for row in sheet[1:]]) == (
        ["'=1+1", "<b>", "{=2}"],
        ["=1+1", "<b>", "{=2}"],
    )
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "absolute_power.xlsx").active["A"]} == {"s"}

    (tmp_path / "t.json").write_text(json.dumps({band: [0.01, 0.1, 500, 900] for band in heading[1:]}))
    assert run("bands a.edf --thresholds t.json -o graded")[0] == 0
    labels, values = sheets(tmp_path / "graded/absolute_power.xlsx")
    assert (labels[2], values) == (["<b>", "OK", "VHI", "OK", "OK", "OK"], sheet)
    assert "<b>,OK,VHI,OK,OK,OK" in (tmp_path / "graded/absolute_power.csv").read_text()


def test_bands_refuses_a_recording_under_two_seconds(run, tmp_path):
    burst_file(tmp_path / "a.edf", 1)
    status, _, err = run("bands a.edf")
    assert (status, "two unbroken seconds" in err, (tmp_path / "absolute_power.csv").exists()) == (1, True, False)


def test_bands_loads_no_heavy_library(tmp_path):
    burst_file(tmp_path / "a.edf", 10, rate_hz=500)
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], "bands", "a.edf"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "xlsxwriter" in loaded and not loaded & {"mne", "numba", "scipy", "matplotlib", "PyQt5"}


def test_evaluate_prints_tables_or_json_plots_and_fails_for_a_broken_file(run, tmp_path):
    burst_file(tmp_path / "in/ill/sub-1/sub-1_eeg.edf", 70, [(40, 65)], labelled=[(40, 65)])
    burst_file(tmp_path / "in/well/sub-2/sub-2_eeg.edf", 20, [], labelled=[])
    burst_file(tmp_path / "in/unlabelled.edf", 5)
    status, out, err = run("evaluate in --jobs 1")
    assert status == 0 and "unlabelled.edf" in err
    assert all(words in out for words in ("by person", "By data set", "by sensitivity", "Overall", "well features"))
    assert (tmp_path / "sensitivity.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "in/broken.edf").write_text("not EEG")
    status, out, err = run("evaluate in --jobs 1 --json --profile light -o out")
    assert (status, "broken.edf" in err) == (1, True)
    assert json.loads(out) == json.loads((tmp_path / "out/evaluation.json").read_text())
    assert json.loads(out)["overall"]["rms"]["by_event"]["found"] == 1


def test_review_without_a_display_or_a_file_says_so(run, tmp_path, monkeypatch):
    assert run("review absent.edf")[::2] == (1, "Error: There is no file or folder absent.edf.\n")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    status, _, err = run("review")
    assert (status, "no display" in err, "ictalwatch scan" in err) == (1, True, True)
