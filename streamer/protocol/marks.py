"""What a reader says of a study, and the journal entries that it becomes. Times are on the study's timeline."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import ConfigDict, Field, StringConstraints, TypeAdapter, ValidationError

from ...errors import IctalwatchError
from .messages import LONGEST_MISSED_S, LONGEST_NAME, LONGEST_NOTE, EventVerdict, Part, Seconds
from .seizures import SEIZURE_TERM, LoggedSeizure, SeizureLog
from .wording import VERDICT_WORDS, clock_text, duration_text

EventTerm = Literal["seizure", "LPD", "GPD", "BIPD", "LRDA", "GRDA", "LSW", "GSW", "artefact"]
EventSide = Literal["left", "right", "both"]
EVENT_TERMS: tuple[EventTerm, ...] = get_args(EventTerm)
EVENT_SIDES: tuple[EventSide, ...] = get_args(EventSide)
SHORTEST_EVENT_S = 0.5
LONGEST_IMPRESSION = 8000
_SPARE_S = 5.0
"""A window's idea of the present runs a little ahead of the daemon's."""

_Name = Annotated[str, StringConstraints(max_length=LONGEST_NAME)]
_Text = Annotated[str, StringConstraints(max_length=LONGEST_NOTE)]
EntryFields = dict[str, Any]


class _ReadersMark(Part):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    def shifted(self, by_s: float) -> Self:
        """The same mark on a timeline whose times are larger by `by_s`."""
        times_s = {name: value for name, value in self if name.endswith("_s") and value is not None}
        return self.model_copy(update={name: time_s + by_s for name, time_s in times_s.items()})


class VerdictMark(_ReadersMark):
    mark: Literal["verdict"] = "verdict"
    event: str
    verdict: EventVerdict


class CorrectionMark(_ReadersMark):
    """What is left out stays as it is. Any term but `seizure` takes the event out of the burden."""

    mark: Literal["correction"] = "correction"
    event: str
    onset_s: Seconds | None = None
    end_s: Seconds | None = None
    side: EventSide | None = None
    term: EventTerm | None = None


class SplitMark(_ReadersMark):
    """The event ends at `at_s`, and a second one takes the rest of it."""

    mark: Literal["split"] = "split"
    event: str
    at_s: Seconds


class MissedMark(_ReadersMark):
    mark: Literal["missed"] = "missed"
    onset_s: Seconds
    end_s: Seconds


class NoteMark(_ReadersMark):
    """Without `at_s` it is of the present, or of the end of a study that is over."""

    mark: Literal["note"] = "note"
    at_s: Seconds | None = None
    text: _Text = ""
    drug: _Name = ""
    dose: _Name = ""

    @property
    def words(self) -> str:
        """The note as one line: `Lorazepam 4 mg: second dose`."""
        return ": ".join(filter(None, (f"{self.drug} {self.dose}".strip(), self.text)))


class ReportMark(_ReadersMark):
    """The reader's part of the report on the time from `from_s` to `to_s`."""

    mark: Literal["report"] = "report"
    from_s: Seconds
    to_s: Seconds
    age: _Name = ""
    reason: _Text = ""
    impression: Annotated[str, StringConstraints(max_length=LONGEST_IMPRESSION)] = ""
    is_signed: bool = False


AnyMark = VerdictMark | CorrectionMark | SplitMark | MissedMark | NoteMark | ReportMark


@cache
def _mark_reader() -> TypeAdapter[AnyMark]:
    return TypeAdapter(Annotated[AnyMark, Field(discriminator="mark")])


def read_mark(fields: Mapping[str, Any]) -> AnyMark:
    """A mark from its JSON form, as a command or a form has it."""
    try:
        return _mark_reader().validate_python(fields)
    except ValidationError as error:
        problem = error.errors()[0]
        raise IctalwatchError(f"The {(problem['loc'] or ('mark',))[-1]} will not do: {problem['msg']}.") from None


