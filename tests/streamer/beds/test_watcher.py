import numpy as np
import pytest

from ictalwatch.detectors.results import STATES
from ictalwatch.streamer.config import AlarmConfig
from ictalwatch.streamer.trends import TrendStore, decode_rows, encode_rows

RANDOM = np.random.default_rng(0)


def scaled(gains):
    return lambda samples_uv: samples_uv * np.float32(gains)


def test_a_seizure_has_one_start_and_one_end_that_share_an_id(bench):
    states = []
    for seconds, seizing in ((20, False), (20, True), (19, False), (60, False)):
        bench.play(seconds, seizing=seizing)
        states.append(bench.state)
    (start,), (end,) = bench.heard.matching("seizure"), bench.heard.matching("seizure", "end")
    assert states == ["monitoring", "seizure", "post-ictal", "monitoring"]
    assert start.keys() >= {"v", "daemon", "seq", "id", "bed", "priority", "time", "channels", "score", "text", "model"}
    assert 15 < start["onset_s"] <= start["at_s"] < 30
    assert (end["id"], end["onset_s"], end["interrupted"]) == (start["id"], start["onset_s"], False)
    assert [alert["seq"] for alert in bench.heard] == list(range(1, len(bench.heard) + 1))


def test_a_seizure_ends_as_interrupted_when_the_signal_goes_and_time_runs_on(bench):
    bench.play(20, seizing=True)
    bench.watcher.skip(0.0)
    assert bench.heard.wait("seizure", "end", timeout_s=0)["interrupted"]
    bench.watcher.skip(100.0)
    bench.play(10)
    assert bench.alarms.signal_s == 130
    assert bench.state == "monitoring"


def test_a_seizure_is_prolonged_at_five_minutes_even_across_a_break_in_the_signal(bench):
    bench.play(10)
    bench.play(150, seizing=True)
    bench.watcher.skip(2.0)
    bench.play(160, seizing=True)
    onset_s = bench.heard.matching("seizure")[0]["onset_s"]
    (prolonged,), (burden,) = bench.heard.matching("prolonged"), bench.heard.matching("burden")
    assert prolonged["at_s"] == pytest.approx(onset_s + 300, abs=0.5)
    assert bench.stay.burden.seizing_since_s == pytest.approx(onset_s, abs=0.001)
    assert 270 <= burden["at_s"] - onset_s < 285
    bench.play(120)
    assert [
        alert["interrupted"] for kind in ("prolonged", "burden") for alert in bench.heard.matching(kind, "end")
    ] == [False] * 2


def test_short_seizures_add_up_to_the_hours_burden(make_bench):
    bench = make_bench(limits=AlarmConfig(burden_hour=0.025))
    for _ in range(3):
        assert not bench.heard.matching("burden")
        bench.play(60)
        bench.play(35, seizing=True)
    assert len(bench.heard.matching("burden")) == 1
    assert not bench.heard.matching("prolonged")


@pytest.mark.parametrize(
    ("cause", "spoil"),
    [
        ("flat", lambda column: 0 * column),
        ("missing", lambda column: np.nan * column),
        ("railed", lambda column: 0 * column + 187_500),
        ("noisy", lambda column: RANDOM.normal(0, 4000, len(column))),
    ],
)
def test_a_bad_channel_raises_one_alarm_that_does_not_flap_and_the_rest_is_still_judged(bench, cause, spoil):
    def change(samples_uv):
        samples_uv[:, 1] = spoil(samples_uv[:, 1])
        return samples_uv

    bench.play(15)
    for _ in range(3):
        bench.play(30, change=change)
        assert bench.watcher.latest.step.quality == ("ok", cause)
        bench.play(5)
    bench.play(30)
    (start,), (end,) = bench.heard.matching("signal_quality"), bench.heard.matching("signal_quality", "end")
    assert (start["cause"], start["channels"], end["id"]) == (cause, ["C4-P4"], start["id"])
    assert not bench.heard.matching("seizure")


def test_with_every_channel_flat_the_bed_is_blind_and_says_so(bench):
    bench.play(15)
    bench.play(10, change=scaled(0))
    assert bench.state == "blind"
    assert bench.heard.matching("signal_quality", cause="blind", priority="medium")
    bench.play(30)
    assert bench.heard.matching("signal_quality", "end", cause="blind")


def test_volts_that_are_labelled_microvolts_are_noticed_and_the_flag_is_offered(bench):
    bench.play(40, change=scaled(1e-6))
    (alarm,) = bench.heard.matching("signal_quality")
    assert (alarm["cause"], bench.state) == ("unit", "blind")
    assert "--unit V" in alarm["text"]


def test_a_large_offset_raises_nothing(bench):
    bench.play(40, change=lambda samples_uv: samples_uv + 40_000)
    assert bench.heard == []


def test_trends_keep_every_recent_step_and_the_peaks_of_older_ones(bench):
    bench.play(20)
    bench.play(15, seizing=True)
    bench.play(620)
    rows = decode_rows(encode_rows(bench.stay.trends.all()))
    assert rows["span_s"].sum() == rows["time_s"][-1] == 655
    assert np.all(np.diff(rows["time_s"]) == rows["span_s"][1:])
    assert np.all(rows["span_s"][-1180:] == 0.5)
    (seizing,) = rows[rows["time_s"] == 30]
    assert (seizing["span_s"], STATES[seizing["state"]]) == (10, "seizure")
    copy = TrendStore()
    copy.extend(bench.stay.trends.all())
    assert encode_rows(copy.all()) == encode_rows(rows)
