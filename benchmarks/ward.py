"""What the live benchmarks and the soak test stand on: a private daemon in a process, sources, and a listener."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import psutil
import pylsl
from pylsl.util import LostError

from ictalwatch.arrays import Floats
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.lsl.network import configure_lsl, lsl_settings, render
from ictalwatch.streamer.protocol.keys import KEY_VARIABLE

PROGRAM = (sys.executable, "-m", "ictalwatch.cli")
ROOT = Path(__file__).parent.parent


@contextmanager
def private_folder() -> Iterator[Path]:
    """Within it, this process and its children look for streams on this computer alone, and use a key of their own."""
    configure_lsl("local")
    with tempfile.TemporaryDirectory(prefix="ictalwatch-bench-") as name:
        folder = Path(name)
        (folder / "lsl_api.cfg").write_text(render(lsl_settings("local") | {"log.level": "-3"}))
        with mock.patch.dict(os.environ, {"LSLAPICFG": str(folder / "lsl_api.cfg"), KEY_VARIABLE: str(folder / "key")}):
            yield folder


def unique(name: str) -> str:
    return f"{name}-{uuid.uuid4().hex[:6]}"


@contextmanager
def process(*arguments: object, **options: Any) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen([str(argument) for argument in arguments], text=True, cwd=ROOT, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def bind_to_last_core(child: psutil.Process) -> None:
    if hasattr(child, "cpu_affinity"):
        child.cpu_affinity(child.cpu_affinity()[-1:])


@contextmanager
def daemon_on_one_core(state_dir: Path, *arguments: object) -> Iterator[tuple[psutil.Process, float]]:
    """Gives the process once it is ready, and how long that took."""
    began = time.perf_counter()
    command = *PROGRAM, "watch", "--state-dir", state_dir, *arguments
    with process(*command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        daemon = psutil.Process(child.pid)
        bind_to_last_core(daemon)
        assert child.stderr
        if not any("is ready" in line for line in child.stderr):
            raise RuntimeError("The daemon did not start.")
        threading.Thread(target=child.stderr.read, daemon=True).start()
        try:
            yield daemon, time.perf_counter() - began
        finally:
            child.terminate()
            child.wait(30)


def cpu_s(child: psutil.Process) -> float:
    return float(sum(child.cpu_times()[:2]))


def memory_mb(child: psutil.Process) -> float:
    return float(child.memory_info().rss / 1e6)


def wait_for(condition: Callable[[], object], timeout_s: float = 60.0) -> bool:
    deadline = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def seizing_loop(channels: int, rate_hz: int) -> tuple[list[str], Floats]:
    """A minute of the synthetic patient with one seizure, and its labels. Beyond 19, channels repeat."""
    patient = synthetic_patient(60, seizures=[(10, 28)], rate_hz=rate_hz, artefacts=False)
    labels = [*patient.labels, *(f"E{number}" for number in range(len(patient.labels), channels))][:channels]
    samples_uv = patient.read(0, 60)[:, np.arange(channels) % len(patient.labels)]
    return labels, np.ascontiguousarray(samples_uv)


def eeg_outlet(name: str, labels: Sequence[str], rate_hz: float, speed: float = 1.0, buffered_s: int = 60) -> Any:
    info = pylsl.StreamInfo(name, "EEG", len(labels), rate_hz, "float32", name)
    info.set_channel_labels(list(labels))
    info.set_channel_types("EEG")
    info.set_channel_units("microvolts")
    ours = info.desc().append_child("ictalwatch")
    ours.append_child_value("speed", str(speed))
    ours.append_child_value("types", "checked")
    return pylsl.StreamOutlet(info, max_buffered=buffered_s)


def sleep_until(due: float) -> None:
    time.sleep(max(0.0, due - pylsl.local_clock()))


@contextmanager
def listening(source_id: str) -> Iterator[list[tuple[float, dict[str, Any]]]]:
    """Collects the messages of a string stream, each with the time at which it came."""
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("source_id", source_id, timeout=30)[0], recover=False)
    inlet.open_stream(10)
    heard: list[tuple[float, dict[str, Any]]] = []
    done = threading.Event()

    def listen() -> None:
        with suppress(LostError):
            while not done.is_set():
                if sample := inlet.pull_sample(0.2)[0]:
                    heard.append((pylsl.local_clock(), json.loads(sample[0])))

    thread = threading.Thread(target=listen, daemon=True)
    thread.start()
    try:
        yield heard
    finally:
        done.set()
        thread.join()


def percentiles_text(delays_s: Sequence[float]) -> str:
    if not delays_s:
        return "no alert"
    median, p99, most = 1e3 * np.percentile(delays_s, [50, 99, 100])
    return f"median {median:.1f} ms, p99 {p99:.1f} ms, most {most:.1f} ms (n = {len(delays_s)})"
