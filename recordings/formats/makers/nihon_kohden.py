"""Nihon Kohden: blocks of samples in an `.EEG` file, the inputs' names in a `.21E`, and events in a `.LOG`."""

import math
import re
import struct
from datetime import datetime, timedelta
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ....channels.plan import ChannelHeader
from ....errors.wording import counted
from ....files.text import decode_annotations, decode_field, read_text
from ...source import Annotation, FormatError, ReadOptions, Source
from ..companions import beside
from ..interleaved import Interleaved, check_channels, check_rate, count_rows
from ..pieces import in_true_time, pieces_by_clock

_DEVICES = (b"EEG-", b"QI-403", b"DAE-")
_NAMES = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ E PG1 PG2 A1 A2 T1 T2".split()  # noqa: SIM905
_NAMES += [*(f"X{n}" for n in range(1, 12)), *[""] * 5, *(f"DC{n:02}" for n in range(1, 33))]
_NAMES += ["BN1", "BN2", "Mark1", "Mark2"]
"""The inputs that have a name of the maker's. Any other without one of the user's is X and a number."""
_IN_MILLIVOLTS = {*range(42, 74), 76, 77}
_EEG_GAIN_UV, _DC_GAIN_UV = 6400 / 65536, 366.3
_LOG_BYTES, _FIRST_FINE_LOG = 45, 22


class _WaveformBlock(NamedTuple):
    head_at: int
    samples_at: int
    inputs: tuple[int, ...]
    rate_hz: int
    stated: int | None
    started: datetime | None


def read(path: Path, options: ReadOptions) -> Source:
    told: list[str] = []
    with path.open("rb") as file:
        if not file.read(16).startswith(_DEVICES):
            raise FormatError(
                "is not a Nihon Kohden recording. BrainVision samples need their .vhdr beside them; "
                "export any other .eeg file as EDF."
            )
        blocks, size = _blocks(file, told), file.seek(0, 2)
    if len({(block.inputs, block.rate_hz) for block in blocks}) > 1:
        raise FormatError("changes its channels or its rate between blocks. Export each part as EDF.")
    inputs, rate_hz = blocks[0].inputs, check_rate(blocks[0].rate_hz, options.rate_hz)
    # Each row ends with a word of markers.
    row_bytes, extents = 2 * (len(inputs) + 1), []
    for block in blocks:
        room = min([size, *(other.head_at for other in blocks if other.head_at > block.head_at)]) - block.samples_at
        # Less than a second beyond the stated length is padding.
        fits = block.stated and 0 <= room - block.stated * row_bytes < rate_hz * row_bytes
        rows = block.stated if fits else count_rows(room, row_bytes, block.stated, rate_hz, told)
        extents.append((block.samples_at, rows or 0))
    gains_uv = [_DC_GAIN_UV if number in _IN_MILLIVOLTS else _EEG_GAIN_UV for number in inputs]
    samples = Interleaved(path, "<u2", len(inputs) + 1, extents, [*gains_uv, 1.0], 32768)

    origin = blocks[0].started
    times_s = [(block.started - origin).total_seconds() if block.started and origin else math.nan for block in blocks]
    firsts = [0, *accumulate(rows for _, rows in extents)]
    # The clock counts whole seconds.
    runs, joins = pieces_by_clock(list(zip(firsts, times_s, strict=False)), rate_hz, samples.rows, 0.99)
    notes = _log(path, told)
    if all(note.onset_s <= samples.rows / rate_hz + 1 for note in notes):
        notes = in_true_time(notes, runs, rate_hz)
    names = _names(path, told)
    labels = [names.get(n) or "".join(_NAMES[n : n + 1]) or f"X{n}" for n in inputs]
    return Source(
        "Nihon Kohden",
        [ChannelHeader(label, "", "uV") for label in labels],
        samples.rows,
        rate_hz,
        samples.fetch,
        runs=runs,
        joins=joins,
        annotations=notes,
        started=origin or _start_in_patient_file(path),
        warnings=told,
    )


def _field(file: BinaryIO, offset: int, form: str) -> tuple[int, ...]:
    file.seek(offset)
    if len(data := file.read(struct.calcsize(form))) < struct.calcsize(form):
        raise FormatError("is damaged or cut short: its header points past its end.")
    return struct.unpack(form, data)


def _addresses(file: BinaryIO, count_at: int) -> list[int]:
    return [_field(file, count_at + 1 + 20 * at, "<I")[0] for at in range(_field(file, count_at, "B")[0])]


