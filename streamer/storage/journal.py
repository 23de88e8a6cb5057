"""Reads the journal. `journal_writer` adds to it, and `migrations` has its format."""

import json
import os
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...errors import IctalwatchError
from ...errors.wording import listing
from ..protocol.messages import KINDS, Alert, format_time
from .migrations import MIGRATIONS, migrate, version_of

FILE_NAME = "journal.sqlite"
_PAGE_ENTRIES = 2000
OF_STAY = "stay IN (SELECT ? UNION SELECT id FROM stays WHERE joined = ?)"
"""Takes a stay's id twice, and selects the rows of that stay and of those that were joined to it."""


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
    stay: str = ""


@dataclass(frozen=True)
class Leftovers:
    """What the last run left for the next."""

    facts: dict[str, Any]
    standing: list[tuple[Alert, Alert | None, bool]]
    """Each alarm's start, its end, and whether it was acknowledged."""
    undelivered: list[tuple[str, Alert]]


def read_entries(state_dir: Path, selection: Selection) -> Iterator[Alert]:
    """Oldest first. It is safe while a daemon is writing."""
    with reading(state_dir) as connection:
        yield from select_entries(connection, selection)


def select_entries(connection: sqlite3.Connection, selection: Selection) -> Iterator[Alert]:
    conditions, values = ([OF_STAY], [selection.stay] * 2) if selection.stay else (["1"], [])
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
    page = f"SELECT entry, message, stay {selected} AND entry BETWEEN ? AND ? ORDER BY entry LIMIT {_PAGE_ENTRIES}"
    first, last = connection.execute(f"SELECT min(entry), max(entry) FROM ({latest})", values).fetchone()
    # An open cursor keeps SQLite from reusing its log, which would grow for as long as a pager is left open.
    while rows := connection.execute(page, [*values, first, last]).fetchall():
        for _, message, stay in rows:
            alert = Alert.model_validate_json(message)
            yield alert if alert.stay == stay else alert.model_copy(update={"stay": stay})
        first = rows[-1][0] + 1


def check_selection(state_dir: Path, selection: Selection) -> None:
    """A mistyped name would select nothing, which reads as "no seizures"."""
    with reading(state_dir) as connection:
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


def check_journal(state_dir: Path) -> None:
    """Raises if there is one that a daemon could not open. It takes no lock, and so makes no file."""
    if (path := state_dir / FILE_NAME).exists():
        with _opened(path, is_at_rest=not Path(f"{path}-wal").exists()) as connection:
            version_of(connection, path)
        if not os.access(path, os.W_OK):
            raise IctalwatchError(f"The journal {path} cannot be written. Check its owner.")


def read_fact(state_dir: Path, name: str) -> Any:
    """None if there is no such fact, or no journal yet."""
    if not (state_dir / FILE_NAME).is_file():
        return None
    with _opened(state_dir / FILE_NAME) as connection:
        row = connection.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
    return json.loads(row[0]) if row else None


def read_leftovers(connection: sqlite3.Connection) -> Leftovers:
    parse = Alert.model_validate_json
    standing = connection.execute("SELECT started, ended, acknowledged FROM standing ORDER BY rowid").fetchall()
    undelivered = connection.execute("SELECT contact, message FROM undelivered ORDER BY seq").fetchall()
    return Leftovers(
        {name: json.loads(value) for name, value in connection.execute("SELECT name, value FROM facts")},
        [(parse(started), parse(ended) if ended else None, bool(seen)) for started, ended, seen in standing],
        [(contact, parse(message)) for contact, message in undelivered],
    )


@contextmanager
def reading(state_dir: Path) -> Iterator[sqlite3.Connection]:
    with upgraded(state_dir) as folder, _opened(folder / FILE_NAME) as connection:
        yield connection


@contextmanager
def upgraded(state_dir: Path) -> Iterator[Path]:
    """The folder itself or, if its journal is of an earlier version, a temporary one with an upgraded copy.

    The journal is left as it is, since an earlier daemon may be writing it.
    """
    path = state_dir / FILE_NAME
    with ExitStack() as stack:
        with _opened(path) as connection:
            if version_of(connection, path) < len(MIGRATIONS):
                state_dir = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ictalwatch-")))
                with closing(sqlite3.connect(state_dir / FILE_NAME, isolation_level=None)) as copy:
                    connection.backup(copy)
                    migrate(copy, path)
        yield state_dir


@contextmanager
def _opened(path: Path, *, is_at_rest: bool = False) -> Iterator[sqlite3.Connection]:
    if not path.is_file():
        raise IctalwatchError(f"There is no journal in {path.parent}. Give the daemon's folder with --state-dir.")
    # Even a reader makes a log beside the file. Where it cannot and there is none, no daemon is writing.
    is_archived = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    address = f"{path.absolute().as_uri()}?{'immutable=1' if is_archived or is_at_rest else 'mode=ro'}"
    try:
        with closing(sqlite3.connect(address, uri=True, timeout=5)) as connection:
            yield connection
    except sqlite3.Error as error:
        raise IctalwatchError(f"The journal {path} cannot be read: {error}.") from None
    except ValidationError:
        raise IctalwatchError(f"The journal {path} has a damaged entry. Pass it by with --since or --until.") from None
