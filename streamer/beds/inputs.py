"""Everything that can happen to a bed. The news of its connection are in `lsl.readers`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ...detectors.settings import Age
from ...errors import IctalwatchError
from ..lsl.discovery import Stream
from ..lsl.markers import Marker
from ..lsl.readers import News
from ..protocol.answers import History
from ..protocol.marks import AnyMark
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
class Marked:
    """A marker has come on a stream that belongs to the bed."""

    marker: Marker


@dataclass(frozen=True)
class Hung:
    """An earlier input has not returned, and its thread has been given up."""


@dataclass(frozen=True)
class Close:
    why: str


@dataclass(frozen=True)
class Instruction:
    """What a person asks. It may be refused with an `IctalwatchError`."""

    by: str
    stay: str | None = field(default=None, kw_only=True)
    """The id of the stay that it is meant for, or None for whoever is in the bed."""

    def check_stay(self, bed: str, present: str) -> None:
        """Refuses the instruction if it was meant for another stay than the `present` one."""
        if self.stay not in (None, present):
            raise IctalwatchError(f'"{bed}" has another patient by now, so nothing was done.')


@dataclass(frozen=True)
class Acknowledge(Instruction):
    """Answers with the number of alarms."""

    alarm_id: str = ""


@dataclass(frozen=True)
class RaiseTestAlarm(Instruction):
    pass


@dataclass(frozen=True)
class Note(Instruction):
    text: str


@dataclass(frozen=True)
class Standby(Instruction):
    length_s: float


@dataclass(frozen=True)
class Resume(Instruction):
    pass


@dataclass(frozen=True)
class NewPatient(Instruction):
    age: Age | None = None
    """None for the configured one."""


@dataclass(frozen=True)
class SetAge(Instruction):
    age: Age


@dataclass(frozen=True)
class SetSuppressionTarget(Instruction):
    """Answers with words for what now holds."""

    target: tuple[float, float] | None
    """The least and the greatest suppressed share."""


@dataclass(frozen=True)
class SetSensitivity(Instruction):
    sensitivity: float


@dataclass(frozen=True)
class Choose(Instruction):
    which: str
    """The uid of a stream, or its source_id or host if no other has that."""


@dataclass(frozen=True)
class GiveVerdict(Instruction):
    """Answers with what was recorded, as `MarkMissed` does."""

    seizure_id: str
    verdict: EventVerdict


@dataclass(frozen=True)
class MarkMissed(Instruction):
    onset: datetime | float
    """By the clock, or in signal time."""
    length_s: float


@dataclass(frozen=True)
class AddMark(Instruction):
    """Answers with the list of what was recorded."""

    mark: AnyMark
    """Its times count from the stay's beginning."""


@dataclass(frozen=True)
class NameBed(Instruction):
    title: str


@dataclass(frozen=True)
class SamePatient(Instruction):
    """The stay before this one is the same patient's. `past` is both together, placed before `part`."""

    earlier: StoredStay
    past: History
    part: StayPart


@dataclass(frozen=True)
class OtherPatient(Instruction):
    """The other answer to the question whether the patient is the same."""


@dataclass(frozen=True)
class SetLabel(Instruction):
    label: str


@dataclass(frozen=True)
class SwitchModel(Instruction):
    adapted: Path | None
    """None goes back to the original."""


@dataclass(frozen=True)
class SetConfiguredSensitivity(Instruction):
    sensitivity: float


Input = Tick | Listed | News | Marked | Hung | Close | Instruction
