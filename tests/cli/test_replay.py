"""`replay` and `streams`, each as the other's witness."""

import json
import signal
import subprocess
import sys
import uuid

import numpy as np
import pytest
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.streamer.lsl.network import configure_lsl
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV
from tests.recordings.writers import write_edf
from tests.replay.test_player import inlet_of, pull


def streams(*flags):
    return CliRunner().invoke(build_app("streams"), ["streams", *flags], catch_exceptions=False).stdout


@pytest.fixture
def replay(tmp_path):
    configure_lsl()
    name, path = f"bed-{uuid.uuid4().hex}", write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS)
    command = [sys.executable, "-m", "ictalwatch.cli", "replay", path, "--name", name, "--speed", "40", "--wait"]
    # A shell starts background jobs deaf to Ctrl-C, and children inherit that unless it is handled here.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        signal.signal(signal.SIGINT, inherited)
        try:
            yield name, inlet_of(name), process
        finally:
            process.kill()


def test_streams_describes_a_waiting_replay_without_starting_it(replay):
    name, inlet, process = replay
    (found,) = (entry for entry in map(json.loads, streams("--json").splitlines()) if entry["name"] == name)
    assert (found["usable"], found["rate_hz"], found["speed"]) == (True, RATE_HZ, 40)
    assert [(channel["label"], channel["kind"]) for channel in found["channels"]] == [
        (label, "eeg") for label in LABELS
    ]
    assert "EEG (2, read as mV): Fp1, O2" in streams("--exclude", "C3", "--unit", "mV")
    np.testing.assert_allclose(pull(inlet, len(SAMPLES_UV))[0], SAMPLES_UV, atol=0.01)
    assert process.wait(30) == 0


def test_ctrl_c_ends_a_replay_cleanly(replay):
    process = replay[2]
    process.send_signal(signal.SIGINT)
    assert process.wait(10) == 130
    assert "Traceback" not in process.stderr.read()
