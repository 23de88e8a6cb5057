"""Eight beds over LSL in real time, while sources, the daemon, its journal and its receiver are abused at random."""

import random
import sqlite3
import subprocess
import sys
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import psutil
import pylsl

from benchmarks import ward
from benchmarks.soak_growth import Footprint, report_growth
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.storage.folders import daemon_name
from ictalwatch.streamer.storage.journal import FILE_NAME, Selection, read_entries
from tests.streamer.receiver import Receiver

BEDS = 8
LOST_WITHIN_S = 2.0
SOURCE = """
import sys
from ictalwatch.replay.player import Player
from ictalwatch.replay.synthetic import synthetic_patient
name, seed, seconds = sys.argv[1], int(sys.argv[2]), float(sys.argv[3])
seizures = [(onset_s, 45) for onset_s in range(30 + 20 * seed, int(seconds), 240)]
Player(synthetic_patient(seconds, seizures=seizures, seed=seed), name).run()
"""


class Abuse:
    """Each fault lasts until its alarm has started, and is over when that has ended."""

    def __init__(self, folder: Path, stack: ExitStack, seconds: float) -> None:
        self._folder, self._stack, self._seconds, self.dice = folder, stack, seconds, random.Random(0)
        self._beds = [ward.unique(f"bed{number}") for number in range(BEDS)]
        self._sources = {bed: self._start_source(bed) for bed in self._beds}
        self.receiver = stack.enter_context(Receiver())
        config = folder / "ward.toml"
        contact = f'[[contacts]]\nname = "desk"\nwebhook = "http://{self.receiver.address}/"\ntimeout_s = 2\n'
        config.write_text("".join(f'[[beds]]\nstream = "{bed}"\n' for bed in self._beds) + contact)
        self.daemon, _ = stack.enter_context(ward.daemon_on_one_core(folder, "--config", config))
        self.heard = stack.enter_context(ward.listening(f"ictalwatch-alerts@{daemon_name(folder)}"))
        self.delays_s: dict[str, list[float]] = defaultdict(list)
        self.missed: list[str] = []

    def kill_source(self) -> None:
        bed, since = self.dice.choice(self._beds), pylsl.local_clock()
        self._sources[bed].kill()
        self._expect("killed source", since, kind="signal_lost", bed=bed)
        self._sources[bed] = self._start_source(bed)
        self._expect_end(since, kind="signal_lost", bed=bed)

    def pause_source(self) -> None:
        bed, since = self.dice.choice(self._beds), pylsl.local_clock()
        self._pause(psutil.Process(self._sources[bed].pid), self.dice.uniform(3, 10))
        self._expect("paused source", since, kind="signal_lost", bed=bed)
        self._expect_end(since, kind="signal_lost", bed=bed)

    def pause_daemon(self) -> None:
        self._pause(self.daemon, self.dice.uniform(5, 8))
        self._expect("paused daemon, from its return", pylsl.local_clock() - 0.01, kind="lag", cause="behind")

    def stall_journal(self) -> None:
        since = pylsl.local_clock()
        with closing(sqlite3.connect(self._folder / FILE_NAME, isolation_level=None)) as blocker:
            blocker.execute("BEGIN EXCLUSIVE")
            self._expect("stalled journal", since, kind="fault", cause="journal")
        self._expect_end(since, kind="fault", cause="journal")

    def hang_receiver(self) -> None:
        since = pylsl.local_clock()
        self.receiver.awake.clear()
        with Client(self._folder) as client:
            client.request(client.own_daemon, "test")
        self._expect("hung receiver", since, kind="fault", cause="contact")
        self.receiver.awake.set()
        self._expect_end(since, kind="fault", cause="contact")

    def visit(self) -> None:
        bed, since = self.dice.choice(self._beds), pylsl.local_clock()
        with Client(self._folder) as client:
            client.history(client.own_daemon, bed)
            client.request(client.own_daemon, "ack", bed)
            client.request(client.own_daemon, "standby", bed, value=3)
        self._expect_end(since, kind="standby", bed=bed)

    def _start_source(self, bed: str) -> subprocess.Popen[str]:
        arguments = bed, self._beds.index(bed), self._seconds + 300
        return self._stack.enter_context(ward.process(sys.executable, "-c", SOURCE, *arguments))

    def _pause(self, process: psutil.Process, seconds: float) -> None:
        process.suspend()
        try:
            time.sleep(seconds)
        finally:
            process.resume()

    def _expect(self, fault: str, since: float, phase: str = "start", **fields: str) -> None:
        def times() -> list[float]:
            wanted: dict[str, Any] = {"phase": phase, **fields}
            return [at for at, alert in self.heard[-500:] if at >= since and wanted.items() <= alert.items()]

        if not ward.wait_for(times, 40):
            self.missed.append(f"no {phase} of {fields}")
        elif fault:
            self.delays_s[fault].append(times()[0] - since)

    def _expect_end(self, since: float, **fields: str) -> None:
        self._expect("", since, "end", **fields)


def run(minutes: float = 20.0) -> list[str]:
    print(f"{minutes:g} minutes of {BEDS} beds, 19 channels at 256 Hz, over LSL")
    series = []
    with ward.private_folder() as folder, ExitStack() as stack:
        abuse = Abuse(folder.resolve(), stack, minutes * 60)
        faults = [abuse.kill_source, abuse.pause_source] * 2
        faults += [abuse.pause_daemon, abuse.stall_journal, abuse.hang_receiver, abuse.visit]
        time.sleep(20)
        ends_at = time.monotonic() + minutes * 60
        while time.monotonic() < ends_at:
            abuse.dice.choice(faults)()
            time.sleep(abuse.dice.uniform(7, 10))
            series.append(Footprint.of(abuse.daemon))
        heard = {alert["seq"]: alert for _, alert in abuse.heard[:]}
        urgent = {seq for seq, alert in heard.items() if alert["priority"] != "low"}
        delivered = ward.wait_for(lambda: urgent <= {alert["seq"] for alert in abuse.receiver.heard[:]}, 90)
        journal = {entry.seq for entry in read_entries(folder, Selection())}

    starts = Counter(alert["kind"] for alert in heard.values() if alert["phase"] == "start")
    print(f"  {len(series)} disturbances; {len(heard)} alerts heard, {len(urgent)} for the receiver: {dict(starts)}")
    for fault, delays_s in sorted(abuse.delays_s.items()):
        print(f"  {fault}: {len(delays_s)} times, alarm after at most {max(delays_s):.2f} s")
    checks = {
        "the outlet skipped an alert": len(heard) != max(heard) - min(heard) + 1,
        "the journal lacks an alert": not heard.keys() <= journal,
        "the receiver lacks an alert": not delivered,
        "a bed failed": any(alert.get("cause") in ("bed", "detector") for alert in heard.values()),
        "signal_lost was late": max([0, *abuse.delays_s["killed source"], *abuse.delays_s["paused source"]])
        > LOST_WITHIN_S,
    }
    return abuse.missed + report_growth(series) + [failure for failure, failed in checks.items() if failed]
