"""The journal's schema, as the steps that lead to it from nothing."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from ...errors import IctalwatchError
from .folders import open_private

_VERSION_1 = """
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
"""
_VERSION_2 = """
    ALTER TABLE entries ADD COLUMN stay TEXT;
    CREATE INDEX entries_by_stay ON entries (stay, kind, time);
    -- `follows` is the stay that may be the same patient's, until somebody says. If so, it is `joined` to this.
    CREATE TABLE stays (
        id TEXT PRIMARY KEY, bed TEXT NOT NULL, began_unix_s REAL NOT NULL, ended_unix_s REAL,
        label TEXT NOT NULL DEFAULT '', follows TEXT, joined TEXT, memory TEXT NOT NULL DEFAULT '{}'
    );
    -- A part is a stay's share of one run, and has one signal time. Of an untracked one, the time watched is unknown.
    CREATE TABLE parts (
        stay TEXT NOT NULL, run TEXT NOT NULL, from_s REAL NOT NULL, to_s REAL NOT NULL, from_unix_s REAL NOT NULL,
        to_unix_s REAL NOT NULL, tracked INTEGER NOT NULL DEFAULT 1, PRIMARY KEY (stay, run)
    );
    CREATE TABLE watched (
        stay TEXT NOT NULL, run TEXT NOT NULL, from_s REAL NOT NULL, to_s REAL NOT NULL, from_unix_s REAL NOT NULL,
        to_unix_s REAL NOT NULL, PRIMARY KEY (stay, run, from_s)
    );
    CREATE TABLE trends (
        stay TEXT NOT NULL, run TEXT NOT NULL, period INTEGER NOT NULL, unix_s REAL NOT NULL, row BLOB NOT NULL,
        PRIMARY KEY (stay, run, period)
    );
    CREATE INDEX trends_by_age ON trends (unix_s);
"""
_VERSION_3 = """
    -- It names the fields of `row`. Without one, they are those of version 2.
    ALTER TABLE trends ADD COLUMN layout TEXT
