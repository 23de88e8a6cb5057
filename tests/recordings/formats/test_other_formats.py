"""XDF, MATLAB, and the formats that MNE opens."""

import gzip
from datetime import datetime

import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

from ictalwatch.errors import IctalwatchError, UnknownRateError
from ictalwatch.recordings.recording import ReadOptions, find_recordings, from_array, from_raw, open_recording
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV, assert_reads_as_known, everything
from tests.recordings.writers import channels_xml, stream_xml, write_brainvision, write_edf, xdf_bytes

STAMPS = 100 + np.arange(len(SAMPLES_UV)) / RATE_HZ


def eeg_stream(name="amp", stamps=STAMPS, rate_hz=RATE_HZ, samples_uv=SAMPLES_UV):
    return stream_xml(name, "EEG", 3, rate_hz, channels_xml(LABELS, unit="0")), stamps, samples_uv / 1e6


def raw_array(samples_uv=SAMPLES_UV):
    info = mne.create_info([*LABELS, "heart", "STI 014"], RATE_HZ, ["eeg"] * 3 + ["ecg", "stim"])
    return mne.io.RawArray(np.hstack([samples_uv, samples_uv[:, :2]]).T / 1e6, info, first_samp=500, verbose="error")


@pytest.mark.parametrize(("name", "pack"), [("a.xdf", bytes), ("a.xdfz", gzip.compress), ("a.1.xdf.gz", gzip.compress)])
def test_xdf_gives_its_eeg_stream_and_its_markers(tmp_path, name, pack):
    motion = stream_xml("amp", "Accelerometer", 3, 500), STAMPS, SAMPLES_UV
    markers = stream_xml("notes", "Markers", 1, 0, sample_format="string"), [101.5], ["seizure"]
    (tmp_path / name).write_bytes(pack(xdf_bytes([motion, markers, eeg_stream()])))
    (note,) = assert_reads_as_known(tmp_path / name).annotations
    assert (note.onset_s, note.text) == (pytest.approx(1.5), "seizure")


def test_xdf_keeps_its_gaps_and_measures_a_rate_that_is_not_declared(tmp_path):
    (tmp_path / "a.xdf").write_bytes(xdf_bytes([eeg_stream(stamps=STAMPS + 30 * (STAMPS >= 102), rate_hz=0)]))
    recording = open_recording(tmp_path / "a.xdf")
    assert (recording.rate_hz, list(recording.gaps)) == (250, [pytest.approx((2, 30))])


def test_of_two_eeg_streams_none_is_chosen_unasked(tmp_path):
    (tmp_path / "a.xdf").write_bytes(xdf_bytes([eeg_stream("bed-1", samples_uv=-SAMPLES_UV), eeg_stream("bed-2")]))
    with pytest.raises(IctalwatchError, match=r'1 "bed-1", 2 "bed-2".*--stream'):
        open_recording(tmp_path / "a.xdf")
    for choice in ("bed-2", "2"):
        assert_reads_as_known(tmp_path / "a.xdf", ReadOptions(stream=choice))


def test_an_xdf_file_that_was_cut_short_gives_its_whole_chunks(tmp_path):
    (tmp_path / "a.xdf").write_bytes(xdf_bytes([eeg_stream()])[:-7])
    recording = open_recording(tmp_path / "a.xdf")
    assert "cut short" in recording.warnings[0]
    np.testing.assert_allclose(everything(recording), SAMPLES_UV[:900], atol=0.01)


def test_brainvision_opens_by_any_of_its_three_files(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", SAMPLES_UV, RATE_HZ, LABELS, ["Comment,seizure,251,500,0"])
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        assert assert_reads_as_known(path.with_suffix(suffix)).annotations == ((1.0, 2.0, "Comment/seizure"),)


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [("µV", "μV", "utf-8"), ("µV", "UV", "utf-16"), ("4000.0", "4000,0", "cp1252"), ("\n", "\r\n", "utf-8-sig")],
)
def test_a_brainvision_header_reads_the_same_however_it_was_saved(tmp_path, old, new, encoding):
    path = write_brainvision(tmp_path / "a.vhdr", SAMPLES_UV, RATE_HZ, LABELS)
    path.write_bytes(path.read_text(encoding="utf-8").replace(old, new).encode(encoding))
    assert_reads_as_known(path)


def test_brainvision_files_that_were_renamed_or_lack_their_markers_are_read_with_a_warning(tmp_path):
    write_brainvision(tmp_path / "a.vhdr", SAMPLES_UV, RATE_HZ, LABELS)
    (tmp_path / "a.vmrk").unlink()
    for suffix in ("vhdr", "eeg"):
        (tmp_path / f"a.{suffix}").rename(tmp_path / f"NIGHT.{suffix.upper()}")
    renamed, unmarked = assert_reads_as_known(tmp_path / "NIGHT.VHDR").warnings
    assert "NIGHT.EEG is read" in renamed
    assert "marker file is missing" in unmarked


def test_a_pause_in_a_brainvision_recording_is_a_gap(tmp_path):
    markers = [
        "New Segment,,1,1,0,20240301100000000000",
        "New Segment,,501,1,0,20240301100102000000",
        "Comment,x,751,1,0",
    ]
    recording = open_recording(write_brainvision(tmp_path / "a.vhdr", SAMPLES_UV, RATE_HZ, LABELS, markers))
    assert (recording.gaps, recording.annotations[-1].onset_s) == (((2.0, 60.0),), 63.0)


