"""A reviewer's decisions on one recording's events, which end up as a label file."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Literal

from ..files.szcore import Seizure, write_events
from ..recordings.recording import Recording
from .findings import Finding
from .spans import length_s, without

Decision = Literal["unreviewed", "confirmed", "rejected"]
SHORTEST_S = 0.5


@dataclass(frozen=True)
class Mark:
    key: str
    onset_s: float
    end_s: float
    status: Decision
    channels: tuple[str, ...] = ()
    score: float | None = None
    event_type: str = "sz"


class Marks:
    """A new analysis replaces the unreviewed events, and never touches a decision."""

    def __init__(self, recording: Recording, labelled: Iterable[Seizure] = ()) -> None:
        self._recording = recording
        self._keys = map(str, count())
        self._found: list[Mark] = []
        self._decided = {
            (key := next(self._keys)): Mark(key, at.onset_s, at.end_s, "confirmed", at.channels, None, at.event_type)
            for at in labelled
        }
        self._saved = self._decided
        self._history: list[dict[str, Mark]] = []
        self.saved_to: Path | None = None

    def all(self) -> list[Mark]:
        """In order of onset. A detection that lies mostly within decided events is not asked about again."""
        decided = [(mark.onset_s, mark.end_s) for mark in self._decided.values()]
        open_ones = [
            mark
            for mark in self._found
            if mark.key not in self._decided
            and length_s(without([(mark.onset_s, mark.end_s)], decided)) >= (mark.end_s - mark.onset_s) / 2
        ]
        return sorted([*self._decided.values(), *open_ones], key=lambda mark: mark.onset_s)

    def get(self, key: str | None) -> Mark | None:
        return next((mark for mark in (*self._decided.values(), *self._found) if mark.key == key), None)

    @property
    def unreviewed(self) -> int:
        return sum(mark.status == "unreviewed" for mark in self.all())

    @property
    def unsaved(self) -> bool:
        return self._decided != self._saved

    def set_findings(self, findings: Iterable[Finding]) -> None:
        self._found = [
            Mark(next(self._keys), found.onset_s, found.end_s, "unreviewed", found.channels, found.score)
            for found in findings
        ]

    def decide(self, mark: Mark, status: Decision) -> None:
        self._history.append(self._decided)
        self._decided = {**self._decided, mark.key: replace(mark, status=status)}

    def move(self, mark: Mark, onset_s: float, end_s: float) -> None:
        """To take the trouble to place an event is to confirm it."""
        last_s = self._recording.end_s
        onset_s, end_s = sorted((onset_s, end_s))
        onset_s = max(min(onset_s, last_s - SHORTEST_S), 0.0)
        end_s = min(max(end_s, onset_s + SHORTEST_S), last_s)
        self.decide(replace(mark, onset_s=round(onset_s, 2), end_s=round(end_s, 2)), "confirmed")

    def add(self, onset_s: float, end_s: float) -> str:
        """Returns its key."""
        mark = Mark(next(self._keys), onset_s, end_s, "confirmed")
        self.move(mark, onset_s, end_s)
        return mark.key

    def undo(self) -> None:
        if self._history:
            self._decided = self._history.pop()

    def save(self, path: Path, *, with_unreviewed: bool = False) -> Path | None:
        """Writes the confirmed events. A file that was there before is kept under another name, which is returned."""
        seizures: list[Seizure] = []
        for mark in self.all():
            if mark.status == "rejected" or (mark.status == "unreviewed" and not with_unreviewed):
                continue
            if seizures and mark.onset_s < seizures[-1].end_s:
                last = seizures[-1]
                seizures[-1] = last._replace(duration_s=max(last.end_s, mark.end_s) - last.onset_s)
                continue
            confidence = mark.score if mark.status == "unreviewed" else None
            seizures.append(
                Seizure(mark.onset_s, mark.end_s - mark.onset_s, mark.event_type, confidence, mark.channels)
            )
        backup = None
        if path.is_file() and path != self.saved_to:
            names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
            backup = next(name for name in names if not name.exists())
            shutil.copy2(path, backup)
        write_events(path, seizures, self._recording.end_s, self._recording.started)
        self._saved, self.saved_to = self._decided, path
        return backup
