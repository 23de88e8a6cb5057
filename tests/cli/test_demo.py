"""`demo` and `monitor`, as a user starts them."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from PyQt5.QtGui import QImage

from ictalwatch.replay.player import Player
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.launch import is_running
from tests.conftest import ROOT

PROGRAM = [sys.executable, "-m", "ictalwatch.cli"]


def run(*arguments, **variables):
    return subprocess.run(
        [*PROGRAM, *arguments], env=os.environ | variables, capture_output=True, text=True, timeout=200
    )


def test_the_manuals_demo_alarms_for_the_seizure_alone_and_leaves_nothing_behind(tmp_path):
    (command,) = re.findall(r"^ +ictalwatch (demo --headless.*?) *#", (ROOT / "docs/monitor.md").read_text(), re.M)
    result = run(*shlex.split(command), TMPDIR=str(tmp_path))
    assert result.returncode == 0, result.stderr
    start, end = (alert for alert in map(json.loads, result.stdout.splitlines()) if alert["kind"] == "seizure")
    assert 35 < start["at_s"] < 55
    assert (end["id"], end["interrupted"]) == (start["id"], False)
    assert not list(tmp_path.iterdir())
    assert not Path(os.environ["XDG_STATE_HOME"]).exists()


def test_in_the_cage_only_the_mice_that_seize_raise_an_alarm():
    result = run("demo", "--profile", "depth", "--headless", "--speed", "20", "--json")
    assert result.returncode == 0, result.stderr
    alarms = [alert for alert in map(json.loads, result.stdout.splitlines()) if alert["phase"] == "start"]
    seizures = sorted((alert["onset_s"], alert["bed"]) for alert in alarms if alert["kind"] == "seizure")[:3]
    assert [bed for _, bed in seizures] == ["cage/mouse-3", "cage/mouse-6", "cage/mouse-3"]
    assert [onset_s for onset_s, _ in seizures] == pytest.approx([15, 36, 80], abs=1.5)


def test_where_qt_would_abort_the_demo_says_why_and_runs_in_the_terminal():
    result = run("demo", "--speed", "40", QT_QPA_PLATFORM="absent")
    assert result.returncode == 0, result.stderr
    assert "Qt cannot start" in result.stderr
    assert "runs in the terminal" in result.stderr
    assert "SEIZURE" in result.stdout


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_ends_the_demos_window_cleanly(tmp_path):
    arguments, variables = [*PROGRAM, "demo", "--speed", "10"], os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(arguments, env=variables, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            assert any("SEIZURE" in line for line in demo.stdout)
            demo.send_signal(signal.SIGINT)
            _, errors = demo.communicate(timeout=30)
        finally:
            demo.kill()
    assert demo.returncode == 130
    assert "Traceback" not in errors
    assert "terminal" not in errors
    assert not list(tmp_path.glob("ictalwatch*"))


@pytest.mark.parametrize(
    ("arguments", "variables", "status", "words"),
    [
        (["monitor", "--stream", "nowhere"], {}, 1, 'No stream named "nowhere"'),
        (["monitor"], {"QT_QPA_PLATFORM": "absent"}, 1, "To watch without a window, run: ictalwatch watch"),
        (["monitor", "--unit", "mV"], {}, 1, "No stream of EEG"),
        (["demo", "--speed", "0"], {}, 1, "The speed is 0"),
    ],
)
def test_a_wrong_start_gives_one_clear_message(arguments, variables, status, words):
    result = run(*arguments, **variables)
    assert result.returncode == status
    assert words in result.stderr
    assert "Traceback" not in result.stderr


def test_monitor_has_a_stream_watched_with_its_flags_by_a_daemon_that_outlives_it(tmp_path, qtbot):
    with Player(synthetic_patient(600), "cot-3"), Client(tmp_path) as client:
        arguments = [*PROGRAM, "monitor", "--stream", "cot-3", "--channels", "C3,C4", "--state-dir", str(tmp_path)]
        with subprocess.Popen(arguments) as monitor:
            try:
                qtbot.waitUntil(lambda: any(bed.quality for bed in client.beds()), timeout=120_000)
                monitor.terminate()
                monitor.wait(30)
                assert [list(bed.quality) for bed in client.beds()] == [["C3", "C4"]]
                assert is_running(tmp_path)
            finally:
                monitor.kill()
                client.request(client.own_daemon, "stop")
        qtbot.waitUntil(lambda: not is_running(tmp_path), timeout=30_000)


def test_the_screenshot_script_takes_a_picture_of_the_alarm(tmp_path):
    script = [sys.executable, ROOT / "docs/screenshot.py", tmp_path, "--speed", "15", "--moment", "90"]
    subprocess.run(script, check=True, timeout=200)
    image = QImage(str(tmp_path / "monitor.png"))
    assert image.pixelColor(image.width() * 2 // 3, image.height() // 12).getRgb()[:3] == pytest.approx(
        (211, 21, 42), abs=20
    )


def test_the_comatose_patient_has_discharges_then_a_seizure_then_burst_suppression():
    result = run("demo", "--patient", "coma", "--headless", "--json", "--speed", "40")
    starts = [alert for alert in map(json.loads, result.stdout.splitlines()) if alert["phase"] == "start"]
    told = [alert for alert in starts if alert["kind"] in ("pattern", "seizure", "background", "signal_quality")]
    assert list(dict.fromkeys(alert["kind"] for alert in told)) == ["pattern", "seizure", "background"]
    assert (told[0]["details"]["term"], told[-1]["details"]["continuity"]) == ("LPD", "burst-suppression")
