"""`ictalwatch replay`: a recording as an LSL stream."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors.wording import counted
from . import options
from .remarks import tell


def command(
    file: Annotated[Path, typer.Argument(help="A recording in any format that `info` reads.")],
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The stream's name. Default: the file's.")
    ] = None,
    speed: Annotated[
        float, typer.Option("--speed", metavar="X", min=0.001, help="Seconds of signal in a second.")
    ] = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end, until Ctrl-C.")] = False,
    wait: Annotated[bool, typer.Option("--wait", help="Hold the first sample until a consumer connects.")] = False,
    source_id: Annotated[str | None, typer.Option("--source-id", metavar="ID", help="The stream's source_id.")] = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    stream: options.XdfStream = None,
    profile: options.ReadingProfile = "full",
    network: options.Network = None,
) -> None:
    """Play a recording as an LSL stream, and its annotations as NAME-markers."""
    from ..recordings.recording import ReadOptions, open_recording
    from ..replay.player import Player
    from ..streamer.lsl.network import configure_lsl

    recording = open_recording(
        file, ReadOptions.from_flags(rate, unit, channels, exclude, rename, stream).for_profile(profile)
    )
    configure_lsl(network)
    name = recording.name if name is None else name
    player = Player(recording, name, speed=speed, loop=loop, wait=wait, source_id=source_id)
    for warning in recording.warnings:
        tell("Warning", warning)
    print(
        f'Playing {file} as "{name}": {counted(len(recording.labels), "EEG channel")} at {recording.rate_hz:g} Hz, '
        f"{recording.end_s:g} s at {speed:g}×{', once a consumer connects' if wait else ''}. Ctrl-C stops it.",
        file=sys.stderr,
    )
    player.run()
    tell("Ended", f"all of {file} has been played.")
