"""Damaged and oversized files give a recording or a message: no traceback, no hang, and no great use of memory."""

import gzip
import json
import pickle
import struct
import tracemalloc
import zlib
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.description import describe
from ictalwatch.recordings.formats import unpacking
from ictalwatch.recordings.labels import read_labels, read_summary
from ictalwatch.recordings.recording import find_recordings, inspect_recording, open_recording
from tests.recordings.formats import test_pickled
from tests.recordings.formats.test_other_formats import STAMPS, eeg_stream
from tests.recordings.formats.text import test_table
from tests.recordings.known import LABELS, SAMPLES_UV
from tests.recordings.labels import test_table as test_labels
from tests.recordings.writers import edf_header, edf_samples, stream_xml, write_edf, xdf_bytes

SHORT_UV = SAMPLES_UV[:300]
TROUBLE = [
    b"",
    b"0",
    b"-1",
    b"99999999",
    b"1e308",
    b"nan",
    b"inf",
    b",",
    b";",
    b'"',
    b"\n",
    b"\0",
    b"\x14",
    b"\xff",
    b" ",
]
damages = st.lists(
    st.tuples(
        st.integers(0, 700) | st.integers(0, 10**6),
        st.sampled_from(["overwrite", "overwrite", "overwrite", "insert", "delete", "cut"]),
        st.sampled_from(TROUBLE) | st.binary(max_size=8),
    ),
    min_size=1,
    max_size=4,
)


def damaged(data, changes):
    for place, how, piece in changes:
        at = place % (len(data) + 1)
        end = {"overwrite": at + len(piece), "insert": at, "delete": at + len(piece) + 1, "cut": len(data)}[how]
        data = data[:at] + (b"" if how == "delete" else piece) + data[end:]
    return data


def read_through(path):
    find_recordings([path.parent])
    with suppress(IctalwatchError):
        recording = inspect_recording(path)
        json.dumps(describe(recording).to_json(), allow_nan=False)
        assert recording.end_s >= recording.duration_s * (1 - 1e-9)
        if not recording.problem:
            assert sum(len(chunk.samples_uv) for chunk in recording.chunks()) == recording.samples


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    markers = stream_xml("notes", "Markers", 1, 0, sample_format="string"), [100.1], ["sz"]
    fields = test_pickled.FIELDS | {"signal": SHORT_UV[:20]}
    mixed = [("C3", "uV", -1, 1, -9, 9, 100), ("C4", "uV", -1, 1, -9, 9, 120)]
    return {
        "a.edf": write_edf(folder / "a.edf", SHORT_UV[:, :1], 100, LABELS[:1], [(1, 1, "sz")], [0, 1, 5]).read_bytes(),
        "a.bdf": write_edf(folder / "a.bdf", SHORT_UV[:, :2], 100, LABELS[:2]).read_bytes(),
        "rates.edf": edf_header(mixed, 2) + edf_samples(range(440)),
        "a.csv": "".join(test_table.LINES[:40]).encode(),
        "dates.csv": test_table.AS_PEOPLE_SAVE_IT["local dates past midnight"][:1500].encode(),
        "bare.txt": ("%Sample Rate = 250 Hz\n" + test_table.rows(SHORT_UV[:30], separator=" ")).encode(),
        "a.xdf": xdf_bytes([eeg_stream(stamps=STAMPS[:30], samples_uv=SHORT_UV[:30]), markers]),
        "dict.gzip": pickle.dumps(fields, 2),
        "frame.gzip": pickle.dumps(pd.DataFrame([fields])),
    }


@pytest.mark.parametrize(
    "name", ["a.edf", "a.bdf", "rates.edf", "a.csv", "dates.csv", "bare.txt", "a.xdf", "dict.gzip", "frame.gzip"]
)
def test_a_damaged_recording_is_read_or_refused(tmp_path, originals, name):
    path, pack = tmp_path / name, gzip.compress if name.endswith("gzip") else bytes
    path.write_bytes(pack(originals[name]))
    assert open_recording(path).samples

    @settings(max_examples=100)
    @given(damages)
    def check(changes):
        path.write_bytes(pack(damaged(originals[name], changes)))
        read_through(path)

    check()


