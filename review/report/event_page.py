"""One event's traces and spectrum, for a report."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
from scipy.signal import welch

from ...arrays import Doubles, Floats
from ...detectors.frontend import FrontEnd
from ...detectors.settings import RATE_HZ
from ...recordings.recording import Recording
from ..findings import Finding
from ..methods.bands import FREQUENCIES_HZ, SEGMENT
from ..spans import recorded_spans
from .charts import Chart, spectrum_chart, traces_chart

MOST_TRACES = 26
_BEFORE_S, _PAGE_S, _COURSE_S = 30.0, 15.0, 120.0
_SETTLING_S = 4.0


class EventPage(NamedTuple):
    number: int
    finding: Finding
    onset: Chart
    course: Chart
    spectrum: Chart


def event_page(recording: Recording, number: int, finding: Finding, origin: datetime | None = None) -> EventPage | None:
    """With `origin`, the clock at the recording's start, the traces show times of day."""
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
        traces_chart(time_s[page], samples_uv[page][:, drawn], [names[at] for at in drawn], marked, event, origin),
        traces_chart(time_s, samples_uv[:, leading[:1]], [names[leading[0]]], marked, event, origin),
        spectrum_chart(FREQUENCIES_HZ, densities),
    )


def pattern_page(
    recording: Recording, middle_s: float, channels: tuple[str, ...], origin: datetime | None = None
) -> Chart | None:
    """A page of EEG around a moment."""
    onset_s = max(middle_s - _PAGE_S / 6, 0.0)
    page = event_page(
        recording, 0, Finding(onset_s=onset_s, raised_s=onset_s, end_s=onset_s, channels=channels), origin
    )
    if page:
        page.onset.boxes.clear()
    return page and page.onset


def _as_judged(recording: Recording, finding: Finding) -> tuple[Doubles, Floats, tuple[str, ...]]:
    """The times and the samples around an event, filtered and in the montage that the detectors saw."""
    first_s, last_s = next(span for span in reversed(recorded_spans(recording)) if span[0] <= finding.onset_s + 0.01)
    shown_s = max(finding.onset_s - _BEFORE_S, first_s)
    start_s = max(shown_s - _SETTLING_S, first_s)
    stop_s = min(finding.end_s + _PAGE_S, finding.onset_s + _COURSE_S, last_s)
    front = FrontEnd(recording.labels, recording.rate_hz, recording.depth)
    steps = [np.empty((0, len(front.montage.names)), np.float32)]
    for piece_s in np.arange(start_s, stop_s, _PAGE_S).tolist():
        steps += [step.copy() for step in front.push(recording.read(piece_s, min(piece_s + _PAGE_S, stop_s)))]
    settled = round((shown_s - start_s) * RATE_HZ)
    samples_uv = np.concatenate(steps)[settled:]
    return shown_s + np.arange(len(samples_uv)) / RATE_HZ, samples_uv, front.montage.names
