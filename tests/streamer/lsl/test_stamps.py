import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.streamer.beds.checks.arrival import RateMeter, Silence
from ictalwatch.streamer.lsl.readers import PULL_S
from ictalwatch.streamer.lsl.stamps import ClockJump, Loss, Samples, StampReader

RATE_HZ = 250
TIMES_S = np.arange(30 * RATE_HZ) / RATE_HZ


def read(stamps, arrivals_s, chunk=25, speed=1.0, clocks=()):
    """Gives the losses and jumps with the sample before which each came, having checked that no sample went astray."""
    timeline, samples = StampReader(RATE_HZ, speed), np.arange(len(stamps), dtype=np.float32)[:, None]
    arrivals = []
    for at in range(0, len(stamps), chunk):
        arrivals += timeline.feed(
            samples[at : at + chunk], stamps[at : at + chunk], arrivals_s[at : at + chunk][-1], clocks
        )
    passed, troubles = [], []
    for arrival in arrivals + timeline.flush():
        if isinstance(arrival, Samples):
            passed.extend(arrival.samples_uv[:, 0])
        else:
            troubles.append((len(passed), type(arrival), pytest.approx(arrival[0], abs=0.02)))
    assert passed == list(range(len(stamps)))
    return troubles, timeline


@given(st.integers(1, 600), st.sampled_from([0.0, 1.7e9]), st.sampled_from([0.0, 0.002, 0.06]))
def test_jitter_and_unix_time_make_no_gap(chunk, epoch_s, jitter_s):
    stamps = epoch_s + TIMES_S + np.random.default_rng(1).normal(0, jitter_s, len(TIMES_S))
    assert read(stamps, TIMES_S, chunk)[0] == []


@pytest.mark.parametrize("stall_s", [0.3, 1.5, 6.0])
def test_stamps_that_bunch_after_a_stall_make_no_gap(stall_s):
    sent_s = np.where((TIMES_S >= 10) & (10 + stall_s > TIMES_S), 10 + stall_s, TIMES_S)
    assert read(sent_s, sent_s)[0] == []


def test_a_source_that_gives_a_whole_chunk_one_stamp_makes_no_gap():
    sent_s = np.ceil(TIMES_S + 1e-6)
    assert read(sent_s, sent_s, RATE_HZ)[0] == []


@given(st.integers(1, 600), st.sampled_from([0.2, 3.0]), st.sampled_from([1.0, 20.0]))
def test_lost_samples_are_found_where_they_were_lost_for_any_chunking(chunk, length_s, speed):
    stamps = (TIMES_S + length_s * (TIMES_S >= 10)) / speed
    assert read(stamps, stamps, chunk, speed)[0] == [(10 * RATE_HZ, Loss, length_s)]


@pytest.mark.parametrize("jump_s", [-30.0, 30.0, 1.7e9])
def test_a_clock_that_jumps_is_neither_a_gap_nor_lag(jump_s):
    troubles, timeline = read(TIMES_S + jump_s * (TIMES_S >= 26), TIMES_S)
    assert [trouble[1:] for trouble in troubles] == [(ClockJump, jump_s)]
    assert timeline.lag_s == pytest.approx(0, abs=0.05)


def test_stamps_that_are_no_numbers_cost_no_sample():
    assert read(np.where((TIMES_S > 5) & (TIMES_S < 9), np.nan, TIMES_S), TIMES_S)[0] == []


def test_samples_that_come_late_are_lag_and_a_slow_crystal_is_not():
    assert read(TIMES_S, np.where(TIMES_S < 29, TIMES_S, TIMES_S + 8))[1].lag_s == pytest.approx(8, abs=0.6)
    assert read(TIMES_S, TIMES_S * 1.001)[1].lag_s == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("unit", "epoch_s"), [(1, 0), (1, 1.7e9), (1e3, 1.7e9), (1e9, 0), (RATE_HZ, -77)])
def test_a_creeping_delay_and_a_loss_are_seen_in_any_unit_and_epoch(unit, epoch_s):
    times_s = TIMES_S + 2 * (TIMES_S >= 10)
    troubles, timeline = read((epoch_s + times_s) * unit, times_s / 0.96)
    assert troubles == [(10 * RATE_HZ, Loss, 2.0)]
    assert timeline.lag_s == pytest.approx(32 / 0.96 - 32, abs=0.2)


