"""Persyst: a `.lay` file of sections, and a `.dat` file of samples."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from ....channels.plan import ChannelHeader
from ....errors.wording import counted
from ....files.text import read_text
from ...source import Annotation, FormatError, ReadOptions, Run, Source
from ..companions import file_name, samples_file
from ..interleaved import Interleaved, check_channels, check_rate, count_rows, number_in
from ..pieces import Pieces, in_true_time, pieces_by_clock
from ..stamps import time_of

_SAMPLE_TYPES = {"0": "<i2", "4": ">i2", "6": "i1", "7": "<i4"}
_DATE_FORMS = ("%Y.%m.%d", "%Y/%m/%d", "%Y-%m-%d", "%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%d-%b-%Y", "%d.%m.%Y")
_DRIFT = 2e-4
"""Times are noted now and then without any pause, by a clock that may differ this much from the amplifier's."""


def read(path: Path, options: ReadOptions) -> Source:
    sections = _sections(read_text(path, "Persyst layout", expect_utf8=False))
    info, patient = ({key.lower(): value for key, value in _pairs(sections[name])} for name in ("fileinfo", "patient"))
    if not info:
        raise FormatError("is not a Persyst layout: it has no section [FileInfo].")
    if (file_type := info.get("filetype") or "interleaved").lower() not in ("interleaved", "32bitinterleaved"):
        raise FormatError(
            f"describes a file of the type {file_type[:40]}. Open {file_name(info.get('file', 'that file'))} itself, "
            "or export it as EDF."
        )
    dtype = _SAMPLE_TYPES.get(info.get("datatype", "7" if file_type.startswith("32") else "0"))
    gain_uv, offset = number_in(info.get("calibration", "")), number_in(info.get("headerlength") or "0")
    if dtype is None or not abs(gain_uv) > 0 or not offset >= 0:
        raise FormatError("has a DataType, Calibration or HeaderLength that cannot be read. Export it as EDF.")
    width = check_channels(number_in(info.get("waveformcount", "")))
    rate_hz = check_rate(number_in(info.get("samplingrate", "")), options.rate_hz)

    told: list[str] = []
    data = samples_file(path, info.get("file", ""), told, ".dat")
    count = count_rows(data.stat().st_size - int(offset), width * int(dtype[-1]), None, rate_hz, told)
    runs, joins = _pieces(sections["sampletimes"], rate_hz, count, told)
    return Source(
        "Persyst",
        [ChannelHeader(label, "", "uV") for label in _labels(sections["channelmap"], width, told)],
        count,
        rate_hz,
        Interleaved(data, dtype, width, [(int(offset), count)], gain_uv).fetch,
        runs=runs,
        joins=joins,
        annotations=_placed(_comments(sections["comments"], told), runs, rate_hz, count, told),
        started=_start(patient.get("testdate", ""), patient.get("testtime", "")),
        warnings=told,
    )


def _sections(text: str) -> dict[str, list[str]]:
    sections: dict[str, list[str]] = defaultdict(list)
    name = ""
    for line in filter(None, map(str.strip, text.split("\n"))):
        if heading := re.fullmatch(r"\[(\w+)\]", line):
            name = heading[1].lower()
        else:
            sections[name].append(line)
    return sections


def _pairs(lines: list[str]) -> list[tuple[str, str]]:
    return [
        (key.strip(), value.strip(' \t"')) for key, found, value in (line.partition("=") for line in lines) if found
    ]


def _labels(lines: list[str], width: int, told: list[str]) -> list[str]:
    """The map gives each label its column, in any order."""
    pairs = [(re.sub(r"-REF$", "", label.upper()), number_in(column)) for label, column in _pairs(lines)]
    first = 0 if any(column == 0 for _, column in pairs) else 1
    by_column = {column - first: label for label, column in reversed(pairs)}
    if len(pairs) != width or by_column.keys() != set(range(width)):
        told.append(
            f"WaveformCount is {width}, but the channel map does not name each of those once. "
            "If the count is wrong, so is every sample."
        )
    return [by_column.get(column, "") for column in range(width)]


def _pieces(lines: list[str], rate_hz: float, count: int, told: list[str]) -> Pieces:
    pairs = [(number_in(sample), number_in(time_s)) for sample, time_s in _pairs(lines)]
    starts = sorted((int(sample), time_s) for sample, time_s in pairs if sample >= 0)
    if len(starts) < len(lines):
        told.append("Some sample times cannot be read, so a pause may be closed up.")
    if starts and starts[-1][0] > count:
        told.append(f"Times are listed up to sample {starts[-1][0]}, but there are {count}. The file may be cut short.")
    longest_s = max((b[0] - a[0] for a, b in pairwise(starts)), default=0) / rate_hz
    rounding_s = 0.99 if all(time_s % 1 == 0 for _, time_s in starts) else 0.1
    return pieces_by_clock(starts, rate_hz, count, min(2.0, max(rounding_s, _DRIFT * longest_s)))


def _comments(lines: list[str], told: list[str]) -> list[Annotation]:
    notes = []
    for onset, duration, *_, text in (cells for line in lines if len(cells := line.split(",", 4)) == 5):
        if not math.isnan(number_in(onset) + number_in(duration)):
            notes.append(Annotation(number_in(onset), max(0.0, number_in(duration)), text.strip()))
    if len(notes) < len(lines):
        told.append(f"{counted(len(lines) - len(notes), 'comment')} could not be read.")
    return notes


def _placed(notes: list[Annotation], runs: list[Run], rate_hz: float, count: int, told: list[str]) -> list[Annotation]:
    """Some writers' times include the pauses and others' do not, so the comments themselves must tell."""
    gaps = [(time_of(run.record - 1, runs, rate_hz), run.start_s) for run in runs[1:]]
    later_s = [note.onset_s for note in notes if gaps and note.onset_s > gaps[0][0]]
    if not later_s or max(later_s) > count / rate_hz:
        return notes
    if any(start_s + 1 < onset_s < end_s - 1 for onset_s in later_s for start_s, end_s in gaps[:100]):
        told.append("The comments' times leave out the pauses, so those after a pause are moved by its length.")
        return in_true_time(notes, runs, rate_hz)
    told.append("The comments' times are taken to include the pauses. If they do not, those after a pause are early.")
    return notes


def _start(date: str, time: str) -> datetime | None:
    for form in _DATE_FORMS:
        with suppress(ValueError):
            return datetime.strptime(f"{date} {time[:8].replace('.', ':')}", f"{form} %H:%M:%S")
    return None
