"""Everything that can happen to a bed. The news of its connection are in `lsl.readers`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..lsl.discovery import Stream
from ..lsl.readers import News
from ..protocol.answers import History
from ..protocol.messages import EventVerdict
from ..storage.stays import StayPart, StoredStay


@dataclass(frozen=True)
class Tick:
    """Only time has passed."""


@dataclass(frozen=True)
class Listed:
    """What is on the air."""

    streams: Sequence[Stream]
    settle_s: float = 0.0
    """How long to wait, on seeing a stream, before believing that it is the only one of its kind."""


@dataclass(frozen=True)
class Hung:
    """An earlier input has not returned, and its thread has been given up."""


@dataclass(frozen=True)
class Close:
    why: str


@dataclass(frozen=True)
class Command:
    """What a person asks. It may be refused with an `IctalwatchError`."""

    by: str


@dataclass(frozen=True)
class Acknowledge(Command):
    """Answers with the number of alarms."""

    alarm_id: str = ""


@dataclass(frozen=True)
class RaiseTestAlarm(Command):
    pass


@dataclass(frozen=True)
class Note(Command):
    text: str


@dataclass(frozen=True)
class Standby(Command):
    length_s: float


@dataclass(frozen=True)
class Resume(Command):
    pass


@dataclass(frozen=True)
class NewPatient(Command):
    pass


@dataclass(frozen=True)
class SetSensitivity(Command):
    sensitivity: float


@dataclass(frozen=True)
class Choose(Command):
    which: str
    """The uid of a stream, or its source_id or host if no other has that."""


@dataclass(frozen=True)
class GiveVerdict(Command):
    """Answers with what was recorded, as `MarkMissed` does."""

    seizure_id: str
    verdict: EventVerdict


@dataclass(frozen=True)
class MarkMissed(Command):
    onset: datetime | float
    """By the clock, or in signal time."""
    length_s: float


@dataclass(frozen=True)
class SamePatient(Command):
    """The stay before this one is the same patient's. `past` is both together, placed before `part`."""

    earlier: StoredStay
    past: History
    part: StayPart


@dataclass(frozen=True)
class OtherPatient(Command):
    """The other answer to the question whether the patient is the same."""


@dataclass(frozen=True)
class SetLabel(Command):
    label: str


@dataclass(frozen=True)
class SwitchModel(Command):
    adapted: Path | None
    """None goes back to the original."""


@dataclass(frozen=True)
class SetConfiguredSensitivity(Command):
    sensitivity: float


Input = Tick | Listed | News | Hung | Close | Command
