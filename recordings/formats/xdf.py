"""XDF, as LabRecorder writes it: the EEG stream, with the marker streams as its annotations."""

import gzip
import logging
import struct
from collections.abc import Collection, Iterable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pyxdf

from ...channels.limits import MOST_HEADER_BYTES, count_problem, rate_problem
from ...channels.lsl_header import Announcement, parse_header
from ...channels.plan import plan_channels
from ...errors import IctalwatchError, UnknownRateError
from ...errors.wording import listing
from ...files.text import decode_field
from ..source import Annotation, FormatError, ReadOptions, Source, fetch_from
from .overhearing import overheard_warnings
from .stamps import read_timing, time_of
from .unpacking import blaming_the_file, check_gzip, check_unpacked, is_gzip

_STREAM_HEADER, _SAMPLES = 2, 3
_MOST_STREAMS = 1024
_OWN_STREAMS = ("ictalwatch-alerts", "ictalwatch-status", "ictalwatch-commands", "ictalwatch-scores-")
"""What a daemon said of the EEG is neither signal nor a label."""


class _Contents(NamedTuple):
    streams: dict[int, Announcement]
    sample_bytes: dict[int, int]
    whole: bool
    intact_samples: dict[int, int] | None = None
    """In the chunks before the one in which the file ends."""


def read(path: Path, options: ReadOptions) -> Source:
    if is_gzip(path):
        check_gzip(path)
    with blaming_the_file("XDF"), _open(path) as file:
        contents = _list_contents(file)
    own = {number: said.name for number, said in contents.streams.items() if said.name.startswith(_OWN_STREAMS)}
    others = {
        at: said for at, said in contents.streams.items() if at not in own or options.stream in (said.name, str(at))
    }
    contents = contents._replace(streams=others)
    chosen, notes = _choose(contents, options.stream)
    if unread := sorted({name for number, name in own.items() if number != chosen}):
        notes.append(f"ictalwatch's own output is not read as annotations or labels: {listing(unread)}.")
    said = contents.streams[chosen]
    markers = [number for number, other in contents.streams.items() if number != chosen and _holds_markers(other)]
    check_unpacked(sum(contents.sample_bytes.get(number, 0) for number in (chosen, *markers)))
    # pyxdf logs tracebacks for damage that it gets past. Whether there was any is known from the walk above.
    logging.getLogger("pyxdf.pyxdf").setLevel(logging.CRITICAL)
    with blaming_the_file("XDF"), _open(path) as file, overheard_warnings():
        streams, file_header = pyxdf.load_xdf(file, [chosen, *markers], on_chunk=partial(_keep_stamps, markers))
        loaded = {stream["info"]["stream_id"]: stream for stream in streams}
        samples, stamps = loaded[chosen]["time_series"], loaded[chosen]["time_stamps"]
    if contents.intact_samples is not None:
        # pyxdf fills a last chunk that was cut short with stale values.
        intact = contents.intact_samples.get(chosen, 0)
        samples, stamps = samples[:intact], stamps[:intact]
    if not len(stamps) or not np.isfinite(stamps).all() or samples.shape[1:] != (said.channel_count,):
        raise FormatError(f'is damaged: the stream "{said.name}" has no samples with times.')

    with np.errstate(all="ignore"):
        # A replay is stamped by the clock on the wall, whatever its speed.
        timing = read_timing(lambda start, stop: stamps[start:stop] * said.speed, len(stamps), said.rate_hz or None)
    rate_hz = timing.rate_hz or options.rate_hz
    if not rate_hz:
        raise UnknownRateError("does not tell its sampling rate.")
    annotations = []
    rising = np.maximum.accumulate(stamps)
    for stream in (loaded[number] for number in markers if number in loaded):
        for stamp, texts in _markers_in(stream):
            # Placed by the sample beside it, so that it stays there however the amplifier's clock drifts.
            at = min(int(np.searchsorted(rising, stamp)), len(stamps) - 1)
            onset_s = time_of(at, timing.runs, rate_hz) + float(stamp - stamps[at]) * said.speed
            annotations.append(Annotation(onset_s, 0.0, _marker_text(texts)))
    if not contents.whole:
        notes.append("The file is cut short or damaged. What could be recovered is read.")
    return Source(
        "XDF",
        said.channels,
        len(samples),
        rate_hz,
        fetch_from(samples),
        runs=timing.runs,
        annotations=annotations,
        started=_start(file_header),
        warnings=[*notes, *said.notes, *timing.warnings],
        trust_types=said.is_replay,
    )


def _holds_markers(said: Announcement) -> bool:
    return said.sample_format == "string" or said.type.lower().startswith(("marker", "event"))


