"""Whether two beds can share one stream, as far as their settings tell without its header."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

from ...errors.wording import listing
from ..config import BedConfig

_MOST_IN_A_RANGE = 4096


def named_channels(config: BedConfig) -> set[str]:
    """Labels and positions as they are written, with ranges spelt out, less those that the bed excludes."""
    return set(_spelt_out(config.channels)) - set(_spelt_out(config.exclude))


def _spelt_out(names: Sequence[str]) -> Iterator[str]:
    for name in names:
        if span := re.fullmatch(r"(\d{1,6})\s*[-–]\s*(\d{1,6})", name.strip()):
            yield from map(str, range(int(span[1]), int(span[2]) + 1)[:_MOST_IN_A_RANGE])
        else:
            yield name.strip().casefold()


def may_share(one: BedConfig, other: BedConfig) -> bool:
    """False if they are sure to want the same channel. A label and a position are compared once the header is known."""
    for whole, part in ((one, other), (other, one)):
        if not (whole.channels or whole.exclude) and part.channels:
            return False
    return any((one.channels, other.channels, one.exclude and other.exclude)) and not (
        named_channels(one) & named_channels(other)
    )


def overlaps(beds: Sequence[BedConfig]) -> list[str]:
    """A sentence for each bed that wants channels of an earlier one."""
    found: dict[str, str] = {}
    for first, second in combinations(beds, 2):
        if first.query == second.query and not may_share(first, second):
            both = listing(sorted(named_channels(first) & named_channels(second)))
            found.setdefault(
                second.bed,
                f'The beds "{first.bed}" and "{second.bed}" overlap in the stream {first.query}'
                + (f": both have {both}. " if both else ", since one takes all its channels. ")
                + "Give each its own channels or, if there are two such streams, its own source_id.",
            )
    return list(found.values())
