"""`ictalwatch bands`"""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .remarks import progress_bar, tell


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Where the two files go. Default: here.")
    ] = Path(),
    thresholds: Annotated[
        Path | None, typer.Option("--thresholds", metavar="FILE", help="JSON that turns the powers into VLO to VHI.")
    ] = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    stream: options.XdfStream = None,
) -> None:
    """Write each channel's absolute band power to absolute_power.csv and absolute_power.xlsx."""
    from ..errors import IctalwatchError
    from ..files.saving import write_whole
    from ..recordings.recording import ReadOptions, open_recording
    from ..review.methods.band_grades import graded, read_thresholds
    from ..review.methods.bands import SHEET, power_spectrum
    from ..review.tables import to_workbook

    limits = read_thresholds(thresholds) if thresholds else None
    recording = open_recording(file, ReadOptions.from_flags(rate, unit, channels, exclude, rename, stream))
    with progress_bar("Measuring") as progress:
        spectrum = power_spectrum(recording, progress)
    if spectrum.is_empty:
        raise IctalwatchError(f"{file} has no two unbroken seconds of EEG, which band powers need.")
    for warning in (*recording.warnings, *spectrum.warnings):
        tell("Warning", warning)

    sheets = {SHEET: (powers := spectrum.table())}
    table = graded(powers, limits) if limits else powers
    write_whole(output / "absolute_power.xlsx", to_workbook({"Labels": table, **sheets} if limits else sheets))
    write_whole(output / "absolute_power.csv", table.to_csv())
    print(f"Absolute power in µV²\n{powers.to_text()}" + (f"\n\nLabels\n{table.to_text()}" if limits else ""))
    tell("Written", f"{output / 'absolute_power.csv'} and {output / 'absolute_power.xlsx'}")
