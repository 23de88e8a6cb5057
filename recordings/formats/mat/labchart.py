"""LabChart's export for MATLAB: one vector that holds every block of every channel, and matrices that say where."""

from itertools import accumulate
from typing import Any

import numpy as np

from ....channels.plan import ChannelHeader
from ...source import Annotation, FormatError, Source, fetch_from
from ..interleaved import check_channels, check_rate
from ..pieces import DAY_S, pieces_by_clock
from ..stamps import time_of
from ..unpacking import check_unpacked
from .structs import items_of, text_of


def fits(fields: dict[str, Any]) -> bool:
    return {"data", "datastart", "dataend", "samplerate", "titles"} <= fields.keys()


def source_of(fields: dict[str, Any]) -> Source:
    titles, units = ([text_of(cell) for cell in items_of(fields.get(name))] for name in ("titles", "unittext"))
    width = check_channels(len(titles))

    def matrix(name: str, default: float = 0.0) -> Any:
        """(channels, blocks)"""
        given = fields.get(name, np.full(np.size(fields["datastart"]), default))
        return np.asarray(given, float).reshape(width, -1)

    starts, ends, rates_hz = matrix("datastart").astype(int) - 1, matrix("dataend").astype(int), matrix("samplerate")
    data, gains, offsets = np.ravel(fields["data"]), matrix("scaleunits", 1.0), matrix("scaleoffset")
    rate_hz = check_rate(float(rates_hz.max()), None)
    used = (starts >= 0) & (rates_hz == rate_hz)
    if not used.any(axis=0).all() or ends.max() > len(data):
        raise FormatError("changes its rate between blocks, or is cut short. Export each block by itself.")
    firsts = [0, *accumulate(np.where(used, ends - starts, 0).max(axis=0).tolist())]
    check_unpacked(4 * width * firsts[-1])
    samples = np.full((firsts[-1], width), np.nan, np.float32)
    for channel, block in zip(*np.nonzero(used), strict=True):
        values = (data[starts[channel, block] : ends[channel, block]] + offsets[channel, block]) * gains[channel, block]
        samples[firsts[block] : firsts[block] + len(values), channel] = values

    headers = []
    for title, numbers, is_used in zip(titles, matrix("unittextmap").astype(int), used, strict=True):
        said = {units[number - 1] for number in numbers[is_used] if 0 < number <= len(units)}
        fault = "its unit changes" if len(said) > 1 else "" if is_used.any() else "it is empty, or has a lower rate"
        headers.append(ChannelHeader(title, "", min(said, default=""), fault=fault))
    times_s = np.ravel(fields.get("blocktimes", [np.nan] * len(firsts))) * DAY_S
    runs, joins = pieces_by_clock(list(zip(firsts[:-1], times_s, strict=False)), rate_hz, firsts[-1], 0.01)
    texts, ticks_hz = items_of(fields.get("comtext")), np.ravel(fields.get("tickrate", rates_hz.max(axis=0)))
    notes = [
        Annotation(
            time_of(firsts[block - 1], runs, rate_hz) + tick / ticks_hz[block - 1], 0.0, text_of(texts[text - 1])
        )
        for _, block, tick, _, text in np.asarray(fields.get("com", ()), int).reshape(-1, 5).tolist()
    ]
    return Source("LabChart", headers, firsts[-1], rate_hz, fetch_from(samples), (), runs, notes, joins=joins)
