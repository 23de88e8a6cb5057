"""Persyst, Nihon Kohden, Nicolet, Neuroscan, EGI and GDF."""

from datetime import datetime

import mne
import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.recording import find_recordings, from_raw, open_recording
from tests.recordings import writers
from tests.recordings.known import (
    LABELS,
    RATE_HZ,
    SAMPLES_UV,
    assert_reads_as_known,
    assert_warns,
    everything,
    pieces_of,
)

CAPITALS = [label.upper() for label in LABELS]
STARTED = datetime(2024, 3, 1, 10)


def persyst(folder, **changes):
    return writers.write_persyst(folder / "a.lay", SAMPLES_UV, RATE_HZ, LABELS, **changes)


def neuroscan(folder, **changes):
    return writers.write_neuroscan(folder / "a.cnt", SAMPLES_UV, RATE_HZ, LABELS, **changes)


def nihon_kohden(folder, clocks=("240301100000",), inputs=(0, 4, 17), **changes):
    blocks = list(zip(clocks, np.split(SAMPLES_UV, len(clocks)), strict=True))
    return writers.write_nihon_kohden(folder / "A.EEG", blocks, RATE_HZ, inputs, **changes)


def nicolet(folder):
    return writers.write_nicolet(folder / "a.data", SAMPLES_UV, RATE_HZ, LABELS)


@pytest.mark.parametrize(
    ("write", "read_by_mne"),
    [
        (lambda folder: persyst(folder, old="[Patient]", new="[Patient]\nSex=\nHand="), mne.io.read_raw_persyst),
        (neuroscan, mne.io.read_raw_cnt),
        (lambda folder: neuroscan(folder, width=4, block=50), mne.io.read_raw_cnt),
        (nihon_kohden, mne.io.read_raw_nihon),
        (nicolet, lambda path, verbose: mne.io.read_raw_nicolet(path, "eeg", verbose=verbose)),
    ],
    ids=["Persyst", "Neuroscan", "Neuroscan in blocks", "Nihon Kohden", "Nicolet"],
)
def test_a_plain_file_reads_as_it_was_written_and_as_mne_reads_it(tmp_path, write, read_by_mne):
    path = write(tmp_path)
    recording, raw = open_recording(path), read_by_mne(path, verbose="error")
    assert (recording.rate_hz, recording.labels, recording.started) == (RATE_HZ, tuple(raw.ch_names), STARTED)
    np.testing.assert_allclose(everything(recording), SAMPLES_UV, atol=0.06)
    np.testing.assert_allclose(everything(recording), raw.get_data().T * 1e6, atol=0.01)
    assert find_recordings([tmp_path]) == [path]


def test_egi_and_gdf_are_read(tmp_path):
    assert_reads_as_known(writers.write_egi(tmp_path / "a.raw", SAMPLES_UV, RATE_HZ), labels=("E1", "E2", "E3"))
    assert not any("longer" in warning for warning in open_recording(tmp_path / "a.raw").warnings)
    (tmp_path / "a.raw").write_bytes((tmp_path / "a.raw").read_bytes() + bytes(1200))
    assert_warns(open_recording(tmp_path / "a.raw"), "by 1200 bytes")
    assert_reads_as_known(writers.write_gdf(tmp_path / "a.gdf", SAMPLES_UV, RATE_HZ, LABELS))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("01/02/80", ""),
        ("01/02/80", "01-JAN-1980"),
        ("03/01/2024", "anonymous"),
        ("[Patient]", "[Patient]\nLast=Müller\na line of notes"),
        ("File=a.dat", r"File=D:\EEG\Ward 3\A.DAT"),
        ("0.1", "0,1"),
        ("Fp1-Ref=1\nC3-Ref=2", "C3-Ref=2\nFp1-Ref=1"),
        ("0=36000", "0=36000.00\n500=36002.01"),
    ],
)
def test_what_else_a_persyst_layout_says_changes_nothing(tmp_path, capsys, old, new):
    assert assert_reads_as_known(persyst(tmp_path, old=old, new=new), labels=CAPITALS).warnings == ()
    assert capsys.readouterr().out == ""


def test_persyst_files_that_were_renamed_or_have_a_header_before_their_samples_are_read(tmp_path):
    persyst(tmp_path, old="HeaderLength=0", new="HeaderLength=10").rename(tmp_path / "B.LAY")
    (tmp_path / "B.dat").write_bytes(bytes(10) + (tmp_path / "a.dat").read_bytes())
    assert_warns(open_recording(tmp_path / "B.LAY"), "names a.dat, which is read. B.dat is not")
    (tmp_path / "a.dat").unlink()
    assert_warns(assert_reads_as_known(tmp_path / "B.dat", labels=CAPITALS), "B.dat is read")


