"""Damaged and oversized files give a recording or a message: no traceback, no hang, and no great use of memory."""

import gzip
import struct
import subprocess
import sys
import tracemalloc
import zlib
from contextlib import suppress

import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.formats import unpacking
from ictalwatch.recordings.recording import open_recording
from tests.conftest import ROOT
from tests.recordings.known import SAMPLES_UV
from tests.recordings.writers import edf_header, stream_xml, xdf_bytes

SHORT_UV = SAMPLES_UV[:300]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on time and memory")
def test_every_mutation_of_a_file_is_read_or_refused_in_little_time_and_memory():
    done = subprocess.run(
        [sys.executable, "-m", "tests.recordings.fuzzing", "40"], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "read" in done.stdout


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
