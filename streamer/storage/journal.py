"""The journal's format, and reading it. `journal_writer` adds to it."""

import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...errors import IctalwatchError
from ...errors.wording import listing
from ..protocol.messages import KINDS, Alert, format_time

FILE_NAME = "journal.sqlite"
_PAGE_ENTRIES = 2000

MIGRATIONS: tuple[str, ...] = (
    """
    CREATE TABLE entries (
        entry INTEGER PRIMARY KEY, time TEXT NOT NULL, bed TEXT NOT NULL, kind TEXT NOT NULL, id TEXT NOT NULL,
        message TEXT NOT NULL
    );
    CREATE INDEX entries_by_bed ON entries (bed, time);
    CREATE INDEX entries_by_id ON entries (id);
    -- Alarms in progress, and those that ended unacknowledged: what a restart has to pick up.
    CREATE TABLE standing (
        id TEXT PRIMARY KEY, bed TEXT NOT NULL, started TEXT NOT NULL, ended TEXT, acknowledged INTEGER NOT NULL
    );
    CREATE TABLE undelivered (contact TEXT NOT NULL, seq INTEGER NOT NULL, message TEXT NOT NULL,
        PRIMARY KEY (contact, seq));
    CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    """,
)
"""Script n takes the schema from version n to n + 1. Add to the end, and never change one that was released."""


def migrate(connection: sqlite3.Connection, path: Path, migrations: Sequence[str] = MIGRATIONS) -> None:
    """Each script runs in one transaction with its version number, so a crash leaves the old schema or the new."""
    version = _version(connection, path, len(migrations))
    for number, script in enumerate(migrations[version:], start=version + 1):
        try:
            connection.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT;")
        finally:
            connection.rollback()


def _version(connection: sqlite3.Connection, path: Path, newest: int) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > newest:
        raise IctalwatchError(f"{path} is of version {version}, from a newer ictalwatch. Upgrade this one.")
    return version


@dataclass(frozen=True)
class Selection:
    """Empty fields select everything."""

    beds: Sequence[str] = ()
    kinds: Sequence[str] = ()
    without_kinds: Sequence[str] = ()
    id: str = ""
    since: datetime | None = None
    until: datetime | None = None
    last: int | None = None


@dataclass(frozen=True)
class Leftovers:
    """What the last run left for the next."""

    facts: dict[str, Any]
    standing: list[tuple[Alert, Alert | None, bool]]
    """Each alarm's start, its end, and whether it was acknowledged."""
    undelivered: list[tuple[str, Alert]]


def read_entries(state_dir: Path, selection: Selection) -> Iterator[Alert]:
    """Oldest first. It is safe while a daemon is writing."""
    conditions, values = ["1"], list[Any]()
    lists = ("bed IN", selection.beds), ("kind IN", selection.kinds), ("kind NOT IN", selection.without_kinds)
    for test, wanted in lists:
        if wanted:
            conditions.append(f"{test} ({','.join('?' * len(wanted))})")
            values.extend(wanted)
    since, until = (time and format_time(time) for time in (selection.since, selection.until))
    for test, value in (("id = ?", selection.id), ("time >= ?", since), ("time < ?", until)):
        if value:
            conditions.append(test)
            values.append(value)
    selected = f"FROM entries WHERE {' AND '.join(conditions)}"
    latest = f"SELECT entry {selected} ORDER BY entry DESC LIMIT {-1 if selection.last is None else selection.last:d}"
    page = f"SELECT entry, message {selected} AND entry BETWEEN ? AND ? ORDER BY entry LIMIT {_PAGE_ENTRIES}"
    with _reading(state_dir / FILE_NAME) as connection:
        first, last = connection.execute(f"SELECT min(entry), max(entry) FROM ({latest})", values).fetchone()
        # An open cursor keeps SQLite from reusing its log, which would grow for as long as a pager is left open.
        while rows := connection.execute(page, [*values, first, last]).fetchall():
            yield from (Alert.model_validate_json(message) for _, message in rows)
            first = rows[-1][0] + 1


def check_selection(state_dir: Path, selection: Selection) -> None:
    """A mistyped name would select nothing, which reads as "no seizures"."""
    with _reading(state_dir / FILE_NAME) as connection:
        for bed in selection.beds:
            if not connection.execute("SELECT 1 FROM entries WHERE bed = ? LIMIT 1", (bed,)).fetchone():
                names = connection.execute("SELECT DISTINCT bed FROM entries WHERE bed != ''")
                beds = listing((repr(name) for (name,) in names), 32) or "none"
                raise IctalwatchError(
                    f'The journal in {state_dir} has no bed "{bed}" (beds: {beds}). '
                    "For another daemon's journal, give its --state-dir."
                )
    if unknown := set(selection.kinds) - set(KINDS):
        raise IctalwatchError(f'There is no kind "{unknown.pop()}". The kinds are {", ".join(KINDS)}.')


def read_facts(state_dir: Path) -> dict[str, Any]:
    with _reading(state_dir / FILE_NAME) as connection:
        return _facts(connection)


def read_leftovers(connection: sqlite3.Connection) -> Leftovers:
    parse = Alert.model_validate_json
    standing = connection.execute("SELECT started, ended, acknowledged FROM standing ORDER BY rowid").fetchall()
    undelivered = connection.execute("SELECT contact, message FROM undelivered ORDER BY seq").fetchall()
    return Leftovers(
        _facts(connection),
        [(parse(started), parse(ended) if ended else None, bool(seen)) for started, ended, seen in standing],
        [(contact, parse(message)) for contact, message in undelivered],
    )


def _facts(connection: sqlite3.Connection) -> dict[str, Any]:
    return {name: json.loads(value) for name, value in connection.execute("SELECT name, value FROM facts")}


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    if not path.is_file():
        raise IctalwatchError(f"There is no journal in {path.parent}. Give the daemon's folder with --state-dir.")
    # Even a reader makes a log beside the file. Where it cannot and there is none, no daemon is writing.
    is_archived = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    address = f"{path.absolute().as_uri()}?{'immutable=1' if is_archived else 'mode=ro'}"
    try:
        with closing(sqlite3.connect(address, uri=True, timeout=5)) as connection:
            _version(connection, path, len(MIGRATIONS))
            yield connection
    except sqlite3.Error as error:
        raise IctalwatchError(f"The journal {path} cannot be read: {error}.") from None
    except ValidationError:
        raise IctalwatchError(f"The journal {path} has a damaged entry. Pass it by with --since or --until.") from None
