"""The journal as a table, and as SzCORE label files. Both follow the verdicts."""

import csv
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from ...files.cells import safe_cell
from ...files.szcore import Seizure, write_events
from ..protocol.seizures import SEIZURE_KINDS, LoggedSeizure, SeizureLog
from .folders import file_name_for, make_private_folder
from .journal import Selection, read_entries, upgraded
from .stays import read_history, read_parts, read_stays, shifts_of

COLUMNS = (
    "time", "bed", "kind", "phase", "priority", "onset_s", "at_s", "end_s", "interrupted", "channels", "score",
    "detector", "cause", "by", "text", "id", "model", "daemon", "run", "seq",
    "stay", "onset_time", "side", "region", "verdict",
)  # fmt: skip


def write_csv(state_dir: Path, selection: Selection, file: TextIO) -> None:
    """A seizure's rows give the verdict that stands now, whenever it was given."""
    verdicts = {alert.id: alert.verdict for alert in read_entries(state_dir, Selection(selection.beds, ["verdict"]))}
    table = csv.writer(file)
    table.writerow(COLUMNS)
    for alert in read_entries(state_dir, selection):
        fields = alert.model_dump(mode="json") | {"channels": " ".join(alert.channels)}
        if alert.kind in SEIZURE_KINDS:
            fields["verdict"] = verdicts.get(alert.id, alert.verdict)
        table.writerow(safe_cell(cell) if isinstance(cell := fields[name], str) else cell for name in COLUMNS)


def write_labels(state_dir: Path, selection: Selection, folder: Path) -> list[Path]:
    """A file for each stay in each run of the daemon, since signal time starts afresh with each.

    One that reaches into the selected span of time is written whole.
    """
    written = []
    with upgraded(state_dir) as journal:
        for stay in read_stays(journal):
            if (selection.beds and stay.bed not in selection.beds) or selection.stay not in ("", stay.id):
                continue
            seizures = SeizureLog(read_history(journal, stay, 0.0, with_rows=False).alerts).values()
            parts = read_parts(journal, stay.id)
            for part, shift_s in zip(parts, shifts_of(parts).values(), strict=True):
                own = [
                    each for each in seizures if not each.is_missed and (each.start.stay, each.start.run) == part[:2]
                ]
                # A crash can leave an alarm later than the last checkpoint.
                from_s, to_s = part.extent.from_s, max([part.extent.to_s, *((at.end or at.start).at_s for at in own)])
                began, ended = (datetime.fromtimestamp(unix_s, UTC) for unix_s in part.extent[2:])
                if (
                    to_s <= from_s
                    or ended < (selection.since or ended)
                    or (selection.until and began >= selection.until)
                ):
                    continue
                labels = labels_of(
                    [*own, *(each for each in seizures if each.is_missed)], from_s + shift_s, to_s + shift_s
                )
                make_private_folder(folder)
                name = f"{file_name_for(stay.bed)}_{began:%Y%m%dT%H%M%SZ}_{part.run[:4]}-{stay.id[:8]}_events.tsv"
                write_events(folder / name, labels, to_s - from_s, began.astimezone(), mode=0o600)
                written.append(folder / name)
    return written


def labels_of(seizures: Iterable[LoggedSeizure], from_s: float, to_s: float) -> list[Seizure]:
    """Those that count, within a stretch of signal and timed from its start. Two that overlap are one."""
    labels: list[Seizure] = []
    for each in sorted(seizures, key=lambda seizure: seizure.onset_s):
        onset_s, end_s = max(each.onset_s, from_s) - from_s, min(each.end_s(to_s), to_s) - from_s
        if not each.counts or end_s < onset_s:
            continue
        if labels and onset_s < labels[-1].end_s:
            labels[-1] = labels[-1]._replace(duration_s=max(end_s, labels[-1].end_s) - labels[-1].onset_s)
        else:
            confidence = 1.0 if each.verdict == "seizure" else each.latest.score
            labels.append(Seizure(onset_s, end_s - onset_s, "sz", confidence, each.latest.channels))
    return labels
