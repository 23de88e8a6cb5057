"""Scans one upload and ends. It starts ahead of time, so that nobody waits for its imports.

It reads the upload's folder from standard input, and writes a `WorkerNews` a line.
"""

import json
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal

from ...channels.plan import ChannelChoice
from ...channels.units import microvolts_per
from ...errors import IctalwatchError, UnknownRateError
from ...recordings.recording import ReadOptions, Recording, find_recordings, open_recording
from ...review.jobs import Failure, Progress, attempt
from ...review.methods.bands import SHEET, power_spectrum
from ...review.report.page import render_report
from ...review.scanning import scan_recording
from ...review.tables import to_workbook
from .order import DropOrder, FileAnswer, FileResult, WorkerNews
from .places import ORDER, REPORT, results_in, uploads_in

_ANY_RATE_HZ = 256.0
_SCANNING_SHARE = 0.85


def scan_upload(folder: Path, tell: Callable[[WorkerNews], None]) -> None:
    """Leaves each recording's files in its own folder of results."""
    order = DropOrder.model_validate_json((folder / ORDER).read_bytes())
    dropped = [uploads_in(folder) / file.name for file in order.files]
    # Where a search finds nothing, each file is opened by its name, which at least tells what is wrong with it.
    paths = find_recordings([uploads_in(folder)]) or dropped

    def progress(index: int, share: float) -> None:
        tell(WorkerNews(share=(index + share) / len(paths)))

    for index, path in enumerate(paths):
        result = attempt(partial(_scan_file, order, results_in(folder, index)), path, partial(progress, index))
        if isinstance(result, Failure):
            result = FileResult(name=path.name, error=result.message.replace(f"{path.parent}{os.sep}", ""))
        tell(WorkerNews(result=result))
    tell(WorkerNews(passed_by=tuple(path.name for path in dropped if path not in paths)))


def _scan_file(order: DropOrder, results: Path, path: Path, progress: Progress) -> FileResult:
    answer = order.answers.get(path.name, FileAnswer())
    asks: list[Literal["rate", "unit"]] = []
    try:
        recording = _opened(path, order, answer.rate, answer.unit)
    except UnknownRateError:
        asks.append("rate")
        recording = _opened(path, order, _ANY_RATE_HZ, answer.unit)
    plan = recording.plan
    if answer.unit is None and any(microvolts_per(plan.channels[index].unit) is None for index in plan.eeg):
        asks.append("unit")
    if asks:
        return FileResult(name=path.name, asks=tuple(asks))

    scan = scan_recording(recording, order.scan_settings(), progress=lambda share: progress(_SCANNING_SHARE * share))
    spectrum = power_spectrum(recording)
    files = {REPORT: render_report(scan, spectrum), "events.tsv": scan.label_file()}
    if not spectrum.is_empty:
        powers = spectrum.table()
        files |= {"absolute_power.csv": powers.to_csv(), "absolute_power.xlsx": to_workbook({SHEET: powers})}
    results.mkdir(parents=True)
    for name, content in files.items():
        (results / name).write_bytes(content)
    return FileResult(name=path.name, verdict=scan.verdict, downloads=tuple(files))


def _opened(path: Path, order: DropOrder, rate_hz: float | None, unit: str | None) -> Recording:
    return open_recording(path, ReadOptions(ChannelChoice(unit=unit), rate_hz).for_profile(order.profile))


def _hold_to(most_bytes: int) -> None:
    """The server watches the size too, but looks too seldom to stop one huge allocation."""
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))


def _follow_server(folder: Path) -> None:
    """If the server is killed, nobody else is left to delete the upload."""
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def main() -> None:
    """Waits for an upload."""
    # Libraries print, and must not be taken for news.
    news = os.fdopen(os.dup(1), "w", encoding="utf-8", buffering=1)
    os.dup2(2, 1)
    if not (line := sys.stdin.readline()):
        return
    name, most_bytes = json.loads(line)
    folder = Path(name)
    threading.Thread(target=_follow_server, args=(folder,), daemon=True).start()
    # What a reader unpacks is deleted with the upload.
    tempfile.tempdir = tempfile.mkdtemp(prefix=".", dir=uploads_in(folder))
    _hold_to(most_bytes)
    try:
        scan_upload(folder, lambda each: print(each.model_dump_json(exclude_none=True), file=news))
    except IctalwatchError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
