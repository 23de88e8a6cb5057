"""Time and memory to open a recording and read all of it, at a usual size and at ten times that."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

CHANNELS, RATE_HZ = 23, 256
CASES = (("edf", 60), ("edf", 600), ("edf", 1440), ("bdf", 60), ("bdf", 600), ("csv", 10), ("csv", 100))
"""Each format, and minutes of signal."""


def write(path: Path, minutes: int) -> None:
    from tests.recordings.writers import edf_header, edf_samples

    minute = np.random.default_rng(0).normal(0, 300, (60 * RATE_HZ, CHANNELS)).round()
    labels = [f"EEG {number}" for number in range(CHANNELS)]
    with path.open("wb") as file:
        if path.suffix == ".csv":
            file.write(",".join(["time", *labels]).encode() + b"\n")
            rows = [",".join(f"{value / 10:.1f}" for value in row) for row in minute]
            for first in range(0, minutes * len(rows), len(rows)):
                file.write("".join(f"{at / RATE_HZ:.6f},{row}\n" for at, row in enumerate(rows, first)).encode())
        else:
            bdf = path.suffix == ".bdf"
            signals = [(label, "uV", -3000, 3000, -30_000, 30_000, RATE_HZ) for label in labels]
            file.write(edf_header(signals, 60 * minutes, bdf=bdf))
            records = edf_samples(minute.reshape(60, RATE_HZ, CHANNELS).transpose(0, 2, 1).ravel(), bdf)
            file.writelines([records] * minutes)


def read(path: str) -> None:
    """Runs in a process of its own, whose time and peak memory are then the reader's alone."""
    from ictalwatch.recordings.recording import open_recording

    began_s = time.process_time()
    recording = open_recording(path)
    samples = sum(len(chunk.samples_uv) for chunk in recording.chunks())
    print(json.dumps([samples, time.process_time() - began_s, peak_mb()]))


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    # getrusage would count the parent's memory too.
    return next(int(line.split()[1]) for line in status.read_text().splitlines() if line.startswith("VmHWM")) / 1024


def main() -> None:
    print(f"Reading {CHANNELS} channels at {RATE_HZ} Hz")
    print("format  minutes  file MB  CPU s  CPU s per hour  peak MB")
    with tempfile.TemporaryDirectory(prefix="ictalwatch-reading-") as folder:
        for suffix, minutes in CASES:
            path = Path(folder, f"recording.{suffix}")
            write(path, minutes)
            command = [sys.executable, "-m", "benchmarks.reading", str(path)]
            samples, cpu_s, peak = json.loads(subprocess.check_output(command, timeout=600))
            assert samples == minutes * 60 * RATE_HZ
            size_mb = path.stat().st_size / 1e6
            print(f"{suffix:6}  {minutes:7}  {size_mb:7.0f}  {cpu_s:5.2f}  {cpu_s * 60 / minutes:14.2f}  {peak:7.0f}")
            path.unlink()


if __name__ == "__main__":
    read(sys.argv[1]) if sys.argv[1:] else main()
