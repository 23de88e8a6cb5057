"""From a score at each step to events with a start and an end."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..models.card import Calibration, Sustained
from .detector import Series
from .focus import Focus
from .places import REGION_RATIO
from .results import Event
from .settings import STEP_S

BLIND_PATIENCE_S = 5.0
"""A jolt in a convulsion can swamp every channel for a moment. An event outlasts that, but nothing longer."""
MUSCLE_PATIENCE_S = 60.0
"""The muscle of a convulsion's tonic phase can hide its rhythm for this long."""
LONGEST_PAUSE_S = 40.0
_STEPS_AT_A_GLANCE = 30
SHORTEST_DISCHARGE_S = 2.5
"""A depth network needs about this much of one, whatever the least duration."""


@dataclass(frozen=True)
class AlarmRule:
    threshold: float
    """An event starts when the mean score over `smoothing_s` is above this."""
    release: float
    """It ends when that mean has been at or under this for `release_s`."""
    smoothing_s: float = STEP_S
    release_s: float = 5.0
    lag_s: float = STEP_S
    """How long the detector takes to respond. The onset is put this much before the score began to rise."""
    bridges: bool = False
    """Whether evidence waits through a moment's blindness, and an event through muscle that hides it."""
    names_place: bool = False
    """Whether the detector's channels can be trusted for a side and a region. One that weighs size cannot."""
    sustained: Sustained | None = None
    trail_s: float = 0.0
    """How long the score outlasts what it has seen. The end is put this much earlier."""
    patience_share: float = 0.0
    """`release_s` grows by this share of the time that an event has lasted, up to `LONGEST_PAUSE_S`."""
    region_ratio: float = REGION_RATIO

    @cached_property
    def steps(self) -> int:
        return round(self.smoothing_s / STEP_S) or 1

    @cached_property
    def kept_steps(self) -> int:
        return max(self.steps, round(self.sustained.seconds / STEP_S) if self.sustained else 0)

    def pause_s(self, lasted_s: float) -> float:
        """The longest that an event of this length outlasts."""
        return max(self.release_s, min(self.release_s + self.patience_share * lasted_s, LONGEST_PAUSE_S))

    @classmethod
    def calibrated(cls, calibration: Calibration, sensitivity: float, bridges: bool) -> "AlarmRule":
        threshold = calibration.threshold(sensitivity)
        return cls(
            threshold=threshold,
            release=threshold * calibration.release_ratio,
            smoothing_s=calibration.smoothing_s,
            lag_s=1.0,
            bridges=bridges,
            sustained=calibration.sustained,
            patience_share=calibration.patience_share or 0.0,
        )

    @classmethod
    def for_depth(cls, calibration: Calibration, sensitivity: float, least_duration_s: float) -> "AlarmRule":
        """The score rises only once a discharge has lasted, and after a pause it has to last that long again."""
        threshold, least_s = calibration.threshold(sensitivity), max(least_duration_s, SHORTEST_DISCHARGE_S)
        release = threshold * calibration.release_ratio
        return cls(threshold, release, calibration.smoothing_s, least_s + 2.0, least_s, trail_s=1.0)


Followed = tuple[list[bool], list[tuple[int, Event]]]
"""Whether an alarm was on at each of several steps, and its events, each with its step."""


