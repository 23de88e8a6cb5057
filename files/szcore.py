"""Writes seizures as an SzCORE events file."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from .cells import safe_cell
from .saving import write_whole

COLUMNS = ("onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration")
UNKNOWN = "n/a"


class Seizure(NamedTuple):
    onset_s: float
    duration_s: float
    event_type: str = "sz"
    confidence: float | None = None
    channels: tuple[str, ...] = ()

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


def format_events(seizures: Iterable[Seizure], duration_s: float, started: datetime | None = None) -> str:
    """The file's text. A recording without seizures gets one `bckg` row that spans it."""
    when = started.strftime("%Y-%m-%d %H:%M:%S") if started else UNKNOWN
    rows = [COLUMNS]
    for event in sorted(seizures, key=lambda seizure: seizure.onset_s) or [Seizure(0.0, duration_s, "bckg")]:
        rows.append(
            (
                f"{event.onset_s:.2f}",
                f"{event.duration_s:.2f}",
                _cell(event.event_type),
                UNKNOWN if event.confidence is None else f"{event.confidence:.2f}",
                _cell(",".join(event.channels)),
                when,
                f"{duration_s:.2f}",
            )
        )
    return "".join("\t".join(row) + "\n" for row in rows)


def write_events(
    path: Path, seizures: Iterable[Seizure], duration_s: float, started: datetime | None = None, *, mode: int = 0o666
) -> None:
    write_whole(path, format_events(seizures, duration_s, started).encode(), mode)


def _cell(text: str) -> str:
    return safe_cell(" ".join(text.replace('"', "'").split())) or UNKNOWN
