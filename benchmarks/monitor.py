"""The monitor's frame rate on one core, and its memory over a day of signal.

The source and the daemon run in another process, over real LSL. Without a display the window is drawn off screen.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil

ROWS = ("AF", "F", "FC", "C", "CP", "P", "PO")
LABELS = [f"{row}{place}" for row in ROWS for place in (7, 5, 3, 1, "z", 2, 4, 6, 8)] + ["Oz"]
RATE_HZ = 1000
Size = tuple[int, int]


def dense_eeg(duration_s: float) -> Any:
    """Drifting noise with hiss on top, which costs more to draw than smooth waves do."""
    from scipy.signal import lfilter

    noise = np.random.default_rng(0).standard_normal((round(duration_s * RATE_HZ), len(LABELS)), np.float32)
    return (lfilter([4], [1, -0.98], noise, axis=0) + 5 * noise).astype(np.float32)


def serve(duration_s: float, speed: float, names: Any, stop: Any) -> None:
    from ictalwatch.recordings.recording import from_array
    from ictalwatch.replay.rehearsal import Rehearsal
    from ictalwatch.replay.synthetic import synthetic_patient

    if speed == 1:
        recording = from_array(dense_eeg(duration_s), RATE_HZ, LABELS)
    else:
        # Made once and looped, because making the patient costs more than judging and drawing together.
        patient = synthetic_patient(1200, seizures=[(600, 40)])
        recording = from_array(patient.read(0, 1200), patient.rate_hz, patient.labels)
    with Rehearsal(recording, "benchmark", speed, loop=True) as rehearsal:
        names.put(rehearsal.daemon.name)
        stop.wait(2 * duration_s / speed + 120)


@contextmanager
def monitor_of(duration_s: float, speed: float, size: Size) -> Iterator[Any]:
    from ictalwatch.gui.monitor.window import MonitorWindow
    from ictalwatch.streamer.client import Client
    from ictalwatch.streamer.remote.heard_ward import HeardWard

    context = multiprocessing.get_context("spawn")
    names, stop = context.Queue(), context.Event()
    source = context.Process(target=serve, args=(duration_s, speed, names, stop), daemon=True)
    source.start()
    try:
        with Client() as client:
            window = MonitorWindow(client, HeardWard(daemon=names.get(timeout=180)))
            window.bed_view.traces.change_display(montage="recorded")
            window.resize(*size)
            window.show()
            try:
                yield window
            finally:
                window.shut_down()
    finally:
        stop.set()
        source.join(10)
        source.kill()


@contextmanager
def one_core() -> Iterator[None]:
    """Binds every thread of this process, where the system allows it."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    for thread in psutil.Process().threads():
        os.sched_setaffinity(thread.id, {max(cores)})
    yield
    for thread in psutil.Process().threads():
        os.sched_setaffinity(thread.id, cores)


def run_for(seconds: float) -> None:
    from PyQt5.QtCore import QEventLoop, QTimer

    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def count_frames(name: str, widget: Any, seconds: float) -> None:
    from PyQt5.QtCore import QEvent, QObject

    painted_at = []

    class Counter(QObject):
        def eventFilter(self, _watched: QObject, event: QEvent) -> bool:
            if event.type() == QEvent.Paint:
                painted_at.append(time.monotonic())
            return False

    widget.installEventFilter(counter := Counter())
    with one_core():
        cpu_s = time.process_time()
        run_for(seconds)
        cpu_s = time.process_time() - cpu_s
    widget.removeEventFilter(counter)
    between_ms = 1000 * np.diff(painted_at)
    print(
        f"{name:44} {1000 / between_ms.mean():5.1f} frames/s   {1000 * cpu_s / len(painted_at):6.1f} ms of CPU a frame"
        f"   {cpu_s / seconds:4.0%} of a core   p99 between frames {np.percentile(between_ms, 99):4.0f} ms"
    )


def fill_trends(view: Any) -> None:
    """Repeats what is known so far over the last ten minutes, since full trends cost more to draw."""
    rows = np.resize(view.stay.with_newest_trends(None)[-10:], 1200)
    rows["time_s"] = 0.5 * np.arange(-1199, 1)
    view.stay.measured_trends = lambda *_: rows
    view.reader.trend_loader.fetch_again()


