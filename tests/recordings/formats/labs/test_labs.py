"""The formats that Neo and pynwb read, and Spike2's export for MATLAB."""

from datetime import datetime

import numpy as np
import pytest
from scipy.io import savemat

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.labels import labels_for
from ictalwatch.recordings.recording import ReadOptions, find_recordings, open_recording
from ictalwatch.recordings.search import search
from tests.recordings.formats.labs import writers
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV, assert_reads_as_known, assert_warns, everything
from tests.recordings.writers import write_edf

START = datetime(2021, 3, 2, 4, 5, 6)
STEADY = {"rate": float(RATE_HZ), "starting_time": 0.0}


def spike2(folder):
    channels = [(label, 4, [(0, uv[:500]), (12_000, uv[500:])]) for label, uv in zip(LABELS, SAMPLES_UV.T, strict=True)]
    emg = "EMG", 10, [(1, np.full(200, 7.0)), (12_001, np.full(199, 7.0))]
    return writers.write_spike2(folder / "a.smr", [*channels, emg], [(13_000, "s")])


def micromed(folder):
    notes = [(750, "Keyboard s")]
    return writers.write_micromed(folder / "a.TRC", SAMPLES_UV, RATE_HZ, LABELS, [(1, 0), (3001, 500)], notes)


def nwb_in_pieces(folder):
    series = [("b", SAMPLES_UV[:500], STEADY), ("a", SAMPLES_UV[500:], STEADY | {"starting_time": 12.0})]
    return writers.write_nwb(folder / "a.nwb", series, LABELS)


def nwb_with_stamps(folder):
    stamps = np.arange(1000) / RATE_HZ + 10 * (np.arange(1000) >= 500)
    return writers.write_nwb(folder / "a.nwb", [("a", SAMPLES_UV, {"timestamps": stamps})], LABELS)


@pytest.mark.parametrize("write", [spike2, micromed, nwb_in_pieces, nwb_with_stamps])
def test_samples_times_and_notes_are_true_across_a_pause(tmp_path, write):
    recording = open_recording(write(tmp_path))
    assert (recording.labels, recording.rate_hz, recording.duration_s) == (LABELS, RATE_HZ, 4)
    assert recording.gaps == (pytest.approx((2, 10)),)
    assert abs((recording.started - START).total_seconds()) < 0.01
    np.testing.assert_allclose(everything(recording), SAMPLES_UV, atol=0.06)
    np.testing.assert_allclose(recording.read(12.5, 13, [2, 0]), SAMPLES_UV[625:750, [2, 0]], atol=0.06)
    if write in (spike2, micromed):
        assert recording.annotations == ((pytest.approx(13), 0, "Keyboard s"),)
    if write is spike2:
        assert recording.rates_hz[3] == 100
        np.testing.assert_allclose(recording.read(12, 14, [3]), 7, atol=0.01)


def test_intans_amplifier_is_the_eeg_and_its_name_tells_the_start(tmp_path):
    recording = open_recording(writers.write_intan(tmp_path / "m_210302_040506.rhd", SAMPLES_UV, RATE_HZ, LABELS))
    assert (recording.labels, recording.started, recording.rates_hz[3]) == (LABELS, START, RATE_HZ / 4)
    np.testing.assert_allclose(everything(recording), SAMPLES_UV[:960], atol=0.1)
    assert recording.warnings == ()
    block = 60 * (4 + 2 * len(LABELS)) + 30
    content = recording.path.read_bytes()
    recording.path.write_bytes(content[: -2 * block] + content[-block:])
    assert_warns(open_recording(recording.path), "samples were lost")


def test_an_open_ephys_folder_is_one_recording(tmp_path):
    samples_uv = np.tile(SAMPLES_UV[:, [0, 1, 2, 0]], (6, 1))
    path = writers.write_open_ephys(tmp_path, samples_uv, RATE_HZ, ["CH1", "CH2", "CH3", "ADC1"], [(3, "sz")])
    assert search([tmp_path]) == ([path], {})
    recording = open_recording(tmp_path)
    assert (recording.labels, recording.started) == (("CH1", "CH2", "CH3"), START)
    assert recording.annotations == ((3, 0, "sz"),)
    np.testing.assert_allclose(everything(recording), samples_uv[:, :3], atol=0.01)


def test_open_ephyss_older_files_of_one_channel_each_are_one_recording(tmp_path):
    samples_uv = np.tile(SAMPLES_UV, (3, 1))[:2048]
    path = writers.write_open_ephys_legacy(tmp_path, samples_uv, RATE_HZ)
    assert find_recordings([tmp_path]) == [path]
    assert open_recording(path).started == START
    np.testing.assert_allclose(everything(open_recording(path)), samples_uv, atol=0.01)


def test_nwb_gives_its_subject_its_bad_channels_and_its_labels(tmp_path):
    series = [("a", SAMPLES_UV, STEADY), ("filtered", 0 * SAMPLES_UV, STEADY)]
    path = writers.write_nwb(tmp_path / "a.nwb", series, LABELS, [(1.0, 3.0)], bad=["C3"])
    recording = open_recording(path)
    assert (recording.labels, recording.source.subject) == (("Fp1", "O2"), "M17")
    assert [seizure[:2] for seizure in labels_for(recording)] == [(1, 2)]
    assert_warns(recording, '"filtered" is not read', "C3: it is marked as bad")
    assert not everything(open_recording(path, ReadOptions(stream="filtered"))).any()


def test_spike2s_export_for_matlab_has_a_struct_for_each_channel(tmp_path):
    fields = {"interval": 1 / RATE_HZ, "scale": 1e-4, "offset": 0.0, "units": "mV", "start": 5.0}
    values = [SAMPLES_UV[:, 0] / 1000, np.round(SAMPLES_UV[:, 1] * 10).astype("i2"), SAMPLES_UV[:, 2] / 1000]
    channels = {f"Ch{at}": fields | {"title": LABELS[at], "values": values[at][:, None]} for at in range(3)}
    keys = {"title": "Keyboard", "times": 6.0, "codes": np.uint8([[115, 0, 0, 0]])}
    savemat(tmp_path / "a.mat", channels | {"Ch31": keys})
    assert assert_reads_as_known(tmp_path / "a.mat").annotations == ((1, 0, "Keyboard s"),)


@pytest.mark.parametrize("write", [spike2, micromed, nwb_in_pieces])
@pytest.mark.parametrize("kept", [30, 600])
def test_a_file_that_is_cut_within_its_header_is_refused_by_name(tmp_path, write, kept):
    path = write(tmp_path)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(IctalwatchError, match=f"{path.name} cannot be read as"):
        open_recording(path)


def test_whatever_looks_like_a_recording_is_taken_or_named(tmp_path):
    edf = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS)
    for name in ("a.e", "b.erd", "c.h5", "d.edf.gz", "photo.jpg", "sub-1_task-x_ecg.edf"):
        (tmp_path / name).write_bytes(bytes(2**16))
    (tmp_path / "export").write_bytes(edf.read_bytes())
    (tmp_path / "notes.e").write_text("no recording")
    found = search([tmp_path])
    assert [path.name for path in found.recordings] == ["a.edf", "b.erd"]
    assert [path.name for path in found.passed_by] == ["a.e", "c.h5", "d.edf.gz", "export", "sub-1_task-x_ecg.edf"]
    with pytest.raises(IctalwatchError, match=r"Natus.*Export it as EDF"):
        open_recording(found.recordings[1])
