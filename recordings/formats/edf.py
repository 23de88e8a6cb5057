"""EDF, EDF+ and BDF, read record by record.

Libraries map the file or load it whole, and either way the process grows with it. Plain reads keep memory level.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...channels.limits import LONGEST_SPAN_S
from ..source import Annotation, FormatError, ReadOptions, Source
from .edf_annotations import read_notes
from .edf_header import EdfHeader, Signal, read_edf_header

_READ_BYTES = 2**22
_FAULT_BITS = 0x50
"""Those for a loose reference and a low battery, which may change during a pause."""
_ONLY_NEW_PIECE = bytes(byte & 1 for byte in range(256))
"""Keeps one bit of the third byte of BioSemi's Status, which is set for a while after each pause."""


def read(path: Path, options: ReadOptions) -> Source:
    warnings: list[str] = []
    with path.open("rb", buffering=0) as file:
        header = _with_true_sample_size(file, read_edf_header(file), warnings)
        signals = [signal for signal in header.signals if not signal.holds_annotations]
        records = _count_records(header, path.stat().st_size, warnings)
        if not signals:
            raise FormatError("holds no usable EEG: it has annotations only, and no signals.")
        record_s = header.record_s
        if not 1e-7 <= record_s <= LONGEST_SPAN_S:
            if options.rate_hz is None:
                raise FormatError(
                    "has a damaged header: its records have no length in time. Give the rate with --rate."
                )
            record_s = max(1, *(signal.per_record for signal in signals)) / options.rate_hz
        sample_s = record_s / max(1, *(signal.per_record for signal in signals))
        notes = read_notes(file, header, records, record_s, sample_s, warnings)
        pauses = _biosemi_pauses(file, header, records)
    if header.started is None:
        warnings.append("The start date or time is impossible, so the time of day is unknown.")
    return Source(
        header.format,
        [signal.header for signal in signals],
        records,
        1 / record_s,
        partial(_fetch, path.absolute(), header, signals),
        [signal.per_record for signal in signals],
        notes.runs,
        notes.annotations,
        header.started + timedelta(seconds=notes.first_s) if header.started and header.started.year < 9000 else None,
        warnings,
        annotated_by_detector=header.is_ours,
        joins=[*notes.joins, *pauses],
        subject=header.patient,
    )


def read_annotations(path: Path, warnings: list[str]) -> list[Annotation]:
    """The annotations of a file that may hold nothing else."""
    with path.open("rb", buffering=0) as file:
        header = read_edf_header(file)
        records = _count_records(header, path.stat().st_size, warnings)
        return read_notes(file, header, records, 0.0, np.inf, warnings).annotations


def _count_records(header: EdfHeader, file_bytes: int, warnings: list[str]) -> int:
    (present, rest), stated = divmod(file_bytes - header.header_bytes, header.record_bytes), header.stated_records
    if present < 1:
        raise FormatError("ends before its first record is complete, so it holds no samples.")
    if stated < 0:
        warnings.append(f"The header does not say how long the file is. All {present} whole records are read.")
    elif present < stated:
        warnings.append(
            f"The file is shorter than its header says: {present} of {stated} records are there, "
            f"and the last {(stated - present) * header.record_s:g} s are missing."
        )
    elif present > stated:
        # A recorder that lost power leaves a count that is out of date, and the signal after it may matter most.
        warnings.append(f"The file is longer than its header says: {present} records, not {stated}. All are read.")
    elif rest > header.record_bytes // 2:
        warnings.append(
            f"The file is longer than its header says, by a part of a record ({rest} bytes), which is not read."
        )
    return present


