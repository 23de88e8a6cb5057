"""Stays in the journal: what is written of them, and reading one back whole."""

import json
import math
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from ...errors import IctalwatchError
from ...errors.wording import listing, printable
from ...models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY
from ..protocol.answers import History
from ..protocol.coverage import Coverage, Stretch
from ..protocol.messages import LONGEST_LABEL, TECHNICAL_KINDS, Alert, Part, format_time, order_of
from ..trends import FULL_ROW, TrendRows, period_of
from ..trends.packing import LAYOUT
from ..trends.released import stored_rows
from .connections import FILE_NAME
from .entries import Statement, json_of
from .journal import OF_STAY, Selection, read_losses, reading, salvaging, select_entries
from .losses import names_any, reaches_into

MOST_TROUBLES = 4000
_MOST_DETECTIONS = 1000
_COME_IN_FLOODS = (*TECHNICAL_KINDS, "source", "trigger")
_NOT_HISTORY = ("detection", "clip", "recording", "reminder", "undelivered")
_TRIMMED_AT_ONCE = 20_000
_STARTS_WITHIN_S = 10.0
"""A daemon says what it has found wrong just before its beds begin their stays."""


@dataclass(frozen=True)
class StoredStay:
    id: str
    bed: str
    began_unix_s: float
    ended_unix_s: float | None = None
    label: str = ""
    follows: str | None = None
    """The stay that may be the same patient's, while nobody has said."""
    memory: Mapping[str, Any] = field(default_factory=dict)
    """One that cannot be read holds only `is_damaged`."""


class _Memory(Part):
    heard_unix_s: float | None = None
    unsure_since_unix_s: float | None = None
    source: list[str] | None = None
    eeg_share: float = 1.0
    credit_s: float = 0.0


class _SettingsMemory(_Memory):
    configured: float
    sensitivity: float = Field(ge=LEAST_SENSITIVITY, le=MOST_SENSITIVITY)
    dropped_model: str | None
    adapted_model: str | None = None


class StayPart(NamedTuple):
    """A stay's share of one run of the daemon. Signal time starts again with each."""

    stay: str
    run: str
    extent: Stretch
    tracked: bool = True


def stay_statements(stay: StoredStay, part: StayPart, watched: Iterable[Stretch], rows: TrendRows) -> list[Statement]:
    """They leave the label alone, which another program may have written."""
    key = part.stay, part.run
    return [
        (
            "INSERT INTO stays (id, bed, began_unix_s, ended_unix_s, follows, memory) VALUES (?, ?, ?, ?, ?, ?) "
            "ON CONFLICT (id) DO UPDATE SET began_unix_s = excluded.began_unix_s, "
            "ended_unix_s = excluded.ended_unix_s, follows = excluded.follows, memory = excluded.memory",
            (stay.id, stay.bed, stay.began_unix_s, stay.ended_unix_s, stay.follows, json.dumps(stay.memory)),
        ),
        ("INSERT OR REPLACE INTO parts VALUES (?, ?, ?, ?, ?, ?, 1)", (*key, *part.extent)),
        *(("INSERT OR REPLACE INTO watched VALUES (?, ?, ?, ?, ?, ?)", (*key, *stretch)) for stretch in watched),
        *(
            (
                "INSERT OR REPLACE INTO trends VALUES (?, ?, ?, ?, ?, ?)",
                (*key, period_of(float(row["time_s"])), float(row["unix_s"]), row.tobytes(), LAYOUT),
            )
            for row in rows
        ),
    ]


def sole_stay_statement(stay: StoredStay) -> Statement:
    """Ends any other stay that the bed was left with, at the last time that is known of it."""
    last_s = "coalesce((SELECT max(to_unix_s) FROM parts WHERE stay = stays.id), began_unix_s)"
    others = "bed = ? AND id != ? AND ended_unix_s IS NULL"
    return f"UPDATE stays SET ended_unix_s = {last_s} WHERE {others}", (stay.bed, stay.id)


