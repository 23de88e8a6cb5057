"""`ictalwatch review`"""

from pathlib import Path
from typing import Annotated

import typer

from ..detectors.settings import DEFAULT_SENSITIVITY, PipelineSettings
from ..errors import IctalwatchError
from . import options


def command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", readable=False, help="Recordings, or folders.")
    ] = None,
    detector: options.Method = "alarm",
    sensitivity: options.Sensitivity = DEFAULT_SENSITIVITY,
    model: options.Model = None,
    profile: options.Profile = "full",
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    stream: options.XdfStream = None,
) -> None:
    """Look through recordings in a window, check their events, and save them as labels."""
    from ..gui.startup import why_no_window
    from ..models.modelfile import load_model
    from ..recordings.recording import ReadOptions
    from ..review.outcome import ScanSettings

    if missing := [path for path in files or () if not path.exists()]:
        raise IctalwatchError(f"There is no file or folder {missing[0]}.")
    load_model(model)
    reading = ReadOptions.from_flags(rate, unit, channels, exclude, rename, stream)
    if problem := why_no_window():
        raise IctalwatchError(f"{problem}\nWithout a window, `ictalwatch scan FILE -o DIR` writes a report.")

    from ..gui.application import run_window, start_application
    from ..gui.review.window import ReviewWindow

    start_application()
    window = ReviewWindow(ScanSettings(detector, PipelineSettings(sensitivity, model, profile)), reading)
    try:
        window.open_paths(files or ())
        run_window(window)
    finally:
        window.files.close()
