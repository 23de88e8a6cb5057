"""Decides which of a bed's EEG is kept: a clip around each seizure and, on request, all of it."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from ...arrays import Floats
from ...channels.layout import ChannelLayout
from ..protocol.answers import Excerpt
from ..protocol.messages import Alert, new_id, now
from .archive import CLIPS, RECORDINGS, Archive, PendingEeg
from .folders import file_name_for

MARGIN_S = 60.0
RECENT_S = MARGIN_S + 30.0
"""The alarm comes some seconds after the onset that it names."""
_REMEMBERED_S, _REMEMBERED_BYTES = 300.0, 6 << 20
"""Where memory allows, more is held, so that a seizure which somebody marks a few minutes late still gets a clip."""
_LONGEST_FILLED_GAP_S = 60.0
_PATTERN_BEFORE_S, _PATTERN_AFTER_S = 20.0, 15.0
_RECORDING_S = 3600.0


@dataclass
class _Clip:
    eeg: PendingEeg
    stop_s: float = math.inf


class Recorder:
    """For one stay and one layout of channels. It is used from the bed's thread, and never touches the disk."""

    def __init__(
        self, bed: str, stay: str, layout: ChannelLayout, archive: Archive, record: Callable[..., None]
    ) -> None:
        self._bed, self._layout, self._archive, self._record = bed, layout, archive, record
        self._stay = stay
        self._held_s = min(max(_REMEMBERED_BYTES / (4 * layout.rate_hz * len(layout.labels)), RECENT_S), _REMEMBERED_S)
        self._recent: deque[tuple[float, Floats]] = deque()
        self._end_s = 0.0
        self._clips: dict[str, _Clip] = {}
        self._continuous: PendingEeg | None = None

    def add(self, start_s: float, samples_uv: Floats) -> None:
        if start_s - self._end_s > _LONGEST_FILLED_GAP_S:
            self.close()
        self._end_s = start_s + len(samples_uv) / self._layout.rate_hz
        self._recent.append((start_s, samples_uv))
        while len(self._recent) > 1 and self._recent[1][0] <= start_s - self._held_s:
            self._recent.popleft()
        for alarm_id, clip in list(self._clips.items()):
            self._add_between(clip.eeg, start_s, samples_uv, clip.stop_s)
            if self._end_s >= clip.stop_s:
                clip.eeg.closed = True
                del self._clips[alarm_id]
        if self._continuous and not self._archive.is_recording:
            self._continuous.closed, self._continuous = True, None
        if self._archive.is_recording:
            eeg = self._continuous
            if eeg is None or eeg.closed:
                eeg = self._continuous = self._new_file(RECORDINGS, start_s, new_id()[:4])
            self._add_between(eeg, start_s, samples_uv, eeg.start_s + _RECORDING_S)
            if (over := round((self._end_s - eeg.start_s - _RECORDING_S) * self._layout.rate_hz)) >= 0:
                eeg.closed = True
                rest_uv = samples_uv[max(len(samples_uv) - over, 0) :]
                self._continuous = self._new_file(RECORDINGS, max(eeg.end_s, start_s), new_id()[:4])
                self._add_between(self._continuous, self._continuous.start_s, rest_uv, math.inf)

    def seizure_started(self, alert: Alert) -> Future[None] | None:
        """The future is done once the EEG up to the alarm is in its file, or the disk has refused it."""
        eeg = self._start_clip(alert, math.inf)
        self.annotate(alert.at_s, None, "Alarm raised")
        return self._archive.flush_soon(eeg) if eeg else None

    def take_mark(self, alert: Alert) -> None:
        """Notes in the files that are open what a person has recorded."""
        if alert.kind == "missed" and "split_from" not in (alert.details or {}):
            self.seizure_missed(alert)
        elif alert.kind == "note":
            for eeg in self._pending():
                if eeg.start_s <= alert.onset_s:
                    # A note must never read as a seizure label to whoever opens the file.
                    eeg.annotate(min(alert.onset_s, self._end_s), None, f"Note {alert.id}: see the journal")

    def seizure_missed(self, alert: Alert) -> None:
        """Saves a clip of it, if its onset is still held."""
        is_held = self._recent and self._recent[0][0] <= alert.onset_s < self._end_s
        if is_held and alert.end_s is not None and (eeg := self._start_clip(alert, alert.end_s + MARGIN_S)):
            eeg.annotate(alert.onset_s, alert.end_s - alert.onset_s, "Seizure (marked, no alarm)")

    def pattern_found(self, alert: Alert) -> None:
        """Saves a few pages of it, for the report."""
        if eeg := self._start_clip(alert, alert.at_s + _PATTERN_AFTER_S, alert.at_s - _PATTERN_BEFORE_S):
            onset_s = max(alert.onset_s, eeg.start_s)
            eeg.annotate(onset_s, None, f"Pattern {(alert.details or {}).get('term')}")

    def seizure_ended(self, alert: Alert) -> None:
        end_s = alert.at_s if alert.end_s is None else alert.end_s
        self.annotate(alert.onset_s, end_s - alert.onset_s, "Seizure (interrupted)" if alert.interrupted else "Seizure")
        if alert.id in self._clips:
            self._clips[alert.id].stop_s = end_s + MARGIN_S

    def annotate(self, onset_s: float, duration_s: float | None, text: str) -> None:
        for eeg in self._pending():
            early_s = max(eeg.start_s - onset_s, 0.0)
            eeg.annotate(onset_s + early_s, duration_s and max(duration_s - early_s, 0.0), text)

    def close(self) -> None:
        """Finishes the files. The recent past stays, as the lead-in of a later clip."""
        for eeg in self._pending():
            eeg.closed = True
        self._clips, self._continuous = {}, None

    def excerpt(self, from_s: float, to_s: float) -> Excerpt | None:
        """From the recent past, with NaN in gaps. Any thread may ask."""
        rate_hz = self._layout.rate_hz
        pieces = [
            (at_s, piece)
            for at_s, piece in self._recent.copy()
            if from_s <= at_s + len(piece) / rate_hz and at_s < to_s
        ]
        if not pieces:
            return None
        first_s, (last_s, last) = pieces[0][0], pieces[-1]
        samples_uv = np.full((round((last_s - first_s) * rate_hz) + len(last), last.shape[1]), np.nan, np.float32)
        for at_s, piece in pieces:
            row = round((at_s - first_s) * rate_hz)
            samples_uv[row : row + len(piece)] = piece[: len(samples_uv) - row]
        return Excerpt(self._layout.labels, self._layout.kinds, rate_hz, first_s, samples_uv)

    def _start_clip(self, alert: Alert, stop_s: float, from_s: float | None = None) -> PendingEeg | None:
        if not (self._archive.config.clips and self._recent):
            return None
        from_s = alert.onset_s - MARGIN_S if from_s is None else from_s
        eeg = self._new_file(CLIPS, self._first_sample_from(from_s), alert.id)
        for start_s, samples_uv in self._recent:
            self._add_between(eeg, start_s, samples_uv, stop_s)
        eeg.lead_in_bytes = eeg.added_bytes
        self._archive.add(eeg)
        self._clips[alert.id] = _Clip(eeg, stop_s)
        path = eeg.path.relative_to(self._archive.folder).as_posix()
        fields = alert.model_dump(include={"id", "onset_s", "at_s", "stay"})
        self._record(self._bed, "clip", f"Saving {path}.", details={"path": path, "start_s": eeg.start_s}, **fields)
        return eeg

    def _pending(self) -> list[PendingEeg]:
        return [clip.eeg for clip in self._clips.values()] + ([self._continuous] if self._continuous else [])

    def _first_sample_from(self, time_s: float) -> float:
        rate_hz = self._layout.rate_hz
        for start_s, samples_uv in self._recent:
            if (skipped := max(math.ceil((time_s - start_s) * rate_hz - 1e-6), 0)) < len(samples_uv):
                return start_s + skipped / rate_hz
        return self._end_s

    def _new_file(self, folder: str, start_s: float, suffix: str) -> PendingEeg:
        started = now() - timedelta(seconds=self._end_s - start_s)
        path = self._archive.folder / folder / file_name_for(self._bed) / f"{started:%Y%m%dT%H%M%SZ}_{suffix}.edf"
        eeg = PendingEeg(path, self._layout, start_s, started, self._bed, self._stay, may_split=folder == RECORDINGS)
        if folder == RECORDINGS:
            name = path.relative_to(self._archive.folder).as_posix()
            details = {"path": name, "start_s": start_s}
            self._record(self._bed, "recording", f"Saving {name}.", stay=self._stay, details=details)
        # A clip is handed over with its lead-in, which sets the file's range.
        return self._archive.add(eeg) if folder == RECORDINGS else eeg

    def _add_between(self, eeg: PendingEeg, start_s: float, samples_uv: Floats, stop_s: float) -> None:
        rate_hz = self._layout.rate_hz
        first = max(round((eeg.start_s - start_s) * rate_hz), 0)
        stop = round(min((stop_s - start_s) * rate_hz, len(samples_uv)))
        if first < stop:
            eeg.add(start_s + first / rate_hz, samples_uv[first:stop])