def join_statements(earlier: str, stay: str) -> list[Statement]:
    return [
        ("UPDATE stays SET joined = ? WHERE id = ? OR joined = ?", (stay, earlier, earlier)),
        (
            "UPDATE stays SET label = (SELECT label FROM stays WHERE id = ?) WHERE id = ? AND label = ''",
            (earlier, stay),
        ),
    ]


def plain_label(text: str) -> str:
    if len(label := " ".join(printable(text).split())) > LONGEST_LABEL:
        raise IctalwatchError(f"A label has at most {LONGEST_LABEL} characters.")
    return label


def label_statement(stay: str, label: str) -> Statement:
    return "UPDATE stays SET label = ? WHERE id = ?", (plain_label(label), stay)


def write_label(state_dir: Path, stay: str, label: str) -> None:
    """Straight into the journal of a running daemon, so that the label never goes on the air."""
    path = state_dir / FILE_NAME
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, timeout=5)) as connection, connection:
            if not connection.execute(*label_statement(stay, label)).rowcount:
                raise IctalwatchError(f"The journal in {state_dir} does not have this stay yet. Try again.")
    except sqlite3.Error as error:
        raise IctalwatchError(f"The label cannot be written to {path}: {error}.") from None


def trim_statements(now_unix_s: float, trends_days: float, journal_days: float | None) -> list[Statement]:
    """A stay goes whole, once no bed has had it for `journal_days`. Each call deletes only so much, to be brief."""

    def delete(table: str, condition: str, value: object) -> Statement:
        some = f"SELECT rowid FROM {table} WHERE {condition} LIMIT {_TRIMMED_AT_ONCE}"
        return f"DELETE FROM {table} WHERE rowid IN ({some})", (value,)

    statements = [delete("trends", "unix_s < ?", now_unix_s - trends_days * 86_400)]
    if journal_days is not None:
        limit_s = now_unix_s - journal_days * 86_400
        # A stay that nobody ended stays open when its bed is left out of the next start.
        last_s = (
            "coalesce(w.ended_unix_s, json_extract(w.memory, '$.saved_unix_s'), "
            "(SELECT max(to_unix_s) FROM parts WHERE stay = w.id))"
        )
        expired = f"SELECT s.id FROM stays s JOIN stays w ON w.id = coalesce(s.joined, s.id) WHERE {last_s} < ?"
        statements += [delete(table, f"stay IN ({expired})", limit_s) for table in ("entries", "trends", "watched")]
        emptied = " AND ".join(
            f"NOT EXISTS (SELECT 1 FROM {table} JOIN stays m ON m.id = {table}.stay "
            "WHERE coalesce(m.joined, m.id) = w.id)"
            for table in ("entries", "trends", "watched")
        )
        statements += [
            delete("stays", f"id IN ({expired} AND {emptied})", limit_s),
            ("DELETE FROM parts WHERE stay NOT IN (SELECT id FROM stays)", ()),
            delete("entries", "stay IS NULL AND time < ?", format_time(datetime.fromtimestamp(max(limit_s, 0), UTC))),
        ]
    return statements


@salvaging
def read_stays(state_dir: Path, bed: str | None = None) -> list[StoredStay]:
    """Oldest first. Those that were joined to a later one are part of it."""
    query = "SELECT id, bed, began_unix_s, ended_unix_s, label, follows, memory FROM stays WHERE joined IS NULL"
    with reading(state_dir) as connection:
        rows = connection.execute(f"{query} AND coalesce(?, bed) = bed ORDER BY rowid", (bed,)).fetchall()
    return [replace(StoredStay(*row[:-1]), memory=_memory_of(row[-1])) for row in rows]


def _memory_of(text: str) -> dict[str, Any]:
    try:
        memory: dict[str, Any] = json_of(text)
        (_SettingsMemory if {"configured", "sensitivity"} & set(memory) else _Memory).model_validate(memory)
    except (ValueError, TypeError):
        return {"is_damaged": True}
    return memory


