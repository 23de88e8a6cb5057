"""The files that the daemon writes, as edfio and MNE read them."""

import sys
from datetime import datetime
from types import SimpleNamespace

import edfio
import mne
import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.formats.edf import read_annotations
from ictalwatch.streamer.storage.clips import _read_clip
from ictalwatch.streamer.storage.edf_writer import EdfWriter
from ictalwatch.streamer.storage.folders import sync_file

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


def test_a_start_keeps_its_fraction_of_a_second_and_no_two_labels_become_alike(tmp_path):
    labels = [
        "Hippocampus deep left",
        "Hippocampus deep right",
        "Hippocampus deep, far left",
        "Hippocampus deep far left",
    ]
    labels += ["左", "右", "C3"]
    started, samples_uv = datetime(2024, 3, 1, 2, 3, 4, 750_000), np.tile(SAMPLES_UV[:, :1], len(labels))
    writer = EdfWriter(tmp_path / "clips/bed/a.edf", labels, 256, started, samples_uv)
    writer.append(samples_uv)
    writer.annotate(0.5, 1.0, "Seizure")
    writer.flush(last=True)
    edf, raw = edfio.read_edf(writer.path), mne.io.read_raw_edf(writer.path, verbose="error")
    assert (edf.startdatetime, edf.is_continuous, len(set(edf.labels))) == (started, True, len(labels))
    assert (edf.labels[1], edf.labels[-1]) == ("Hippocampus ~ght", "C3")
    (ours,) = read_annotations(writer.path, [])
    assert [edf.annotations[0].onset, raw.annotations.onset[0], ours.onset_s] == pytest.approx([0.5] * 3)


def test_a_clip_that_was_cut_anywhere_in_its_header_gives_a_message(tmp_path):
    path = writer_in(tmp_path).path
    whole = path.read_bytes()
    for size in range(0, 1024, 13):
        path.write_bytes(whole[:size])
        with pytest.raises(IctalwatchError, match=r"a\.edf"):
            _read_clip(path, 0.0, 0.0)


def test_the_file_is_whole_and_counted_whenever_it_is_synced(tmp_path, monkeypatch):
    path, counts = tmp_path / "clips/bed/clip.edf", []
    monkeypatch.setattr("os.fsync", lambda _: counts.append(int(path.read_bytes()[236:244])))
    writer = EdfWriter(path, ["C3"], 256, datetime(2026, 1, 1), np.zeros((1, 1), np.float32))
    for _ in range(2):
        writer.append(np.zeros((2 * 256 + 1, 1), np.float32))
        writer.flush()
    assert counts == [2, 2, 4]


def test_macos_is_told_to_empty_the_drives_cache(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, call: calls.append(call)))
    with (tmp_path / "file").open("wb") as file, monkeypatch.context() as patch:
        patch.setattr("sys.platform", "darwin")
        sync_file(file)
    assert calls == [51]
