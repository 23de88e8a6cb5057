"""EEGLAB, FIF and whatever else MNE opens. Samples stay on disk where MNE can leave them there."""

import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ictalwatch.arrays import Doubles
from ictalwatch.detectors.channels import ChannelHeader
from ictalwatch.detectors.limits import LONGEST_SPAN_S
from ictalwatch.errors import IctalwatchError
from ictalwatch.replay.formats.stamps import time_of
from ictalwatch.replay.formats.unpacking import blaming_the_file, check_gzip, check_mat, is_gzip
from ictalwatch.replay.source import Annotation, FormatError, ReadOptions, Run, Source

_NAMES = {".set": "EEGLAB", ".fif": "FIF", ".gz": "FIF"}
_NAMES |= {".eeg": "Nihon Kohden", ".lay": "Persyst", ".cnt": "Neuroscan or ANT", ".mff": "EGI", ".raw": "EGI"}
_OWN_READERS = {".egi": "egi", ".raw": "egi", **dict.fromkeys((".ns2", ".ns4", ".ns5", ".ns6"), "nsx")}
_NEEDLESS_WARNINGS = re.compile(
    "naming conventions|montage|positions|coordinate|misc|filter|pass|boundary|preload|DataPoints|expanding"
)
_VOLTS = mne.io.constants.FIFF.FIFF_UNIT_V


def read(path: Path, options: ReadOptions) -> Source:
    suffix = path.suffix.lower()
    name = _NAMES.get(suffix, suffix[1:].upper())
    if name == "EEGLAB":
        check_mat(path)
    elif path.is_file() and is_gzip(path):
        check_gzip(path)
    opener = getattr(mne.io, f"read_raw_{_OWN_READERS[suffix]}") if suffix in _OWN_READERS else mne.io.read_raw
    told: list[str] = []
    runs = None
    with listening_to_mne(name, told):
        raw = opener(path.absolute(), verbose="warning")
        if name == "EEGLAB" and "boundary" in raw.annotations.description:
            # The Raw's own copy of a long cut is cropped to the signal that is left.
            whole = mne.read_annotations(path)
            events = list(map(Annotation, whole.onset, whole.duration, whole.description))
            runs = runs_around(_cuts(events, raw.info["sfreq"]), raw.info["sfreq"], raw.n_times)
    return source_of(raw, name, runs, told)


@contextmanager
def listening_to_mne(format_name: str, told: list[str]) -> Iterator[None]:
    """Keeps MNE's log off standard output, adds its warnings to `told`, and makes its exceptions messages."""
    with blaming_the_file(format_name), warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging():
        warnings.simplefilter("always", RuntimeWarning)
        yield
    texts = (" ".join(str(warning.message).split()) for warning in caught if warning.category is RuntimeWarning)
    told += [f"MNE: {text}" for text in texts if not _NEEDLESS_WARNINGS.search(text)]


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
    runs = runs or runs_around(_cuts(notes, rate_hz), rate_hz, count)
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


def runs_around(losses: Iterator[tuple[int, float]], rate_hz: float, count: int) -> list[Run]:
    """Each loss is the sample that follows it, and its length in seconds."""
    runs = [Run(0, 0.0)]
    for sample, lost_s in losses:
        if runs[-1].record < sample < count and 1.5 / rate_hz < lost_s < LONGEST_SPAN_S:
            runs.append(Run(sample, time_of(sample, runs, rate_hz) + lost_s))
    return runs