@salvaging
def find_stay(state_dir: Path, bed: str | None, stay: str | None = None) -> StoredStay:
    """The bed's latest stay, or the one whose id begins with `stay`. The bed may go unnamed if there is only one."""
    stays = read_stays(state_dir)
    beds = sorted({each.bed for each in stays})
    if bed is not None and bed not in beds:
        raise IctalwatchError(
            f'The journal in {state_dir} has no bed "{bed}" (beds: {listing(beds, 32) or "none"}). '
            "For another daemon's journal, give its --state-dir."
        )
    fitting = [each for each in stays if bed in (None, each.bed)]
    if stay:
        with reading(state_dir) as connection:
            wholes = connection.execute("SELECT coalesce(joined, id) FROM stays WHERE instr(id, ?) = 1", (stay,))
            ids = {whole for (whole,) in wholes}
        if len(fitting := [each for each in fitting if each.id in ids]) != 1:
            raise IctalwatchError(f'Not exactly one stay has the id "{stay}". `ictalwatch log --stays` lists them.')
    elif bed is None:
        fitting = [each for each in fitting if each.ended_unix_s is None] or fitting
        if len(names := sorted({each.bed for each in fitting})) != 1:
            raise IctalwatchError(f"Choose a bed with --bed (in {state_dir}: {listing(names, 32) or 'none'}).")
    return fitting[-1]


@salvaging
def read_parts(state_dir: Path, stay: str, present: StayPart | None = None) -> list[StayPart]:
    """Oldest first. `present` is a running daemon's own, which is newer than what the journal has of it."""
    with reading(state_dir) as connection:
        parts = _parts(connection, stay)
    return parts if present is None else [*(part for part in parts if part[:2] != present[:2]), present]


@salvaging
def read_history(
    state_dir: Path,
    stay: StoredStay,
    since_unix_s: float,
    present: StayPart | None = None,
    *,
    with_rows: bool = True,
    joining: str = "",
    most_troubles: int | None = MOST_TROUBLES,
) -> History:
    """In the signal time of the stay's last part, or of `present`, which is a running daemon's own.

    Of the technical alerts only the latest `most_troubles` come, so that a restless night crowds out nothing.
    `joining` is an earlier stay to read as if it were part of this one already.
    """
    losses = read_losses(state_dir)
    with reading(state_dir) as connection:
        stays = [joining, stay.id] if joining else [stay.id]
        # What came before the clock was set bears times that are out by as much.
        changes = (
            alert for each in stays for alert in select_entries(connection, Selection(kinds=["clock"], stay=each))
        )
        doubt_s = sum(abs((alert.details or {}).get("set_by_s", 0.0)) for alert in changes)
        since_unix_s -= doubt_s
        since = datetime.fromtimestamp(max(since_unix_s, 0.0), UTC)
        parts = [part for each in stays for part in _parts(connection, each)]
        if present is not None:
            parts = [*(part for part in parts if part[:2] != present[:2]), present]
        shifts = shifts_of(parts)
        selections = (
            Selection(without_kinds=_COME_IN_FLOODS + _NOT_HISTORY, since=since),
            Selection(kinds=_COME_IN_FLOODS, since=since, last=most_troubles),
            Selection(kinds=["detection"], since=since, last=_MOST_DETECTIONS),
        )
        chosen = (replace(selection, stay=each) for each in stays for selection in selections)
        alerts = sorted((alert for each in chosen for alert in select_entries(connection, each)), key=order_of)
        began_unix_s = max(since.timestamp(), stay.began_unix_s - doubt_s - _STARTS_WITHIN_S)
        began = datetime.fromtimestamp(began_unix_s, UTC)
        ended_unix_s = (stay.ended_unix_s or math.inf) + doubt_s + _STARTS_WITHIN_S
        members = {*stays, *(part.stay for part in parts)}
        shared = (
            *select_entries(connection, Selection([""], ["fault"], since=began, last=most_troubles)),
            *select_entries(connection, Selection([""], ["unwatched"], since=began)),
            *(loss for loss in losses if reaches_into(loss, began_unix_s, ended_unix_s) or names_any(loss, members)),
        )
        watched, rows = [], [np.empty(0, FULL_ROW)]
        for part in parts:
            shift_s, values = shifts[part[:2]], (part.stay, part.run, since_unix_s)
            stretches = connection.execute(
                "SELECT from_s, to_s, from_unix_s, to_unix_s FROM watched "
                "WHERE stay = ? AND run = ? AND to_unix_s >= ? ORDER BY from_s",
                values,
            )
            watched += [Stretch(*stretch).shifted(shift_s) for stretch in stretches]
            if with_rows:
                query = "SELECT layout, row FROM trends WHERE stay = ? AND run = ? AND unix_s >= ? ORDER BY period"
                rows.append(stored_rows(connection.execute(query, values)))
                rows[-1]["time_s"] += shift_s
    earlier = {part[:2] for part in parts[:-1]}
    alerts = [
        alert.model_copy(update={"shift_s": shifts[key]})
        if (key := (alert.stay or "", alert.run)) in earlier
        else alert
        for alert in alerts
    ]
    coverage = Coverage(watched)
    alerts = [_placed(alert, parts, coverage) if alert.kind in ("missed", "note") else alert for alert in alerts]
    tracked_unix_s = max((part.extent.to_unix_s for part in parts if not part.tracked), default=stay.began_unix_s)
    troubles = [alert for alert in alerts if alert.kind in _COME_IN_FLOODS]
    return History(
        lacks_early_troubles=most_troubles is not None and len(troubles) >= most_troubles,
        rows=np.concatenate(rows),
        alerts=tuple(alerts),
        watched=tuple(watched),
        stay=stay.id,
        began_unix_s=stay.began_unix_s,
        tracked_unix_s=tracked_unix_s,
        shared=shared,
        extents=tuple(part.extent.shifted(shifts[part[:2]]) for part in parts),
    )


