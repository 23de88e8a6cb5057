"""Reads a stay's EEG back from its clips."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import IctalwatchError
from ..protocol.answers import Excerpt
from ..protocol.messages import Alert
from .journal import Selection, read_entries

MOST_VALUES = 4_000_000
LEAD_IN_SHARE = 0.25


class StoredClip(NamedTuple):
    path: Path
    start_s: float
    entry: Alert
    """The journal's note of it, with the id of the seizure that it was saved for."""

    def shares_signal_time(self, alert: Alert) -> bool:
        return (self.entry.stay, self.entry.run) == (alert.stay, alert.run)


def stored_clips(state_dir: Path, stay: str) -> list[StoredClip]:
    """Those that the quota has left, oldest first."""
    entries = read_entries(state_dir, Selection(kinds=["clip"], stay=stay))
    noted = ((at, at.details) for at in entries if at.details and {"path", "start_s"} <= at.details.keys())
    clips = (StoredClip(state_dir / details["path"], details["start_s"], at) for at, details in noted)
    return [clip for clip in clips if clip.path.is_file()]


def read_eeg(clips: list[StoredClip], alert: Alert) -> Excerpt | None:
    """The EEG around any alert, in its own signal time: from its own clip, or from another that holds the moment."""
    before = [clip for clip in clips if clip.shares_signal_time(alert) and clip.start_s <= alert.onset_s]
    for clip in [clip for clip in clips if clip.entry.id == alert.id] or before[:-4:-1]:
        if excerpt := _read_clip(clip.path, clip.start_s, alert.onset_s):
            return excerpt
    return None


def most_s(rate_hz: float, channels: int) -> float:
    """The longest EEG that is handed over at once."""
    return MOST_VALUES / (rate_hz * channels)


def _read_clip(path: Path, start_s: float, onset_s: float) -> Excerpt | None:
    import edfio

    try:
        with warnings.catch_warnings():
            # A clip that is being written can be longer than its header says.
            warnings.simplefilter("ignore")
            edf = edfio.read_edf(path, lazy_load_data=True)
        if onset_s - start_s >= edf.duration:
            return None
        rate_hz = edf.signals[0].sampling_frequency
        span_s = most_s(rate_hz, len(edf.signals))
        from_s = float(int(max(onset_s - start_s - LEAD_IN_SHARE * span_s, 0))) if edf.duration > span_s else 0.0
        columns = [signal.get_data_slice(from_s, min(edf.duration, from_s + span_s)) for signal in edf.signals]
    except (OSError, ValueError, IndexError, OverflowError) as error:
        raise IctalwatchError(f"The clip {path.name} is damaged or cannot be read ({error}).") from None
    kinds = tuple("ecg" if label.upper().startswith("ECG") else "eeg" for label in edf.labels)
    return Excerpt(edf.labels, kinds, rate_hz, start_s + from_s, np.stack(columns, axis=1, dtype=np.float32))
