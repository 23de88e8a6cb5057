"""Adds a reader's marks to a stay that no bed holds, straight into the journal. A daemon may be running."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ...errors import IctalwatchError
from ..protocol.marks import EntryFields
from ..protocol.messages import Alert, new_id
from .connections import FILE_NAME
from .entries import entry_statements
from .folders import FolderInUseError, FolderLock, daemon_name
from .journal_writer import JournalWriter
from .migrations import MIGRATIONS, version_of
from .stays import StayPart, StoredStay


def add_entries(state_dir: Path, stay: StoredStay, last: StayPart, entries: Sequence[EntryFields], by: str) -> None:
    """All of them or none. Only a daemon numbers alerts, so these have the `seq` 0 and say which one they follow."""
    path = state_dir / FILE_NAME
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True, timeout=5)) as connection:
            if version_of(connection, path) < len(MIGRATIONS):
                _upgrade(state_dir)
            with connection:
                latest = connection.execute("SELECT value FROM facts WHERE name = 'seq'").fetchone()
                for fields in entries:
                    details = {**(fields.get("details") or {}), "after_seq": int(latest[0]) if latest else 0}
                    alert = Alert(
                        daemon=daemon_name(state_dir),
                        run=last.run,
                        stay=last.stay,
                        bed=stay.bed,
                        at_s=last.extent.to_s,
                        by=by,
                        **{"id": new_id(), **fields, "details": details},
                    )
                    for statement in entry_statements(alert, alert.to_json()):
                        connection.execute(*statement)
    except (sqlite3.Error, ValueError) as error:
        raise IctalwatchError(f"Nothing was saved, since {path} cannot be written: {error}.") from None


def _upgrade(state_dir: Path) -> None:
    try:
        lock = FolderLock(state_dir, wait_s=0)
    except FolderInUseError:
        raise IctalwatchError(
            "A daemon of an earlier release is using this journal. Upgrade it, or stop it, first."
        ) from None
    try:
        JournalWriter(state_dir).close()
    finally:
        lock.release()