def test_on_a_clock_that_we_can_read_lag_is_the_true_age_from_the_first_sample():
    assert read(TIMES_S - 500, TIMES_S + 8, clocks=(np.nan, 500.0))[1].lag_s == pytest.approx(8, abs=0.02)
    assert read(TIMES_S - 900, TIMES_S + 8, clocks=(np.nan, 500.0))[1].lag_s == pytest.approx(0, abs=0.02)


@given(st.integers(0, 1000), st.integers(1, 300), st.sampled_from([1e-3, 1.0, 30.0, 1e9, 1e300]), st.booleans())
def test_stamps_that_are_nonsense_make_neither_loss_nor_lag(seed, chunk, size, is_sorted):
    nonsense = np.random.default_rng(seed).uniform(0, size, len(TIMES_S))
    troubles, timeline = read(
        np.where(seed / 100 > TIMES_S, TIMES_S, np.sort(nonsense) if is_sorted else nonsense), TIMES_S, chunk
    )
    assert (Loss not in [kind for _, kind, _ in troubles], timeline.lag_s < 0.1) == (True, True)


def test_a_count_of_samples_that_stood_still_through_a_dropout_is_not_late_for_ever():
    troubles, timeline = read(TIMES_S, TIMES_S + 20 * (TIMES_S >= 10))
    assert ([trouble[1:] for trouble in troubles], timeline.lag_s < 0.1) == ([(ClockJump, -19.98)], True)


@given(st.floats(0.1, 3.0), st.floats(1, 40), st.floats(0.5, 20), st.booleans())
def test_a_sender_that_is_under_three_seconds_late_never_has_a_wrong_rate(late_s, rise_s, fall_s, stamps_tell):
    meter, due_s = RateMeter(RATE_HZ), np.arange(1, 400) / 4
    delays_s = np.interp(due_s, [15, 15 + rise_s, 15 + rise_s + fall_s], [0, late_s, 0])
    for count, now, delay_s in zip(
        np.diff(due_s * RATE_HZ // 1), np.maximum.accumulate(due_s + delays_s), delays_s, strict=False
    ):
        meter.heard(int(count), now, delay_s * stamps_tell)
        assert meter.wrong_ratio is None


@pytest.mark.parametrize("chunk_s", [0.02, 0.5, 1.0, 2.0])
@pytest.mark.parametrize("stops_at_s", [4.0, 20.1])
def test_silence_is_noticed_within_two_seconds_of_when_the_next_chunk_was_due(chunk_s, stops_at_s):
    arrivals_s = np.arange(chunk_s, stops_at_s, chunk_s)
    silence, now, taken = Silence(0.0), 0.0, 0
    while True:
        now += PULL_S
        arrived = int(np.searchsorted(arrivals_s, now))
        if arrived > taken:
            silence.heard((arrived - taken) * chunk_s, now)
            taken = arrived
        elif silence.overdue(now):
            break
    assert taken == len(arrivals_s)
    assert 0.5 < now - (arrivals_s[-1] + chunk_s) <= 2.0


@pytest.mark.parametrize("chunk", [5, 220])
@pytest.mark.parametrize("delivered_hz", [110, 200, 256])
def test_the_delivered_rate_is_measured_through_jitter_and_a_stall(delivered_hz, chunk):
    meter, random = RateMeter(200), np.random.default_rng(0)
    due_s = np.arange(1, 40 * delivered_hz // chunk) * chunk / delivered_hz
    late_s = np.where((due_s > 20) & (due_s < 21.2), 21.2, due_s + random.exponential(0.02, len(due_s)))
    ratios = []
    for now in np.maximum.accumulate(late_s):
        meter.heard(chunk, now)
        ratios += [meter.wrong_ratio] if meter.wrong_ratio else []
    assert bool(ratios) == (delivered_hz != 200)
    assert ratios == pytest.approx([delivered_hz / 200] * len(ratios), rel=0.03)
