"""`ictalwatch monitor`"""

from typing import Annotated

import typer

from ..errors import IctalwatchError
from ..models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY
from . import options


def command(
    streams: Annotated[
        list[str] | None,
        typer.Option("--stream", metavar="NAME", help="Show this stream or bed, and have it watched if it is not."),
    ] = None,
    state_dir: options.StateDir = None,
    network: options.Network = None,
    duration: options.Duration = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    sensitivity: Annotated[
        float | None,
        typer.Option(
            "--sensitivity", metavar="X", min=LEAST_SENSITIVITY, max=MOST_SENSITIVITY, help=options.SENSITIVITY_HELP
        ),
    ] = None,
) -> None:
    """Open the bedside window. Without --stream it shows every bed on the air, or offers what it finds."""
    from ..channels.plan import ChannelChoice
    from ..gui.startup import why_no_window

    flags = {"rate": rate, "sensitivity": sensitivity} | ChannelChoice.from_flags(channels, exclude, rename, unit).given
    settings = {name: value for name, value in flags.items() if value}
    if problem := why_no_window():
        raise IctalwatchError(f"{problem}\nTo watch without a window, run: ictalwatch watch")

    from ..gui.application import run_window, start_application
    from ..gui.monitor.window import MonitorWindow
    from ..streamer.client import Client
    from ..streamer.lsl.discovery import StreamQuery, find_stream
    from ..streamer.remote.adding import unwatched
    from ..streamer.remote.heard_ward import HeardWard

    names = list(dict.fromkeys(streams or ()))
    with Client(state_dir, network) as client:
        if settings and not names:
            names = [find_stream(StreamQuery()).name]
        to_add = unwatched(client, names)
        if settings and (watched := [name for name in names if name not in to_add]):
            raise IctalwatchError(
                f'"{watched[0]}" is being watched already, with its own settings. '
                f"Leave out --{next(iter(settings))}, and change it in the window, or `ictalwatch bed stop` it first."
            )
        start_application()
        window = MonitorWindow(client, HeardWard(names))
        for name in to_add:
            window.adder.watch(name, settings)
        try:
            run_window(window, duration)
        finally:
            window.shut_down()
