"""The names of places, and the ACNS terms for a pattern (Hirsch and others, 2021). Importing this loads no kernel."""

from dataclasses import dataclass
from typing import Literal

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
