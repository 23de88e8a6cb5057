"""Reads any span of a stay's EEG back from its continuous recordings and its clips."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import starmap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, runs
from ...errors import IctalwatchError
from ...recordings.formats.edf_header import EdfHeader, read_edf_header
from ...recordings.source import FormatError
from ..protocol.answers import Excerpt
from ..protocol.coverage import Coverage
from .archive import CLIPS, RECORDINGS
from .folders import file_name_for
from .journal import Selection, read_entries
from .stays import StayPart, shifts_of

_HELD_FOR_S = 0.2
"""EDF has no mark for a lost sample, so the writer repeats the last. No EEG stands still on every channel this long."""
_LONGEST_RECORDING_S = 3700.0
_NAME = re.compile(r"(?P<stem>(?P<began>\d{8}T\d{6}Z)_\w+)(\+(?P<offset_s>[\d.]+)s)?")
_RECORDING_FIELD = slice(88, 168)


class KeptFile(NamedTuple):
    path: Path
    start_s: float


class KeptEeg:
    """The files of one stay on its timeline, as they were when it was made. It holds no samples and no open file."""

    def __init__(self, state_dir: Path, bed: str, parts: Sequence[StayPart], journal_dir: Path | None = None) -> None:
        """`journal_dir` holds an upgraded copy of the folder's journal, if one was needed."""
        starts_s = _listed(state_dir, journal_dir or state_dir, parts)
        starts_s |= dict(_unlisted(state_dir / RECORDINGS / file_name_for(bed), parts, starts_s))
        self.files = sorted(starmap(KeptFile, starts_s.items()), key=lambda file: file.start_s)

    def read(self, from_s: float, to_s: float, most_values: float = np.inf) -> Excerpt | None:
        """None if nothing of that time is kept. Beyond `most_values`, only the beginning of the span is read."""
        return join_excerpts(self.pieces(from_s, to_s, most_values), from_s, to_s, most_values)

    def pieces(self, from_s: float, to_s: float, most_values: float = np.inf) -> list[Excerpt]:
        """What each file has of that time. A damaged file raises, unless another has something."""
        begun = [file for file in self.files if file.start_s < to_s]
        earlier = [file for file in begun if file.start_s < from_s - _LONGEST_RECORDING_S]
        long_clips = [file for file in earlier if file.path.parent.parent.name == CLIPS][-2:]
        pieces = []
        damage = None
        for file in (*begun[len(earlier) :], *long_clips):
            try:
                pieces.append(_read_file(file, from_s, to_s, most_values))
            except FileNotFoundError:
                continue  # The quota has taken it.
            except (OSError, FormatError, ValueError, IndexError) as error:
                damage = f"{file.path.name} is damaged or cannot be read ({error})."
        pieces = [piece for piece in pieces if piece.end_s > from_s and len(piece.samples_uv)]
        if damage and not pieces:
            raise IctalwatchError(damage)
        return pieces


def join_excerpts(pieces: Sequence[Excerpt], from_s: float, to_s: float, most_values: float = np.inf) -> Excerpt | None:
    """One excerpt over the span, with NaN where no piece has a sample.

    Where the channels change within the span, it has those of the piece that is nearest to the middle.
    """
    pieces = [piece for piece in pieces if len(piece.samples_uv)]
    if not pieces:
        return None
    middle_s = (from_s + to_s) / 2
    chosen = min(pieces, key=lambda piece: max(piece.start_s - middle_s, middle_s - piece.end_s))
    rate_hz = chosen.rate_hz
    first = round(from_s * rate_hz)
    count = max(round(min(round(to_s * rate_hz) - first, most_values / len(chosen.labels))), 0)
    samples_uv = np.full((count, len(chosen.labels)), np.nan, np.float32)
    for piece in pieces:
        if piece.kinds != chosen.kinds or _eeg_labels(piece) != _eeg_labels(chosen):
            continue
        if abs(piece.rate_hz / rate_hz - 1) > 1e-4:
            continue
        row = round(piece.start_s * rate_hz) - first
        given_uv = piece.samples_uv[max(-row, 0) : max(count - row, 0)]
        target_uv = samples_uv[max(row, 0) :][: len(given_uv)]
        np.copyto(target_uv, given_uv, where=np.isnan(target_uv))
    return Excerpt(chosen.labels, chosen.kinds, rate_hz, first / rate_hz, samples_uv)


