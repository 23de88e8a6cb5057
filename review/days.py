"""Seizures per animal per day."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from ..recordings.recording import Recording
from .findings import Finding
from .spans import Span
from .tables import Table

_DAY_S = 86_400.0


class AnimalDay(NamedTuple):
    animal: str
    day: str
    """A date or, if the recording does not say when it began, its name and the day's number in it."""
    seizures: int
    """Those that began on this day."""
    seizure_s: float
    longest_s: float
    judged_h: float
    """A count of 0 means something only beside this."""


def days_of(
    animal: str, recording: Recording, events: Sequence[Finding], judged: Sequence[Span]
) -> Iterator[AnimalDay]:
    for day, (start_s, end_s) in _days(recording.started, recording.end_s, recording.name):
        lengths_s = [event.duration_s for event in events if start_s <= event.onset_s < end_s]
        judged_s = sum(max(min(end_s, last_s) - max(start_s, first_s), 0.0) for first_s, last_s in judged)
        yield AnimalDay(animal, day, len(lengths_s), sum(lengths_s), max(lengths_s, default=0.0), judged_s / 3600)


def _days(started: datetime | None, length_s: float, name: str) -> Iterator[tuple[str, Span]]:
    start_s = (datetime.combine(started, time(), started.tzinfo) - started).total_seconds() if started else 0.0
    count = 0
    while start_s < length_s:
        day = (started + timedelta(days=count)).date().isoformat() if started else f"{name}, day {count + 1}"
        yield day, (start_s, start_s + _DAY_S)
        start_s, count = start_s + _DAY_S, count + 1


def days_table(days: Iterable[AnimalDay]) -> Table:
    """Adds up what several recordings hold of one animal's day. Animals keep the order in which they first come."""
    grouped: dict[str, dict[str, list[AnimalDay]]] = {}
    for day in days:
        grouped.setdefault(day.animal, {}).setdefault(day.day, []).append(day)
    return Table(AnimalDay._fields, [_total(own[day]) for own in grouped.values() for day in sorted(own)])


def _total(parts: Sequence[AnimalDay]) -> AnimalDay:
    return parts[0]._replace(
        seizures=sum(part.seizures for part in parts),
        seizure_s=round(sum(part.seizure_s for part in parts), 2),
        longest_s=round(max(part.longest_s for part in parts), 2),
        judged_h=round(sum(part.judged_h for part in parts), 4),
    )
