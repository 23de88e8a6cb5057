"""The annotations of an EDF+ or BDF+ file, and the times at which its records start, which reveal the gaps."""

import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from ...channels.limits import LONGEST_SPAN_S
from ...errors.wording import counted
from ...files.text import decode_annotations
from ..source import Annotation, FormatError, Run
from .edf_header import EdfHeader

_MOST_BYTES = 2**22
_MOST_ANNOTATIONS = 500_000
_NUMBER = rb"(?:\d{1,12}(?:[.,]\d*)?|[.,]\d+)(?:[eE]-\d\d?)?"
_TIMING = re.compile(rb" *([+-]?%s)(?:\x15([+-]?%s)?)? *" % (_NUMBER, _NUMBER))
_SIGNED_FRACTION = re.compile(rb"[+-]\d+[.,\x15]")
_BARE_TIME = re.compile(rb"\+(\d{1,12}(?:\.\d*)?)\x14\x14")


class Notes(NamedTuple):
    first_s: float
    runs: list[Run]
    joins: list[int]
    annotations: list[Annotation]


class _TimedTexts(NamedTuple):
    onset_s: float
    duration_s: float
    texts: list[bytes]


def read_notes(
    file: BinaryIO, header: EdfHeader, records: int, record_s: float, sample_s: float, warnings: list[str]
) -> Notes:
    runs = [Run(0, 0.0)]
    joins: list[int] = []
    undecoded: list[tuple[float, float, bytes]] = []
    first_s, untimed, unread = 0.0, 0, list[int]()
    discontinuous = header.format.endswith("+D")
    # Writers round these times, and a continuous file's clock may drift from its count of samples.
    tolerance_s = max(sample_s, 0.002) if discontinuous else max(record_s / 2, sample_s)
    previous_s, backwards = -record_s, 0
    for record, content in enumerate(_contents(file, header, records)):
        parsed = _parse(content)
        lists = [entry for entry in parsed if entry]
        unread += [record] * (len(lists) < len(parsed))
        # The list that keeps time starts with an empty text. Without one, a note's time would pass for a gap.
        head = parsed[0] if parsed else None
        keeps_time = head is not None and not any(head.texts[:1])
        if head and keeps_time and record == 0 and abs(head.onset_s) < LONGEST_SPAN_S:
            first_s = head.onset_s
        is_timed = keeps_time or (head is not None and discontinuous)
        start_s = head.onset_s - first_s if head and is_timed else previous_s + record_s
        untimed += not is_timed
        expected_s = runs[-1].start_s + (record - runs[-1].record) * record_s
        jump_s = start_s - previous_s - record_s
        if record and jump_s > tolerance_s and start_s > expected_s + tolerance_s:
            if start_s > LONGEST_SPAN_S:
                raise FormatError(f"is damaged: record {record + 1} starts over a year after the first.")
            runs.append(Run(record, start_s))
        elif record and jump_s < -tolerance_s:
            backwards += 1
            joins += [record] * (start_s != previous_s)
        previous_s = start_s
        for onset_s, duration_s, texts in lists:
            undecoded += [(onset_s - first_s, duration_s, text) for text in texts if text]
        if len(undecoded) > _MOST_ANNOTATIONS:
            raise FormatError(f"has over {_MOST_ANNOTATIONS} annotations, which is the limit.")
    if discontinuous and (untimed or not any(signal.holds_annotations for signal in header.signals)):
        warnings.append("The file may have gaps, but some records do not say when they start. They are read in a row.")
    if backwards:
        warnings.append(f"{backwards} records start before the previous one ends. They are read in a row.")
    if unread:
        warnings.append(
            f"Annotations in {counted(len(unread), 'record')} cannot be read, first in record {unread[0] + 1}."
        )
    decoded = decode_annotations([text for _, _, text in undecoded], warnings)
    annotations = [Annotation(*note[:2], text) for note, text in zip(undecoded, decoded, strict=True)]
    # A clock that steps back all the time is broken, and tells of no join.
    return Notes(first_s, runs, joins if len(joins) <= 1 + records // 20 else [], annotations)


def _contents(file: BinaryIO, header: EdfHeader, records: int) -> Iterator[bytes]:
    places = [
        (signal.offset * header.sample_bytes, min(signal.per_record * header.sample_bytes, _MOST_BYTES))
        for signal in header.signals
        if signal.holds_annotations
    ]
    for record in range(records if places else 0):
        parts = []
        for offset, size in places:
            file.seek(header.header_bytes + record * header.record_bytes + offset)
            parts.append(file.read(size).rstrip(b"\0"))
        yield b"\0".join(filter(None, parts))


def _parse(content: bytes) -> list[_TimedTexts | None]:
    """A record's lists, with None for each that cannot be read."""
    if bare := _BARE_TIME.fullmatch(content):
        return [_TimedTexts(float(bare[1]), 0.0, [])]
    lists: list[_TimedTexts | None] = []
    for entry in filter(bytes.strip, content.split(b"\0")):
        fields = [field.strip() for field in entry.split(b"\x14")]
        if len(fields) < 2 or not _TIMING.fullmatch(fields[0]):
            lists.append(None)
            continue
        starts = [0]
        for at in range(2, len(fields) - 1):
            # Some writers leave out the zero byte between lists. A text may be "+5" too, but then no text follows it.
            run_together = len(starts) > 1 or not fields[at - 1] or _SIGNED_FRACTION.match(fields[at])
            if run_together and at > starts[-1] + 1 and fields[at][:1] in (b"+", b"-") and fields[at + 1]:
                starts += [at] * bool(_TIMING.fullmatch(fields[at]))
        for start, stop in zip(starts, [*starts[1:], len(fields)], strict=True):
            onset, _, duration = fields[start].replace(b",", b".").partition(b"\x15")
            lists.append(_TimedTexts(float(onset), max(0.0, float(duration or 0)), fields[start + 1 : stop]))
    return lists
