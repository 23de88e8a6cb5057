"""Where a seizure is, in words that agree with each other, and whether it has spread."""

from typing import NamedTuple

import numpy as np

from ..arrays import Doubles, Floats
from .places import REGION_RATIO, is_on_both_sides, largest_channels, place_of
from .results import Hemisphere, Region

_LATELY_FADE = 0.1
_SPREAD_STEPS = 10


class Whereabouts(NamedTuple):
    channels: tuple[str, ...]
    side: Hemisphere | None = None
    region: Region | None = None
    generalised: bool = False
    spread: bool = False


class Focus:
    """Sums what each channel gives to one event. `first` is (steps, channels): the scores that led up to it.

    Unless it `names_place`, it names only channels.
    """

    def __init__(
        self, channels: tuple[str, ...], first: Floats, names_place: bool, region_ratio: float = REGION_RATIO
    ) -> None:
        self._region_ratio = region_ratio
        self._channels = channels
        self._names_place = names_place
        self._drive: Doubles = np.sum(self._strengths(first), axis=0, dtype=np.float64)
        self._lately = self._drive / max(len(first), 1)
        self._side: Hemisphere | None = None
        self._region: Region | None = None
        self._generalised = False
        self._steps_beyond = 0

    @property
    def has_spread(self) -> bool:
        """It began on one side, and has since been on both, or on the other."""
        return self._steps_beyond >= _SPREAD_STEPS

    def add(self, by_channel: Floats) -> None:
        strengths = self._strengths(by_channel)
        self._drive += strengths
        if self._side and not self.has_spread:
            self._lately += _LATELY_FADE * (strengths - self._lately)
            has_crossed = place_of(self._channels, self._lately)[0] not in (self._side, None)
            is_beyond = has_crossed or is_on_both_sides(self._channels, self._lately)
            self._steps_beyond = self._steps_beyond + 1 if is_beyond else 0

    def whereabouts(self) -> Whereabouts:
        # A seizure spreads, so the place where it was first clear stands.
        if self._names_place and not (self._side or self._region):
            self._side, self._region = place_of(self._channels, self._drive, region_ratio=self._region_ratio)
            is_wide = self._generalised or is_on_both_sides(self._channels, self._drive)
            self._generalised = self._side is None and is_wide
        return Whereabouts(
            channels=largest_channels(self._channels, self._drive, self._side, self._region),
            side=self._side,
            region=self._region,
            generalised=self._generalised,
            spread=self.has_spread,
        )

    def _strengths(self, by_channel: Floats) -> Floats:
        """A network that knows rhythm sees some of a seizure on many channels. The surest are the focus."""
        return np.square(np.square(by_channel)) if self._names_place else by_channel
