"""Scans a recording whose every channel is another animal."""

import re
from collections.abc import Mapping
from typing import Any

from ...errors.wording import counted, printable
from ...files.szcore import Seizure, format_events
from ..days import AnimalDay, days_of, days_table
from ..findings import Finding, events_table
from ..result_folder import LABELS, Product
from ..shares import Share
from .products import event_fields

_OF_THE_FILE = ("v", "file", "duration_s", "detector", "settings", "model")


class AnimalsOfAFile:
    """The events of all go into one label file, each with its channel. All other files are written for each animal."""

    def __init__(self) -> None:
        self._lines: dict[str, dict[str, Any]] = {}
        self._events: list[Finding] = []
        self._begun: list[Finding] = []
        self._continued: list[Finding] = []
        self._days: list[AnimalDay] = []
        self._files: dict[str, bytes] = {}

    def add(self, animal: str, share: Share, product: Product) -> None:
        scan = share.scan
        recording = scan.recording
        self._lines[animal] = product.line
        self._events = _in_order(self._events + scan.events)
        self._begun += share.begun
        self._continued += share.continued
        judged = scan.timeline.spans_in("monitoring", "seizure")
        self._days += days_of(animal, recording, scan.events, judged, share.begun)
        # The number keeps apart names that differ only in what a file's name cannot hold.
        name = f"_{len(self._lines)}_{re.sub(r'[^A-Za-z0-9-]+', '-', animal)[:24]}"
        self._files |= {name + ending: content for ending, content in product.files.items() if ending != LABELS}
        seizures = [Seizure(each.onset_s, each.duration_s, "sz", each.score, each.channels) for each in self._events]
        self._files[LABELS] = format_events(seizures, recording.end_s, recording.started).encode()

    def product(self) -> Product:
        lines = self._lines
        events = self._events
        table = days_table(self._days)
        line = _joined(lines) | event_fields(_in_order(self._begun), _in_order(self._continued))
        line["days"] = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
        seizing = sum(own["verdict"] == "SEIZURE" for own in lines.values())
        remark = f"{counted(len(events), 'event')} in {seizing} of {counted(len(lines), 'animal')}"
        parts = [f"{line['verdict']} ({remark}, method: {line['detector']})", table.to_text()]
        return Product(line, "\n".join(parts + (["", events_table(events).to_text()] if events else [])), self._files)


def _in_order(events: list[Finding]) -> list[Finding]:
    return sorted(events, key=lambda event: event.onset_s)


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
