"""One recording's report, as a single HTML file that needs nothing else and holds nothing of the patient's header."""

import base64
import os
from typing import get_args

from ...detectors.results import ChannelQuality
from ...errors.arguments import check_kind, check_path
from ...files.saving import write_whole
from ..findings import events_table
from ..jobs import Progress, no_progress
from ..marks import Marks
from ..methods.bandpower import BandSeconds
from ..methods.bands import BANDS_HZ, FREQUENCIES_HZ, Spectrum, power_spectrum
from ..result import Scan
from ..spans import gap_spans
from ..study.timebase import TimeBase
from ..tables import Table
from .charts import spectrum_chart, timeline_chart
from .event_page import event_page, pattern_page
from .icu_findings import scan_background, scan_patterns
from .templating import render

MOST_EVENTS_DRAWN = 100


def write_report(scan: Scan, path: str | os.PathLike[str]) -> None:
    """Writes a scan's report: one HTML file with the verdict, the EEG of each event, and the signal's quality.

    Args:
        scan: What `scan` returned.
        path: The file to write. One that exists is replaced, and a missing folder is made.

    Example:
        >>> write_report(scan("recordings/night.edf"), "night.html")
    """
    write_whole(check_path("report's path", path), render_report(check_kind("scan", scan, Scan)))


def render_report(
    scan: Scan, spectrum: Spectrum | None = None, progress: Progress = no_progress, marks: Marks | None = None
) -> bytes:
    """With `marks`, the verdict, the burden and the events follow the reviewer's decisions."""
    scan = marks.corrected(scan) if marks else scan
    recording, details = scan.recording, scan.outcome.details
    spectrum = spectrum or power_spectrum(recording, progress)
    timebase = TimeBase.starting(recording.started)
    strongest = sorted(enumerate(scan.events, 1), key=lambda entry: -entry[1].score)[:MOST_EVENTS_DRAWN]
    pages = [
        event_page(recording, number, finding, timebase.clock(0))
        for number, finding in sorted(strongest, key=lambda e: e[0])
    ]
    events = [(finding.onset_s, finding.end_s) for finding in scan.events]
    unjudged = [*gap_spans(recording), *scan.timeline.spans_in("blind")]
    bands = spectrum.table()
    patterns = scan_patterns(scan.patterns, scan.judged_s)
    return render(
        "report.html",
        scan=scan,
        name=recording.path.name if recording.path else recording.name,
        warnings=[*scan.warnings, *spectrum.warnings],
        events=_with_times_of_day(_events_table(scan, marks), timebase),
        timebase=timebase,
        pages=[page for page in pages if page],
        patterns=patterns if scan.settings.pipeline.has_terms and scan.judged_s else None,
        pattern_pages=[(each, pattern_page(recording, each.example_s or 0.0, each.channels)) for each in patterns],
        background=scan_background(scan.background),
        timeline=timeline_chart(scan.outcome.course, recording.end_s, events, unjudged, timebase.clock(0)),
        spectrum=spectrum_chart(FREQUENCIES_HZ, {"score": spectrum.mean_density_uv2_hz()}),
        bands=Table(
            ("Channel", *(f"{name} {low:g}–{high:g} Hz" for name, (low, high) in BANDS_HZ.items())), bands.rows
        ),
        band_plot=base64.b64encode(details.plot).decode() if isinstance(details, BandSeconds) else None,
        quality=_quality_table(scan),
        review=marks
        and marks.summary
        and f"Found by software, then reviewed: {marks.summary}. Rejected events are not counted.",
    )


def _events_table(scan: Scan, marks: Marks | None) -> Table:
    """Rejected events stay in the list, so that the reader sees what the method found."""
    if marks is None or not marks.summary:
        return events_table(scan.events)
    table = events_table(mark.finding for mark in marks.all())
    rows = [
        (*row[:4], None if mark.score is None else row[4], mark.status, *row[5:])
        for mark, row in zip(marks.all(), table.rows, strict=True)
    ]
    return Table((*table.columns[:5], "review", *table.columns[5:]), rows)


def _with_times_of_day(events: Table, timebase: TimeBase) -> Table:
    """As the review window gives them."""
    if not timebase.shows_clock:
        return events
    onset = events.columns.index("start (s)")
    return Table(
        ("time of day", *events.columns), [(timebase.text(float(str(row[onset]))), *row) for row in events.rows]
    )


def _quality_table(scan: Scan) -> Table:
    grades: tuple[ChannelQuality, ...] = get_args(ChannelQuality)
    rows = [
        (label, *(f"{steps[grade] / steps.total():.1%}" if steps[grade] else "–" for grade in grades))
        for label, steps in zip(scan.recording.labels, scan.timeline.quality_steps, strict=True)
    ]
    return Table(("Channel", *grades), rows)
