"""Turns one scan into what the command prints and the files that it writes."""

import json
from collections.abc import Sequence
from typing import Any

from ...streamer.protocol.finding_words import SUPPRESSED_TERMS
from ..findings import Finding, events_table
from ..jobs import Progress, no_progress
from ..methods.bandpower import BandSeconds
from ..methods.cnn import ChannelProbabilities
from ..methods.features import FeatureWindows
from ..report.icu_findings import scan_background, scan_patterns
from ..result import Scan
from ..result_folder import LABELS, Product
from ..shares import Share


def make_product(share: Share, *, files: bool, report: bool, gzip: bool, progress: Progress = no_progress) -> Product:
    scan = share.scan
    details = scan.outcome.details
    line = scan.to_json() | event_fields(share.begun, share.continued)
    if not files:
        if isinstance(details, ChannelProbabilities):
            line = {**details.batch_output(), **line}
        return Product(line, _text(scan), {})

    made = {LABELS: scan.label_file()}
    if isinstance(details, FeatureWindows):
        made["_features.csv"] = details.table().to_csv()
    elif isinstance(details, BandSeconds):
        made |= {"_bandpower.csv": details.table().to_csv(), "_bandpower.png": details.plot}
        if details.seizures:
            made["_bandpower_phases.csv"] = details.by_phase().to_csv()
    elif isinstance(details, ChannelProbabilities):
        made["_cnn.json"] = json.dumps(details.batch_output()).encode()
        if gzip:
            made["_cnn.gzip"] = details.to_gzip()
    if report:
        from ..report.page import render_report

        made["_report.html"] = render_report(scan, progress=progress)
    return Product(line, _text(scan), made)


def event_fields(begun: Sequence[Finding], continued: Sequence[Finding]) -> dict[str, Any]:
    """An event is among the `events` of one file only, so that counts add up."""
    fields = {"events": [event.to_json() for event in begun]}
    return fields | ({"continued": [event.to_json() for event in continued]} if continued else {})


def _text(scan: Scan) -> str:
    """The verdict, to follow the file's name, and below it the figures and the tables."""
    parts = [f"{scan.verdict} ({scan.remark})"]
    telling = [item for item in scan.statistics if item.value or item in scan.outcome.statistics]
    figures = [f"{item.title}: {item.text}" for item in telling]
    parts += ["  " + "; ".join(figures[first : first + 4]) for first in range(0, len(figures), 4)]
    if scan.events:
        parts.append(events_table(scan.events).to_text())
    parts += [f"  Pattern: {pattern.text}" for pattern in scan_patterns(scan.patterns, scan.judged_s)]
    if any(span.continuity in SUPPRESSED_TERMS for span in scan.background):
        parts += [f"  Background: {sentence}" for sentence in scan_background(scan.background)]
    parts += [f"  {title}\n{table.to_text()}" for title, table in scan.outcome.tables.items()]
    return "\n".join(parts)
