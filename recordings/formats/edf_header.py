"""The header of an EDF, EDF+, BDF or BDF+ file, read as leniently as its meaning allows."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO, NamedTuple

from ...channels.limits import count_problem
from ...channels.plan import ChannelHeader
from ...files.text import decode_field
from ..source import FormatError

EQUIPMENT = "ictalwatch-"
"""In the header of our own clips, where the version of their layout follows it."""
_BLOCK_BYTES = 256
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


class Signal(NamedTuple):
    header: ChannelHeader
    per_record: int
    offset: int
    """Samples of other signals before it in a record."""
    gain: float
    zero: float
    """The physical value is the stored one times `gain`, plus this."""

    @property
    def holds_annotations(self) -> bool:
        return self.header.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class EdfHeader:
    format: str
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    stated_records: int
    """-1 if the recorder never came to write it."""
    record_s: float
    signals: tuple[Signal, ...]
    started: datetime | None
    is_ours: bool
    """A daemon of ours wrote it."""
    patient: str = ""


def read_edf_header(file: BinaryIO) -> EdfHeader:
    fixed = file.read(_BLOCK_BYTES)
    is_bdf = fixed.startswith(b"\xff")
    if not is_bdf and _text(fixed[:8]) != "0":
        raise FormatError("is not an EDF or BDF file: it does not start as one.")
    if len(fixed) < _BLOCK_BYTES:
        raise FormatError(f"ends inside its header, after {len(fixed)} bytes.")
    count = _whole(fixed[252:256], "number of signals")
    if too_many := count_problem(count):
        raise FormatError(too_many)
    block = file.read(_BLOCK_BYTES * count)
    if len(block) < _BLOCK_BYTES * count:
        raise FormatError(f"ends inside its header, which should describe {count} signals.")

    fields, at = [], 0
    for width in _SIGNAL_FIELD_BYTES:
        fields.append([block[at + index * width : at + (index + 1) * width] for index in range(count)])
        at += width * count
    signals: list[Signal] = []
    offset = 0
    for row in zip(*fields, strict=True):
        signals.append(_signal(row, offset))
        offset += signals[-1].per_record
    if not offset:
        raise FormatError("holds no signals.")

    name, sample_bytes = ("BDF", 3) if is_bdf or fixed[192:].startswith((b"24BIT", b"BDF")) else ("EDF", 2)
    header_bytes, stated_bytes = _BLOCK_BYTES * (count + 1), _number(fixed[184:192])
    # Some writers pad the header, and others misstate its size. Only the first leaves a whole number of records.
    file_bytes, record_bytes = file.seek(0, 2), offset * sample_bytes
    if header_bytes < stated_bytes < file_bytes and (file_bytes - header_bytes) % record_bytes:
        header_bytes = header_bytes if (file_bytes - stated_bytes) % record_bytes else int(stated_bytes)
    variant = re.match(rb"[EB]DF(\+[CD])", fixed[192:236])
    stated_records = _number(fixed[236:244])
    return EdfHeader(
        name + (variant[1].decode() if variant else ""),
        sample_bytes,
        header_bytes,
        record_bytes,
        int(stated_records) if stated_records > 0 else -1,
        _number(fixed[244:252]),
        tuple(signals),
        _start(_text(fixed[88:168]), _text(fixed[168:176]), _text(fixed[176:184])),
        EQUIPMENT in _text(fixed[88:168]),
        _text(fixed[8:88]),
    )


def _signal(row: tuple[bytes, ...], offset: int) -> Signal:
    label = _text(row[0])
    physical_low, physical_high, digital_low, digital_high = map(_number, row[3:7])
    per_record = _whole(row[8], f'number of samples in a record of "{label}"')
    gain = (physical_high - physical_low) / (digital_high - digital_low) if digital_high != digital_low else 0.0
    zero = physical_low - gain * digital_low
    fault = "" if per_record else "it has no samples"
    if not gain or not math.isfinite(gain) or not math.isfinite(zero):
        gain, zero, fault = 1.0, 0.0, "its header gives it no range, so its values have no scale"
    return Signal(ChannelHeader(label, "", _text(row[2]), fault=fault), per_record, offset, gain, zero)


def _start(recording_field: str, date: str, time: str) -> datetime | None:
    parts = [int(part) for part in re.findall(r"\d+", f"{date} {time}")]
    # EDF+ spells the year out, and writes "yy" in the old field from 2085 on.
    spelt = re.match(r"Startdate \d\d-[A-Za-z]{3}-(\d{4})", recording_field)
    if spelt and len(parts) == 5:
        parts.insert(2, int(spelt[1]) % 100)
    if len(parts) != 6:
        return None
    day, month, year, hour, minute, second = parts
    year = int(spelt[1]) if spelt and int(spelt[1]) % 100 == year else year + (1900 if year >= 85 else 2000)
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def _text(field: bytes) -> str:
    return decode_field(field).replace("\0", " ").strip()


def _number(field: bytes) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan


def _whole(field: bytes, what: str) -> int:
    value = _number(field)
    if not (0 <= value < 1e8 and value.is_integer()):
        raise FormatError(f"has a damaged header: the {what} is {_text(field)!r}.")
    return int(value)
