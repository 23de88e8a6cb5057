"""Joins what each step says of a pattern into spans with a start and an end. Importing this loads no kernel."""

from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from statistics import median
from typing import Any

from ..terms import Course, Pattern, PatternSide, Region, Term

LONGEST_PAUSE_S = 20.0
"""A pattern that is back within this time has one span."""
_FEWEST_LOOKS = 8
"""Fewer, during a longer span, were that span under a wrong name."""
_NOTABLE_SHARE = 0.25
"""Of a span: what it must be for this long to be called so."""


@dataclass(frozen=True)
class PatternSpan:
    """One run of a pattern. The fields are as in `Pattern`; the frequency and the size are medians."""

    term: Term
    side: PatternSide | None
    region: Region | None
    channels: tuple[str, ...]
    frequency_hz: float
    size_uv: float
    course: Course
    continuum: bool
    onset_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.onset_s

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"channels": list(self.channels)}


class _Run:
    def __init__(self, first: Pattern) -> None:
        self.first = first
        self.onset_s = first.onset_s
        self.end_s = first.last_s
        self.looks = 0
        self._frequencies_hz = array("f")
        self._sizes_uv = array("f")
        self._places: Counter[tuple[Region | None, tuple[str, ...]]] = Counter()
        self._courses: Counter[Course] = Counter()
        self._on_continuum = 0

    def add(self, pattern: Pattern) -> None:
        self.end_s = max(self.end_s, pattern.last_s)
        self.looks += 1
        self._frequencies_hz.append(pattern.frequency_hz)
        self._sizes_uv.append(pattern.size_uv)
        self._places[pattern.region, pattern.channels] += 1
        self._courses[pattern.course] += 1
        self._on_continuum += pattern.continuum

    def span(self, onset_s: float, end_s: float) -> PatternSpan:
        region, channels = self._places.most_common(1)[0][0]
        changing: tuple[Course, ...] = ("evolving", "fluctuating")
        notable = [course for course in changing if self._courses[course] >= _NOTABLE_SHARE * self.looks]
        return PatternSpan(
            term=self.first.term,
            side=self.first.side,
            region=region,
            channels=channels,
            frequency_hz=round(median(self._frequencies_hz), 2),
            size_uv=round(median(self._sizes_uv), 1),
            course=notable[0] if notable else "steady",
            continuum=2 * self._on_continuum >= self.looks,
            onset_s=round(onset_s, 2),
            end_s=round(end_s, 2),
        )


class PatternSpans:
    def __init__(self) -> None:
        self._runs: list[_Run] = []
        self._open: dict[tuple[Term, PatternSide | None], _Run] = {}
        self._latest: tuple[Pattern, ...] = ()

    def add(self, steps: Iterable[tuple[Pattern, ...]]) -> None:
        """Takes the patterns of each step, in order."""
        for patterns in steps:
            if patterns != self._latest:
                for pattern in patterns:
                    if pattern not in self._latest:
                        self._run_of(pattern).add(pattern)
                self._latest = patterns

    def spans(self) -> list[PatternSpan]:
        """In order of onset."""
        kept = {run: [run.onset_s, run.end_s] for run in self._runs if run.looks >= _FEWEST_LOOKS}
        for run in sorted(self._runs, key=lambda run: -run.looks):
            if run not in kept:
                overlapping = (span for span in kept.values() if span[0] <= run.end_s and run.onset_s <= span[1])
                span = next(overlapping, None) or kept.setdefault(run, [run.onset_s, run.end_s])
                span[:] = min(span[0], run.onset_s), max(span[1], run.end_s)
        return sorted((run.span(*span) for run, span in kept.items()), key=lambda span: span.onset_s)

    def _run_of(self, pattern: Pattern) -> _Run:
        name = pattern.term, pattern.side
        run = self._open.get(name)
        if run is not None:
            # A pattern is known only some cycles after its onset. One with an older onset has been under another name.
            back_s = pattern.onset_s if pattern.onset_s > run.end_s else pattern.last_s
            if back_s - run.end_s <= LONGEST_PAUSE_S:
                return run
        run = _Run(pattern)
        ended = [other.end_s for other in self._open.values() if other.first.onset_s == pattern.onset_s]
        run.onset_s = min(max([pattern.onset_s, *ended]), pattern.last_s)
        self._open[name] = run
        self._runs.append(run)
        return run
