import math
import threading
from types import SimpleNamespace

import pytest

from ictalwatch.streamer.beds.turns import Turns
from tests.streamer.rig import wait_for


class Taker:
    due_at, keeps_apart = math.inf, False

    def __init__(self, name, story, work=lambda: None):
        self.name, self._story, self._work = name, story, work

    def take_turn(self):
        self._story.append(self.name)
        self._work()


@pytest.fixture
def patient(monkeypatch):
    """No turn is taken for slow, however busy the computer."""
    monkeypatch.setattr("ictalwatch.streamer.beds.turns._LOOK_EVERY_S", 60)


@pytest.fixture
def turns():
    takers = []
    turns = Turns(lambda: takers)
    turns.takers = takers
    turns.start()
    yield turns
    turns.close()


def test_urgent_turns_come_first_and_asking_twice_gives_one(patient, turns):
    story = []
    later, urgent = Taker("later", story), Taker("urgent", story)
    turns.ask(Taker("first", story, lambda: [turns.ask(later, is_urgent=False), turns.ask(urgent), turns.ask(urgent)]))
    wait_for(lambda: "later" in story)
    assert story == ["first", "urgent", "later"]


def test_a_taker_may_go_first_unless_it_is_behind(patient, turns):
    story = []
    calm, behind, rising = (Taker(name, story) for name in ("calm", "behind", "rising"))
    asks = (calm, False), (behind, False), (rising, True), (behind, True)
    turns.ask(Taker("first", story, lambda: [turns.ask(taker, goes_first=first) for taker, first in asks]))
    wait_for(lambda: len(story) == 4)
    assert story == ["first", "rising", "calm", "behind"]


def test_a_turn_that_hangs_holds_up_nobody_and_is_followed_by_no_other_until_it_is_given_up(turns, cleanup):
    story, released = [], threading.Event()
    cleanup.callback(released.set)
    stuck = Taker("stuck", story, released.wait)
    turns.ask(stuck)
    wait_for(lambda: story)
    turns.ask(stuck)
    turns.ask(Taker("other", story))
    wait_for(lambda: story == ["stuck", "other"])
    turns.give_up(stuck)
    wait_for(lambda: story == ["stuck", "other", "stuck"])


def test_a_turn_that_raises_stops_nothing_and_a_taker_that_is_due_gets_a_turn_unasked(turns):
    story = []
    turns.ask(Taker("raises", story, lambda: 1 / 0))
    due = Taker("due", story)
    due.due_at = 0.0
    turns.takers.append(due)
    wait_for(lambda: story[:3] == ["raises", "due", "due"])


def test_takers_that_keep_apart_run_side_by_side(patient, turns):
    story, together = [], threading.Barrier(3, timeout=30)
    for name in "ab":
        taker = Taker(name, story, together.wait)
        taker.keeps_apart = True
        turns.ask(taker)
    together.wait()
    assert sorted(story) == ["a", "b"]


def test_in_a_crowd_one_who_goes_first_is_waited_for_while_others_keep_asking(patient, turns, monkeypatch):
    story = []
    late = [Taker("calm too", story), Taker("rising", story)]

    def meanwhile(_):
        if late:
            taker = late.pop(0)
            turns.ask(taker, goes_first=taker.name == "rising")

    monkeypatch.setattr("ictalwatch.streamer.beds.turns.time", SimpleNamespace(monotonic=lambda: 0, sleep=meanwhile))
    turns._is_crowded = True
    turns.ask(Taker("calm", story))
    wait_for(lambda: len(story) == 3)
    assert story == ["rising", "calm", "calm too"]
