"""Scans a recording whose every channel is another animal."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from ...errors.wording import counted, printable
from ...files.szcore import Seizure, format_events
from ...recordings.recording import Recording
from ..days import AnimalDay, days_of, days_table
from ..findings import Finding, events_table
from ..jobs import Progress
from ..result import Scan
from ..result_folder import LABELS, Product

_OF_THE_FILE = ("v", "file", "duration_s", "detector", "settings", "model")


def scan_animals(
    recording: Recording, scan_one: Callable[[Recording, Progress], tuple[Scan, Product]], progress: Progress
) -> Product:
    """The events of all go into one label file, each with its channel. All other files are written for each animal."""
    animals = recording.each_channel()
    lines: dict[str, dict[str, Any]] = {}
    events: list[Finding] = []
    days: list[AnimalDay] = []
    files: dict[str, bytes] = {}
    for done, (animal, own) in enumerate(animals.items()):
        scan, product = scan_one(own, lambda share, done=done: progress((done + share) / len(animals)))  # type: ignore[misc]
        lines[animal] = product.line
        events += scan.events
        days += days_of(animal, own, scan.events, scan.timeline.spans_in("monitoring", "seizure"))
        # The number keeps apart names that differ only in what a file's name cannot hold.
        name = f"_{done + 1}_{re.sub(r'[^A-Za-z0-9-]+', '-', animal)[:24]}"
        files |= {name + ending: content for ending, content in product.files.items() if ending != LABELS}
    events.sort(key=lambda event: event.onset_s)
    seizures = [Seizure(event.onset_s, event.duration_s, "sz", event.score, event.channels) for event in events]
    files[LABELS] = format_events(seizures, recording.end_s, recording.started).encode()

    table = days_table(days)
    line = _joined(lines) | {
        "events": [event.to_json() for event in events],
        "days": [dict(zip(table.columns, row, strict=True)) for row in table.rows],
    }
    seizing = sum(bool(own["events"]) for own in lines.values())
    remark = f"{counted(len(events), 'event')} in {seizing} of {counted(len(lines), 'animal')}"
    parts = [f"{line['verdict']} ({remark}, method: {line['detector']})", table.to_text()]
    return Product(line, "\n".join(parts + (["", events_table(events).to_text()] if events else [])), files)


def _joined(lines: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The file is free of seizures only if every animal was judged to be."""
    first, verdicts = next(iter(lines.values())), {line["verdict"] for line in lines.values()}
    shared = [warning for warning in first["warnings"] if all(warning in line["warnings"] for line in lines.values())]
    particular = [
        f"{printable(animal)}: {warning}"
        for animal, line in lines.items()
        for warning in line["warnings"]
        if warning not in shared
    ]
    figures = {key: [line["statistics"][key] for line in lines.values()] for key in ("judged_s", "seizure_s", "burden")}
    return {key: first[key] for key in _OF_THE_FILE} | {
        "verdict": next(verdict for verdict in ("SEIZURE", "NOT JUDGED", "NO SEIZURE") if verdict in verdicts),
        "warnings": shared + particular,
        "faults": sum(line["faults"] for line in lines.values()),
        "statistics": {
            "judged_s": min(figures["judged_s"]),
            "seizure_s": sum(figures["seizure_s"]),
            "burden": sum(figures["burden"]) / len(lines),
        },
        "animals": [
            {"animal": animal, "seizures": len(line["events"])}
            | {key: value for key, value in line.items() if key not in _OF_THE_FILE}
            for animal, line in lines.items()
        ],
    }
