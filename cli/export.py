"""`ictalwatch export`"""

import math
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ..errors import IctalwatchError
from . import journal_options as journal
from . import options
from .remarks import progress_bar, tell


def command(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The EDF+ file to write.")],
    stay: journal.StayId = None,
    bed: journal.OneBed = None,
    since: Annotated[
        datetime | None, typer.Option(parser=journal.moment, metavar="WHEN", help=f"From {journal.WHEN}.")
    ] = None,
    until: journal.Until = None,
    with_label: Annotated[bool, typer.Option("--with-label", help="Put the patient's label in the header.")] = False,
    state_dir: options.StateDir = None,
    config: journal.Config = None,
) -> None:
    """Write a stay's EEG as one EDF+ file, with its seizures, verdicts and notes."""
    from ..review.study.export import export_edf
    from ..review.study.journal_stay import JournalStay

    if output.suffix.lower() != ".edf":
        raise IctalwatchError("The export is an EDF+ file. Give -o NAME.edf.")
    if since and until and until <= since:
        raise IctalwatchError("Give an --until that is later than --since.")
    study = JournalStay(journal.folder_of(state_dir, config), stay, bed)
    place = study.record.timebase.time_s_at
    span = (place(since.timestamp()) if since else -math.inf, place(until.timestamp()) if until else math.inf)
    with progress_bar("Exporting") as progress:
        warnings = export_edf(study, output, span, with_label=with_label, progress=progress)
    for warning in warnings:
        tell("Warning", warning)
    tell("Written", str(output))
