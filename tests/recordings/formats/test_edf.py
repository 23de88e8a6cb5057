import subprocess
import sys
from datetime import datetime

import edfio
import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.formats import edf
from ictalwatch.recordings.recording import Annotation, Gap, ReadOptions, inspect_recording, open_recording
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV, assert_reads_as_known, everything
from tests.recordings.writers import edf_header, edf_samples, write_edf


def by_hand(tmp_path, signals, digital, records=1, **header):
    path = tmp_path / "by-hand.edf"
    path.write_bytes(edf_header(signals, records, **header) + edf_samples(digital))
    return path


def signal(label, unit="uV", count=100, physical=(-100, 100), digital=(-100, 100)):
    return (label, unit, *physical, *digital, count)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "A.EDF", "no-suffix", "misnamed.csv"])
def test_a_file_is_known_by_its_content(tmp_path, name):
    assert_reads_as_known(write_edf(tmp_path / name, SAMPLES_UV, RATE_HZ, LABELS))


@pytest.mark.parametrize(("kind", "signal_kind"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_what_edfio_writes_is_read(tmp_path, kind, signal_kind):
    signals = [
        signal_kind(SAMPLES_UV[:, at], RATE_HZ, label=label, physical_dimension="uV") for at, label in enumerate(LABELS)
    ]
    notes = [edfio.EdfAnnotation(1.5, 2.0, "Anfall ä")]
    kind(signals, annotations=notes, data_record_duration=0.2).write(tmp_path / "a.rec")
    assert assert_reads_as_known(tmp_path / "a.rec").annotations == (Annotation(1.5, 2.0, "Anfall ä"),)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_records_larger_than_one_read_give_the_same_samples(tmp_path, monkeypatch, name):
    monkeypatch.setattr(edf, "_READ_BYTES", 1000)
    assert_reads_as_known(write_edf(tmp_path / name, SAMPLES_UV, RATE_HZ, LABELS))


def test_a_discontinuous_file_keeps_its_true_times(tmp_path):
    path = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS, [(13.0, 0, "late")], [0.5, 1.5, 12.5, 13.5])
    recording = open_recording(path)
    assert (recording.duration_s, recording.end_s, recording.gaps) == (4.0, 14.0, (Gap(2.0, 10.0),))
    assert recording.started == datetime(2021, 3, 2, 4, 5, 6, 500_000)
    assert recording.annotations == (Annotation(12.5, 0.0, "late"),)
    chunks = [(chunk.start_s, len(chunk.samples_uv), chunk.gap_s) for chunk in recording.chunks(1.6)]
    assert chunks == [(0.0, 400, 0.0), (1.6, 100, 0.0), (12.0, 400, 10.0), (13.6, 100, 0.0)]
    expected = np.concatenate([SAMPLES_UV[250:500], np.full((2500, 3), np.nan), SAMPLES_UV[500:750]])
    np.testing.assert_allclose(recording.read(1, 13), expected, atol=0.01)
    assert np.isnan(recording.read(5, 6)).all()
    assert len(recording.read(-3, 99)) == 14 * RATE_HZ


def test_rounded_record_times_make_no_gap(tmp_path):
    assert_reads_as_known(write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS, (), [0, 1.001, 1.999, 3.0]))


def test_records_out_of_order_are_read_in_a_row_with_a_warning(tmp_path):
    recording = assert_reads_as_known(write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS, (), [0, 1, 0, 1]))
    assert "start before the previous one ends" in recording.warnings[0]


@pytest.mark.parametrize(
    ("stated", "warning"), [(5, "2 of 5 records are there, and the last 3 s are missing"), (-1, "All 2"), (1, "longer")]
)
def test_after_a_power_cut_the_whole_records_are_read(tmp_path, stated, warning):
    recording = open_recording(by_hand(tmp_path, [signal("C3")], np.arange(250) % 50, stated))
    assert recording.duration_s == 2.0
    assert warning in recording.warnings[0]


@pytest.mark.parametrize("padding", [b"", bytes(256)], ids=["misstated", "padded"])
def test_samples_are_found_after_a_header_of_another_size(tmp_path, padding):
    data = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS).read_bytes()
    (tmp_path / "a.edf").write_bytes(data[:184] + b"1280    " + data[192:1024] + padding + data[1024:])
    assert_reads_as_known(tmp_path / "a.edf")


