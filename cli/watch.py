"""`ictalwatch watch`"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..detectors.depth.settings import TriggerSettings
from ..detectors.plugins import anchored
from ..detectors.settings import DEFAULT_SENSITIVITY
from ..errors import IctalwatchError
from ..errors.wording import counted
from . import options
from .remarks import tell

if TYPE_CHECKING:
    from ..streamer.config import DaemonConfig

_LAB = "For a lab"
_UNITS_FOLDER = "/etc/ictalwatch"
_SWITCH_S = 0.0005


def command(
    context: typer.Context,
    stream: Annotated[
        list[str] | None,
        typer.Option("--stream", metavar="NAME", help="A stream's name, source_id, host or uid. Repeat for more beds."),
    ] = None,
    source_id: Annotated[
        str, typer.Option("--source-id", metavar="ID", help="Only a stream with this source_id.")
    ] = "",
    host: Annotated[
        str, typer.Option("--host", metavar="NAME", help="Only a stream from the computer of this name.")
    ] = "",
    config: Annotated[
        Path | None, typer.Option("--config", metavar="FILE", help="A TOML file of beds, contacts and settings.")
    ] = None,
    state_dir: options.StateDir = None,
    duration: options.Duration = None,
    as_json: options.Json = False,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    model: options.Model = None,
    sensitivity: options.Sensitivity = DEFAULT_SENSITIVITY,
    profile: options.Profile = "full",
    least_duration_s: options.LeastDuration = None,
    plugins: options.Plugins = None,
    lead: options.Lead = None,
    age: options.Age = "adult",
    each_channel: Annotated[
        bool,
        typer.Option("--each-channel", help="Make a bed of each channel, named STREAM/LABEL.", rich_help_panel=_LAB),
    ] = False,
    scores: Annotated[
        bool, typer.Option("--scores", help="Send the scores on ictalwatch-scores-BED.", rich_help_panel=_LAB)
    ] = False,
    trigger: Annotated[
        bool,
        typer.Option(
            "--trigger", help="Mark spike trains at once on ictalwatch-triggers-BED. For animals.", rich_help_panel=_LAB
        ),
    ] = False,
    trigger_spikes: Annotated[
        int, typer.Option(metavar="N", help="Trigger at this spike of a train.", rich_help_panel=_LAB)
    ] = TriggerSettings.spikes,
    trigger_height: Annotated[
        float, typer.Option(metavar="SD", help="The least height of a spike.", rich_help_panel=_LAB)
    ] = TriggerSettings.height,
    trigger_refractory_s: Annotated[
        float, typer.Option("--trigger-refractory", metavar="S", help="Pause after a trigger.", rich_help_panel=_LAB)
    ] = TriggerSettings.refractory_s,
    trigger_sham_share: Annotated[
        float, typer.Option("--trigger-sham", metavar="SHARE", help="The share of shams.", rich_help_panel=_LAB)
    ] = TriggerSettings.sham_share,
    trigger_seed: Annotated[
        int, typer.Option(metavar="N", help="Decides which triggers are shams.", rich_help_panel=_LAB)
    ] = TriggerSettings.seed,
    network: options.Network = None,
    record: Annotated[
        bool | None,
        typer.Option(
            "--record/--no-record",
            help="Save all the EEG, or only clips of seizures. Without --config, all unless a monitor switched it off.",
        ),
    ] = None,
    http: Annotated[
        str | None,
        typer.Option("--http", metavar="[ADDRESS:]PORT", help="Serve /healthz and /metrics, by default on loopback."),
    ] = None,
    idle: Annotated[
        bool, typer.Option("--idle", help="Start without beds, and wait for a monitor to add them.")
    ] = False,
    check: Annotated[
        bool,
        typer.Option(
            "--check", help="Print the settings, try the state folder, models and contacts, and watch nothing."
        ),
    ] = False,
) -> None:
    """Watch EEG streams for seizures, without a window. With no stream named, it takes the only one on the air."""
    from ..channels.plan import ChannelChoice
    from ..streamer.config import BedSettings, DaemonConfig
    from ..streamer.config_file import checked, load_config
    from ..streamer.lsl.discovery import StreamQuery, find_stream
    from ..streamer.lsl.network import configure_lsl

    choice = ChannelChoice.from_flags(channels, exclude, rename, unit)
    flags = {name: context.params.get(name) for name in BedSettings.model_fields} | vars(choice)
    flags["plugins"] = [anchored(text, Path()) for text in plugins or ()]
    typed = {name: value for name, value in flags.items() if _was_typed(context, name)}
    names = list(dict.fromkeys(stream or ([""] if source_id or host else [])))
    if not (names or config or idle or check):
        configure_lsl(network)
        names = [find_stream(StreamQuery()).name]

    def read() -> DaemonConfig:
        fields: dict[str, Any] = load_config(config).model_dump(exclude_unset=True) if config else {}
        fields |= {
            name: value for name, value in (("state_dir", state_dir), ("network", network), ("http", http)) if value
        }
        fields["defaults"] = fields.get("defaults", {}) | typed
        continuous = record if config or record is not None else check or _records_by_default(state_dir)
        fields["storage"] = fields.get("storage", {}) | ({} if continuous is None else {"continuous": continuous})
        fields["beds"] = [
            *fields.get("beds", ()),
            *({"stream": name, "source_id": source_id, "host": host} for name in names),
        ]
        return checked(DaemonConfig, fields)

    settings = read()
    has_trigger = settings.defaults.trigger or any(bed.trigger for bed in settings.beds)
    if not has_trigger and any(name.startswith("trigger_") for name in typed):
        raise typer.BadParameter("The trigger's settings need --trigger.")
    profiles = {settings.defaults.profile, *(bed.profile for bed in settings.beds)}
    if least_duration_s is not None and "depth" not in profiles:
        raise typer.BadParameter("--least-duration needs --profile depth.")
    if has_trigger:
        # By default a thread may keep the interpreter for 5 ms, and a trigger would wait that long at each turn.
        sys.setswitchinterval(_SWITCH_S)
    if config and not (settings.beds or idle):
        raise IctalwatchError(f"{config} lists no bed. Add one under [[beds]], or give --stream or --idle.")
    if check:
        _check(settings, is_the_units=config is not None and config.absolute().is_relative_to(_UNITS_FOLDER))
    else:
        _watch(settings, duration, as_json, read if config else None)


def _records_by_default(state_dir: Path | None) -> bool:
    from ..streamer.storage.archive import RECORDING_FACT
    from ..streamer.storage.folders import state_folder
    from ..streamer.storage.journal import read_fact

    try:
        return read_fact(state_folder(state_dir), RECORDING_FACT) is not False
    except (IctalwatchError, ValueError):  # The daemon reports a damaged journal.
        return True


def _was_typed(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def _without_duration(arguments: list[str]) -> list[str]:
    """A daemon that a monitor starts again must not end by itself."""
    pairs = zip(["", *arguments], arguments, strict=False)
    return [word for before, word in pairs if before != "--duration" and not word.startswith("--duration")]


def _check(settings: "DaemonConfig", is_the_units: bool) -> None:
    from ..streamer.control.readiness import problems_of, sandbox_problems, state_folder_problems

    in_effect = settings.model_copy(update={"beds": tuple(bed.over(settings.defaults) for bed in settings.beds)})
    print(in_effect.model_dump_json(indent=2, ensure_ascii=True), flush=True)
    problems = [*state_folder_problems(settings), *problems_of(settings)]
    for problem in sandbox_problems(settings):
        if is_the_units:
            problems.append(problem)
        else:
            tell("Warning", problem)
    for problem in problems:
        tell("Error", problem)
    ready = f"Ready to watch {counted(len(settings.beds), 'bed')}, with {counted(len(settings.contacts), 'contact')}."
    print(f"Not ready: {counted(len(problems), 'problem')}." if problems else ready, file=sys.stderr)
    raise typer.Exit(1 if problems else 0)


def _watch(
    settings: "DaemonConfig", duration_s: float | None, as_json: bool, reread: "Callable[[], DaemonConfig] | None"
) -> None:
    import logging
    import signal

    from ..streamer.alerts.console import Console
    from ..streamer.control.reloading import Origin
    from ..streamer.daemon import Daemon
    from ..streamer.service.resources import collect_garbage_when_asked, keep_heap_compact

    keep_heap_compact()
    console = Console(as_json)
    logging.basicConfig(handlers=[console], format="%(message)s", force=True)
    logging.getLogger("ictalwatch").setLevel(logging.INFO)
    daemon = Daemon(settings, console.show, origin=Origin(_without_duration(sys.argv[1:]), str(Path.cwd()), reread))
    endings = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As it is under nohup.
        endings.append(signal.SIGHUP)
    if sys.platform == "win32":
        endings.append(signal.SIGBREAK)
    for ending in endings:
        signal.signal(ending, lambda number, _: daemon.stop(f"it got {signal.Signals(number).name}."))
    collect_garbage_when_asked()
    try:
        daemon.run(duration_s)
    finally:
        console.finish()
    if daemon.timed_out and settings.beds and not any(bed.status.samples for bed in daemon.ward.beds.values()):
        if not daemon.alert_counts.get("signal_lost"):
            raise IctalwatchError(" ".join(bed.no_sample_text for bed in daemon.ward.beds.values()))
        raise typer.Exit(1)
