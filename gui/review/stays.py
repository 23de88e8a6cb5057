"""The list of the stays in a daemon's folder, the latest first."""

from datetime import UTC, datetime
from pathlib import Path

from ...streamer.protocol.wording import duration_text
from ...streamer.storage.connections import FILE_NAME
from ...streamer.storage.stays import StoredStay, read_stays
from ..widgets.event_list import EventRow


def stay_rows(state_dir: Path) -> list[EventRow]:
    """It reads the disk."""
    return [_row(stay) for stay in reversed(read_stays(state_dir))] if (state_dir / FILE_NAME).is_file() else []


def _row(stay: StoredStay) -> EventRow:
    began = datetime.fromtimestamp(stay.began_unix_s, UTC).astimezone()
    length = duration_text(max(stay.ended_unix_s - stay.began_unix_s, 0)) if stay.ended_unix_s else "not ended"
    return EventRow(
        key=stay.id,
        time=stay.id[:8],
        title=", ".join(filter(None, (stay.memory.get("bed_title") or stay.bed, stay.label))),
        detail=f"{began:%Y-%m-%d %H:%M}, {length}",
        tone="note" if stay.ended_unix_s else "source",
    )
