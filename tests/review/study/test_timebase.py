from datetime import datetime

import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.review.study.timebase import TimeBase
from ictalwatch.streamer.protocol.coverage import Stretch

EVENING = TimeBase.starting(datetime(2026, 3, 1, 22))


@pytest.mark.parametrize(
    ("typed", "time_s"),
    [("23:30", 5400), (" 1:00:30 ", 10_830), ("22:00:01,5", 1.5), ("2026-03-03 22:00", 172_800), ("21:00", 82_800)],
)
def test_a_typed_time_of_day_is_the_nearest_one_within_the_study(typed, time_s):
    assert EVENING.read(typed, 0, (0, 200_000)) == pytest.approx(time_s)


@pytest.mark.parametrize("timebase", [EVENING, TimeBase(), TimeBase(zero_s=-500)])
@pytest.mark.parametrize("time_s", [0, 59.96, 7199.99, 100_000.3])
def test_an_offered_time_is_read_back_as_it_was(timebase, time_s):
    assert timebase.read(timebase.editable_text(time_s), 0) == pytest.approx(time_s, abs=0.06)


@pytest.mark.parametrize("typed", ["", "noon", "25:61", "2026-13-01 10:00", "9999-01-01 10:99"])
@pytest.mark.parametrize("timebase", [EVENING, TimeBase()])
def test_what_is_no_time_is_refused_with_an_example(timebase, typed):
    with pytest.raises(IctalwatchError, match="such as"):
        timebase.read(typed, 0)


def test_a_clock_that_was_set_back_labels_the_timeline_and_does_not_shorten_it():
    noon_s = datetime(2026, 3, 1, 12).timestamp()
    stretches = Stretch(0, 600, noon_s, noon_s + 600), Stretch(600, 1200, noon_s - 3000, noon_s - 2400)
    timebase = TimeBase(stretches, shows_clock=True)
    assert [timebase.text(time_s) for time_s in (300, 900, 1260)] == ["12:05:00", "11:15:00", "11:21:00"]
