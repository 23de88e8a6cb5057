"""Reads the journal. `journal_writer` adds to it, and `migrations` has its format."""

import functools
import json
import logging
import os
import sqlite3
import tempfile
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from ...errors import IctalwatchError
from ...errors.wording import listing
from ..protocol.messages import KINDS, Alert, format_time
from .connections import FILE_NAME, DamagedJournalError, opened
from .entries import ENTRY_COLUMNS, alert_of
from .leftovers import fact_of, unrecorded
from .losses import LOST
from .migrations import MIGRATIONS, migrate, version_of
from .salvage import salvage
from .tally import read_tally

P = ParamSpec("P")
T = TypeVar("T")

_log = logging.getLogger(__name__)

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
    ids: Sequence[str] = ()


def salvaging(read: Callable[Concatenate[Path, P], T]) -> Callable[Concatenate[Path, P], T]:
    """Has a function of a state folder read what is left of its journal, if that turns out to be damaged."""

    @functools.wraps(read)
    def read_what_is_left(state_dir: Path, /, *arguments: P.args, **options: P.kwargs) -> T:
        try:
            return read(state_dir, *arguments, **options)
        except DamagedJournalError:
            with salvaged(state_dir) as folder:
                return read(folder, *arguments, **options)

    return read_what_is_left


def read_entries(state_dir: Path, selection: Selection) -> Iterator[Alert]:
    """Oldest first. It is safe while a daemon is writing. One that is damaged comes as a `lost_record`."""
    reached = 0
    try:
        with reading(state_dir) as connection:
            for reached, alert in _numbered_entries(connection, selection):  # noqa: B007
                yield alert
    except DamagedJournalError:
        with salvaged(state_dir) as folder, reading(folder) as connection:
            yield from (alert for entry, alert in _numbered_entries(connection, selection) if entry > reached)


def select_entries(connection: sqlite3.Connection, selection: Selection) -> Iterator[Alert]:
    return (alert for _, alert in _numbered_entries(connection, selection))


@salvaging
def read_losses(state_dir: Path) -> list[Alert]:
    """Each `lost_record` of the whole daemon, and one for what has gone out since the journal's last entry."""
    tally = read_tally(state_dir)
    with reading(state_dir) as connection:
        pending = unrecorded(connection, tally)
        return [*select_entries(connection, Selection([""], [LOST])), *([pending.entry()] if pending else [])]


def _numbered_entries(connection: sqlite3.Connection, selection: Selection) -> Iterator[tuple[int, Alert]]:
    conditions, values = ([OF_STAY], [selection.stay] * 2) if selection.stay else (["1"], [])
    lists = ("bed IN", selection.beds), ("kind IN", selection.kinds), ("kind NOT IN", selection.without_kinds)
    for test, wanted in lists:
        if wanted:
            conditions.append(f"{test} ({','.join('?' * len(wanted))})")
            values.extend(wanted)
    if selection.ids:
        conditions.append("id IN (SELECT value FROM json_each(?))")
        values.append(json.dumps(list(selection.ids)))
    since, until = (time and format_time(time) for time in (selection.since, selection.until))
    for test, value in (("id = ?", selection.id), ("time >= ?", since), ("time < ?", until)):
        if value:
            conditions.append(test)
            values.append(value)
    selected = f"FROM entries WHERE {' AND '.join(conditions)}"
    most = -1 if selection.last is None else selection.last
    latest = connection.execute(f"SELECT entry {selected} ORDER BY entry DESC LIMIT {most:d}", values)
    numbers = array("q", (entry for (entry,) in latest))
    numbers.reverse()
    # An open cursor keeps SQLite from reusing its log, which would grow for as long as a pager is left open.
    for first in range(0, len(numbers), _PAGE_ENTRIES):
        page = ",".join(map(str, numbers[first : first + _PAGE_ENTRIES]))
        rows = connection.execute(f"SELECT entry, {ENTRY_COLUMNS} FROM entries WHERE entry IN ({page}) ORDER BY entry")
        for row in rows.fetchall():
            yield row[0], alert_of(row[1:])


@salvaging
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
    """Raises if there is one that a daemon could not use as it is. It takes no lock, and so makes no file."""
    if (path := state_dir / FILE_NAME).exists():
        with opened(path, is_at_rest=not Path(f"{path}-wal").exists()) as connection:
            version_of(connection, path)
        if not os.access(path, os.W_OK):
            raise IctalwatchError(f"The journal {path} cannot be written. Check its owner.")


def read_fact(state_dir: Path, name: str) -> Any:
    """None if there is no such fact, no journal yet, or it is damaged, which is for the daemon to report."""
    if not (state_dir / FILE_NAME).is_file():
        return None
    try:
        with opened(state_dir / FILE_NAME) as connection:
            row = connection.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return fact_of(name, row[0]) if row else None
    except (DamagedJournalError, ValueError):
        return None


@contextmanager
def reading(state_dir: Path) -> Iterator[sqlite3.Connection]:
    with upgraded(state_dir) as folder, opened(folder / FILE_NAME) as connection:
        yield connection


@contextmanager
def upgraded(state_dir: Path) -> Iterator[Path]:
    """The folder itself or, if its journal is of an earlier version, a temporary one with an upgraded copy.

    The journal is left as it is, since an earlier daemon may be writing it. One that does not even open is salvaged.
    """
    path = state_dir / FILE_NAME
    with ExitStack() as stack:
        folder = state_dir
        try:
            with opened(path) as connection:
                if version_of(connection, path) < len(MIGRATIONS):
                    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ictalwatch-")))
                    _copy_tally(state_dir, folder)
                    with closing(sqlite3.connect(folder / FILE_NAME, isolation_level=None)) as copy:
                        connection.backup(copy)
                        migrate(copy, path)
        except DamagedJournalError:
            folder = stack.enter_context(salvaged(state_dir))
        yield folder


@contextmanager
def salvaged(state_dir: Path) -> Iterator[Path]:
    """A temporary folder with what can be read of a damaged journal. The journal is left as it is."""
    path = state_dir / FILE_NAME
    with tempfile.TemporaryDirectory(prefix="ictalwatch-") as name:
        folder = Path(name)
        _copy_tally(state_dir, folder)
        with opened(path) as connection:
            salvage(connection, folder / FILE_NAME)
        _warn_of_damage(path)
        yield folder


def _copy_tally(state_dir: Path, folder: Path) -> None:
    if tally := read_tally(state_dir):
        (folder / tally.file_name).touch()


@functools.cache
def _warn_of_damage(path: Path) -> None:
    _log.warning("The journal %s is damaged, so only what is left of it is read. A daemon mends it.", path)
