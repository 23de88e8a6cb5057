import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ictalwatch.detectors.results import Event
from ictalwatch.review.findings import Finding, findings_of
from ictalwatch.review.intervals import median_interval, rate_interval, share_interval
from ictalwatch.review.scoring import Tally, score_recording, total
from ictalwatch.review.spans import length_s, without

SEIZURE = [(1000.0, 1060.0)]


def alarm(onset_s, end_s, late_s=5.0):
    return Finding(onset_s, onset_s + late_s, end_s)


@pytest.mark.parametrize(
    ("onset_s", "end_s", "found"), [(960, 969, 0), (960, 971, 1), (1010, 1020, 1), (1119, 1130, 1), (1121, 1130, 0)]
)
def test_a_detection_counts_from_30_s_before_to_60_s_after(onset_s, end_s, found):
    tally = score_recording(SEIZURE, [alarm(onset_s, end_s)], 3600)
    assert (tally.seizures, tally.found, tally.false_alarms) == (1, found, 1 - found)


def test_szcore_merges_and_splits_false_alarms_and_the_strict_count_does_not():
    close = score_recording([], [alarm(100, 110), alarm(150, 160), alarm(200, 210)], 3600)
    long = score_recording([], [alarm(100, 800)], 3600)
    assert (close.false_alarms, close.stray_alarms, close.false_alarms_per_24h) == (1, 3, 24)
    assert (long.false_alarms, long.stray_alarms) == (3, 1)


def test_the_delay_runs_to_the_raising_and_not_to_the_back_dated_onset():
    tally = score_recording(SEIZURE, [Finding(995, 1012, 1060)], 3600)
    assert (tally.delays_s, tally.raised_early, tally.alarmed_in_time) == ((12,), 0, 1)
    assert (tally.seizure_seconds, tally.found_seconds, tally.false_seconds) == (60, 60, 5)


def test_an_alarm_raised_before_onset_counts_apart_and_has_no_delay():
    tally = score_recording(SEIZURE, [Finding(980, 990, 1060)], 3600)
    assert (tally.found, tally.delays_s, tally.raised_early, tally.alarmed_in_time) == (1, (), 1, 0)
    assert (tally.stray_alarms, tally.free_alarm_s) == (1, 10)


def test_an_alarm_that_cleared_before_onset_does_not_hide_the_one_that_answered():
    tally = score_recording(SEIZURE, [Finding(975, 980, 990), Finding(1002, 1008, 1060)], 3600)
    assert (tally.delays_s, tally.raised_early) == ((8,), 0)


def test_one_alarm_gives_no_delay_to_the_missed_seizure_before_its_own():
    tally = score_recording([(100, 110), (140, 170)], [Finding(141, 146, 170)], 600)
    assert (tally.seizures, tally.found) == (1, 1)
    assert (tally.labelled, tally.alarmed_in_time, tally.delays_s) == (2, 1, (6,))


def test_an_alarm_that_never_stops_is_perfect_by_szcore_on_an_excerpt_but_not_by_the_strict_counts():
    tally = score_recording([(70, 110)], [Finding(0, 2, 110)], 110)
    assert (tally.f1, tally.false_alarms) == (1, 0)
    assert (tally.alarmed_in_time, tally.stray_alarms, tally.time_in_alarm) == (0, 1, pytest.approx(68 / 70))


def test_time_in_alarm_runs_until_it_clears_and_leaves_out_recovery_and_gaps():
    tally = score_recording(SEIZURE, [Finding(1000, 1005, 1095, cleared_s=1100)], 3600, gaps=[(2000, 2600)])
    assert (tally.recorded_s, tally.free_s, tally.free_alarm_s) == (3000, 3000 - 90, 10)


def test_labels_may_be_unsorted_nested_momentary_or_beyond_the_end():
    tally = score_recording([(900, 900), (110, 120), (100, 200), (5000, 5010)], [alarm(190, 199)], 1000)
    assert (tally.seizures, tally.found, tally.seizure_seconds) == (2, 1, 100)


def test_tallies_add_up_and_an_empty_one_claims_nothing():
    both = total([score_recording(SEIZURE, [alarm(1000, 1060)], 1800), score_recording(SEIZURE, [alarm(9, 20)], 1800)])
    assert (both.recordings, both.hours, both.sensitivity, both.precision, both.f1) == (2, 1, 0.5, 0.5, 0.5)
    assert Tally().to_json()["by_event"]["sensitivity"] is Tally().time_in_alarm is None


@pytest.mark.parametrize(("hits", "count"), [(0, 10), (3, 10), (10, 10), (131, 154)])
def test_intervals_are_the_exact_ones(hits, count):
    assert share_interval(hits, count) == pytest.approx(tuple(stats.binomtest(hits, count).proportion_ci()))
    low, high = rate_interval(hits, 8.0)
    assert stats.poisson.cdf(hits, high * 8) == pytest.approx(0.025)
    assert stats.poisson.sf(hits - 1, low * 8) == pytest.approx(0.025 if hits else 1)


def test_the_interval_of_a_median_needs_six_values():
    assert median_interval(range(5)) is None
    assert median_interval(range(1, 7)) == (1, 6)
    assert median_interval(range(1, 21)) == (6, 15)


spans = st.lists(st.tuples(st.integers(0, 40), st.integers(1, 12)).map(lambda pair: (pair[0], sum(pair))), max_size=6)


@given(spans, spans)
def test_subtracting_spans_agrees_with_sets_of_seconds(kept, holes):
    seconds = [{second for start, end in group for second in range(start, end)} for group in (kept, holes)]
    assert length_s(without(kept, holes)) == len(seconds[0] - seconds[1])


def test_starts_and_ends_are_joined_for_each_source():
    events = [
        Event("detection", "start", 1, 4, detector="rms"),
        Event("seizure", "start", 2, 6),
        Event("fault", "start", 7, 7, detector="rms"),
        Event("detection", "end", 1, 9, 8, detector="rms"),
        Event("seizure", "end", 2, 20, 20, ("C3-P3",), 0.9, interrupted=True),
    ]
    assert findings_of(events) == [Finding(2, 6, 20, ("C3-P3",), 0.9, True, 20)]
    assert findings_of(events, "rms") == [Finding(1, 4, 8, cleared_s=9)]