def test_a_missing_companion_file_is_named(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", SAMPLES_UV, RATE_HZ, LABELS)
    path.with_suffix(".eeg").unlink()
    with pytest.raises(IctalwatchError, match=r"a\.eeg"):
        open_recording(path)


def eeglab_fields(data, events=()):
    places = np.array([(label,) for label in LABELS], [("labels", object)])
    event = np.array(list(events), [("type", object), ("latency", object), ("duration", object)])
    sizes = {"nbchan": 3.0, "pnts": 1000.0, "trials": 1.0, "srate": 250.0, "xmin": 0.0}
    return {**sizes, "data": data, "chanlocs": places, "event": event}


def test_eeglab_is_read_with_its_samples_inside_or_beside_it(tmp_path):
    savemat(tmp_path / "inside.set", {"EEG": eeglab_fields(SAMPLES_UV.T)}, appendmat=False)
    savemat(tmp_path / "beside.set", eeglab_fields("beside.fdt"), appendmat=False)
    SAMPLES_UV.astype("<f4").tofile(tmp_path / "beside.fdt")
    for name in ("inside.set", "beside.set", "beside.fdt"):
        assert_reads_as_known(tmp_path / name)


def test_what_eeglab_cut_out_is_a_gap(tmp_path):
    events = [("boundary", 500.5, 2500.0), ("sz", 751.0, 0.0)]
    savemat(tmp_path / "a.set", eeglab_fields(SAMPLES_UV.T, events), appendmat=False)
    recording = open_recording(tmp_path / "a.set")
    assert (recording.gaps, recording.annotations[-1].onset_s) == (((2.0, 10.0),), pytest.approx(13.0))


@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz"])
def test_fif_is_read_in_microvolts_with_its_types_and_annotations(tmp_path, name):
    raw_array().set_annotations(mne.Annotations([1.0], [2.0], ["sz"])).save(tmp_path / name, verbose="error")
    recording = assert_reads_as_known(tmp_path / name)
    assert (recording.plan.ecg, recording.annotations, recording.warnings) == ((3,), ((1.0, 2.0, "sz"),), ())


def test_a_raw_loses_its_bad_channels_and_what_was_never_acquired():
    raw = raw_array().set_annotations(mne.Annotations([1.0], [1.0], ["BAD_ACQ_SKIP"]))
    raw.info["bads"] = ["C3"]
    expected = SAMPLES_UV[:, [0, 2]].copy()
    expected[250:500] = np.nan
    np.testing.assert_allclose(everything(from_raw(raw)), expected, atol=0.01)


LAB_FIELDS = {"fs": 250, "recStart": 739_312.5, "numOfChannels": 3, "signalLength": 1000, "signal": SAMPLES_UV}


@pytest.mark.parametrize(
    ("variables", "labels"),
    [
        (LAB_FIELDS, None),
        ({"recording": LAB_FIELDS}, None),
        ({"Fs": 250.0, "x": SAMPLES_UV.T, "labels": np.array(LABELS, object)}, LABELS),
        ({"EEG": eeglab_fields(SAMPLES_UV.T)}, LABELS),
        (
            {"data": {"fsample": 250.0, "trial": SAMPLES_UV.T, "time": STAMPS, "label": np.array(LABELS, object)}},
            LABELS,
        ),
    ],
    ids=["lab", "in a struct", "own names", "EEGLAB", "FieldTrip"],
)
def test_matlab_fields_are_found(tmp_path, variables, labels):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    assert_reads_as_known(tmp_path / "a.mat", labels=labels)


def test_matlab_7_3_is_read_with_its_date_number(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in LAB_FIELDS.items():
            file.create_dataset(name, data=np.atleast_2d(value).T.astype(float)).attrs["MATLAB_class"] = np.bytes_(
                "double"
            )
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert assert_reads_as_known(tmp_path / "a.mat", labels=None).started == datetime(2024, 3, 1, 12)


def test_a_matlab_file_says_which_field_it_lacks(tmp_path):
    savemat(tmp_path / "a.mat", {"signal": SAMPLES_UV})
    with pytest.raises(UnknownRateError, match="fs"):
        open_recording(tmp_path / "a.mat")
    savemat(tmp_path / "a.mat", {"a": SAMPLES_UV, "b": SAMPLES_UV})
    with pytest.raises(IctalwatchError, match=r"no field named signal \(found: a, b\)"):
        open_recording(tmp_path / "a.mat")


def test_an_array_that_lies_on_its_side_is_refused():
    np.testing.assert_allclose(everything(from_array(SAMPLES_UV, RATE_HZ, LABELS)), SAMPLES_UV, atol=0.01)
    for labels in (None, LABELS):
        with pytest.raises(IctalwatchError, match=r"\(samples, channels\)"):
            from_array(SAMPLES_UV.T, RATE_HZ, labels)


def test_a_search_finds_each_recording_once_and_nothing_else(tmp_path):
    (tmp_path / "below/.hidden").mkdir(parents=True)
    for name in ("a.EDF", "below/b.bdf", "below/.hidden/c.edf", "._a.edf"):
        write_edf(tmp_path / name, SAMPLES_UV, RATE_HZ, LABELS)
    write_brainvision(tmp_path / "d.vhdr", SAMPLES_UV, RATE_HZ, LABELS)
    np.savetxt(tmp_path / "e.txt", SAMPLES_UV)
    (tmp_path / "a_events.tsv").write_text("onset\tduration\teventType\n" + "1\t2\tsz\n" * 200)
    (tmp_path / "participants.tsv").write_text(
        "id\tage\tsex\n" + "".join(f"s{n}\t{n * 7 % 50}\tF\n" for n in range(200))
    )
    (tmp_path / "absolute_power.csv").write_text("Channel,Delta,Theta\nC3,1.5,2.5\n")
    (tmp_path / "README.txt").write_text("Recorded in 2024.\n")
    found = find_recordings([tmp_path, tmp_path / "a.EDF"])
    assert [path.name for path in found] == ["a.EDF", "d.vhdr", "e.txt", "b.bdf"]
