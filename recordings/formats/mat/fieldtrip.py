"""FieldTrip's raw struct: trials of (channels, samples), which are pieces of one recording."""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from ....channels.plan import ChannelHeader
from ...source import Annotation, FormatError, ReadOptions, Source, fetch_from
from ..interleaved import check_channels, check_rate
from ..pieces import pieces_by_clock
from .structs import items_of, number_of, records_of, text_of

_DESCRIBED = ("label", "chantype", "chanunit")


def fits(fields: dict[str, Any]) -> bool:
    return {"trial", "label"} <= fields.keys()


def source_of(fields: dict[str, Any], options: ReadOptions) -> Source:
    labels = [text_of(label) for label in items_of(fields["label"])]
    trials = [_rows(trial, check_channels(len(labels))) for trial in _each(fields["trial"], 2)]
    if not trials:
        raise FormatError("holds no usable EEG: it has no trials.")
    times = [np.atleast_1d(time).astype(float) for time in _each(fields.get("time"), 1)]
    step_s = float(np.median(np.diff(times[0]))) if times and len(times[0]) > 1 else math.nan
    measured_hz = round(1 / step_s, 6) if step_s > 0 else math.nan
    stated_hz = number_of(fields.get("fsample"))
    rate_hz = check_rate(stated_hz if stated_hz > 0 else measured_hz, options.rate_hz)
    told = []
    if abs(measured_hz / rate_hz - 1) > 0.01:
        told.append(f"fsample is {rate_hz:g} Hz, but the times give {measured_hz:g} Hz. If that is right, give --rate.")

    firsts = [0, *accumulate(map(len, trials))]
    places = np.asarray(fields.get("sampleinfo", ()), float).ravel()[::2]
    # Without `sampleinfo`, times that start again in each trial make joins.
    starts_s = (places - 1) / rate_hz if len(places) == len(trials) else [time[0] for time in times]
    starts_s = list(starts_s) if len(starts_s) == len(trials) else [math.nan] * len(trials)
    runs, joins = pieces_by_clock(list(zip(firsts, starts_s, strict=False)), rate_hz, firsts[-1], 0.5 / rate_hz)
    notes = _events(fields.get("cfg"), rate_hz, starts_s[0])
    if notes and (joins or len(places) != len(trials)):
        told.append("Its events are left out, since the trials' places in the recording are unknown or overlap.")
        notes = []
    headers = _headers(labels, fields.get("hdr"))
    fetch = fetch_from(np.concatenate(trials) if len(trials) > 1 else trials[0])
    return Source("MATLAB", headers, firsts[-1], rate_hz, fetch, (), runs, notes, warnings=told, joins=joins)


def _each(value: Any, dimensions: int) -> list[Any]:
    """The trials, or their times, which may be cells or lie along a first axis."""
    is_stack = isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim > dimensions
    return list(value) if is_stack else items_of(value)


def _rows(trial: Any, width: int) -> Any:
    values = np.asarray(trial)
    if values.dtype.kind not in "fiu" or values.ndim not in (1, 2):
        raise FormatError("holds no usable EEG: a trial is not an array of numbers.")
    values = values.reshape(width, -1) if values.ndim == 1 and width in (1, values.size) else np.atleast_2d(values)
    if width not in values.shape:
        raise FormatError(f"has {width} labels, but a trial of the shape {values.shape}.")
    return values.T if len(values) == width else values


def _headers(labels: list[str], header: Any) -> list[ChannelHeader]:
    """`hdr` describes the file that was first read, of which some channels may be left."""
    header = header if isinstance(header, dict) else {}
    names, types, units = ([text_of(cell) for cell in items_of(header.get(key))] for key in _DESCRIBED)
    type_of, unit_of = dict(zip(names, types, strict=False)), dict(zip(names, units, strict=False))
    return [ChannelHeader(label, type_of.get(label, ""), unit_of.get(label, "")) for label in labels]


def _events(settings: Any, rate_hz: float, first_s: float) -> list[Annotation]:
    events = records_of(settings.get("event"), "sample") if isinstance(settings, dict) else []
    return [
        Annotation(
            (number_of(event["sample"]) - 1) / rate_hz - (first_s if first_s == first_s else 0),
            max(0.0, number_of(event.get("duration")) / rate_hz),
            text_of(event.get("value")) or text_of(event.get("type")),
        )
        for event in events
    ]
