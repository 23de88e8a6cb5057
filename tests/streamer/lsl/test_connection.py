import numpy as np

from ictalwatch.streamer.lsl.connection import ReopenSchedule


def attempts(schedule, until_s, is_listed=lambda _: True):
    return [now for now in np.arange(0, until_s, 0.5) if schedule.is_due(is_listed(now), now)]


def test_a_silent_outlet_is_tried_soon_and_then_ever_more_rarely():
    times_s = attempts(ReopenSchedule(0.0), 86_400)
    assert (times_s[0], len(times_s) < 20) == (3, True)


def test_a_stream_is_tried_as_soon_as_it_is_listed_again_and_an_irregular_one_only_then():
    assert attempts(ReopenSchedule(0.0, is_steady=False), 1000, lambda now: not 100 < now < 130) == [130]


def test_a_connection_that_cannot_be_made_is_tried_every_second():
    schedule = ReopenSchedule(0.0)
    for now in range(3, 100):
        assert schedule.is_due(True, now)
        schedule.failed(now)
