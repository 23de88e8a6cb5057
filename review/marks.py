"""A reviewer's decisions on one recording's events, which end up as a label file."""

import shutil
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import AwareDatetime, BaseModel, Field, FiniteFloat, ValidationError

from ..errors import IctalwatchError
from ..files.saving import write_whole
from ..files.szcore import Seizure, write_events
from ..files.text import read_text
from ..recordings.recording import Recording
from .findings import Finding, join_findings
from .spans import Span, length_s, without

if TYPE_CHECKING:
    from .result import Scan

Decision = Literal["unreviewed", "confirmed", "unsure", "rejected"]
SHORTEST_S = 0.5
_SPLIT_APART_S = -0.001
"""Events that only touch, as the two parts of a split one do, stay two."""


@dataclass(frozen=True)
class Mark:
    key: str
    onset_s: float
    end_s: float
    status: Decision
    channels: tuple[str, ...] = ()
    score: float | None = None
    event_type: str = "sz"
    found: Finding | None = None
    side: str | None = None
    term: str | None = None
    """Both as a person has corrected them."""
    by: str = ""
    decided: datetime | None = None

    @property
    def finding(self) -> Finding:
        if self.found and (self.found.onset_s, self.found.end_s) == (self.onset_s, self.end_s):
            return self.found
        return Finding(self.onset_s, self.onset_s, self.end_s, self.channels, 1.0 if self.score is None else self.score)


class _Rejections(BaseModel):
    version: Literal[1] = 1
    rejected_s: list[tuple[FiniteFloat, FiniteFloat]]


class Remark(BaseModel, frozen=True):
    """A note, or the reader's part of a report."""

    kind: Literal["note", "report"]
    text: str
    by: str
    time: AwareDatetime
    onset_s: float = Field(default=0.0, gt=-1e9, lt=1e9)
    details: dict[str, Any] | None = None


class _EventDetails(BaseModel):
    onset_s: FiniteFloat
    end_s: FiniteFloat
    status: Decision
    side: str | None = None
    term: str | None = None
    by: str = ""
    decided: AwareDatetime | None = None


class ReadersFile(BaseModel):
    """What a reader said that a label file has no place for."""

    version: Literal[1] = 1
    events: list[_EventDetails] = []
    remarks: list[Remark] = []


def readers_file_path(labels: Path) -> Path:
    return labels.with_name(f"{labels.stem}.marks.json")


def read_readers_file(labels: Path) -> ReadersFile:
    if not (path := readers_file_path(labels)).is_file():
        return ReadersFile()
    try:
        return ReadersFile.model_validate_json(read_text(path, "list of a reader's marks"))
    except ValidationError:
        raise IctalwatchError(f"{path} is damaged or from a later ictalwatch, so its notes are not shown.") from None


def rejections_path(labels: Path) -> Path:
    """A label file has no place for what is not a seizure, so rejections are kept beside it."""
    return labels.with_name(f"{labels.stem}.rejected.json")


def read_rejections(labels: Path) -> list[Span]:
    if not (path := rejections_path(labels)).is_file():
        return []
    try:
        return _Rejections.model_validate_json(read_text(path, "list of rejected events")).rejected_s
    except ValidationError:
        raise IctalwatchError(
            f"{path} is damaged or from a later ictalwatch, so rejected events are offered for review again."
        ) from None


