"""One pattern, followed from look to look. What it is called rests on all the latest looks, not on one."""

from collections import Counter, deque
from statistics import median

import numpy as np

from ...arrays import Doubles, Flags
from ...channels.electrodes import side_of
from ..places import largest_channels, place_of
from ..terms import LEAST_LASTING_S, Kind, Pattern, PatternSide, is_on_continuum, term_of
from .course import FrequencyHistory
from .screen import RATE_HZ, Suspicion
from .sighting import Sighting

_VOTING_LOOKS = 9
_LOOKS_TO_BE_SURE = 2
_UNCLEAR_LOOK = 0.6
"""Of a clear one."""
_MISSES_TO_END = 4
_FIELD_LOOKS = 6
_MIMIC_VOTES = 0.3
_SAME_PACE = 1.15
_SIDE_RATIO = 1.45
"""A pattern that is this much larger on one side is lateralised, even if both sides have it."""


class Track:
    """Places count samples at 64 Hz from the start of the signal. `first` is the place of a look's first sample."""

    def __init__(self, channels: tuple[str, ...], start_s: float, onset: int) -> None:
        self._channels = channels
        self._start_s = start_s
        self._onset = onset
        self._kinds: deque[Kind] = deque(maxlen=_VOTING_LOOKS)
        self._sizes_uv: deque[float] = deque(maxlen=_VOTING_LOOKS)
        self._power_uv2 = np.zeros(len(channels))
        self._frequencies = FrequencyHistory()
        self._mimics: deque[bool] = deque(maxlen=_VOTING_LOOKS)
        self._looks = 0
        self._sureness = 0.0

    @property
    def sizes_uv(self) -> Doubles:
        return np.sqrt(np.maximum(self._power_uv2, 0))

    @property
    def is_sure(self) -> bool:
        return self._sureness >= _LOOKS_TO_BE_SURE

    @property
    def is_over(self) -> bool:
        return self._misses >= (_MISSES_TO_END if self.is_sure else 2)

    @property
    def is_mimic(self) -> bool:
        return sum(self._mimics) >= _MIMIC_VOTES * len(self._mimics)

    def goes_on_in(self, sighting: Sighting) -> bool:
        """A pattern may change its pace. A mimic may not, or it would take over a pattern in the same channels."""
        ratio = sighting.train.frequency_hz / self._latest.train.frequency_hz
        return sighting.has_field(self.sizes_uv) and (not self.is_mimic or 1 / _SAME_PACE < ratio < _SAME_PACE)

    def suspicion(self, first: int) -> Suspicion:
        """Where its cycles were, in the samples of a later look."""
        train = self._latest.train
        period = float(np.median(train.intervals[-5:]))
        return Suspicion(band=self._latest.band, period=period, beats=self._beats - first)

    def see(self, sighting: Sighting, first: int, is_mimic: bool) -> None:
        self._mimics.append(is_mimic)
        self._latest = sighting
        self._beats = first + sighting.train.beats
        self._looks += 1
        self._sureness += 1 if sighting.is_clear else _UNCLEAR_LOOK
        self._misses = 0
        self._kinds.append(sighting.kind)
        self._sizes_uv.append(sighting.size_uv)
        self._power_uv2 += (sighting.power_uv2 - self._power_uv2) / min(self._looks, _FIELD_LOOKS)
        self._frequencies.add(self._time_s(self._beats[-1]), sighting.train.frequency_hz)
        self.pattern = self._describe()
        """None until it is sure, and for a mimic."""

    def miss(self) -> None:
        self._misses += 1

    def _time_s(self, place: int) -> float:
        return self._start_s + float(place) / RATE_HZ

    def _describe(self) -> Pattern | None:
        onset_s, last_s = self._time_s(self._onset), self._time_s(self._beats[-1])
        if self.is_mimic or not self.is_sure or last_s - onset_s < LEAST_LASTING_S - 1:
            return None
        usable = self._latest.usable
        strengths = np.where(usable, self.sizes_uv + 1e-6, 0)
        hemisphere, region = place_of(self._channels, strengths, _SIDE_RATIO)
        side: PatternSide | None = hemisphere or ("both" if self._sees_both_sides(usable) else None)
        kind = Counter(self._kinds).most_common(1)[0][0]
        frequency_hz, course = self._latest.train.frequency_hz, self._frequencies.course()
        return Pattern(
            term=term_of(kind, side),
            side=side,
            region=region,
            channels=largest_channels(self._channels, strengths, hemisphere, region),
            frequency_hz=frequency_hz,
            size_uv=median(self._sizes_uv),
            course=course,
            continuum=is_on_continuum(kind, side, frequency_hz, course),
            onset_s=onset_s,
            last_s=last_s,
        )

    def _sees_both_sides(self, usable: Flags) -> bool:
        sides = {side_of(channel) for channel, is_usable in zip(self._channels, usable, strict=True) if is_usable}
        return {"left", "right"} <= sides
