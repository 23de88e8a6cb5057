"""What other programs rely on: the layout and the command that SzCORE expects, and JSON alone on standard output."""

import json
import subprocess
import sys

import pytest

from ictalwatch.cli import szcore
from ictalwatch.recordings.labels import read_labels
from ictalwatch.review.dataset import find_labelled
from tests.conftest import ROOT
from tests.review.signals import ALWAYS, burst_file, model_with

NAMES = ["sub-01/ses-01/eeg/sub-01_ses-01_run-00", "sub-02/eeg/sub-02_run-00"]
RMS = "--detector rms --no-report --jobs 1"


def label_files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.tsv"))


@pytest.mark.parametrize("named", ["set", "set/sub-01/ses-01 set/sub-02", " ".join(f"set/{n}_eeg.edf" for n in NAMES)])
def test_each_result_lies_at_its_references_own_path(run, tmp_path, named):
    for name in NAMES:
        burst_file(tmp_path / f"set/{name}_eeg.edf", labelled=[(30, 50)])
    assert run(f"scan {named} -o out --bids {RMS}")[0] == 0
    assert label_files(tmp_path / "out") == label_files(tmp_path / "set")
    assert read_labels(tmp_path / f"out/{NAMES[0]}_events.tsv")[0].onset_s == pytest.approx(30, abs=1)
    assert "2 of 2 were done" in run(f"scan {named} -o out --bids {RMS}")[2]
    run(f"scan {named} -o flat {RMS}")
    assert label_files(tmp_path / "flat") == [f"{name.rpartition('/')[2]}_events.tsv" for name in NAMES]


def test_results_written_into_the_data_set_spare_its_labels_and_are_known_as_ours(run, tmp_path):
    burst_file(tmp_path / f"{NAMES[0]}_eeg.edf", labelled=[(1, 2)])
    burst_file(tmp_path / f"{NAMES[1]}_eeg.edf")
    run(f"scan . -o . --bids {RMS}")
    assert [(found.seizures[0][0] == 1, found.by_detector) for found in find_labelled(tmp_path)] == [
        (True, False),
        (False, True),
    ]


def test_two_recordings_with_one_place_do_not_replace_each_other(run, tmp_path):
    for folder in "ab":
        burst_file(tmp_path / folder / f"{NAMES[1]}_eeg.edf")
    status, _, told = run(f"scan a b -o out --bids {RMS}")
    assert (status, "would replace those of a" in told) == (1, True)


def test_the_containers_command_takes_its_paths_from_the_two_variables(run, tmp_path, monkeypatch):
    assert 'CMD ["ictalwatch", "szcore"]' in (ROOT / "Dockerfile").read_text()
    monkeypatch.delenv("INPUT", raising=False)
    assert "set INPUT to a path under /data" in run("szcore")[2]
    monkeypatch.setenv("INPUT", f"/{NAMES[0]}_eeg.edf")
    monkeypatch.setenv("OUTPUT", f"{NAMES[0]}_events.tsv")
    mounted = szcore.mounted
    monkeypatch.setattr(szcore, "mounted", lambda *where: tmp_path / mounted(*where).relative_to("/"))
    burst_file(tmp_path / f"data/{NAMES[0]}_eeg.edf")
    assert run(f"szcore --model {model_with(tmp_path / 'm.ictal', ALWAYS).name}")[:2] == (0, "")
    assert label_files(tmp_path / "output") == [f"{NAMES[0]}_events.tsv"]
    assert len(read_labels(tmp_path / f"output/{NAMES[0]}_events.tsv")) == 1


def test_a_recording_too_short_to_judge_still_gets_its_file_and_none_is_overwritten(run, tmp_path):
    burst_file(tmp_path / "a.edf", 2)
    assert "NOT JUDGED" in run("szcore a.edf a.tsv")[2]
    assert (tmp_path / "a.tsv").read_text().splitlines()[1].startswith("0.00\t2.00\tbckg")
    assert "must end in .tsv" in run("szcore a.tsv a.edf")[2]


CHATTY = """
import os, sys
from ictalwatch.cli.app import main
from ictalwatch.recordings.formats import edf

read = edf.read
edf.read = lambda *given: [print("chatter"), os.write(1, b"chatter"), sys.__stdout__.write("chatter"), read(*given)][-1]
main()
"""


@pytest.mark.parametrize("command", ["info a.edf", "scan a.edf --profile light", "evaluate . --profile light"])
def test_json_stands_alone_whatever_a_library_prints(tmp_path, command):
    burst_file(tmp_path / "a.edf", 5, labelled=[])
    done = subprocess.run([sys.executable, "-c", CHATTY, *command.split(), "--json"], cwd=tmp_path, capture_output=True)
    assert isinstance(json.loads(done.stdout), dict)
    assert done.stderr.count(b"chatter") >= 3
