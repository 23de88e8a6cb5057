"""A week of signal over LSL into the real daemon, much faster than real time, with faults and a monitor's visits."""

import math
import random
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pylsl

from benchmarks import ward
from benchmarks.soak_growth import Footprint, report_growth
from ictalwatch.arrays import Floats
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.protocol.messages import Status
from ictalwatch.streamer.storage.folders import daemon_name
from ictalwatch.streamer.storage.journal import FILE_NAME, Selection, read_entries

LABELS, RATE_HZ = ("F7-T7", "T7-P7"), 256
SCENE_S, PIECE_S, QUOTA_GB = 120, 20, 0.005
SCENES = {"calm": 200, "seizure": 8, "flat": 2, "missing": 2, "railed": 2, "volts": 1, "frozen": 1}
SPOILT = {"flat": 0.0, "missing": np.nan, "railed": 187_500.0}
VISIT_EVERY, RESTART_EVERY, PATIENT_EVERY = 60, 180, 720
"""In scenes. A history holds a day by the clock, so only a new patient each day keeps it to its real size here."""
MOST_AHEAD_S = 1.5
"""Of the clock. On a computer that cannot keep up with the speed, the source waits for the daemon."""


def scene_uv(seizing: bool, seed: int) -> Floats:
    patient = synthetic_patient(SCENE_S, seizures=[(35, 45)] * seizing, seed=seed)
    chain_uv = patient.read(0, SCENE_S)[:, [patient.labels.index(label) for label in ("F7", "T7", "P7")]]
    return np.ascontiguousarray(-np.diff(chain_uv, axis=1))


def scenes(count: int) -> Iterator[tuple[str, Floats]]:
    pool, dice = (
        {seizing: [scene_uv(seizing, seed) for seed in range(6)] for seizing in (False, True)},
        random.Random(0),
    )
    for scene in dice.choices(list(SCENES), list(SCENES.values()), k=count):
        samples_uv = dice.choice(pool[scene == "seizure"]) * np.float32(dice.uniform(0.95, 1.05))
        spoilt_uv = samples_uv[5000:20000]
        if scene in SPOILT:
            spoilt_uv[:, dice.choice((slice(0, 1), slice(None)))] = SPOILT[scene]
        elif scene == "volts":
            spoilt_uv *= 1e-6
        elif scene == "frozen":
            spoilt_uv[:] = np.resize(spoilt_uv[:300], spoilt_uv.shape)
        yield scene, samples_uv


