"""`ictalwatch log`"""

import os
import re
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from . import options
from .remarks import tell

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_WHEN = "a local time such as 2026-03-01T22:00, or an age such as 30m, 8h or 2d"


def _moment(text: str) -> datetime:
    try:
        if age := re.fullmatch(r"(\d+(?:\.\d+)?) *(s|m|min|h|d)", text.strip().lower()):
            return datetime.now(UTC) - timedelta(seconds=float(age[1]) * _UNITS_S[age[2]])
        return datetime.fromisoformat(text.strip()).astimezone(UTC)
    except (ValueError, OverflowError):
        raise typer.BadParameter(f"give {_WHEN}.") from None


def command(
    state_dir: options.StateDir = None,
    bed: Annotated[
        list[str] | None, typer.Option("--bed", metavar="NAME", help="Only this bed. Repeat for more.")
    ] = None,
    kind: Annotated[
        list[str] | None, typer.Option("--kind", metavar="KIND", help="Only this kind, such as seizure or note.")
    ] = None,
    since: Annotated[datetime | None, typer.Option(parser=_moment, metavar="WHEN", help=f"From {_WHEN}.")] = None,
    until: Annotated[datetime | None, typer.Option(parser=_moment, metavar="WHEN", help="Up to such a time.")] = None,
    last: Annotated[int | None, typer.Option("--last", metavar="N", min=0, max=10**9, help="Only the last N.")] = None,
    as_json: options.Json = False,
    csv: Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Write a table; - prints it.")] = None,
    szcore: Annotated[
        Path | None, typer.Option("--szcore", metavar="DIR", help="Write seizures as label files.")
    ] = None,
) -> None:
    """Show or export a daemon's journal, also while it runs."""
    from ..streamer.protocol.wording import describe
    from ..streamer.storage.export import write_csv, write_labels
    from ..streamer.storage.folders import open_private, state_folder
    from ..streamer.storage.journal import Selection, check_selection, read_entries

    folder = state_folder(state_dir)
    kinds = [each.lower().replace("-", "_") for each in kind or ()]
    selection = Selection(bed or (), kinds, since=since, until=until, last=last)
    check_selection(folder, selection)
    entries = read_entries(folder, selection)
    if szcore:
        for path in write_labels(folder, selection, szcore):
            print(path)
    if csv == Path("-"):
        write_csv(entries, sys.stdout)
    elif csv:
        # The byte-order mark is how a spreadsheet knows that it is UTF-8.
        with os.fdopen(open_private(csv, os.O_WRONLY | os.O_TRUNC), "w", encoding="utf-8-sig", newline="") as file:
            write_csv(entries, file)
        tell("Written", str(csv))
    elif not szcore:
        alert = None
        for alert in entries:
            print(alert.to_json(ensure_ascii=True) if as_json else describe(alert))
        if alert is None:
            tell("Note", f"No entry of the journal in {folder} fits.")
