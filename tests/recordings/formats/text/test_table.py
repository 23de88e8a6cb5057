from datetime import datetime, timedelta

import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError, UnknownRateError
from ictalwatch.recordings.formats.text import cells as table_cells
from ictalwatch.recordings.recording import Annotation, ReadOptions, open_recording
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV, assert_reads_as_known, everything

TIMES_S = np.arange(len(SAMPLES_UV)) / RATE_HZ
UNIX_S = 1_700_000_000 + TIMES_S
INDEX = np.arange(len(SAMPLES_UV))
GIVEN_RATE = ReadOptions(rate_hz=RATE_HZ)


def rows(*columns, separator=","):
    """Lines from columns, of which one may be the whole (samples, channels) array."""
    flat = [part for column in columns for part in (column.T if np.ndim(column) == 2 else [column])]
    cells = (
        [f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row] for row in zip(*flat, strict=True)
    )
    return "".join(separator.join(row) + "\n" for row in cells)


def clock(form, start=datetime(2024, 2, 29, 23, 59, 58)):
    return [(start + timedelta(seconds=time_s)).strftime(form)[:-3] for time_s in TIMES_S]


CLEAN = "time,Fp1,C3,O2\n" + rows(TIMES_S, SAMPLES_UV)
LINES = CLEAN.splitlines(keepends=True)


def each_line(change):
    return "".join(change(line.rstrip("\n")) + "\n" for line in LINES)


def with_line(number, text):
    return "".join([*LINES[: number - 1], text + "\n", *LINES[number:]])


@pytest.fixture
def saved(tmp_path, monkeypatch):
    # Small blocks put many block boundaries into a small file.
    monkeypatch.setattr(table_cells, "_BLOCK_CHARACTERS", 4000)

    def save(text, encoding="utf-8"):
        (tmp_path / "saved.csv").write_bytes(text.encode(encoding))
        return tmp_path / "saved.csv"

    return save


AS_PEOPLE_SAVE_IT = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": each_line(lambda line: "".join(f"{cell:>10}" for cell in line.split(","))),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "spaces after commas": CLEAN.replace(",", ", "),
    "all quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "a title": "Ward 3, night of 2 March\n\n" + CLEAN,
    "a padded title": "EEG export,,,\n2024,,,\n,,,\n" + CLEAN,
    "a separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": "# made by a script, version 2\n" + with_line(9, LINES[8] + "# a pause"),
    "headings in a comment": "# " + CLEAN,
    "empty rows": with_line(500, LINES[499] + "\n,,,\n  ") + "\n,,,\n\n",
    "empty columns": each_line(lambda line: f",{line},,"),
    "repeated headings": with_line(500, LINES[499] + LINES[0].strip()),
    "a rule under the headings": with_line(1, LINES[0] + "-,-,-,-"),
    "a row of totals": CLEAN + "Total,340.3,-51.8,-1708.6\n",
    "a footer": CLEAN + "End of export\n",
    "a cut last line": CLEAN + "4.000,1",
    "true minus signs": CLEAN.replace("-", "−"),
    "a row of units": with_line(1, LINES[0] + "s,µV,µV,µV"),
    "units in the headings": "Time (ms),Fp1 (mV),C3 [mV],O2_mV\n"
    + rows(INDEX * 4, np.char.mod("%.4e", SAMPLES_UV / 1000)),
    "milliseconds unsaid": "time,Fp1,C3,O2\n" + rows(INDEX * 4, SAMPLES_UV),
    "a counter and Unix time": ",Fp1,C3,O2,ts\n" + rows(INDEX, SAMPLES_UV, UNIX_S),
    "dates past midnight": "When,Fp1,C3,O2\n" + rows(clock("%Y-%m-%dT%H:%M:%S.%f"), SAMPLES_UV),
    "local dates past midnight": "Zeit;Fp1;C3;O2\n" + rows(clock("%d.%m.%Y %H:%M:%S,%f"), SAMPLES_UV, separator=";"),
    "minutes past the hour": "time,Fp1,C3,O2\n" + rows(clock("%M:%S.%f"), SAMPLES_UV),
    "a stated rate": "Sampling rate (Hz):,250\nFp1,C3,O2\n" + rows(SAMPLES_UV),
    "another rate in the title": "Heart rate: 72\n" + CLEAN,
    "a column of text": "time,Fp1,C3,O2,state\n" + rows(TIMES_S, SAMPLES_UV, ["awake"] * len(INDEX)),
}


