import numpy as np

from ictalwatch.arrays import hold_last, runs


def test_runs_reach_both_ends():
    assert runs(np.array([1, 1, 0, 1, 0, 0, 1], bool)) == [(0, 2), (3, 4), (6, 7)]
    assert runs(np.zeros(3, bool)) == []


def test_a_lost_sample_takes_its_channels_last_value_or_the_one_from_before():
    values = np.array([[np.nan, 1], [2, np.nan], [np.nan, np.nan], [3, 4]])
    assert hold_last(values, ~np.isnan(values), np.array([7, 8])).tolist() == [[7, 1], [2, 1], [2, 1], [3, 4]]
