"""Files as ictalwatch 0.2 wrote them. They must open in every later release, so never write them again."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from ictalwatch import scan, synthetic_cage, synthetic_patient
from ictalwatch.gui.preferences import Preferences
from ictalwatch.recordings.labels import labels_for
from ictalwatch.recordings.recording import open_recording
from ictalwatch.review.marks import read_rejections
from ictalwatch.review.report.day_report import render_day_report
from ictalwatch.review.study.journal_stay import JournalStay
from ictalwatch.streamer.config import DaemonConfig
from ictalwatch.streamer.config_file import load_config
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.protocol.coverage import Coverage
from ictalwatch.streamer.protocol.seizures import SeizureLog
from ictalwatch.streamer.storage.adaptations import models_folder, offered_model
from ictalwatch.streamer.storage.journal import FILE_NAME
from ictalwatch.streamer.storage.stays import find_stay, read_history

STORED = Path(__file__).with_name("2")
STAY = "5ba60e12d2ca7b4a"


@pytest.fixture
def folder(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.executescript((STORED / "journal.sql").read_text("utf-8"))
    (tmp_path / "clips/bed-1").mkdir(parents=True)
    shutil.copy(STORED / "clip.edf", tmp_path / "clips/bed-1/20261224T142533Z_3a78cfc45ec3c7a7.edf")
    return tmp_path


def test_the_stay_has_its_verdicts_its_trends_its_gap_and_its_eeg(folder):
    stay = find_stay(folder, "bed-1")
    history = read_history(folder, stay, 0.0)
    seizures = SeizureLog(history.alerts).in_order()
    assert (stay.id, stay.label) == (STAY, "Zoë")
    assert [(at.verdict, at.judged_by, at.length_s) for at in seizures] == [
        ("seizure", "Ana", 17.5),
        ("seizure", "Ben", 5),
    ]
    assert [round(gap.to_s - gap.from_s) for gap in Coverage(history.watched).gaps()] == [60]
    assert (history.rows["span_s"].tolist(), np.nanmax(history.rows["score"])) == ([10] * 5, 1)
    assert np.nanmax(history.rows["rhythmicity"]) > 0.9

    study = JournalStay(folder, STAY)
    page = render_day_report(study, (study.record.first_s, study.record.end_s)).decode()
    assert [words for words in ("2 confirmed", "2 mg given, Ä=1", "The onset, with") if words not in page] == []


def test_a_daemon_takes_up_the_bed_that_was_added_by_hand(folder):
    with Daemon(DaemonConfig(state_dir=folder)) as daemon:
        status = daemon.ward.beds["bed-1"].status
        assert (status.patient, status.sensitivity, status.reading["unit"]) == (STAY, 0.7, "uV")


def test_the_clip_has_its_seizure_and_names_its_stay():
    clip = open_recording(STORED / "clip.edf")
    assert [(label.onset_s, label.end_s) for label in labels_for(clip)] == [(11.5, 29)]
    assert STAY.encode() in (STORED / "clip.edf").read_bytes()[:256]


def test_the_adapted_model_is_still_offered(tmp_path):
    models_folder(tmp_path, STAY).mkdir(parents=True)
    shutil.copy(STORED / "adaptation.json", models_folder(tmp_path, STAY) / "latest.json")
    assert offered_model(tmp_path, STAY).name == "20261224T083000Z.ictal"


def test_the_configuration_is_whole():
    config = load_config(STORED / "ward.toml")
    assert (config.share_label, config.storage.trends_days, config.storage.journal_days) == (True, 14, 365.5)


def test_the_windows_settings_and_the_rejections_are_whole():
    Preferences.path().parent.mkdir(parents=True)
    shutil.copy(STORED / "windows.json", Preferences.path())
    assert Preferences.load().details is True
    assert read_rejections(STORED / "night_events.tsv") == [(12.5, 30)]


def test_a_depth_model_finds_what_it_found():
    found = scan(synthetic_cage(30, mice=3, rate_hz=250), profile="depth", model=STORED / "depth.ictal")
    assert [(round(event.onset_s), event.channels) for event in found.events] == [(15, ("mouse-3",))]


def test_the_rhythm_model_alarms_as_it_did():
    (event,) = scan(synthetic_patient(100), model=STORED / "model.ictal").events
    assert (event.onset_s, event.raised_s, event.end_s, event.side, event.region) == (
        40.5,
        45,
        80.5,
        "left",
        "temporal",
    )
