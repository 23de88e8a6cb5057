"""The entries that say what the journal lacks, so that a hole in it never reads as a quiet night."""

import time
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from ..protocol.messages import Alert, new_id

LOST = "lost_record"


class RecordLoss(NamedTuple):
    why: str
    tables: Sequence[str]
    """Those of the journal that lack something."""
    from_unix_s: float = 0.0
    to_unix_s: float | None = None
    """None for now."""
    stays: Sequence[str] = ()
    """Those that it touches for certain, whatever the clock has done."""

    def entry(self, daemon: str = "") -> Alert:
        to_unix_s = time.time() if self.to_unix_s is None else self.to_unix_s
        first_s, last_s = sorted((self.from_unix_s, to_unix_s))
        details = {"tables": list(self.tables), "from_unix_s": first_s, "to_unix_s": last_s, "stays": list(self.stays)}
        text = self.why
        if "entries" in self.tables:
            span = f"from {_moment_text(first_s)} to" if first_s else "up to"
            text += f" Seizures, notes and changes {span} {_moment_text(last_s)} may be missing."
        return Alert(daemon=daemon, id=new_id(), bed="", kind=LOST, priority="medium", text=text, details=details)


def reaches_into(loss: Alert, from_unix_s: float, to_unix_s: float) -> bool:
    """Whether what a `lost_record` tells of may lie in that time."""
    details = loss.details or {}
    first_s = details.get("from_unix_s", loss.time.timestamp())
    last_s = details.get("to_unix_s", loss.time.timestamp())
    return bool(first_s <= to_unix_s and last_s >= from_unix_s)


def names_any(loss: Alert, stays: Collection[str]) -> bool:
    return any(stay in stays for stay in (loss.details or {}).get("stays", ()))


def may_hide_a_seizure(loss: Alert) -> bool:
    """One that stands in for a single entry has that entry's kind as its `cause`."""
    if loss.details:
        return "entries" in loss.details.get("tables", ("entries",))
    return loss.cause in (None, "seizure", "missed", "verdict", "correction", LOST)


def _moment_text(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC).astimezone():%a %Y-%m-%d %H:%M:%S}"