def _with_true_sample_size(file: BinaryIO, header: EdfHeader, warnings: list[str]) -> EdfHeader:
    """Where the stated count fits the file only at another size of record, the samples tell which is true."""
    size, rest = divmod(file.seek(0, 2) - header.header_bytes, max(header.stated_records, 1))
    if rest or size == header.record_bytes or size < 4 or header.stated_records < 4:
        return header
    other_width = 5 - header.sample_bytes
    width = other_width if size * header.sample_bytes == header.record_bytes * other_width else header.sample_bytes
    count = min(header.stated_records, header.stated_records * size // header.record_bytes, 64)
    per_record = min(header.signals[0].per_record, size // width)
    if count < 4 or per_record < 2:
        return header

    def mismatch(record_bytes: int, sample_bytes: int) -> float:
        """The usual step from the first signal's last sample in a record to its first in the next."""
        starts = header.header_bytes + record_bytes * np.arange(count)
        places = (starts[:-1] + (per_record - 1) * sample_bytes, starts[1:])
        last, first = (
            _decode(np.stack([_bytes(file, int(at), sample_bytes) for at in row]), sample_bytes) for row in places
        )
        return float(np.median(np.abs(last.astype(float) - first)) + 1) / (1 << 8 * sample_bytes)

    if 2.5 * mismatch(size, width) > mismatch(header.record_bytes, header.sample_bytes):
        return header
    if width == header.sample_bytes:
        raise FormatError(
            f"has records of {size} bytes, but its header describes {header.record_bytes}, so its channels cannot be "
            "told apart. Export it again."
        )
    warnings.append(f"The header says {header.format[:3]}, but the samples have {8 * width} bits, and are read so.")
    return replace(header, sample_bytes=width, record_bytes=size)


def _biosemi_pauses(file: BinaryIO, header: EdfHeader, records: int) -> list[float]:
    """Where the recording went on after a pause, in records. Nothing tells how long it was."""
    status = next((signal for signal in header.signals if signal.header.label.lower() == "status"), None)
    if status is None or header.sample_bytes != 3 or not 0 < status.per_record <= _READ_BYTES:
        return []
    pauses, before = list[float](), b"\1"
    for record in range(records):
        file.seek(header.header_bytes + record * header.record_bytes + 3 * status.offset)
        marks = before + file.read(3 * status.per_record)[2::3]
        at = marks.translate(_ONLY_NEW_PIECE).find(b"\0\1")
        # Other programs scale their triggers over all 24 bits, and then more bits change than this one.
        if at >= 0 and (marks[at] ^ marks[at + 1]) & ~_FAULT_BITS == 1:
            pauses.append(record + at / status.per_record)
        before = marks[-1:]
    return pauses


def _fetch(
    path: Path, header: EdfHeader, signals: Sequence[Signal], start: int, stop: int, columns: Sequence[int]
) -> NDArray[np.floating]:
    wanted = [signals[column] for column in columns]
    count, width = wanted[0].per_record, header.sample_bytes
    # Single precision holds 16 bits with room to spare, unless a large offset takes that room.
    is_plain = width == 2 and all(abs(signal.zero) < 2**17 * abs(signal.gain) < 1e30 for signal in wanted)
    values = np.empty((len(wanted), stop - start), np.float32 if is_plain else np.float64)
    with path.open("rb") as file:
        at = start
        while at < stop:
            record, skip = divmod(at, count)
            origin = header.header_bytes + record * header.record_bytes
            if header.record_bytes > _READ_BYTES:
                taken = min(stop - at, count - skip)
                parts = [_bytes(file, origin + (signal.offset + skip) * width, taken * width) for signal in wanted]
                digital = _decode(np.stack(parts), width)
            else:
                records = min(-(-stop // count) - record, _READ_BYTES // header.record_bytes)
                taken = min(stop - at, records * count - skip)
                block = _bytes(file, origin, records * header.record_bytes).reshape(records, -1)
                parts = [block[:, signal.offset * width : (signal.offset + count) * width] for signal in wanted]
                digital = _decode(np.concatenate(parts).reshape(len(wanted), -1), width)[:, skip : skip + taken]
            values[:, at - start : at - start + taken] = digital
            at += taken
    values *= np.array([[signal.gain] for signal in wanted], values.dtype)
    values += np.array([[signal.zero] for signal in wanted], values.dtype)
    return values.T


def _bytes(file: BinaryIO, offset: int, size: int) -> NDArray[np.uint8]:
    file.seek(offset)
    data = file.read(size)
    if len(data) < size:
        raise FormatError("has become shorter since it was opened.")
    return np.frombuffer(data, np.uint8)


def _decode(data: NDArray[np.uint8], width: int) -> NDArray[np.signedinteger]:
    """(signals, samples) from (signals, bytes) of little-endian two's complement."""
    if width == 2:
        return data.view("<i2")
    padded = np.zeros((len(data), data.shape[1] // 3, 4), np.uint8)
    padded[..., 1:] = data.reshape(len(data), -1, 3)
    signed: NDArray[np.int32] = padded.view("<i4")[..., 0] >> 8
    return signed