class FastSource:
    def __init__(self, client: Client, speed: float) -> None:
        self.name, self._client, self._speed = ward.unique("week"), client, speed
        self._outlet = ward.eeg_outlet(self.name, LABELS, RATE_HZ, speed, buffered_s=360)
        self._sent_s = self._due = self._stamp = 0.0

    def status(self) -> Status:
        self._client.drain()
        while not (ours := [status for status in self._client.beds() if status.bed == self.name]):
            time.sleep(0.1)
        return ours[0]

    def connect(self) -> None:
        if not self._outlet.wait_for_consumers(120):
            raise RuntimeError("The daemon did not connect.")
        self._sent_s, self._due = math.nan, pylsl.local_clock()

    def play(self, samples_uv: Floats) -> None:
        for piece_uv in np.split(samples_uv, SCENE_S // PIECE_S):
            ward.sleep_until(self._due)
            self._stamp += PIECE_S
            self._outlet.push_chunk(piece_uv, self._stamp)
            self._due = max(self._due + PIECE_S / self._speed, pylsl.local_clock())
        self._sent_s += SCENE_S
        ward.wait_for(lambda: not self._sent_s - self.status().signal_s > MOST_AHEAD_S * self._speed)

    def settle(self) -> float:
        """Gives the signal time once all that was sent has been judged."""
        before_s = math.nan
        while (status := self.status()).signal_s != before_s:
            before_s = status.signal_s
            ward.wait_for(lambda: self.status().uptime_s > status.uptime_s + 1)
        self._sent_s = before_s
        return before_s

    def restart(self) -> None:
        self._outlet = None
        self._outlet = ward.eeg_outlet(self.name, LABELS, RATE_HZ, self._speed, buffered_s=360)


def replay(folder: Path, days: float, speed: float) -> tuple[list[tuple[str, float]], list[Footprint], set[int]]:
    """Gives each scene with its start in signal time, the daemon's footprints, and the alerts that were heard."""
    config, played, series = folder / "ward.toml", [], []
    config.write_text(f"[storage]\nclips_gb = {QUOTA_GB}\n")
    with Client(folder) as client:
        source = FastSource(client, speed)
        with (
            ward.daemon_on_one_core(folder, "--config", config, "--stream", source.name) as (daemon, _),
            ward.listening(f"ictalwatch-alerts@{daemon_name(folder)}") as heard,
        ):
            start_s = 0.0
            for number, (scene, samples_uv) in enumerate(scenes(round(days * 86400 / SCENE_S))):
                if number % RESTART_EVERY == 0:
                    if number:
                        source.settle()
                        source.restart()
                    if number and number % PATIENT_EVERY == 0:
                        client.request(client.own_daemon, "new-patient", source.name, timeout_s=60)
                    source.connect()
                source.play(samples_uv)
                if number % RESTART_EVERY == 0:
                    start_s = source.settle() - SCENE_S
                played.append((scene, start_s))
                start_s += SCENE_S
                if number % VISIT_EVERY == VISIT_EVERY - 1:
                    series.append(Footprint.of(daemon))
                    with Client(folder) as visitor:
                        visitor.history(visitor.own_daemon, source.name)
                        visitor.request(visitor.own_daemon, "ack", source.name, timeout_s=60)
            source.settle()
            print(f"  {ward.cpu_s(daemon):.0f} s of the daemon's CPU; {source.status().lost_s:g} s of signal lost")
    return played, series, {alert["seq"] for _, alert in heard}


def run(days: float = 7.0, speed: float = 1000.0) -> list[str]:
    print(f"{days:g} days of {len(LABELS)} channels at {RATE_HZ} Hz over LSL, at up to {speed:g}×")
    with ward.private_folder() as folder:
        played, series, heard = replay(folder.resolve(), days, speed)
        entries = [entry for entry in read_entries(folder, Selection()) if entry.seq]
        clips_gb = sum(path.stat().st_size for path in folder.glob("clips/*/*")) / 1e9
        journal_mb = (folder / FILE_NAME).stat().st_size / 1e6
    starts = {
        entry.id: entry for entry in entries if entry.phase == "start" and entry.kind in ("seizure", "signal_quality")
    }
    alarms = [(starts.pop(end.id), end) for end in entries if end.phase == "end" and end.id in starts]

    def has_alarm(scene: str, start_s: float) -> bool:
        kind = "seizure" if scene == "seizure" else "signal_quality"
        return any(
            start.kind == kind and start.at_s < start_s + 90 and end.at_s > start_s + 20 for start, end in alarms
        )

    missed = Counter(scene for scene, start_s in played if scene != "calm" and not has_alarm(scene, start_s))
    print(f"  scenes of {SCENE_S} s: {dict(Counter(scene for scene, _ in played))}; without alarm: {dict(missed)}")
    print(f"  {len(entries)} alerts in a journal of {journal_mb:.1f} MB; {clips_gb * 1e3:.1f} MB of clips")
    checks = {
        "a scene lacked its alarm": bool(missed),
        "the outlet skipped an alert": len(heard) != max(heard) - min(heard) + 1,
        "the journal lacks alerts": not heard <= {entry.seq for entry in entries},
        "an alarm never ended": bool(starts),
        "a bed failed": any(entry.cause in ("bed", "detector") for entry in entries),
        "clips are far over their quota": clips_gb > 1.2 * QUOTA_GB,
    }
    return report_growth(series) + [failure for failure, failed in checks.items() if failed]
