"""FIF and whatever else MNE opens. Samples stay on disk where MNE can leave them there."""

import bisect
import struct
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...arrays import Doubles
from ...channels.plan import ChannelHeader
from ...channels.units import microvolts_per
from ...errors import IctalwatchError
from ..source import Annotation, FormatError, ReadOptions, Source
from .mne_calls import calling_mne, listening_to_mne
from .pieces import Pieces, in_true_time, pieces_around
from .unpacking import check_gzip, is_gzip

_NAMES = {".fif": "FIF", ".gz": "FIF", ".cnt": "ANT", ".mff": "EGI", ".raw": "EGI", ".egi": "EGI"}
_OWN_READERS = {".egi": "egi", ".raw": "egi", ".cnt": "ant", **dict.fromkeys((".ns2", ".ns4", ".ns5", ".ns6"), "nsx")}
_VOLTS = mne.io.constants.FIFF.FIFF_UNIT_V


def read(path: Path, options: ReadOptions) -> Source:
    suffix = path.suffix.lower()
    name = _NAMES.get(suffix, suffix[1:].upper())
    if path.is_file() and is_gzip(path):
        check_gzip(path)
    opener = getattr(mne.io, f"read_raw_{_OWN_READERS[suffix]}") if suffix in _OWN_READERS else mne.io.read_raw
    told: list[str] = []
    with listening_to_mne(name, told):
        # For each piece of a packed file, MNE would unpack all that comes before it.
        raw = opener(path.absolute(), preload=suffix == ".gz")
        source = source_of(raw, name, units={} if name == "FIF" else _in_microvolts(raw))
        count = _readable_samples(source)
    if count < source.records:
        # A FIF does not say how long it was, so how much is lost is not known.
        told.append(f"The file is cut short: only its first {count / source.records_hz:g} s are there, and are read.")
    if path.is_file() and name == "EGI" and (unread := _bytes_after_egi_samples(path, raw)):
        told.append(f"The file is longer than its header says, by {unread} bytes, which are not read.")
    kept = [run for run in source.runs if run.record < max(count, 1)]
    return replace(source, records=count, runs=kept, warnings=[*told, *source.warnings])


def _bytes_after_egi_samples(path: Path, raw: Any) -> int:
    """The header ends by counting the kinds of event. Each has a code of 4 bytes, and a column in every row."""
    with path.open("rb") as file:
        version, channels, events = struct.unpack(">i18xh10xh", file.read(36))
    sample_bytes = {2: 2, 4: 4}.get(version & 6, 8)
    return max(0, int(path.stat().st_size - 36 - 4 * events - raw.n_times * (channels + events) * sample_bytes))


def _in_microvolts(raw: Any) -> dict[str, str]:
    """FIF holds volts, and the other formats microvolts."""
    channels = zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    return {channel["ch_name"]: "uV" for channel, kind in channels if channel["unit"] == _VOLTS and kind != "stim"}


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
    raw: Any, name: str, pieces: Pieces | None = None, told: Sequence[str] = (), units: Mapping[str, str] | None = None
) -> Source:
    """`units` has the file's own unit of channels that MNE gives in volts, since `--unit` corrects the file's."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise IctalwatchError(f"A {type(raw).__name__} is no recording. Give a path, an mne.io.Raw or an array.")
    rate_hz, count = float(raw.info["sfreq"]), int(raw.n_times)
    if not 0 < rate_hz < np.inf:
        raise FormatError("has a damaged header: it gives no sampling rate.")
    units = units or {}
    # MNE takes any Nihon Kohden label that holds X, Z or NA for a spare input, though it scales it as EEG.
    guessed_types = type(raw).__name__ == "RawNihon"
    units = dict.fromkeys(raw.ch_names, "uV") if guessed_types else units
    per_volt = np.array([1e6 / (microvolts_per(units.get(label, "V")) or 1e6) for label in raw.ch_names])
    headers = [
        ChannelHeader(
            channel["ch_name"],
            "" if guessed_types else kind,
            units.get(channel["ch_name"], "V" if channel["unit"] == _VOLTS else ""),
            fault="it is marked as bad" if channel["ch_name"] in raw.info["bads"] else "",
        )
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
    notes = [
        Annotation(float(note["onset"] - raw.first_time), float(note["duration"]), str(note["description"]))
        for note in raw.annotations
    ]
    # EEGLAB marks where it cut signal out, and how much.
    cuts = [(_sample_after(note, rate_hz), note.duration_s) for note in notes if note.text == "boundary"]
    runs, untimed = pieces or pieces_around((cut for cut in cuts if cut[1] > 1.5 / rate_hz), rate_hz, count)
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
            parts = [raw.get_data(list(columns), first, last) for first, last in pairwise(edges)]
        values: Doubles = np.hstack(parts).T * per_volt[list(columns)]
        for first, last in skipped:
            values[max(0, first - start) : max(0, last - start)] = np.nan
        return values

    measured = raw.info["meas_date"]
    return Source(
        name,
        headers,
        count,
        rate_hz,
        fetch,
        runs=runs,
        annotations=in_true_time(notes, runs, rate_hz),
        joins=untimed,
        started=measured.replace(tzinfo=None) + timedelta(seconds=float(raw.first_time)) if measured else None,
        warnings=told,
    )


def _sample_after(join: Annotation, rate_hz: float) -> int:
    """A join is marked at the sample that follows it, or half a sample before."""
    return round(join.onset_s * rate_hz + 0.25)
