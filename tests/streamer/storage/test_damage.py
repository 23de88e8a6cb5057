"""The journal on a disk that fails, damaged, and taken away."""

import os
import sqlite3
import sys
from contextlib import closing

import pytest

from ictalwatch.streamer.beds import inputs
from ictalwatch.streamer.storage.connections import FILE_NAME
from ictalwatch.streamer.storage.folders import FolderLock
from ictalwatch.streamer.storage.journal import Selection, read_entries, read_losses
from ictalwatch.streamer.storage.journal_writer import JournalWriter
from ictalwatch.streamer.storage.losses import may_hide_a_seizure
from tests.streamer.rig import full_disk, wait_for
from tests.streamer.stays.night import Night

NOTES = [f"Note {number}." for number in range(300)]
PAGE_BYTES = 4096


@pytest.fixture
def night(tmp_path, loudness_decides):
    night = Night(tmp_path)
    night.play(20)
    night.seizure = night.seize(10)
    yield night
    night.stop()


@pytest.fixture
def path(bench):
    """Of a journal with the notes, which nobody has open."""
    for note in NOTES:
        bench.publisher.record("bed-1", "note", note)
    bench.alarms.tell("source", "Connected.")
    bench.close()
    return bench.folder / FILE_NAME


def execute(folder, script):
    with closing(sqlite3.connect(folder / FILE_NAME)) as connection:
        connection.executescript(script)


def notes_in(folder):
    return [entry.text for entry in read_entries(folder, Selection(kinds=["note"]))]


def spoil(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def test_a_damaged_page_costs_only_its_own_entries_to_a_reader_and_to_the_daemon(path):
    content = path.read_bytes()
    first = content.index(b"Note 150.") // PAGE_BYTES * PAGE_BYTES
    others = [note for note in NOTES if note.encode() not in content[first : first + PAGE_BYTES]]
    spoil(path, first, bytes(PAGE_BYTES))
    assert notes_in(path.parent) == others
    with closing(JournalWriter(path.parent)) as journal:
        journal.inspect()
        assert "may be missing" in wait_for(lambda: journal.damage)[0]
    (loss,) = read_losses(path.parent)
    (aside,) = path.parent.glob("journal.damaged-*.sqlite")
    assert (notes_in(path.parent), may_hide_a_seizure(loss), b"Note 7." in aside.read_bytes()) == (others, True, True)


@pytest.mark.parametrize(
    ("harm", "least_kept"),
    [
        (lambda path: os.truncate(path, path.stat().st_size // 2), 50),
        (lambda path: os.truncate(path, 0), 0),
        (lambda path: path.write_bytes(b"not a database" * 100), 0),
        (lambda path: execute(path.parent, "DROP TABLE entries"), 0),
        (lambda path: path.unlink(), 0),
    ],
)
def test_whatever_became_of_the_journal_the_next_run_writes_one_says_so_and_repeats_no_number(path, harm, least_kept):
    harm(path)
    with closing(JournalWriter(path.parent)) as journal:
        assert (journal.problem, journal.leftovers.seq > 1, bool(journal.damage)) == (None, True, True)
    kept = notes_in(path.parent)
    assert (kept, len(kept) >= least_kept) == (NOTES[: len(kept)], True)
    assert any(map(may_hide_a_seizure, read_losses(path.parent)))


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted there")
@pytest.mark.parametrize("pattern", [FILE_NAME, f"{FILE_NAME}*", f"{FILE_NAME}-wal"])
def test_a_journal_deleted_under_its_daemon_is_written_again_whole(bench, pattern):
    bench.alarms.tell("note", "before")
    for path in bench.folder.glob(pattern):
        path.unlink()
    assert "deleted" in wait_for(lambda: bench.journal.damage)[0]
    bench.alarms.tell("note", "after")
    assert ([entry.text for entry in bench.entries()], read_losses(bench.folder)) == (["before", "after"], [])


@pytest.mark.parametrize("sql", ["INSERT INTO facts VALUES (NULL, NULL)", "DELETE FROM nowhere", "SELECT ?"])
def test_a_statement_that_always_fails_blocks_no_other(bench, sql):
    bench.journal.write([(sql, ())])
    bench.alarms.tell("note", "later")
    assert "refused" in wait_for(lambda: bench.journal.damage)[0]
    assert [entry.text for entry in bench.entries("note")] == ["later"]
    assert not list(bench.folder.glob("journal.damaged*"))


def test_a_damaged_page_of_trends_blocks_no_entry_and_splits_no_stay(night):
    night.stop()
    with closing(sqlite3.connect(night.folder / FILE_NAME)) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'trends'").fetchone()
    spoil(night.folder / FILE_NAME, (page - 1) * PAGE_BYTES, b"\xff" * PAGE_BYTES)
    night.start()
    night.play(20)
    later = night.seize(10)
    history = night.history()
    assert {alert.id for alert in history.alerts if alert.kind == "seizure"} == {night.seizure["id"], later["id"]}
    (loss,) = read_losses(night.folder)
    assert ("trends" in loss.text, may_hide_a_seizure(loss)) == (True, False)


@pytest.mark.parametrize(("byte", "reads_as"), [(b"\xff", "Turned\ufffdover."), (b'"', None)])
def test_a_bad_byte_in_a_note_costs_no_more_than_the_note(night, byte, reads_as):
    night.tell(inputs.Note("Ana", "Turned over."))
    night.stop()
    path = night.folder / FILE_NAME
    path.write_bytes(path.read_bytes().replace(b"Turned over", b"Turned" + byte + b"over"))
    night.start()
    by_kind = {alert.kind: alert for alert in night.history().alerts}
    assert (night.bed.stay.id, by_kind["seizure"].id) == (night.seizure["stay"], night.seizure["id"])
    assert by_kind["note"].text == reads_as if reads_as else by_kind["lost_record"].cause == "note"


@pytest.mark.parametrize("memory", ["'{'", "CAST(x'7bff7d' AS TEXT)", "replace(memory, 'sensitivity', 'sensitivitx')"])
def test_a_stay_whose_memory_is_damaged_is_asked_about(night, memory):
    night.stop()
    execute(night.folder, f"UPDATE stays SET memory = {memory}")
    night.start()
    assert night.bed.stay.stored.follows == night.seizure["stay"]
    assert night.bed.status().unsure_since


def test_a_damaged_standing_alarm_is_taken_from_the_entries(night):
    night.stop()
    execute(night.folder, "UPDATE standing SET started = '{'; INSERT INTO facts VALUES ('last_run', '{\"run\": 1}')")
    night.start()
    assert [alarm.alert.id for alarm in night.bed.status().alarms] == [night.seizure["id"]]
    assert "last_run" not in night.journal.leftovers.facts
    assert night.journal.damage


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_what_a_full_disk_kept_from_the_journal_is_known_to_be_missing(night):
    with full_disk():
        night.tell(inputs.NewPatient("Ana"))
        assert may_hide_a_seizure(*read_losses(night.folder))
        night.publisher.close()
        night.journal.close()
    with closing(JournalWriter(night.folder)) as journal:
        assert journal.leftovers.is_in_doubt
        assert journal.leftovers.seq > night.heard[-1]["seq"]
    night.start()
    assert night.bed.stay.stored.follows == night.seizure["stay"]


def test_a_damaged_lock_file_keeps_no_daemon_out(tmp_path):
    (tmp_path / "daemon.lock").write_bytes(b"x" * 5000)
    FolderLock(tmp_path).release()
