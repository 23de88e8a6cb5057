"""Neuroscan's `.cnt`: a header, the samples in 16 or 32 bits, and a table of events."""

import struct
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....channels.plan import ChannelHeader
from ....files.text import decode_field
from ...source import Annotation, FormatError, ReadOptions, Source
from ..interleaved import Interleaved, check_channels, check_rate, count_rows, roughness

_SETUP_BYTES, _CHANNEL_BYTES = 900, 75
_PROBES = 31
_PROBE_BYTES = 2**16
_EVENT_BYTES = {1: 8, 2: 19, 3: 19}
_BREAKS = (0xB, 0xE)
"""The marks of a reset of the amplifier's offset, and of a pause."""


def read(path: Path, options: ReadOptions) -> Source:
    told: list[str] = []
    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES)
        if len(setup) < _SETUP_BYTES:
            raise FormatError(f"ends inside its header, after {len(setup)} bytes.")
        width, rate = struct.unpack_from("<H4xH", setup, 370)
        width, rate_hz = check_channels(width), check_rate(rate, options.rate_hz)
        stated, table_at, block_bytes = struct.unpack_from("<I18xI4xi", setup, 864)
        entries = [file.read(_CHANNEL_BYTES) for _ in range(width)]
        if len(entries[-1]) < _CHANNEL_BYTES:
            raise FormatError(f"ends inside its header, which should describe {width} channels.")
        first, size = file.tell(), file.seek(0, 2)
        # The place of the table wraps around in a file of over 4 GB.
        table_at += max(0, size - table_at) // 2**32 * 2**32
        if not first < table_at <= size:
            told.append("The table of events is missing, so the file may be cut short, and pauses are unknown.")
        end = table_at if first < table_at <= size else size
        sample_bytes = _sample_bytes(file, first, end, width, stated, told)
        count = count_rows(end - first, width * sample_bytes, stated, rate_hz, told)
        events = _events(file, end, first, width * sample_bytes, told) if end < size else []

    block = max(1, min(block_bytes // sample_bytes, count))
    count -= count % block
    scales = [struct.unpack_from("<h10xf8xf", entry, 47) for entry in entries]
    gains_uv = [sensitivity * calibration / 204.8 for _, sensitivity, calibration in scales]
    headers = [
        ChannelHeader(_text(entry[:10]), "", "uV", fault=_fault(entry, gain_uv))
        for entry, gain_uv in zip(entries, gains_uv, strict=True)
    ]
    zeros = [zero for zero, _, _ in scales]
    return Source(
        "Neuroscan",
        headers,
        count,
        rate_hz,
        Interleaved(path, f"<i{sample_bytes}", width, [(first, count)], gains_uv, zeros, block).fetch,
        joins=[sample for sample, _, mark in events if mark in _BREAKS],
        annotations=[Annotation(at / rate_hz, 0.0, text) for at, text, mark in events if mark not in _BREAKS],
        started=_start(f"{_text(setup[225:235])} {_text(setup[235:247])}"),
        warnings=told,
    )


def _sample_bytes(file: BinaryIO, first: int, end: int, width: int, stated: int, told: list[str]) -> int:
    """No field says whether a sample has 16 bits or 32, and the count of samples is often wrong."""
    rows = (end - first) // (4 * width)
    probe_rows = max(2, min(_PROBE_BYTES // (4 * width), rows // _PROBES))
    # Each probe has one vote, so that a flat or a wild stretch cannot decide alone.
    votes = {2: 0, 4: 0}
    clear_votes = {2: 0, 4: 0}
    for row in np.linspace(0, max(0, rows - probe_rows), _PROBES, dtype=int).tolist():
        file.seek(first + row * 4 * width)
        data = file.read(min(probe_rows, rows) * 4 * width)
        bits = {size: roughness(np.frombuffer(data, f"<i{size}").reshape(-1, width)) for size in votes}
        if min(bits.values()) > 0:
            best = min(bits, key=lambda size: bits[size])
            votes[best] += 1
            clear_votes[best] += max(bits.values()) > 1.2 * bits[best]
    fitting = [size for size in votes if stated * width * size == end - first]
    smoother = max(votes, key=lambda size: votes[size])
    if fitting and (fitting[0] == smoother or clear_votes[smoother] <= sum(votes.values()) / 2):
        return fitting[0]
    told.append(
        f"The header's count of samples does not tell their size. By their values, they have {8 * smoother} bits."
    )
    return smoother


def _events(file: BinaryIO, table_at: int, first: int, row_bytes: int, told: list[str]) -> list[tuple[int, str, int]]:
    """Each one's sample, text and mark."""
    file.seek(table_at)
    kind, length = struct.unpack("<BI4x", file.read(9).ljust(9, b"\0"))
    table = file.read(min(length, 2**23))
    if kind not in _EVENT_BYTES or len(table) < length:
        told.append("The table of events is damaged, so some events and pauses are unknown.")
    size, events = _EVENT_BYTES.get(kind, len(table) + 1), []
    for at in range(0, len(table) - size + 1, size):
        stimulus, key, pad, place = struct.unpack_from("<HBBI", table, at)
        text = f"KeyPad Response {pad & 15}" if pad & 15 else f"Keyboard Response {key}" if key else str(stimulus)
        events.append((place if kind == 3 else (place - first) // row_bytes, text, pad >> 4))
    return events


def _fault(entry: bytes, gain_uv: float) -> str:
    if not 0 < abs(gain_uv) < 1e9:
        return "its header gives it no scale"
    return "it is marked as bad" if entry[14] else ""


def _text(field: bytes) -> str:
    return decode_field(field.partition(b"\0")[0]).strip()


def _start(text: str) -> datetime | None:
    for form in ("%m/%d/%y", "%m/%d/%Y"):
        with suppress(ValueError):
            return datetime.strptime(text, f"{form} %H:%M:%S")
    return None
