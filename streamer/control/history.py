"""Gathers a bed's past for a monitor that asks."""

import math
import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np

from ...errors import IctalwatchError
from ..beds.runner import BedRunner
from ..protocol.answers import Excerpt, History
from ..protocol.messages import now
from ..storage.journal import Selection, read_entries
from ..storage.recorder import MARGIN_S, RECENT_S

_SPAN = timedelta(hours=24)
_MOST_ALERTS = 4000
_MOST_DETECTIONS = 1000
_MOST_VALUES = 4_000_000
_LEAD_IN_SHARE = 0.25


def history_of(bed: BedRunner, state_dir: Path) -> History:
    """Advisory detections are counted apart, so that a restless night cannot crowd out a seizure."""
    since, beds = now() - _SPAN, [bed.name]
    others = Selection(
        beds, without_kinds=["detection", "clip", "reminder", "undelivered"], since=since, last=_MOST_ALERTS
    )
    detections = Selection(beds, ["detection"], since=since, last=_MOST_DETECTIONS)
    alerts = sorted(
        (*read_entries(state_dir, others), *read_entries(state_dir, detections)), key=lambda alert: alert.seq
    )
    first = max((index for index, alert in enumerate(alerts) if alert.kind == "new_patient"), default=0)
    return History(bed.bed.patient.trends.all(), tuple(alerts[first:]))


def eeg_of(bed: BedRunner, state_dir: Path, run: str, alert_id: str) -> Excerpt:
    """Without an id, the recent past."""
    if not alert_id:
        return _latest(bed)
    entries = list(read_entries(state_dir, Selection([bed.name], id=alert_id)))
    if not entries:
        raise IctalwatchError(f'"{bed.name}" has no event {alert_id}.')
    onset_s, stop_s = entries[0].onset_s, max(entry.at_s for entry in entries) + MARGIN_S
    recent = bed.recent_eeg(onset_s - MARGIN_S, stop_s) if entries[0].run == run else None
    if recent and recent.start_s <= max(onset_s - 10, 0) and recent.samples_uv.size <= _MOST_VALUES:
        return recent
    for entry in entries:
        if entry.kind == "clip" and entry.details and (state_dir / entry.details["path"]).is_file():
            return _read_clip(state_dir / entry.details["path"], entry.details["start_s"], onset_s)
    if recent and recent.start_s <= onset_s:
        most_s = _most_s(recent.rate_hz, len(recent.labels))
        from_s = max(onset_s - _LEAD_IN_SHARE * most_s, recent.start_s)
        return bed.recent_eeg(from_s, min(from_s + most_s, stop_s)) or recent
    raise IctalwatchError("The EEG of this event is not kept. Clips are saved of seizures, within the disk quota.")


def _most_s(rate_hz: float, channels: int) -> float:
    return _MOST_VALUES / (rate_hz * channels)


def _latest(bed: BedRunner) -> Excerpt:
    judge = bed.bed.judge
    span_s = _most_s(judge.layout.rate_hz, len(judge.layout.labels)) if judge else 0.0
    if recent := bed.recent_eeg(bed.status.signal_s - min(span_s, RECENT_S), math.inf):
        return recent
    raise IctalwatchError(f'No EEG has come for "{bed.name}" lately.')


def _read_clip(path: Path, start_s: float, onset_s: float) -> Excerpt:
    import edfio

    try:
        with warnings.catch_warnings():
            # A clip that is being written can be longer than its header says.
            warnings.simplefilter("ignore")
            edf = edfio.read_edf(path, lazy_load_data=True)
        rate_hz = edf.signals[0].sampling_frequency
        most_s = _most_s(rate_hz, len(edf.signals))
        from_s = float(int(max(onset_s - start_s - _LEAD_IN_SHARE * most_s, 0))) if edf.duration > most_s else 0.0
        columns = [signal.get_data_slice(from_s, min(edf.duration, from_s + most_s)) for signal in edf.signals]
    except (OSError, ValueError, IndexError, OverflowError) as error:
        raise IctalwatchError(f"The clip {path.name} is damaged or cannot be read ({error}).") from None
    kinds = tuple("ecg" if label.upper().startswith("ECG") else "eeg" for label in edf.labels)
    return Excerpt(edf.labels, kinds, rate_hz, start_s + from_s, np.stack(columns, axis=1, dtype=np.float32))
