"""`ictalwatch szcore`"""

import os
from pathlib import Path
from typing import Annotated

import typer

from ..detectors.settings import DEFAULT_SENSITIVITY
from . import options
from .remarks import tell


def command(
    recording: Annotated[
        Path | None, typer.Argument(metavar="[EDF]", help="The recording. Default: $INPUT, under /data.")
    ] = None,
    labels: Annotated[
        Path | None, typer.Argument(metavar="[TSV]", help="The label file to write. Default: $OUTPUT, under /output.")
    ] = None,
    sensitivity: options.Sensitivity = DEFAULT_SENSITIVITY,
    model: options.Model = None,
) -> None:
    """Scan one recording into one label file, as the SzCORE benchmark calls a detector."""
    from ..errors import IctalwatchError
    from ..review.scanning import scan

    recording, labels = recording or mounted("INPUT", "/data"), labels or mounted("OUTPUT", "/output")
    if labels.suffix.lower() != ".tsv":
        raise IctalwatchError(f"{labels} is to be written as a label file, so its name must end in .tsv.")
    result = scan(recording, sensitivity=sensitivity, model=model)
    result.save_labels(labels)
    for warning in result.warnings:
        tell("Warning", warning)
    tell("Written", f"{labels}: {result.verdict} ({result.remark})")


def mounted(variable: str, folder: str) -> Path:
    """The benchmark joins the two as text, so a leading slash does not leave the folder."""
    if not (name := os.environ.get(variable)):
        raise typer.BadParameter(f"Give an EDF and a TSV, or set {variable} to a path under {folder}.")
    return Path(folder, name.lstrip("/"))
