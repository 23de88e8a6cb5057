import numpy as np
import pytest

from ictalwatch import PipelineSettings, scan, synthetic_patient
from ictalwatch.detectors.results import STATES
from ictalwatch.recordings.labels import read_labels
from ictalwatch.review.marks import Marks, read_readers_file, read_rejections
from ictalwatch.review.report.day_report import render_day_report
from ictalwatch.review.study.events import events_of
from ictalwatch.review.study.file_study import FileStudy
from ictalwatch.streamer.protocol.marks import CorrectionMark, MissedMark, NoteMark, SplitMark, VerdictMark


@pytest.fixture(scope="module")
def scanned():
    return scan(synthetic_patient(120, seizures=[(50, 40)], artefacts=False))


def seizures(study):
    study.refresh()
    return [event for event in events_of(study.record) if event.kind == "seizure"]


def test_a_file_has_the_trends_and_the_report_of_a_stay(scanned):
    study = FileStudy(scanned.recording, scan=scanned)
    study.compute_trends(PipelineSettings())
    rows = study.trends(0, 120, 0.5)
    seizing_s = rows["time_s"][rows["state"] == STATES.index("seizure")]
    assert (seizing_s[0], seizing_s[-1]) == pytest.approx((scanned.events[0].onset_s, scanned.events[0].end_s), abs=1)
    np.testing.assert_allclose(rows["score"], scanned.timeline.alarm_score, atol=0.002)
    page = render_day_report(study, (0, 120)).decode()
    assert [words for words in ("<strong>1 seizure", "The onset, with", "Alarm score") if words not in page] == []


def test_a_long_file_has_a_row_of_trends_for_every_ten_seconds():
    recording = synthetic_patient(660, seizures=[], artefacts=False).each_channel()["C3"]
    study = FileStudy(recording)
    so_far = []
    study.compute_trends(PipelineSettings(profile="light"), lambda _: so_far.append(len(study.trends(0, 660, 10))))
    assert (so_far, study.trends(0, 660, 10)["time_s"][:-1].tolist()) == ([30, 60, 66], list(range(10, 660, 10)))


def test_what_a_reader_says_of_a_file_is_saved_and_read_back_and_can_be_undone(scanned, tmp_path):
    study = FileStudy(scanned.recording, scan=scanned)
    (found,) = seizures(study)
    study.mark(CorrectionMark(event=found.key, onset_s=50, end_s=90, side="both"), "Ana")
    study.mark(SplitMark(event=found.key, at_s=70), "Ana")
    study.mark(CorrectionMark(event=seizures(study)[1].key, term="GPD"), "Ana")
    study.mark(MissedMark(onset_s=10, end_s=20), "Ana")
    study.mark(VerdictMark(event=seizures(study)[0].key, verdict="unsure"), "Ana")
    study.mark(NoteMark(at_s=30, drug="Lorazepam", dose="4 mg"), "Ana")
    study.mark(NoteMark(at_s=31, text="A slip"), "Ana")
    study.marks.undo()
    study.marks.save(path := tmp_path / "night_events.tsv")

    assert [(label.onset_s, label.end_s) for label in read_labels(path)] == [(10, 20), (50, 70)]
    marks = Marks(scanned.recording, read_labels(path), read_rejections(path), read_readers_file(path))
    again = FileStudy(scanned.recording, marks, scanned)
    assert [(event.title, event.detail) for event in events_of(again.record)] == [
        ("Unsure, 10 s", "marked by Ana"),
        ("Lorazepam 4 mg", "Drug, noted by Ana"),
        ("Confirmed seizure, 20 s", "Both sides · marked by Ana"),
        ("seizure", "Marker"),
        ("Not a seizure but GPD, 20 s", "Both sides · marked by Ana"),
    ]