def test_a_file_that_shrinks_while_it_is_read_says_so(tmp_path):
    path = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS)
    recording = open_recording(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(IctalwatchError, match="has become shorter"):
        everything(recording)


def test_dummies_are_dropped_and_repeats_told_apart(tmp_path):
    signals = [signal("T8-P8"), signal("-", digital=(0, 0)), signal("T8-P8"), signal("C3", digital=(5, 5))]
    recording = open_recording(by_hand(tmp_path, signals, np.arange(400) % 50))
    assert recording.labels == ("T8-P8", "T8-P8 #2")
    assert "Left out C3" in recording.warnings[0]


def test_each_signal_has_its_own_unit_range_and_sign(tmp_path):
    signals = [
        signal("C3", "µV"),
        signal("C4", "µV".encode()),
        signal("P3", "mV", physical=("-0,1", "0,1")),
        signal("P4", "V", physical=("-1e-4", "1e-4")),
        signal("O1", "", physical=(100, -100)),
        signal("O2", "??", physical=(0, 200), digital=(-50, 50)),
    ]
    recording = open_recording(by_hand(tmp_path, signals, np.full(600, 10)))
    np.testing.assert_allclose(recording.read(0, 1)[0], [10, 10, 10, 10, -10, 120], rtol=1e-6)
    assert ["O1" in recording.warnings[0], '"??" of O2' in recording.warnings[1]] == [True, True]


def test_slower_eeg_is_brought_to_the_fastest_rate_however_it_is_chunked(tmp_path):
    def tone(rate_hz):
        return 5000 + 1000 * np.sin(2 * np.pi * 7 * np.arange(4 * rate_hz) / rate_hz)

    rates_hz = {"C3": 256, "C4": 200, "Cz": 10, "SpO2": 512}
    signals = [signal(label, count=rate_hz // 2) for label, rate_hz in rates_hz.items()]
    digital = np.round(np.hstack([tone(rate_hz).reshape(8, -1) for rate_hz in rates_hz.values()]))
    recording = open_recording(by_hand(tmp_path, signals, digital.ravel(), 8, record_s=0.5))
    assert (recording.labels, recording.rate_hz, recording.rates_hz) == (("C3", "C4"), 256, (256, 200, 10, 512))
    np.testing.assert_allclose(everything(recording), recording.read(0, 4), atol=1e-2)
    np.testing.assert_allclose(recording.read(0, 4)[20:-20, 1], tone(256)[20:-20], atol=5)


@pytest.mark.parametrize(
    ("start", "started"),
    [(("31.12.85", "23.59.59"), datetime(1985, 12, 31, 23, 59, 59)), (("42.00.00", "26.00.99"), None)],
)
def test_the_start_is_read_and_an_impossible_one_does_not_stop_the_reading(tmp_path, start, started):
    assert open_recording(by_hand(tmp_path, [signal("C3")], np.zeros(100), start=start)).started == started


def test_a_given_rate_corrects_the_headers_and_stretches_its_times(tmp_path):
    path = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS, [(1.0, 1.0, "sz")])
    recording = open_recording(path, ReadOptions(rate_hz=125))
    assert (recording.duration_s, recording.annotations) == (8.0, (Annotation(2.0, 2.0, "sz"),))


def test_volts_labelled_as_microvolts_are_noticed_and_can_be_corrected(tmp_path):
    path = write_edf(tmp_path / "a.edf", SAMPLES_UV / 1e6, RATE_HZ, LABELS)
    assert "--unit V" in open_recording(path).warnings[0]
    assert not assert_reads_as_known(path, ReadOptions.from_flags(unit="V")).warnings


def test_a_file_without_usable_eeg_can_be_inspected_but_not_opened(tmp_path):
    for signals, cause in (
        ([signal("ECG")], "no EEG channel"),
        ([signal("C3", count=50)], "50 Hz"),
        ([signal("C3", count=0), signal("EDF Annotations")], "no EEG channel"),
    ):
        path = by_hand(tmp_path, signals, np.zeros(100))
        assert cause in inspect_recording(path).problem
        with pytest.raises(IctalwatchError, match=cause):
            open_recording(path)


def test_reading_edf_imports_no_heavy_library(tmp_path):
    path = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS)
    script = (
        "import sys; from ictalwatch.recordings.recording import open_recording; open_recording(sys.argv[1]).warnings;"
        "print(*{'mne', 'scipy', 'numba', 'pandas', 'pylsl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True).strip() == ""
