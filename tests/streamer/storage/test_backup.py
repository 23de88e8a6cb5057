import os

import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.beds import inputs
from ictalwatch.streamer.storage.backup import back_up
from ictalwatch.streamer.storage.clips import stored_clips
from ictalwatch.streamer.storage.connections import FILE_NAME
from ictalwatch.streamer.storage.journal import Selection, read_entries, read_losses
from tests.streamer.stays.night import Night


@pytest.fixture
def night(tmp_path, loudness_decides):
    night = Night(tmp_path / "state")
    night.play(20)
    night.seize(10)
    night.settle()
    yield night
    night.stop()


def entries(folder):
    return list(read_entries(folder, Selection()))


def test_a_running_daemons_folder_is_copied_without_its_key_and_then_brought_up_to_date(night, tmp_path):
    copy = tmp_path / "elsewhere" / "copy"
    (night.folder / "key").write_text("secret")
    night.run("backup", copy)
    assert entries(copy) == entries(night.folder)
    (clip,), (original,) = (stored_clips(folder, night.bed.stay.id) for folder in (copy, night.folder))
    assert (clip.path.read_bytes(), (copy / "key").exists()) == (original.path.read_bytes(), False)
    if os.name == "posix":
        assert {path.stat().st_mode & 0o077 for path in (copy, *copy.rglob("*"))} == {0}
    night.tell(inputs.Note("Ana", "Later."))
    assert back_up(night.folder, copy).copied_files == 1
    assert entries(copy)[-1].text == "Later."


def test_a_restored_backup_says_what_it_lacks_and_repeats_no_number(night, tmp_path):
    back_up(night.folder, tmp_path / "copy", with_eeg=False)
    later = night.seize(10)
    night.stop()
    (tmp_path / "copy" / FILE_NAME).replace(night.folder / FILE_NAME)
    night.start()
    night.settle()
    assert night.journal.leftovers.seq > later["seq"]
    assert "may be missing" in read_losses(night.folder)[0].text


def test_a_damaged_journal_does_not_cost_the_backup_from_before(night, tmp_path):
    back_up(night.folder, copy := tmp_path / "copy")
    night.stop()
    earlier = (copy / FILE_NAME).read_bytes()
    os.truncate(night.folder / FILE_NAME, 40_000)
    assert back_up(night.folder, copy).was_damaged
    assert [path.read_bytes() for path in copy.glob("journal.before-*")] == [earlier]
    night.start()


def test_no_other_folder_is_written_over(night, tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / FILE_NAME).write_text("another daemon's")
    for target in (tmp_path / "other", tmp_path / "other" / FILE_NAME, night.folder, night.folder / "within"):
        with pytest.raises(IctalwatchError, match="Give a"):
            back_up(night.folder, target)
