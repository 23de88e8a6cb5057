"""Opens the journal's file, and tells a damaged file from a disk that fails."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...errors import IctalwatchError

FILE_NAME = "journal.sqlite"
_OF_THE_DISK = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_NOMEM,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
)
_SIGNS_OF_A_BAD_SCHEMA = ("no such table", "no such column", "has no column", "unsupported file format")


class DamagedJournalError(IctalwatchError):
    """Part of the file is not what SQLite wrote there."""


def is_of_the_disk(error: Exception) -> bool:
    """Whether the same may work later. Python gives SQLite's extended code, whose low byte is the kind."""
    return isinstance(error, OSError) or getattr(error, "sqlite_errorcode", 0) & 0xFF in _OF_THE_DISK


def is_damage(error: Exception) -> bool:
    # Python fails to decode SQLite's complaint if that quotes a damaged name.
    if isinstance(error, DamagedJournalError | UnicodeDecodeError):
        return True
    is_corrupt = getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    return is_corrupt or (isinstance(error, sqlite3.Error) and any(at in str(error) for at in _SIGNS_OF_A_BAD_SCHEMA))


def connect(path: Path, mode: str, timeout_s: float = 5.0) -> sqlite3.Connection:
    """`mode` is the query of an SQLite address. A bad byte in a text reads as U+FFFD, and spoils nothing else."""
    address = f"{path.absolute().as_uri()}?{mode}"
    connection = sqlite3.connect(address, uri=True, timeout=timeout_s, isolation_level=None, check_same_thread=False)
    connection.text_factory = lambda data: data.decode(errors="replace")
    return connection


@contextmanager
def opened(path: Path, *, is_at_rest: bool = False) -> Iterator[sqlite3.Connection]:
    """For reading. With `is_at_rest` it takes no lock, and so makes no file."""
    if not path.is_file():
        raise IctalwatchError(f"There is no journal in {path.parent}. Give the daemon's folder with --state-dir.")
    try:
        with closing(_reader(path, is_at_rest)) as connection:
            yield connection
    except (sqlite3.Error, UnicodeDecodeError) as error:
        kind = DamagedJournalError if is_damage(error) else IctalwatchError
        raise kind(f"The journal {path} cannot be read: {error}.") from None


def _reader(path: Path, is_at_rest: bool) -> sqlite3.Connection:
    # Even a reader makes a log beside the file. Where it cannot and there is none, no daemon is writing.
    if is_at_rest or (not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()):
        return connect(path, "immutable=1")
    connection = connect(path, "mode=ro")
    try:
        connection.execute("PRAGMA user_version").fetchall()
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL):
            # The log's index needs a file, for which a full disk has no room. A sole user keeps it in memory.
            connection.close()
            connection = connect(path, "mode=rw")
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    return connection
