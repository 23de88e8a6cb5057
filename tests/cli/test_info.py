import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from tests.recordings.known import RATE_HZ, SAMPLES_UV
from tests.recordings.writers import write_edf


def info(*arguments):
    return CliRunner().invoke(build_app("info"), ["info", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.fixture
def recording(tmp_path):
    samples_uv = np.column_stack([SAMPLES_UV + 500, np.zeros(len(SAMPLES_UV))])
    return write_edf(
        tmp_path / "a.bdf", samples_uv, RATE_HZ, ["EEG Fp1", "ECG", "Status", "C3"], [(1, 0, "sz")], [0, 1, 4, 5]
    )


def test_json_has_the_fields_that_other_programs_rely_on(recording):
    found = json.loads(info(recording, "--json"))
    assert (found["rate_hz"], found["duration_s"], found["gaps"]) == (250, 4, [{"start_s": 2, "length_s": 2}])
    assert found["warnings"] == ["Flat throughout: C3."]
    assert [
        (channel["label"], channel["kind"], channel["rate_hz"], channel["std_uv"]) for channel in found["channels"]
    ] == [
        ("EEG Fp1", "eeg", 250, pytest.approx(SAMPLES_UV[:, 0].std(), rel=1e-4)),
        ("ECG", "ecg", 250, pytest.approx(SAMPLES_UV[:, 1].std(), rel=1e-4)),
        ("Status", "trigger", 250, None),
        ("C3", "eeg", 250, 0),
    ]


def test_the_text_says_what_was_found_and_follows_the_flags(recording):
    text = info(recording, "--exclude", "C3", "--rename", "1=Oz")
    for expected in ("BDF+D, 4 s at 250 Hz", "EEG channels: 1 of 4", "1  Oz", "2 s from 2 s", '"sz" at 1 s'):
        assert expected in text


@pytest.mark.parametrize(("command", "content"), [("info", None), ("replay", "Dear all,\n")])
def test_a_missing_file_or_one_that_is_not_eeg_gives_one_message(tmp_path, command, content):
    if content:
        (tmp_path / "a.edf").write_text(content)
    done = subprocess.run(
        [sys.executable, "-m", "ictalwatch.cli", command, tmp_path / "a.edf"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)
    assert "a.edf" in done.stderr