@salvaging
def read_watched(state_dir: Path, since_unix_s: float) -> list[tuple[str, Stretch]]:
    """Of every stay, in the signal time of its own run. Each comes with the id of the whole stay."""
    with reading(state_dir) as connection:
        rows = connection.execute(
            "SELECT coalesce(joined, id), from_s, to_s, from_unix_s, to_unix_s FROM watched "
            "JOIN stays ON id = stay WHERE to_unix_s >= ?",
            (since_unix_s,),
        )
        return [(stay, Stretch(*stretch)) for stay, *stretch in rows]


def _placed(missed: Alert, parts: list[StayPart], coverage: Coverage) -> Alert:
    """One that was marked before any signal had come in that run has only its clock time to go by."""
    starts_s = (part.extent.from_s for part in parts if part[:2] == (missed.stay, missed.run))
    if missed.at_s > next(starts_s, 0.0) or not coverage.stretches or missed.onset_time is None:
        return missed
    return missed.model_copy(update={"shift_s": coverage.signal_s_at(missed.onset_time.timestamp()) - missed.onset_s})


def _parts(connection: sqlite3.Connection, stay: str) -> list[StayPart]:
    """Oldest first. A part is written anew at each checkpoint, so the order of the rows holds if the clock is set."""
    rows = connection.execute(f"SELECT * FROM parts WHERE {OF_STAY} ORDER BY rowid", (stay, stay))
    return [StayPart(member, run, Stretch(*extent), bool(tracked)) for member, run, *extent, tracked in rows]


def shifts_of(parts: list[StayPart]) -> dict[tuple[str, str], float]:
    """What takes each part's signal time to the last one's. Between two parts, the time is that of the clock."""
    shifts = {part[:2]: 0.0 for part in parts}
    for later, earlier in pairwise(reversed(parts)):
        between_s = max(later.extent.from_unix_s - earlier.extent.to_unix_s, 0.0)
        shifts[earlier[:2]] = shifts[later[:2]] + later.extent.from_s - between_s - earlier.extent.to_s
    return shifts