@dataclass(frozen=True)
class MarkedStay:
    """What a mark is checked against."""

    seizures: SeizureLog
    first_s: float
    last_s: float
    unix_s_at: Callable[[float], float]
    earliest_s: float = math.inf
    """Where the stay began by the clock, if that was before its first signal."""
    text_at: Callable[[float], str] | None = None
    """Puts a time into words, where it is not to be this computer's time of day."""

    def entries_for(self, mark: AnyMark) -> list[EntryFields]:
        """The fields of the alerts that record a mark. One that does not fit the stay raises."""
        match mark:
            case VerdictMark():
                return [self._verdict(self._seizure(mark.event), mark.verdict)]
            case CorrectionMark():
                return self._correction(self._seizure(mark.event), mark)
            case SplitMark():
                return self._split(self._seizure(mark.event), mark.at_s)
            case MissedMark():
                if not 0 < mark.end_s - mark.onset_s <= LONGEST_MISSED_S:
                    raise IctalwatchError(f"Give the seizure's length, of at most {duration_text(LONGEST_MISSED_S)}.")
                return [self._missed(mark.onset_s, mark.end_s)]
            case NoteMark():
                return [self._note(mark)]
            case ReportMark():
                return [self._report(mark)]

    def _seizure(self, key: str) -> LoggedSeizure:
        if key in self.seizures:
            return self.seizures[key]
        fitting = [each for name, each in self.seizures.items() if key and name.startswith(key)]
        if len(fitting) != 1:
            raise IctalwatchError(
                f'This stay has not exactly one seizure with the id "{key}". `ictalwatch bed events` lists them.'
            )
        return fitting[0]

    def _time(self, time_s: float) -> datetime:
        return datetime.fromtimestamp(self.unix_s_at(time_s), UTC)

    def _text(self, time_s: float) -> str:
        return self.text_at(time_s) if self.text_at else clock_text(self._time(time_s))

    def _within(self, time_s: float) -> float:
        first_s = min(self.first_s, self.earliest_s)
        if not first_s - _SPARE_S <= time_s <= self.last_s + _SPARE_S:
            first = self._text(first_s)
            raise IctalwatchError(
                f"Give a time between {first}, when this record began, and {self._text(self.last_s)}."
            )
        return round(time_s, 3)

    def _verdict(self, seizure: LoggedSeizure, verdict: EventVerdict) -> EntryFields:
        what = "seizure marked" if seizure.is_missed else "alarm"
        text = f"{VERDICT_WORDS[verdict]}: the {what} at {self._text(seizure.onset_s)}."
        return _about(seizure) | {"kind": "verdict", "text": text, "verdict": verdict}

    def _correction(self, seizure: LoggedSeizure, mark: CorrectionMark) -> list[EntryFields]:
        details = dict(seizure.corrected)
        words = []
        if mark.onset_s is not None or mark.end_s is not None:
            if seizure.length_s is None:
                raise IctalwatchError("This seizure is still going on. Correct its times once it has ended.")
            onset_s = seizure.onset_s if mark.onset_s is None else self._within(mark.onset_s)
            end_s = seizure.end_s(self.last_s) if mark.end_s is None else self._within(mark.end_s)
            if end_s - onset_s < SHORTEST_EVENT_S:
                raise IctalwatchError("The end must come after the onset.")
            # Counted from the alarm's own onset, a correction holds wherever a later timeline puts that.
            details["onset_by_s"] = round(onset_s - seizure.found_onset_s, 3)
            details["length_s"] = round(end_s - onset_s, 3)
            words.append(f"from {self._text(onset_s)} for {duration_text(end_s - onset_s)}")
        if mark.side:
            details["side"] = mark.side
            words.append("on both sides" if mark.side == "both" else f"on the {mark.side}")
        if mark.term:
            details["term"] = mark.term
            words.append("a seizure" if mark.term == SEIZURE_TERM else f"not a seizure but {mark.term}")
        if not words:
            raise IctalwatchError("Give the onset, the end, the side or the kind to correct.")
        text = f"Corrected the event at {self._text(seizure.onset_s)}: {', '.join(words)}."
        entries = [_about(seizure) | {"kind": "correction", "text": text, "details": details}]
        if mark.term:
            entries.append(self._verdict(seizure, "seizure" if mark.term == SEIZURE_TERM else "false"))
        return entries

    def _split(self, seizure: LoggedSeizure, at_s: float) -> list[EntryFields]:
        end_s = seizure.end_s(self.last_s)
        if not seizure.onset_s + SHORTEST_EVENT_S <= at_s <= end_s - SHORTEST_EVENT_S:
            raise IctalwatchError("Give a time within the event to split it at.")
        first = self._correction(seizure, CorrectionMark(event=seizure.start.id, end_s=at_s))
        second = self._missed(at_s, end_s) | {
            "text": f"Split from the event at {self._text(seizure.onset_s)}, at {self._text(at_s)}.",
            "verdict": seizure.verdict,
            "channels": seizure.latest.channels,
            "side": seizure.side,
            "region": seizure.latest.region,
            "details": {"split_from": seizure.start.id, "term": seizure.term},
        }
        return [*first, second]

    def _missed(self, onset_s: float, end_s: float) -> EntryFields:
        onset_s = self._within(onset_s)
        end_s = round(min(end_s, max(self.last_s, onset_s)), 3)
        return {
            "kind": "missed",
            "text": f"A seizure without an alarm, from {self._text(onset_s)}, for {duration_text(end_s - onset_s)}.",
            "verdict": "seizure",
            "onset_s": onset_s,
            "end_s": end_s,
            "onset_time": self._time(onset_s),
        }

    def _note(self, mark: NoteMark) -> EntryFields:
        if not (mark.text or mark.drug):
            raise IctalwatchError("Give the drug's name." if mark.dose else "The note is empty.")
        at_s = self._within(self.last_s if mark.at_s is None else mark.at_s)
        return {
            "kind": "note",
            "text": mark.words,
            "onset_s": at_s,
            "onset_time": self._time(at_s),
            "details": {"drug": mark.drug, "dose": mark.dose} if mark.drug else None,
        }

    def _report(self, mark: ReportMark) -> EntryFields:
        if mark.is_signed and not mark.impression:
            raise IctalwatchError("Write an impression before you sign the report.")
        return {
            "kind": "report",
            "text": "The report was signed." if mark.is_signed else "A draft of the report was saved.",
            # Counted from the stay's beginning, the times hold wherever a later timeline puts that.
            "details": mark.shifted(-self.first_s).model_dump(exclude={"mark"}),
        }


def _about(seizure: LoggedSeizure) -> EntryFields:
    return {"id": seizure.start.id, "onset_s": seizure.start.onset_s, "onset_time": seizure.began}
