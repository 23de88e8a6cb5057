"""The patterns' part in the pipeline: they are found, they weigh on the alarm, and they give way to a seizure."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Flags, Floats
from ..alarm import Alarm, AlarmRule
from ..detector import Series
from ..results import Event
from ..settings import STEP_S, STEP_SAMPLES
from ..signal.conditioning import Conditioner
from ..signal.ring import RingBuffer
from ..supervision import Supervised
from ..terms import LEAST_LASTING_S, Pattern
from .detector import PatternDetector
from .evidence import PatternEvidence

NAME = "of patterns"
"""As in "the detector of patterns". No plugin has such a name."""


class _Finder:
    """Has the form of a detector, so that a fault in it is contained and told of like any other. It gives no score."""

    def __init__(self, channels: tuple[str, ...], is_newborn: bool) -> None:
        self._is_newborn = is_newborn
        self._channels = channels
        self._detector: PatternDetector | None = None
        self.start_s = 0.0
        self.ecg_uv: Floats | None = None
        """Both are of the steps that come next."""
        self.found: list[tuple[Pattern, ...]] = []

    def score_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        self._detector = self._detector or PatternDetector(self._channels, self.start_s, self._is_newborn)
        self.found = self._detector.follow(samples_uv, usable, self.ecg_uv)
        return Series.silent(len(self.found), 0)

    def restart(self) -> None:
        self._detector = None


class PatternStage:
    """The terms are not for newborns, so their patterns only weigh on the alarm."""

    def __init__(self, channels: tuple[str, ...], rate_hz: float, is_newborn: bool) -> None:
        self._is_newborn = is_newborn
        self._rate_hz = rate_hz
        self._finder = _Finder(channels, is_newborn)
        self.supervised = Supervised(NAME, self._rebuilt, Alarm(AlarmRule(1, 1), (), NAME))
        self.restart()

    def restart(self) -> None:
        self.supervised.restart()
        self._evidence = PatternEvidence(self._is_newborn)
        self._ecg: Conditioner | None = None
        self._ecg_uv = np.empty(0, np.float32)
        self._found: list[tuple[Pattern, ...]] = []
        self._steady: list[tuple[Pattern, float] | None] = []
        self._seizure_until_s = -math.inf

    def hear_ecg(self, ecg_uv: NDArray[Any]) -> None:
        """Takes (samples,) that go with the EEG that comes next."""
        self._ecg = self._ecg or Conditioner(1, self._rate_hz, depth=True)
        pieces = [steps[:, 0] for steps in self._ecg.push(ecg_uv[:, None])]
        self._ecg_uv = np.concatenate([self._ecg_uv, *pieces])

    def find(self, times_s: list[float], samples_uv: Floats, buffer: RingBuffer, usable: Flags) -> list[Event]:
        """Takes the steps that `weigh` and `report` then speak of. Gives the start or the end of any fault."""
        finder, faults = self._finder, list[Event]()
        finder.start_s = times_s[0] - STEP_S
        finder.found = [()] * len(times_s)
        finder.ecg_uv = None
        if self._ecg:
            ecg_uv, self._ecg_uv = np.split(self._ecg_uv, [len(times_s) * STEP_SAMPLES])
            finder.ecg_uv = ecg_uv if len(ecg_uv) == len(samples_uv) else None
        self.supervised.score(times_s[0], samples_uv, buffer, usable, faults)
        self._found = finder.found
        self._steady = []
        return faults

    def weigh(self, times_s: list[float], series: Series) -> Series:
        """The alarm's evidence, from its leader's scores."""
        if not any(self._found):
            self._evidence.forget()
            return series
        scores = []
        for time_s, score, patterns in zip(times_s, series.scores, self._found, strict=True):
            scores.append(self._evidence.weigh(time_s, score, patterns))
            self._steady.append(self._evidence.steady)
        return series._replace(scores=scores)

    def report(
        self, active: list[bool], events: list[tuple[int, Event]]
    ) -> tuple[list[tuple[Pattern, ...]], list[tuple[int, Event]]]:
        """Takes what the alarm made of the steps. Gives each step's patterns, and the events with what they became."""
        events = [(step, self._explained(step, event)) for step, event in events]
        ends = {step: event for step, event in events if event.phase == "end" and not event.became}
        if not ends and not any(self._found):
            return self._found, events
        shown = []
        for step, (patterns, is_on) in enumerate(zip(self._found, active, strict=True)):
            if step in ends:
                self._seizure_until_s = ends[step].end_s or ends[step].at_s
            shown.append(() if is_on or self._is_newborn else self._since_the_seizure(patterns))
        return shown, events

    def _rebuilt(self) -> _Finder:
        self._finder.restart()
        return self._finder

    def _explained(self, step: int, event: Event) -> Event:
        """An alarm became a pattern if it has heard nothing but that pattern, steady and slow, since its onset."""
        steady = self._steady[step] if self._steady and event.phase == "end" and not event.interrupted else None
        if steady is None:
            return event
        pattern, since_s = steady
        return replace(event, became=pattern.term) if since_s <= event.onset_s + LEAST_LASTING_S else event

    def _since_the_seizure(self, patterns: tuple[Pattern, ...]) -> tuple[Pattern, ...]:
        until_s = self._seizure_until_s
        return tuple(
            pattern if pattern.onset_s >= until_s else replace(pattern, onset_s=until_s)
            for pattern in patterns
            if pattern.last_s > until_s + LEAST_LASTING_S / 2
        )