def _blocks(file: BinaryIO, told: list[str]) -> list[_WaveformBlock]:
    heads = sorted({head for control in _addresses(file, 0x91) for head in _addresses(file, control + 17) if head})
    if not heads:
        raise FormatError("holds no blocks of samples.")
    size, blocks = file.seek(0, 2), []
    for head in (head for head in heads if head == heads[0] or head + 0x27 < size):
        *clock, rate, tenths, count = _field(file, head + 0x14, "<6BHI6xB")
        inputs = _field(file, head + 0x27, "<" + "B9x" * count)
        rate &= 0x3FFF
        blocks.append(_WaveformBlock(head, file.tell(), inputs, rate, tenths * rate // 10, _date(bytes(clock).hex())))
    file.seek(0)
    if file.read(8) == b"EEG-1200" and (extension := _field(file, 0x3EE, "<I")[0]):
        return [_extended(file, extension, blocks, told)]
    check_channels(len(blocks[0].inputs))
    if len(blocks) < len(heads):
        # Whatever was to follow is missing, which is told as this block's being short.
        lost = (heads[-1] - blocks[-1].samples_at) // (2 * len(blocks[-1].inputs) + 2)
        blocks[-1] = blocks[-1]._replace(stated=lost + 1)
    return blocks


def _extended(file: BinaryIO, extension: int, stubs: list[_WaveformBlock], told: list[str]) -> _WaveformBlock:
    """The EEG-1200 keeps a stub where older devices keep their samples, and the samples at the end of a chain."""
    (lists, second) = _field(file, extension + 17, "<BI")
    (pieces, head) = _field(file, second + 17, "<B2xI")
    if max(lists, pieces) > 1:
        told.append("The file may hold several blocks, which are read as one. To be sure, export it as EDF.")
    if len(stubs) > 1:
        raise FormatError("is an EEG-1200 recording in several blocks, whose layout is not known. Export it as EDF.")
    inputs = _field(file, head + 72, "<" + "H8x" * check_channels(_field(file, head + 68, "<H")[0]))
    return stubs[0]._replace(head_at=head, samples_at=file.tell(), inputs=inputs, stated=None)


def _date(digits: str) -> datetime | None:
    try:
        return datetime.strptime(digits, "%y%m%d%H%M%S")
    except ValueError:
        return None


def _start_in_patient_file(path: Path) -> datetime | None:
    if (patient := beside(path, ".pnt")) is None:
        return None
    with patient.open("rb") as file:
        return _date(decode_field(file.read(0x4E)[0x42:]))


def _names(path: Path, told: list[str]) -> dict[int, str]:
    if (listed := beside(path, ".21e")) is None:
        told.append(f"{path.stem}.21E is missing, so each input has the maker's name for it, which may be wrong.")
        return {}
    text = read_text(listed, "list of electrodes", expect_utf8=False)
    sections = re.findall(r"(?ims)^\[(?:ELECTRODE|REFERENCE)\](.*?)(?=^\[|\Z)", text)
    return {int(number): name.strip() for number, name in re.findall(r"(?m)^(\d{1,5})=(.*)", "".join(sections[::-1]))}


def _log(path: Path, told: list[str]) -> list[Annotation]:
    """An entry has 20 bytes of text and the time as HHMMSS. A second list holds more text, and the microseconds."""
    if (log := beside(path, ".log")) is None:
        told.append(f"{path.stem}.LOG is missing, so there are no annotations.")
        return []
    times_s: list[float] = []
    texts: list[bytes] = []
    unread = 0
    with log.open("rb") as file:
        try:
            lists = _field(file, 0x91, "B")[0]
            for at in range(lists):
                entries = _log_entries(file, at)
                fine = _log_entries(file, at + _FIRST_FINE_LOG, optional=True) if lists < _FIRST_FINE_LOG else []
                for entry, more in zip(
                    entries, fine if len(fine) == len(entries) else [b""] * len(entries), strict=True
                ):
                    if not re.fullmatch(rb"\d{6}", entry[20:26]):
                        unread += 1
                        continue
                    time = timedelta(hours=int(entry[20:22]), minutes=int(entry[22:24]), seconds=int(entry[24:26]))
                    time += timedelta(microseconds=int(more[24:30]) if more[24:30].isdigit() else 0)
                    times_s.append(time.total_seconds())
                    texts.append((entry[:20] + more[:20]).replace(b"\0", b""))
        except FormatError:
            told.append(f"{log.name} is damaged, so some annotations are missing.")
    if unread:
        told.append(f"{counted(unread, 'annotation')} in {log.name} could not be read.")
    decoded = decode_annotations(texts, told)
    return [Annotation(time_s, 0.0, text.strip()) for time_s, text in zip(times_s, decoded, strict=True)]


def _log_entries(file: BinaryIO, number: int, optional: bool = False) -> list[bytes]:
    size = file.seek(0, 2)
    if optional and 0x96 + 20 * number > size:
        return []
    (address,) = _field(file, 0x92 + 20 * number, "<I")
    if not address or (optional and address + 0x14 > size):
        return []
    (count,) = _field(file, address + 0x12, "Bx")
    return [file.read(_LOG_BYTES) for _ in range(count)]
