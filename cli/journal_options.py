"""Flags of the commands that read a daemon's journal."""

import re
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Annotated

import typer

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
WHEN = "a local time such as 22:00 or 2026-03-01T22:00, or an age such as 30m, 8h or 2d"


def moment(text: str) -> datetime:
    """A time of day alone is the latest such."""
    text, now = text.strip(), _now()
    try:
        if age := re.fullmatch(r"(\d+(?:\.\d+)?) *(s|m|min|h|d)", text.lower()):
            return now - timedelta(seconds=float(age[1]) * _UNITS_S[age[2]])
        if clock := re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d))?", text):
            hour, minute, second = (int(part or 0) for part in clock.groups())
            today = now.astimezone().date()
            # The hour that autumn repeats has two folds. In the one that spring skips, no time has either.
            times = (
                datetime.combine(today - timedelta(days), time(hour, minute, second, fold=fold))
                for days in (0, 1, 2)
                for fold in (0, 1)
            )
            return max(at for each in times if (at := each.astimezone(UTC)) <= now and at.astimezone().hour == hour)
        return datetime.fromisoformat(text).astimezone(UTC)
    except (ValueError, OverflowError):
        raise typer.BadParameter(f"give {WHEN}.") from None


def _now() -> datetime:
    return datetime.now(UTC)


def folder_of(state_dir: Path | None, config: Path | None) -> Path:
    from ..streamer.config_file import load_config
    from ..streamer.storage.folders import state_folder

    return state_folder(state_dir or (load_config(config).state_dir if config else None))


Config = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="The daemon's configuration, which names its folder.")
]
OneBed = Annotated[str | None, typer.Option("--bed", metavar="NAME", help="The bed. Needed if there are several.")]
StayId = Annotated[
    str | None, typer.Option("--stay", metavar="ID", help="This stay, as `ictalwatch log --stays` shows it.")
]
Until = Annotated[datetime | None, typer.Option(parser=moment, metavar="WHEN", help="Up to such a time.")]
