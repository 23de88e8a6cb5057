"""`ictalwatch bed`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ictalwatch.cli import options

if TYPE_CHECKING:
    from ictalwatch.streamer.messages import Action

app = typer.Typer(no_args_is_help=True, help="Tell a running daemon what a monitor can: acknowledge, note, standby…")

BedOption = Annotated[
    str | None, typer.Option("--bed", "--stream", metavar="NAME", help="Needed if there are several.")
]
BedArgument = Annotated[str | None, typer.Argument(metavar="[BED]", help="Needed if there are several.")]
DaemonOption = Annotated[
    str | None, typer.Option("--daemon", metavar="NAME", help="As `ictalwatch bed list` shows it.")
]
Network = options.Network
StateDir = options.StateDir


def _tell(
    action: "Action",
    bed: str | None,
    daemon: str | None,
    state_dir: Path | None,
    network: Literal["local", "lan"] | None,
    **arguments: Any,
) -> None:
    from ictalwatch.errors.wording import printable
    from ictalwatch.streamer.client import Client
    from ictalwatch.streamer.remote import find_bed, find_daemon

    with Client(state_dir, network) as client:
        daemon = daemon or (client.own_daemon if state_dir else None)
        if action == "add" and daemon in (None, client.own_daemon):
            daemon = client.start_own_daemon()
        elif action in ("add", "stop") or (action == "test" and bed is None):
            daemon = find_daemon(client, daemon)
        else:
            status = find_bed(client, bed, daemon)
            daemon, bed = status.daemon, status.bed
        answer = client.request(daemon, action, bed or "", **arguments)
    print(printable(f"{answer}: Being watched." if action == "add" else f"{bed or daemon}: {answer}"))


@app.command("list")
def list_beds(as_json: options.Json = False, state_dir: StateDir = None, network: Network = None) -> None:
    """Show every bed on the air, with its state and alarms."""
    from ictalwatch.streamer.client import Client
    from ictalwatch.streamer.remote import beds_on_air
    from ictalwatch.streamer.wording import describe_bed

    with Client(state_dir, network) as client:
        for status in beds_on_air(client):
            print(status.model_dump_json(exclude={"trend", "listening"}) if as_json else describe_bed(status))


@app.command()
def ack(
    name: BedArgument = None,
    bed: BedOption = None,
    alarm_id: Annotated[str, typer.Option("--id", help="Only this alarm.")] = "",
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Acknowledge the bed's alarms."""
    _tell("ack", bed or name, daemon, state_dir, network, text=alarm_id)


@app.command()
def note(
    text: str, bed: BedOption = None, daemon: DaemonOption = None, state_dir: StateDir = None, network: Network = None
) -> None:
    """Add a timed note to the journal, such as "medication given"."""
    _tell("note", bed, daemon, state_dir, network, text=text)


@app.command()
def standby(
    name: BedArgument = None,
    bed: BedOption = None,
    minutes: Annotated[float, typer.Option("--minutes", help="After this long, watching resumes by itself.")] = 15,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Stop watching for a while, for washing or transport."""
    _tell("standby", bed or name, daemon, state_dir, network, value=minutes * 60)


@app.command()
def sensitivity(
    value: Annotated[float, typer.Argument(min=0.1, max=1.0)],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Set the bed's sensitivity. Higher finds more seizures, with more false alarms."""
    _tell("sensitivity", bed, daemon, state_dir, network, value=value)


@app.command()
def choose(
    uid: str, bed: BedOption = None, daemon: DaemonOption = None, state_dir: StateDir = None, network: Network = None
) -> None:
    """Say which stream is the bed's, when the daemon has asked."""
    _tell("choose", bed, daemon, state_dir, network, text=uid)


@app.command()
def add(
    stream: Annotated[str, typer.Argument(help="A stream's name, source_id, host or uid.")],
    bed: Annotated[str | None, typer.Option("--bed", help="The bed's name, if not the stream's.")] = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Have a stream watched by this user's daemon, which is started if need be."""
    from ictalwatch.detectors.channels import ChannelChoice

    given = vars(ChannelChoice.from_flags(channels, exclude, rename, unit)) | {"rate": rate}
    settings = {setting: value for setting, value in given.items() if value}
    _tell("add", bed, daemon, state_dir, network, text=stream, settings=settings)


@app.command()
def stop(
    name: BedArgument = None,
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Stop watching a bed or, if none is named, end the daemon with all its beds."""
    _tell("remove" if bed or name else "stop", bed or name, daemon, state_dir, network)


def _add_plain(action: "Action", summary: str) -> None:
    @app.command(action, help=summary)
    def command(
        name: BedArgument = None,
        bed: BedOption = None,
        daemon: DaemonOption = None,
        state_dir: StateDir = None,
        network: Network = None,
    ) -> None:
        _tell(action, bed or name, daemon, state_dir, network)


_add_plain("resume", "End a standby early.")
_add_plain("new-patient", "Start baselines, burden, trends and sensitivity afresh, and drop an adapted model.")
_add_plain("test", "Send a test alarm to every monitor and contact.")
