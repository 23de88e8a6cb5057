"""What the daemon's tests stand on: a source that misbehaves on request, and ways to wait for what follows."""

import json
import logging
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager, suppress

import numpy as np
import pylsl
from pylsl.util import LostError

from ictalwatch.detectors.results import Scores

LABELS = ("C3-P3", "C4-P4")
PROGRAM = (sys.executable, "-m", "ictalwatch.cli")


def unique(name="bed"):
    return f"{name}-{uuid.uuid4().hex[:6]}"


def wait_for(condition, timeout_s=30.0, explain=lambda: ""):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"It did not happen within {timeout_s} s. {explain()}"
        time.sleep(0.02)
    return result


def eeg(seconds, *, seizing=False, rate_hz=256, channels=2, start=0):
    """Noise with an alpha rhythm, and under `seizing` a large 3 Hz one. `start` counts samples."""
    times_s = (start + np.arange(round(seconds * rate_hz)))[:, None] / rate_hz
    noise_uv = np.random.default_rng(start).normal(0, 5, (len(times_s), channels))
    rhythm_uv = 15 * np.sin(2 * np.pi * 10 * times_s) + 200 * seizing * np.sin(2 * np.pi * 3 * times_s)
    return (noise_uv + rhythm_uv).astype(np.float32)


class Loudness:
    """Stands in for the network, so that a test decides when there is a seizure, whatever model is shipped."""

    def __init__(self, *_):
        pass

    def update(self, buffer, usable):
        by_channel = ((buffer.latest(128).std(axis=0) > 80) & usable).astype(np.float32)
        return Scores(float(by_channel.max()), by_channel)

    def restart(self):
        pass


class Amplifier:
    """A real LSL outlet, paced in a thread. Set its attributes to make things happen."""

    def __init__(
        self, name, *, speed=1, rate_hz=256, labels=LABELS, source_id=None, stream_type="EEG", pace=1.0, **habits
    ):
        """`pace` is the share of its declared rate that it delivers. `habits` sets attributes before it starts."""
        source_id = unique("id") if source_id is None else source_id
        info = pylsl.StreamInfo(name, stream_type, len(labels), rate_hz, "float32", source_id)
        info.set_channel_labels(list(labels))
        info.set_channel_units("microvolts")
        info.desc().append_child("ictalwatch").append_child_value("speed", str(speed))
        self.name, self.source_id = name, source_id
        self._outlet = pylsl.StreamOutlet(info, max_buffered=3600)
        self.uid = self._outlet.get_info().uid()
        self._rate_hz, self._wall_hz, self._channels = rate_hz, rate_hz * speed * pace, len(labels)
        self.seizing = self.dropping = False
        self.gain, self.clock_offset_s = 1.0, 0.0
        self.dropped = 0
        self.spoil = lambda samples_uv, times_s: samples_uv
        self.stamp = lambda stamps: stamps
        self.delay_s = lambda time_s: 0.0
        vars(self).update(habits)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._play, daemon=True)
        self._thread.start()

    def _play(self):
        origin, count = pylsl.local_clock(), 0
        while not self._closed.wait(0.04):
            time_s = pylsl.local_clock() - origin
            due = max(int((time_s - self.delay_s(time_s)) * self._wall_hz) - count, 0)
            shape = {"rate_hz": self._rate_hz, "channels": self._channels, "start": count}
            samples_uv = eeg(due / self._rate_hz, seizing=self.seizing, **shape) * self.gain
            stamps = origin + self.clock_offset_s + (count + np.arange(due)) / self._wall_hz
            times_s = (count + np.arange(due)) / self._rate_hz
            count += due
            if self.dropping:
                self.dropped += due
            elif due:
                self._outlet.push_chunk(np.float32(self.spoil(samples_uv, times_s)), self.stamp(stamps).tolist())

    def close(self):
        self._closed.set()
        self._thread.join()
        self._outlet = None


class Heard(list):
    """Alerts as dictionaries, in the order in which they came."""

    def add(self, message):
        self.append(json.loads(message if isinstance(message, str | bytes) else message.to_json()))

    def matching(self, kind=None, phase="start", **fields):
        wanted = {"phase": phase, **fields} | ({"kind": kind} if kind else {})
        return [alert for alert in self[:] if all(alert.get(name) == value for name, value in wanted.items())]

    def wait(self, kind, phase="start", count=1, timeout_s=30.0, **fields):
        def story():
            return "\n".join(f"{each['bed']} {each['kind']} {each['phase']}: {each['text']}" for each in self[-40:])

        return wait_for(lambda: self.matching(kind, phase, **fields)[count - 1 :], timeout_s, story)[0]


@contextmanager
def overhearing(daemon):
    """Hears one daemon's alerts with pylsl alone, as another maker's program would."""
    found = pylsl.resolve_byprop("source_id", f"ictalwatch-alerts@{daemon}", timeout=120)
    inlet = pylsl.StreamInlet(found[0], recover=False)
    inlet.open_stream(10)
    heard, done = Heard(), threading.Event()

    def listen():
        with suppress(LostError):
            while not done.is_set():
                if sample := inlet.pull_sample(0.1)[0]:
                    heard.add(sample[0])

    thread = threading.Thread(target=listen, daemon=True)
    thread.start()
    try:
        yield heard
    finally:
        done.set()
        thread.join()


@contextmanager
def full_disk():
    """No file takes a byte from this process, though files can be made, renamed and deleted."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    level = logging.root.manager.disable
    logging.disable()
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        logging.disable(level)


@contextmanager
def running(*arguments, prefix=(), **options):
    """The real program in a process of its own, which never outlives the test."""
    with subprocess.Popen([*prefix, *PROGRAM, *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()