def _keep_stamps(markers: Collection[int], values: Any, stamps: Any, header: Any, number: int) -> tuple[Any, Any, Any]:
    """pyxdf spaces a stream's samples evenly if it claims a rate, unless its header says that it can drop some."""
    if number in markers:
        header["info"]["desc"] = [{"synchronization": [{"can_drop_samples": ["true"]}]}]
    return values, stamps, header


def _markers_in(stream: Any) -> Iterable[tuple[float, Any]]:
    """A stream that does keep its rate holds nothing between its markers, and each of them for a while."""
    stamps, values = stream["time_stamps"], stream["time_series"]
    rate_hz = float(stream["info"]["nominal_srate"][0])
    if rate_hz <= 0 or not len(stamps):
        return zip(stamps, values, strict=False)
    if isinstance(values, list):
        return ((stamp, texts) for stamp, texts in zip(stamps, values, strict=False) if any(texts))
    is_held = np.append(False, (np.diff(stamps) < 1.5 / rate_hz) & (values[1:] == values[:-1]).all(axis=1))
    marked = np.nan_to_num(values).any(axis=1) & ~is_held
    return zip(stamps[marked], values[marked], strict=True)


def _marker_text(values: Any) -> str:
    return " ".join(values) if isinstance(values, list) else "Marker " + " ".join(f"{value:g}" for value in values)


def _open(path: Path) -> Any:
    return gzip.open(path) if is_gzip(path) else path.open("rb")


def _list_contents(file: IO[bytes]) -> _Contents:
    """Walks the chunks for the streams' headers and sizes, so that only the EEG need be loaded."""
    if file.read(4) != b"XDF:":
        raise FormatError("is not an XDF file: it does not start as one.")
    streams: dict[int, Announcement] = {}
    sizes: dict[int, int] = {}
    counts: dict[int, int] = {}
    while width := file.read(1):
        length, start = int.from_bytes(file.read(width[0]), "little"), file.tell()
        head = file.read(6).ljust(6, b"\0")
        tag, number = struct.unpack("<HI", head)
        if width[0] not in (1, 4, 8) or not 2 <= length < 2**40:
            return _Contents(streams, sizes, False)
        if tag == _STREAM_HEADER:
            if length > MOST_HEADER_BYTES or len(streams) >= _MOST_STREAMS:
                raise FormatError(f"has a header over {MOST_HEADER_BYTES >> 20} MB, or over {_MOST_STREAMS} streams.")
            try:
                streams[number] = parse_header(decode_field(file.read(max(0, length - 6))))
            except IctalwatchError as error:
                raise FormatError(f"is damaged. {error}") from None
        count = int.from_bytes(file.read(min(8, int.from_bytes(file.read(1)))), "little") if tag == _SAMPLES else 0
        if count > length:
            raise FormatError(f"is damaged: at byte {start}, a chunk of {length} bytes claims {count} samples.")
        file.seek(start + length - 1)
        if not file.read(1):
            return _Contents(streams, sizes, False, counts)
        if tag == _SAMPLES and number in streams:
            counts[number] = counts.get(number, 0) + count
            sizes[number] = sizes.get(number, 0) + length
    return _Contents(streams, sizes, True)


def _choose(contents: _Contents, wanted: str | None) -> tuple[int, list[str]]:
    filled = {
        number: said
        for number, said in contents.streams.items()
        if said.sample_format != "string" and (number in contents.sample_bytes or not contents.whole)
    }
    if wanted is not None:
        filled = {at: said for at, said in filled.items() if wanted in (said.name, said.source_id, str(at))}
    if not filled:
        found = listing(f'{number} "{said.name}"' for number, said in contents.streams.items()) or "none"
        which = "" if wanted is None else f' named "{wanted}"'
        raise FormatError(f"holds no usable EEG: no stream{which} has numeric samples (found: {found}).")

    def merit(said: Announcement) -> tuple[bool, bool, bool]:
        usable = bool(plan_channels(said.channels).eeg) or not said.channels
        return usable, said.type.lower() == "eeg", rate_problem(said.rate_hz) is None

    best = max(map(merit, filled.values()))
    fitting = {number: said for number, said in filled.items() if merit(said) == best}
    if len(fitting) > 1 and best[0] and best[2]:
        # They may be two people's.
        found = listing(f'{number} "{said.name}"' for number, said in fitting.items())
        raise FormatError(f"holds {len(fitting)} EEG streams ({found}). Choose one with --stream, by name or number.")
    number, said = next(iter(fitting.items()))
    if too_many := count_problem(said.channel_count):
        raise FormatError(too_many)
    return number, [f'Of {len(filled)} numeric streams, "{said.name}" is read.'] if len(filled) > 1 else []


def _start(file_header: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(file_header["info"]["datetime"][0]).replace(tzinfo=None)
    except (LookupError, TypeError, ValueError):
        return None
