"""A stream of several animals that a test feeds by hand, and inlets as another maker's program opens them."""

import numpy as np
import pylsl

from tests.detectors.depth.signals import background, spikes
from tests.streamer.rig import unique, wait_for

RATE_HZ = 500


class Cage:
    def __init__(self, animals=3, name=None):
        self.name, self.animals = name or unique("cage"), animals
        info = pylsl.StreamInfo(self.name, "EEG", animals, RATE_HZ, "float32", f"id-{self.name}")
        info.set_channel_labels([f"rat{number}" for number in range(1, animals + 1)])
        info.set_channel_units("microvolts")
        info.desc().append_child("ictalwatch").append_child_value("speed", "20")
        self.outlet = pylsl.StreamOutlet(info)

    def play(self, seconds, trains=None, clock=pylsl.local_clock):
        """`trains` are the moments of spikes, by column. Gives each sample's time stamp."""
        columns = [
            background(seconds, RATE_HZ, seed=column) + spikes(seconds, (trains or {}).get(column, []), RATE_HZ)
            for column in range(self.animals)
        ]
        samples_uv = np.column_stack(columns).astype(np.float32)
        assert self.outlet.wait_for_consumers(30)
        stamps = clock() + np.arange(len(samples_uv)) / RATE_HZ / 20
        for start in range(0, len(stamps), 250):
            wait_for(lambda: clock() >= stamps[start : start + 250][-1])  # noqa: B023
            self.outlet.push_chunk(samples_uv[start : start + 250], stamps[start : start + 250].tolist())
        return stamps

    def close(self):
        self.outlet = None


class Ear:
    def __init__(self, name):
        (found,) = pylsl.resolve_byprop("name", name, timeout=30)
        self.inlet = pylsl.StreamInlet(found, recover=False)
        self.inlet.open_stream(10)
        self.rows, self.stamps = [], []

    def listen(self):
        rows, stamps = self.inlet.pull_chunk(0.0)
        self.rows, self.stamps = self.rows + list(rows), self.stamps + list(stamps)
        return self
