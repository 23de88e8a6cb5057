"""Gathers the past of a bed's present stay for a monitor that asks. It reads the disk."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import IctalwatchError
from ..beds.runner import BedRunner
from ..protocol.answers import Excerpt, History
from ..storage.clips import LEAD_IN_SHARE, MOST_VALUES, most_s, read_eeg, stored_clips
from ..storage.journal import Selection, read_entries
from ..storage.recorder import MARGIN_S, RECENT_S
from ..storage.stays import read_history
from ..trends import DAY_S

_SPARE_S = 3600.0
"""So that a seizure which was going on a day ago is whole."""


def history_of(bed: BedRunner, state_dir: Path) -> History:
    """This run's trends come from memory, where they are finer and newer than in the journal."""
    stay, now_s = bed.bed.stay, time.time()
    part = stay.part(now_s)
    stored = read_history(state_dir, stay.stored, now_s - DAY_S - _SPARE_S, part)
    rows, first_s = stay.trends.all(), part.extent.from_s
    if len(rows):
        first_s = float(rows["time_s"][0] - rows["span_s"][0])
    older = stored.rows[(stored.rows["time_s"] <= first_s + 1e-3) & (stored.rows["unix_s"] >= now_s - DAY_S)]
    present = [each for each in stay.coverage.stretches.copy() if each.to_s > part.extent.from_s + 0.1]
    earlier = [each for each in stored.watched if each.to_s <= part.extent.from_s + 0.1]
    watched = [each for each in (*earlier, *present) if each.to_unix_s >= now_s - DAY_S - _SPARE_S]
    return replace(stored, rows=np.concatenate([older, rows]), watched=tuple(watched))


def eeg_of(bed: BedRunner, state_dir: Path, run: str, alert_id: str) -> Excerpt:
    """Without an id, the recent past. An event of another stay is as unknown as one that never was."""
    if not alert_id:
        return _latest(bed)
    stay = bed.status.patient
    entries = list(read_entries(state_dir, Selection(id=alert_id, stay=stay)))
    if not entries:
        raise IctalwatchError(f'The patient in "{bed.name}" has no event {alert_id}.')
    first = entries[0]
    onset_s = first.onset_s
    stop_s = (
        max(first.end_s or first.at_s, *(entry.at_s for entry in entries if entry.phase == "end"), onset_s) + MARGIN_S
    )
    recent = bed.recent_eeg(onset_s - MARGIN_S, stop_s) if (first.run, first.stay) == (run, stay) else None
    if recent and recent.start_s <= max(onset_s - 10, 0) and recent.samples_uv.size <= MOST_VALUES:
        return recent
    if stored := read_eeg(stored_clips(state_dir, stay), first):
        return stored
    if recent and recent.start_s <= onset_s:
        span_s = most_s(recent.rate_hz, len(recent.labels))
        from_s = max(onset_s - LEAD_IN_SHARE * span_s, recent.start_s)
        return bed.recent_eeg(from_s, min(from_s + span_s, stop_s)) or recent
    raise IctalwatchError("The EEG of this moment is not kept. It is saved around seizures, within the disk quota.")


def _latest(bed: BedRunner) -> Excerpt:
    judge = bed.bed.judge
    span_s = most_s(judge.layout.rate_hz, len(judge.layout.labels)) if judge else 0.0
    if recent := bed.recent_eeg(bed.status.signal_s - min(span_s, RECENT_S), math.inf):
        return recent
    raise IctalwatchError(f'No EEG has come for "{bed.name}" lately.')
