"""From pushing the deciding sample to receiving the alert, with the journal on, beside a bare pylsl relay."""

import sys
from typing import Any

import numpy as np
import psutil
import pylsl

from benchmarks import ward
from ictalwatch.arrays import Floats
from ictalwatch.streamer.storage.folders import daemon_name

RATE_HZ, STEP, LAST_PACKET, SPEED = 256, 128, 8, 50
RELAY = """
import json, sys, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("relay", "Markers", 1, 0, "string", sys.argv[1] + "-relay"))
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", sys.argv[1], timeout=30)[0], recover=False, as_numpy=True)
for step in range(1, 10**6):
    inlet.pull_chunk(60, 128)
    outlet.push_sample([json.dumps({"kind": "seizure", "phase": "start", "at_s": step / 2})])
"""


def play(outlet: Any, loop_uv: Floats, seconds: float, speed: float = SPEED) -> dict[float, float]:
    """Gives, by the signal time at which each step ends, when its last packet was pushed."""
    outlet.wait_for_consumers(30)
    pushed_at, origin, step_s = {}, pylsl.local_clock() + 0.5, 0.5 / speed
    for step in range(round(seconds / step_s)):
        samples_uv = loop_uv[step * STEP % len(loop_uv) :][:STEP]
        stamps = [origin + (step + index / STEP) * step_s for index in range(STEP)]
        ward.sleep_until(origin + (step + 0.7) * step_s)
        outlet.push_chunk(samples_uv[:-LAST_PACKET], stamps[:-LAST_PACKET])
        ward.sleep_until(origin + (step + 1) * step_s)
        pushed_at[(step + 1) / 2] = pylsl.local_clock()
        outlet.push_chunk(samples_uv[-LAST_PACKET:], stamps[-LAST_PACKET:])
    return pushed_at


def report(what: str, heard: list[tuple[float, dict[str, Any]]], pushed_at: dict[float, float], *kinds: str) -> float:
    """Gives the 99th percentile."""
    delays_s = [
        at - pushed_at[alert["at_s"]] for at, alert in heard if alert["kind"] in kinds and not alert.get("interrupted")
    ]
    print(f"  {what:44}{ward.percentiles_text(delays_s)}")
    return float(np.percentile(delays_s, 99))


def main(seconds: float = 60.0) -> None:
    print(f"From the deciding sample to the alert: 19 channels at {RATE_HZ} Hz, at {SPEED}×")
    print("(target: p99 within 3× a bare relay's)")
    labels, loop_uv = ward.seizing_loop(19, RATE_HZ)
    with ward.private_folder() as folder:
        name = ward.unique("latency")
        outlet = ward.eeg_outlet(name, labels, RATE_HZ, SPEED)
        with (
            ward.daemon_on_one_core(folder, "--stream", name),
            ward.listening(f"ictalwatch-alerts@{daemon_name(folder.resolve())}") as heard,
        ):
            pushed_at = play(outlet, loop_uv, seconds)
        report("ictalwatch, seizure starts and ends", heard, pushed_at, "seizure")
        ours_s = report("ictalwatch, with each detector's own alerts", heard, pushed_at, "seizure", "detection")

        name = ward.unique("latency")
        outlet = ward.eeg_outlet(name, labels, RATE_HZ, SPEED)
        with ward.process(sys.executable, "-c", RELAY, name) as relay:
            ward.bind_to_last_core(psutil.Process(relay.pid))
            with ward.listening(f"{name}-relay") as heard:
                pushed_at = play(outlet, loop_uv, seconds / 3)
        print(
            f"  p99, all alerts: {ours_s / report('a bare pylsl relay', heard, pushed_at, 'seizure'):.1f}× the relay's"
        )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