class Alarm:
    """Follows one series of scores. It gives a `seizure`, or a `detection` if it speaks for one `detector`."""

    def __init__(self, rule: AlarmRule, channels: tuple[str, ...], detector: str | None = None) -> None:
        self.rule = rule
        self.score = 0.0
        """What the threshold is applied to: the mean, or more if that is sustained."""
        self.course: list[float] | None = None
        """If given a list, `follow` adds the score at each step to it."""
        self._names = channels
        self._detector = detector
        self._kind: Literal["seizure", "detection"] = "seizure" if detector is None else "detection"
        self._scores: list[float] = []
        self._by_channel: list[Floats] = []
        self._earliest_onset_s: float | None = None
        self._rising_since_s: float | None = None
        self._onset_s: float | None = None
        self._held_at_s = self._heard_at_s = self._peak = 0.0
        self._seen_at_s = self._raised_s = 0.0
        self._focus = Focus(channels, np.zeros((0, len(channels)), np.float32), names_place=False)

    @property
    def active(self) -> bool:
        return self._onset_s is not None

    @property
    def has_spread(self) -> bool:
        return self.active and self._focus.has_spread

    def follow(self, times_s: list[float], series: Series, obscured: Container[int] = ()) -> Followed:
        """Takes the steps that end at `times_s`, with NaN for one that was not judged. `obscured` numbers some."""
        each, by_channel = series
        active: list[bool] = []
        events = []
        for first in range(0, len(each), _STEPS_AT_A_GLANCE):
            some = each[first : first + _STEPS_AT_A_GLANCE]
            if len(some) > 1 and self._can_pass_over(some):
                self._pass_over(times_s[first + len(some) - 1], some, by_channel[first : first + len(some)])
                active += [False] * len(some)
                continue
            for step, score in enumerate(some, first):
                if event := self._take(times_s[step], score, by_channel[step], step in obscured):
                    events.append((step, event))
                active.append(self._onset_s is not None)
                if self.course is not None:
                    self.course.append(self.score)
        return active, events

    def _take(self, time_s: float, score: float, by_channel: Floats, obscured: bool) -> Event | None:
        if self._earliest_onset_s is None:
            self._earliest_onset_s = time_s - STEP_S
        rule, scores = self.rule, self._scores
        if score != score:
            if (self.active or rule.bridges) and time_s - self._heard_at_s <= BLIND_PATIENCE_S:
                self._held_at_s += STEP_S
                return None
            return self._end(time_s, self._heard_at_s, interrupted=True)

        self._heard_at_s = time_s
        scores.append(score)
        self._by_channel.append(by_channel)
        steps, kept = rule.steps, rule.kept_steps
        del scores[:-kept], self._by_channel[:-kept]
        # Steps not yet seen count as zero, so the first moments of a signal need as much evidence as any others.
        self.score = mean = score if steps == 1 else sum(scores[-steps:]) / steps
        if rule.sustained and mean > rule.release:
            self.score = max(mean, rule.sustained.lifted(min(sum(scores) / kept, mean)))
        if score > rule.release:
            self._rising_since_s = time_s if self._rising_since_s is None else self._rising_since_s
        elif mean <= rule.release:
            self._rising_since_s = None

        if self._onset_s is None:
            return self._start(time_s, self._earliest_onset_s) if self.score > rule.threshold else None
        if mean > rule.release:
            self._held_at_s = self._seen_at_s = time_s
            self._peak = max(self._peak, self.score)
            if self._names:
                self._focus.add(by_channel)
        elif obscured and rule.bridges:
            self._held_at_s = time_s
            if time_s - self._seen_at_s > MUSCLE_PATIENCE_S:
                return self._end(time_s, time_s, interrupted=True)
        elif time_s - self._held_at_s > rule.pause_s(self._held_at_s - self._raised_s):
            return self._end(time_s, self._held_at_s - rule.trail_s, interrupted=False)
        return None

    def interrupt(self, time_s: float) -> Event | None:
        """The signal ends or breaks here."""
        # A discharge may be seen to be over while the alarm still waits for another to join to it.
        trail_s = self.rule.trail_s
        is_over = trail_s > 0 and self._heard_at_s - self._held_at_s > trail_s
        event = self._end(time_s, self._held_at_s - trail_s if is_over else time_s, interrupted=True)
        event = replace(event, interrupted=False) if event and is_over else event
        self._earliest_onset_s = None
        return event

    def _can_pass_over(self, scores: list[float]) -> bool:
        """Whether these steps start nothing, and leave nothing rising."""
        rule, total = self.rule, sum(scores)
        if self._onset_s is not None or self._earliest_onset_s is None or math.isnan(total):
            return False
        recent = self._scores[-rule.steps :] + scores
        if (most := max(recent)) <= rule.release:
            return True
        if self.course is not None or max(recent[-rule.steps :]) > rule.release:
            return False
        if rule.sustained:
            most = max(most, rule.sustained.lifted(min((sum(self._scores) + total) / rule.kept_steps, most)))
        return most < rule.threshold

    def _pass_over(self, last_s: float, scores: list[float], by_channel: Floats) -> None:
        steps, kept = self.rule.steps, self.rule.kept_steps
        if self.course is not None:
            recent = [0.0] * steps + self._scores[-steps:] + scores
            stops = range(len(recent) - len(scores) + 1, len(recent) + 1)
            self.course += [sum(recent[stop - steps : stop]) / steps for stop in stops]
        self._scores += scores[-kept:]
        self._by_channel.extend(by_channel[-kept:] if self._names else by_channel[:1])
        del self._scores[:-kept], self._by_channel[:-kept]
        self._rising_since_s = None
        self._heard_at_s, self.score = last_s, sum(self._scores[-steps:]) / steps

    def _start(self, time_s: float, earliest_s: float) -> Event:
        rising_since_s = time_s if self._rising_since_s is None else self._rising_since_s
        rule = self.rule
        longest_s = rule.smoothing_s + rule.kept_steps * STEP_S
        self._onset_s = max(max(rising_since_s, time_s - longest_s) - rule.lag_s, earliest_s)
        self._held_at_s, self._seen_at_s, self._peak = time_s, time_s, self.score
        self._raised_s = time_s
        names_place = self._kind == "seizure" and rule.names_place
        self._focus = Focus(self._names, np.array(self._by_channel), names_place, rule.region_ratio)
        return self._event("start", self._onset_s, time_s, None, interrupted=False)

    def _end(self, time_s: float, end_s: float, *, interrupted: bool) -> Event | None:
        onset_s, self._onset_s = self._onset_s, None
        if interrupted:
            self._scores.clear()
            self._by_channel.clear()
            self._rising_since_s = None
            self.score = 0.0
        if onset_s is None:
            return None
        del self._scores[: -self.rule.steps], self._by_channel[: -self.rule.steps]
        self._earliest_onset_s = end_s
        return self._event("end", onset_s, time_s, end_s, interrupted)

    def _event(
        self, phase: Literal["start", "end"], onset_s: float, time_s: float, end_s: float | None, interrupted: bool
    ) -> Event:
        return Event(
            kind=self._kind,
            phase=phase,
            onset_s=onset_s,
            at_s=time_s,
            end_s=end_s,
            score=self._peak,
            detector=self._detector,
            interrupted=interrupted,
            **self._focus.whereabouts()._asdict(),
        )
