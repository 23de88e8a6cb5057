"""One recording's report, as a single HTML file that needs nothing else and holds nothing of the patient's header."""

import base64
import io
import os
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from scipy.signal import welch

from ...arrays import Doubles, Floats
from ...detectors.results import ChannelQuality
from ...detectors.settings import RATE_HZ
from ...detectors.signal.frontend import FrontEnd
from ...errors.arguments import check_kind, check_path
from ...files.saving import write_whole
from ...recordings.recording import Recording
from ..findings import Finding, events_table
from ..jobs import Progress, no_progress
from ..methods.bandpower import BandSeconds
from ..methods.bands import BANDS_HZ, FREQUENCIES_HZ, SEGMENT, Spectrum, power_spectrum
from ..result import Scan
from ..spans import gap_spans, recorded_spans
from ..tables import Table, clock, shown
from .charts import Chart, spectrum_chart, timeline_chart, traces_chart

MOST_EVENTS_DRAWN = 100
MOST_TRACES = 26
_BEFORE_S, _PAGE_S, _COURSE_S = 30.0, 15.0, 120.0
_SETTLING_S = 4.0


class EventPage(NamedTuple):
    number: int
    finding: Finding
    onset: Chart
    course: Chart
    spectrum: Chart


def write_report(scan: Scan, path: str | os.PathLike[str]) -> None:
    """Writes a scan's report: one HTML file with the verdict, the EEG of each event, and the signal's quality.

    Args:
        scan: What `scan` returned.
        path: The file to write. One that exists is replaced, and a missing folder is made.

    Example:
        >>> write_report(scan("recordings/night.edf"), "night.html")
    """
    write_whole(check_path("report's path", path), render_report(check_kind("scan", scan, Scan)))


def render_report(scan: Scan, spectrum: Spectrum | None = None, progress: Progress = no_progress) -> bytes:
    recording, details = scan.recording, scan.outcome.details
    spectrum = spectrum or power_spectrum(recording, progress)
    strongest = sorted(enumerate(scan.events, 1), key=lambda entry: -entry[1].score)[:MOST_EVENTS_DRAWN]
    pages = [_event_page(recording, number, finding) for number, finding in sorted(strongest, key=lambda e: e[0])]
    events = [(finding.onset_s, finding.end_s) for finding in scan.events]
    unjudged = [*gap_spans(recording), *scan.timeline.spans_in("blind")]
    bands = spectrum.table()
    pieces = _template().generate(
        scan=scan,
        name=recording.path.name if recording.path else recording.name,
        warnings=[*scan.warnings, *spectrum.warnings],
        events=events_table(scan.events),
        pages=[page for page in pages if page],
        timeline=timeline_chart(scan.outcome.course, recording.end_s, events, unjudged),
        spectrum=spectrum_chart(FREQUENCIES_HZ, {"score": spectrum.mean_density_uv2_hz()}),
        bands=Table(
            ("Channel", *(f"{name} {low:g}–{high:g} Hz" for name, (low, high) in BANDS_HZ.items())), bands.rows
        ),
        band_plot=base64.b64encode(details.plot).decode() if isinstance(details, BandSeconds) else None,
        quality=_quality_table(scan),
        version=version("ictalwatch"),
    )
    # As one string, a day's report would take several times its size in memory.
    content = io.BytesIO()
    content.writelines(piece.encode(errors="replace") for piece in pieces)
    return content.getvalue()


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(clock=clock, shown=shown)
    return environment.get_template("report.html")


def _quality_table(scan: Scan) -> Table:
    grades: tuple[ChannelQuality, ...] = get_args(ChannelQuality)
    rows = [
        (label, *(f"{steps[grade] / steps.total():.1%}" if steps[grade] else "–" for grade in grades))
        for label, steps in zip(scan.recording.labels, scan.timeline.quality_steps, strict=True)
    ]
    return Table(("Channel", *grades), rows)


def _event_page(recording: Recording, number: int, finding: Finding) -> EventPage | None:
    time_s, samples_uv, names = _as_judged(recording, finding)
    if len(time_s) < SEGMENT:
        return None
    event = finding.onset_s, finding.end_s
    # A whole-file method names recorded channels, and the traces are derivations of them.
    marked = [name for channel in finding.channels for name in names if channel in (name, *name.split("-"))]
    if exact := [channel for channel in finding.channels if channel in names]:
        marked = exact
    leading = [names.index(name) for name in dict.fromkeys(marked or names)]
    drawn = sorted(list(dict.fromkeys([*leading, *range(len(names))]))[:MOST_TRACES])

    first_s = max(min(finding.onset_s - _PAGE_S / 3, time_s[-1] - _PAGE_S), time_s[0])
    page = (time_s >= first_s) & (time_s <= first_s + _PAGE_S)
    parts = {"before": time_s < finding.onset_s, "marked": (time_s >= finding.onset_s) & (time_s < finding.end_s)}
    densities = {
        style: welch(samples_uv[rows][:, leading], RATE_HZ, nperseg=SEGMENT, axis=0)[1].mean(axis=1)
        for style, rows in parts.items()
        if rows.sum() >= SEGMENT
    }
    return EventPage(
        number,
        finding,
        traces_chart(time_s[page], samples_uv[page][:, drawn], [names[at] for at in drawn], marked, event),
        traces_chart(time_s, samples_uv[:, leading[:1]], [names[leading[0]]], marked, event),
        spectrum_chart(FREQUENCIES_HZ, densities),
    )


def _as_judged(recording: Recording, finding: Finding) -> tuple[Doubles, Floats, tuple[str, ...]]:
    """The times and the samples around an event, filtered and in the montage that the detectors saw."""
    first_s, last_s = next(span for span in reversed(recorded_spans(recording)) if span[0] <= finding.onset_s + 0.01)
    shown_s = max(finding.onset_s - _BEFORE_S, first_s)
    start_s = max(shown_s - _SETTLING_S, first_s)
    stop_s = min(finding.end_s + _PAGE_S, finding.onset_s + _COURSE_S, last_s)
    front = FrontEnd(recording.labels, recording.rate_hz)
    steps = [np.empty((0, len(front.montage.names)), np.float32)]
    for piece_s in np.arange(start_s, stop_s, _PAGE_S).tolist():
        steps += [step.copy() for step in front.push(recording.read(piece_s, min(piece_s + _PAGE_S, stop_s)))]
    settled = round((shown_s - start_s) * RATE_HZ)
    samples_uv = np.concatenate(steps)[settled:]
    return shown_s + np.arange(len(samples_uv)) / RATE_HZ, samples_uv, front.montage.names
