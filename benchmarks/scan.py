"""Scans a long 23-channel EDF as a user would, beside MNE reading and filtering it. Also times `bands`.

python -m benchmarks.scan [--hours 24] [--all]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
import psutil

from ictalwatch.replay.synthetic import synthetic_patient

PAIRS = (
    "Fp1-F7 F7-T7 T7-P7 P7-O1 Fp1-F3 F3-C3 C3-P3 P3-O1 Fp2-F4 F4-C4 C4-P4 P4-O2 Fp2-F8 F8-T8 T8-P8 P8-O2 Fz-Cz Cz-Pz "
    "F7-F3 F4-F8 T7-C3 C4-T8 P7-P3"
)
RATE_HZ = 256
LONGEST_RUN_S = 1200
_COMMAND = (sys.executable, "-m", "ictalwatch.cli")
_MNE = """
import sys, mne
raw = mne.io.read_raw_edf(sys.argv[1], verbose="error").crop(0, float(sys.argv[2]), include_tmax=False)
raw.load_data(verbose="error").filter(0.5, 70, verbose="error")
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


def measure(*command: object) -> Cost:
    """Of a whole process, from its start. Memory is the highest resident size seen, 50 times a second."""
    started, peak, cpu_s = time.perf_counter(), 0, 0.0
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    with tempfile.TemporaryFile() as log:
        child = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=log, env=environment)
        try:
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


def main(hours: int = 24, everything: bool = False) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for rate_hz in (256, 500):
            patient = synthetic_patient(300.0, rate_hz=rate_hz)
            write_edf(folder / "short.edf", patient.read(0, 300), list(patient.labels), rate_hz)
            cost = measure(*_COMMAND, "bands", folder / "short.edf", "-o", folder)
            report(f"bands, 5 min of 19 channels at {rate_hz} Hz", 300, cost)
        measure(*_COMMAND, "scan", folder / "short.edf")  # Compiles the kernels, if nothing has yet.

        path, signal_s = folder / "long.edf", hours * 3600
        write_long_edf(path, hours)
        print(f"{hours} h of 23 channels at {RATE_HZ} Hz, {path.stat().st_size / 1e6:,.0f} MB of EDF")
        report("scan", signal_s, measure(*_COMMAND, "scan", path, "--json"))
        # MNE holds the whole recording in doubles, so it is given no more than fits.
        fits = psutil.virtual_memory().available / 2 / (3600 * RATE_HZ * 23 * 8)
        mne_hours = max(min(hours, int(fits)), 1)
        cost = measure(sys.executable, "-c", _MNE, path, mne_hours * 3600 - 1)
        report(f"MNE: read and filter {mne_hours} h, with no detection", mne_hours * 3600, cost)
        if everything:
            for method in ("alarm", "rms", "features", "bandpower", "cnn"):
                cost = measure(*_COMMAND, "scan", path, "--detector", method, "-o", folder / method)
                report(f"scan --detector {method}, with its files", signal_s, cost)
            report("review: open, analyse, show 100 pages", signal_s, measure(sys.executable, "-c", _WINDOW, path))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24, choices=range(1, 241), metavar="N")
    parser.add_argument("--all", action="store_true", help="also each method with its report, and the window")
    arguments = parser.parse_args()
    main(arguments.hours, arguments.all)
