"""The files that the daemon writes, as edfio and MNE read them."""

from datetime import datetime

import edfio
import mne
import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.control.history import _read_clip
from ictalwatch.streamer.storage.edf_writer import EdfWriter

SAMPLES_UV = np.random.default_rng(0).normal(0, 30, (512, 2)).astype(np.float32)


def writer_in(folder):
    writer = EdfWriter(folder / "clips/bed/a.edf", ["C3", "C4"], 256, datetime(2024, 3, 1), SAMPLES_UV)
    writer.append(SAMPLES_UV)
    writer.flush()
    return writer


@pytest.mark.parametrize(("gaps", "seconds"), [(3, 2), (20, 3)])
def test_annotations_that_outnumber_the_last_records_room_are_all_kept(tmp_path, gaps, seconds):
    writer = writer_in(tmp_path)
    for index in range(gaps):
        writer.annotate(index / 20, 0.01, "No signal")
    writer.annotate(0.5, 1.0, "Seizure")
    writer.flush(last=True)
    edf, raw = edfio.read_edf(writer.path), mne.io.read_raw_edf(writer.path, verbose="error")
    expected = ["End of signal"] * (seconds - 2) + ["No signal"] * gaps + ["Seizure"]
    assert sorted(note.text for note in edf.annotations) == sorted(raw.annotations.description) == expected
    assert (edf.is_continuous, edf.duration) == (True, seconds)
    np.testing.assert_allclose(raw.get_data(stop=512).T * 1e6, SAMPLES_UV, atol=0.13)


def test_a_clip_that_was_cut_anywhere_in_its_header_gives_a_message(tmp_path):
    path = writer_in(tmp_path).path
    whole = path.read_bytes()
    for size in range(0, 1024, 13):
        path.write_bytes(whole[:size])
        with pytest.raises(IctalwatchError, match=r"a\.edf"):
            _read_clip(path, 0.0, 0.0)
