"""`ictalwatch monitor`"""

from typing import Annotated

import typer

from ictalwatch.cli import options
from ictalwatch.errors import IctalwatchError


def command(
    streams: Annotated[
        list[str] | None,
        typer.Option("--stream", metavar="NAME", help="Show this stream or bed, and have it watched if it is not."),
    ] = None,
    state_dir: options.StateDir = None,
    network: options.Network = None,
    duration: Annotated[
        float | None, typer.Option("--duration", metavar="S", min=0, help="Close after this many seconds.")
    ] = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    sensitivity: Annotated[
        float | None,
        typer.Option("--sensitivity", min=0.1, max=1.0, help="Higher finds more seizures, with more false alarms."),
    ] = None,
) -> None:
    """Open the bedside window. Without --stream it shows every bed on the air, or offers what it finds."""
    from ictalwatch.detectors.channels import ChannelChoice
    from ictalwatch.gui.startup import why_no_window

    flags = {"rate": rate, "sensitivity": sensitivity} | vars(ChannelChoice.from_flags(channels, exclude, rename, unit))
    settings = {name: value for name, value in flags.items() if value}
    if settings and not streams:
        raise typer.BadParameter(f"--{next(iter(settings))} describes a stream, so it needs --stream.")
    if problem := why_no_window():
        raise IctalwatchError(f"{problem}\nTo watch without a window, run: ictalwatch watch")

    from ictalwatch.gui.admission import unwatched
    from ictalwatch.gui.application import run_window, start_application
    from ictalwatch.gui.monitor import MonitorWindow
    from ictalwatch.gui.ward import HeardWard
    from ictalwatch.streamer.client import Client

    names = list(dict.fromkeys(streams or ()))
    with Client(state_dir, network) as client:
        to_add = unwatched(client, names)
        if settings and (watched := [name for name in names if name not in to_add]):
            raise IctalwatchError(
                f'"{watched[0]}" is being watched already, with its own settings. '
                f"Leave out --{next(iter(settings))}, or stop watching it first."
            )
        start_application()
        window = MonitorWindow(client, HeardWard(names))
        for name in to_add:
            window.intake.watch(name, settings)
        try:
            run_window(window, duration)
        finally:
            window.shut_down()
