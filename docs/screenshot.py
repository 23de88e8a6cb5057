"""Takes the manual's pictures: the demo's comatose patient, and a review. Run: python docs/screenshot.py [FOLDER]"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from PIL import Image

SIZE = (1600, 1000)
MOMENT_S = 420.0
"""The discharges are back by now, and the trends hold a seizure and burst suppression."""


def take(folder: Path, speed: float, moment_s: float) -> None:
    from ictalwatch.gui.application import start_application
    from ictalwatch.gui.monitor.bed_actions import send
    from ictalwatch.gui.monitor.sound import Speaker
    from ictalwatch.gui.monitor.window import MonitorWindow
    from ictalwatch.replay.comatose import comatose_patient
    from ictalwatch.replay.rehearsal import DEMO_BED, Rehearsal
    from ictalwatch.streamer.client import Client
    from ictalwatch.streamer.remote.heard_ward import HeardWard

    class Mute(Speaker):
        def play(self, samples: object) -> None:
            """Taking a picture should raise nobody's pulse."""

    application = start_application()
    with Rehearsal(comatose_patient(3600), DEMO_BED, speed) as rehearsal, Client(rehearsal.state_dir) as client:
        client.name = "Nurse"
        window = MonitorWindow(client, HeardWard(daemon=rehearsal.daemon.name), Mute())
        window.resize(*SIZE)
        window.show()
        deadline = time.monotonic() + moment_s / speed + 60
        while (bed := window.bed_view.bed) is None or bed.status.signal_s < moment_s:
            if time.monotonic() > deadline:
                raise SystemExit("The demo fell behind, so there is no picture.")
            if bed and (unseen := window.banner.banner_text.unseen_ids) and not window.background:
                send(client, window.background, bed.status, "verdict", text=unseen[0], settings={"verdict": "seizure"})
            application.processEvents()
            time.sleep(0.3 if bed is None or bed.status.signal_s < moment_s - 10 else 0.01)
        window.grab().save(str(folder / "monitor.png"))
        window.bed_view.reader.set_layout("trends")
        application.processEvents()
        window.bed_view.trends.parentWidget().grab().save(str(folder / "trends.png"))
        window.shut_down()
    shrink(folder / "monitor.png")
    shrink(folder / "trends.png")


def take_review(folder: Path, scratch: Path) -> None:
    from edfio import Edf, EdfSignal
    from PyQt5.QtTest import QTest

    from ictalwatch import synthetic_patient
    from ictalwatch.gui.application import start_application
    from ictalwatch.gui.review.window import ReadOptions, ReviewWindow, ScanSettings

    patient = synthetic_patient(120.0, seizures=((65.0, 35.0),))
    columns = zip(patient.read(0, 120).T, patient.labels, strict=True)
    Edf([EdfSignal(uv, 256, label=name, physical_dimension="uV") for uv, name in columns]).write(scratch / "night.edf")
    application = start_application()
    window = ReviewWindow(ScanSettings(), ReadOptions())
    window.resize(1366, 768)
    window.show()
    window.files.changed.connect(lambda file: None if file.busy else application.quit())
    window.open_paths([scratch / "night.edf"])
    application.exec()
    QTest.qWaitForWindowActive(window)
    QTest.keyClick(window, "k")
    QTest.qWait(500)
    window.grab().save(str(folder / "review.png"))
    shrink(folder / "review.png")


def shrink(path: Path) -> None:
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent)
    parser.add_argument("--speed", type=float, default=3.0, help="at 1 the picture shows clock time")
    parser.add_argument("--moment", type=float, default=MOMENT_S, help="seconds of signal")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(QT_QPA_PLATFORM="offscreen", QT_SCALE_FACTOR="1.5", XDG_CONFIG_HOME=home)
        take(options.folder, options.speed, options.moment)
        take_review(options.folder, Path(home))


if __name__ == "__main__":
    main()
