import math
import threading

import pytest

from ictalwatch.streamer.beds.turns import Turns
from tests.streamer.rig import wait_for


class FakeRunner:
    due_at, needs_own_thread = math.inf, False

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
    runners = []
    turns = Turns(lambda: runners)
    turns.runners = runners
    turns.start()
    yield turns
    turns.close()


def test_turns_come_in_the_order_of_asking_and_asking_twice_gives_one(patient, turns):
    story = []
    second, third = FakeRunner("second", story), FakeRunner("third", story)
    turns.ask(FakeRunner("first", story, lambda: [turns.ask(second), turns.ask(second), turns.ask(third)]))
    wait_for(lambda: "third" in story)
    assert story == ["first", "second", "third"]


def test_a_turn_that_hangs_holds_up_nobody_and_is_followed_by_no_other_until_it_is_given_up(turns, cleanup):
    story, released = [], threading.Event()
    cleanup.callback(released.set)
    stuck = FakeRunner("stuck", story, released.wait)
    turns.ask(stuck)
    wait_for(lambda: story)
    turns.ask(stuck)
    turns.ask(FakeRunner("other", story))
    wait_for(lambda: story == ["stuck", "other"])
    turns.give_up(stuck)
    wait_for(lambda: story == ["stuck", "other", "stuck"])


def test_a_turn_that_raises_stops_nothing_and_a_runner_that_is_due_gets_a_turn_unasked(turns):
    story = []
    turns.ask(FakeRunner("raises", story, lambda: 1 / 0))
    due = FakeRunner("due", story)
    due.due_at = 0.0
    turns.runners.append(due)
    wait_for(lambda: story[:3] == ["raises", "due", "due"])


def test_runners_that_need_their_own_thread_run_side_by_side(patient, turns):
    story, together = [], threading.Barrier(3, timeout=30)
    for name in "ab":
        runner = FakeRunner(name, story, together.wait)
        runner.needs_own_thread = True
        turns.ask(runner)
    together.wait()
    assert sorted(story) == ["a", "b"]
