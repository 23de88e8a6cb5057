import gzip
import os
import pickle
from collections import OrderedDict
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.recording import open_recording
from tests.recordings.known import LABELS, SAMPLES_UV, assert_reads_as_known

START = datetime(2024, 3, 1, 10, 20, 30)
FIELDS = {"fs": 250, "recStart": START, "numOfChannels": 3, "signalLength": 1000, "signal": SAMPLES_UV}
FORMS = {
    "dict": FIELDS,
    "ordered dict": OrderedDict(FIELDS),
    "a time zone": FIELDS | {"recStart": START.replace(tzinfo=ZoneInfo("Europe/Berlin"))},
    "NumPy values": FIELDS | {"fs": np.float32(250), "recStart": np.datetime64(START)},
    "from loadmat": FIELDS | {"fs": np.array([[250]], "u1"), "recStart": np.array([str(START)])},
    "Fortran order, big-endian": FIELDS | {"signal": np.asfortranarray(SAMPLES_UV.astype(">f4"))},
    "a row for each channel": FIELDS | {"signal": SAMPLES_UV.T},
    "lists": FIELDS | {"signal": SAMPLES_UV.tolist(), "recStart": pd.Timestamp(START)},
    "a frame of one row": pd.DataFrame([FIELDS]),
    "a frame of one column": pd.Series(FIELDS).to_frame(),
    "a frame with a row for each sample": pd.DataFrame(FIELDS | {"signal": list(SAMPLES_UV)}),
    "a series": pd.Series(FIELDS),
    "a frame as the signal": FIELDS | {"signal": pd.DataFrame(SAMPLES_UV, columns=LABELS)},
}


def saved(tmp_path, data):
    (tmp_path / "a.gzip").write_bytes(gzip.compress(data, 1))
    return tmp_path / "a.gzip"


@pytest.mark.parametrize("form", FORMS)
def test_dicts_and_frames_are_read_in_every_protocol(tmp_path, form):
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        path = saved(tmp_path, pickle.dumps(FORMS[form], protocol))
        assert assert_reads_as_known(path, labels=LABELS if form == "a frame as the signal" else None).started == START


class Calls:
    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_pickle_that_names_anything_but_data_is_refused_and_nothing_runs(tmp_path, protocol):
    trace = str(tmp_path / "ran")
    calls = (
        Calls(os.mkdir, trace),
        Calls(eval, f"open({trace!r}, 'w')"),
        Calls(np.savetxt, trace, [1]),
        Calls(pd.to_pickle, 1, trace),
        Calls(getattr, "", "join"),
        getattr,
    )
    for call in calls:
        for hidden in (call, np.array([call], object), pd.DataFrame({"a": [call]})):
            with pytest.raises(IctalwatchError, match="not plain data, so it was refused"):
                open_recording(saved(tmp_path, pickle.dumps(FIELDS | {"note": hidden}, protocol)))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x80\x04\x8e" + (2**40).to_bytes(8, "little"), "over 2 GB"),
        (b"\x80\x02\x82\x01.", "outside itself"),
        (b"\x80\x04}N" + b"2\x86" * 200 + b"Ns.", "no field named signal"),
        (b"\x80\x04Nr\xff\xff\xff\x7f.", "not a dict or a frame"),
        (pickle.dumps(FIELDS | {"signal": [[0.0] * 50_000] * 50_000}), "too many separate values"),
        (pickle.dumps(FIELDS | {"signal": "text"}), "not a two-dimensional array"),
        (pickle.dumps(FIELDS)[:-200], "cannot be read"),
        (b"time,C3\n0,1\n", "cannot be read"),
    ],
    ids=[
        "a huge length",
        "an extension",
        "a key of 2^200 parts",
        "a huge memo",
        "one row repeated",
        "text",
        "cut",
        "CSV",
    ],
)
def test_a_pickle_that_would_exhaust_the_computer_or_holds_no_eeg_gives_a_message(tmp_path, data, message):
    with pytest.raises(IctalwatchError, match=message):
        open_recording(saved(tmp_path, data))
