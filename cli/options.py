"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]
Rate = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="Samples a second, where the source does not say, or errs.")
]
Unit = Annotated[
    str | None, typer.Option("--unit", help="uV, mV, V, nV or µV per count, where the source does not say, or errs.")
]
Channels = Annotated[
    str | None,
    typer.Option("--channels", metavar="LIST", help="The EEG channels, by label or position: Fp1,Fp2 or 1-8."),
]
Exclude = Annotated[str | None, typer.Option("--exclude", metavar="LIST", help="Channels to leave out.")]
Rename = Annotated[
    str | None, typer.Option("--rename", metavar="LIST", help="New names for channels: A1=Fp1,A2=Fp2 or 1=C3.")
]
XdfStream = Annotated[
    str | None, typer.Option("--stream", metavar="NAME", help="Which stream of an XDF file, by name or number.")
]
Model = Annotated[Path | None, typer.Option("--model", help="A model from `ictalwatch train`, for the shipped one.")]
Sensitivity = Annotated[
    float, typer.Option("--sensitivity", min=0.1, max=1.0, help="Higher finds more seizures, with more false alarms.")
]
Profile = Annotated[
    Literal["full", "light"], typer.Option("--profile", help="light runs no network and alarms on band power.")
]
Network = Annotated[
    Literal["local", "lan"] | None,
    typer.Option("--network", help="Look for streams on this computer, or on the local network too."),
]
StateDir = Annotated[Path | None, typer.Option("--state-dir", help="The daemon's folder, with its journal and clips.")]
UnlabelledAreFree = Annotated[
    bool, typer.Option("--unlabelled-are-free", help="Take recordings without labels to be free of seizures.")
]