class Marks:
    """A new analysis replaces the unreviewed events, and never touches a decision."""

    def __init__(
        self,
        recording: Recording,
        labelled: Iterable[Seizure] = (),
        rejected: Iterable[Span] = (),
        said: ReadersFile | None = None,
    ) -> None:
        self._recording = recording
        self._keys = map(str, count())
        self._found: list[Mark] = []
        self._decided = {
            (key := next(self._keys)): Mark(key, at.onset_s, at.end_s, "confirmed", at.channels, None, at.event_type)
            for at in labelled
        }
        self._decided |= {(key := next(self._keys)): Mark(key, *span, "rejected") for span in rejected}
        for details in said.events if said else ():
            self._restore(details)
        self.remarks = tuple(said.remarks if said else ())
        self._saved = self._state
        self._history: list[tuple[dict[str, Mark], tuple[Remark, ...]]] = []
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
        return self._state != self._saved

    @property
    def summary(self) -> str:
        """Empty until something has been decided."""
        counts = Counter(mark.status for mark in self.all())
        return ", ".join(f"{count} {status}" for status, count in sorted(counts.items())) if self._decided else ""

    def corrected(self, scan: "Scan") -> "Scan":
        """The scan without the rejected events, and with those that were moved or added."""
        if not self._decided:
            return scan
        events = join_findings((mark.finding for mark in self.all() if mark.status != "rejected"), _SPLIT_APART_S)
        words = f"reviewed ({self.summary}; the method alone said {scan.verdict})"
        return replace(scan, outcome=replace(scan.outcome, events=events, confidence=words))

    def set_findings(self, findings: Iterable[Finding]) -> None:
        self._found = [
            Mark(next(self._keys), found.onset_s, found.end_s, "unreviewed", found.channels, found.score, found=found)
            for found in findings
        ]

    def decide(self, mark: Mark, status: Decision) -> None:
        self._history.append(self._state)
        self._decided = {**self._decided, mark.key: replace(mark, status=status, decided=datetime.now(UTC))}

    def move(self, mark: Mark, onset_s: float, end_s: float, status: Decision = "confirmed") -> None:
        last_s = self._recording.end_s
        onset_s, end_s = sorted((onset_s, end_s))
        onset_s = max(min(onset_s, last_s - SHORTEST_S), 0.0)
        end_s = min(max(end_s, onset_s + SHORTEST_S), last_s)
        self.decide(replace(mark, onset_s=round(onset_s, 2), end_s=round(end_s, 2)), status)

    def add(self, onset_s: float, end_s: float, by: str = "") -> str:
        """Returns its key."""
        mark = Mark(next(self._keys), onset_s, end_s, "confirmed", by=by)
        self.move(mark, onset_s, end_s)
        return mark.key

    def split(self, mark: Mark, at_s: float) -> None:
        status: Decision = "confirmed" if mark.status == "unreviewed" else mark.status
        self.move(mark, mark.onset_s, at_s, status)
        self.move(replace(mark, key=next(self._keys)), at_s, mark.end_s, status)
        self._history.pop()

    def remark(self, remark: Remark) -> None:
        self._history.append(self._state)
        self.remarks = (*self.remarks, remark)

    def undo(self) -> None:
        if self._history:
            self._decided, self.remarks = self._history.pop()

    def save(self, path: Path, *, with_unreviewed: bool = False) -> Path | None:
        """Writes the decisions. A label file that was there before is kept under another name, which is returned."""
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
        rejected_s = [(mark.onset_s, mark.end_s) for mark in self.all() if mark.status == "rejected"]
        if rejected_s or rejections_path(path).exists():
            write_whole(rejections_path(path), _Rejections(rejected_s=rejected_s).model_dump_json().encode())
        self._save_readers_file(path)
        self._saved, self.saved_to = self._state, path
        return backup

    @property
    def _state(self) -> tuple[dict[str, Mark], tuple[Remark, ...]]:
        return self._decided, self.remarks

    def _restore(self, details: _EventDetails) -> None:
        """The label file decides what is a seizure, since another program may have changed it."""
        for key, mark in self._decided.items():
            is_same = abs(mark.onset_s - details.onset_s) + abs(mark.end_s - details.end_s) < 0.05
            if is_same and (mark.status == "rejected") == (details.status == "rejected"):
                self._decided[key] = replace(mark, **details.model_dump(exclude={"onset_s", "end_s"}))

    def _save_readers_file(self, labels: Path) -> None:
        events = [
            _EventDetails.model_validate(mark, from_attributes=True) for mark in self._decided.values() if mark.by
        ]
        path = readers_file_path(labels)
        try:
            read_readers_file(labels)
        except IctalwatchError:
            path.replace(path.with_suffix(".json.bak"))
        if events or self.remarks or path.exists():
            write_whole(path, ReadersFile(events=events, remarks=list(self.remarks)).model_dump_json(indent=1).encode())
