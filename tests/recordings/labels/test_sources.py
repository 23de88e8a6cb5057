"""Marks of onsets and ends, the labels of TUH and Siena, and what becomes of those that do not fit."""

import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.labels import find_labels, seizures_in
from ictalwatch.recordings.labels.pairing import pair_marks
from ictalwatch.recordings.labels.table import parse_label_table
from ictalwatch.recordings.recording import Annotation, find_recordings, open_recording
from ictalwatch.review.dataset import find_labelled
from tests.recordings.writers import write_edf

MARKS = {
    "onset and offset": ([(60, 0, "sz onset"), (180, 0, "sz offset")], [(60, 180)], ""),
    "run together": ([(60, 0, "SeizureStart"), (180, 0, "SZEND")], [(60, 180)], ""),
    "underscores": ([(60, 0, "sz_start"), (180, 0, "end_of_seizure")], [(60, 180)], ""),
    "a sample long": ([(60, 0.004, "Comment/Seizure"), (180, 0.004, "Comment/Seizure end")], [(60, 180)], ""),
    "a second long": ([(60, 1, "Seizure onset"), (180, 1, "Seizure stops, post-ictal")], [(60, 180)], ""),
    "other languages": (
        [(6, 0, "début crise"), (9, 0, "fin crise"), (70, 0, "发作开始"), (80, 0, "发作结束")],
        [(6, 9), (70, 80)],
        "",
    ),
    "a length and an end": ([(60, 120, "focal onset seizure"), (180, 0, "sz end")], [(60, 180)], ""),
    "denials": ([(1, 5, "not a seizure"), (9, 5, "pseudo-seizure"), (20, 5, "non-convulsive seizure")], [(20, 25)], ""),
    "two onsets": (
        [(60, 0, "EEG sz onset"), (70, 0, "clinical sz onset"), (180, 0, "sz end")],
        [(60, 180)],
        "part of another",
    ),
    "a bare end": ([(60, 0, "Seizure"), (180, 0, "offset")], [(60, 180)], 'end of the seizure before: "offset"'),
    "no end": ([(60, 0, "Seizure")], [(60, 60)], "only sensitivity and delay"),
    "one end for two": (
        [(60, 0, "sz"), (900, 0, "sz"), (950, 0, "sz end")],
        [(60, 60), (900, 950)],
        '1 seizure ("sz" at 60 s)',
    ),
    "no onset": (
        [(180, 0, "Seizure end")],
        [],
        'Not used, since no seizure\'s onset or end goes with them: "Seizure end"',
    ),
    "a bare onset": ([(60, 0, "onset")], [], "Not used"),
    "compound words": (
        [(6, 0, "Anfallsbeginn"), (9, 0, "Anfallsende"), (70, 5, "Krampfanfall"), (90, 5, "anfallsfrei")],
        [(6, 9), (70, 75)],
        "",
    ),
    "a lab's words": (
        [(6, 4, "swd"), (20, 0, "SWD_start"), (30, 0, "SWDend"), (50, 5, "absence of alpha")],
        [(6, 10), (20, 30)],
        "",
    ),
    "a remark before the onset": (
        [(50, 0, "thinks a sz is coming"), (60, 0, "sz onset"), (180, 0, "sz end")],
        [(60, 180)],
        "part of another",
    ),
    "a late remark within": (
        [(60, 0, "sz onset"), (150, 0, "nurse turns light off during sz"), (180, 0, "sz end")],
        [(60, 180)],
        "part of another",
    ),
    "a remark afterwards": (
        [(60, 0, "sz onset"), (180, 0, "sz end"), (200, 0, "mother says that was a typical seizure")],
        [(60, 180)],
        "Taken for remarks",
    ),
    "a bare onset before a remark": (
        [(60, 0, "definite onset (left)"), (70, 0, "says she is having a sz"), (180, 0, "sz end")],
        [(60, 180)],
        "part of another",
    ),
    "a bare onset before a named end": (
        [(5, 0, "sleep onset"), (60, 0, "EEG onset"), (180, 0, "sz end")],
        [(60, 180)],
        "",
    ),
    "a doubt": ([(60, 10, "seizure?")], [(60, 70)], "doubtful"),
}


@pytest.mark.parametrize("case", MARKS)
@pytest.mark.parametrize("in_a_table", [False, True])
def test_marks_make_the_same_seizures_as_annotations_and_as_rows(case, in_a_table):
    marks, spans, warning = MARKS[case]
    told = []
    if in_a_table:
        rows = "".join(f"{onset}\t{length or 'n/a'}\t{text}\t3\n" for onset, length, text in marks)
        labels = parse_label_table("onset\tduration\ttrial_type\tvalue\n" + rows, told).marks
        seizures = pair_marks(labels, told).seizures
    else:
        seizures = seizures_in([Annotation(*mark) for mark in marks], told)
    assert [(seizure.onset_s, seizure.end_s) for seizure in seizures] == spans
    told = [text for text in told if not text.startswith("Neither sz nor bckg")]
    assert [warning in text for text in told] == ([True] if warning else [])


