"""Files as format version 1 wrote them. They must open in every later release, so never write them again."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from ictalwatch.files.szcore import Seizure
from ictalwatch.gui.preferences import Preferences
from ictalwatch.recordings.labels import labels_for, read_labels
from ictalwatch.recordings.recording import open_recording
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review import Finding, scan
from ictalwatch.review.batch.running import Order, scan_files
from ictalwatch.review.outcome import ScanSettings
from ictalwatch.review.result_folder import is_scans_own
from ictalwatch.streamer.config import DaemonConfig
from ictalwatch.streamer.config_file import load_config
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.storage.export import write_labels
from ictalwatch.streamer.storage.journal import FILE_NAME, Selection, read_entries
from ictalwatch.streamer.storage.stays import find_stay

STORED = Path(__file__).with_name("1")
_VERSION_AND_SIZE = "PRAGMA user_version", "SELECT count(*) FROM entries"


def test_a_daemon_takes_up_the_journal_where_it_was_left(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.executescript((STORED / "journal.sql").read_text("utf-8"))
    with Daemon(DaemonConfig(state_dir=tmp_path)) as daemon:
        bed = daemon.ward.beds["bed-1"]
        assert (bed.status.sensitivity, bed.status.alarms[0].alert.onset_s) == (0.7, 72.5)
    start, end, note, lost, closed, *_ = read_entries(tmp_path, Selection(["bed-1"]))
    assert (start.channels, end.end_s, note.text) == (("F7-T7",), 110, "2 mg given, Ä=1")
    assert (closed.id, closed.interrupted, closed.end_s, closed.seq) == (lost.id, True, 112, 6)
    stay = find_stay(tmp_path, "bed-1")
    assert {start.stay, end.stay, note.stay, closed.stay} == {stay.id} == {bed.status.patient}
    with closing(sqlite3.connect(tmp_path / "journal.v1.sqlite")) as kept:
        assert [kept.execute(query).fetchone() for query in _VERSION_AND_SIZE] == [(1,), (4,)]


def test_the_journal_is_read_as_a_stay_and_left_as_it_is(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.executescript((STORED / "journal.sql").read_text("utf-8"))
        (path,) = write_labels(tmp_path, Selection(), tmp_path / "labels")
        assert [(label.onset_s, label.end_s) for label in read_labels(path)] == [(72.5, 110)]
        assert [connection.execute(query).fetchone() for query in _VERSION_AND_SIZE] == [(1,), (4,)]


def test_the_model_alarms_as_it_did():
    (event,) = scan(synthetic_patient(100), model=STORED / "model.ictal").events
    assert (event.onset_s, event.raised_s, event.end_s) == (37.5, 42.5, 79)
    assert (event.channels, event.score) == (("T7-P7", "F7-T7", "C3-P3"), pytest.approx(0.9755, abs=1e-3))


def test_the_model_can_still_be_adapted():
    pytest.importorskip("tensorflow")
    from ictalwatch.models.modelfile import load_model
    from ictalwatch.training.export import unpack_members

    model = load_model(STORED / "model.ictal")
    (member,) = unpack_members(model)
    assert sum(variable.numpy().size for variable in member.variables) == model.card.parameters


def test_the_clip_has_its_samples_and_its_seizure():
    clip = open_recording(STORED / "clip.edf")
    np.testing.assert_allclose(clip.read(0, 3), np.column_stack([np.arange(-150, 150), np.full(300, 25)]), atol=0.13)
    assert labels_for(clip) == [Seizure(1, 1.5)]


def test_the_label_file_is_whole():
    assert read_labels(STORED / "events.tsv") == [Seizure(72.5, 37.5, "sz", 0.93, ("F7-T7", "T7-P7"))]


def test_the_configuration_is_whole():
    config = load_config(STORED / "ward.toml")
    assert [(bed.bed, bed.sensitivity) for bed in config.beds] == [("bed-4", 0.7), ("Muse", 0.5)]
    assert ([contact.tier for contact in config.contacts], config.storage.clips_gb) == ([1, 1, 2], 2)


def test_the_windows_settings_are_whole():
    Preferences.path().parent.mkdir(parents=True)
    shutil.copy(STORED / "windows.json", Preferences.path())
    found = Preferences.load()
    assert (found.theme, found.layout, found.display.gain_uv, found.display.notch_hz) == ("light", "trends", 70, 50)


def test_the_scan_results_stay_in_the_summary_and_are_known_as_a_scans_own(tmp_path):
    folder = shutil.copytree(STORED / "results", tmp_path / "results")
    list(scan_files([STORED / "clip.edf"], Order(ScanSettings("rms"), report=False), folder))
    before, after = (
        (place / "summary.csv").read_text("utf-8-sig").splitlines() for place in (STORED / "results", folder)
    )
    assert (set(before) < set(after), len(before), len(after)) == (True, 2, 3)
    assert is_scans_own(folder / "night_events.tsv")
    (event,) = json.loads((folder / ".ictalwatch/night.json").read_text())["line"]["events"]
    assert (Finding(**event).side, Finding(**event).onset_s) == (
        None,
        read_labels(folder / "night_events.tsv")[0].onset_s,
    )


def test_the_examples_of_the_first_manual_run_unchanged(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"(?ms)^```python\n(.*?)^```", (STORED / "examples.md").read_text("utf-8")):
        exec(block, names)
    onsets_s = [event.onset_s for event in names["result"].events]
    assert onsets_s == [event.onset_s for event in names["alarms"]] == names["raw"].annotations.onset.tolist()
    for events in (names["result"].events, names["by_energy"].events, names["mine"]):
        assert any(event.onset_s < 90 < event.end_s for event in events)
    assert (names["tally"].found, names["tally"].seizures, names["config"].beds[0].bed) == (1, 1, "bed-1")
