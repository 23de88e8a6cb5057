"""Scans files that follow each other as one, and gives each file its share of the result."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..recordings.recording import Recording
from ..recordings.signals import PlacedPart
from .findings import Finding, begun_in, join_findings
from .jobs import Progress
from .methods.rms import window_statistics
from .outcome import Course, ScanSettings
from .result import Scan
from .scanning import alarm_outcome, scan_recording

_MEETS_THE_CUT_S = 2.0
"""A method's windows may end this far short of a file's edge."""


class Share(NamedTuple):
    """Times are the file's own."""

    scan: Scan
    """Its events are cut off at the file's edges."""
    begun: list[Finding]
    """The events that begin in this file, at their whole length."""
    continued: list[Finding]
    """Those that began in an earlier file, and are counted there."""


def scan_shares(recording: Recording, wanted: range, settings: ScanSettings, progress: Progress) -> Iterator[Share]:
    """For those of the recording's parts. One that has no parts is its own share."""
    if not recording.parts:
        scan = scan_recording(recording, settings, progress=progress)
        yield Share(scan, scan.events, [])
    elif settings.detector in ("alarm", "rms"):
        whole = scan_recording(recording, settings, progress=progress)
        yield from (_share(_cut(whole, index), whole.events, recording.parts, index) for index in wanted)
    else:
        # These methods' rules are about a whole file, so only their events are joined.
        near = range(max(wanted.start - 1, 0), min(wanted.stop + 1, len(recording.parts)))
        scans = {}
        for done, index in enumerate(near):
            scans[index] = scan_recording(recording.part(index), settings)
            progress((done + 1) / len(near))
        events = _stitched((recording.parts[index], scan) for index, scan in scans.items())
        yield from (_share(scans[index], events, recording.parts, index) for index in wanted)


def _cut(whole: Scan, index: int) -> Scan:
    part = whole.recording.parts[index]
    timeline = whole.timeline.part(index, part.start_s, part.end_s)
    if whole.settings.detector == "alarm":
        outcome = replace(alarm_outcome(timeline), judged=whole.outcome.judged)
    else:
        time_s, score, threshold = whole.outcome.course
        own = (part.start_s <= time_s) & (time_s < part.end_s)
        course = Course(time_s[own] - part.start_s, score[own], threshold)
        outcome = replace(whole.outcome, course=course, statistics=window_statistics(course.score))
    return Scan(whole.recording.part(index), whole.settings, timeline, outcome)


def _stitched(scans: Iterable[tuple[PlacedPart, Scan]]) -> list[Finding]:
    events: list[Finding] = []
    for part, scan in scans:
        # The first file may be there only in part, so the end places it.
        start_s = part.end_s - scan.recording.end_s
        own = [event.moved(start_s) for event in scan.events]
        if events and own and max(start_s - events[-1].end_s, own[0].onset_s - start_s) <= _MEETS_THE_CUT_S:
            last = own.pop(0)
            (joined,) = join_findings([events.pop(), last], 2 * _MEETS_THE_CUT_S)
            events.append(replace(joined, interrupted=last.interrupted))
        events += own
    return events


def _share(scan: Scan, events: Sequence[Finding], parts: Sequence[PlacedPart], index: int) -> Share:
    part = parts[index]
    length_s = part.end_s - part.start_s
    begun = begun_in(events, parts, index)
    continued = [event.moved(-part.start_s) for event in events if index and event.onset_s < part.start_s < event.end_s]
    warnings = [
        f"Its first {min(event.end_s, length_s):g} s belong to an event that began {-event.onset_s:g} s before it. "
        "That is counted in the file in which it began."
        for event in continued
    ]
    warnings += [
        f"The event at {event.onset_s:g} s goes on into {parts[index + 1].path.name}, and lasts {event.duration_s:g} s."
        for event in begun
        if event.end_s > length_s and index + 1 < len(parts)
    ]
    within = [
        replace(event, onset_s=max(event.onset_s, 0.0), end_s=min(event.end_s, length_s)) for event in continued + begun
    ]
    outcome = replace(scan.outcome, events=within, warnings=[*warnings, *scan.outcome.warnings])
    return Share(replace(scan, outcome=outcome), begun, continued)