@pytest.mark.parametrize("times", ["0=36000\n500=36602", "0=86100\n500=302"], ids=["by day", "over midnight"])
@pytest.mark.parametrize("onset", ["603", "3.5"], ids=["with the pause", "without it"])
def test_a_persyst_pause_is_a_gap_and_its_comments_keep_their_samples(tmp_path, times, onset):
    recording = open_recording(persyst(tmp_path, times=times, comments=f"{onset},0.5,0,100,sz, left\nnonsense"))
    assert recording.gaps == ((2, 600),)
    assert recording.annotations == ((603 + float(onset) % 1, 0.5, "sz, left"),)
    assert_warns(recording, "1 comment could not be read")


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("Count=3", "Count=7", "whole number of rows"),
        ("Count=3", "Count=2", "channel map"),
        ("0=36000", "0=1\n5000=21", "cut"),
    ],
)
def test_a_persyst_count_that_does_not_fit_is_told(tmp_path, old, new, warning):
    assert_warns(open_recording(persyst(tmp_path, old=old, new=new)), warning)


def test_a_persyst_layout_for_another_makers_file_is_not_read_as_its_own(tmp_path):
    with pytest.raises(IctalwatchError, match=r"type XLTEK\. Open a\.dat itself"):
        open_recording(persyst(tmp_path, old="Interleaved", new="XLTEK"))


@pytest.mark.parametrize(
    ("second", "gaps", "pieces"),
    [("240302100002", ((2, 86_400),), [500, 500]), ("240301100002", (), [1000]), ("000000000000", (), [500, 500])],
    ids=["a day later", "at once", "no clock"],
)
def test_nihon_kohden_blocks_lie_at_their_times(tmp_path, second, gaps, pieces):
    path = nihon_kohden(tmp_path, ["240301100000", second])
    (tmp_path / "a.log").write_bytes(writers.nihon_kohden_log([("Sz", "000003"), ("lost", "??????")]))
    recording = open_recording(path)
    assert (recording.gaps, pieces_of(recording)) == (gaps, pieces)
    assert recording.annotations == ((3 + sum(length_s for _, length_s in gaps), 0, "Sz"),)
    assert_warns(recording, "1 annotation in a.log could not be read")
    np.testing.assert_allclose(everything(recording), SAMPLES_UV, atol=0.06)


def test_nihon_kohden_contacts_are_eeg_however_they_are_spelt(tmp_path):
    path, names = nihon_kohden(tmp_path), ("NA1", "XZ2", "Hö3")
    (tmp_path / "A.21E").write_bytes(
        "[ELECTRODE]\r\n0000=NA1\r\n0004=XZ2\r\n0017=Hö3\r\n[SD_DEF]\r\n0000=1".encode("cp1252")
    )
    assert open_recording(path).labels == names
    by_mne = from_raw(mne.io.read_raw_nihon(path, verbose="error"))
    assert by_mne.labels == names
    np.testing.assert_allclose(everything(by_mne), SAMPLES_UV, atol=0.06)


def test_the_samples_of_an_eeg_1200_are_found_behind_its_stub(tmp_path):
    path = nihon_kohden(tmp_path, inputs=(0, 4, 300), extended=True)
    (tmp_path / "A.21E").write_text("[ELECTRODE]\n0300=O2\n")
    recording = open_recording(path)
    assert recording.labels == ("FP1", "C3", "O2")
    np.testing.assert_allclose(everything(recording), SAMPLES_UV, atol=0.06)
    with pytest.raises(IctalwatchError, match=r"several blocks.*EDF"):
        open_recording(nihon_kohden(tmp_path, ["240301100000", "240301110000"], extended=True))


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("stated", [0, 500, 2000, 12_345])
def test_the_size_of_a_neuroscan_sample_is_found_whatever_the_header_counts(tmp_path, width, stated):
    assert_warns(assert_reads_as_known(neuroscan(tmp_path, width=width, stated=stated)), f"{8 * width} bits")


def test_neuroscan_events_are_annotations_and_its_pauses_are_joins(tmp_path):
    recording = assert_reads_as_known(neuroscan(tmp_path, events=[(250, 12, 0), (600, 0, 0xE)]))
    assert (recording.annotations, pieces_of(recording)) == (((1, 0, "12"),), [600, 400])


@pytest.mark.parametrize(
    "write",
    [nicolet, neuroscan, nihon_kohden, lambda folder: nihon_kohden(folder, ["240301100000"] * 4)],
    ids=["Nicolet", "Neuroscan", "Nihon Kohden", "a block is gone"],
)
def test_a_file_that_was_cut_short_is_read_up_to_the_cut(tmp_path, write):
    path = write(tmp_path)
    path.write_bytes(path.read_bytes()[:-2501])
    recording = open_recording(path)
    assert_warns(recording, "cut short")
    assert 550 < recording.samples < 750
    np.testing.assert_allclose(everything(recording), SAMPLES_UV[: recording.samples], atol=0.06)


def test_a_format_that_is_not_read_is_named_with_the_way_out(tmp_path):
    (tmp_path / "a.TRC").write_bytes(b"* MICROMED  Brain-Quick file *\0")
    with pytest.raises(IctalwatchError, match=r"Micromed.*Export it as EDF"):
        open_recording(tmp_path / "a.TRC")
