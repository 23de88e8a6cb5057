"""The journal as a table, and as SzCORE label files."""

import csv
from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import TextIO

from ...files.cells import safe_cell
from ...files.szcore import Seizure, write_events
from ..protocol.messages import Alert
from .folders import file_name_for, make_private_folder
from .journal import Selection, read_entries, read_facts

COLUMNS = (
    "time", "bed", "kind", "phase", "priority", "onset_s", "at_s", "end_s", "interrupted", "channels", "score",
    "detector", "cause", "by", "text", "id", "model", "daemon", "run", "seq",
)  # fmt: skip


def write_csv(alerts: Iterable[Alert], file: TextIO) -> None:
    table = csv.writer(file)
    table.writerow(COLUMNS)
    for alert in alerts:
        fields = alert.model_dump(mode="json") | {"channels": " ".join(alert.channels)}
        table.writerow(safe_cell(cell) if isinstance(cell := fields[name], str) else cell for name in COLUMNS)


def write_labels(state_dir: Path, selection: Selection, folder: Path) -> list[Path]:
    """A file for each bed in each run of the daemon, since signal time starts afresh with each.

    A run that reaches into the selected span of time is written whole.
    """
    lengths_s = _run_lengths_s(state_dir)
    runs: dict[tuple[str, str], list[Alert]] = defaultdict(list)
    ends: dict[str, Alert] = {}
    for alert in read_entries(state_dir, Selection(selection.beds, ["source", "seizure"])):
        if alert.phase == "end":
            ends[alert.id] = alert
        else:
            runs[alert.run, alert.bed].append(alert)
    written = []
    for (run, bed), alerts in runs.items():
        starts = [alert for alert in alerts if alert.kind == "seizure"]
        known_s = (ends.get(alert.id, alert).at_s for alert in alerts)
        length_s, began = max(lengths_s.get((run, bed), 0.0), *known_s), alerts[0].time
        too_early = selection.since is not None and began + timedelta(seconds=length_s) < selection.since
        if too_early or (selection.until is not None and began >= selection.until):
            continue
        seizures = [_seizure(start, ends.get(start.id), length_s) for start in starts]
        make_private_folder(folder)
        path = folder / f"{file_name_for(bed)}_{began:%Y%m%dT%H%M%SZ}_{run[:4]}_events.tsv"
        write_events(path, seizures, length_s, began.astimezone(), mode=0o600)
        written.append(path)
    return written


def _seizure(start: Alert, end: Alert | None, length_s: float) -> Seizure:
    end_s = length_s if end is None or end.end_s is None else end.end_s
    latest = end or start
    return Seizure(start.onset_s, end_s - start.onset_s, "sz", latest.score, latest.channels)


def _run_lengths_s(state_dir: Path) -> dict[tuple[str, str], float]:
    lengths_s: dict[tuple[str, str], float] = {}
    for alert in read_entries(state_dir, Selection(kinds=["unwatched", "removed"])):
        if alert.details:
            lengths_s |= {(alert.details["run"], bed): length_s for bed, length_s in alert.details["signal_s"].items()}
        else:
            lengths_s[alert.run, alert.bed] = alert.at_s
    if last := read_facts(state_dir).get("last_run"):
        lengths_s |= {(last["run"], name): bed["signal_s"] for name, bed in last["beds"].items()}
    return lengths_s
