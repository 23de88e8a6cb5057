"""Copies what can be read of a damaged journal into a sound one, and notes there what could not."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from .connections import connect, is_of_the_disk
from .entries import entry_statements
from .folders import open_private
from .losses import RecordLoss
from .migrations import MIGRATIONS, migrate

_LAST_ROWID = 1 << 40
_PROBE_GROWTH = 1.02
_CONTENTS = {
    "trends": "trends",
    "watched": "the time watched",
    "parts": "the time watched",
    "stays": "who was in which bed",
    "standing": "unacknowledged alarms",
    "undelivered": "alerts that waited for a contact",
    "facts": "beds that were added by hand",
}


def salvage(source: sqlite3.Connection, path: Path) -> list[RecordLoss]:
    """Writes a journal of the present version at `path`, in place of any that is there."""
    for leftover in (path, Path(f"{path}-journal")):
        leftover.unlink(missing_ok=True)
    os.close(open_private(path, os.O_WRONLY))
    # Without this, SQLite refuses all of a file that has been cut short.
    source.execute("PRAGMA writable_schema = ON")
    with closing(connect(path, "mode=rw")) as target:
        migrate(target, path, MIGRATIONS[: _version_of(source)])
        target.execute("BEGIN")
        tables = [name for (name,) in target.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()]
        holes = {table: found for table in tables if (found := _copy(source, target, table))}
        target.commit()
        migrate(target, path)
        target.execute("BEGIN")
        losses = _losses(target, holes)
        _make_up_stays(target)
        for entry in map(RecordLoss.entry, losses):
            target.execute(*entry_statements(entry, entry.to_json())[0])
        target.commit()
    return losses


def _version_of(source: sqlite3.Connection) -> int:
    found = _one_row(source, "PRAGMA user_version")
    return found[0] if found and 0 < found[0] <= len(MIGRATIONS) else len(MIGRATIONS)


def _copy(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> list[int]:
    """Gives the rowids after which something is lost."""
    columns = ["rowid", *(f'"{column[1]}"' for column in target.execute(f"PRAGMA table_info({table})"))]
    # A column's bare name in quotes would pass for a text if the column is lost.
    selected = f"SELECT {', '.join(f'{table}.{column}' for column in columns)} FROM {table}"
    insert = f"INSERT OR IGNORE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
    holes = []
    last = 0
    for row in _readable_rows(source, selected):
        if row is not None and target.execute(insert, row).rowcount:
            last = row[0]
        else:
            holes.append(last)
    return holes


def _readable_rows(source: sqlite3.Connection, selected: str) -> Iterator[tuple[Any, ...] | None]:
    """In the order of their rowids, with None for each run of rows that cannot be read."""
    last = 0
    while True:
        try:
            for row in source.execute(f"{selected} WHERE rowid > ? ORDER BY rowid", (last,)):
                last = max(last, row[0])
                yield row
            return
        except (sqlite3.Error, UnicodeDecodeError) as error:
            _raise_unless_lost(error)
        step = 1
        while (found := _one_row(source, f"{selected} WHERE rowid >= ? LIMIT 1", last + step)) is None:
            if step == 1:
                yield None
            step = max(step + 1, round(step * _PROBE_GROWTH))
            if last + step > _LAST_ROWID:
                return
        rows = [found] if found else []
        before = f"{selected} WHERE rowid < ? ORDER BY rowid DESC LIMIT 1"
        reached = rows[0][0] if rows else _LAST_ROWID
        while (earlier := _one_row(source, before, reached)) and last < earlier[0] < reached:
            rows.append(earlier)
            reached = earlier[0]
        yield from reversed(rows)
        if not found:
            return
        last = max(last + step, found[0])


def _one_row(source: sqlite3.Connection, query: str, *values: int) -> tuple[Any, ...] | None:
    """Empty if there is none, and None if it cannot be read."""
    try:
        return source.execute(query, values).fetchone() or ()
    except (sqlite3.Error, UnicodeDecodeError) as error:
        _raise_unless_lost(error)
        return None


def _raise_unless_lost(error: Exception) -> None:
    """A bad sector is lost too. Any other trouble of the disk may pass."""
    is_unreadable = getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_IOERR_READ
    if is_of_the_disk(error) and not is_unreadable:
        raise error


def _losses(target: sqlite3.Connection, holes: dict[str, list[int]]) -> list[RecordLoss]:
    losses = []
    if others := [table for table in holes if table != "entries"]:
        contents = "; ".join(dict.fromkeys(_CONTENTS.get(table, table) for table in others))
        losses.append(
            RecordLoss(why=f"The journal was damaged, and may lack some of these: {contents}.", tables=others)
        )
    if places := holes.get("entries"):
        losses.append(
            RecordLoss(
                why="The journal was damaged.",
                tables=["entries"],
                from_unix_s=_unix_s(target, "entry <= ? ORDER BY entry DESC", min(places)) or 0.0,
                to_unix_s=_unix_s(target, "entry > ? ORDER BY entry", max(places)),
                stays=_stays_around(target, min(places), max(places)),
            )
        )
    return losses


def _stays_around(target: sqlite3.Connection, first_entry: int, last_entry: int) -> list[str]:
    """Those that may have had an entry after the first of these, and before the one that follows the last."""
    stays = target.execute(
        "SELECT stay FROM entries WHERE stay IS NOT NULL GROUP BY stay HAVING min(entry) <= ? "
        "AND (max(entry) >= ? OR stay NOT IN (SELECT id FROM stays WHERE ended_unix_s IS NOT NULL)) "
        "UNION SELECT id FROM stays WHERE NOT EXISTS (SELECT 1 FROM entries WHERE stay = stays.id)",
        (last_entry, first_entry),
    )
    return [stay for (stay,) in stays]


def _unix_s(target: sqlite3.Connection, condition: str, entry: int) -> float | None:
    found = target.execute(f"SELECT time FROM entries WHERE {condition} LIMIT 1", (entry,)).fetchone()
    return _timestamp(found[0]) if found else None


def _timestamp(text: str) -> float | None:
    with suppress(ValueError, TypeError):
        return datetime.fromisoformat(text).timestamp()
    return None


def _make_up_stays(target: sqlite3.Connection) -> None:
    """Entries whose stay is lost get one without a memory, so that they can be read and their bed asks who it has."""
    orphans = target.execute(
        "SELECT stay, bed, min(time) FROM entries WHERE stay NOT IN (SELECT id FROM stays) AND bed != '' "
        "GROUP BY stay ORDER BY min(entry)"
    )
    for stay, bed, began in orphans.fetchall():
        row = stay, bed, _timestamp(began) or time.time()
        target.execute("INSERT OR IGNORE INTO stays (id, bed, began_unix_s, memory) VALUES (?, ?, ?, '')", row)
