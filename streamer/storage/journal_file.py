"""The journal as its writer holds it: opened, upgraded and, if it is damaged or taken away, made anew."""

import os
import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..protocol.messages import now
from .connections import FILE_NAME, connect, is_damage, is_of_the_disk
from .entries import Statement
from .folders import make_private_folder, open_private
from .losses import RecordLoss
from .migrations import keep_copy_of_old, migrate
from .salvage import salvage

_WAITS_FOR_A_LOCK_S = 0.2
_DRAFT_NAME = "journal.draft.sqlite"


class JournalFile:
    """Use it from one thread. A method that raises can be tried again."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self.repairs: list[tuple[str, list[RecordLoss]]] = []
        """What has been done about damage, and what was lost by it. The owner takes them out."""
        self.needs_repair = False
        self._log = Path(f"{self.path}-wal")
        self._draft = state_dir / _DRAFT_NAME
        self._connection: sqlite3.Connection | None = None
        self._files: list[int | None] = []
        self._size = 0

    def connection(self) -> sqlite3.Connection:
        """To the file that now has the journal's name."""
        if self._connection and not self._is_in_place():
            self.needs_repair = True
        if self._connection is None and not self.needs_repair:
            try:
                self._open()
            except Exception as error:
                if is_of_the_disk(error) or not (is_damage(error) or isinstance(error, sqlite3.Error)):
                    raise
                self.needs_repair = True
        if self.needs_repair:
            self._repair()
        return self._connection or self._open()

    def commit(self, statements: Sequence[Statement]) -> list[tuple[Statement, Exception]]:
        """Gives those that can never be carried out. The others are one transaction."""
        refused: dict[int, Exception] = {}
        connection = self.connection()
        try:
            while not self._try(connection, statements, refused):
                connection.rollback()
        except Exception:
            with suppress(sqlite3.Error):
                connection.rollback()
            raise
        return [(statements[index], error) for index, error in refused.items()]

    def fold_log(self) -> None:
        """Left to itself, SQLite folds its log into the file within a commit, for which an alarm may be waiting."""
        with suppress(sqlite3.Error):
            self.connection().execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    @staticmethod
    def _try(connection: sqlite3.Connection, statements: Sequence[Statement], refused: dict[int, Exception]) -> bool:
        """False if a statement that failed has taken the transaction with it."""
        connection.execute("BEGIN IMMEDIATE")
        for index, statement in enumerate(statements):
            if index in refused:
                continue
            try:
                connection.execute(*statement)
            except (sqlite3.Error, ValueError, OverflowError) as error:
                if is_of_the_disk(error) or (is_damage(error) and not _is_its_own_fault(statement)):
                    raise
                refused[index] = error
                if not connection.in_transaction:
                    return False
        connection.execute("COMMIT")
        return True

    def _open(self) -> sqlite3.Connection:
        if not self.path.exists():
            make_private_folder(self.path.parent)
            if self._draft.exists():  # A repair was cut short.
                self._draft.replace(self.path)
            else:
                os.close(open_private(self.path, os.O_WRONLY))
        connection = connect(self.path, "mode=rw", _WAITS_FOR_A_LOCK_S)
        try:
            # A commit then outlives the process at once, and a power cut once the log is synced.
            connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA fullfsync = ON;"
                "PRAGMA wal_autocheckpoint = 4000;"
            )
            keep_copy_of_old(connection, self.path)
            migrate(connection, self.path)
            # SQLite falls back to reading if it may not write, and would stay so after the owner is put right.
            connection.executescript("BEGIN IMMEDIATE; DELETE FROM facts WHERE 0; ROLLBACK")
        except BaseException:
            connection.close()
            raise
        self._connection = connection
        self._files = self._identities()
        self._size = 0
        return connection

    def _identities(self) -> list[int | None]:
        return [found and found.st_ino for found in map(_stat, (self.path, self._log))]

    def _is_in_place(self) -> bool:
        """SQLite goes on writing to a file that has been deleted or cut short, and what it writes there is lost."""
        found = _stat(self.path)
        if found is None or found.st_size < self._size or self._identities() != self._files:
            return False
        self._size = found.st_size
        return True

    def _repair(self) -> None:
        """An open connection still reads a deleted file, so then nothing is lost."""
        was_taken = self._connection is not None and self._identities() != self._files
        make_private_folder(self.path.parent)
        source = self._connection or connect(self.path, "mode=rw")
        try:
            losses = salvage(source, self._draft)
        except BaseException:
            self._draft.unlink(missing_ok=True)
            raise
        finally:
            if source is not self._connection:
                source.close()
        self.close()
        self.needs_repair = False
        text = (
            "was deleted or replaced, and has been written again" if was_taken else "was damaged, and has been mended"
        )
        aside = self._set_aside()
        self._draft.replace(self.path)
        kept = f" What stood in its place is kept as {aside.name}." if aside else ""
        self.repairs.append((f"The journal {text}.{kept}", losses))

    def _set_aside(self) -> Path | None:
        stem = f"journal.damaged-{now():%Y%m%dT%H%M%SZ}"
        taken = len(list(self.path.parent.glob(f"{stem}*.sqlite")))
        aside = self.path.with_name(f"{stem}{f'-{taken}' if taken else ''}.sqlite")
        Path(f"{self.path}-shm").unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            self._log.replace(f"{aside}-wal")
        with suppress(FileNotFoundError):
            return self.path.replace(aside)
        return None


def _stat(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _is_its_own_fault(statement: Statement) -> bool:
    """Whether it would not even be understood by a sound journal, which no repair would then change."""
    sound = sqlite3.connect(":memory:", isolation_level=None)
    try:
        migrate(sound, Path(FILE_NAME))
        sound.execute(f"EXPLAIN {statement[0]}", statement[1])
    except sqlite3.Error:
        return True
    finally:
        sound.close()
    return False
