"""Scores one recording's findings against its labelled seizures, as counts that add up over recordings.

The SzCORE rules merge events under 90 s apart and forgive 30 s before a seizure and 60 s after it. That suits whole
stays. On a short excerpt the tolerance can cover the whole file, so that no alarm could be false, and several alarms
merge into one. Stricter counts therefore stand beside them, taken on the time for which the alarm really sounded.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from statistics import median
from typing import Any

from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from ..errors import IctalwatchError
from ..errors.arguments import check_kind, check_list, check_number, check_spans
from .findings import Finding
from .intervals import median_interval, rate_interval, share_interval
from .spans import Span, join, length_s, overlap, without

BEFORE_S = 30.0
AFTER_S = 60.0
RECOVERY_S = 30.0
"""After a seizure the EEG is not yet normal, so this much is left out of the seizure-free time."""
_LABEL_RATE_HZ = 10
_DAY_S = 86400.0


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


@dataclass(frozen=True)
class Tally:
    """Counts for one recording or many: `a + b`, or `total(tallies)`. A figure without a denominator is None."""

    recordings: int = 0
    recorded_s: float = 0.0

    seizures: int = 0
    """Labelled events after SzCORE's merging and splitting."""
    found: int = 0
    false_alarms: int = 0

    seizure_seconds: int = 0
    found_seconds: int = 0
    false_seconds: int = 0

    labelled: int = 0
    """Seizures as labelled, with none merged or split."""
    alarmed_in_time: int = 0
    """Of those, the ones for which an alarm was raised between onset and end, with no tolerance."""
    raised_early: int = 0
    """Of those, the ones credited to an alarm raised before onset. They have no delay."""
    delays_s: tuple[float, ...] = ()
    """From labelled onset to the moment the alarm was raised."""
    stray_alarms: int = 0
    """Alarms raised in seizure-free time, each counted, however close to another or to a seizure."""
    free_s: float = 0.0
    free_alarm_s: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))

    @property
    def hours(self) -> float:
        return self.recorded_s / 3600

    @property
    def sensitivity(self) -> float | None:
        return _share(self.found, self.seizures)

    @property
    def precision(self) -> float | None:
        return _share(self.found, self.found + self.false_alarms)

    @property
    def f1(self) -> float | None:
        return _share(2 * self.found, self.found + self.seizures + self.false_alarms)

    @property
    def false_alarms_per_24h(self) -> float | None:
        return _share(self.false_alarms * _DAY_S, self.recorded_s)

    @property
    def median_delay_s(self) -> float | None:
        return median(self.delays_s) if self.delays_s else None

    @property
    def time_in_alarm(self) -> float | None:
        """The share of the seizure-free time for which the alarm sounded."""
        return _share(self.free_alarm_s, self.free_s)

    def to_json(self) -> dict[str, Any]:
        hits, false = self.found_seconds, self.false_seconds
        return {
            "recordings": self.recordings,
            "hours": self.hours,
            "by_event": {
                "seizures": self.seizures,
                "found": self.found,
                "false_alarms": self.false_alarms,
                "sensitivity": self.sensitivity,
                "sensitivity_interval": share_interval(self.found, self.seizures),
                "precision": self.precision,
                "precision_interval": share_interval(self.found, self.found + self.false_alarms),
                "f1": self.f1,
                "false_alarms_per_24h": self.false_alarms_per_24h,
                "false_alarms_per_24h_interval": rate_interval(self.false_alarms, self.recorded_s / _DAY_S),
            },
            "by_second": {
                "seizure_s": self.seizure_seconds,
                "found_s": hits,
                "false_s": false,
                "sensitivity": _share(hits, self.seizure_seconds),
                "precision": _share(hits, hits + false),
                "f1": _share(2 * hits, hits + self.seizure_seconds + false),
                "false_s_per_24h": _share(false * _DAY_S, self.recorded_s),
            },
            "delay": {
                "count": len(self.delays_s),
                "median_s": self.median_delay_s,
                "median_interval_s": median_interval(self.delays_s),
                "raised_before_onset": self.raised_early,
            },
            "strict": {
                "seizures": self.labelled,
                "alarmed_in_time": self.alarmed_in_time,
                "stray_alarms": self.stray_alarms,
                "seizure_free_s": self.free_s,
                "in_alarm_s": self.free_alarm_s,
                "time_in_alarm": self.time_in_alarm,
            },
        }


