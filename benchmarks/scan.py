"""Scans a long 23-channel EDF as a user would, beside MNE reading and filtering it. Also times `bands`.

python -m benchmarks.scan [--hours 24] [--all] [--eeg DIR] [--against CHECKOUT]

With --eeg it times `evaluate` there. With --against, a checkout of another version runs each command too.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
import psutil

from ictalwatch import find_labelled, synthetic_patient
from ictalwatch.recordings.recording import open_recording

PAIRS = (
    "Fp1-F7 F7-T7 T7-P7 P7-O1 Fp1-F3 F3-C3 C3-P3 P3-O1 Fp2-F4 F4-C4 C4-P4 P4-O2 Fp2-F8 F8-T8 T8-P8 P8-O2 Fz-Cz Cz-Pz "
    "F7-F3 F4-F8 T7-C3 C4-T8 P7-P3"
)
RATE_HZ = 256
LONGEST_RUN_S = 1200
COMPARED_HOURS = 4
"""MNE holds the whole recording in doubles, and over much longer ones its time is that of finding memory."""
_COMMAND = (sys.executable, "-m", "ictalwatch.cli")
_MNE = """
import sys, mne
mne.io.read_raw_edf(sys.argv[1], preload=True, verbose="error").filter(0.5, 70, verbose="error")
"""
_WINDOW = """
import sys
from pathlib import Path
from ictalwatch.gui.application import start_application
from ictalwatch.gui.review.window import ReadOptions, ReviewWindow, ScanSettings
application = start_application()
window = ReviewWindow(ScanSettings(), ReadOptions())
window.show()
window.files.changed.connect(lambda file: None if file.busy else application.quit())
window.open_paths([Path(sys.argv[1])])
application.exec()
for share in range(100):
    window.tabs.traces.scroll_to(share / 100 * window.current.recording.end_s)
    window.repaint()
assert window.current.scan, window.current.problem
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def measure(*command: object, importing_from: Path | None = None) -> Cost:
    """Of a whole process on one core, from its start. Memory is the highest resident size seen, 50 times a second."""
    started, peak, cpu_s = time.perf_counter(), 0, 0.0
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    environment |= {"PYTHONPATH": str(importing_from)} if importing_from else {}
    with tempfile.TemporaryFile() as log:
        child = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=log, env=environment)
        try:
            if hasattr(child, "cpu_affinity"):
                child.cpu_affinity(child.cpu_affinity()[-1:])
            while child.poll() is None and time.perf_counter() - started < LONGEST_RUN_S:
                with suppress(psutil.Error):
                    peak, cpu_s = max(peak, child.memory_info().rss), sum(child.cpu_times()[:2])
                time.sleep(0.02)
        finally:
            if child.poll() is None:
                child.kill()
        if child.wait():
            log.seek(0)
            raise RuntimeError(f"{command} failed: {log.read()[-2000:].decode(errors='replace')}")
    return Cost(time.perf_counter() - started, cpu_s, peak / 1e6)


def write_edf(path: Path, samples_uv: np.ndarray, labels: list[str], rate_hz: int, repeats: int = 1) -> None:
    signals = [
        edfio.EdfSignal(row, rate_hz, label=name, physical_dimension="uV")
        for row, name in zip(samples_uv.T, labels, strict=True)
    ]
    content = edfio.Edf(signals, data_record_duration=1).to_bytes()
    header, records = bytearray(content[: 256 * (len(labels) + 1)]), content[256 * (len(labels) + 1) :]
    header[236:244] = f"{repeats * len(samples_uv) // rate_hz:<8}".encode()
    with path.open("wb") as file:
        file.writelines([header, *[records] * repeats])


