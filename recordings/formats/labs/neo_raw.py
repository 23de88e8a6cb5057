"""Spike2, Intan, Open Ephys and Micromed, through Neo's readers of raw pieces."""

import logging
import mmap
import re
import struct
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Doubles
from ....channels.plan import ChannelHeader
from ....errors import require_extra
from ....files.text import decode_field
from ...source import Annotation, FormatError, ReadOptions, Source
from ..overhearing import overheard_warnings
from ..pieces import in_true_time
from ..tracks import ChannelTrack, TrackPiece, source_of_tracks
from ..unpacking import blaming_the_file

_NAMES = {".smr": "Spike2", ".rhd": "Intan", ".rhs": "Intan", ".trc": "Micromed"}
_MOST_EVENTS = 20_000
"""In a channel. One with more holds spikes or a stimulus's pulses."""
_NO_VOLTAGE_STREAM = re.compile("auxiliary|supply|digital|DC Amplifier|Stim channel|output")
_SPIKE2_START_AT = 52


def read(path: Path, options: ReadOptions) -> Source:
    name = _NAMES.get(path.suffix.lower(), "Open Ephys")
    require_extra("formats", f"Reading {path}, in {name}'s format,", "neo")
    told: list[str] = []
    try:
        with blaming_the_file(name), overheard_warnings():
            reader = _NeoReader(name, _opened(path.absolute()))
            tracks = reader.tracks()
            notes = list(reader.notes(told))
    except FormatError as error:
        raise FormatError(f"{error} Export it as EDF, if its maker's program opens it.") from None
    raw = reader.raw
    if name == "Intan" and _skips(raw._raw_data["timestamp"]):
        told.append("Its time stamps skip, so samples were lost. They are read in a row, and later times may be early.")
    if getattr(raw, "_gap_mode", False):
        told.append("Samples were lost, and read as zeros.")
    about = raw.raw_annotations["blocks"][0]
    person = " ".join(decode_field(about.get(key, b"").strip(b"\0 ")) for key in ("surname", "firstname")).strip()
    source = source_of_tracks(name, tracks, options, told, notes, _clock_zero(path, about, tracks), person)
    if name == "Micromed":
        # Its notes count the samples that were kept, and so leave out the pauses.
        return replace(source, annotations=in_true_time(source.annotations, list(source.runs), source.records_hz))
    return source


def _opened(path: Path) -> Any:
    from neo import rawio

    logging.getLogger("neo").setLevel(logging.ERROR)
    match path.suffix.lower():
        case ".smr":
            raw = rawio.Spike2RawIO(str(path), try_signal_grouping=False)
        case ".rhd" | ".rhs":
            raw = rawio.IntanRawIO(str(path), ignore_integrity_checks=True)
            # That check draws the whole file into memory. The first and the last time stamp tell as much.
            raw._assert_timestamp_continuity = lambda: None
        case ".trc":
            raw = rawio.MicromedRawIO(str(path))
        case ".oebin":
            raw = rawio.OpenEphysBinaryRawIO(str(path.parent))
        case _:
            raw = rawio.OpenEphysRawIO(str(path.parent))
    raw.parse_header()
    return raw


