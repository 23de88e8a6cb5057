import socket
from dataclasses import replace

import numpy as np
import pytest

from ictalwatch.streamer.beds.delivery import Delivery
from ictalwatch.streamer.beds.inputs import Listed, Tick
from ictalwatch.streamer.lsl.readers import Closed, RawChunk
from tests.streamer.beds.simulation.faults import Script
from tests.streamer.beds.simulation.world import CONFIG, HEADER, OWN, World


@pytest.mark.parametrize(
    ("host", "lag_s"), [(socket.gethostname(), 9), ("a-laptop-whose-clock-is-slow", 0)], ids=["here", "far"]
)
def test_unix_time_tells_the_age_of_samples_only_if_it_is_this_computers(host, lag_s):
    delivery = Delivery(replace(OWN, host=host), HEADER, CONFIG, 0.0)
    for now in np.arange(1, 9) / 2:
        stamps = 1.7e9 + now - 9 + np.arange(-127, 1) / 256
        delivery.take(RawChunk(1, np.ones((128, 4), np.float32), stamps, now, (0.0, -1.7e9)), now)
    assert delivery.lag_s == pytest.approx(lag_s, abs=0.01)


def test_a_bed_that_is_behind_does_not_take_its_sources_successor_for_a_twin():
    world = World(Script(0, 0, "lsl", 0.5, ()))
    for _ in range(12):
        world.advance()
    serial, waiting_since, successor = world.bed.wanted.serial, world.now, replace(OWN, uid="uid-next")
    world.time_s += 1
    world.handle(Listed((OWN, successor)))
    world.handle(RawChunk(serial, *world.air.pull(world.time_s - 0.5), waiting_since))
    world.handle(Closed(serial, "It has closed."))
    for _ in range(3):
        world.time_s += 0.25
        world.handle(Tick())
    assert world.bed.wanted.stream == successor
