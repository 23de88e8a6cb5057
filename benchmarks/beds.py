"""The daemon on one core, fed in real time over LSL: start, memory, CPU, lost samples and delay, as the load grows."""

import sys
from pathlib import Path

import psutil
import pylsl

from benchmarks import ward
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.service.resources import allow_many_files
from ictalwatch.streamer.storage.folders import daemon_name

PACKETS_PER_S = 16
LOADS = (
    (1, 19, 256, 0.5, False),
    (8, 19, 256, 0.5, False),
    (128, 19, 256, 1.5, True),
    (128, 19, 256, 1.5, False),
    (1, 256, 2048, 0.5, False),
)
"""Beds, channels, rate, the share of the full time for which it runs, and whether the beds are out of step."""
BARE = """
import sys, threading, pylsl
from ictalwatch.streamer.service.resources import allow_many_files
allow_many_files()
def read(info):
    inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
    while True:
        inlet.pull_chunk(60, 128)
for info in pylsl.resolve_byprop("type", "EEG", minimum=int(sys.argv[1]), timeout=30):
    if info.name().startswith(sys.argv[2]):
        threading.Thread(target=read, args=(info,)).start()
"""


def measure_bare(beds: int, seconds: float) -> None:
    """What it costs only to receive the streams."""
    (labels, loop_uv), name = ward.seizing_loop(19, 256), ward.unique("bare")
    outlets = [ward.eeg_outlet(f"{name}-{number}", labels, 256) for number in range(beds)]
    with ward.process(sys.executable, "-c", BARE, beds, name) as child:
        reader = psutil.Process(child.pid)
        ward.bind_to_last_core(reader)
        if not ward.wait_for(lambda: all(outlet.have_consumers() for outlet in outlets)):
            raise RuntimeError("The bare reader did not find every stream.")
        origin, cpu_before_s = pylsl.local_clock(), ward.cpu_s(reader)
        for tick in range(1, round(seconds * PACKETS_PER_S) + 1):
            ward.sleep_until(origin + tick / PACKETS_PER_S)
            for outlet in outlets:
                outlet.push_chunk(loop_uv[: 256 // PACKETS_PER_S])
        print(f"  {beds:3} streams only read, by pylsl: {(ward.cpu_s(reader) - cpu_before_s) / seconds:.1%} of a core")


def measure(folder: Path, beds: int, channels: int, rate_hz: int, seconds: float, staggered: bool) -> None:
    """Beds that finish their steps at the same instant are the worst case. Staggered ones start a packet apart."""
    labels, loop_uv = ward.seizing_loop(channels, rate_hz)
    names = [ward.unique("bed") for _ in range(beds)]
    outlets = [ward.eeg_outlet(name, labels, rate_hz) for name in names]
    size, packets = rate_hz // PACKETS_PER_S, round(seconds) * PACKETS_PER_S
    pushed_at: dict[tuple[str, float], float] = {}
    with (
        ward.daemon_on_one_core(folder, *(word for name in names for word in ("--stream", name))) as (daemon, ready_s),
        ward.listening(f"ictalwatch-alerts@{daemon_name(folder)}") as heard,
    ):
        ward.wait_for(lambda: all(outlet.have_consumers() for outlet in outlets))
        origin, cpu_before_s = pylsl.local_clock(), ward.cpu_s(daemon)
        for tick in range(1, packets + PACKETS_PER_S // 2):
            ward.sleep_until(due := origin + tick / PACKETS_PER_S)
            for number, (name, outlet) in enumerate(zip(names, outlets, strict=True)):
                if not 1 <= (packet := tick - staggered * number % (PACKETS_PER_S // 2)) <= packets:
                    continue
                first = ((packet - 1) * size + number * 7 * rate_hz) % len(loop_uv)
                pushed_at[name, packet / PACKETS_PER_S] = pylsl.local_clock()
                outlet.push_chunk(loop_uv[first : first + size], due)
        share = (ward.cpu_s(daemon) - cpu_before_s) / (took_s := pylsl.local_clock() - origin)
        memory_mb = ward.memory_mb(daemon)
        if took_s > seconds + 2:
            print(f"  The sources took {took_s:.0f} s for {seconds:g}: this computer is too busy for the next figures.")
        with Client(folder) as client:

            def judged() -> list[float]:
                ours = (status for status in client.beds() if status.daemon == client.own_daemon)
                return [status.signal_s - status.lost_s for status in ours]

            ward.wait_for(lambda: judged() == [round(seconds)] * beds, 10)
            lost = packets * size * beds - round(sum(judged()) * rate_hz)
    alerts = [
        (at, alert) for at, alert in heard if alert["kind"] in ("seizure", "detection") and not alert.get("interrupted")
    ]
    delays_s = [at - pushed_at[alert["bed"], alert["at_s"]] for at, alert in alerts]
    seizures_s = [delay_s for delay_s, (_, alert) in zip(delays_s, alerts, strict=True) if alert["kind"] == "seizure"]
    print(
        f"  {beds:3} × {channels:3} channels at {rate_hz:4} Hz{', staggered' * staggered}: "
        f"ready in {ready_s:.1f} s, {memory_mb:.0f} MB, "
        f"{share:.1%} of a core, {lost} samples not judged\n"
        f"      delay of seizure alarms: {ward.percentiles_text(seizures_s)}\n"
        f"      with each detector's own alerts: {ward.percentiles_text(delays_s)}"
    )


def main(seconds: float = 40.0) -> None:
    print("The daemon on one core (targets: ready in 3 s; 300 MB and 10 MB a bed; 128 beds in half a core with")
    print("no sample lost and p99 under 100 ms; 256 channels at 2,048 Hz in a quarter of a core)")
    allow_many_files()
    with ward.private_folder() as folder:
        for number, (beds, channels, rate_hz, share, staggered) in enumerate(LOADS):
            measure(folder.resolve() / str(number), beds, channels, rate_hz, round(seconds * share), staggered)
        measure_bare(128, seconds / 4)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
