"""Seizures per animal per day."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from pathlib import PurePath
from typing import Any, NamedTuple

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
    animal: str,
    recording: Recording,
    events: Sequence[Finding],
    judged: Sequence[Span],
    begun: Sequence[Finding] | None = None,
) -> Iterator[AnimalDay]:
    """Where events cross the file's edges, `events` are cut off there, and `begun` are those that count, whole."""
    for day, (start_s, end_s) in _days(recording.started, recording.end_s, recording.name):
        seizure_s = sum(event.duration_s for event in events if start_s <= event.onset_s < end_s)
        lengths_s = [
            each.duration_s for each in (events if begun is None else begun) if start_s <= each.onset_s < end_s
        ]
        judged_s = sum(max(min(end_s, last_s) - max(start_s, first_s), 0.0) for first_s, last_s in judged)
        yield AnimalDay(animal, day, len(lengths_s), seizure_s, max(lengths_s, default=0.0), judged_s / 3600)


def _days(started: datetime | None, length_s: float, name: str) -> Iterator[tuple[str, Span]]:
    start_s = (datetime.combine(started, time(), started.tzinfo) - started).total_seconds() if started else 0.0
    count = 0
    while start_s < length_s:
        day = (started + timedelta(days=count)).date().isoformat() if started else f"{name}, day {count + 1}"
        yield day, (start_s, start_s + _DAY_S)
        start_s, count = start_s + _DAY_S, count + 1


def days_by_subject(lines: Iterable[Mapping[str, Any]]) -> list[AnimalDay]:
    """From files' lines of output. A channel's label that several subjects share gets the subject in front."""
    days = [
        (line.get("subject", ""), line.get("subject_folder", ""), AnimalDay(**day))
        for line in lines
        for day in line.get("days", ())
    ]
    owners: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for subject, folder, day in days:
        owners[day.animal][subject].add(folder)

    def named(subject: str, folder: str, label: str) -> str:
        if len(folders := owners[label][subject]) > 1:
            is_told_by_name = len({PurePath(each).name for each in folders}) == len(folders)
            return f"{PurePath(folder).name if is_told_by_name else folder}/{subject}: {label}"
        return f"{subject}: {label}" if subject and len(owners[label]) > 1 else label

    return [day._replace(animal=named(subject, folder, day.animal)) for subject, folder, day in days]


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
