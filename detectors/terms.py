"""The names of places, and the ACNS terms for patterns and the background (Hirsch and others, 2021)."""

from dataclasses import dataclass
from typing import Literal, get_args

Hemisphere = Literal["left", "right"]
Region = Literal["frontal", "temporal", "central", "parietal", "occipital"]
Kind = Literal["PD", "RDA", "SW"]
"""Periodic discharges, rhythmic delta activity, or spike-and-wave."""
Term = Literal["LPD", "GPD", "BIPD", "LRDA", "GRDA", "LSW", "GSW", "PD", "RDA", "SW"]
PatternSide = Literal["left", "right", "both"]
Course = Literal["steady", "fluctuating", "evolving"]

SEIZURE_ABOVE_HZ = 2.5
LEAST_LASTING_S = 10.0
"""Both a seizure and the ictal-interictal continuum need this long."""
_CONTINUUM_ABOVE_HZ = 1.0

Continuity = Literal["continuous", "nearly continuous", "discontinuous", "burst-suppression", "suppressed"]
Voltage = Literal["suppressed", "low", "normal", "high"]
CONTINUITIES: tuple[Continuity, ...] = get_args(Continuity)

SUPPRESSED_UV, LOW_UV, HIGH_UV = 10.0, 20.0, 150.0
"""From peak to trough."""
LEAST_ASYMMETRY = 1 / 3
"""The share by which one side must be smaller. From a half on, the terms call it marked."""


@dataclass(frozen=True)
class Pattern:
    """A pattern as it is at one moment. It keeps its `onset_s` for as long as it lasts."""

    term: Term
    side: PatternSide | None
    """`both` for a generalised pattern or two independent ones. None if the channels cannot tell."""
    region: Region | None
    channels: tuple[str, ...]
    """Where it is largest, the largest first."""
    frequency_hz: float
    size_uv: float
    """From peak to trough, in the channel where it is largest."""
    course: Course
    continuum: bool
    """Whether it is on the ictal-interictal continuum."""
    onset_s: float
    last_s: float
    """The time of its latest cycle."""

    @property
    def kind(self) -> Kind:
        return "PD" if self.term.endswith("PD") else "SW" if self.term.endswith("SW") else "RDA"


_TERMS: dict[PatternSide | None, dict[Kind, Term]] = {
    "left": {"PD": "LPD", "RDA": "LRDA", "SW": "LSW"},
    "right": {"PD": "LPD", "RDA": "LRDA", "SW": "LSW"},
    "both": {"PD": "GPD", "RDA": "GRDA", "SW": "GSW"},
    None: {"PD": "PD", "RDA": "RDA", "SW": "SW"},
}
NAMES: tuple[tuple[Term, PatternSide | None], ...] = (
    *((term, side) for side, terms in _TERMS.items() for term in terms.values()),
    ("BIPD", "both"),
)
"""Each term with each side that it can have. Stored trends are in this order."""


def term_of(kind: Kind, side: PatternSide | None) -> Term:
    return _TERMS[side][kind]


def is_on_continuum(kind: Kind, side: PatternSide | None, frequency_hz: float, course: Course) -> bool:
    """For a pattern that has lasted 10 s. Plus modifiers are not measured, so a slow one counts only by its course.

    A pattern that is a seizure by its frequency counts too, so that nothing worse than the continuum ranks below it.
    """
    is_fast = round(frequency_hz, 1) > _CONTINUUM_ABOVE_HZ
    if kind == "RDA":
        return side != "both" and is_fast and course != "steady"
    return is_fast or course != "steady"


@dataclass(frozen=True)
class Background:
    """What lies between seizures and patterns, over some stretch of time."""

    continuity: Continuity
    suppressed_share: float
    """Of the time, suppressed or attenuated."""
    attenuated: bool
    """Whether the stretches between bursts are above 10 µV, so that a reader would say burst-attenuation."""
    interburst_s: float | None
    """The median length of those stretches. None if no whole one was seen."""
    voltage: Voltage
    voltage_uv: float
    """From peak to trough, of the bursts if there are any."""
    frequency_hz: float | None
    """Where the power for each octave is greatest. None in a suppressed record."""
    smaller_side: Hemisphere | None
    asymmetry: float | None
    """The share by which the voltage of the smaller side is less. None if the channels cannot tell."""
    doubtful: bool = False
    """The signal is as electrodes that are off would give, so it may be no suppression at all."""

    @property
    def signed_asymmetry(self) -> float | None:
        """Negative if the left side is lastingly smaller, positive if the right is, and 0 if neither is."""
        return self.asymmetry and self.asymmetry * {"left": -1, "right": 1, None: 0}[self.smaller_side]


def continuity_of(suppressed_share: float) -> Continuity:
    if suppressed_share < 0.01:
        return "continuous"
    if suppressed_share < 0.095:
        return "nearly continuous"
    if suppressed_share < 0.495:
        return "discontinuous"
    return "burst-suppression" if suppressed_share <= 0.99 else "suppressed"


def voltage_of(size_uv: float) -> Voltage:
    """Of EEG that is not suppressed."""
    return "low" if size_uv < LOW_UV else "normal" if size_uv < HIGH_UV else "high"
