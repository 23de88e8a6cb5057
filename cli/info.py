"""`ictalwatch info`: what a recording holds, and how it will be read."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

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
) -> None:
    """Say what a recording holds, what was assumed, and how it will be read."""
    from ..recordings.description import describe
    from ..recordings.recording import ReadOptions, inspect_recording

    reading = ReadOptions.from_flags(rate, unit, channels, exclude, rename, stream).for_profile(profile)
    with own_output(alone=as_json) as show:
        found = describe(inspect_recording(file, reading))
        show(json.dumps(found.to_json()) if as_json else "\n".join(_lines(found)))


def _lines(found: "Description") -> Iterator[str]:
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
    if found.warnings:
        yield ""
        yield from (f"Warning: {printable(warning)}" for warning in found.warnings)
