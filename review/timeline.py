"""Runs the live pipeline over a recording, and keeps what it said at every step in little memory."""

from array import array
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Doubles, Floats, runs
from ..detectors.alarm import Alarm, AlarmRule
from ..detectors.detector import DetectorFactory, Series
from ..detectors.patterns.spans import PatternSpan, PatternSpans
from ..detectors.pipeline import Pipeline
from ..detectors.results import (
    BAND_STATES,
    BLINDNESS_WORDS,
    STATES,
    Blindness,
    ChannelQuality,
    Event,
    Scale,
    State,
    Step,
)
from ..detectors.settings import DEFAULT_SENSITIVITY, STEP_S, PipelineSettings
from ..models.card import SENSITIVITIES
from ..recordings.recording import Recording
from .background import BackgroundReadings, BackgroundSpan
from .findings import ALARM, Finding, findings_of
from .jobs import Progress, no_progress
from .spans import Span, join

_CHUNK_S = 60.0
_LEAST_JUDGED_S = 5.0
_REPLAYED_STEPS = 3000
_Lasting = TypeVar("_Lasting", PatternSpan, BackgroundSpan)


class _Counts(NamedTuple):
    """A timeline's counts, as they stood after some of its steps."""

    steps: int
    quality: list[Counter[ChannelQuality]]
    scale: Counter[Scale]
    blind: Counter[Blindness]
    lone: Counter[str]


