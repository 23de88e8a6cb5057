"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..detectors import settings
from ..detectors.plugins import anchored
from ..detectors.settings import LEAST_DURATION_S, PipelineSettings
from ..models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY

READING = "How the signal is read"
DETECTING = "Detection"
SENSITIVITY_HELP = (
    f"From {LEAST_SENSITIVITY} to {MOST_SENSITIVITY}. Higher finds more seizures, with more false alarms."
)

Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]
Duration = Annotated[float | None, typer.Option("--duration", metavar="S", min=0, help="End after this many seconds.")]
Network = Annotated[
    Literal["local", "lan"] | None,
    typer.Option(
        "--network",
        metavar="local|lan",
        help="Use LSL on this computer only, or on the local network too. Default: local, or your own lsl_api.cfg.",
    ),
]
StateDir = Annotated[
    Path | None,
    typer.Option(
        "--state-dir",
        metavar="DIR",
        help="The daemon's folder, with its journal and clips. Default: your own; on Linux, ~/.local/state/ictalwatch.",
    ),
]
UnlabelledAreFree = Annotated[
    bool, typer.Option("--unlabelled-are-free", help="Take recordings without labels to be free of seizures.")
]

Rate = Annotated[
    float | None,
    typer.Option(
        "--rate", metavar="HZ", help="Samples a second, if the source's is missing or wrong.", rich_help_panel=READING
    ),
]
Unit = Annotated[
    str | None,
    typer.Option(
        "--unit",
        metavar="UNIT",
        help="uV, mV, V, nV or µV per count, if the source's is missing or wrong.",
        rich_help_panel=READING,
    ),
]
Channels = Annotated[
    str | None,
    typer.Option(
        "--channels",
        metavar="LIST",
        help="The EEG channels, by label or position: Fp1,Fp2 or 1-8.",
        rich_help_panel=READING,
    ),
]
Exclude = Annotated[
    str | None, typer.Option("--exclude", metavar="LIST", help="Channels to leave out.", rich_help_panel=READING)
]
Rename = Annotated[
    str | None,
    typer.Option(
        "--rename", metavar="LIST", help="New names for channels: A1=Fp1,A2=Fp2 or 1=C3.", rich_help_panel=READING
    ),
]
XdfStream = Annotated[
    str | None,
    typer.Option(
        "--stream", metavar="NAME", help="Which stream of an XDF file, by name or number.", rich_help_panel=READING
    ),
]
ReadingProfile = Annotated[
    Literal["full", "light", "depth"],
    typer.Option(
        "--profile", metavar="NAME", help="depth takes no label for a place on the scalp.", rich_help_panel=READING
    ),
]

Model = Annotated[
    Path | None,
    typer.Option(
        "--model",
        metavar="FILE",
        help="A model from `ictalwatch train`, in place of the shipped one.",
        rich_help_panel=DETECTING,
    ),
]
Sensitivity = Annotated[
    float,
    typer.Option(
        "--sensitivity",
        metavar="X",
        min=LEAST_SENSITIVITY,
        max=MOST_SENSITIVITY,
        help=SENSITIVITY_HELP,
        rich_help_panel=DETECTING,
    ),
]
Profile = Annotated[
    Literal["full", "light", "depth"],
    typer.Option(
        "--profile",
        metavar="NAME",
        help="full; light, which runs no network and alarms on band power; or depth, for animals and depth electrodes.",
        rich_help_panel=DETECTING,
    ),
]
LeastDuration = Annotated[
    float | None,
    typer.Option(
        "--least-duration",
        metavar="S",
        min=0,
        help=f"How long a discharge must last, with --profile depth. Default: {LEAST_DURATION_S:g}.",
        rich_help_panel=DETECTING,
    ),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin",
        metavar="CLASS",
        help="Run your own detector: module:Class, file.py:Class or an entry point. Repeat for more.",
        rich_help_panel=DETECTING,
    ),
]
Age = Annotated[
    settings.Age,
    typer.Option(
        metavar="adult|child|newborn",
        help="In a newborn, slow, steady and one-electrode rhythms are seizures too.",
        rich_help_panel=DETECTING,
    ),
]
Lead = Annotated[
    str | None,
    typer.Option("--lead", metavar="NAME", help="Let this detector raise the alarm.", rich_help_panel=DETECTING),
]
Method = Annotated[
    Literal["alarm", "rms", "features", "bandpower", "cnn"],
    typer.Option(
        "--detector",
        metavar="NAME",
        help="alarm, as at the bedside; or rms, features, bandpower or cnn over the whole file.",
        rich_help_panel=DETECTING,
    ),
]
Join = Annotated[
    bool,
    typer.Option(
        help="Whether a subject's files that follow each other are one recording. By default they are.",
        rich_help_panel=READING,
    ),
]
Subject = Annotated[
    str | None,
    typer.Option(
        metavar="RULE",
        help="Whose each file is: folder, file, header, a pattern such as '(KO_\\d+)', or one name for all.",
        rich_help_panel=READING,
    ),
]
SeizureLabels = Annotated[
    list[str] | None,
    typer.Option(
        "--seizure-label",
        metavar="TEXT",
        help="Marks with these words are seizures; ONSET..END names a pair. Repeat for more.",
        rich_help_panel=READING,
    ),
]
OtherLabels = Annotated[
    list[str] | None,
    typer.Option(
        "--other-label", metavar="TEXT", help="Marks with these words are no seizures.", rich_help_panel=READING
    ),
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", min=1, metavar="N", help="Files at a time. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster: tcp://HOST:8786.")
]


def pipeline_settings(
    sensitivity: float,
    model: Path | None,
    profile: settings.Profile,
    least_duration_s: float | None,
    plugins: list[str] | None,
    lead: str | None,
    age: settings.Age = "adult",
) -> PipelineSettings:
    if least_duration_s is not None and profile != "depth":
        raise typer.BadParameter("--least-duration needs --profile depth.")
    return PipelineSettings(
        sensitivity,
        model,
        profile,
        least_duration_s=LEAST_DURATION_S if least_duration_s is None else least_duration_s,
        plugins=tuple(anchored(text, Path()) for text in plugins or ()),
        lead=lead,
        age=age,
    )
