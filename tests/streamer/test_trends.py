import hashlib

import numpy as np
import pytest

from ictalwatch.detectors.results import BAND_STATES, STATES
from ictalwatch.streamer.trends import (
    FULL_ROW,
    QEEG_ROW,
    ROW,
    TrendStore,
    coarsened,
    decode_full_rows,
    decode_rows,
    encode_rows,
)
from ictalwatch.streamer.trends.packing import encode_named, layout_of, unpack_rows
from ictalwatch.streamer.trends.released import stored_rows


def steps(first, count):
    rows = np.zeros(count, FULL_ROW)
    rows["time_s"], rows["span_s"], rows["state"] = 0.5 * np.arange(first + 1, first + count + 1), 0.5, 1
    rows["suppression"] = 0.25
    return rows


def test_the_layouts_are_those_that_released_programs_read():
    assert (ROW.itemsize, QEEG_ROW.itemsize) == (326, 104)
    assert hashlib.sha256(repr(ROW.descr + QEEG_ROW.descr).encode()).hexdigest()[:12] == "26b48af11c17"
    assert STATES[:4] == ("starting", "monitoring", "seizure", "blind")
    assert BAND_STATES[:4] == ("inter-ictal", "pre-ictal", "ictal", "post-ictal")


def test_the_newer_trends_travel_beside_the_released_ones_and_may_be_absent():
    rows = steps(0, 3)
    trend, qeeg = encode_rows(rows), encode_rows(rows, QEEG_ROW)
    assert (decode_rows(trend).dtype, decode_rows(trend)["time_s"].tolist()) == (ROW, [0.5, 1, 1.5])
    assert decode_full_rows(trend, qeeg, encode_named(rows)).tobytes() == rows.tobytes()
    assert (decode_full_rows(trend, qeeg)["suppression"] == 0.25).all()
    assert np.isnan(decode_full_rows(trend, "")["suppression"]).all()


def test_a_released_monitor_gets_the_true_aeeg_and_the_old_kind_is_never_taken_for_it():
    rows = steps(0, 1)
    rows["aeeg_uv"] = [[4, 5], [20, 21]]
    (sent,) = decode_rows(encode_rows(rows))
    assert (sent["amplitude_low_uv"].tolist(), sent["amplitude_high_uv"].tolist()) == ([4, 5], [20, 21])
    assert np.isnan(decode_full_rows(encode_rows(rows), "")["aeeg_uv"]).all()
    old, new = stored_rows([(None, sent.tobytes() + bytes(104)), (layout_of(FULL_ROW), rows.tobytes())])
    assert (old["time_s"], np.isnan(old["aeeg_uv"]).all(), new["aeeg_uv"][0, 0]) == (0.5, True, 4)


def test_a_reader_passes_over_a_trend_that_it_does_not_know_or_knows_in_another_shape():
    placing = [("time_s", "<f8"), ("span_s", "<f4"), ("unix_s", "<f8"), ("state", "u1")]
    later = np.ones(2, [("novel", "<f4", (3, 5)), *placing, ("score", "<f4"), ("suppression", "<f2", 3)])
    rows = unpack_rows(layout_of(later.dtype), later.tobytes())
    assert (rows.dtype, rows["score"].tolist(), np.isnan(rows["suppression"]).all()) == (FULL_ROW, [1, 1], True)


@pytest.mark.parametrize(
    "layout", ["", "time_s:O8", "score:f2", "time_s:f8 time_s:f8", "time_s:f1", "a:f8x9999x9999x9999"]
)
def test_a_damaged_layout_gives_no_rows(layout):
    assert len(unpack_rows(layout, bytes(64))) == len(decode_full_rows("", "", {"layout": layout, "rows": "?"})) == 0


def test_a_longer_time_keeps_the_peak_or_the_mean_as_each_trend_says():
    rows = steps(0, 120)
    rows["spectrum_db"][7], rows["score"][50], rows["suppression"][:30] = 20, 0.5, np.nan
    rows["pattern_share"][:30, 0] = 1
    (row,) = coarsened(rows, 60)
    assert (row["spectrum_db"].min(), row["score"], row["suppression"][0], row["pattern_share"][0]) == (
        20,
        0.5,
        0.25,
        0.25,
    )


def test_each_summary_is_handed_over_once_and_the_unfinished_one_each_time():
    store = TrendStore()
    store.extend(steps(0, 45))
    assert store.unsaved()["time_s"].tolist() == [10, 20, 22.5]
    store.extend(steps(45, 20))
    assert store.unsaved()["span_s"].tolist() == [10, 2.5]
