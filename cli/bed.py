"""`ictalwatch bed`"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..errors import IctalwatchError
from ..errors.wording import printable
from . import options
from .help import PlainCommand, PlainGroup
from .remarks import tell

if TYPE_CHECKING:
    from ..streamer.protocol.messages import Action

app = typer.Typer(
    cls=PlainGroup, no_args_is_help=True, help="Tell a running daemon what a monitor can: acknowledge, note, standby…"
)
subcommand = partial(app.command, cls=PlainCommand)

BedOption = Annotated[
    str | None, typer.Option("--bed", "--stream", metavar="NAME", help="The bed. Needed if there are several.")
]
BedArgument = Annotated[str | None, typer.Argument(metavar="[BED]", help="The same as --bed.")]
DaemonOption = Annotated[
    str | None, typer.Option("--daemon", metavar="NAME", help="The daemon, as `ictalwatch bed list` shows it.")
]
Network = options.Network
StateDir = options.StateDir


def _either(argument: str | None, option: str | None) -> str | None:
    if argument and option and argument != option:
        raise typer.BadParameter(f'both "{argument}" and "{option}" are named. Give one bed.')
    return option or argument


def _tell(
    action: "Action",
    bed: str | None,
    daemon: str | None,
    state_dir: Path | None,
    network: Literal["local", "lan"] | None,
    **arguments: Any,
) -> None:
    from ..streamer.client import Client
    from ..streamer.control.remote import find_bed, find_daemon

    with Client(state_dir, network) as client:
        daemon = daemon or (client.own_daemon if state_dir else None)
        if action == "stop" or (action == "test" and bed is None):
            daemon = find_daemon(client, daemon)
        else:
            status = find_bed(client, bed, daemon)
            daemon, bed = status.daemon, status.bed
            if not status.signed:
                raise IctalwatchError(client.silence_text(daemon))
            if action == "ack" and arguments["text"] not in ("", *(alarm.alert.id for alarm in status.alarms)):
                raise IctalwatchError(f'"{bed}" has no alarm {arguments["text"]}. `ictalwatch bed list` shows the ids.')
        answer = client.request(daemon, action, bed or "", **arguments)
    print(printable(f"{bed or daemon}: {answer}"))


@subcommand("list")
def list_beds(as_json: options.Json = False, state_dir: StateDir = None, network: Network = None) -> None:
    """Show every bed on the air, with its state and alarms."""
    from ..streamer.client import Client
    from ..streamer.control.remote import beds_on_air
    from ..streamer.protocol.wording import describe_bed

    with Client(state_dir, network) as client:
        statuses = beds_on_air(client)
    for status in statuses:
        print(
            status.model_dump_json(exclude={"trend", "listening"}, ensure_ascii=True)
            if as_json
            else describe_bed(status)
        )
    if not statuses:
        tell("Note", "A daemon is on the air, but has no bed. Give it one with `ictalwatch bed add STREAM`.")


@subcommand()
def ack(
    name: BedArgument = None,
    bed: BedOption = None,
    alarm_id: Annotated[str, typer.Option("--id", metavar="ID", help="Only this alarm, as `list` shows it.")] = "",
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Acknowledge the bed's alarms, and those of its whole daemon."""
    _tell("ack", _either(name, bed), daemon, state_dir, network, text=alarm_id)


@subcommand()
def note(
    text: Annotated[str, typer.Argument(help="The note, in quotes.")],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Add a timed note to the journal, such as "medication given"."""
    _tell("note", bed, daemon, state_dir, network, text=text)


@subcommand()
def standby(
    name: BedArgument = None,
    bed: BedOption = None,
    minutes: Annotated[
        float, typer.Option("--minutes", metavar="N", help="After this long, up to 240, watching resumes by itself.")
    ] = 15,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Stop watching for a while, for washing or transport."""
    _tell("standby", _either(name, bed), daemon, state_dir, network, value=minutes * 60)


@subcommand()
def sensitivity(
    value: Annotated[float, typer.Argument(min=0.1, max=1.0, help=options.SENSITIVITY_HELP)],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Set the bed's sensitivity."""
    _tell("sensitivity", bed, daemon, state_dir, network, value=value)


@subcommand()
def choose(
    uid: Annotated[str, typer.Argument(help="A stream that `bed list` offers: its uid, source_id or host.")],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Say which stream is the bed's, when the daemon has asked."""
    _tell("choose", bed, daemon, state_dir, network, text=uid)


@subcommand()
def add(
    stream: Annotated[str, typer.Argument(help="A stream's name, source_id, host or uid.")],
    bed: Annotated[str, typer.Option("--bed", metavar="NAME", help="The bed's name, if not the stream's.")] = "",
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Have a stream watched. With no daemon on the air, your own is started."""
    from ..channels.plan import ChannelChoice
    from ..streamer.client import Client
    from ..streamer.control.remote import daemon_to_add_to, settled_status
    from ..streamer.protocol.wording import describe_bed

    given = vars(ChannelChoice.from_flags(channels, exclude, rename, unit)) | {"rate": rate}
    settings = {setting: value for setting, value in given.items() if value}
    with Client(state_dir, network) as client:
        daemon = daemon_to_add_to(client, daemon or (client.own_daemon if state_dir else None))
        bed = client.request(daemon, "add", bed, text=stream, settings=settings)
        print(describe_bed(settled_status(client, daemon, bed)))


@subcommand()
def stop(
    name: BedArgument = None,
    bed: Annotated[str | None, typer.Option("--bed", "--stream", metavar="NAME", help="Only this bed.")] = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """Stop watching a bed or, if none is named, end the daemon with all its beds."""
    bed = _either(name, bed)
    _tell("remove" if bed else "stop", bed, daemon, state_dir, network)


def _add_plain(action: "Action", summary: str) -> None:
    def command(
        name: BedArgument = None,
        bed: BedOption = None,
        daemon: DaemonOption = None,
        state_dir: StateDir = None,
        network: Network = None,
    ) -> None:
        _tell(action, _either(name, bed), daemon, state_dir, network)

    subcommand(action, help=summary)(command)


_add_plain("resume", "End a standby early.")
_add_plain("new-patient", "Start baselines, burden, trends and sensitivity afresh, and drop an adapted model.")
_add_plain("test", "Send a test alarm to every monitor and contact.")
