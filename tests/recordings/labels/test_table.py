from datetime import datetime

import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.files.szcore import Seizure, format_events, write_events
from ictalwatch.recordings.labels import labels_for, read_labels, read_summary
from ictalwatch.recordings.recording import ReadOptions, open_recording
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV
from tests.recordings.writers import write_edf

SEIZURES = [Seizure(36.89, 200.5, "sz", 0.9, ("F7-T7",)), Seizure(1023.45, 24.0, "sz_foc")]
CLEAN = format_events(SEIZURES, 3600, datetime(2024, 3, 1))
SUMMARY = """Data Sampling Rate: 256 Hz

File Name: chb01_01.edf
Number of Seizures in File: 0

File Name: chb01_03.edf
Number of Seizures in File: 2
Seizure 1 Start Time: 2996 seconds
Seizure 1 End Time:  3036 seconds
Seizure Start Time: 3100 seconds
Seizure End Time: 3110 seconds
"""


def test_the_writer_follows_szcore():
    assert CLEAN.splitlines() == [
        "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration",
        "36.89\t200.50\tsz\t0.90\tF7-T7\t2024-03-01 00:00:00\t3600.00",
        "1023.45\t24.00\tsz_foc\tn/a\tn/a\t2024-03-01 00:00:00\t3600.00",
    ]
    assert format_events([], 60).splitlines()[1] == "0.00\t60.00\tbckg\tn/a\tn/a\tn/a\t60.00"


def test_a_channels_name_stays_text_in_a_spreadsheet(tmp_path):
    seizures = [Seizure(1.0, 2.0, channels=("=1+1", "C3"))]
    write_events(tmp_path / "a.tsv", seizures, 60)
    assert "\t'=1+1,C3\t" in (tmp_path / "a.tsv").read_text()
    assert read_labels(tmp_path / "a.tsv") == seizures


AS_PEOPLE_SAVE_IT = {
    "UTF-16": CLEAN.encode("utf-16"),
    "a BOM and Windows line ends": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "commas": CLEAN.replace("\t", ",").encode(),
    "spaces": CLEAN.replace("\t", "   ").encode(),
    "decimal commas": CLEAN.replace("\t", ";").replace(".", ",").encode(),
    "thousands": CLEAN.replace("1023.45", "1,023.45").encode(),
    "capitals": CLEAN.upper().encode(),
    "a title and empty rows": ("Night one\t\t\n\n" + CLEAN.replace("\n", "\n\t\t\t\n")).encode(),
    "empty cells": CLEAN.replace("n/a", "").encode(),
    "other events": (CLEAN + "5\tn/a\tpost-ictal\n").encode(),
}


@pytest.mark.parametrize("form", AS_PEOPLE_SAVE_IT)
def test_labels_read_the_same_however_they_were_saved(tmp_path, form):
    (tmp_path / "a.tsv").write_bytes(AS_PEOPLE_SAVE_IT[form])
    assert read_labels(tmp_path / "a.tsv") == SEIZURES


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1023.45", "soon", 'onset "soon" in line 3'),
        ("1023.45", "1,023", "line 3, where the comma may mark decimals or thousands"),
        ("1023.45", "#DIV/0!", "line 3"),
        ("24.00", "-1", "line 3"),
        ("24.00", "", "line 3"),
        ("sz_foc", "", "no eventType in line 3"),
        ("eventType", "kind of thing", "no column eventType in line 1"),
        ("onset", "onsett", "not a label file"),
    ],
)
def test_a_label_that_cannot_be_read_is_named_with_its_line(tmp_path, old, new, message):
    (tmp_path / "a.tsv").write_text(CLEAN.replace(old, new))
    with pytest.raises(IctalwatchError, match=message):
        read_labels(tmp_path / "a.tsv")


def test_a_mistyped_event_type_is_not_dropped_in_silence(tmp_path, caplog):
    (tmp_path / "a.tsv").write_text(CLEAN.replace("sz_foc", "zs"))
    assert read_labels(tmp_path / "a.tsv") == SEIZURES[:1]
    assert "'zs' in line 3" in caplog.text


def test_annotations_give_seizures_by_their_length_or_by_a_start_and_an_end(tmp_path):
    notes = [
        (0.5, 1, "sz_gen"),
        (2, 0, "Seizure onset"),
        (2.2, 0, "eyes open"),
        (3, 0, "Seizure end"),
        (3.5, 1, "no seizure"),
    ]
    path = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS, notes)
    assert read_labels(path) == labels_for(open_recording(path)) == [Seizure(0.5, 1.0), Seizure(2.0, 1.0)]


