"""`ictalwatch report`"""

from datetime import UTC, datetime, timedelta
from functools import partial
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
    state_dir: options.StateDir = None,
    config: journal.Config = None,
) -> None:
    """Write a bed's handover: one page of seizures, trends, notes and trouble, which prints on A4."""
    from ..files.saving import write_whole
    from ..review.report.handover import Shift, render_handover
    from ..streamer.storage.clips import read_eeg, stored_clips
    from ..streamer.storage.stays import find_stay, read_history
    from ..streamer.trends import DAY_S

    if output.suffix.lower() == ".pdf":
        raise IctalwatchError("The handover is an HTML file. Give -o NAME.html, and print it to PDF from a browser.")
    folder = journal.folder_of(state_dir, config)
    stored = find_stay(folder, bed, stay)
    ended = datetime.fromtimestamp(stored.ended_unix_s, UTC) if stored.ended_unix_s else None
    until = min(until or datetime.now(UTC), datetime.now(UTC))
    since = since or min(until, ended or until) - timedelta(hours=12)
    history = read_history(folder, stored, since.timestamp() - DAY_S)
    eeg_of = partial(read_eeg, stored_clips(folder, stored.id))
    shift = Shift(stored.bed, stored.label, history, since, until, eeg_of, ended, stored.follows is not None)
    write_whole(output, render_handover(shift), mode=0o600)
    tell("Written", str(output))
