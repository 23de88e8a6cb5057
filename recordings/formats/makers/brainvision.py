"""BrainVision, through MNE, which is given a tidied copy of the header.

MNE wants one encoding, one spelling of each unit, labels that do not repeat, and companion files that were never
renamed.
"""

import math
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import mne

from ....channels.limits import count_problem
from ....channels.units import describe_scale, microvolts_per
from ....files.text import read_text
from ...source import FormatError, ReadOptions, Source
from ..companions import file_name, named_file
from ..interleaved import count_rows
from ..mne_calls import listening_to_mne
from ..mne_raw import source_of
from ..pieces import pieces_by_clock

_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d{1,18}),\d*,\d*,?(\d{20})?", re.MULTILINE | re.IGNORECASE)
_CHANNEL = re.compile(r"^(Ch\d+)=(.*)", re.MULTILINE | re.IGNORECASE)
# MNE takes a channel without a position for no voltage, and fails on a comment that lists a channel's earlier name.
_NEEDLESS_SECTIONS = re.compile(
    r"^\[Comment\].*|^\[(Coordinates|Channel User Infos)\].*?(?=^\[|\Z)", re.MULTILINE | re.DOTALL | re.IGNORECASE
)
_IGNORED_BY_MNE = re.compile(
    r"^(UseBigEndianOrder=YES|DataType=FREQUENCY\w*|(DataOffset|SegmentHeaderSize|TrailerSize)=[1-9]\d*)",
    re.MULTILINE | re.IGNORECASE,
)


def read(path: Path, options: ReadOptions) -> Source:
    header = _in_utf8(read_text(path, "BrainVision header", expect_utf8=False))
    if (stated := re.search(r"NumberOfChannels=(\d{1,12})", header)) and (too_many := count_problem(int(stated[1]))):
        raise FormatError(too_many)
    header = re.sub(r"(?m)^(SamplingInterval=\d+),", r"\1.", _NEEDLESS_SECTIONS.sub("", header))
    if setting := _IGNORED_BY_MNE.search(header):
        raise FormatError(f"has {setting[0]}, which cannot be read. Export the signal without it, or as EDF.")
    header, labels, units = _with_plain_channels(header)

    told: list[str] = []
    data_path, marker_path = (_companion(path, header, key, told) for key in ("DataFile", "MarkerFile"))
    if data_path is None:
        raise FormatError(f"needs its samples, but {_named(header, 'DataFile') or 'its DataFile'} is not beside it.")
    if marker_path is None and _named(header, "MarkerFile"):
        told.append("The marker file is missing, so annotations and pauses are unknown.")
    markers = _in_utf8(read_text(marker_path, "marker file", expect_utf8=False)) if marker_path else ""

    with tempfile.TemporaryDirectory(prefix="ictalwatch-") as folder, listening_to_mne("BrainVision", told):
        copy = Path(folder, f"tidied{path.suffix.lower()}")
        copy.with_suffix(".vmrk").write_text(markers, encoding="utf-8")
        header = re.sub(r"(?im)^DataFile=.*", lambda _: f"DataFile={data_path.absolute()}", header)
        header = re.sub(r"(?im)^MarkerFile=.*", "MarkerFile=tidied.vmrk" if markers else "", header)
        copy.write_text(header, encoding="utf-8")
        raw = mne.io.read_raw_brainvision(copy)
        rate_hz = float(raw.info["sfreq"])
    pieces = pieces_by_clock(list(_segments(markers)), rate_hz, raw.n_times, 1.5 / rate_hz)
    if path.suffix.lower() == ".vhdr":
        _check_length(header, data_path, raw.n_times, rate_hz, told)
    source = source_of(raw, "BrainVision", pieces, told, units)
    return replace(source, headers=[channel._replace(label=labels[channel.label]) for channel in source.headers])


def _in_utf8(text: str) -> str:
    return re.sub(r"(?im)^Codepage=.*", "Codepage=UTF-8", text)


def _with_plain_channels(header: str) -> tuple[str, dict[str, str], dict[str, str]]:
    """The header with each channel named by its key, and by those keys the labels and the units of voltage."""
    labels: dict[str, str] = {}
    units: dict[str, str] = {}

    def plain(line: re.Match[str]) -> str:
        key = line[1]
        label, reference, resolution, unit = f"{line[2].strip()},,,".split(",")[:4]
        labels[key] = label.replace(r"\1", ",")
        if scale_uv := microvolts_per(unit or "µV"):
            unit = units[key] = describe_scale(scale_uv)
        return f"{key}={key},{reference},{resolution},{unit}"

    return _CHANNEL.sub(plain, header), labels, units


def _check_length(header: str, data: Path, samples: int, rate_hz: float, told: list[str]) -> None:
    """Where channels lie one after another, MNE finds each by the file's size, and a wrong size would mix them."""
    stated = re.search(r"(?im)^DataPoints=(\d{1,18})", header)
    if re.search(r"(?im)^DataOrientation=VECTORIZED", header) and stated and int(stated[1]) != samples:
        raise FormatError(
            f"should have {stated[1]} samples in each channel, but its data file has room for {samples}. "
            "Copy or export it again."
        )
    bits = re.search(r"(?im)^BinaryFormat=\D*(16|32)", header)
    if bits and re.search(r"(?im)^DataFormat=BINARY", header) and (width := len(_CHANNEL.findall(header))):
        count_rows(data.stat().st_size, width * int(bits[1]) // 8, stated and int(stated[1]), rate_hz, told)


def _named(header: str, key: str) -> str:
    match = re.search(rf"(?im)^{key}=(.*)", header)
    return file_name(match[1]) if match else ""


def _companion(path: Path, header: str, key: str, told: list[str]) -> Path | None:
    name = _named(header, key).replace("$b", path.stem)
    return named_file(path, name, told) if name else None


def _segments(markers: str) -> Iterator[tuple[int, float]]:
    """Each pause starts a segment, mostly with its time of day. MNE joins the segments without a word."""
    found = [(int(position) - 1, stamp) for position, stamp in _SEGMENT.findall(markers)]
    for sample, stamp in found if found[:1] and found[0][0] <= 0 else [(0, ""), *found]:
        try:
            yield sample, (datetime.strptime(stamp, "%Y%m%d%H%M%S%f") - datetime(1970, 1, 1)).total_seconds()
        except ValueError:
            yield sample, math.nan