def test_no_labels_and_no_seizures_are_told_apart(tmp_path):
    recording = open_recording(write_edf(tmp_path / "sub-1_eeg.edf", SAMPLES_UV, RATE_HZ, LABELS))
    assert labels_for(recording) is None
    write_events(tmp_path / "sub-1_events.tsv", [], 4)
    assert labels_for(recording) == []


def test_a_summary_labels_the_files_that_it_lists(tmp_path):
    (tmp_path / "chb01-summary.txt").write_text(SUMMARY)
    paths = [write_edf(tmp_path / f"chb01_0{run}.edf", SAMPLES_UV, RATE_HZ, LABELS) for run in (1, 2, 3)]
    assert [labels_for(open_recording(path)) for path in paths] == [[], None, [Seizure(2996, 40), Seizure(3100, 10)]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("3036", "soon", "line 9"), ("3036", "10", "line 9"), ("File: 2", "File: 3", "chb01_03")],
)
def test_a_summary_that_does_not_add_up_is_refused(tmp_path, old, new, message):
    (tmp_path / "a.txt").write_text(SUMMARY.replace(old, new))
    with pytest.raises(IctalwatchError, match=message):
        read_summary(tmp_path / "a.txt")


def test_full_width_letters_and_digits_are_read(tmp_path):
    wide = "".join(chr(ord(sign) + 0xFEE0) if sign != "\t" else sign for sign in "12.5\t30\tsz")
    (tmp_path / "a.tsv").write_text(f"onset\tduration\teventType\n{wide}\n", "utf-8")
    assert read_labels(tmp_path / "a.tsv") == [Seizure(12.5, 30)]


@pytest.mark.parametrize(("task", "seizures"), [("ictal", [Seizure(10, 20)]), ("interictal", []), ("faces", [])])
def test_a_bare_onset_and_offset_are_a_seizures_only_in_an_ictal_task(tmp_path, task, seizures):
    path = tmp_path / f"sub-1_task-{task}_events.tsv"
    path.write_text("onset\tduration\ttrial_type\n10\tn/a\tonset\n30\tn/a\toffset\n")
    assert read_labels(path) == seizures


def labels_beside(folder, table, seizures=(), others=()):
    """The recording starts on 2 March 2021 at 04:05:06, and lasts 4 s."""
    path = write_edf(folder / "sub-1_task-ictal_eeg.edf", SAMPLES_UV, RATE_HZ, LABELS)
    (folder / "sub-1_task-ictal_events.csv").write_text(table)
    found = labels_for(open_recording(path, ReadOptions().with_labels(seizures, others)))
    return [(seizure.onset_s, seizure.end_s) for seizure in found]


@pytest.mark.parametrize(
    "table",
    [
        "onset,duration,description\n2021-03-02 04:05:07.500,2.0,seizure",
        "onset,duration,description\n2021-03-02T04:05:07.5+00:00,0:02,seizure",
        "onset,duration,description\n1970-01-01 00:00:01.500,2.0,seizure",
        "Start Time,End Time,Annotation\n03/02/21 04:05:07.500 AM,03/02/21 04:05:09.500 AM,Seizure",
        "start;end;label\n02.03.2021 04:05:07,5;02.03.2021 04:05:09,5;Anfall",
        "start,end,label\n04:05:07.5,04:05:09.5,sz",
        "start,end,label\n0:01.5,0:00:03.5,sz",
        "onset,duration,seizure_info,channel\n1.5,2,focal_seizure,C3\n0,1,n/a,O2",
        "onset,duration,seizure_type\n1.5,2,FIAS\n0,1,PNES",
        'onset,duration,HED\n1.5,2,"(Epileptic-seizure,Focal-onset-epileptic-seizure)"\n0,1,Eye-blink-artifact',
        "onset,duration,trial_type\n1.5,0,definite onset\n2,0,left face twitches\n3.5,0,offset",
        "onset,duration,trial_type\n0,0,says she feels a sz\n1.5,0,onset\n2,0,is having a sz\n3.5,0,offset",
    ],
)
def test_the_usual_forms_of_a_table_give_the_same_seizure(tmp_path, table):
    assert labels_beside(tmp_path, table) == [(1.5, 3.5)]


@pytest.mark.parametrize(
    ("rows", "seizures", "others"),
    [
        ("1,2,Stage 5\n0,1,stage 52", ["stage_5"], []),
        ("1,0,big one start\n3,0,big one stop", ["Big One"], []),
        ("1,0,11\n3,0,12", ["11..12"], []),
        ("1,0,run\n3,0,run done", ["run..run done"], []),
        ("1,2,sz\n0,1,swd\n0,1,sz auto", [], ["SWD", "auto"]),
    ],
)
def test_a_users_own_words_outrank_the_known_ones(tmp_path, rows, seizures, others):
    assert labels_beside(tmp_path, f"onset,duration,label\n{rows}", seizures, others) == [(1, 3)]