def recording_at(path, seconds=240, **more):
    """It starts at 04:05:06."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_edf(path, np.random.default_rng(0).normal(0, 20, (100 * seconds, 1)), 100, ["C3"], **more)


TUH = {
    ".csv_bi": "# version = csv_v1.0.0\n# duration = 240.00 secs\n#\nchannel,start_time,stop_time,label,confidence\n"
    "TERM,0.0000,60.0000,bckg,1.0000\nTERM,60.0000,180.0000,seiz,1.0000\n",
    ".tse_bi": "version = tse_v1.0.0\n\n0.0000 60.0000 bckg 1.0000\n60.0000 180.0000 seiz 1.0000\n",
    ".tse": "version = tse_v1.0.0\n\n60.0000 180.0000 fnsz 1.0000\n",
    ".csv": "channel,start_time,stop_time,label,confidence\nFP1-F7,60.0,180.0,gnsz,1.0\n"
    + "C3-P3,0.0,9.0,bckg,1.0\n" * 150,
}


@pytest.mark.parametrize("suffix", TUH)
def test_tuhs_labels_are_read_and_its_sessions_are_one_person(tmp_path, suffix):
    path = recording_at(tmp_path / "dev/aaaaaajy/s002_2003/01_tcp_ar/aaaaaajy_s002_t000.edf")
    path.with_suffix(suffix).write_text(TUH[suffix])
    (found,) = find_labelled(tmp_path)
    assert (found.seizures, found.person, found.dataset, found.warnings) == (((60, 180),), "aaaaaajy", "dev", ())
    assert find_recordings([tmp_path]) == [path]


SIENA = """PN06
Data Sampling Rate: 512 Hz
Channel 1: Fp1

Seizure n 1
File name: PN06-1.edf
Registration start time: 04.05.06
Registration end time:  04.09.06
Seizure start time: 04.06.06
Seizure end time: 04.08.06
"""


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("", "", ""),
        ("Seizure start time: 04.06.06\nSeizure end", "Start time: 4:06.06\nEnd", ""),
        ("time: 04.05.06", "time:0 4.05.06", ""),
        ("PN06-1", "PNO6-1", "lists PNO6-1.edf"),
        ("PN06-1", "PN06", "lists PN06.edf"),
        ("time: 04.05.06", "time: 01.05.06", "The header is followed"),
        ("04.06.06", "04.06.00 (CLINICAL ONSET); 04.06.06 (ELECTRIC ONSET)", "04.06.06 is used"),
        ("04.08.06", "04.08.06 opure 04.07.43", "04.08.06 is used"),
        ("04.08.06", "05.08.06", "an hour earlier"),
        (
            "04.05.06\nRegistration end time:  04.09.06\nSeizure start time: 04.06.06\nSeizure end time: 04.08.06",
            "23.58.00\nStart time: 23.59.00\nEnd time: 00.01.00",
            "The list is followed",
        ),
    ],
)
def test_sienas_lists_are_read_with_their_slips(tmp_path, old, new, warning):
    recording_at(tmp_path / "PN06/PN06-1.edf")
    (tmp_path / "PN06/Seizures-list-PN06.txt").write_text(SIENA.replace(old, new))
    (found,) = find_labelled(tmp_path)
    assert (found.seizures, found.person) == (((60, 180),), "PN06")
    assert [warning in text for text in found.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("rows", "spans", "warning"),
    [
        ("10\t20\tsz\n900\t20\tsz", ((10, 30),), "outside the EEG, which ends at 240 s: the seizures at 900 s"),
        ("230\t60\tsz", ((230, 290),), "Only the recorded part"),
        ("-5\t20\tsz", ((0, 15),), "5 s before the recording"),
        ("10\t20\tspike train", (), "'spike train' in line 2"),
        ("0\t240\tbckg\t3600.00", (), "is for a recording of 3600 s"),
    ],
)
def test_a_label_that_is_dropped_or_moved_is_told(tmp_path, rows, spans, warning):
    recording_at(tmp_path / "a.edf")
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\trecordingDuration\n" + rows)
    (found,) = find_labelled(tmp_path)
    assert found.seizures == spans
    assert [warning in text for text in found.warnings] == [True]


@pytest.mark.parametrize("onset_s", [-1e9, 50, 1e9])
def test_no_score_comes_of_labels_that_all_lie_outside_the_eeg(tmp_path, onset_s):
    path = recording_at(tmp_path / "a.edf", 4, annotations=[(onset_s, 5, "seizure")], record_starts_s=[0, 1, 100, 101])
    path.write_bytes(path.read_bytes().replace(b"+-", b"-0"))
    with pytest.raises(IctalwatchError, match="outside its EEG"):
        find_labelled(tmp_path, unlabelled_are_free=True)


def test_labels_that_are_overruled_or_not_read_are_told(tmp_path):
    overruled = recording_at(tmp_path / "a.edf", 4, annotations=[(1, 2, "seizure")])
    (tmp_path / "a_events.tsv").write_text("onset\tduration\teventType\n0\t4\tbckg\n")
    (tmp_path / "b.lbl").write_text("version = lbl_v1.0.0")
    told = []
    assert find_labels(open_recording(overruled), told) == []
    assert find_labels(open_recording(recording_at(tmp_path / "b.edf", 4)), told) is None
    assert "annotations name a seizure" in told[0]
    assert "b.lbl may hold its labels" in told[1]
