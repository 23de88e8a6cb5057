"""Where on the head the channels lie, and so where a rhythm is."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from statistics import fmean
from typing import TypeVar

import numpy as np

from ..arrays import Doubles, Flags, Floats
from ..channels.electrodes import electrodes_of, side_of
from .results import Hemisphere, Region

Place = TypeVar("Place", bound=str)


@cache
def on_forehead(channels: tuple[str, ...]) -> Flags:
    """Eyelid flutter and fast blinking are as rhythmic as a seizure, and show there."""
    return np.array([any(name.startswith(("Fp", "AF")) for name in electrodes_of(channel)) for channel in channels])


@cache
def electrodes_under(channels: tuple[str, ...]) -> tuple[tuple[str, ...], Flags]:
    """The electrodes of these channels, and (electrodes, channels): whether each is part of each channel.

    A channel whose label names none counts as an electrode of its own.
    """
    parts = [electrodes_of(channel) or (channel,) for channel in channels]
    electrodes = tuple(dict.fromkeys(name for names in parts for name in names))
    return electrodes, np.array([[electrode in names for names in parts] for electrode in electrodes])


_ROWS_BY_REGION: dict[Region, str] = {
    "frontal": "Fp AF F",
    "temporal": "FT T TP",
    "central": "FC C",
    "parietal": "CP P",
    "occipital": "PO O I",
}
_REGION_OF_ROW = {row: region for region, rows in _ROWS_BY_REGION.items() for row in rows.split()}
_OVER_THE_TEMPORAL_LOBE = {f"{row}{place}" for row in "FP" for place in (7, 8, 9, 10)}
SIDE_RATIO = 1.7
REGION_RATIO = 1.4
"""How far the strongest side or region must stand above the next, or none is named."""
_FEWEST_REGIONS = 3
MOST_CHANNELS_NAMED = 8
_NEARLY_AS_STRONG = 0.75
_FILLED, _FEWEST_FILLED = 0.3, 3


def region_of(electrode: str) -> Region | None:
    return "temporal" if electrode in _OVER_THE_TEMPORAL_LOBE else _REGION_OF_ROW.get(electrode.rstrip("0123456789z"))


def _standing_out(strengths: Mapping[Place, list[float]], ratio: float, fewest: int) -> Place | None:
    """Each is as strong as the mean of its two strongest entries, so that one electrode does not decide."""
    ranked = sorted(((fmean(sorted(values)[-2:]), name) for name, values in strengths.items()), reverse=True)
    return ranked[0][1] if len(ranked) >= fewest and ranked[0][0] > ratio * ranked[1][0] else None


def place_of(
    channels: Sequence[str],
    strengths: Floats | Doubles,
    side_ratio: float = SIDE_RATIO,
    region_ratio: float = REGION_RATIO,
) -> tuple[Hemisphere | None, Region | None]:
    """The side and the region of a rhythm that has these strengths. A channel with none was not judged.

    A side is named only if both were seen, and a region only if several were.
    """
    by_side: dict[Hemisphere, list[float]] = defaultdict(list)
    by_electrode: dict[str, list[float]] = defaultdict(list)
    for channel, strength in zip(channels, strengths.tolist(), strict=True):
        if strength > 0:
            if (side := side_of(channel)) == "left" or side == "right":
                by_side[side].append(strength)
            for electrode in electrodes_of(channel):
                by_electrode[electrode].append(strength)
    stronger = _standing_out(by_side, side_ratio, 2)
    by_region: dict[Region, list[float]] = defaultdict(list)
    for electrode, values in by_electrode.items():
        if (region := region_of(electrode)) and (stronger is None or side_of(electrode) in (stronger, "midline")):
            by_region[region].append(fmean(values))
    return stronger, _standing_out(by_region, region_ratio, _FEWEST_REGIONS)


def is_on_both_sides(channels: Sequence[str], strengths: Floats | Doubles) -> bool:
    """Whether a rhythm fills some channels of each side, and neither side stands out."""
    sides = np.array([str(side_of(channel)) for channel in channels])
    for side in ("left", "right"):
        own = strengths[(sides == side) & (strengths > 0)]
        if not len(own) or (own >= _FILLED * strengths.max()).sum() < min(_FEWEST_FILLED, (len(own) + 1) // 2):
            return False
    return place_of(channels, strengths)[0] is None


def largest_channels(
    channels: Sequence[str], strengths: Floats | Doubles, side: Hemisphere | None = None, region: Region | None = None
) -> tuple[str, ...]:
    """Those nearly as strong as the strongest, in order. None is off the `side`, and the first is in the `region`."""
    order = np.argsort(-strengths, kind="stable").tolist()
    if side:
        order = [index for index in order if side_of(channels[index]) != ("left" if side == "right" else "right")]
    least = _NEARLY_AS_STRONG * strengths[order[0]] if order else 0
    chosen = [index for index in order if strengths[index] >= least > 0]
    if region:
        within = [index for index in order if region in map(region_of, electrodes_of(channels[index]))]
        chosen = list(dict.fromkeys(within[:1] + chosen))
    return tuple(channels[index] for index in chosen[:MOST_CHANNELS_NAMED])