@pytest.mark.parametrize(
    ("text", "reader"),
    [(test_labels.CLEAN, read_labels), (test_labels.SUMMARY, read_summary)],
    ids=["events", "summary"],
)
@settings(max_examples=100)
@given(changes=damages)
def test_a_damaged_label_file_is_read_or_refused(tmp_path, text, reader, changes):
    (tmp_path / "a.tsv").write_bytes(damaged(text.encode(), changes))
    with suppress(IctalwatchError):
        found = reader(tmp_path / "a.tsv")
        for seizures in found.values() if isinstance(found, dict) else [found]:
            assert all(seizure.onset_s >= 0 and seizure.duration_s >= 0 for seizure in seizures)


def mat_declaring(size_bytes):
    packed = zlib.compress(struct.pack("<II", 14, size_bytes))
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed


PAST_A_LIMIT = {
    "channels.edf": (lambda: edf_header([], 1)[:252] + b"9999", "9999 channels, and the limit is 2048"),
    "rate.edf": (
        lambda: edf_header([("C3", "uV", 0, 1, 0, 1, 9)], 1, record_s="1e-6") + bytes(18),
        "limit is 100000 Hz",
    ),
    "record.edf": (lambda: edf_header([("C3", "uV", 0, 1, 0, 1, 99_999_999)], 99_999_999), "before its first record"),
    "channels.csv": (lambda: b"1," * 100_000 + b"\n", "over 2048 columns"),
    "line.csv": (lambda: b"1" * 30_000_000, "over 4 MB in line 1"),
    "header.xdf": (lambda: b"XDF:\x04" + struct.pack("<IHI", 2**31, 2, 1), "header over 4 MB"),
    "channels.xdf": (lambda: xdf_bytes([(stream_xml("a", "EEG", 10**9, 250), [1], SHORT_UV[:1])]), "limit is 2048"),
    "channels.vhdr": (lambda: b"[Common Infos]\nNumberOfChannels=999999999\n", "limit is 2048"),
    "unpacked.mat": (lambda: mat_declaring(2**32 - 8), "over 2 GB"),
    "unpacked.set": (lambda: mat_declaring(2**32 - 8), "over 2 GB"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit_the_refusal_names_it_and_takes_little_memory(tmp_path, name):
    content, message = PAST_A_LIMIT[name]
    (tmp_path / name).write_bytes(content())
    with pytest.raises(IctalwatchError, match=message):
        open_recording(tmp_path / name)
    # Measured on a second go, so that imports do not count.
    tracemalloc.start()
    try:
        with suppress(IctalwatchError):
            open_recording(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 25 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["a.xdfz", "a_raw.fif.gz"])
def test_what_unpacks_past_the_limit_is_refused_before_it_is_parsed(tmp_path, monkeypatch, name):
    monkeypatch.setattr(unpacking, "MOST_UNPACKED_BYTES", 2**20)
    (tmp_path / name).write_bytes(gzip.compress(bytes(2**23)))
    with pytest.raises(IctalwatchError, match="unpacks to over"):
        open_recording(tmp_path / name)


@pytest.mark.parametrize("suffix", ["edf", "xdf", "vhdr", "set", "fif", "gzip", "mat", "csv", "png", "xlsx"])
def test_a_file_that_is_not_what_its_name_says_is_named_in_a_message(tmp_path, suffix):
    path = tmp_path / f"picture.{suffix}"
    for content in (b"", b"\x89PNG\r\n\x1a\n\0\0" + bytes(range(256)) * 4):
        path.write_bytes(content)
        with pytest.raises(IctalwatchError, match=path.name):
            open_recording(path)