def write_long_edf(path: Path, hours: int) -> None:
    """An hour of the synthetic patient, with one seizure, over and over."""
    patient = synthetic_patient(3600.0, seizures=((1800.0, 60.0),), rate_hz=RATE_HZ)
    electrodes = dict(zip(patient.labels, patient.read(0, 3600).T, strict=True))
    pairs = [pair.split("-") for pair in PAIRS.split()]
    samples_uv = np.column_stack([electrodes[front] - electrodes[back] for front, back in pairs])
    write_edf(path, samples_uv, PAIRS.split(), RATE_HZ, hours)


def report(name: str, signal_s: float, cost: Cost) -> None:
    print(
        f"{name:<46} {cost.wall_s:7.1f} s {signal_s / cost.wall_s:8,.0f}× real time "
        f"{cost.cpu_s:7.1f} s of CPU {cost.peak_mb:7,.0f} MB",
        flush=True,
    )


def compare(name: str, signal_s: float, arguments: Sequence[object], other: Path | None) -> Cost:
    """Runs a command of this version, and of the one that can be imported from `other`."""
    report(name, signal_s, cost := measure(*_COMMAND, *arguments))
    if other:
        report("  the other version", signal_s, theirs := measure(*_COMMAND, *arguments, importing_from=other))
        print(f"  It takes {theirs.cpu_s / cost.cpu_s:.1f} times the CPU time of this one.")
    return cost


def main(hours: int = 24, everything: bool = False, eeg: Path | None = None, against: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, other = Path(name), Path(name, "other") if against else None
        if against and other:
            other.mkdir()
            (other / "ictalwatch").symlink_to(against.resolve(), target_is_directory=True)
        for rate_hz in (256, 500):
            patient = synthetic_patient(300.0, rate_hz=rate_hz)
            write_edf(folder / "short.edf", patient.read(0, 300), list(patient.labels), rate_hz)
            cost = measure(*_COMMAND, "bands", folder / "short.edf", "-o", folder)
            report(f"bands, 5 min of 19 channels at {rate_hz} Hz", 300, cost)
        for place in {None, other}:  # Compiles the kernels, if nothing has yet.
            measure(*_COMMAND, "scan", folder / "short.edf", importing_from=place)

        path, compared_s = folder / "long.edf", min(hours, COMPARED_HOURS) * 3600
        write_long_edf(path, compared_s // 3600)
        print(f"{compared_s // 3600} h of 23 channels at {RATE_HZ} Hz, {path.stat().st_size / 1e6:,.0f} MB of EDF")
        ours = compare("scan", compared_s, ("scan", path, "--json"), other)
        report(
            "MNE: read and filter, with no detection", compared_s, theirs := measure(sys.executable, "-c", _MNE, path)
        )
        print(f"  scan takes {ours.cpu_s / theirs.cpu_s:.2f} times MNE's CPU time.")
        if (signal_s := hours * 3600) > compared_s:
            write_long_edf(path, hours)
            report(f"scan of {hours} h", signal_s, measure(*_COMMAND, "scan", path, "--json"))
        if everything:
            for method in ("alarm", "rms", "features", "bandpower", "cnn"):
                cost = measure(*_COMMAND, "scan", path, "--detector", method, "-o", folder / method)
                report(f"scan --detector {method}, with its files", signal_s, cost)
            report("review: open, analyse, show 100 pages", signal_s, measure(sys.executable, "-c", _WINDOW, path))
        if eeg:
            lengths_s = [open_recording(labelled.path).duration_s for labelled in find_labelled(eeg)]
            title = f"evaluate, {sum(lengths_s) / 3600:.0f} h in {len(lengths_s)} files"
            compare(title, sum(lengths_s), ("evaluate", eeg, "--json", "--jobs", 1), other)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24, choices=range(1, 241), metavar="N")
    parser.add_argument("--all", action="store_true", help="also each method with its report, and the window")
    parser.add_argument("--eeg", type=Path, metavar="DIR", help="labelled recordings, for `evaluate`")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="another version, to run beside this one")
    arguments = parser.parse_args()
    main(arguments.hours, arguments.all, arguments.eeg, arguments.against)
