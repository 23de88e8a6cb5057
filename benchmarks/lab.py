"""A lab's daemon on one core: what 64 animals cost, and how soon a trigger leaves, beside a bare relay."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError

from benchmarks import ward
from ictalwatch.arrays import Floats
from ictalwatch.replay.mice import synthetic_cage
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.protocol.messages import Status

RATE_HZ, LOOP_S = 2000, 24
RELAY = """
import sys, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1] + "-relay", "Markers", 1, 0, "string", "relay"))
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", sys.argv[1], timeout=30)[0], recover=False, as_numpy=True)
for packet in range(10**9):
    stamps = inlet.pull_chunk(60, int(sys.argv[2]))[1]
    if packet % 10 == 0:
        outlet.push_sample(["trigger"], stamps[-1])
"""


def cage_loop(mice: int, seizing: int) -> tuple[Sequence[str], Floats]:
    """The first `seizing` mice have a spike train in each round."""
    seizures = [(mouse, 6 + mouse % 4, 13) for mouse in range(1, seizing + 1)]
    cage = synthetic_cage(LOOP_S, mice=mice, seizures=seizures, rate_hz=RATE_HZ)
    return cage.labels, cage.read(0, LOOP_S)


def play(outlet: Any, loop_uv: Floats, packet: int, seconds: float) -> tuple[float, list[float]]:
    """In real time. Gives the stamp of the first sample, and when each packet was pushed."""
    origin, pushed_at = pylsl.local_clock(), []
    for first in range(0, round(seconds * RATE_HZ), packet):
        ward.sleep_until(last_stamp := origin + (first + packet - 1) / RATE_HZ)
        pushed_at.append(pylsl.local_clock())
        outlet.push_chunk(loop_uv[first % len(loop_uv) :][:packet], last_stamp)
    return origin, pushed_at


@contextmanager
def markers(names: Sequence[str]) -> Iterator[list[tuple[float, float]]]:
    """Collects each marker's stamp, with the time at which it came."""
    heard: list[tuple[float, float]] = []
    done = threading.Event()

    def listen(inlet: Any) -> None:
        with suppress(LostError):
            while not done.is_set():
                if stamp := inlet.pull_sample(0.5)[1]:
                    heard.append((stamp, pylsl.local_clock()))

    for name in names:
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0], recover=False)
        inlet.open_stream(10)
        threading.Thread(target=listen, args=(inlet,), daemon=True).start()
    try:
        yield heard
    finally:
        done.set()


def delays_text(heard: Sequence[tuple[float, float]], origin: float, pushed_at: Sequence[float], packet: int) -> str:
    return ward.percentiles_text([at - pushed_at[round((stamp - origin) * RATE_HZ) // packet] for stamp, at in heard])


def measure_cost(folder: Path, mice: int, seconds: float, *flags: str) -> None:
    (labels, loop_uv), name = cage_loop(mice, mice // 16), ward.unique("cage")
    outlet = ward.eeg_outlet(name, labels, RATE_HZ)
    with (
        ward.daemon_on_one_core(folder, "--stream", name, "--profile=depth", "--each-channel", *flags) as (daemon, _),
        Client(folder) as client,
    ):

        def beds() -> list[Status]:
            return [status for status in client.beds() if status.bed.startswith(f"{name}/")]

        if not ward.wait_for(lambda: sum(status.source is not None for status in beds()) == mice):
            raise RuntimeError("The beds did not connect.")
        cpu_before_s = ward.cpu_s(daemon)
        play(outlet, loop_uv, RATE_HZ // 50, seconds)
        share, memory_mb = (ward.cpu_s(daemon) - cpu_before_s) / seconds, ward.memory_mb(daemon)

        def judged_s() -> float:
            return float(sum(status.signal_s - status.lost_s for status in beds()))

        ward.wait_for(lambda: np.isclose(judged_s(), mice * seconds), 10)
        lost = round((mice * seconds - judged_s()) * RATE_HZ)
    print(f"  {mice} animals {' '.join(flags):20}{share:.1%} of a core, {memory_mb:.0f} MB, {lost} samples not judged")


def measure_delay(folder: Path, seconds: float, packet: int = 10) -> None:
    (labels, loop_uv), name = cage_loop(8, 8), ward.unique("cage")
    outlet = ward.eeg_outlet(name, labels, RATE_HZ)
    flags = "--profile=depth", "--each-channel", "--trigger", "--trigger-spikes=4", "--trigger-refractory=0"
    with (
        ward.daemon_on_one_core(folder, "--stream", name, *flags) as (daemon, _),
        markers([f"ictalwatch-triggers-{name}/{label}" for label in labels]) as heard,
    ):
        outlet.wait_for_consumers(30)
        cpu_before_s = ward.cpu_s(daemon)
        played = play(outlet, loop_uv, packet, seconds)
        share = (ward.cpu_s(daemon) - cpu_before_s) / seconds
    print(f"  the trigger, 8 animals: {delays_text(heard, *played, packet)}, {share:.0%} of a core")

    outlet = ward.eeg_outlet(name := ward.unique("cage"), labels, RATE_HZ)
    with ward.process(sys.executable, "-c", RELAY, name, packet), markers([f"{name}-relay"]) as heard:
        outlet.wait_for_consumers(30)
        played = play(outlet, loop_uv, packet, seconds / 2)
    print(f"  a bare pylsl relay:     {delays_text(heard, *played, packet)}")


def main(seconds: float = 48.0) -> None:
    with ward.private_folder() as folder:
        print(f"One stream at {RATE_HZ} Hz, a bed for each channel (target: 64 animals in half a core)")
        measure_cost(folder.resolve() / "cost", 64, seconds / 2, "--scores")
        measure_cost(folder.resolve() / "triggers", 64, seconds / 2, "--scores", "--trigger")
        print("From pushing the deciding sample, in packets of 5 ms, to receiving the marker (target: p99 under 10 ms)")
        measure_delay(folder.resolve() / "delay", seconds)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