@dataclass(frozen=True)
class Timeline:
    """Each array has a value for every step."""

    model_id: str
    threshold: float
    rules: Mapping[float, AlarmRule]
    """The alarm's, at each of `SENSITIVITIES`."""
    events: list[Event]
    time_s: Doubles
    alarm_score: Floats
    evidence: Doubles
    """What the alarm was given, NaN where nothing was judged."""
    scores: Mapping[str, Doubles]
    """By detector, NaN where it had no opinion."""
    state: NDArray[np.uint8]
    """Indices into `STATES`."""
    band_state: NDArray[np.uint8]
    """Indices into `BAND_STATES`."""
    breaks: Mapping[int, float]
    """When the signal broke off or ended, by the number of steps until then."""
    quality_steps: list[Counter[ChannelQuality]]
    """For each recorded channel, the steps at each grade."""
    scale_steps: Counter[Scale]
    obscured: frozenset[int] = frozenset()
    """The steps at which muscle covered most channels."""
    blind_steps: Counter[Blindness] = field(default_factory=Counter)
    """The steps in the state `blind`, by cause."""
    patterns: list[PatternSpan] = field(default_factory=list)
    background: list[BackgroundSpan] = field(default_factory=list)
    lone_steps: Counter[str] = field(default_factory=Counter)
    """By electrode, the steps at which it had a seizure's rhythm all to itself."""
    counts_at_parts: Sequence[_Counts] = ()
    """Before each of the recording's parts, and after the last."""

    def part(self, index: int, start_s: float, end_s: float) -> "Timeline":
        """That of one of the recording's parts, in its own time. Of the events, only faults are kept."""
        before, after = self.counts_at_parts[index : index + 2]
        own = slice(before.steps, after.steps)
        # A detector that failed in an earlier file may still be out.
        faults = [event for event in self.events if event.kind == "fault" and event.at_s <= end_s]
        over = {(event.detector, event.onset_s) for event in faults if event.phase == "end" and event.at_s < start_s}
        breaks = {at - own.start: time_s - start_s for at, time_s in self.breaks.items() if own.start < at < own.stop}
        return replace(
            self,
            events=[
                replace(event, at_s=max(event.at_s - start_s, 0.0))
                for event in faults
                if (event.detector, event.onset_s) not in over
            ],
            time_s=self.time_s[own] - start_s,
            alarm_score=self.alarm_score[own],
            evidence=self.evidence[own],
            scores={name: scores[own] for name, scores in self.scores.items()},
            state=self.state[own],
            band_state=self.band_state[own],
            breaks=breaks | {own.stop - own.start: end_s - start_s},
            quality_steps=[now - then for then, now in zip(before.quality, after.quality, strict=True)],
            scale_steps=after.scale - before.scale,
            obscured=frozenset(step - own.start for step in self.obscured if own.start <= step < own.stop),
            blind_steps=after.blind - before.blind,
            patterns=_within(self.patterns, start_s, end_s),
            background=_within(self.background, start_s, end_s),
            lone_steps=after.lone - before.lone,
            counts_at_parts=(),
        )

    def findings(self, source: str = ALARM) -> list[Finding]:
        return findings_of(self.events, source)

    def faults(self) -> list[str]:
        starts = [event for event in self.events if (event.kind, event.phase) == ("fault", "start")]
        return [f"At {event.at_s:g} s: {event.text}" for event in starts[:5]]

    @property
    def blind_s(self) -> dict[Blindness, float]:
        """The time in which a seizure might not have been seen, by cause, the longest first."""
        return {cause: steps * STEP_S for cause, steps in self.blind_steps.most_common()}

    def spans_in(self, *states: State) -> list[Span]:
        chosen = np.isin(self.state, [STATES.index(state) for state in states])
        edges = sorted({0, *self.breaks})
        return join(
            (float(self.time_s[low + first]) - STEP_S, float(self.time_s[low + stop - 1]))
            for low, high in pairwise(edges)
            for first, stop in runs(chosen[low:high])
        )

    @property
    def could_alarm(self) -> bool:
        """Whether any stretch was judged for as long as a clear seizure takes to raise the alarm."""
        longest_s = max((end_s - start_s for start_s, end_s in self.spans_in("monitoring", "seizure")), default=0.0)
        return longest_s >= max(self.rules[DEFAULT_SENSITIVITY].smoothing_s, _LEAST_JUDGED_S)

    def findings_at(self, sensitivity: float) -> list[Finding]:
        """The alarms that the stored scores give at one of `SENSITIVITIES`, without their channels."""
        alarm = Alarm(self.rules[sensitivity], ())
        events: list[Event | None] = []
        edges = sorted({*range(0, len(self.time_s), _REPLAYED_STEPS), *self.breaks})
        for first, stop in pairwise(edges):
            series = Series(self.evidence[first:stop].tolist(), np.zeros((stop - first, 0), np.float32))
            obscured = {step - first for step in self.obscured.intersection(range(first, stop))}
            events += [event for _, event in alarm.follow(self.time_s[first:stop].tolist(), series, obscured)[1]]
            if stop in self.breaks:
                events.append(alarm.interrupt(self.breaks[stop]))
        return findings_of(filter(None, events))

    def findings_by_sensitivity(self) -> dict[float, list[Finding]]:
        """`findings_at` each one. Where a threshold raises no alarm, the higher ones need not be tried."""
        found: dict[float, list[Finding]] = {value: [] for value in self.rules}
        for value in sorted(self.rules, key=lambda value: self.rules[value].threshold):
            found[value] = self.findings_at(value)
            if not found[value]:
                break
        return found


