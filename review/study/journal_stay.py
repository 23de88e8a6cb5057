"""A stay as its daemon's folder has it, whether or not it has ended."""

import time
from contextlib import ExitStack
from pathlib import Path
from weakref import finalize

from ...errors import IctalwatchError
from ...streamer.client import Client, login_name
from ...streamer.launch import is_running
from ...streamer.protocol.answers import Excerpt
from ...streamer.protocol.marks import AnyMark
from ...streamer.storage.clips import MOST_VALUES
from ...streamer.storage.journal import upgraded
from ...streamer.storage.kept_eeg import KeptEeg
from ...streamer.storage.late_entries import add_entries
from ...streamer.storage.stays import MOST_TROUBLES, find_stay, read_history, read_parts
from ...streamer.storage.trend_reading import read_trends
from ...streamer.trends import TrendRows
from .record import StudyRecord
from .study import Study, marked_stay

_HEARD_WITHIN_S = 8.0


class JournalStay(Study):
    """`stay` is the beginning of its id. Without it, this is the latest stay of `bed`."""

    def __init__(self, state_dir: Path, stay: str | None, bed: str | None = None, *, holds_all: bool = False) -> None:
        """Unless it `holds_all`, it has only the latest technical alarms."""
        self.state_dir = state_dir
        self._holds_all = holds_all
        self._copies = ExitStack()
        finalize(self, self._copies.close)
        self._journal_dir = self._copies.enter_context(upgraded(state_dir))
        self.stored = stored = find_stay(self._journal_dir, bed, stay)
        title = stored.memory.get("bed_title") or stored.bed
        super().__init__(stored.id, title, stored.label, is_depth=stored.memory.get("profile") == "depth")
        self.refresh()

    def read_record(self) -> StudyRecord:
        journal_dir = self._journal_dir
        self.stored = stored = find_stay(journal_dir, None, self.key)
        self.label = stored.label
        self.is_open = stored.ended_unix_s is None
        self.is_unsure = stored.follows is not None
        self._parts = read_parts(journal_dir, stored.id)
        self._files = KeptEeg(self.state_dir, stored.bed, self._parts, journal_dir)
        most_troubles = None if self._holds_all else MOST_TROUBLES
        history = read_history(journal_dir, stored, 0.0, with_rows=False, most_troubles=most_troubles)
        record = StudyRecord.of_stay(history, holds_all=self._holds_all)
        record.ended_unix_s = stored.ended_unix_s
        return record

    def eeg(self, from_s: float, to_s: float) -> Excerpt | None:
        return self._files.read(from_s, to_s, MOST_VALUES)

    def measured_trends(self, from_s: float, to_s: float, period_s: float) -> TrendRows:
        return read_trends(self._journal_dir, self._parts, from_s, to_s, period_s)

    def mark(self, mark: AnyMark, by: str) -> str:
        """A bed that has this stay must hear of it, since its alarms follow the verdicts."""
        mark = mark.shifted(-self.record.first_s)
        record = self.read_record()
        if self.is_open and is_running(self.state_dir) and (answer := self._tell_its_bed(mark, by)):
            return answer
        if not self._parts:
            raise IctalwatchError("Nothing was recorded of this stay, so there is nothing to mark.")
        entries = marked_stay(record).entries_for(mark.shifted(record.first_s))
        add_entries(self.state_dir, self.stored, self._parts[-1], entries, by or login_name())
        self._journal_dir = self.state_dir  # Writing has upgraded it.
        return str(entries[0]["text"])

    def _tell_its_bed(self, mark: AnyMark, by: str) -> str | None:
        """None if the running daemon has no bed with this stay."""
        with Client(self.state_dir) as client:
            deadline = time.monotonic() + _HEARD_WITHIN_S
            while client.own_daemon not in client.daemons():
                if time.monotonic() > deadline:
                    raise IctalwatchError(f"Nothing was saved. {client.silence_text(client.own_daemon)}")
                time.sleep(0.05)
            settings = mark.model_dump(exclude_none=True)
            try:
                return client.request(
                    client.own_daemon, "mark", self.stored.bed, settings=settings, stay=self.key, by=by
                )
            except IctalwatchError:
                if not client.daemons() or any(status.patient == self.key for status in client.beds()):
                    raise
                return None
