"""Files that open without an error, and so must not be misread without a word."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from ictalwatch.files.text import decode_annotations, read_text
from ictalwatch.recordings.labels import labels_for
from ictalwatch.recordings.recording import open_recording
from tests.recordings import writers
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV, assert_warns, everything


def xdf_with(folder, *streams):
    samples_uv = np.tile(SAMPLES_UV, (6, 1))
    header = writers.stream_xml("amp", "EEG", 3, RATE_HZ, writers.channels_xml(LABELS, unit="uV"))
    (folder / "a.xdf").write_bytes(writers.xdf_bytes([(header, np.arange(6000) / RATE_HZ, samples_uv), *streams]))
    return open_recording(folder / "a.xdf")


def test_a_daemons_own_messages_in_an_xdf_file_are_no_labels(tmp_path):
    said = [(f"ictalwatch-{name}", '{"kind": "seizure"}') for name in ("alerts", "status")] + [("nurse", "turned")]
    streams = [(writers.stream_xml(name, "Markers", 1, 0, "", "string"), [2.0], [text]) for name, text in said]
    recording = xdf_with(tmp_path, *streams)
    assert [note.text for note in recording.annotations] == ["turned"]
    assert labels_for(recording) is None
    assert_warns(recording, "own output is not read as annotations or labels: ictalwatch-alerts, ictalwatch-status")


@pytest.mark.parametrize(("sample_format", "values"), [("string", list("abc")), ("float32", np.ones((3, 1)))])
def test_markers_keep_their_times_though_their_stream_claims_a_rate(tmp_path, sample_format, values):
    stream = writers.stream_xml("keys", "Markers", 1, 100, "", sample_format), [20, 20.2, 20.95], values
    assert [note.onset_s for note in xdf_with(tmp_path, stream).annotations] == pytest.approx([20, 20.2, 20.95])


def test_a_marker_that_is_held_in_a_steady_stream_counts_once(tmp_path):
    values = np.zeros((500, 1))
    values[200:230] = 4
    recording = xdf_with(tmp_path, (writers.stream_xml("keys", "Markers", 1, 100), np.arange(500) / 100, values))
    assert recording.annotations == ((pytest.approx(2), 0, "Marker 4"),)


@pytest.mark.parametrize(
    ("codec", "texts", "warning"),
    [
        ("gbk", ["发作开始", "发作结束", "eyes open"], "GBK"),
        ("gbk", ["睁眼"], "GBK"),
        ("gbk", ["右"], "GBK"),
        ("cp932", ["発作開始", "けいれん"], "Shift-JIS"),
        ("cp932", ["開眼"], "Shift-JIS"),
        ("cp1251", ["Приступ", "конец"], "Windows-1251"),
        ("cp1252", ["Größe", "“créée”", "patient’s 50 µV", "à 37°"], ""),
    ],
)
def test_text_in_an_older_code_page_is_read_and_the_guess_is_told(tmp_path, codec, texts, warning):
    told = []
    assert decode_annotations([text.encode(codec) for text in texts], told) == texts
    assert [warning in text for text in told] == [True] * bool(warning)
    (tmp_path / "a.tsv").write_bytes("\n".join(texts).encode(codec))
    assert read_text(tmp_path / "a.tsv").split("\n") == texts


def test_an_edf_files_annotations_in_gbk_are_its_labels(tmp_path):
    path = writers.write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS, [(1, 2, "QQQQ")])
    path.write_bytes(path.read_bytes().replace(b"QQQQ", "发作".encode("gbk")))
    assert [seizure[:2] for seizure in labels_for(open_recording(path))] == [(1, 2)]
    assert_warns(open_recording(path), "GBK")


@pytest.mark.parametrize("form", ["%H:%M:%S.%f", "%Y-%m-%d %H:%M:%S.%f"])
@pytest.mark.parametrize(("minute", "gaps", "warning"), [(59, 0, "put forward by an hour"), (20, 1, "just an hour")])
def test_the_change_to_summer_time_is_no_gap(tmp_path, form, minute, gaps, warning):
    first = datetime(2021, 3, 28, 1, minute, 58)
    times = [first + timedelta(seconds=at / RATE_HZ + 3600 * (at >= 500)) for at in range(1000)]
    rows = [f"{time:{form}},{uv:.1f}" for time, uv in zip(times, SAMPLES_UV[:, 0], strict=True)]
    (tmp_path / "a.csv").write_text("time,C3\n" + "\n".join(rows))
    recording = open_recording(tmp_path / "a.csv")
    assert (len(recording.gaps), recording.duration_s) == (gaps, 4)
    assert_warns(recording, warning)


@pytest.mark.parametrize("stated", [None, 1, 2])
@pytest.mark.parametrize("middle_uv", [0, 3e6])
def test_one_odd_stretch_does_not_decide_the_size_of_neuroscans_samples(tmp_path, stated, middle_uv):
    samples_uv = np.tile(SAMPLES_UV, (100, 1))
    samples_uv[45_000:75_000] = middle_uv * np.random.default_rng(0).integers(-1, 2, (30_000, 3))
    count = stated and stated * len(samples_uv)
    path = writers.write_neuroscan(tmp_path / "a.cnt", samples_uv, RATE_HZ, LABELS, width=4, stated=count)
    np.testing.assert_allclose(everything(open_recording(path)), samples_uv, atol=0.01, rtol=1e-6)
