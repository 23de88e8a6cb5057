"""The text that LabChart and AcqKnowledge export, and rows that differ in length."""

from datetime import datetime

import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.recording import find_recordings, open_recording
from tests.recordings.formats.text.test_table import CLEAN, INDEX, LINES, TIMES_S, clock, rows
from tests.recordings.known import SAMPLES_UV, assert_reads_as_known, assert_warns, everything, pieces_of

SETTINGS = (
    "Interval=\t0.004 s\nTimeFormat=\tStartOfBlock\nChannelTitle=\tFp1\tC3\tO2\nRange=\t2.000 mV\t2.000 mV\t2.000 mV\n"
)
IN_MILLIVOLTS = np.char.mod("%.4f", SAMPLES_UV / 1000)
BODY = rows(TIMES_S, IN_MILLIVOLTS, separator="\t")
LABCHART = SETTINGS + BODY


def saved(folder, text, encoding="utf-8"):
    (folder / "a.txt").write_text(text, encoding=encoding)
    return folder / "a.txt"


def dated(seconds):
    return SETTINGS.replace("Time", f"ExcelDateTime=\t{45352.5 + seconds / 86_400:.16e}\t01/03/2024\nTime")


FORMS = {
    "with times": LABCHART,
    "without times": SETTINGS + rows(IN_MILLIVOLTS, separator="\t"),
    "with dates": SETTINGS + rows(["1/03/2024"] * len(INDEX), clock("%H:%M:%S.%f"), IN_MILLIVOLTS, separator="\t"),
    "decimal commas": LABCHART.replace(".", ","),
    "commas": LABCHART.replace("\t", ","),
    "milliseconds": LABCHART.replace("0.004 s", "4 ms"),
    "converted units": SETTINGS + "UnitName=\tµV\tµV\tµV\nTopValue=\t9\t9\t9\n" + rows(SAMPLES_UV, separator="\t"),
    "quoted titles": LABCHART.replace("Fp1", '"Fp1"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_labchart_export_reads_the_same_with_any_of_its_options(tmp_path, form):
    path = saved(tmp_path, FORMS[form], "cp1252")
    assert assert_reads_as_known(path).warnings == ()
    assert find_recordings([tmp_path]) == [path]


def test_labchart_comments_are_annotations(tmp_path):
    text = LABCHART.replace("\n2.004\t", "\t#* dose given #1 seizure\n2.004\t")
    assert assert_reads_as_known(saved(tmp_path, text)).annotations == ((2, 0, "dose given"), (2, 0, "seizure"))


@pytest.mark.parametrize(
    ("text", "gaps"),
    [(dated(0) + BODY + dated(64) + BODY, [(4, 60)]), (LABCHART * 2, []), (LABCHART + BODY, [])],
    ids=["dated", "undated", "without settings"],
)
def test_labchart_blocks_are_not_run_together(tmp_path, text, gaps):
    recording = open_recording(saved(tmp_path, text))
    assert (list(recording.gaps), pieces_of(recording)) == ([pytest.approx(gap) for gap in gaps], [1000, 1000])
    assert recording.started == (datetime(2024, 3, 1, 12) if gaps else None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LABCHART + LABCHART.replace("0.004 s", "1 ms"), "rate in line 1009"),
        (LABCHART.replace("2.004\t", "2.004\tx"), "line 506"),
    ],
    ids=["another rate", "text"],
)
def test_a_labchart_export_that_cannot_be_read_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(IctalwatchError, match=message):
        open_recording(saved(tmp_path, text))


def test_acqknowledge_names_its_channels_above_and_its_counts_are_no_samples(tmp_path):
    top = "rat.acq\n4 msec/sample\n3 channels\nFp1\nmV\nC3\nmV\nO2\nmV\nCH1\tCH2\tCH3\t\n1000\t1000\t1000\t\n"
    assert_reads_as_known(saved(tmp_path, top + rows(IN_MILLIVOLTS, separator="\t")))


def now_and_then(change, headings=""):
    return (
        LINES[0].strip()
        + headings
        + "\n"
        + "".join(change(line) if at % 25 == 3 else line for at, line in enumerate(LINES[1:]))
    )


RAGGED = {
    "columns with headings": now_and_then(lambda line: line[:-1] + ",0.5,88\n", ",AccX,Battery"),
    "columns without": now_and_then(lambda line: line[:-1] + ",0.5,0.2,0.9\n"),
    "rows of another sensor": now_and_then(lambda line: line + line.split(",")[0] + ",,,,0.5,88\n", ",AccX,Battery"),
    "columns in most rows": LINES[0]
    + "".join(line[:-1] + ",0.5,0.7\n" if at % 5 else line for at, line in enumerate(LINES[1:])),
    "columns before the time": "Fp1,C3,O2,AccX,AccY,time\n"
    + rows(SAMPLES_UV, [f"{'' if at % 10 else '0.5,0.7,'}{at / 250}" for at in INDEX]),
    "one marker": CLEAN.replace("\n2.004,", ",3\n2.004,"),
}


@pytest.mark.parametrize("form", RAGGED)
def test_what_a_device_writes_only_now_and_then_shifts_nothing(tmp_path, form):
    assert_reads_as_known(saved(tmp_path, RAGGED[form]))


def test_openbci_rows_with_acceleration_now_and_then_keep_all_their_eeg(tmp_path):
    samples_uv, ends = (
        np.tile(SAMPLES_UV, 3)[:, :8],
        [f"{'' if at % 10 else '0.1,0.5,0.9,'}{17 * 10**11 + 4 * at}" for at in INDEX],
    )
    recording = open_recording(saved(tmp_path, "%OpenBCI Raw EEG Data\n" + rows(INDEX % 256, samples_uv, ends)))
    assert recording.rate_hz == 250
    np.testing.assert_allclose(everything(recording), samples_uv, atol=0.01)


def test_of_the_rows_of_several_sensors_only_the_eegs_are_samples(tmp_path):
    lines = rows(TIMES_S, ["/muse/eeg"] * len(INDEX), SAMPLES_UV, separator=", ").splitlines(keepends=True)
    text = "".join(
        line + (f"{at / 250}, /muse/acc, 1.5, 9.5, 7.5\n" if at % 5 else "") for at, line in enumerate(lines)
    )
    assert_reads_as_known(saved(tmp_path, text), labels=None)


def test_text_after_a_row_is_an_annotation(tmp_path):
    recording = assert_reads_as_known(saved(tmp_path, CLEAN.replace("\n2.004,", ",seizure\n2.004,")))
    assert recording.annotations == ((2, 0, "seizure"),)


def test_a_second_eeg_channel_is_no_column_of_seconds(tmp_path):
    assert_reads_as_known(
        saved(tmp_path, CLEAN.replace("Fp1,C3,O2", "EEG,EEG(sec),EEG 3")), labels=("EEG", "EEG(sec)", "EEG 3")
    )


def test_recordings_that_were_pasted_together_are_joins(tmp_path):
    recording = open_recording(saved(tmp_path, CLEAN * 2))
    assert pieces_of(recording) == [1000, 1000]
    assert_warns(recording, "joined, first at 4 s")
    np.testing.assert_allclose(everything(recording)[1000:], SAMPLES_UV, atol=0.01)
