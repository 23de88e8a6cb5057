import numpy as np
import pytest

from ictalwatch.recordings.formats.stamps import read_timing

TRUE_S = np.arange(60 * 250) / 250
LATER = TRUE_S >= 30
HABITS = {
    "exact": lambda true_s: true_s,
    "jittered": lambda true_s: true_s + np.random.default_rng(0).normal(0, 0.02, len(true_s)),
    "bunched": lambda true_s: np.ceil(true_s / 0.48) * 0.48,
    "in whole seconds": np.floor,
    "held up once": lambda true_s: np.where((true_s > 10) & (true_s < 13), 13.0, true_s),
    "with one wild stamp": lambda true_s: true_s + 500 * (true_s == 20),
}


def timing(stamps, stated_hz=None):
    return read_timing(lambda start, stop: stamps[start:stop], len(stamps), stated_hz)


@pytest.mark.parametrize("stated_hz", [None, 250])
@pytest.mark.parametrize("habit", HABITS)
def test_untidy_stamps_give_the_rate_and_only_the_real_gap(habit, stated_hz):
    unbroken = timing(HABITS[habit](TRUE_S), stated_hz)
    assert (unbroken.rate_hz, len(unbroken.runs)) == (250, 1)
    broken = timing(HABITS[habit](TRUE_S + 20 * LATER), stated_hz)
    assert (broken.rate_hz, [run.record for run in broken.runs]) == (250, [0, 7500])
    assert broken.runs[1].start_s == pytest.approx(50, abs=0.5)


def test_a_clock_that_is_set_back_makes_no_gap_and_no_negative_time():
    found = timing(TRUE_S - 30 * LATER + 5 * (TRUE_S >= 40), 250)
    assert [run.start_s for run in found.runs] == pytest.approx([0, 45])
    assert "step back" in found.warnings[0]


def test_an_unusual_rate_is_kept():
    assert timing(np.arange(4000) / 173.61).rate_hz == 173.61


def test_lost_packets_do_not_lower_the_rate():
    found = timing(TRUE_S[np.arange(len(TRUE_S)) % 240 >= 12])
    assert found.rate_hz == 250
    assert "skip" in found.warnings[-1]


def test_a_stated_rate_that_the_stamps_belie_is_mentioned():
    assert "stamps give 110 Hz" in timing(np.arange(4000) / 110, 200).warnings[0]