def total(tallies: Iterable[Tally]) -> Tally:
    return sum(tallies, Tally())


def score_recording(
    seizures: Iterable[Span], findings: Sequence[Finding], end_s: float, gaps: Sequence[Span] = ()
) -> Tally:
    """Scores one recording's findings against its labelled seizures.

    Args:
        seizures: The labelled ones, each as (start_s, end_s).
        findings: What a detector found, such as the `events` of a scan.
        end_s: The recording runs from 0 to this time.
        gaps: The times without signal, each as (start_s, end_s). They do not count as recorded.

    Returns:
        The counts by the SzCORE rules, and the stricter ones. Tallies of several recordings add up with `+`.

    Example:
        >>> score_recording([(60, 100)], [Finding(onset_s=62, raised_s=66, end_s=98)], end_s=600).delays_s
        (6.0,)
    """
    seizures, gaps = (check_spans(*given, "(start_s, end_s)") for given in (("seizures", seizures), ("gaps", gaps)))
    if backwards := [(start, end) for start, end in (*seizures, *gaps) if end < start]:
        raise IctalwatchError(f"The span {backwards[0]} ends before it starts. Give (start_s, end_s), not a duration.")
    findings = [check_kind("finding", finding, Finding) for finding in check_list("findings", findings)]
    end_s = check_number("end_s", end_s, 0)
    labelled = _within(seizures, end_s)
    reference = _annotation(labelled, end_s)
    hypothesis = _annotation(_within(((found.onset_s, found.end_s) for found in findings), end_s), end_s)
    by_event, by_second = EventScoring(reference, hypothesis), SampleScoring(reference, hypothesis)

    sounding = sorted(finding.sounding_s for finding in findings)
    recorded = without([(0.0, end_s)], gaps)
    ictal = [(onset, end + RECOVERY_S) for onset, end in labelled]
    free = without(recorded, ictal)
    delays = [_delay_s(labelled, index, sounding) for index in range(len(labelled))]
    return Tally(
        recordings=1,
        recorded_s=length_s(recorded),
        seizures=int(by_event.refTrue),
        found=int(by_event.tp),
        false_alarms=int(by_event.fp),
        seizure_seconds=int(by_second.refTrue),
        found_seconds=int(by_second.tp),
        false_seconds=int(by_second.fp),
        labelled=len(labelled),
        alarmed_in_time=sum(any(onset <= raised <= end for raised, _ in sounding) for onset, end in labelled),
        raised_early=sum(delay is not None and delay < 0 for delay in delays),
        delays_s=tuple(delay for delay in delays if delay is not None and delay >= 0),
        stray_alarms=sum(not any(onset <= raised <= end for onset, end in ictal) for raised, _ in sounding),
        free_s=length_s(free),
        free_alarm_s=length_s(free) - length_s(without(free, sounding)),
    )


def _within(spans: Iterable[Span], end_s: float) -> list[Span]:
    """`timescoring` needs spans in order, apart, and at least one of its samples long."""
    tick_s = 1 / _LABEL_RATE_HZ
    starts = ((max(0.0, min(start, end_s - tick_s)), end) for start, end in spans if start <= end_s and end >= 0)
    return join((start, min(max(end, start + tick_s), end_s)) for start, end in starts)


def _annotation(spans: list[Span], end_s: float) -> Annotation:
    return Annotation(spans, _LABEL_RATE_HZ, max(_LABEL_RATE_HZ, round(end_s * _LABEL_RATE_HZ)))


def _delay_s(labelled: Sequence[Span], index: int, sounding: Sequence[Span]) -> float | None:
    """The delay of the alarm that answers one seizure: negative if it came first, None if none does."""
    onset, end = labelled[index]
    next_onset = labelled[index + 1][0] if index + 1 < len(labelled) else float("inf")
    for raised, cleared in sounding:
        if raised < onset < cleared or (onset <= raised <= end + AFTER_S and raised < next_onset):
            return raised - onset
    before = [alarm[0] for alarm in sounding if overlap(alarm, (onset - BEFORE_S, onset))]
    return before[-1] - onset if before else None
