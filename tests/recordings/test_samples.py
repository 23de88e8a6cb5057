"""Files that other people's programs wrote, against the values that other readers found in them."""

import csv

import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.description import describe
from ictalwatch.recordings.labels import read_labels
from ictalwatch.recordings.recording import inspect_recording, open_recording

WITHOUT_SIGNALS = {"annotations_only.edf", "szcore_events.tsv"}
EEG_CHANNELS = {
    "biosemi_73ch.bdf": 66,
    "chbmit_header.edf": 23,
    "clinical_1020_200s.EDF": 21,
    "eeg_raw.fif": 32,
    "mind_monitor_1hz.csv": 4,
    "muselsl.csv": 4,
    "one_long_record.edf": 19,
    "openbci_gui_old.txt": 8,
    "openbci_gui_v6.txt": 8,
    "siena_header.edf": 29,
    "sleep_mixed_rates.edf": 2,
    "tuh_header.edf": 26,
}


@pytest.fixture(scope="module")
def manifest(sample_formats):
    with (sample_formats / "MANIFEST.tsv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file, delimiter="\t") if row["signals"] != "n/a"]


def test_each_sample_gives_the_values_in_its_manifest(sample_formats, manifest, subtests):
    assert EEG_CHANNELS.keys() <= {row["file"] for row in manifest}
    for row in (row for row in manifest if row["file"] not in WITHOUT_SIGNALS):
        with subtests.test(row["file"]):
            found = describe(inspect_recording(sample_formats / row["file"])).to_json()
            eeg = [channel for channel in found["channels"] if channel["kind"] == "eeg"]
            assert (found["rate_hz"], found["duration_s"]) == pytest.approx(
                (float(row["rate_hz"]), float(row["duration_s"]))
            )
            gaps = [f"start {gap['start_s']:.2f} length {gap['length_s']:.2f}" for gap in found["gaps"]]
            assert (gaps or ["none"]) == [row["gaps"]]
            assert len(eeg) == EEG_CHANNELS.get(row["file"], len(eeg))
            if not row["file"].endswith((".csv", ".txt")):
                assert len(found["channels"]) == int(row["signals"])
            if row["first_eeg_label"] != "n/a":
                assert eeg[0]["label"] == row["first_eeg_label"]
            if row["first_eeg_std_uv"] != "n/a":
                assert eeg[0]["std_uv"] == pytest.approx(float(row["first_eeg_std_uv"]), rel=1e-4)


def test_each_sample_without_usable_eeg_says_so(sample_formats, manifest):
    unusable = [row["file"] for row in manifest if row["file"] in WITHOUT_SIGNALS or float(row["rate_hz"]) < 100]
    assert len(unusable) == 6
    for name in unusable:
        with pytest.raises(IctalwatchError, match="holds no usable EEG"):
            open_recording(sample_formats / name)


def test_other_programs_labels_and_annotations_are_read(sample_formats):
    seizures = read_labels(sample_formats / "szcore_events.tsv")
    assert [(seizure.onset_s, seizure.confidence) for seizure in seizures] == [(36.89, 1), (304.56, None), (1023.45, 0)]
    assert read_labels(sample_formats / "annotations_only.edf") == []
    assert any(not note.text.isascii() for note in open_recording(sample_formats / "utf8_annotations.edf").annotations)
