"""EDF, EDF+ and BDF, read record by record.

Libraries map the file or load it whole, and either way the process grows with it. Plain reads keep memory level.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles
from ...channels.limits import LONGEST_SPAN_S
from ...files.text import decode_field
from ..source import Annotation, FormatError, ReadOptions, Run, Source
from .edf_header import EdfHeader, Signal, read_edf_header

_READ_BYTES = 2**22
_MOST_ANNOTATIONS = 500_000
_TIMING = re.compile(rb"([+-]\d{1,12}(?:[.,]\d*)?)(?:\x15(\d{1,12}(?:[.,]\d*)?)?)?\x14")


class _Notes(NamedTuple):
    first_s: float
    runs: list[Run]
    annotations: list[Annotation]


def read(path: Path, options: ReadOptions) -> Source:
    warnings: list[str] = []
    with path.open("rb", buffering=0) as file:
        header = read_edf_header(file)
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
        notes = _read_notes(file, header, records, record_s, sample_s, warnings)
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
    )


def read_annotations(path: Path) -> list[Annotation]:
    """The annotations of a file that may hold nothing else."""
    with path.open("rb", buffering=0) as file:
        header = read_edf_header(file)
        records = _count_records(header, path.stat().st_size, [])
        return _read_notes(file, header, records, 0.0, np.inf, []).annotations


def _count_records(header: EdfHeader, file_bytes: int, warnings: list[str]) -> int:
    present, stated = (file_bytes - header.header_bytes) // header.record_bytes, header.stated_records
    if not present:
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
    return present


def _read_notes(
    file: BinaryIO, header: EdfHeader, records: int, record_s: float, sample_s: float, warnings: list[str]
) -> _Notes:
    """Collects the annotations, and the times at which records start, which reveal the gaps."""
    runs, annotations = [Run(0, 0.0)], list[Annotation]()
    first_s, untimed, backwards = 0.0, 0, 0
    discontinuous = header.format.endswith("+D")
    # Writers round these times, and a continuous file's clock may drift from its count of samples.
    tolerance_s = max(sample_s, 0.002) if discontinuous else max(record_s / 2, sample_s)
    previous_s = -record_s
    for record, lists in enumerate(_annotation_lists(file, header, records)):
        timing = _TIMING.match(lists[0])
        if timing and record == 0 and lists[0][timing.end() :][:1] in (b"\x14", b""):
            first_s = _seconds(timing[1]) if abs(_seconds(timing[1])) < LONGEST_SPAN_S else 0.0
        start_s = _seconds(timing[1]) - first_s if timing else previous_s + record_s
        untimed += timing is None
        expected_s = runs[-1].start_s + (record - runs[-1].record) * record_s
        jump_s = start_s - previous_s - record_s
        if record and jump_s > tolerance_s and start_s > expected_s + tolerance_s:
            if start_s > LONGEST_SPAN_S:
                raise FormatError(f"is damaged: record {record + 1} starts over a year after the first.")
            runs.append(Run(record, start_s))
        backwards += record > 0 and jump_s < -tolerance_s
        previous_s = start_s
        for entry in lists:
            if not entry.endswith(b"\x14\x14") or entry.count(b"\x14") > 2:
                annotations.extend(_annotations(entry, first_s))
        if len(annotations) > _MOST_ANNOTATIONS:
            raise FormatError(f"has over {_MOST_ANNOTATIONS} annotations, which is the limit.")
    if discontinuous and (untimed or not any(signal.holds_annotations for signal in header.signals)):
        warnings.append("The file may have gaps, but some records do not say when they start. They are read in a row.")
    if backwards:
        warnings.append(f"{backwards} records start before the previous one ends. They are read in a row.")
    return _Notes(first_s, runs, annotations)


def _annotation_lists(file: BinaryIO, header: EdfHeader, records: int) -> Iterator[list[bytes]]:
    """Each record's time-stamped annotation lists, the one that keeps time first."""
    places = [
        (signal.offset * header.sample_bytes, min(signal.per_record * header.sample_bytes, _READ_BYTES))
        for signal in header.signals
        if signal.holds_annotations
    ]
    for record in range(records if places else 0):
        lists = []
        for offset, size in places:
            file.seek(header.header_bytes + record * header.record_bytes + offset)
            lists += file.read(size).rstrip(b"\0").split(b"\0")
        yield lists


def _annotations(entry: bytes, first_s: float) -> Iterator[Annotation]:
    if timing := _TIMING.match(entry):
        for text in entry[timing.end() :].split(b"\x14"):
            if text.strip():
                yield Annotation(_seconds(timing[1]) - first_s, _seconds(timing[2] or b"0"), decode_field(text).strip())


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b"."))


def _fetch(
    path: Path, header: EdfHeader, signals: Sequence[Signal], start: int, stop: int, columns: Sequence[int]
) -> Doubles:
    wanted = [signals[column] for column in columns]
    count, width = wanted[0].per_record, header.sample_bytes
    values = np.empty((len(wanted), stop - start))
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
                digital = _decode(np.stack(parts).reshape(len(wanted), -1), width)[:, skip : skip + taken]
            values[:, at - start : at - start + taken] = digital
            at += taken
    values *= np.array([[signal.gain] for signal in wanted])
    values += np.array([[signal.zero] for signal in wanted])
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