"""
_SAME_STAY_WITHIN_S = 1800.0


@dataclass
class _OldStay:
    id: str
    last_unix_s: float
    extents: dict[str, list[float]] = field(default_factory=dict)
    """By run: the first and the last signal time, and the same by the clock."""

    def reach(self, run: str, signal_s: float, unix_s: float) -> None:
        extent = self.extents.setdefault(run, [0.0 if self.extents else signal_s, signal_s, unix_s, unix_s])
        if signal_s >= extent[1]:
            extent[1], extent[3] = signal_s, max(unix_s, extent[3])
        self.last_unix_s = max(unix_s, self.last_unix_s)


class _StayFinder:
    """Version 1 knew no stays. One ends at `new_patient`, at `removed`, and where the daemon was off for long."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._open: dict[str, _OldStay] = {}
        self._stays_of_alarms: dict[str, str] = {}
        self._count = 0

    def run(self) -> None:
        execute, last = self._connection.execute, 0
        while rows := execute("SELECT entry, message FROM entries WHERE entry > ? LIMIT 5000", (last,)).fetchall():
            for last, message in rows:
                try:
                    stay = self._stay_of(json.loads(message))
                except (ValueError, KeyError, TypeError):
                    continue  # A damaged entry stays as it is, and must not keep the rest from being upgraded.
                execute("UPDATE entries SET stay = ? WHERE entry = ?", (stay, last))
        for (value,) in execute("SELECT value FROM facts WHERE name = 'last_run'").fetchall():
            self._take_last_run(json.loads(value))
        for bed in list(self._open):
            self._close(bed, ended=False)
        execute(
            "UPDATE standing SET started = json_set(started, '$.stay', "
            "(SELECT stay FROM entries WHERE id = standing.id)) WHERE bed != '' AND json_valid(started)"
        )

    def _stay_of(self, alert: dict[str, Any]) -> str | None:
        bed, run, kind, unix_s = alert["bed"], alert["run"], alert["kind"], _unix_s(alert["time"])
        if not bed:
            if kind == "unwatched":
                details = alert["details"]
                self._reach_all(details["run"], details["signal_s"], _unix_s(details["since"]))
            return None
        if alert["id"] in self._stays_of_alarms:
            return self._stays_of_alarms[alert["id"]]
        stay = self._open.get(bed)
        if stay and (
            kind == "new_patient" or (run not in stay.extents and unix_s - stay.last_unix_s > _SAME_STAY_WITHIN_S)
        ):
            if run in stay.extents:
                stay.reach(run, alert["at_s"], unix_s)
            self._close(bed, ended=True)
        stay = self._begin(bed, unix_s)
        if not stay.extents and kind != "new_patient":
            stay.reach(run, 0.0, unix_s - alert["at_s"])
        stay.reach(run, alert["at_s"], unix_s)
        self._stays_of_alarms[alert["id"]] = stay.id
        if kind == "removed":
            self._close(bed, ended=True)
        return stay.id

    def _take_last_run(self, last: dict[str, Any]) -> None:
        unix_s = _unix_s(last["time"])
        self._reach_all(last["run"], {name: bed["signal_s"] for name, bed in last["beds"].items()}, unix_s)
        for name, bed in last["beds"].items():
            memory = {key: bed[key] for key in ("configured", "sensitivity", "dropped_model")} | {
                "heard_unix_s": unix_s
            }
            row = json.dumps(memory), self._begin(name, unix_s).id
            self._connection.execute("UPDATE stays SET memory = ? WHERE id = ?", row)
        if last["clean"]:
            # Version 1 forgot added beds at a clean stop, so whoever stopped it does not expect them back.
            last["beds"] = {name: bed | {"added": None} for name, bed in last["beds"].items()}
            self._connection.execute("UPDATE facts SET value = ? WHERE name = 'last_run'", (json.dumps(last),))

    def _reach_all(self, run: str, signal_s: dict[str, float], unix_s: float) -> None:
        for bed, reached_s in signal_s.items():
            if bed in self._open and run in self._open[bed].extents:
                self._open[bed].reach(run, reached_s, unix_s)

    def _begin(self, bed: str, unix_s: float) -> _OldStay:
        if bed not in self._open:
            # The ids must not be random, since a reader upgrades a copy anew each time.
            self._count += 1
            digest = hashlib.sha256(repr((bed, unix_s, self._count)).encode()).hexdigest()
            stay = self._open[bed] = _OldStay(digest[:16], unix_s)
            self._connection.execute(
                "INSERT INTO stays (id, bed, began_unix_s) VALUES (?, ?, ?)", (stay.id, bed, unix_s)
            )
        return self._open[bed]

    def _close(self, bed: str, *, ended: bool) -> None:
        stay, execute = self._open.pop(bed), self._connection.execute
        for run, extent in stay.extents.items():
            execute("INSERT INTO parts VALUES (?, ?, ?, ?, ?, ?, 0)", (stay.id, run, *extent))
            execute("UPDATE stays SET began_unix_s = min(began_unix_s, ?) WHERE id = ?", (extent[2], stay.id))
        execute("UPDATE stays SET ended_unix_s = ? WHERE id = ?", (stay.last_unix_s if ended else None, stay.id))


def _unix_s(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def _add_stays(connection: sqlite3.Connection) -> None:
    _run_script(connection, _VERSION_2)
    _StayFinder(connection).run()


Migration = str | Callable[[sqlite3.Connection], None]
MIGRATIONS: tuple[Migration, ...] = (_VERSION_1, _add_stays, _VERSION_3)
"""Step n takes the schema from version n to n + 1. Add to the end, and never change one that was released."""


def migrate(connection: sqlite3.Connection, path: Path, migrations: Sequence[Migration] = MIGRATIONS) -> None:
    """Each step runs in one transaction with its version number, so a crash leaves the old schema or the new."""
    version = version_of(connection, path, len(migrations))
    for number, step in enumerate(migrations[version:], start=version + 1):
        connection.execute("BEGIN IMMEDIATE")
        try:
            if isinstance(step, str):
                _run_script(connection, step)
            else:
                step(connection)
            connection.execute(f"PRAGMA user_version = {number}")
            connection.commit()
        finally:
            connection.rollback()


def keep_copy_of_old(connection: sqlite3.Connection, path: Path) -> None:
    """Call it before `migrate`. An earlier release cannot open a later journal, so going back needs this copy."""
    if 0 < (version := version_of(connection, path)) < len(MIGRATIONS):
        copy = path.with_suffix(f".v{version}{path.suffix}")
        os.close(open_private(copy, os.O_WRONLY | os.O_TRUNC))
        with closing(sqlite3.connect(copy)) as target:
            connection.backup(target)


def version_of(connection: sqlite3.Connection, path: Path, newest: int = len(MIGRATIONS)) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > newest:
        raise IctalwatchError(f"{path} is of version {version}, from a newer ictalwatch. Upgrade this one.")
    return version


def _run_script(connection: sqlite3.Connection, script: str) -> None:
    """`executescript` would commit first."""
    for statement in script.split(";"):
        connection.execute(statement)