@pytest.mark.parametrize("form", AS_PEOPLE_SAVE_IT)
def test_a_table_reads_the_same_however_it_was_saved(saved, form):
    assert_reads_as_known(saved(AS_PEOPLE_SAVE_IT[form]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_table_reads_the_same_in_any_encoding(saved, encoding):
    assert not assert_reads_as_known(saved(AS_PEOPLE_SAVE_IT["a row of units"], encoding)).plan.warnings


@pytest.mark.parametrize(
    "text",
    [
        rows(SAMPLES_UV),
        rows(INDEX % 256, SAMPLES_UV),
        rows(TIMES_S, SAMPLES_UV),
        "0,1,2\n" + rows(SAMPLES_UV),
        ",0,1,2\n" + rows(INDEX, SAMPLES_UV),
        "Time,1,2,3\n" + rows(TIMES_S, SAMPLES_UV),
        "A title\n" + rows(SAMPLES_UV, separator=" "),
    ],
    ids=["bare", "counter", "time", "numbered", "numbered with index", "numbered with time", "title"],
)
def test_without_names_no_counter_is_taken_for_eeg_and_no_row_for_headings(saved, text):
    assert_reads_as_known(saved(text), GIVEN_RATE, labels=None)


@pytest.mark.parametrize("mark", ".,")
def test_one_column_is_one_channel(saved, mark):
    recording = open_recording(saved("Cz\n" + rows(SAMPLES_UV[:, 0]).replace(".", mark)), GIVEN_RATE)
    np.testing.assert_allclose(everything(recording), SAMPLES_UV[:, :1], atol=0.01)


def test_separators_of_thousands_are_not_decimal_marks(saved):
    grouped = [[f"{value + 61_000:,.1f}" for value in column] for column in SAMPLES_UV.T]
    english = "time;Fp1;C3;O2\n" + rows(TIMES_S, *grouped, separator=";")
    for text in (english, english.translate(str.maketrans(".,", ",."))):
        assert_reads_as_known(saved(text), offset_uv=61_000)


def test_openbci_text_is_read_with_and_without_headings(saved):
    top = "%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 250.0 Hz\n"
    sent_ms = (UNIX_S[0] * 1000 + INDEX // 120 * 480).astype(int)
    body = rows(INDEX % 256, SAMPLES_UV + 61_000, SAMPLES_UV / 100, clock("%H:%M:%S.%f"), sent_ms, separator=", ")
    names = [f"EXG Channel {at}" for at in range(3)]
    headings = [
        "Sample Index",
        *names,
        *(f"Accel Channel {at}" for at in range(3)),
        "Timestamp (Formatted)",
        "Timestamp",
    ]
    assert_reads_as_known(saved(top + body), labels=["Ch2", "Ch3", "Ch4"], offset_uv=61_000)
    assert_reads_as_known(saved(top + ", ".join(headings) + "\n" + body), labels=names, offset_uv=61_000)


@pytest.mark.parametrize(("width", "first", "count"), [(24, 1, 8), (15, 1, 4), (32, 1, 16), (19, 0, 8), (8, 1, 4)])
def test_brainflow_files_are_known_by_their_layout(saved, width, first, count):
    table = np.random.default_rng(0).normal(0, 30, (len(INDEX), width))
    table[:, 0] = INDEX % 256 if first else table[:, 0]
    table[:, -2], table[:, -1] = UNIX_S, 3.0 * (INDEX == 500)
    recording = open_recording(saved(rows(table, separator="\t")))
    assert (recording.rate_hz, recording.annotations) == (250, (Annotation(2.0, 0.0, "Marker 3"),))
    np.testing.assert_allclose(everything(recording), table[:, first : first + count], atol=0.01)


def test_an_emotiv_export_gives_its_electrodes_alone(saved):
    top = (
        "title:a, start timestamp:1700000000.0, headset type:EPOCX, sampling rate:eeg_250;mot_32;pow_8, samples:1000\n"
    )
    headings = "Timestamp,EEG.Counter,EEG.Interpolated,EEG.Fp1,EEG.C3,EEG.O2,EEG.RawCq,MarkerType,CQ.C3,POW.C3.Theta\n"
    sparse = ["" if at % 32 else "1.5" for at in INDEX]
    body = rows(UNIX_S, INDEX % 250, INDEX * 0, SAMPLES_UV + 4200, INDEX % 7, [""] * len(INDEX), INDEX % 5, sparse)
    recording = assert_reads_as_known(saved(top + headings + body), None, [f"EEG.{name}" for name in LABELS], 4200)
    assert (recording.format, recording.warnings) == ("Emotiv CSV", ())


def test_a_row_that_holds_only_an_event_is_an_annotation(saved):
    lines = [
        "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,Elements",
        *rows(clock("%H:%M:%S.%f"), INDEX % 3, SAMPLES_UV).split(),
    ]
    lines.insert(751, "00:00:01.000,,,,,/muse/elements/blink")
    recording = assert_reads_as_known(saved("\n".join(lines)), labels=["RAW_TP9", "RAW_AF7", "RAW_AF8"])
    assert recording.annotations == (Annotation(3.0, 0.0, "/muse/elements/blink"),)


def test_an_empty_cell_is_a_lost_sample_and_shifts_nothing(saved):
    expected = SAMPLES_UV.copy()
    expected[0, 0] = expected[600, 1:] = expected[700] = np.nan
    text = "time,Fp1,C3,O2\n" + rows(TIMES_S, expected)
    for spelling in ("", "NaN", "#N/A"):
        np.testing.assert_allclose(
            everything(open_recording(saved(text.replace("nan", spelling)))), expected, atol=0.01
        )


def test_a_jump_in_the_times_is_a_gap(saved):
    recording = open_recording(saved("time,Fp1,C3,O2\n" + rows(TIMES_S + 60 * (INDEX >= 500), SAMPLES_UV)))
    assert (recording.rate_hz, recording.end_s) == (250, pytest.approx(64))
    assert list(recording.gaps) == [pytest.approx((2.0, 60.0))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_line(700, "2.792,1.0,oops,2.0"), '"oops" in line 700, column 3'),
        (with_line(2, "0.000,1.0,oops,2.0"), '"oops" in line 2, column 3'),
        (with_line(700, "2.792,1.0"), "2 cells in line 700"),
        (with_line(700, "2.792,1,0,2,0,3,0"), "7 cells in line 700"),
        (CLEAN.replace(".", ","), "4 headings in line 1, but 8 cells in line 2"),
        ("Fp1;C3\n" + "1,234;987\n" * 50, "decimals or thousands"),
        (rows(SAMPLES_UV.T), "a row for each sample"),
        ("Dear all,\nthe meeting is at noon.\n", "no table of numbers"),
        ("time,Fp1,C3\n", "no table of numbers"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_read_is_named_with_its_line(saved, text, message):
    with pytest.raises(IctalwatchError, match=message):
        open_recording(saved(text), GIVEN_RATE)


@pytest.mark.parametrize("first", [INDEX, ["1.7E+12"] * len(INDEX)], ids=["steps of one", "rounded by a spreadsheet"])
def test_a_rate_that_nothing_tells_is_asked_for(saved, first):
    path = saved("time,Fp1,C3,O2\n" + rows(first, SAMPLES_UV))
    with pytest.raises(UnknownRateError, match="--rate"):
        open_recording(path)
    assert_reads_as_known(path, GIVEN_RATE)
