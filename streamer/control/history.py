"""Gathers the past of a bed's present stay for a monitor that asks. It reads the disk."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import IctalwatchError
from ..beds.runner import BedRunner
from ..config import ConfigSection
from ..protocol.answers import Excerpt, History
from ..protocol.messages import Seconds
from ..storage.clips import LEAD_IN_SHARE, MOST_VALUES, most_s, read_eeg, stored_clips
from ..storage.journal import Selection, read_entries
from ..storage.kept_eeg import KeptEeg, join_excerpts
from ..storage.recorder import MARGIN_S, RECENT_S
from ..storage.stays import StayPart, read_history, read_parts, shifts_of
from ..storage.trend_reading import read_trends
from ..trends import DAY_S, coarsened

_MOST_ROWS = 4000
_LONGEST_EEG_S = 3600.0
_SPARE_S = 3600.0
"""So that a seizure which was going on a day ago is whole."""


class AskedSpan(ConfigSection):
    """The settings of an `eeg` or a `trends` command, in seconds since the stay's first signal."""

    from_s: Seconds
    to_s: Seconds
    period_s: Seconds = 0.0
    """How much time a row of trends may stand for."""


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


def whole_history_of(bed: BedRunner, state_dir: Path) -> History:
    """All of the stay, without its trends."""
    stay = bed.bed.stay
    part = stay.part(time.time())
    stored = read_history(state_dir, stay.stored, 0.0, part, with_rows=False)
    present = [each for each in stay.coverage.stretches.copy() if each.to_s > part.extent.from_s + 0.1]
    held_from_s = present[0].from_s if present else part.extent.from_s
    earlier = [each for each in stored.watched if each.to_s <= held_from_s + 0.1]
    return replace(stored, watched=(*earlier, *present))


def trends_between(bed: BedRunner, state_dir: Path, span: AskedSpan) -> History:
    """Only rows, whose times count from the stay's beginning as the span's do."""
    parts, first_s = _parts_of(bed, state_dir)
    from_s = first_s + span.from_s
    to_s = first_s + span.to_s
    period_s = max(span.period_s, (to_s - from_s) / _MOST_ROWS)
    held = bed.bed.stay.trends.all()
    held_from_s = float(held["time_s"][0] - held["span_s"][0]) if len(held) else math.inf
    stored = read_trends(state_dir, parts, from_s, min(to_s, held_from_s), period_s)
    stored = stored[stored["time_s"] - stored["span_s"] < held_from_s - 1e-3]
    held = held[held["time_s"] > max(from_s, stored["time_s"].max(initial=-math.inf))]
    rows = np.concatenate([stored, coarsened(held[held["time_s"] - held["span_s"] < to_s], period_s)])
    rows["time_s"] -= first_s
    return History(rows=rows, alerts=())


def eeg_between(bed: BedRunner, state_dir: Path, span: AskedSpan) -> Excerpt | None:
    """From memory and from the disk. Its start counts from the stay's beginning, as the span does."""
    parts, first_s = _parts_of(bed, state_dir)
    from_s = first_s + span.from_s
    to_s = first_s + span.to_s
    to_s = min(to_s, from_s + _LONGEST_EEG_S)
    recent = bed.recent_eeg(from_s, to_s)
    pieces = [recent] if recent else []
    if recent is None or recent.start_s > from_s:
        try:
            pieces += KeptEeg(state_dir, bed.name, parts).pieces(from_s, to_s, MOST_VALUES)
        except IctalwatchError:
            if recent is None:
                raise
    joined = join_excerpts(pieces, from_s, to_s, MOST_VALUES)
    return joined and replace(joined, start_s=joined.start_s - first_s)


def _parts_of(bed: BedRunner, state_dir: Path) -> tuple[list[StayPart], float]:
    """The stay's parts, and where it begins in the present signal time."""
    stay = bed.bed.stay
    parts = read_parts(state_dir, stay.id, stay.part(time.time()))
    return parts, parts[0].extent.from_s + shifts_of(parts)[parts[0][:2]]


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
    parts, _ = _parts_of(bed, state_dir)
    if (shift_s := shifts_of(parts).get((first.stay or "", first.run))) is not None:
        files = KeptEeg(state_dir, bed.name, parts)
        has_moment = files.pieces(onset_s + shift_s, onset_s + shift_s + 1)
        if has_moment and (kept := files.read(onset_s + shift_s - MARGIN_S, stop_s + shift_s, MOST_VALUES)):
            return replace(kept, start_s=kept.start_s - shift_s)
    raise IctalwatchError("The EEG of this moment is not kept. It was not being recorded, or the quota has taken it.")


def _latest(bed: BedRunner) -> Excerpt:
    watcher = bed.bed.watcher
    span_s = most_s(watcher.layout.rate_hz, len(watcher.layout.labels)) if watcher else 0.0
    if recent := bed.recent_eeg(bed.status.signal_s - min(span_s, RECENT_S), math.inf):
        return recent
    raise IctalwatchError(f'No EEG has come for "{bed.name}" lately.')
