"""`ictalwatch streams`: what is on the air."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors.wording import counted
from . import options

if TYPE_CHECKING:
    from ..streamer.remote.survey import Surveyed


def command(
    as_json: options.Json = False,
    timeout: Annotated[
        float, typer.Option("--timeout", min=0.1, max=600, metavar="S", help="How many seconds to look.")
    ] = 1.5,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    network: options.Network = None,
) -> None:
    """List the LSL streams, and what would be made of each one's channels and units."""
    from ..channels.plan import ChannelChoice
    from ..streamer.lsl.discovery import find_streams
    from ..streamer.lsl.network import configure_lsl, is_local
    from ..streamer.remote.survey import survey

    choice = ChannelChoice.from_flags(channels, exclude, rename, unit)
    configure_lsl(network)
    found = survey(find_streams(timeout), choice, rate)
    for entry in found:
        print(json.dumps(entry.to_json()) if as_json else _describe(entry))
    if not found:
        where = "this computer. To search the network, add --network lan" if is_local() else "the network"
        print(f"No stream is on the air on {where}.", file=sys.stderr)


def _describe(entry: "Surveyed") -> str:
    from ..channels.units import describe_scale
    from ..errors.wording import listing, printable

    stream, header = entry.stream, entry.header
    rate_hz = header.rate_hz if header else stream.rate_hz
    pace = f"{rate_hz:g} Hz" if rate_hz else "no fixed rate"
    pace += f", replayed at {header.speed:g}×" if header and header.speed != 1 else ""
    lines = [f'type "{stream.type}", {counted(stream.channel_count, "channel")}, {pace}']
    lines.append(f'host {stream.host}, source_id "{stream.source_id}"')
    if header and not entry.problem:
        eeg = [header.plan.channels[index] for index in header.plan.eeg]
        scales = " and ".join(sorted({describe_scale(channel.scale_uv or 1.0) for channel in eeg}))
        lines.append(f"EEG ({len(eeg)}, read as {scales}): {listing((channel.label for channel in eeg), 32)}")
        if rest := [f"{channel.label} ({channel.kind})" for channel in header.plan.channels if channel.kind != "eeg"]:
            lines.append(f"Not judged: {listing(rest, 16)}")
    lines += [f"Warning: {warning}" for warning in entry.warnings]
    lines += [entry.problem] if entry.problem else []
    return "\n  ".join(map(printable, (stream.name, *lines)))
