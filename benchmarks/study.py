"""How fast the review window opens a long stay and a long file, and turns to any page, and in how much memory.

The stay is one made-up hour of 19 channels, with a seizure, over and over: its hourly files are links to one. So its
pages come from the system's cache, and a slow disk adds one read to each.
"""

import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import psutil

HOUR_S = 3600
STAY = "5eadbac0ffee0001"


def write_stay(folder: Path, days: float) -> None:
    from ictalwatch import PipelineSettings, synthetic_patient
    from ictalwatch.review.study.file_study import FileStudy
    from ictalwatch.streamer.protocol.coverage import Stretch
    from ictalwatch.streamer.protocol.messages import Alert
    from ictalwatch.streamer.storage.edf_writer import EdfWriter
    from ictalwatch.streamer.storage.entries import entry_statements
    from ictalwatch.streamer.storage.journal_writer import JournalWriter
    from ictalwatch.streamer.storage.stays import StayPart, StoredStay, stay_statements

    patient = synthetic_patient(HOUR_S, seizures=[(1800, 60)])
    hour_uv = patient.read(0, HOUR_S)
    hours = round(24 * days)
    began_s = time.time() // HOUR_S * HOUR_S - hours * HOUR_S
    for name, count in (("hour.edf", 1), ("day.edf", 24 * (days > 1))):
        writer = EdfWriter(folder / name, patient.labels, patient.rate_hz, datetime.now(), hour_uv)
        for number in range(count):
            writer.append(hour_uv)
            writer.flush(last=number == count - 1)
    study = FileStudy(patient)
    study.compute_trends(PipelineSettings())
    hour_of_rows = study.measured_trends(0, HOUR_S, 10)

    stay = StoredStay(STAY, "bed-1", began_s, began_s + hours * HOUR_S)
    part = StayPart(STAY, "run", Stretch(0, hours * HOUR_S, began_s, began_s + hours * HOUR_S))
    (folder / "recordings/bed-1").mkdir(parents=True)
    journal = JournalWriter(folder)

    def tell(key: str, kind: str, at_s: float, **fields: Any) -> None:
        when = datetime.fromtimestamp(began_s + at_s, UTC)
        alert = Alert(
            id=key, bed="bed-1", run="run", stay=STAY, kind=kind, onset_s=at_s, at_s=at_s, time=when, **fields
        )
        journal.write(entry_statements(alert, alert.to_json()))

    for hour in range(hours):
        at_s = hour * HOUR_S
        rows = hour_of_rows.copy()
        rows["time_s"] += at_s
        rows["unix_s"] = began_s + rows["time_s"]
        watched = Stretch(at_s + 10, at_s + HOUR_S, began_s + at_s + 10, began_s + at_s + HOUR_S)
        journal.write(stay_statements(stay, part, [watched], rows), wait=True)
        os.link(folder / "hour.edf", folder / (path := f"recordings/bed-1/{hour}.edf"))
        tell(f"r{hour}", "recording", at_s, details={"path": path, "start_s": at_s})
        tell(f"s{hour}", "seizure", at_s + 1800, priority="high", side="left", region="temporal")
        tell(f"s{hour}", "seizure", at_s + 1800, phase="end", end_s=at_s + 1860, interrupted=False)
        for number in range(10):
            for phase in ("start", "end"):
                tell(f"q{hour}-{number}", "signal_quality", at_s + 300 * number, phase=phase, text="No signal on T7.")
        if hour % 12 == 6:
            tell(f"d{hour}", "note", at_s + 1900, text="Lorazepam 4 mg", details={"drug": "Lorazepam", "dose": "4 mg"})
    journal.close()


def clocks_s() -> Any:
    """The time, and this process's CPU time, which is what the work takes on a computer that does nothing else."""
    return np.array([time.perf_counter(), time.process_time()])


def seconds_until(is_done: Callable[[], object], started_s: Any) -> Any:
    """With the window's own timer running, and its painting."""
    from PyQt5.QtCore import QEventLoop
    from PyQt5.QtWidgets import QApplication

    while not is_done():
        QApplication.processEvents(QEventLoop.WaitForMoreEvents)
    QApplication.processEvents()
    return clocks_s() - started_s


def show(what: str, taken_s: Any) -> None:
    print(f"  {what:30} {taken_s[0]:7.3f} s, with {taken_s[1]:7.3f} s of CPU", flush=True)


def read(folder: Path, name: str) -> None:
    from ictalwatch.gui.application import start_application
    from ictalwatch.gui.review.window import ReadOptions, ReviewWindow, ScanSettings
    from ictalwatch.review.study.journal_stay import JournalStay

    start_application()
    window = ReviewWindow(ScanSettings(), ReadOptions(), folder)
    window.resize(1920, 1080)
    window.show()
    reader = window.reader

    def has_page() -> bool:
        return reader.traces.source is not None and not reader.traces.is_loading

    def trends_share() -> float:
        return float(np.isfinite(reader.trends.columns.values["score"]).mean())

    print(name)
    started_s = clocks_s()
    if is_file := name.endswith("file"):
        window.open_paths([folder / "day.edf"])
    else:
        window.open_stay(JournalStay(folder, STAY))
    show("traces", seconds_until(has_page, started_s))
    show("first trends" if is_file else "all trends", seconds_until(trends_share, started_s))
    if is_file:
        show("events", seconds_until(lambda: not window.files.files[0].busy, started_s))
        show("all trends", seconds_until(lambda: trends_share() > 0.99, started_s))
    pages_s = []
    for time_s in np.random.default_rng(0).uniform(0, reader.present_s, 100):
        started_s = clocks_s()
        reader.go_to(time_s)
        pages_s.append(seconds_until(has_page, started_s))
    show("a page at random, median", np.median(pages_s, axis=0))
    show("the slowest of 100", np.max(pages_s, axis=0))
    print(f"  memory {psutil.Process().memory_info().rss / 1e6:.0f} MB", flush=True)
    window.files.close()


def in_a_process(work: Callable[..., None], *arguments: object) -> None:
    process = multiprocessing.get_context("spawn").Process(target=work, args=arguments)
    process.start()
    process.join()
    if process.exitcode:
        raise SystemExit(process.exitcode)


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    for days, names in ((1, ["a stay of 1 day"]), (7, ["a stay of 7 days", "a 24 h file"])):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["XDG_CONFIG_HOME"] = folder
            in_a_process(write_stay, Path(folder), days)
            for name in names:
                in_a_process(read, Path(folder), name)


if __name__ == "__main__":
    main()
