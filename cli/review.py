"""`ictalwatch review`"""

from pathlib import Path
from typing import Annotated

import typer

from ..detectors.settings import DEFAULT_SENSITIVITY
from ..errors import IctalwatchError
from . import journal_options as journal
from . import options


def command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", readable=False, help="Recordings, or folders.")
    ] = None,
    stay: journal.StayId = None,
    state_dir: options.StateDir = None,
    config: journal.Config = None,
    detector: options.Method = "alarm",
    sensitivity: options.Sensitivity = DEFAULT_SENSITIVITY,
    model: options.Model = None,
    profile: options.Profile = "full",
    least_duration_s: options.LeastDuration = None,
    plugins: options.Plugins = None,
    lead: options.Lead = None,
    age: options.Age = "adult",
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    stream: options.XdfStream = None,
) -> None:
    """Read recordings and past stays in a window: check and correct their events, and report on them."""
    from ..gui.startup import why_no_window
    from ..recordings.recording import ReadOptions
    from ..review.outcome import ScanSettings
    from ..review.study.journal_stay import JournalStay

    if missing := [path for path in files or () if not path.exists()]:
        raise IctalwatchError(f"There is no file or folder {missing[0]}.")
    settings = options.pipeline_settings(sensitivity, model, profile, least_duration_s, plugins, lead, age)
    settings.check()
    reading = ReadOptions.from_flags(rate, unit, channels, exclude, rename, stream).for_profile(profile)
    folder = journal.folder_of(state_dir, config)
    study = JournalStay(folder, stay) if stay is not None else None
    if problem := why_no_window():
        stays = "" if files else ", and `ictalwatch log --stays` lists the stays"
        raise IctalwatchError(f"{problem}\nWithout a window, `ictalwatch scan FILE -o DIR` writes a report{stays}.")

    from ..gui.application import run_window, start_application
    from ..gui.review.window import ReviewWindow

    start_application()
    window = ReviewWindow(ScanSettings(detector, settings), reading, folder)
    try:
        window.open_paths(files or ())
        if study is not None:
            window.open_stay(study)
        run_window(window)
    finally:
        window.files.close()
