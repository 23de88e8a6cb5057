"""An alert as a row of the journal, and back."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from ..protocol.messages import KINDS, Alert
from .losses import LOST

Statement = tuple[str, tuple[Any, ...]]

ENTRY_COLUMNS = "time, bed, kind, id, stay, message"
INSERT_ENTRY = f"INSERT INTO entries ({ENTRY_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)"


def entry_statements(alert: Alert, message: str, contacts: Sequence[str] = ()) -> list[Statement]:
    row = json.loads(message)["time"], alert.bed, alert.kind, alert.id, alert.stay, message
    return [
        (INSERT_ENTRY, row),
        *(("INSERT OR IGNORE INTO undelivered VALUES (?, ?, ?)", (name, alert.seq, message)) for name in contacts),
    ]


def parsed(message: Any) -> Alert | None:
    """None if it is damaged."""
    try:
        return Alert.model_validate_json(message)
    except ValidationError:
        return None


def json_of(text: Any) -> Any:
    """Raises ValueError if it is damaged. Facts and memories are written in ASCII, so any other byte is."""
    return json.loads(str(text).encode("ascii"))


def alert_of(row: Sequence[Any]) -> Alert:
    """Takes the `ENTRY_COLUMNS`. A damaged entry reads as a `lost_record` that tells what is left of it."""
    time, bed, kind, alert_id, stay, message = row
    alert = parsed(message)
    if alert and (alert.kind == kind or alert.kind in KINDS):
        return alert if alert.stay == stay else alert.model_copy(update={"stay": stay})
    cause = kind if kind in KINDS else None
    text = f"An entry is damaged, and cannot be read{f' (its kind is {cause})' if cause else ''}."
    lost = Alert(id=str(alert_id), bed=str(bed), kind=LOST, cause=cause, text=text, stay=stay and str(stay))
    with suppress(ValidationError):
        lost = Alert.model_validate(lost.model_dump() | {"time": time})
    return lost
