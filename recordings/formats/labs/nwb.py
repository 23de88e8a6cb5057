"""Neurodata Without Borders. pynwb finds the series, and their samples are then read a piece at a time."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Doubles
from ....channels.plan import ChannelHeader
from ....channels.units import microvolts_per
from ....channels.words import kind_by_word
from ....errors import require_extra
from ....errors.wording import listing
from ...source import Annotation, FormatError, ReadOptions, Source
from ..overhearing import overheard_warnings
from ..tracks import ChannelTrack, TrackPiece, source_of_tracks, stamped_track
from ..unpacking import blaming_the_file

_LABEL_COLUMNS = ("label", "channel_name", "name", "origchannel_name", "electrode_name")
_MOST_NOTES = 100_000


def read(path: Path, options: ReadOptions) -> Source:
    require_extra("formats", f"Reading {path}, in the format NWB,", "pynwb")
    import pynwb
    from hdmf.build import ConstructError

    told: list[str] = []
    with blaming_the_file("NWB"), overheard_warnings(), pynwb.NWBHDF5IO(path, "r") as file:
        try:
            content = file.read()
        except ConstructError as error:
            raise FormatError(f"is not valid NWB, and is not read. {str(error.args[-1])[:300].rstrip('.')}.") from None
        tracks = _tracks(_choose(content, options.stream, told), told)
        notes = list(_notes(content))[:_MOST_NOTES]
        zero = content.timestamps_reference_time.replace(tzinfo=None)
        subject = (content.subject and content.subject.subject_id) or ""
    return source_of_tracks("NWB", tracks, options, told, notes, zero, subject)


def _choose(content: Any, wanted: str | None, told: list[str]) -> list[Any]:
    """The voltages as they were acquired or, if the file has none, as they were processed."""
    from pynwb import TimeSeries
    from pynwb.ecephys import SpikeEventSeries

    def is_voltage(series: Any) -> bool:
        is_series = isinstance(series, TimeSeries) and not isinstance(series, SpikeEventSeries)
        return is_series and bool(microvolts_per(series.unit)) and series.data.ndim <= 2 and series.data.size > 1

    every = sorted(filter(is_voltage, content.objects.values()), key=lambda series: series.data.name)
    if wanted is not None:
        chosen = [series for series in every if series.name == wanted]
    else:
        acquired = [series for series in every if series.data.name.startswith("/acquisition")]
        chosen = acquired if any(hasattr(series, "electrodes") for series in acquired) else every
    if not chosen:
        which = "" if wanted is None else f' named "{wanted}"'
        found = listing(series.name for series in every) or "none"
        raise FormatError(f"holds no usable EEG: it has no series of voltages{which} (found: {found}).")
    if unread := [series.name for series in every if series not in chosen and wanted is None]:
        told.append(f"Not read, since they were derived: {listing(unread)}. Choose one with --stream.")
    return chosen


def _tracks(chosen: Sequence[Any], told: list[str]) -> list[ChannelTrack]:
    """Series of the same electrodes are pieces of one recording if they follow each other, and else copies."""
    tracks: dict[tuple[Any, ...], ChannelTrack] = {}
    for series, track in sorted(((each, _track(each, told)) for each in chosen), key=lambda pair: _span_s(pair[1])[0]):
        key = tuple(series.electrodes.data[:]) if hasattr(series, "electrodes") else (series.name,)
        known = tracks.setdefault(key, track)
        if known is track:
            continue
        if known.rate_hz == track.rate_hz and _span_s(known)[1] <= _span_s(track)[0] + 2 / track.rate_hz:
            tracks[key] = known._replace(pieces=[*known.pieces, *track.pieces])
        else:
            told.append(
                f'"{series.name}" is not read, since another series has its electrodes. Choose it with --stream.'
            )
    return list(tracks.values())


def _span_s(track: ChannelTrack) -> tuple[float, float]:
    last = track.pieces[-1]
    return track.pieces[0].start_s, last.start_s + last.samples / track.rate_hz


def _track(series: Any, told: list[str]) -> ChannelTrack:
    data = series.data
    width = data.shape[1] if data.ndim == 2 else 1
    each = getattr(series, "channel_conversion", None)
    gains = series.conversion * (np.ones(width) if each is None else np.asarray(each[:], float))
    read = partial(_read, str(Path(data.file.filename).absolute()), data.name, gains, series.offset)
    headers = _headers(series, width)
    if series.timestamps is None:
        return ChannelTrack(headers, float(series.rate), [TrackPiece(float(series.starting_time), len(data), read)])
    whole = TrackPiece(0.0, min(len(data), len(series.timestamps)), read)
    return stamped_track(headers, whole, lambda start, stop: np.asarray(series.timestamps[start:stop], float), told)


def _headers(series: Any, width: int) -> list[ChannelHeader]:
    if not hasattr(series, "electrodes"):
        return [
            ChannelHeader(f"{series.name} {at + 1}" if width > 1 else series.name, "", series.unit)
            for at in range(width)
        ]
    table = series.electrodes.table
    rows = series.electrodes.data[:].tolist()
    if len(rows) != width:
        raise FormatError(f'has {width} columns in "{series.name}", for {len(rows)} electrodes. It may be transposed.')

    def cell(row: int, *columns: str) -> Any:
        return next((table[name][row] for name in columns if name in table.colnames), None)

    headers = []
    for row in rows:
        places = (_text(cell(row, "group_name")), _text(cell(row, "location")), series.name)
        kind = next((kind for kind in map(kind_by_word, places) if kind in ("ecg", "eog", "emg")), "")
        is_bad = bool(cell(row, "bad")) or cell(row, "good") in (False, 0)
        label = _text(cell(row, *_LABEL_COLUMNS)) or f"Ch{row + 1}"
        headers.append(ChannelHeader(label, kind, series.unit, fault="it is marked as bad" if is_bad else ""))
    return headers


def _read(
    path: str, name: str, gains: Doubles, offset: float, start: int, stop: int, columns: Sequence[int]
) -> Doubles:
    import h5py

    with blaming_the_file("NWB"), h5py.File(path, "r") as file:
        stored = file[name][start:stop].reshape(stop - start, len(gains))
    values: Doubles = stored[:, list(columns)] * gains[list(columns)] + offset
    return values


def _notes(content: Any) -> Iterator[Annotation]:
    """A row without words of its own is called after its table, which may be `seizures`."""
    from pynwb.epoch import TimeIntervals
    from pynwb.misc import AnnotationSeries

    for entry in content.objects.values():
        if isinstance(entry, AnnotationSeries):
            for time_s, text in zip(entry.timestamps[:_MOST_NOTES], entry.data[:_MOST_NOTES], strict=False):
                yield Annotation(float(time_s), 0.0, _text(text))
        elif isinstance(entry, TimeIntervals):
            named = [name for name in entry.colnames if name not in ("start_time", "stop_time", "timeseries")]
            title = [] if entry.name in ("epochs", "trials") else [entry.name]
            for row in range(min(len(entry), _MOST_NOTES)):
                start_s, stop_s = (float(entry[name][row]) for name in ("start_time", "stop_time"))
                words = list(filter(None, (_text(entry[name][row]) for name in named)))
                yield Annotation(start_s, float(np.nan_to_num(stop_s - start_s)), " ".join(title + words) or entry.name)


def _text(value: Any) -> str:
    """Empty for a number."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, list | np.ndarray):
        return " ".join(filter(None, map(_text, value)))
    return value if isinstance(value, str) else ""
