"""`ictalwatch report`"""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ..errors import IctalwatchError
from . import journal_options as journal
from . import options
from .remarks import tell


def command(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The HTML file to write.")],
    bed: journal.OneBed = None,
    since: Annotated[
        datetime | None, typer.Option(parser=journal.moment, metavar="WHEN", help=f"From {journal.WHEN}. Default: 12h.")
    ] = None,
    until: journal.Until = None,
    stay: journal.StayId = None,
    signed: Annotated[bool, typer.Option("--signed", help="The hours of the latest signed report.")] = False,
    state_dir: options.StateDir = None,
    config: journal.Config = None,
) -> None:
    """Write the day's report: seizures, patterns, drugs, trends and trouble on one page, which prints on A4."""
    from ..files.saving import write_whole
    from ..review.report.day_report import render_day_report, span_by_the_clock
    from ..review.study.journal_stay import JournalStay
    from ..review.study.signing import readers_parts

    if output.suffix.lower() == ".pdf":
        raise IctalwatchError("The report is an HTML file. Give -o NAME.html, and print it to PDF from a browser.")
    study = JournalStay(journal.folder_of(state_dir, config), stay, bed, holds_all=True)
    if not signed:
        span = span_by_the_clock(study, since, until)
    elif since or until:
        raise IctalwatchError("A signed report has its own hours. Leave out --since and --until.")
    elif parts := [part for part in readers_parts(study.record) if part.mark.is_signed]:
        span = parts[-1].span
    else:
        raise IctalwatchError(
            "Nobody has signed a report on this stay. Sign one in the monitor or `ictalwatch review`."
        )
    write_whole(output, render_day_report(study, span), mode=0o600)
    tell("Written", str(output))
