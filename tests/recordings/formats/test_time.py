"""Pauses, joins and annotations that are out of place, and EDF headers that their samples belie."""

import mne
import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.recording import from_array, from_raw, open_recording
from ictalwatch.review.methods.bands import power_spectrum
from tests.recordings.formats.test_other_formats import eeg_stream
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV, assert_reads_as_known, assert_warns, pieces_of
from tests.recordings.writers import edf_header, edf_samples, stream_xml, write_brainvision, write_edf, xdf_bytes


def edf_with_notes(path, notes, reserved="EDF+C"):
    """`notes` are each record's bytes."""
    signals = [("C3", "uV", -100, 100, -100, 100, 100), ("EDF Annotations", "", -1, 1, -32768, 32767, 60)]
    records = (edf_samples(np.arange(100) % 7) + note.ljust(120, b"\0") for note in notes)
    path.write_bytes(edf_header(signals, len(notes), reserved=reserved) + b"".join(records))
    return open_recording(path)


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (b"+0.000000\x14\x14+1.500000\x14Sz\x14+2.250000\x151\x14End\x14", [(1.5, 0, "Sz"), (2.25, 1, "End")]),
        (b"+0\x14\x14+1\x14Sz\x14+2\x14End\x14", [(1, 0, "Sz"), (2, 0, "End")]),
        (b"+0\x14\x14\0+1.5\x14A\x14+2.5\x14B\x14", [(1.5, 0, "A"), (2.5, 0, "B")]),
        (b"+0\x14\x14\0+1\x14+5\x14\0+2\x14dose\x14+2.5\x14\0", [(1, 0, "+5"), (2, 0, "+2.5"), (2, 0, "dose")]),
        (b"+0\x14\x14\x001,5\x15-1\x14no sign\x14\0+1e-05\x14early", [(1e-5, 0, "early"), (1.5, 0, "no sign")]),
    ],
    ids=["run together", "in whole seconds", "after a separator", "texts like times", "loosely written"],
)
def test_annotations_keep_their_own_times(tmp_path, first, expected):
    recording = edf_with_notes(tmp_path / "a.edf", [first, b"+1\x14\x14", b"+2\x14\x14"])
    assert (list(recording.annotations), recording.gaps, recording.header_warnings) == (expected, (), ())


def test_an_annotation_that_cannot_be_read_or_lies_outside_is_told_and_makes_no_gap(tmp_path):
    recording = edf_with_notes(tmp_path / "a.edf", [b"+0\x14\x14\0+1:30\x14Sz\x14", b"+900\x14Sz\x14", b"+2\x14\x14"])
    assert recording.gaps == ()
    assert_warns(recording, "1 record cannot be read, first in record 1", 'ends at 3 s: "Sz" at 900 s')


def test_xdf_markers_on_another_clock_are_told_and_numeric_ones_are_read(tmp_path):
    texts = stream_xml("notes", "Markers", 1, 0, sample_format="string"), [1.7e9], ["seizure"]
    numbers = stream_xml("keys", "Markers", 1, 0), [101.0], np.array([[3.0]])
    (tmp_path / "a.xdf").write_bytes(xdf_bytes([eeg_stream(), texts, numbers]))
    recording = assert_reads_as_known(tmp_path / "a.xdf")
    assert recording.annotations[0] == (pytest.approx(1), 0, "Marker 3")
    assert_warns(recording, "another clock")


def biosemi(path, status):
    samples_uv = np.random.default_rng(0).normal(0, 20, 2560) + 9000 * (np.arange(2560) >= 1280)
    signals = [(label, "uV", -(2**23), 2**23 - 1, -(2**23), 2**23 - 1, 256) for label in ("Cz", "Status")]
    records = np.stack([samples_uv.round(), status]).reshape(2, 10, 256).transpose(1, 0, 2)
    path.write_bytes(edf_header(signals, 10, bdf=True, reserved="24BIT") + edf_samples(records.ravel(), True))
    return open_recording(path)


def test_no_window_crosses_a_biosemi_pause(tmp_path):
    second = np.arange(2560) // 256
    paused = biosemi(tmp_path / "a.bdf", 2**20 + 2**16 * np.isin(second, (0, 5)) + 255 * (second == 7))
    assert (paused.gaps, pieces_of(paused)) == ((), [1280, 1280])
    assert_warns(paused, "joined, first at 5 s")
    run_together = from_array(paused.read(0, 10), 256)
    assert 100 * power_spectrum(paused).table().rows[0][1] < power_spectrum(run_together).table().rows[0][1]
    assert pieces_of(biosemi(tmp_path / "b.bdf", np.where(second == 5, 2**23 - 1, -(2**23)))) == [2560]


def test_joins_outlast_an_export(tmp_path):
    edf = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS, [(1.598, 0, "boundary")])
    undated = ["New Segment,,1,1,0,20240301100000000000", "New Segment,,401,1,0"]
    for path in (edf, write_brainvision(tmp_path / "a.vhdr", SAMPLES_UV, RATE_HZ, LABELS, undated)):
        assert pieces_of(assert_reads_as_known(path)) == [400, 600]


def test_a_raw_gets_back_the_pause_that_mne_closed_up(tmp_path):
    write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS, (), [0, 1, 12, 13])
    assert pieces_of(from_raw(mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error").crop(1))) == [250, 500]


def test_brainvision_counts_are_held_against_its_samples(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", SAMPLES_UV, RATE_HZ, LABELS)
    path.write_text(path.read_text("utf-8").replace("NumberOf", "DataPoints=2000\nNumberOf"), "utf-8")
    assert_warns(assert_reads_as_known(path), "cut short: only its first 4 s")


SLOW_WAVES = np.round(9000 * np.sin(np.arange(2000) / 37 + np.array([[0], [2], [4]])))


def belied(path, channels=3, bdf=False, stored_as_bdf=False):
    signals = [(label, "uV", -9000, 9000, -9000, 9000, 100) for label in LABELS[:channels]]
    records = SLOW_WAVES.reshape(3, 20, 100).transpose(1, 0, 2).ravel()
    path.write_bytes(edf_header(signals, 20, bdf=bdf) + edf_samples(records, stored_as_bdf))
    return path


@pytest.mark.parametrize("bdf", [False, True])
def test_samples_of_another_size_than_the_header_says_are_read_as_they_are(tmp_path, bdf):
    recording = open_recording(belied(tmp_path / "a.edf", bdf=bdf, stored_as_bdf=not bdf))
    np.testing.assert_array_equal(recording.read(0, 99), SLOW_WAVES.T)
    assert_warns(recording, f"samples have {16 if bdf else 24} bits")


def test_records_that_the_header_does_not_describe_are_refused_but_a_cut_is_not(tmp_path):
    with pytest.raises(IctalwatchError, match="records of 600 bytes, but its header describes 200"):
        open_recording(belied(tmp_path / "a.edf", channels=1))
    content = belied(tmp_path / "a.edf").read_bytes()
    for lost in (20, 1000, 4000, 6000):
        (tmp_path / "a.edf").write_bytes(content[:-lost])
        recording = open_recording(tmp_path / "a.edf")
        np.testing.assert_array_equal(recording.read(0, 99), SLOW_WAVES.T[: (12_000 - lost) // 600 * 100])
