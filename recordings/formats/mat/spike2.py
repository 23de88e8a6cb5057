"""Spike2's export for MATLAB: a struct for each channel."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from ....channels.plan import ChannelHeader
from ...source import Annotation, ReadOptions, Source, fetch_from
from ..tracks import ChannelTrack, TrackPiece, source_of_tracks, stamped_track
from .structs import items_of, number_of, text_of

_MOST_EVENTS = 20_000


def fits(variables: dict[str, Any]) -> bool:
    return any(map(_is_waveform, variables.values()))


def source_of(variables: dict[str, Any], options: ReadOptions) -> Source:
    structs = {name: value for name, value in variables.items() if isinstance(value, dict)}
    tracks = [_track(name, struct) for name, struct in structs.items() if _is_waveform(struct)]
    notes = [note for name, struct in structs.items() if "values" not in struct for note in _notes(name, struct)]
    zero = None
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        zero = datetime(*np.ravel(structs["file"]["start"])[:6].astype(int).tolist())
    return source_of_tracks("Spike2 for MATLAB", tracks, options, [], notes, zero)


def _is_waveform(value: Any) -> bool:
    """Channels of spikes have values too, in a row for each."""
    return isinstance(value, dict) and {"title", "interval", "values"} <= value.keys() and "codes" not in value


def _track(name: str, struct: dict[str, Any]) -> ChannelTrack:
    values = np.ravel(struct["values"])[:, None]
    if values.dtype.kind in "iu":
        values = values * np.float32(number_of(struct.get("scale", 1))) + np.float32(number_of(struct.get("offset", 0)))
    headers = [ChannelHeader(text_of(struct["title"]) or name, "", text_of(struct.get("units")))]
    whole = TrackPiece(float(np.nan_to_num(number_of(struct.get("start")))), len(values), fetch_from(values))
    rate_hz = 1 / interval_s if (interval_s := number_of(struct["interval"])) > 0 else 0.0
    if len(times_s := np.ravel(struct.get("times", ()))) == len(values) > 1:
        return stamped_track(headers, whole, lambda start, stop: times_s[start:stop], [])._replace(rate_hz=rate_hz)
    return ChannelTrack(headers, rate_hz, [whole])


def _notes(name: str, struct: dict[str, Any]) -> Iterator[Annotation]:
    times_s = np.ravel(struct.get("times", ()))
    title = text_of(struct.get("title")) or name
    texts = [text_of(text).strip("\0 ") for text in items_of(struct.get("text"))]
    codes = np.atleast_2d(struct.get("codes", np.zeros((len(times_s), 1))))
    for at, time_s in enumerate(times_s.tolist() if len(times_s) <= _MOST_EVENTS else ()):
        code = int(codes[at, 0])
        key = chr(code) if title == "Keyboard" and 32 < code < 127 else str(code or "")
        yield Annotation(time_s, 0.0, (texts[at] if at < len(texts) else "") or f"{title} {key}".strip())
