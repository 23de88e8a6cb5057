"""A journal of version 3. It must open in every later release, so never write it again after its release."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np

from ictalwatch.streamer.storage.journal import FILE_NAME
from ictalwatch.streamer.storage.stays import find_stay, read_history


def test_the_stay_has_its_trends_by_name_its_target_and_its_alarm(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.executescript((Path(__file__).with_name("3") / "journal.sql").read_text("utf-8"))
    stay = find_stay(tmp_path, "bed-1")
    history = read_history(tmp_path, stay, 0.0)
    last = history.rows[-1]
    assert (last["time_s"], last["continuity"].tolist(), last["suppression"].tolist()) == (95, [1, 0, 0, 0, 0], [0, 0])
    np.testing.assert_allclose(last["aeeg_uv"], 19, rtol=0.1)
    assert stay.memory["suppression_target"] == [0.5, 0.8]
    assert [alert.cause for alert in history.alerts if alert.kind == "suppression"] == ["below_target"]