def run_pipeline(
    recording: Recording,
    settings: PipelineSettings,
    *,
    extra: Mapping[str, DetectorFactory] | None = None,
    progress: Progress = no_progress,
    observe: Callable[[Step], None] | None = None,
) -> Timeline:
    """`observe` is shown every step, for a caller that needs more of it than the timeline keeps."""
    pipeline = Pipeline(recording.labels, recording.rate_hz, settings, extra=extra)
    names = [*settings.detectors, *(extra or ())]
    events: list[Event] = []
    breaks: dict[int, float] = {}
    time_s = array("d")
    alarm_score = array("f")
    state = array("B")
    band_state = array("B")
    evidence = array("d")
    obscured: list[int] = []
    scores = {name: array("d") for name in names}
    quality_steps: list[Counter[ChannelQuality]] = [Counter() for _ in recording.labels]
    scale_steps: Counter[Scale] = Counter()
    blind_steps: Counter[Blindness] = Counter()
    patterns = PatternSpans()
    background = BackgroundReadings(pipeline.channels)
    lone_steps: Counter[str] = Counter()
    eeg = recording.plan.eeg
    ecg = () if settings.depth else recording.plan.ecg[:1]

    counts_at_parts: list[_Counts] = []

    def count_up_to(until_s: float) -> None:
        for part in recording.parts[len(counts_at_parts) :]:
            if part.start_s > until_s + 1e-6:
                break
            counts_at_parts.append(deepcopy(counts()))

    def counts() -> _Counts:
        return _Counts(len(time_s), quality_steps, scale_steps, blind_steps, lone_steps)

    for chunk in recording.chunks(_CHUNK_S, eeg + ecg):
        count_up_to(chunk.start_s)
        if chunk.gap_s > 0:
            breaks.setdefault(len(time_s), pipeline.time_s)
            background.break_off()
            events += pipeline.gap(chunk.gap_s)
        for block in pipeline.push_blocks(chunk.samples_uv[:, : len(eeg)], chunk.samples_uv[:, -1] if ecg else None):
            count = len(block.times_s)
            if observe:
                for step in block.steps():
                    observe(step)
            events += [event for _, event in block.events]
            obscured += range(len(time_s), len(time_s) + count * block.obscured)
            time_s.fromlist(block.times_s)
            alarm_score.fromlist(block.scores)
            evidence.fromlist(block.evidence)
            state.extend(map(STATES.index, block.states))
            band_state.extend(map(BAND_STATES.index, block.band_states))
            for name, series in scores.items():
                series.fromlist(block.opinions[name].scores)
            if "blind" in block.states:
                causes = zip(block.blindness, block.states, strict=True)
                blind_steps.update(cause for cause, each in causes if cause and each == "blind")
            patterns.add(block.patterns)
            if settings.has_terms:
                background.add(block.times_s[0], block.background_readings)
            lone_steps.update(filter(None, block.lone_electrodes))
            scale_steps[block.scale] += count
            for grades, grade in zip(quality_steps, block.quality, strict=True):
                grades[grade] += count
        progress(min(pipeline.time_s / recording.end_s, 1.0))
    breaks.setdefault(len(time_s), pipeline.time_s)
    events += pipeline.finish()

    return Timeline(
        model_id=pipeline.model_id,
        threshold=pipeline.threshold,
        rules={value: pipeline.rule(pipeline.alarm_detector, value) for value in SENSITIVITIES},
        events=events,
        time_s=np.array(time_s, np.float64),
        alarm_score=np.array(alarm_score, np.float32),
        evidence=np.array(evidence, np.float64),
        scores={name: np.array(series, np.float64) for name, series in scores.items()},
        state=np.array(state, np.uint8),
        band_state=np.array(band_state, np.uint8),
        breaks=breaks,
        quality_steps=quality_steps,
        scale_steps=scale_steps,
        obscured=frozenset(obscured),
        blind_steps=blind_steps,
        patterns=patterns.spans(),
        background=background.spans(),
        lone_steps=lone_steps,
        counts_at_parts=[*counts_at_parts, counts()],
    )


def _within(spans: Sequence[_Lasting], start_s: float, end_s: float) -> list[_Lasting]:
    return [
        replace(
            span, onset_s=round(max(span.onset_s - start_s, 0.0), 2), end_s=round(min(span.end_s, end_s) - start_s, 2)
        )
        for span in spans
        if span.onset_s < end_s and span.end_s > start_s
    ]


def blindness_text(blind_s: Mapping[Blindness, float]) -> str:
    """Words for `Timeline.blind_s`."""
    if len(blind_s) == 1:
        return BLINDNESS_WORDS[next(iter(blind_s))]
    return "; ".join(f"for {length_s:g} s {BLINDNESS_WORDS[cause]}" for cause, length_s in blind_s.items())
