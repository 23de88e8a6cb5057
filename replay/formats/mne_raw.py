"""BrainVision, EEGLAB, FIF and whatever else MNE opens. Samples stay on disk where MNE can leave them there."""

import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ictalwatch.detectors.channels import ChannelHeader
from ictalwatch.detectors.limits import LONGEST_SPAN_S, count_problem
from ictalwatch.detectors.results import Doubles
from ictalwatch.errors import IctalwatchError
from ictalwatch.replay.formats.stamps import time_of
from ictalwatch.replay.formats.unpacking import blaming_the_file, check_gzip, check_mat, is_gzip
from ictalwatch.replay.source import Annotation, FormatError, ReadOptions, Run, Source
from ictalwatch.streamer.text import read_text

_NAMES = {".vhdr": "BrainVision", ".ahdr": "BrainVision", ".set": "EEGLAB", ".fif": "FIF", ".gz": "FIF"}
_NAMES |= {".eeg": "Nihon Kohden", ".lay": "Persyst", ".cnt": "Neuroscan or ANT", ".mff": "EGI", ".raw": "EGI"}
_OWN_READERS = {".egi": "egi", ".raw": "egi", **dict.fromkeys((".ns2", ".ns4", ".ns5", ".ns6"), "nsx")}
_NEEDLESS_WARNINGS = re.compile(
    "naming conventions|montage|positions|coordinate|misc|filter|pass|boundary|preload|DataPoints|expanding"
)
_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d+),\d*,\d*,(\d{20})", re.MULTILINE | re.IGNORECASE)
_VOLTS = mne.io.constants.FIFF.FIFF_UNIT_V


def read(path: Path, options: ReadOptions) -> Source:
    suffix = path.suffix.lower()
    name = _NAMES.get(suffix, suffix[1:].upper())
    header = read_text(path, "BrainVision header", expect_utf8=False) if name == "BrainVision" else ""
    if (stated := re.search(r"NumberOfChannels=(\d{1,12})", header)) and (too_many := count_problem(int(stated[1]))):
        raise FormatError(too_many)
    if name == "EEGLAB":
        check_mat(path)
    elif path.is_file() and is_gzip(path):
        check_gzip(path)
    opener = getattr(mne.io, f"read_raw_{_OWN_READERS[suffix]}") if suffix in _OWN_READERS else mne.io.read_raw
    with blaming_the_file(name), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        with mne.utils.catch_logging():
            raw = opener(path.absolute(), verbose="warning")
        runs = _brainvision_runs(path, header, raw) if header else None
        if name == "EEGLAB" and "boundary" in raw.annotations.description:
            # The Raw's own copy of a long cut is cropped to the signal that is left.
            events = [
                Annotation(note["onset"], note["duration"], note["description"]) for note in mne.read_annotations(path)
            ]
            runs = _runs(_cuts(events, raw.info["sfreq"]), raw.info["sfreq"], raw.n_times)
    told = (" ".join(str(warning.message).split()) for warning in caught if warning.category is RuntimeWarning)
    return source_of(raw, name, runs, [f"MNE: {text}" for text in told if not _NEEDLESS_WARNINGS.search(text)])


def source_of(raw: Any, name: str, runs: list[Run] | None = None, told: Sequence[str] = ()) -> Source:
    if not isinstance(raw, mne.io.BaseRaw):
        raise IctalwatchError(f"A {type(raw).__name__} is no recording. Give a path, an mne.io.Raw or an array.")
    rate_hz, count = float(raw.info["sfreq"]), int(raw.n_times)
    if not 0 < rate_hz < np.inf:
        raise FormatError("has a damaged header: it gives no sampling rate.")
    headers = [
        ChannelHeader(
            channel["ch_name"],
            kind,
            "V" if channel["unit"] == _VOLTS else "",
            fault="it is marked as bad" if channel["ch_name"] in raw.info["bads"] else "",
        )
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
    notes = [
        Annotation(float(note["onset"] - raw.first_time), float(note["duration"]), str(note["description"]))
        for note in raw.annotations
    ]
    runs = runs or _runs(_cuts(notes, rate_hz), rate_hz, count)
    # MNE fills what an acquisition skipped with zeros.
    skipped = [
        (round(note.onset_s * rate_hz), round((note.onset_s + note.duration_s) * rate_hz))
        for note in notes
        if note.text.upper() == "BAD_ACQ_SKIP"
    ]
    lock = threading.Lock()

    def fetch(start: int, stop: int, columns: Sequence[int]) -> Doubles:
        with lock, blaming_the_file(name):
            values: Doubles = raw.get_data(list(columns), start, stop, verbose="error").T
        for first, last in skipped:
            values[max(0, first - start) : max(0, last - start)] = np.nan
        return values

    def in_true_time(note: Annotation) -> Annotation:
        sample = round(note.onset_s * rate_hz)
        return note._replace(onset_s=note.onset_s + time_of(sample, runs, rate_hz) - sample / rate_hz)

    measured = raw.info["meas_date"]
    return Source(
        name,
        headers,
        count,
        rate_hz,
        fetch,
        runs=runs,
        annotations=[in_true_time(note) for note in notes],
        started=measured.replace(tzinfo=None) + timedelta(seconds=float(raw.first_time)) if measured else None,
        warnings=told,
    )


def _cuts(notes: Sequence[Annotation], rate_hz: float) -> Iterator[tuple[int, float]]:
    """EEGLAB marks where it cut signal out, half a sample before the join, and how much."""
    for note in notes:
        if note.text == "boundary":
            yield round(note.onset_s * rate_hz + 0.25), note.duration_s


def _runs(losses: Iterator[tuple[int, float]], rate_hz: float, count: int) -> list[Run]:
    runs = [Run(0, 0.0)]
    for sample, lost_s in losses:
        if runs[-1].record < sample < count and 1.5 / rate_hz < lost_s < LONGEST_SPAN_S:
            runs.append(Run(sample, time_of(sample, runs, rate_hz) + lost_s))
    return runs


def _brainvision_runs(path: Path, header: str, raw: Any) -> list[Run] | None:
    """Each pause of a recording starts a segment with its time of day. MNE joins the segments without a word."""
    named = re.search(r"^MarkerFile=(.+)", header, re.MULTILINE | re.IGNORECASE)
    markers = path.parent / named[1].strip().replace("$b", path.stem) if named else None
    if markers is None or not markers.is_file():
        return None
    rate_hz = float(raw.info["sfreq"])
    segments = [
        (int(position) - 1, datetime.strptime(stamp, "%Y%m%d%H%M%S%f"))
        for position, stamp in _SEGMENT.findall(read_text(markers, "marker file", expect_utf8=False))
        if stamp.strip("0")
    ]
    losses = (
        (sample, (time - earlier).total_seconds() - (sample - before) / rate_hz)
        for (before, earlier), (sample, time) in pairwise(segments)
    )
    return _runs(losses, rate_hz, raw.n_times)