def _eeg_labels(excerpt: Excerpt) -> tuple[str, ...]:
    """As far as a file keeps them."""
    return tuple(label[:12] for label in excerpt.labels[: excerpt.kinds.count("eeg")])


def _listed(state_dir: Path, journal_dir: Path, parts: Sequence[StayPart]) -> dict[Path, float]:
    shifts = shifts_of(list(parts))
    starts_s: dict[Path, float] = {}
    for stay in dict.fromkeys(part.stay for part in parts):
        for entry in read_entries(journal_dir, Selection(kinds=["clip", "recording"], stay=stay)):
            is_whole = entry.details and {"path", "start_s"} <= entry.details.keys()
            if entry.details and is_whole and (shift_s := shifts.get((entry.stay or "", entry.run))) is not None:
                starts_s[state_dir / entry.details["path"]] = entry.details["start_s"] + shift_s
    return starts_s


def _unlisted(folder: Path, parts: Sequence[StayPart], listed: Mapping[Path, float]) -> Iterator[tuple[Path, float]]:
    """Files that went on in a wider range, and those of release 0.2, which only their names place in time."""
    shifts = shifts_of(list(parts))
    clock = Coverage(part.extent.shifted(shifts[part[:2]]) for part in parts)
    members = {part.stay.encode() for part in parts}
    for path in folder.glob("*.edf") if parts else ():
        if path in listed or not (name := _NAME.fullmatch(path.stem)):
            continue
        offset_s = float(name["offset_s"] or 0)
        if (first_s := listed.get(path.with_stem(name["stem"]))) is not None:
            yield path, first_s + offset_s
            continue
        with suppress(OSError, ValueError):
            began = datetime.strptime(name["began"], "%Y%m%dT%H%M%SZ").replace(tzinfo=UTC)
            # A name gives the second in which its file began.
            start_s = clock.signal_s_at(began.timestamp() + 0.5)
            if clock.stretches[0].from_s - 60 < start_s < clock.stretches[-1].to_s + 60:
                with path.open("rb") as file:
                    if members.intersection(file.read(256)[_RECORDING_FIELD].split()):
                        yield path, start_s + offset_s


def _records_in(header: EdfHeader, file_bytes: int) -> int:
    return max(file_bytes - header.header_bytes, 0) // header.record_bytes


def _read_file(kept: KeptFile, from_s: float, to_s: float, most_values: float) -> Excerpt:
    """Our own files have one rate and their annotations last, so that a span is one read."""
    with kept.path.open("rb") as file:
        header = read_edf_header(file)
        signals = [signal for signal in header.signals if not signal.holds_annotations]
        per_record = signals[0].per_record
        rate_hz = round(per_record / header.record_s, 3)
        to_s = min(to_s, from_s + most_values / (len(signals) * rate_hz))
        first = max(int((from_s - _HELD_FOR_S - kept.start_s) // header.record_s), 0)
        stop = int((to_s + _HELD_FOR_S - kept.start_s) // header.record_s) + 1
        count = max(min(stop, _records_in(header, file.seek(0, 2))) - first, 0)
        file.seek(header.header_bytes + first * header.record_bytes)
        records = np.frombuffer(file.read(count * header.record_bytes), "<i2").reshape(count, header.record_bytes // 2)
    by_record = records[:, : len(signals) * per_record].reshape(count, len(signals), per_record)
    counts = by_record.transpose(0, 2, 1).reshape(-1, len(signals))
    samples_uv: Floats = counts * np.array([signal.gain for signal in signals], np.float32)
    samples_uv += np.array([signal.zero for signal in signals], np.float32)
    for held_from, held_to in runs((counts[1:] == counts[:-1]).all(axis=1)):
        if held_to - held_from >= _HELD_FOR_S * rate_hz:
            samples_uv[held_from + 1 : held_to + 1] = np.nan
    labels = tuple(signal.header.label for signal in signals)
    return Excerpt(
        labels=labels,
        kinds=tuple("ecg" if label.upper().startswith("ECG") else "eeg" for label in labels),
        rate_hz=rate_hz,
        start_s=kept.start_s + first * per_record / rate_hz,
        samples_uv=samples_uv,
    )