def frame_rate(seconds: float, size: Size) -> Any:
    with monitor_of(seconds + 90, 1, size) as window:
        view, deadline = window.bed_view.traces, time.monotonic() + 60
        while not (view.source and view.source.extent[1] - view.source.extent[0] > 11 * RATE_HZ):
            if time.monotonic() > deadline:
                raise SystemExit("No EEG reached the monitor.")
            run_for(0.5)
        fill_trends(window.bed_view)
        pixels = "×".join(str(round(side * window.devicePixelRatioF())) for side in size)
        count_frames(f"monitor, {len(view.page.rows)} channels at {RATE_HZ} Hz, {pixels}", view, seconds)
        return view.size()


def plain_frame_rate(seconds: float, size: Any) -> None:
    """The usual way: a pyqtgraph curve for each channel, with its own peak thinning, set anew for each frame."""
    import pyqtgraph as pg
    from PyQt5.QtCore import QTimer

    samples, started = dense_eeg(seconds + 15), time.monotonic()
    plot = pg.PlotWidget()
    plot.setRange(xRange=(0, 10 * RATE_HZ), yRange=(-150, 150 * len(LABELS)), padding=0)
    curves = [plot.plot(autoDownsample=True, downsampleMethod="peak", skipFiniteCheck=True) for _ in LABELS]
    plot.setDownsampling(auto=True, mode="peak")

    def draw() -> None:
        page = samples[round((time.monotonic() - started) * RATE_HZ) :][: 10 * RATE_HZ]
        for row, curve in enumerate(curves):
            curve.setData(page[:, row] + 150 * row)

    timer = QTimer(interval=33, timeout=draw)
    timer.start()
    plot.resize(size)
    plot.show()
    count_frames("plain pyqtgraph curves, the traces alone", plot.viewport(), seconds)
    timer.stop()
    plot.close()


def memory(hours: int, speed: float, size: Size) -> None:
    sizes_mb, events, lost_s = {}, 0, 0.0
    with monitor_of(hours * 3600, speed, size) as window:
        window.bed_view.trends.set_span(86400.0)
        deadline = time.monotonic() + 2 * hours * 3600 / speed + 60
        while max(sizes_mb, default=0) < hours and time.monotonic() < deadline:
            run_for(0.5)
            if bed := window.bed_view.bed:
                sizes_mb.setdefault(int(bed.status.signal_s // 3600), psutil.Process().memory_info().rss / 2**20)
                events, lost_s = window.bed_view.events.count(), bed.status.lost_s
    reached = max(sizes_mb, default=0)
    print(f"memory, {reached} of {hours} h of 19 channels at {speed:g}× ({events} events, {lost_s:.0f} s lost):")
    shown = (hour for hour in sizes_mb if hour < 2 or hour % 3 == 0 or hour == reached)
    print("  " + "   ".join(f"{hour} h: {sizes_mb[hour]:.0f} MB" for hour in shown))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="how long frames are counted; 0 skips it")
    parser.add_argument("--hours", type=int, default=24, help="signal for the memory figure; 0 skips it")
    parser.add_argument("--speed", type=float, default=240, help="of the replay for the memory figure")
    options = parser.parse_args()
    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        # Off screen, Qt warns at each change of layout.
        os.environ.setdefault("QT_LOGGING_RULES", "default.warning=false")
    with tempfile.TemporaryDirectory() as home:
        from unittest.mock import patch

        from ictalwatch.gui.application import collecting_on_this_thread, start_application
        from ictalwatch.gui.preferences import Preferences

        # The user's remembered settings must neither shape the figures nor be changed by them.
        with patch.object(Preferences, "path", staticmethod(lambda: Path(home, "windows.json"))), ExitStack() as stack:
            start_application()
            stack.enter_context(collecting_on_this_thread())
            if options.hours:
                memory(options.hours, options.speed, (1366, 768))
            if options.seconds:
                plain_frame_rate(min(options.seconds, 8), frame_rate(options.seconds, (1920, 1080)))


if __name__ == "__main__":
    main()