class _NeoReader:
    def __init__(self, name: str, raw: Any) -> None:
        self.raw = raw
        self._name = name
        self._segments = range(raw.segment_count(0))
        self._maps = list(_maps_in(vars(raw)))
        self._lock = threading.Lock()
        self._let_go()

    def tracks(self) -> list[ChannelTrack]:
        raw = self.raw
        tracks = []
        for stream, (stream_name, stream_id, _) in enumerate(raw.header["signal_streams"].tolist()):
            channels = raw.header["signal_channels"][raw.header["signal_channels"]["stream_id"] == stream_id]
            kind = "aux" if self._name == "Intan" and _NO_VOLTAGE_STREAM.search(stream_name) else ""
            headers = [ChannelHeader(str(each["name"]), kind, _unit(str(each["units"]))) for each in channels]
            pieces = [
                TrackPiece(
                    float(raw.get_signal_t_start(0, segment, stream)),
                    int(raw.get_signal_size(0, segment, stream)),
                    partial(self._read, stream, segment, channels["gain"], channels["offset"]),
                )
                for segment in self._segments
            ]
            tracks.append(ChannelTrack(headers, float(raw.get_signal_sampling_rate(stream)), pieces))
        return tracks

    def notes(self, told: list[str]) -> Iterator[Annotation]:
        raw = self.raw
        for channel, name in enumerate(raw.header["event_channels"]["name"].tolist()):
            for segment in self._segments:
                stamps, lengths, labels = raw.get_event_timestamps(0, segment, channel)
                if len(stamps) > _MOST_EVENTS:
                    told.append(
                        f'The {len(stamps)} events of "{name}" are too many to be annotations, and are not read.'
                    )
                    continue
                onsets_s = raw.rescale_event_timestamp(np.asarray(stamps), "float64", channel)
                lengths_s = 0 * onsets_s if lengths is None else raw.rescale_epoch_duration(lengths, "float64", channel)
                texts = [""] * len(stamps) if labels is None else labels
                for onset_s, length_s, text in zip(onsets_s.tolist(), lengths_s.tolist(), texts, strict=False):
                    yield Annotation(onset_s, length_s, _note_text(name, str(text)))

    def _read(
        self, stream: int, segment: int, gains: Doubles, offsets: Doubles, start: int, stop: int, columns: Sequence[int]
    ) -> Doubles:
        wanted = list(columns)
        with self._lock, blaming_the_file(self._name):
            stored = self.raw.get_analogsignal_chunk(0, segment, start, stop, stream, np.array(wanted))
            values: Doubles = stored * gains[wanted] + offsets[wanted]
            self._let_go()
        return values

    def _let_go(self) -> None:
        """Neo maps whole files, and the process would grow by every page that has been read."""
        if sys.platform != "win32":
            for mapping in self._maps:
                mapping.madvise(mmap.MADV_DONTNEED)


def _maps_in(value: Any) -> Iterator[mmap.mmap]:
    if isinstance(value, np.memmap) and isinstance(mapping := getattr(value, "_mmap", None), mmap.mmap):
        yield mapping
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _maps_in(inner)


def _skips(stamps: Any) -> bool:
    """Intan's count its samples, and wrap around."""
    stamps = stamps[0] if isinstance(stamps, list) else stamps
    return bool(stamps.size and (int(stamps.flat[-1]) - int(stamps.flat[0]) + 1 - stamps.size) % 2**32)


def _unit(given: str) -> str:
    """Neo gives Micromed's volts as 1."""
    return "V" if given == "1" else given


def _note_text(channel: str, label: str) -> str:
    """Spike2 keeps a key as its code."""
    if channel == "Keyboard" and label.isdigit() and 32 < int(label) & 255 < 127:
        label = chr(int(label) & 255)
    elif re.search(r"[^\W\d]", label):
        return label.strip()
    return f"{channel} {label}".strip()


def _clock_zero(path: Path, about: dict[str, Any], tracks: Sequence[ChannelTrack]) -> datetime | None:
    """When the file's own clock read 0. Neo tells that only of Micromed."""
    first_s = min((piece.start_s for track in tracks for piece in track.pieces[:1]), default=0.0)
    with suppress(ValueError, OSError, LookupError, OverflowError, struct.error):
        match path.suffix.lower():
            case ".smr" if about["system_id"] >= 6:
                with path.open("rb") as file:
                    file.seek(_SPIKE2_START_AT)
                    hundredths, *fields = struct.unpack("<6BH", file.read(8))
                return datetime(*fields[::-1]).replace(microsecond=10_000 * hundredths)
            case ".rhd" | ".rhs":
                stamp = re.findall(r"\d{6}_\d{6}", f"{path.absolute().parent.name} {path.stem}")[-1]
                return datetime.strptime(stamp, "%y%m%d_%H%M%S")
            case ".oebin":
                unix_ms = re.findall(r"1970 UTC\): (\d+)", path.with_name("sync_messages.txt").read_text("latin-1"))[0]
                return datetime.fromtimestamp(int(unix_ms) / 1000 - first_s)
            case ".continuous":
                created = datetime.strptime(about["segments"][0]["date_created"].strip("'"), "%d-%b-%Y %H%M%S")
                return created - timedelta(seconds=first_s)
    zero: datetime | None = about.get("rec_datetime")
    return zero
