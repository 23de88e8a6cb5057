"""EEGLAB, FIF and whatever else MNE opens. Samples stay on disk where MNE can leave them there."""

import bisect
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...arrays import Doubles
from ...channels.electrodes import electrodes_of
from ...channels.limits import LONGEST_SPAN_S
from ...channels.plan import ChannelHeader
from ...channels.units import microvolts_per
from ...errors import IctalwatchError
from ..source import Annotation, FormatError, ReadOptions, Run, Source
from .mne_calls import calling_mne, listening_to_mne
from .stamps import time_of
from .unpacking import check_gzip, check_mat, is_gzip

_NAMES = {".set": "EEGLAB", ".fif": "FIF", ".gz": "FIF"}
_NAMES |= {".eeg": "Nihon Kohden", ".lay": "Persyst", ".cnt": "Neuroscan or ANT", ".mff": "EGI", ".raw": "EGI"}
_OWN_READERS = {".egi": "egi", ".raw": "egi", **dict.fromkeys((".ns2", ".ns4", ".ns5", ".ns6"), "nsx")}
_VOLTS = mne.io.constants.FIFF.FIFF_UNIT_V


def read(path: Path, options: ReadOptions) -> Source:
    suffix = path.suffix.lower()
    name = _NAMES.get(suffix, suffix[1:].upper())
    if name == "EEGLAB":
        check_mat(path)
    elif path.is_file() and is_gzip(path):
        check_gzip(path)
    told: list[str] = []
    try:
        with listening_to_mne(name, told):
            raw, runs = _open(path, name)
            source = source_of(raw, name, runs, units=_own_units(raw, name))
            count = _readable_samples(source)
    except FormatError as error:
        if suffix in (".set", ".lay") and suffix != path.suffix:
            raise FormatError(f"{error} MNE needs the suffix in lower case: rename it to end in {suffix}.") from None
        raise
    if count < source.records:
        # A FIF does not say how long it was, so how much is lost is not known.
        told.append(f"The file is cut short: only its first {count / source.records_hz:g} s are there, and are read.")
    kept = [run for run in source.runs if run.record < max(count, 1)]
    return replace(source, records=count, runs=kept, warnings=[*told, *source.warnings])


def _open(path: Path, name: str) -> tuple[Any, list[Run] | None]:
    suffix = path.suffix.lower()
    opener = getattr(mne.io, f"read_raw_{_OWN_READERS[suffix]}") if suffix in _OWN_READERS else mne.io.read_raw
    # For each piece of a packed file, MNE would unpack all that comes before it.
    raw = opener(path.absolute(), preload=suffix == ".gz")
    if name == "Nihon Kohden":
        # MNE takes any label with a Z in it for a spare input.
        midline = [label for label in raw.ch_names if label.endswith("Z") and electrodes_of(label)]
        raw.set_channel_types(dict.fromkeys(midline, "eeg"), on_unit_change="ignore")
    if name == "EEGLAB" and "boundary" in raw.annotations.description:
        # The Raw's own copy of a long cut is cropped to the signal that is left.
        whole = mne.read_annotations(path)
        events = list(map(Annotation, whole.onset, whole.duration, whole.description))
        return raw, runs_around(_cuts(events, raw.info["sfreq"]), raw.info["sfreq"], raw.n_times)
    return raw, None


def _own_units(raw: Any, name: str) -> dict[str, str]:
    """FIF holds volts, and the others microvolts. Two readers also scale channels that they then call unitless."""
    if name == "FIF":
        return {}
    all_scaled = name in ("EEGLAB", "Nihon Kohden")
    channels = zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    return {
        channel["ch_name"]: "uV"
        for channel, kind in channels
        if all_scaled or (channel["unit"] == _VOLTS and kind != "stim")
    }


def _readable_samples(source: Source) -> int:
    """MNE believes the header's length, and would fail only when a scan reached the cut."""

    def is_missing(sample: int) -> bool:
        try:
            source.fetch(sample, sample + 1, [0])
        except FormatError:
            if not sample:
                raise
            return True
        return False

    if not source.records or not is_missing(source.records - 1):
        return source.records
    return bisect.bisect_left(range(source.records), True, key=is_missing)


def source_of(
    raw: Any, name: str, runs: list[Run] | None = None, told: Sequence[str] = (), units: Mapping[str, str] | None = None
) -> Source:
    """`units` has the file's own unit of channels that MNE gives in volts, since `--unit` corrects the file's."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise IctalwatchError(f"A {type(raw).__name__} is no recording. Give a path, an mne.io.Raw or an array.")
    rate_hz, count = float(raw.info["sfreq"]), int(raw.n_times)
    if not 0 < rate_hz < np.inf:
        raise FormatError("has a damaged header: it gives no sampling rate.")
    units = units or {}
    per_volt = np.array([1e6 / (microvolts_per(units.get(label, "V")) or 1e6) for label in raw.ch_names])
    headers = [
        ChannelHeader(
            channel["ch_name"],
            kind,
            units.get(channel["ch_name"], "V" if channel["unit"] == _VOLTS else ""),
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
    joins = sorted({_sample_after(note, rate_hz) for note in notes if note.text in ("boundary", "EDGE boundary")})
    lock = threading.Lock()
    # MNE's EDF reader warns of mixed rates anew for each piece. The others need not wait while a thread opens a file.
    warns_on_reading = type(raw).__module__.startswith("mne.io.edf")

    def fetch(start: int, stop: int, columns: Sequence[int]) -> Doubles:
        # MNE cannot read a part of one Nihon Kohden block together with a part of the next.
        edges = [start, *joins[bisect.bisect_right(joins, start) : bisect.bisect_left(joins, stop)], stop]
        with lock, listening_to_mne(name, []) if warns_on_reading else calling_mne(name):
            pieces = [raw.get_data(list(columns), first, last) for first, last in pairwise(edges)]
        values: Doubles = np.hstack(pieces).T * per_volt[list(columns)]
        for first, last in skipped:
            values[max(0, first - start) : max(0, last - start)] = np.nan
        return values

    def in_true_time(note: Annotation) -> Annotation:
        sample = round(note.onset_s * rate_hz)
        return note._replace(onset_s=note.onset_s + time_of(sample, runs, rate_hz) - sample / rate_hz)

    if untimed := sorted({sample for sample in joins if 0 < sample < count} - {run.record for run in runs}):
        told = [
            *told,
            f"Separate pieces are joined, first at {time_of(untimed[0], runs, rate_hz):g} s, and the time between "
            "them is unknown. They are read as one, so later times may be early.",
        ]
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


def _sample_after(join: Annotation, rate_hz: float) -> int:
    """A join is marked at the sample that follows it, or half a sample before."""
    return round(join.onset_s * rate_hz + 0.25)


def _cuts(notes: Sequence[Annotation], rate_hz: float) -> Iterator[tuple[int, float]]:
    """EEGLAB marks where it cut signal out, and how much."""
    for note in notes:
        if note.text == "boundary":
            yield _sample_after(note, rate_hz), note.duration_s


def runs_around(losses: Iterator[tuple[int, float]], rate_hz: float, count: int) -> list[Run]:
    """Each loss is the sample that follows it, and its length in seconds."""
    runs = [Run(0, 0.0)]
    for sample, lost_s in losses:
        if runs[-1].record < sample < count and 1.5 / rate_hz < lost_s < LONGEST_SPAN_S:
            runs.append(Run(sample, time_of(sample, runs, rate_hz) + lost_s))
    return runs
