"""What a BIDS data set says of a recording's channels."""

import numpy as np
import pytest

from ictalwatch.recordings.recording import ReadOptions, open_recording
from tests.recordings.known import assert_warns
from tests.recordings.writers import write_edf

TABLE = "name\ttype\tunits\tstatus\nF3\tECOG\tuV\tgood\nG2\tECOG\tuV\tbad\nG3\tECG\tuV\tn/a\nG4\tECOG\tuV\tgood\n"


@pytest.fixture
def path(tmp_path):
    (folder := tmp_path / "sub-01/ieeg").mkdir(parents=True)
    samples_uv = np.random.default_rng(0).normal(0, 30, (512, 4))
    return write_edf(folder / "sub-01_task-rest_run-2_ieeg.edf", samples_uv, labels=["F3", "G2", "G3", "EEG G4"])


@pytest.mark.parametrize(
    "place", ["sub-01/ieeg/sub-01_task-rest_run-2_channels.tsv", "sub-01/sub-01_channels.tsv", "task-rest_channels.tsv"]
)
@pytest.mark.parametrize("content", [TABLE.encode(), TABLE.upper().replace("\t", ";").encode("utf-16")])
def test_the_table_of_channels_gives_kinds_and_bad_channels(tmp_path, path, place, content):
    (tmp_path / place).write_bytes(content)
    path.with_name("sub-01_task-rest_run-1_channels.tsv").write_text(TABLE.replace("good", "bad"))
    recording = open_recording(path)
    assert [channel.kind for channel in recording.plan.channels] == ["eeg", "excluded", "ecg", "eeg"]
    assert recording.labels == ("pin F3", "EEG G4")
    assert_warns(recording, f"Left out G2: marked as bad in {place.rpartition('/')[2]}")
    assert open_recording(path, ReadOptions.from_flags(channels="G2")).labels == ("G2",)


@pytest.mark.parametrize(
    ("content", "warning"), [("G2 is bad", "are not heeded"), (TABLE.replace("G2", "G9"), "does not have: G9")]
)
def test_a_table_that_does_not_fit_is_told(path, content, warning):
    path.with_name("sub-01_channels.tsv").write_text(content)
    assert_warns(open_recording(path), warning)
