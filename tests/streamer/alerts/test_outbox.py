from itertools import count

import pytest

from ictalwatch.streamer.alerts.outbox import Letter, Outbox
from ictalwatch.streamer.protocol.messages import Alert


class Post:
    """An outbox, and a receiver that takes 3 s for each alert."""

    def __init__(self):
        self.outbox, self.now, self._numbers = Outbox(), 0.0, count(1)

    def add(self, kind, alarm, phase="start", *, bed="bed", of=None):
        urgency = "high" if "seizure" in (kind, of) else "medium"
        alert = Alert(seq=next(self._numbers), id=alarm, bed=bed, kind=kind, phase=phase, details={"of": of})
        self.outbox.add(Letter(alert=alert, urgency=urgency, posted_at=self.now))

    def deliver(self, most=1000):
        delivered = []
        while len(delivered) < most:
            self.outbox.collapse(self.now)
            if (letter := self.outbox.next(self.now)) is None:
                break
            self.outbox.remove(letter)
            self.now += 3
            delivered.append(f"{letter.alert.kind} {letter.alert.id} {letter.alert.phase}")
        return delivered


@pytest.fixture
def post():
    return Post()


def test_a_seizure_goes_before_a_wards_technical_alarms_which_all_follow(post):
    for bed in range(24):
        post.add("signal_lost", f"{bed}", bed=f"{bed}")
    post.deliver(2)
    post.add("seizure", "s")
    assert post.deliver() == ["seizure s start", *(f"signal_lost {bed} start" for bed in range(2, 24))]


def test_a_seizure_that_is_on_goes_before_stale_ones_and_none_is_dropped(post):
    for alarm in "ab":
        post.add("seizure", alarm)
        post.add("reminder", alarm, of="seizure")
        post.add("seizure", alarm, "end")
    post.now += 600
    post.add("seizure", "c")
    assert post.deliver() == [f"seizure {each}" for each in ("c start", "a start", "a end", "b start", "b end")]


def test_a_night_of_dropouts_collapses_to_the_end_of_what_was_told_the_last_end_and_what_is_on(post):
    post.add("signal_lost", "told")
    post.deliver()
    post.add("signal_lost", "told", "end")
    for number in range(500):
        post.add("signal_lost", f"{number}")
        post.now += 30
        post.outbox.collapse(post.now)
        post.add("reminder", f"{number}", of="signal_lost")
        post.add("signal_lost", f"{number}", "end")
    post.add("signal_lost", "on")
    post.now += 60
    assert post.deliver() == ["signal_lost on start", "signal_lost told end", "signal_lost 499 end"]


def test_a_later_tier_keeps_the_latest_reminder_which_is_all_that_it_hears_of_a_seizure(post):
    for _ in range(3):
        post.add("reminder", "s", of="seizure")
    post.add("seizure", "s", "end")
    post.now += 60
    assert post.deliver() == ["reminder s start", "seizure s end"]


def test_a_contact_who_keeps_up_gets_everything_in_order(post):
    for alarm, phase in (("a", "start"), ("a", "end"), ("b", "start")):
        post.add("lag", alarm, phase)
    assert post.deliver() == ["lag a start", "lag a end", "lag b start"]


def test_an_alert_that_is_always_refused_blocks_no_other(post):
    post.add("seizure", "refused")
    post.add("lag", "a")
    post.outbox.postpone(post.outbox.next(0), 0)
    assert post.deliver(1) == ["lag a start"]
