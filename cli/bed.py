"""`ictalwatch bed`"""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..detectors.settings import Age
from ..errors import IctalwatchError
from ..errors.wording import printable
from ..models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY
from . import journal_options, options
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
By = Annotated[
    str,
    typer.Option(
        "--by", metavar="NAME", envvar="ICTALWATCH_NAME", help="Your name, for the journal. Default: your login."
    ),
]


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
    by: str = "",
    **arguments: Any,
) -> None:
    from ..streamer.client import Client
    from ..streamer.remote.finding import find_bed, find_daemon
    from ..streamer.remote.labels import set_label

    with Client(state_dir, network) as client:
        client.name = by
        daemon = daemon or (client.own_daemon if state_dir else None)
        if action in ("stop", "reload") or (action == "test" and bed is None):
            daemon = find_daemon(client, daemon)
        else:
            status = find_bed(client, bed, daemon)
            daemon, bed = status.daemon, status.bed
            if not status.signed:
                raise IctalwatchError(client.silence_text(daemon))
            if action == "ack" and arguments["text"] not in ("", *(alarm.alert.id for alarm in status.alarms)):
                raise IctalwatchError(f'"{bed}" has no alarm {arguments["text"]}. `ictalwatch bed list` shows the ids.')
        if action == "label":
            answer = set_label(client, status, arguments["text"])
        else:
            answer = client.request(daemon, action, bed or "", **arguments)
    print(printable(f"{bed or daemon}: {answer}"))


@subcommand("list")
def list_beds(as_json: options.Json = False, state_dir: StateDir = None, network: Network = None) -> None:
    """Show every bed on the air, with its state and alarms."""
    from ..streamer.client import Client
    from ..streamer.protocol.wording import describe_bed
    from ..streamer.remote.finding import beds_on_air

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
    by: By = "",
) -> None:
    """Acknowledge the bed's alarms, and those of its whole daemon."""
    _tell("ack", _either(name, bed), daemon, state_dir, network, by, text=alarm_id)


