"""What the last run of a daemon left for the next, and whether its record is whole."""

import sqlite3
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ..clocks import boot_id
from ..protocol.messages import Alert, Part, Time
from .entries import json_of, parsed
from .losses import RecordLoss
from .tally import SentTally

_SKIPPED_AT_LEAST = 1000
_SKIPPED_A_SECOND = 100
"""More alerts than any daemon sends."""


class _LastBed(Part):
    signal_s: float


class _LastRun(Part):
    run: str
    time: Time
    clean: bool
    beds: dict[str, _LastBed]
    added: dict[str, dict[str, Any]] | None = None
    readings: dict[str, dict[str, Any]] | None = None


class _LastOrigin(Part):
    arguments: list[str]
    folder: str


@dataclass
class Leftovers:
    facts: dict[str, Any] = field(default_factory=dict)
    standing: list[tuple[Alert, Alert | None, bool]] = field(default_factory=list)
    """Each alarm's start, its end, and whether it was acknowledged."""
    undelivered: list[tuple[str, Alert]] = field(default_factory=list)
    losses: list[RecordLoss] = field(default_factory=list)
    """What was found to be lost, and is not noted in the journal yet."""
    seq: int = 0
    """No alert has had a higher number."""
    is_in_doubt: bool = False
    """Whether a bed may have had another patient than the journal says."""


def read_leftovers(connection: sqlite3.Connection) -> Leftovers:
    """What is damaged is made up from the entries or, failing that, left out and named among the losses."""
    left = Leftovers()
    damaged = {}
    for name, text in connection.execute("SELECT name, value FROM facts").fetchall():
        try:
            left.facts[name] = fact_of(name, text)
        except ValueError:
            damaged["facts"] = "how the last run ended"
    if "last_run" not in left.facts and (added := dict(_added_beds(connection))):
        left.facts["added"] = added
    query = "SELECT id, started, ended, acknowledged FROM standing ORDER BY rowid"
    for alarm_id, started, ended, is_seen in connection.execute(query).fetchall():
        start = parsed(started)
        end = parsed(ended) if ended else None
        if not start or (ended and not end) or start.id != alarm_id:
            damaged["standing"] = "an alarm that was standing"
            start, end = _alarm_in_entries(connection, alarm_id)
        if start:
            left.standing.append((start, end, bool(is_seen)))
    for contact, message in connection.execute("SELECT contact, message FROM undelivered ORDER BY seq").fetchall():
        if alert := parsed(message):
            left.undelivered.append((contact, alert))
        else:
            damaged["undelivered"] = "an alert that waited for a contact"
    if damaged:
        why = f"The journal's note of this was damaged: {'; '.join(damaged.values())}."
        left.losses.append(RecordLoss(why=why, tables=list(damaged), from_unix_s=time.time()))
    left.seq = max(left.facts.get("seq", 0), _latest_seq(connection))
    return left


def fact_of(name: str, text: Any) -> Any:
    """Raises ValueError if it is damaged."""
    value = json_of(text)
    if name == "last_run":
        _LastRun.model_validate(value)
    elif name == "origin" and value is not None:
        _LastOrigin.model_validate(value)
    elif name == "seq" and not isinstance(value, int):
        raise ValueError("It is no whole number.")
    return value


def unrecorded(connection: sqlite3.Connection, tally: SentTally | None) -> RecordLoss | None:
    """What has gone out, or may have, after the journal's last entry. Read the tally first."""
    if tally and tally.is_unsaved:
        why = "The journal could not be written."
    elif tally and tally.seq > max(_fact(connection, "seq") or 0, _latest_seq(connection)):
        why = "The journal has lost its latest entries, or was replaced."
    elif (last := _fact(connection, "last_run")) and not last["clean"] and last.get("boot", boot_id()) != boot_id():
        why = "The computer went down while the daemon ran."
    else:
        return None
    last = _fact(connection, "last_run")
    from_unix_s = datetime.fromisoformat(last["time"]).timestamp() if last else 0.0
    open_stays = connection.execute("SELECT id FROM stays WHERE ended_unix_s IS NULL").fetchall()
    return RecordLoss(
        why=why,
        tables=["entries", "stays"],
        from_unix_s=from_unix_s,
        to_unix_s=max(time.time(), from_unix_s, tally.unix_s if tally else 0.0),
        stays=[stay for (stay,) in open_stays],
    )


def seq_beyond_doubt(left: Leftovers, tally: SentTally | None, is_read: bool) -> int:
    """Above any number that went out unrecorded. It grows with the clock, in case the tally cannot be kept either."""
    if tally:
        known_unix_s = float(tally.unix_s)
    elif last := left.facts.get("last_run"):
        known_unix_s = datetime.fromisoformat(last["time"]).timestamp()
    else:
        known_unix_s = time.time() if is_read and left.seq else 0.0
    skipped = _SKIPPED_AT_LEAST + round(_SKIPPED_A_SECOND * max(time.time() - known_unix_s, 0.0))
    return max(left.seq, tally.seq if tally else 0) + skipped


def _fact(connection: sqlite3.Connection, name: str) -> Any:
    row = connection.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
    try:
        return fact_of(name, row[0]) if row else None
    except ValueError:
        return None


def _latest_seq(connection: sqlite3.Connection) -> int:
    latest = connection.execute("SELECT message FROM entries ORDER BY entry DESC LIMIT 100").fetchall()
    return next((alert.seq for (message,) in latest if (alert := parsed(message)) and alert.seq), 0)


def _alarm_in_entries(connection: sqlite3.Connection, alarm_id: str) -> tuple[Alert | None, Alert | None]:
    rows = connection.execute(
        "SELECT message FROM entries WHERE id = ? AND kind NOT IN ('clip', 'undelivered') ORDER BY entry", (alarm_id,)
    )
    alerts = [alert for (message,) in rows.fetchall() if (alert := parsed(message))]
    if not alerts or alerts[0].phase != "start":
        return None, None
    return alerts[0], next((alert for alert in alerts if alert.phase == "end"), None)


def _added_beds(connection: sqlite3.Connection) -> Iterator[tuple[str, dict[str, Any]]]:
    """The settings of each bed that was added by hand and still has a patient."""
    rows = connection.execute(
        "SELECT message FROM entries WHERE kind = 'setting' "
        "AND bed IN (SELECT bed FROM stays WHERE ended_unix_s IS NULL) ORDER BY entry"
    )
    for (message,) in rows.fetchall():
        if (alert := parsed(message)) and "stream" in (alert.details or {}):
            yield alert.bed, alert.details or {}
