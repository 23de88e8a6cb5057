"""Seizures and triggers per bed per day, from a daemon's journal."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path

from ...streamer.protocol.seizures import SEIZURE_LOG_KINDS, SeizureLog
from ...streamer.storage.journal import Selection, read_entries
from ...streamer.storage.stays import read_stays, read_watched
from ..days import AnimalDay, days_table
from ..tables import Table


def daily_table(state_dir: Path, selection: Selection) -> Table:
    """Days are this computer's. A seizure that a person marked counts, and one judged a false alarm does not."""
    since, until = selection.since, selection.until
    days = []
    # A verdict or an end may come after the selected time.
    log = SeizureLog(read_entries(state_dir, replace(selection, kinds=SEIZURE_LOG_KINDS, until=None, last=None)))
    for seizure in log.values():
        if seizure.counts and (since or seizure.began) <= seizure.began and (until is None or seizure.began < until):
            length_s = seizure.length_s or 0.0
            days.append(AnimalDay(seizure.start.bed, _day_of(seizure.began), 1, length_s, length_s, 0.0))
    stays = (stay for stay in read_stays(state_dir) if stay.bed in (selection.beds or [stay.bed]))
    beds = {stay.id: stay.bed for stay in stays if selection.stay in ("", stay.id)}
    since_unix_s = since.timestamp() if since else 0.0
    for stay_id, stretch in read_watched(state_dir, since_unix_s):
        if stay_id in beds:
            to_s = min(stretch.to_unix_s, until.timestamp() if until else stretch.to_unix_s)
            for day, length_s in _by_day(max(stretch.from_unix_s, since_unix_s), to_s):
                days.append(AnimalDay(beds[stay_id], day, 0, 0.0, 0.0, length_s * stretch.pace / 3600))
    shams: dict[tuple[str, str], Counter[bool]] = defaultdict(Counter)
    for alert in read_entries(state_dir, replace(selection, kinds=["trigger"], last=None)):
        if alert.details and alert.details["sent"]:
            shams[alert.bed, _day_of(alert.time)][alert.details["sham"]] += 1
    days += [AnimalDay(bed, day, 0, 0.0, 0.0, 0.0) for bed, day in shams]

    table = days_table(sorted(days, key=lambda day: (len(day.animal), day.animal)))
    counts = (shams[str(row[0]), str(row[1])] for row in table.rows)
    rows = [(*row, count[False], count[True]) for row, count in zip(table.rows, counts, strict=True)]
    return Table((*table.columns, "triggers", "shams"), rows)


def _day_of(moment: datetime) -> str:
    return moment.astimezone().date().isoformat()


def _by_day(from_unix_s: float, to_unix_s: float) -> Iterator[tuple[str, float]]:
    while from_unix_s < to_unix_s:
        day = date.fromtimestamp(from_unix_s)
        end_unix_s = min(datetime.combine(day + timedelta(days=1), time()).timestamp(), to_unix_s)
        yield day.isoformat(), end_unix_s - from_unix_s
        from_unix_s = end_unix_s
