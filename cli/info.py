"""`ictalwatch info`: what a recording holds, and how it will be read."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import IctalwatchError
from . import options
from .remarks import own_output

if TYPE_CHECKING:
    from ..recordings.description import Description

_MOST_LISTED = 10


def command(
    file: Annotated[Path, typer.Argument(help="EDF, BDF, XDF, BrainVision, EEGLAB, FIF, .gzip, .mat, CSV and more.")],
    as_json: options.Json = False,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    stream: options.XdfStream = None,
    profile: options.ReadingProfile = "full",
    seizure_labels: options.SeizureLabels = None,
    other_labels: options.OtherLabels = None,
) -> None:
    """Say what a recording holds, what was assumed, and how it will be read."""
    from ..recordings.description import describe
    from ..recordings.recording import ReadOptions, inspect_recording
    from ..recordings.subjects import subject_of

    reading = ReadOptions.from_flags(rate, unit, channels, exclude, rename, stream).for_profile(profile)
    with own_output(alone=as_json) as show:
        found = describe(inspect_recording(file, reading.with_labels(seizure_labels, other_labels)))
        subject = subject_of(file, found.recording.source.subject, found.recording.labels)
        marks = _marks(found)
        fields = found.to_json() | {"subject": subject.name, "subject_from": subject.clue, "marks": marks}
        show(json.dumps(fields) if as_json else "\n".join(_lines(found, marks)))


def _marks(found: "Description") -> str:
    """Which were taken for seizures, or why its labels cannot be read."""
    from ..review.series_labels import labels_of, marks_in_words

    try:
        (labels,) = labels_of(found.recording)
    except IctalwatchError as error:
        return str(error)
    return marks_in_words(Counter(labels.taken), Counter(labels.passed_over))


def _lines(found: "Description", marks: str) -> Iterator[str]:
    from ..errors.wording import listing, printable

    recording = found.recording
    started = f", from {recording.started:%Y-%m-%d %H:%M:%S}" if recording.started else ""
    yield f"{recording.path}: {recording.format}, {recording.duration_s:g} s at {recording.rate_hz:g} Hz{started}"
    yield f"EEG channels: {len(recording.labels)} of {len(found.channels)}"
    width = max(len("label"), *(len(channel.label) for channel in found.channels))
    yield f"\n   #  {'label':{width}}  {'kind':8}  {'Hz':>8}  {'std µV':>10}  unit as read"
    for position, channel in enumerate(found.channels, 1):
        std = "" if channel.std_uv is None else f"{channel.std_uv:.5g}"
        row = (
            f"{position:4}  {channel.label:{width}}  {channel.kind:8}  {channel.rate_hz:8g}  {std:>10}  {channel.unit}"
        )
        yield row.rstrip()
    if recording.gaps:
        yield "\nGaps: " + listing(
            (f"{gap.length_s:g} s from {gap.start_s:g} s" for gap in recording.gaps), _MOST_LISTED
        )
    if recording.annotations:
        notes = (f'"{printable(note.text)}" at {note.onset_s:g} s' for note in recording.annotations)
        yield "\nAnnotations: " + listing(notes, _MOST_LISTED)
    if marks:
        yield f"\nMarks: {printable(marks)}"
    if found.warnings:
        yield ""
        yield from (f"Warning: {printable(warning)}" for warning in found.warnings)