@subcommand()
def note(
    text: Annotated[str, typer.Argument(help="The note, in quotes.")],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Add a timed note to the journal, such as "turned over"."""
    _tell("note", bed, daemon, state_dir, network, by, text=text)


@subcommand()
def drug(
    name: Annotated[str, typer.Argument(help="The drug.")],
    dose: Annotated[str, typer.Argument(help='With its unit, such as "4 mg".')],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Note a drug that was given just now. It stands on every trend."""
    _tell("mark", bed, daemon, state_dir, network, by, settings={"mark": "note", "drug": name, "dose": dose})


@subcommand("name")
def name_bed(
    text: Annotated[str, typer.Argument(help='Such as "Room 4", or "" for none.')],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Say what monitors and contacts call the bed. Commands keep its own name."""
    _tell("name", bed, daemon, state_dir, network, by, text=text)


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
    by: By = "",
) -> None:
    """Stop watching for a while, for washing or transport."""
    _tell("standby", _either(name, bed), daemon, state_dir, network, by, value=minutes * 60)


@subcommand()
def sensitivity(
    value: Annotated[float, typer.Argument(min=LEAST_SENSITIVITY, max=MOST_SENSITIVITY, help=options.SENSITIVITY_HELP)],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Set the bed's sensitivity."""
    _tell("sensitivity", bed, daemon, state_dir, network, by, value=value)


@subcommand()
def target(
    percent: Annotated[str, typer.Argument(metavar="LOW-HIGH", help="The range in percent, such as 50-80, or off.")],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Set a target for the suppressed share of the EEG. An alarm tells when it is left."""
    from ..streamer.protocol.finding_words import read_target

    _tell("target", bed, daemon, state_dir, network, by, settings=read_target(percent))


@subcommand()
def choose(
    uid: Annotated[str, typer.Argument(help="A stream that `bed list` offers: its uid, source_id or host.")],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Say which stream is the bed's, when the daemon has asked."""
    _tell("choose", bed, daemon, state_dir, network, by, text=uid)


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
    by: By = "",
) -> None:
    """Have a stream watched. With no daemon on the air, your own is started."""
    from ..channels.plan import ChannelChoice
    from ..streamer.client import Client
    from ..streamer.protocol.wording import describe_bed
    from ..streamer.remote.finding import daemon_to_add_to, settled_status

    settings = ChannelChoice.from_flags(channels, exclude, rename, unit).given | ({"rate": rate} if rate else {})
    with Client(state_dir, network) as client:
        client.name = by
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
    by: By = "",
) -> None:
    """Stop watching a bed, which ends its patient's stay. If none is named, end the daemon."""
    bed = _either(name, bed)
    _tell("remove" if bed else "stop", bed, daemon, state_dir, network, by)


@subcommand()
def reading(
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Read the bed's stream in another unit, or other channels of it. Without flags, as its header says."""
    from ..channels.plan import ChannelChoice

    settings = ChannelChoice.from_flags(channels, exclude, rename, unit).given
    _tell("reading", bed, daemon, state_dir, network, by, settings=settings)


@subcommand()
def reload(
    config: journal_options.Config = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Have the daemon read its configuration file again. Beds that have not changed are left alone."""
    if config:
        from ..streamer.config_file import load_config

        state_dir, network = journal_options.folder_of(state_dir, config), network or load_config(config).network
    _tell("reload", None, daemon, state_dir, network, by, timeout_s=60.0)


@subcommand()
def events(
    name: BedArgument = None,
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
) -> None:
    """List the patient's seizures of the last 24 hours, with their ids and verdicts."""
    from ..streamer.client import Client
    from ..streamer.protocol.seizures import SeizureLog, describe_seizure
    from ..streamer.remote.finding import find_bed

    with Client(state_dir, network) as client:
        status = find_bed(client, _either(name, bed), daemon or (client.own_daemon if state_dir else None))
        seizures = SeizureLog(client.history(status.daemon, status.bed).alerts).in_order()
    for seizure in seizures:
        print(describe_seizure(seizure))
    if not seizures:
        tell("Note", f'"{status.bed}" has had no seizure alarm for this patient in the last 24 hours.')


@subcommand()
def verdict(
    verdict: Annotated[
        Literal["seizure", "false", "unsure"], typer.Argument(metavar="seizure|false|unsure", help="Your verdict.")
    ],
    event_id: Annotated[
        str, typer.Option("--id", metavar="ID", help="The event, as `events` shows it. Default: the latest alarm.")
    ] = "",
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Say what an alarm was. It can be changed, and silences nothing."""
    _tell("verdict", bed, daemon, state_dir, network, by, text=event_id, settings={"verdict": verdict})


@subcommand()
def missed(
    when: Annotated[
        datetime, typer.Argument(parser=journal_options.moment, help=f"Its onset: {journal_options.WHEN}.")
    ],
    seconds: Annotated[float, typer.Option("--seconds", metavar="S", help="How long it lasted.")],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Mark a seizure that gave no alarm."""
    _tell("missed", bed, daemon, state_dir, network, by, value=seconds, settings={"onset_time": when.isoformat()})


@subcommand("same-patient")
def same_patient(
    answer: Annotated[
        Literal["yes", "no"], typer.Argument(metavar="yes|no", help="Yes brings back the earlier record.")
    ],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Answer a bed that asks whether its patient is the one from before."""
    _tell("same-patient", bed, daemon, state_dir, network, by, value=float(answer == "yes"))


@subcommand()
def label(
    text: Annotated[str, typer.Argument(help='A name, initials or a number, or "" for none.')],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Label the patient, for the monitor and the report. It stays on the daemon's computer."""
    _tell("label", bed, daemon, state_dir, network, by, text=text)


@subcommand()
def model(
    which: Annotated[
        Literal["adapted", "original"], typer.Argument(metavar="adapted|original", help="The model to watch with.")
    ],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Switch to the model that `ictalwatch adapt` made for this patient, or back. Watching has no gap."""
    _tell("model", bed, daemon, state_dir, network, by, text=which)


@subcommand("new-patient")
def new_patient(
    name: BedArgument = None,
    bed: BedOption = None,
    age: Annotated[
        Age | None, typer.Option(metavar="adult|child|newborn", help="Their age, if not the bed's usual one.")
    ] = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """End the patient's stay and begin another, with everything afresh."""
    _tell("new-patient", _either(name, bed), daemon, state_dir, network, by, settings={"age": age} if age else {})


@subcommand()
def age(
    age: Annotated[Age, typer.Argument(metavar="adult|child|newborn", help="It holds until the stay ends.")],
    bed: BedOption = None,
    daemon: DaemonOption = None,
    state_dir: StateDir = None,
    network: Network = None,
    by: By = "",
) -> None:
    """Set the patient's age. In a newborn, slow, steady and one-electrode rhythms are seizures too."""
    _tell("age", bed, daemon, state_dir, network, by, settings={"age": age})


def _add_plain(action: "Action", summary: str) -> None:
    def command(
        name: BedArgument = None,
        bed: BedOption = None,
        daemon: DaemonOption = None,
        state_dir: StateDir = None,
        network: Network = None,
        by: By = "",
    ) -> None:
        _tell(action, _either(name, bed), daemon, state_dir, network, by)

    subcommand(action, help=summary)(command)


_add_plain("resume", "End a standby early.")
_add_plain("test", "Send a test alarm to every monitor and contact.")
