import pytest

from ictalwatch.files.szcore import Seizure
from ictalwatch.recordings.labels import read_labels
from ictalwatch.recordings.recording import from_array
from ictalwatch.review import scan
from ictalwatch.review.findings import Finding
from ictalwatch.review.marks import Marks
from tests.review.signals import bursts

RECORDING = from_array(bursts(100), 256)
FOUND = [Finding(10, 12, 20, ("C3",), 0.9), Finding(40, 42, 50, (), 0.8), Finding(70, 72, 80, (), 0.7)]


@pytest.fixture
def marks():
    marks = Marks(RECORDING)
    marks.set_findings(FOUND)
    first, second, _ = marks.all()
    marks.decide(first, "confirmed")
    marks.decide(second, "rejected")
    return marks


def listed(marks):
    return [(mark.onset_s, mark.end_s, mark.status) for mark in marks.all()]


def test_a_new_analysis_keeps_decisions_and_asks_only_about_what_is_new(marks):
    marks.set_findings([Finding(11, 12, 22), Finding(45, 46, 90)])
    assert listed(marks) == [(10, 20, "confirmed"), (40, 50, "rejected"), (45, 90, "unreviewed")]


def test_a_moved_event_stays_within_the_recording_and_is_not_asked_about_again(marks):
    marks.move(marks.all()[2], 120, 95)
    marks.add(-5, -3)
    assert listed(marks) == [(0, 0.5, "confirmed"), (10, 20, "confirmed"), (40, 50, "rejected"), (95, 100, "confirmed")]


def test_undo_goes_back_to_where_nothing_is_unsaved(marks):
    assert marks.unsaved
    for _ in range(3):
        marks.undo()
    assert (marks.unreviewed, marks.unsaved) == (3, False)


def test_only_confirmed_events_are_saved_unless_asked_and_overlaps_are_joined(marks, tmp_path):
    marks.add(15, 25)
    marks.save(tmp_path / "a.tsv")
    assert (read_labels(tmp_path / "a.tsv"), marks.unsaved) == ([Seizure(10, 15, channels=("C3",))], False)
    assert marks.save(tmp_path / "a.tsv", with_unreviewed=True) is None
    assert read_labels(tmp_path / "a.tsv")[1:] == [Seizure(70, 10, confidence=0.7)]


def test_earlier_labels_keep_their_type_and_their_file_is_kept(tmp_path):
    (tmp_path / "a.tsv").write_text("earlier")
    backup = Marks(RECORDING, [Seizure(5, 9, "sz_foc")]).save(tmp_path / "a.tsv")
    assert (backup.read_text(), read_labels(tmp_path / "a.tsv")) == ("earlier", [Seizure(5, 9, "sz_foc")])


def test_a_corrected_scan_has_the_moved_and_the_added_events_and_not_the_rejected(marks):
    marks.move(marks.all()[0], 10, 15)
    marks.add(75, 90)
    corrected = marks.corrected(scan(RECORDING, detector="rms"))
    assert [(event.onset_s, event.end_s) for event in corrected.events] == [(10, 15), (70, 90)]
    assert {each.key: each.value for each in corrected.statistics}["burden"] == 0.25
