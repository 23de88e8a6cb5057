"""Writes the journal in a thread of its own, so that a failing disk holds nobody up for long."""

import json
import logging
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
from ..background import Worker, in_background
from ..protocol.messages import Alert
from .connections import DamagedJournalError, is_damage, opened
from .entries import INSERT_ENTRY, Statement, entry_statements
from .folders import daemon_name, is_busy, sync_file
from .journal import reading, salvaging
from .journal_file import JournalFile
from .leftovers import Leftovers, read_leftovers, seq_beyond_doubt, unrecorded
from .losses import RecordLoss
from .tally import SentTally, TallyKeeper, read_tally

_log = logging.getLogger(__name__)

PATIENCE_S = 0.5
"""The longest that an alarm waits for the disk."""
_STALLED_S = 3.0
_RETRY_S = _LOOKS_EVERY_S = 0.5
_TALLY_WITHIN_S = 0.05
_MOST_WAITING = 200_000
_BATCH = 2000
_FOLDS_EVERY = 100
_SAME_LOSS_FOR_S = 60.0
_FAILURES = (sqlite3.Error, OSError, IctalwatchError, ValueError)
_DOUBT_OPEN_STAYS = (
    "UPDATE stays SET memory = json_set(memory, '$.is_in_doubt', 1) WHERE ended_unix_s IS NULL AND json_valid(memory)",
    (),
)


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
    """What the disk will not take is kept in memory, in order, and written when it will. It starts on any disk."""

    def __init__(self, state_dir: Path) -> None:
        self.on_progress: Callable[[], None] = lambda: None
        """Called in the journal's thread after each commit, and after each that failed."""
        self.damage = deque[str](maxlen=100)
        """What was found damaged or lost, for the alarm. Its reader takes them out."""
        self._folder = state_dir
        self._file = JournalFile(state_dir)
        self._tally = TallyKeeper(state_dir)
        self._changed = threading.Condition()
        self._waiting: deque[Sequence[Statement]] = deque()
        self._accepted = self._written = self._synced = self._folded = 0
        self._owed = 0
        """The last ticket of those that nobody waited for, because there was a problem."""
        self._dropped_since: float | None = None
        self._progress_at = time.monotonic()
        self._retry_at = self._progress_at
        self._problem: str | None = None
        self._unreported: str | None = None
        self._unchecked: SentTally | None = None
        """The last run's tally, until there is a journal to hold it against."""
        self._refused_at: dict[str, float] = {}
        self._worker = Worker("journal", self._work)
        self.leftovers = self._take_over()
        self.sent_seq = self.leftovers.seq
        """Of the latest alert that has gone out. The publisher sets it."""
        self._keep_tally()
        self._worker.start()

    @property
    def problem(self) -> str | None:
        """Why entries are not reaching the disk."""
        stalled = self._waiting and time.monotonic() - self._progress_at > _STALLED_S
        return self._problem or self._worker.failure or ("the disk does not answer" if stalled else None)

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
                self._dropped_since = self._dropped_since or time.time()
                return 0
            if not self._waiting:
                self._progress_at = time.monotonic()
            self._waiting.append(statements)
            self._accepted = ticket = self._accepted + 1
        if not can_wait:
            self._worker.wake()
        if wait:
            with self._changed:
                is_settled = self._changed.wait_for(lambda: self.is_settled(ticket), PATIENCE_S)
            if not is_settled:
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
        with suppress(TimeoutError):
            in_background(self._keep_tally).result(_TALLY_WITHIN_S)

    def note_loss(self, loss: RecordLoss) -> None:
        """Says so in the journal, and by an alarm."""
        entry = loss.entry(daemon_name(self._folder))
        self.damage.append(entry.text)
        self.write(entry_statements(entry, entry.to_json()))

    def sync(self) -> None:
        """Makes what is written safe from a power cut. It may block, so it is for the housekeeping thread."""
        written = self._written
        if written != self._synced:
            # SQLite holds no lock on this file, so closing it here releases none.
            with suppress(OSError), Path(f"{self._file.path}-wal").open("r+b") as log:
                sync_file(log)
                self._synced = written

    def inspect(self) -> None:
        """Has damage mended that lies where nothing is being written. It reads the whole file."""
        try:
            with opened(self._file.path) as connection:
                is_sound = connection.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)]
        except IctalwatchError as error:
            is_sound = not isinstance(error, DamagedJournalError)
        if not is_sound:
            self._file.needs_repair = True
            self._worker.wake()

    def close(self, timeout_s: float = 2.0) -> None:
        self._worker.finish()
        if self._worker.join(timeout_s):
            self._file.close()
        elif self._waiting:
            self.report_stall()
        with self._changed:
            for statements in self._waiting:
                if statements[0][0] == INSERT_ENTRY:
                    _log.error("The journal could not take this: %s", statements[0][1][-1])

    def _take_over(self) -> Leftovers:
        tally = read_tally(self._folder)
        is_new = tally is None and not self._file.path.exists()
        try:
            left, loss = self._read_as_owner(tally)
            is_read = True
        except _FAILURES as error:
            self._problem = self._unreported = _cause_of(error)
            left, loss, is_read = _read_as_guest(self._folder, tally)
        lost_tables = {table for _, losses in self._file.repairs for each in losses for table in each.tables}
        # Where not even the tally can be kept, an earlier run may have left no trace.
        is_traced = self._problem is None or self._tally.keep(max(left.seq, tally.seq if tally else 0), is_unsaved=True)
        left.is_in_doubt = not is_new and bool(loss or not is_read or not is_traced or "stays" in lost_tables)
        if left.is_in_doubt or lost_tables & {"facts", "entries"}:
            left.seq = seq_beyond_doubt(left, tally, is_read)
            self._waiting.append([fact_statement("seq", left.seq), *[_DOUBT_OPEN_STAYS] * left.is_in_doubt])
            self._accepted = self._owed = 1
        self._report_repairs()
        for each in filter(None, (*left.losses, loss)):
            self.note_loss(each)
        self._owed = self._accepted if loss else self._owed
        self._unchecked = None if is_read else tally
        return left

    def _read_as_owner(self, tally: SentTally | None) -> tuple[Leftovers, RecordLoss | None]:
        connection = self._file.connection()
        try:
            return read_leftovers(connection), unrecorded(connection, tally)
        except _FAILURES as error:
            if not is_damage(error):
                raise
        self._file.needs_repair = True
        connection = self._file.connection()
        return read_leftovers(connection), unrecorded(connection, tally)

    def _work(self) -> float:
        if (pause_s := self._retry_at - time.monotonic()) > 0 and not self._worker.is_finishing:
            self._keep_tally()
            return pause_s
        with self._changed:
            batch = list(islice(self._waiting, _BATCH))
        is_done = self._commit(batch)
        self._keep_tally()
        self._report_repairs()
        if not is_done:
            return _RETRY_S if self._worker.is_finishing or self._retry_at > time.monotonic() else 0.0
        if not batch and self._written - self._folded >= _FOLDS_EVERY:
            self._folded = self._written
            self._file.fold_log()
        return 0.0 if self._waiting else _LOOKS_EVERY_S

    def _commit(self, batch: list[Sequence[Statement]]) -> bool:
        """With nothing to write, it still sees to it that the file is there."""
        try:
            connection = self._file.connection()
            if self._unchecked:
                if loss := unrecorded(connection, self._unchecked):
                    self.note_loss(loss)
                self._unchecked = None
            refused = self._file.commit([each for statements in batch for each in statements]) if batch else []
        except _FAILURES as error:
            self._file.needs_repair |= is_damage(error)
            # A reader's brief lock is no fault. If it lasts, it counts as a stall.
            if not (isinstance(error, sqlite3.Error) and is_busy(error)):
                self._fail(error)
            return False
        with self._changed:
            for _ in batch:
                self._waiting.popleft()
            self._written += len(batch)
            self._owed = self._accepted if self._problem else self._owed
            self._progress_at = time.monotonic()
            self._problem = None
            dropped_since, self._dropped_since = self._dropped_since, None
            self._changed.notify_all()
        if batch:
            self.on_progress()
        if dropped_since:
            why = "The journal could not be written for too long."
            self.note_loss(RecordLoss(why=why, tables=["entries"], from_unix_s=dropped_since))
        for statement, cause in refused:
            self._note_refusal(statement, cause)
        return True

    def _fail(self, error: Exception) -> None:
        self._retry_at = time.monotonic() + _RETRY_S
        with self._tally.lock:  # Before anything goes out unwritten.
            self._tally.keep(self.sent_seq, is_unsaved=True)
            with self._changed:
                self._problem = self._unreported = _cause_of(error)
                self._changed.notify_all()
        self.on_progress()

    def _note_refusal(self, statement: Statement, error: Exception) -> None:
        """One that fails each time is noted once in a while, with the time until it would be noted again."""
        sql, values = statement
        if time.monotonic() - self._refused_at.get(sql, -_SAME_LOSS_FOR_S) < _SAME_LOSS_FOR_S:
            return
        self._refused_at[sql] = time.monotonic()
        _log.error("The journal refuses this (%s): %s", error, values[-1] if sql == INSERT_ENTRY else sql)
        what = "an entry" if sql == INSERT_ENTRY else "part of a stay's record"
        loss = RecordLoss(
            why=f"The journal refused {what} ({error}).",
            tables=["entries"] * (sql == INSERT_ENTRY),
            from_unix_s=time.time() - _STALLED_S,
            to_unix_s=time.time() + _SAME_LOSS_FOR_S,
        )
        self.note_loss(loss)

    def _report_repairs(self) -> None:
        while self._file.repairs:
            text, losses = self._file.repairs.pop(0)
            lost = [loss.entry().text for loss in losses] or ["Nothing was lost."]
            self.damage.append(" ".join([text, *lost]))

    def _keep_tally(self) -> None:
        with self._tally.lock:
            self._tally.keep(self.sent_seq, is_unsaved=self._problem is not None or self._written < self._owed)


def _read_as_guest(state_dir: Path, tally: SentTally | None) -> tuple[Leftovers, RecordLoss | None, bool]:
    """From a journal that cannot be written. The last says whether it could be read."""

    @salvaging
    def read(folder: Path) -> tuple[Leftovers, RecordLoss | None, bool]:
        with reading(folder) as connection:
            return read_leftovers(connection), unrecorded(connection, tally), True

    try:
        return read(state_dir)
    except _FAILURES:
        return Leftovers(), None, False


def _cause_of(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).rstrip(".")
