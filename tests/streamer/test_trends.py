import hashlib

import numpy as np

from ictalwatch.detectors.results import BAND_STATES, STATES
from ictalwatch.streamer.trends import FULL_ROW, QEEG_ROW, ROW, TrendStore, decode_full_rows, decode_rows, encode_rows


def steps(first, count):
    rows = np.zeros(count, FULL_ROW)
    rows["time_s"], rows["span_s"], rows["state"] = 0.5 * np.arange(first + 1, first + count + 1), 0.5, 1
    rows["suppression"] = 0.25
    return rows


def test_the_layouts_are_those_that_released_programs_read():
    assert (ROW.itemsize, FULL_ROW.itemsize) == (326, 430)
    assert hashlib.sha256(repr(FULL_ROW.descr).encode()).hexdigest()[:12] == "26b48af11c17"
    assert STATES[:4] == ("starting", "monitoring", "seizure", "blind")
    assert BAND_STATES[:4] == ("inter-ictal", "pre-ictal", "ictal", "post-ictal")


def test_the_newer_trends_travel_beside_the_released_ones_and_may_be_absent():
    rows = steps(0, 3)
    trend, qeeg = encode_rows(rows), encode_rows(rows, QEEG_ROW)
    assert (decode_rows(trend).dtype, decode_rows(trend)["time_s"].tolist()) == (ROW, [0.5, 1, 1.5])
    assert decode_full_rows(trend, qeeg).tobytes() == rows.tobytes()
    assert np.isnan(decode_full_rows(trend, "")["suppression"]).all()


def test_each_summary_is_handed_over_once_and_the_unfinished_one_each_time():
    store = TrendStore()
    store.extend(steps(0, 45))
    assert store.unsaved()["time_s"].tolist() == [10, 20, 22.5]
    store.extend(steps(45, 20))
    assert store.unsaved()["span_s"].tolist() == [10, 2.5]
