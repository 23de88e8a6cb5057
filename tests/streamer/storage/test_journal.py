import csv
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.labels import read_labels
from ictalwatch.streamer.storage.folders import FolderLock
from ictalwatch.streamer.storage.journal import FILE_NAME, Selection, read_entries
from ictalwatch.streamer.storage.journal_writer import JournalWriter
from ictalwatch.streamer.storage.migrations import MIGRATIONS, migrate
from tests.streamer.rig import wait_for


def opened(folder):
    return closing(sqlite3.connect(folder / FILE_NAME, isolation_level=None))


def log(bench, *arguments):
    result = CliRunner().invoke(
        build_app("log"), ["log", "--state-dir", str(bench.folder), *map(str, arguments)], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    return result.stdout.splitlines()


def test_an_alert_is_in_the_journal_before_it_is_on_the_outlet(bench):
    in_journal = []
    bench.publisher._send = lambda _: in_journal.append(len(list(read_entries(bench.folder, Selection()))))
    for _ in range(3):
        bench.alarms.tell("note", "text")
    assert in_journal == [1, 2, 3]


def test_a_stalled_disk_delays_one_alarm_briefly_and_loses_none(bench):
    with opened(bench.folder) as blocker:
        blocker.execute("BEGIN EXCLUSIVE")
        began = time.monotonic()
        for number in range(100):
            bench.alarms.tell("note", str(number))
        assert time.monotonic() - began < 10, "Each alarm waited for the disk anew."
        assert len(bench.heard) == 100
        assert bench.journal.problem == "the disk does not answer"
    wait_for(lambda: bench.journal.problem is None)
    assert bench.journal.recent_problem(), "A stall that is over before anybody looks must still raise its fault."
    assert [entry.text for entry in bench.entries()] == [str(number) for number in range(100)]


def test_a_migration_keeps_the_entries_and_one_that_fails_changes_nothing(bench):
    bench.alarms.tell("note", "kept")
    bench.close()
    path, adding = bench.folder / FILE_NAME, "ALTER TABLE entries ADD COLUMN ward TEXT DEFAULT 'east'"
    with opened(bench.folder) as connection:
        with pytest.raises(sqlite3.OperationalError):
            migrate(connection, path, (*MIGRATIONS, f"{adding}; DROP TABLE nothing_here"))
        assert connection.execute("PRAGMA user_version").fetchone() == (len(MIGRATIONS),)
        migrate(connection, path, (*MIGRATIONS, adding))
        assert connection.execute("SELECT kind, ward FROM entries").fetchall() == [("note", "east")]
    newer = path.read_bytes()
    with closing(JournalWriter(bench.folder)) as journal:
        journal.write([("DELETE FROM entries", ())])
        assert "newer ictalwatch" in journal.problem
    assert path.read_bytes() == newer


def test_two_daemons_cannot_share_a_folder(tmp_path):
    first = FolderLock(tmp_path)
    with pytest.raises(IctalwatchError, match="two cannot share a journal"):
        FolderLock(tmp_path, wait_s=0)
    first.release()
    FolderLock(tmp_path, wait_s=0).release()


def test_log_filters_and_exports_and_a_note_stays_text(bench, tmp_path):
    note = '=HYPERLINK("x"), "Zoë"\n\x1b[2J\'); DROP TABLE entries; --'
    bench.alarms.tell("source", "Connected.")
    bench.play(20)
    bench.play(20, seizing=True)
    bench.play(30)
    bench.alarms.tell("note", note, by="nurse")
    bench.alarms.tell("removed", "No longer watched.")

    start, end = map(json.loads, log(bench, "--kind", "seizure", "--bed", "bed-1", "--since", "1h", "--json"))
    assert start | {"sig": ""} == bench.heard.matching("seizure")[0] | {"sig": ""}
    assert log(bench, "--until", "2020-01-01") == []
    assert len(log(bench, "--last", 2)) == 2
    (line,) = log(bench, "--kind", "note")
    assert line.isprintable()

    log(bench, "--kind", "note", "--csv", tmp_path / "notes.csv")
    with (tmp_path / "notes.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [(row["text"], row["by"]) for row in csv.DictReader(file)] == [(f"'{note}", "nurse")]
    log(bench, "--szcore", tmp_path / "labels")
    (path,) = (tmp_path / "labels").iterdir()
    assert [(label.onset_s, label.end_s) for label in read_labels(path)] == [(start["onset_s"], end["end_s"])]
    assert path.read_text().endswith("\t70.00\n")


@pytest.mark.parametrize(("flag", "complaint"), [("--bed", "no bed"), ("--kind", "no kind")])
def test_a_mistyped_filter_is_an_error_and_not_an_empty_night(bench, flag, complaint):
    with pytest.raises(IctalwatchError, match=complaint):
        log(bench, flag, "seizur")


def test_a_reader_that_pauses_neither_holds_the_log_nor_misses_an_entry(bench, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.storage.journal._PAGE_ENTRIES", 3)
    for number in range(10):
        bench.alarms.tell("note", str(number))
    pager = read_entries(bench.folder, Selection(last=8))
    assert next(pager).text == "2"
    bench.alarms.tell("note", "later")
    with opened(bench.folder) as connection:
        is_blocked, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    assert not is_blocked
    assert [entry.text for entry in pager] == list("3456789")
    assert list(read_entries(bench.folder, Selection(last=0))) == []


READ_AS_A_USER = """
import os, pathlib, sys
from ictalwatch.streamer.storage.journal import Selection, read_entries
from ictalwatch.streamer.protocol.messages import Alert
Alert(id="", bed="", kind="")
if os.geteuid() == 0:
    os.setuid(65534)
print(*(entry.text for entry in read_entries(pathlib.Path(sys.argv[1]), Selection())))
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a folder that cannot be written")
def test_an_archived_journal_is_read_where_nothing_can_be_written(bench):
    bench.alarms.tell("note", "kept")
    bench.close()
    with tempfile.TemporaryDirectory() as archive:
        shutil.copyfile(bench.folder / FILE_NAME, Path(archive, FILE_NAME))
        Path(archive, FILE_NAME).chmod(0o444)
        Path(archive).chmod(0o555)
        read = subprocess.run([sys.executable, "-c", READ_AS_A_USER, archive], capture_output=True, text=True)
    assert read.stdout == "kept\n", read.stderr
