"""BrainVision, through MNE, which is given a tidied copy of the header.

MNE wants one encoding, one spelling of each unit, labels that do not repeat, and companion files that were never
renamed.
"""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import mne

from ...channels.limits import count_problem
from ...channels.units import describe_scale, microvolts_per
from ...files.text import read_text
from ..source import FormatError, ReadOptions, Source
from .mne_calls import listening_to_mne
from .mne_raw import runs_around, source_of

_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d+),\d*,\d*,(\d{20})", re.MULTILINE | re.IGNORECASE)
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
        runs = runs_around(_pauses(markers, rate_hz), rate_hz, raw.n_times)
    _check_length(header, raw.n_times)
    source = source_of(raw, "BrainVision", runs, told, units)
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


def _check_length(header: str, samples: int) -> None:
    """Where channels lie one after another, MNE finds each by the file's size, and a wrong size would mix them."""
    stated = re.search(r"(?im)^DataPoints=(\d{1,18})", header)
    if re.search(r"(?im)^DataOrientation=VECTORIZED", header) and stated and int(stated[1]) != samples:
        raise FormatError(
            f"should have {stated[1]} samples in each channel, but its data file has room for {samples}. "
            "Copy or export it again."
        )


def _named(header: str, key: str) -> str:
    match = re.search(rf"(?im)^{key}=(.*)", header)
    return re.split(r"[\\/]", match[1].strip())[-1] if match else ""


def _companion(path: Path, header: str, key: str, told: list[str]) -> Path | None:
    """The file that the header names or, where all were renamed, the one that shares the header's name."""
    name = _named(header, key).replace("$b", path.stem)
    beside = {other.name.lower(): other for other in path.parent.iterdir() if other.is_file()}
    if found := path.parent / name if name and (path.parent / name).is_file() else beside.get(name.lower()):
        return found
    if name and (found := beside.get((path.stem + Path(name).suffix).lower())):
        told.append(f"The header names {name}, which is not there, so {found.name} is read.")
    return found


def _pauses(markers: str, rate_hz: float) -> Iterator[tuple[int, float]]:
    """Each pause starts a segment with its time of day. MNE joins the segments without a word."""
    segments = [
        (int(position) - 1, datetime.strptime(stamp, "%Y%m%d%H%M%S%f"))
        for position, stamp in _SEGMENT.findall(markers)
        if stamp.strip("0")
    ]
    for (before, earlier), (sample, time) in pairwise(segments):
        yield sample, (time - earlier).total_seconds() - (sample - before) / rate_hz
