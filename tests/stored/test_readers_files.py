"""What the reader of release 0.3 saves must open in every later release."""

import shutil
from pathlib import Path

from ictalwatch import synthetic_patient
from ictalwatch.gui.preferences import Preferences
from ictalwatch.review.marks import Marks, read_readers_file
from ictalwatch.review.study.events import events_of
from ictalwatch.review.study.file_study import FileStudy

STORED = Path(__file__).parent / "3"


def test_a_readers_marks_on_a_file_are_whole():
    recording = synthetic_patient(60, seizures=[])
    marks = Marks(recording, rejected=[(12.5, 30)], said=read_readers_file(STORED / "night_events.tsv"))
    events = [event for event in events_of(FileStudy(recording, marks).record) if event.kind != "marker"]
    assert [(event.onset_s, event.title, event.detail) for event in events] == [
        (12.5, "Not a seizure but GPD, 18 s", "Both sides · marked by Zoë"),
        (40, "Lorazepam 4 mg", "Drug, noted by Zoë"),
    ]


def test_ones_own_montage_and_the_millimetres_are_whole():
    Preferences.path().parent.mkdir(parents=True)
    shutil.copy(STORED / "windows.json", Preferences.path())
    display = Preferences.load().display
    assert (display.own_montages[display.montage], display.mm_per_s) == (("C3-C4", "", "O1-O2"), 30)
