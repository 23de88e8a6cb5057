"""Writes the journal in a thread of its own, so that a failing disk holds nobody up for long."""

import json
import logging
import os
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import IctalwatchError
from ..protocol.messages import Alert
from .folders import is_busy, open_private, sync_file
from .journal import FILE_NAME, read_leftovers
from .migrations import keep_copy_of_old, migrate

_log = logging.getLogger(__name__)

Statement = tuple[str, tuple[Any, ...]]

PATIENCE_S = 0.5
"""The longest that an alarm waits for the disk."""
_STALLED_S = 3.0
_RETRY_S = _LOOKS_EVERY_S = 0.5
_MOST_WAITING = 200_000
_BATCH = 2000
_FOLDS_EVERY = 100


def entry_statements(alert: Alert, message: str, contacts: Sequence[str] = ()) -> list[Statement]:
    row = json.loads(message)["time"], alert.bed, alert.kind, alert.id, alert.stay, message
    return [
        ("INSERT INTO entries (time, bed, kind, id, stay, message) VALUES (?, ?, ?, ?, ?, ?)", row),
        *(("INSERT OR IGNORE INTO undelivered VALUES (?, ?, ?)", (name, alert.seq, message)) for name in contacts),
    ]


def standing_statement(start: Alert, end: Alert | None, acknowledged: bool) -> Statement:
    row = start.id, start.bed, start.to_json(), end and end.to_json(), acknowledged
    return "INSERT OR REPLACE INTO standing VALUES (?, ?, ?, ?, ?)", row


def settled_statement(alarm_id: str) -> Statement:
    return "DELETE FROM standing WHERE id = ?", (alarm_id,)


def delivered_statement(contact: str, seq: int) -> Statement:
    return "DELETE FROM undelivered WHERE contact = ? AND seq = ?", (contact, seq)


def fact_statement(name: str, value: Any) -> Statement:
    return "INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value))


class JournalWriter:
    """What the disk will not take is kept in memory, in order, and written when it will."""

    def __init__(self, state_dir: Path) -> None:
        self._path = path = state_dir / FILE_NAME
        try:
            if not path.exists():
                os.close(open_private(path, os.O_WRONLY))
            self._connection = sqlite3.connect(path, timeout=0.2, isolation_level=None, check_same_thread=False)
            # A commit then outlives the process at once, and a power cut after `sync`.
            self._connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA fullfsync = ON;"
                "PRAGMA wal_autocheckpoint = 4000;"
            )
            keep_copy_of_old(self._connection, path)
            migrate(self._connection, path)
            self.leftovers = read_leftovers(self._connection)
        except (sqlite3.Error, OSError, ValueError) as error:
            cause = "an entry is damaged" if isinstance(error, ValueError) else error
            raise IctalwatchError(
                f"The journal {path} cannot be opened: {cause}. If the disk is full, make room. "
                "If the file is damaged, move it away and a new one is started."
            ) from None
        self.on_progress: Callable[[], None] = lambda: None
        """Called in the journal's thread after each commit, and after each that failed."""
        self._changed = threading.Condition()
        self._waiting: deque[Sequence[Statement]] = deque()
        self._accepted = self._written = self._synced = 0
        self._progress_at = time.monotonic()
        self._closing = False
        self._problem: str | None = None
        self._unreported: str | None = None
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str | None:
        """Why entries are not reaching the disk."""
        stalled = self._waiting and time.monotonic() - self._progress_at > _STALLED_S
        return self._problem or ("the disk does not answer" if stalled else None)

    def recent_problem(self) -> str | None:
        """`problem`, or one that has come and gone since the last call, since an alert went out unwritten then."""
        with self._changed:
            passed, self._unreported = self._unreported, None
        return self.problem or passed

    def write(self, statements: Sequence[Statement], *, wait: bool = False, can_wait: bool = False) -> int:
        """The statements are one transaction. Gives a ticket for `is_settled`; with `wait`, it is settled on return.

        What `can_wait` goes with the next commit, within half a second.
        """
        with self._changed:
            if len(self._waiting) >= _MOST_WAITING:
                _log.error("The journal has no room left in memory either, and loses this: %s", statements[0][1])
                return 0
            if not self._waiting:
                self._progress_at = time.monotonic()
            self._waiting.append(statements)
            self._accepted = ticket = self._accepted + 1
            if not can_wait:
                self._changed.notify_all()
            if wait and not self._changed.wait_for(lambda: self.is_settled(ticket), PATIENCE_S):
                self.report_stall()
        return ticket

    def is_settled(self, ticket: int) -> bool:
        """Whether there is no more to wait for: that write is on disk, or there is a `problem`."""
        return self._written >= ticket or self._problem is not None

    def report_stall(self) -> None:
        """Somebody has waited `PATIENCE_S` in vain. Nobody else need wait, until the next commit."""
        with self._changed:
            self._unreported = "the disk does not answer"
            if self._waiting:
                self._problem = self._unreported

    def sync(self) -> None:
        """Makes what is written safe from a power cut. It may block, so it is for the housekeeping thread."""
        written = self._written
        if written != self._synced:
            # SQLite holds no lock on this file, so closing it here releases none.
            with suppress(OSError), Path(f"{self._path}-wal").open("r+b") as log:
                sync_file(log)
                self._synced = written

    def close(self, timeout_s: float = 2.0) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(timeout_s)
        with self._changed:
            for statements in self._waiting:
                if statements[0][0].startswith("INSERT INTO entries"):
                    _log.error("The journal could not take this: %s", statements[0][1][-1])

    def _run(self) -> None:
        folded = 0
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing, _LOOKS_EVERY_S)
                batch, closing = list(islice(self._waiting, _BATCH)), self._closing
            if not batch and not closing:
                # Left to itself, SQLite folds its log into the file within a commit, for which an alarm may be waiting.
                if self._written - folded >= _FOLDS_EVERY:
                    folded = self._written
                    with suppress(sqlite3.Error):
                        self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            elif not batch or (not self._commit(batch) and closing):
                self._connection.close()
                return

    def _commit(self, batch: list[Sequence[Statement]]) -> bool:
        try:
            self._connection.execute("BEGIN IMMEDIATE")
            for statements in batch:
                for statement in statements:
                    self._connection.execute(*statement)
            self._connection.execute("COMMIT")
        except sqlite3.Error as error:
            with suppress(sqlite3.Error):
                self._connection.rollback()
            # A reader's brief lock is no fault. If it lasts, it counts as a stall.
            if not is_busy(error):
                with self._changed:
                    self._problem = self._unreported = str(error)
                    self._changed.notify_all()
                self.on_progress()
                with self._changed:
                    self._changed.wait_for(lambda: self._closing, _RETRY_S)
            return False
        with self._changed:
            for _ in batch:
                self._waiting.popleft()
            self._written += len(batch)
            self._progress_at, self._problem = time.monotonic(), None
            self._changed.notify_all()
        self.on_progress()
        return True
