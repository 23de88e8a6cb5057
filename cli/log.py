"""`ictalwatch log`"""

import json
import math
import os
import sys
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors.wording import printable
from . import journal_options as journal
from . import options
from .remarks import tell

if TYPE_CHECKING:
    from ..streamer.protocol.messages import Alert
    from ..streamer.storage.journal import Selection
    from ..streamer.storage.stays import StoredStay


def command(
    state_dir: options.StateDir = None,
    bed: Annotated[
        list[str] | None, typer.Option("--bed", metavar="NAME", help="Only this bed. Repeat for more.")
    ] = None,
    kind: Annotated[
        list[str] | None, typer.Option("--kind", metavar="KIND", help="Only this kind, such as seizure or note.")
    ] = None,
    since: Annotated[
        datetime | None, typer.Option(parser=journal.moment, metavar="WHEN", help=f"From {journal.WHEN}.")
    ] = None,
    until: journal.Until = None,
    last: Annotated[int | None, typer.Option("--last", metavar="N", min=0, max=10**9, help="Only the last N.")] = None,
    as_json: options.Json = False,
    csv: Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Write a table; - prints it.")] = None,
    szcore: Annotated[
        Path | None, typer.Option("--szcore", metavar="DIR", help="Write seizures as label files.")
    ] = None,
    config: journal.Config = None,
    stay: journal.StayId = None,
    stays: Annotated[bool, typer.Option("--stays", help="List the patients' stays instead.")] = False,
    per_day: Annotated[
        bool, typer.Option("--per-day", help="Count seizures and triggers for each bed and day instead.")
    ] = False,
) -> None:
    """Show or export a daemon's journal, also while it runs."""
    from ..streamer.storage.export import write_csv, write_labels
    from ..streamer.storage.folders import open_private
    from ..streamer.storage.journal import Selection, check_selection, read_entries, read_losses
    from ..streamer.storage.losses import reaches_into
    from ..streamer.storage.stays import find_stay, read_stays

    folder = journal.folder_of(state_dir, config)
    kinds = [each.lower().replace("-", "_") for each in kind or ()]
    stay = stay and find_stay(folder, None, stay).id
    selection = Selection(bed or (), kinds, since=since, until=until, last=last, stay=stay or "")
    check_selection(folder, selection)
    span = since.timestamp() if since else 0.0, until.timestamp() if until else math.inf
    for loss in read_losses(folder):
        if reaches_into(loss, *span):
            tell("Warning", loss.text)
    if stays:
        _print_stays([each for each in read_stays(folder) if not bed or each.bed in bed], as_json)
        return
    if per_day:
        if kind or last is not None or szcore:
            raise typer.BadParameter("--per-day counts whole days. Leave out --kind, --last and --szcore.")
        _show_days(folder, selection, csv, as_json)
        return
    if szcore:
        for path in write_labels(folder, selection, szcore):
            print(path)
    if csv == Path("-"):
        write_csv(folder, selection, sys.stdout)
    elif csv:
        # The byte-order mark is how a spreadsheet knows that it is UTF-8.
        with os.fdopen(open_private(csv, os.O_WRONLY | os.O_TRUNC), "w", encoding="utf-8-sig", newline="") as file:
            write_csv(folder, selection, file)
        tell("Written", str(csv))
    elif not szcore and not _print_entries(read_entries(folder, selection), as_json):
        tell("Note", f"No entry of the journal in {folder} fits.")


def _show_days(folder: Path, selection: "Selection", csv: Path | None, as_json: bool) -> None:
    from ..review.report.daily import daily_table
    from ..streamer.storage.folders import open_private

    table = daily_table(folder, selection)
    if csv == Path("-"):
        print(table.to_csv().decode("utf-8-sig"), end="")
    elif csv:
        with os.fdopen(open_private(csv, os.O_WRONLY | os.O_TRUNC), "wb") as file:
            file.write(table.to_csv())
        tell("Written", str(csv))
    elif as_json:
        for row in table.rows:
            print(json.dumps(dict(zip(table.columns, row, strict=True))))
    else:
        print(table.to_text())


def _print_entries(entries: Iterable["Alert"], as_json: bool) -> bool:
    """Whether there was any. In words, a line divides a bed's stays."""
    from ..streamer.protocol.wording import describe

    alert = None
    seen: dict[str, set[str]] = {}
    for alert in entries:
        if alert.stay and not as_json and alert.stay not in (known := seen.setdefault(alert.bed, {alert.stay})):
            known.add(alert.stay)
            print(printable(f"----- {alert.bed}: another stay, {alert.stay[:8]} -----"))
        print(alert.to_json(ensure_ascii=True) if as_json else describe(alert))
    return alert is not None


def _print_stays(stays: Iterable["StoredStay"], as_json: bool) -> None:
    from ..streamer.protocol.messages import format_time

    for stay in stays:
        began = datetime.fromtimestamp(stay.began_unix_s, UTC)
        ended = datetime.fromtimestamp(stay.ended_unix_s, UTC) if stay.ended_unix_s else None
        if as_json:
            times = {"began": format_time(began), "ended": ended and format_time(ended)}
            print(json.dumps({"stay": stay.id, "bed": stay.bed, "label": stay.label, **times}))
        else:
            until = f"{ended.astimezone():%Y-%m-%d %H:%M}" if ended else "now".ljust(16)
            print(
                printable(
                    f"{stay.id[:8]}  {began.astimezone():%Y-%m-%d %H:%M} to {until}  {stay.bed}  {stay.label}".rstrip()
                )
            )
