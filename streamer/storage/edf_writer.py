"""Writes EDF+ as the signal comes. After each flush the file is whole, so a power cut loses only what came since.

edfio writes a recording in one go, which would hold a long seizure in memory and lose all of it in a crash.
"""

import os
import unicodedata
from collections import Counter, deque
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from ...arrays import Floats, hold_last
from ...recordings.formats.edf_header import EQUIPMENT
from .folders import make_private_folder, open_private, sync_file

_TOP = 32767
_LEAST_REACH_UV = 8192.0
_WIDEST_UV = 4e6
_VALUES_AT_ONCE = 16_000
"""Larger working arrays come fresh from the system each time, which takes the processor from alarms."""
ANNOTATION_BYTES = 400
_LONGEST_ANNOTATION = 80
_LONGEST_PIECE_BYTES = 320
_LABEL_BYTES = 16
_RECORD_COUNT_AT = 236
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class EdfWriter:
    """Only `flush` touches the disk, and one that fails can be tried again. Use it from one thread."""

    def __init__(
        self,
        path: Path,
        labels: Sequence[str],
        rate_hz: float,
        started: datetime,
        first_uv: Floats,
        stay: str = "",
        patient: str = "",
    ) -> None:
        """`first_uv`, (samples, channels), sets each channel's range. A step is 0.25 µV unless it needs more."""
        self.path = path
        self._rate_hz = rate_hz
        self._first_s = started.microsecond / 1e6
        """The header holds whole seconds, and every time in the file counts from that."""
        self._per_record = round(rate_hz)
        self._record_s = round(self._per_record / rate_hz, 6)
        known = np.clip(first_uv, -_WIDEST_UV, _WIDEST_UV)
        low, high = (np.nan_to_num(extreme.reduce(known)).astype(float) for extreme in (np.fmin, np.fmax))
        self._centre_uv = np.round((low + high) / 2)
        self._reach_uv = np.ceil(np.clip(high - low, _LEAST_REACH_UV, _WIDEST_UV))
        self._header = self._make_header(labels, started, stay, patient)
        self._level = np.zeros(len(labels), "<i2")
        self._unwritten = np.empty((0, len(labels)), "<i2")
        self._annotations: deque[bytes] = deque()
        self._records = 0

    @property
    def unwritten_bytes(self) -> int:
        return self._unwritten.nbytes

    def fits(self, samples_uv: Floats) -> bool:
        return not (np.abs(samples_uv - self._centre_uv) > self._reach_uv).any()

    def append(self, samples_uv: Floats) -> None:
        """A lost sample repeats the last good one, since EDF has no NaN and a step would look like a spike."""
        pieces, rows = [self._unwritten], max(_VALUES_AT_ONCE // samples_uv.shape[1], 1)
        for first in range(0, len(samples_uv), rows):
            counts = np.rint((samples_uv[first : first + rows] - self._centre_uv) * (_TOP / self._reach_uv))
            if (lost := np.isnan(counts)).any():
                counts = hold_last(counts, ~lost, self._level)
            pieces.append(counts.clip(-_TOP, _TOP).astype("<i2"))
            self._level = pieces[-1][-1].copy()
        self._unwritten = np.concatenate(pieces)

    def annotate(self, onset_s: float, duration_s: float | None, text: str) -> None:
        self.annotate_in_full(onset_s, duration_s, _ascii(text)[:_LONGEST_ANNOTATION])

    def annotate_in_full(self, onset_s: float, duration_s: float | None, text: str) -> None:
        """In UTF-8. What one record cannot hold goes on in further annotations of the same time."""
        timing = f"+{self._first_s + max(onset_s, 0):.6f}" + (f"\x15{duration_s:.3f}" if duration_s else "")
        rest = "".join(char if char.isprintable() else " " for char in text)
        while rest:
            piece = rest.encode()[:_LONGEST_PIECE_BYTES].decode(errors="ignore")
            self._annotations.append(f"{timing}\x14{piece}\x14\0".encode())
            rest = rest[len(piece) :] and f"Note: ... {rest[len(piece) :]}"

    def flush(self, last: bool = False, *, syncs: bool = True) -> None:
        per_record = self._per_record
        if last:
            self._pad()
        # A sample is always kept back, so that there is a record left for the annotations that come last.
        count = (len(self._unwritten) - (not last)) // per_record
        if count <= 0:
            return
        (notes, annotations), body = self._notes(count), bytearray()
        for index in range(count):
            body += self._unwritten[index * per_record : (index + 1) * per_record].T.tobytes() + notes[index]
        self._write(body, count, syncs)
        self._records += count
        self._unwritten, self._annotations = self._unwritten[count * per_record :].copy(), annotations

    def _pad(self) -> None:
        """Fills the last record, and adds as many more as the annotations that still wait need."""
        count = -(-len(self._unwritten) // self._per_record)
        if len(self._unwritten) % self._per_record == 0 and not self._notes(count)[1]:
            return
        self.annotate((self._records * self._per_record + len(self._unwritten)) / self._rate_hz, None, "End of signal")
        while self._notes(count)[1]:
            count += 1
        short = count * self._per_record - len(self._unwritten)
        self._unwritten = np.concatenate([self._unwritten, np.tile(self._level, (short, 1))])

    def _notes(self, count: int) -> tuple[list[bytes], deque[bytes]]:
        """The annotation channel of the next `count` records, and the annotations that find no room in it."""
        waiting, records = self._annotations.copy(), []
        for index in range(count):
            notes = f"+{self._first_s + (self._records + index) * self._record_s:.6f}\x14\x14\0".encode()
            while waiting and len(notes) + len(waiting[0]) <= ANNOTATION_BYTES:
                notes += waiting.popleft()
            records.append(notes.ljust(ANNOTATION_BYTES, b"\0"))
        return records, waiting

    def _write(self, body: bytearray, count: int, syncs: bool) -> None:
        for folder in (self.path.parent.parent, self.path.parent):
            make_private_folder(folder)
        with os.fdopen(open_private(self.path, os.O_WRONLY), "wb") as file:
            total = _fields([self._records + count], 8)
            if self._records == 0:
                # Some readers refuse a count of 0, so the file never has one.
                file.write(self._header[:_RECORD_COUNT_AT] + total + self._header[_RECORD_COUNT_AT + 8 :] + body)
            else:
                file.seek(len(self._header) + self._records * (len(body) // count))
                file.write(body)
                # The header counts only records that are surely on the disk.
                sync_file(file)
                file.seek(_RECORD_COUNT_AT)
                file.write(total)
            if syncs:
                sync_file(file)

    def _make_header(self, labels: Sequence[str], started: datetime, stay: str, patient: str) -> bytes:
        count = len(labels)
        date = f"{started:%d}-{_MONTHS[started.month - 1]}-{started:%Y}"
        return b"".join(
            (
                _fields(["0"], 8),
                _fields(
                    [f"X X X {'_'.join(patient.split()) or 'X'}", f"Startdate {date} {stay or 'X'} X {EQUIPMENT}1"], 80
                ),
                _fields([f"{started:%d.%m.%y}", f"{started:%H.%M.%S}", 256 * (count + 2)], 8),
                _fields(["EDF+C"], 44),
                _fields([0, f"{self._record_s:.7g}"], 8),
                _fields([count + 1], 4),
                _fields([*_distinct(labels), "EDF Annotations"], 16),
                _fields([""] * (count + 1), 80),
                _fields([*["uV"] * count, ""], 8),
                _fields([*(self._centre_uv - self._reach_uv).astype(int), -1], 8),
                _fields([*(self._centre_uv + self._reach_uv).astype(int), 1], 8),
                _fields([*[-_TOP] * count, -_TOP - 1], 8),
                _fields([_TOP] * (count + 1), 8),
                _fields([""] * (count + 1), 80),
                _fields([*[self._per_record] * count, ANNOTATION_BYTES // 2], 8),
                _fields([""] * (count + 1), 32),
            )
        )


def _distinct(labels: Sequence[str]) -> list[str]:
    """As a header holds them. Where shortening makes two alike, each keeps its end or else gets its number."""
    names = [_ascii(label).strip() for label in labels]
    for is_numbered in (False, True):
        counts = Counter(name[:_LABEL_BYTES].strip() for name in (*names, "EDF Annotations"))
        names = [
            name if counts[name[:_LABEL_BYTES].strip()] == 1 else _shortened(name, number, is_numbered)
            for number, name in enumerate(names, 1)
        ]
    return names


def _shortened(name: str, number: int, is_numbered: bool) -> str:
    if is_numbered:
        return f"{name[:12]}#{number}"
    return f"{name[:12]}~{name[-3:]}" if len(name) > _LABEL_BYTES else name


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text)
    return "".join(char if " " <= char <= "~" else "?" for char in plain if not unicodedata.combining(char))


def _fields(values: Sequence[object], width: int) -> bytes:
    return "".join(_ascii(str(value))[:width].ljust(width) for value in values).encode()
