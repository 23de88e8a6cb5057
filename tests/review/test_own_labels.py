"""The detector's own alarms must not pass for the truth."""

from datetime import datetime

from ictalwatch.recordings.labels import labels_for
from ictalwatch.recordings.recording import open_recording
from ictalwatch.review.batch.running import Order, scan_files
from ictalwatch.review.dataset import find_labelled
from ictalwatch.review.evaluation import evaluate
from ictalwatch.review.marks import Marks
from ictalwatch.review.outcome import ScanSettings
from ictalwatch.streamer.storage.edf_writer import EdfWriter
from tests.review.signals import burst_file, bursts


def warned(folder):
    return any("own alarms" in warning for warning in evaluate(find_labelled(folder)).warnings())


def test_a_scans_labels_beside_the_recording_are_warned_of_until_somebody_has_saved_them(tmp_path):
    path = burst_file(tmp_path / "night.edf", 30, [])
    list(scan_files([path], Order(ScanSettings("rms"), report=False), tmp_path))
    assert warned(tmp_path)
    written = (tmp_path / "night_events.tsv").read_bytes()
    Marks(open_recording(path)).save(tmp_path / "night_events.tsv")
    assert (tmp_path / "night_events.tsv").read_bytes() == written
    assert not warned(tmp_path)


def test_a_clips_annotations_are_warned_of_until_it_has_a_label_file(tmp_path):
    samples_uv = bursts(20).astype("float32")
    clip = EdfWriter(tmp_path / "bed/clip.edf", ["C3", "C4", "Cz"], 256, datetime(2026, 3, 1), samples_uv)
    clip.append(samples_uv)
    clip.annotate(5, 10, "Seizure")
    clip.flush(last=True)
    assert warned(tmp_path)
    recording = open_recording(clip.path)
    Marks(recording, labels_for(recording)).save(tmp_path / "bed/clip_events.tsv")
    assert not warned(tmp_path)
