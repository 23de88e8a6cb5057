"""EEGLAB's struct, in a `.set` or a `.mat`, with its samples inside or in an `.fdt` beside it."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ....channels.plan import ChannelHeader
from ....errors.wording import counted
from ...source import Annotation, Fetch, FormatError, ReadOptions, Source, fetch_from
from ..companions import samples_file
from ..interleaved import Interleaved, check_channels, check_rate, count_rows
from ..pieces import in_true_time, pieces_around
from .structs import number_of, records_of, text_of

_BOUNDARIES = ("boundary", "-99")


def fits(fields: dict[str, Any]) -> bool:
    return {"data", "srate"} <= fields.keys() and not {"chanlocs", "pnts", "event"}.isdisjoint(fields)


def source_of(name: str, path: Path, fields: dict[str, Any], options: ReadOptions) -> Source:
    if number_of(fields.get("trials")) > 1 or np.ndim(fields["data"]) > 2:
        raise FormatError("is cut into epochs. Save the continuous recording.")
    told: list[str] = []
    rate_hz = check_rate(number_of(fields["srate"]), options.rate_hz)
    places = records_of(fields.get("chanlocs"), "labels")
    width, count, fetch = _samples(path, fields, len(places), rate_hz, told)
    if places and len(places) != width:
        told.append(f"There are {len(places)} labels for {width} channels. They are matched in order.")
    headers = [
        ChannelHeader(text_of(place.get("labels")), text_of(place.get("type")) if place else "EEG", "uV")
        for place in (places + [{}] * width)[:width]
    ]

    notes, cuts, untimed = [], [], 0
    for event in records_of(fields.get("event"), "latency"):
        # Latencies count from 1, and a boundary lies between two samples.
        at, length, text = number_of(event["latency"]) - 1, number_of(event.get("duration")), text_of(event.get("type"))
        if math.isnan(at):
            untimed += 1
        elif text.lower() in _BOUNDARIES:
            cuts.append((math.ceil(at), length / rate_hz if length > 1.5 else math.nan))
            notes.append(Annotation(max(at, 0) / rate_hz, 0.0, text))
        else:
            notes.append(Annotation(at / rate_hz, length / rate_hz if length > 0 else 0.0, text))
    if untimed:
        told.append(f"{counted(untimed, 'event')} without a latency could not be read.")
    runs, joins = pieces_around(cuts, rate_hz, count)
    notes = in_true_time(notes, runs, rate_hz)
    return Source(name, headers, count, rate_hz, fetch, runs=runs, joins=joins, annotations=notes, warnings=told)


def _samples(
    path: Path, fields: dict[str, Any], labels: int, rate_hz: float, told: list[str]
) -> tuple[int, int, Fetch]:
    data, stated_width, stated = fields["data"], number_of(fields.get("nbchan")), number_of(fields.get("pnts"))
    if isinstance(data, str):
        width, file = check_channels(stated_width), samples_file(path, data, told, ".fdt")
        count = count_rows(file.stat().st_size, 4 * width, stated, rate_hz, told)
        # The older .dat holds one channel after another.
        if (by_channel := file.suffix.lower() == ".dat") and count != stated:
            raise FormatError(f"should have {stated:g} samples in each channel, but {file.name} has room for {count}.")
        return width, count, Interleaved(file, "<f4", width, [(0, count)], block=count if by_channel else 1).fetch
    if not isinstance(data, np.ndarray) or data.dtype.kind not in "fiu" or not data.size:
        raise FormatError("holds no usable EEG: its data are not an array of numbers.")
    samples = np.atleast_2d(data).T
    if samples.shape[1] not in (stated_width, labels) and len(samples) in (stated_width, labels):
        samples = samples.T
    for field, said, found in (("nbchan", stated_width, samples.shape[1]), ("pnts", stated, len(samples))):
        if said > 0 and said != found:
            told.append(f"{field} is {said:g}, but the signal has {found}. The signal is read as it is.")
    return check_channels(samples.shape[1]), len(samples), fetch_from(samples)
