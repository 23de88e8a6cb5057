"""Steps that were judged together, by column, so that a scan need not make an object of each."""

from collections.abc import Mapping
from typing import NamedTuple

from ..arrays import Floats
from .detector import Series
from .results import BandState, Blindness, ChannelQuality, Event, Scale, State, Step
from .terms import Pattern


class StepBlock(NamedTuple):
    """Each list has a value for every step. The fields are as in `Step`, but `evidence` has NaN for None."""

    times_s: list[float]
    states: list[State]
    scores: list[float]
    threshold: float
    opinions: Mapping[str, Series]
    band_states: list[BandState]
    quality: tuple[ChannelQuality, ...]
    scale: Scale
    events: list[tuple[int, Event]]
    """Each with its step, in order."""
    evidence: list[float]
    obscured: bool
    leader: str
    blindness: list[Blindness | None]
    may_hide_a_seizure: list[bool]
    patterns: list[tuple[Pattern, ...]]
    lone_electrodes: list[str | None]
    background_readings: Floats
    """From `background.meter`."""

    def steps(self) -> list[Step]:
        return [
            Step(
                time_s=time_s,
                state=self.states[step],
                score=self.scores[step],
                threshold=self.threshold,
                scores={name: scores for name, series in self.opinions.items() if (scores := series.at(step))},
                band_state=self.band_states[step],
                quality=self.quality,
                scale=self.scale,
                events=tuple([event for at, event in self.events if at == step]),
                evidence=evidence if (evidence := self.evidence[step]) == evidence else None,
                obscured=self.obscured,
                leader=self.leader,
                blindness=self.blindness[step],
                may_hide_a_seizure=self.may_hide_a_seizure[step],
                patterns=self.patterns[step],
                lone_electrode=self.lone_electrodes[step],
            )
            for step, time_s in enumerate(self.times_s)
        ]
