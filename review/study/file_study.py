"""A recording as a study. Its findings and trends come as they are computed, and its marks end up in a label file."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from ...detectors.settings import PipelineSettings
from ...errors import IctalwatchError
from ...recordings.recording import Recording
from ...streamer.client import login_name
from ...streamer.protocol.answers import Excerpt
from ...streamer.protocol.coverage import Stretch
from ...streamer.protocol.finding_words import SUPPRESSED_TERMS, background_text, pattern_text
from ...streamer.protocol.marks import AnyMark, CorrectionMark, MissedMark, SplitMark, VerdictMark
from ...streamer.protocol.messages import Alert, BackgroundNow, EventVerdict
from ...streamer.protocol.seizures import SEIZURE_TERM
from ...streamer.storage.clips import most_s
from ...streamer.trends import TrendRows, TrendStore, coarsened
from ..jobs import Progress, no_progress
from ..marks import Decision, Mark, Marks, Remark
from .record import StudyRecord
from .study import Study, marked_stay
from .timebase import TimeBase

if TYPE_CHECKING:
    from ..result import Scan

_DECISIONS: dict[EventVerdict, Decision] = {"seizure": "confirmed", "false": "rejected", "unsure": "unsure"}
_VERDICTS = {decision: verdict for verdict, decision in _DECISIONS.items()}
_TRENDS_EVERY_S = 2.0
_KEPT_STEP_BY_STEP_S = 600.0
_SHOWN_EVERY_S = 300.0


class FileStudy(Study):
    can_undo = True

    def __init__(self, recording: Recording, marks: Marks | None = None, scan: "Scan | None" = None) -> None:
        path = recording.path
        super().__init__(str(path or recording.name), path.name if path else recording.name, is_depth=recording.depth)
        self.recording = recording
        self.marks = marks or Marks(recording)
        self._timebase = TimeBase.starting(recording.started)
        self._rows: list[TrendRows] = []
        self.take_scan(scan)

    def take_scan(self, scan: "Scan | None") -> None:
        """Its findings replace those that nobody has reviewed."""
        self.scan = scan
        self._watched = scan.timeline.spans_in("monitoring", "seizure") if scan else []
        self.marks.set_findings(scan.events if scan else ())
        self.refresh()

    def compute_trends(self, settings: PipelineSettings, progress: Progress = no_progress) -> None:
        """`trends` gives what there is so far, meanwhile."""
        # Loading the kernels takes a second or more, for which a window need not wait.
        from ...detectors.pipeline import Pipeline

        recording = self.recording
        pipeline = Pipeline(recording.labels, recording.rate_hz, settings)
        store = TrendStore()
        size = round(_TRENDS_EVERY_S * recording.rate_hz)
        rows = self._rows = []
        for chunk in recording.chunks(_SHOWN_EVERY_S):
            if chunk.gap_s > 0:
                pipeline.gap(chunk.gap_s)
            for start in range(0, len(chunk.samples_uv), size):
                steps = pipeline.push(chunk.samples_uv[start : start + size])
                trends = pipeline.trends()
                for step in steps:
                    store.add(step, trends, (0.0, 0.0), step.time_s)
            if recording.end_s <= _KEPT_STEP_BY_STEP_S:
                rows[:] = [store.all()]
            else:
                # The last row so far was a summary of a period that had only begun.
                rows[-1:] = [*(each[:-1] for each in rows[-1:]), store.unsaved()]
            progress(min(pipeline.time_s / recording.end_s, 1.0))

    def read_record(self) -> StudyRecord:
        clock = self._timebase.unix_s_at
        watched = (Stretch(from_s, to_s, clock(from_s), clock(to_s)) for from_s, to_s in self._watched)
        record = StudyRecord(self._timebase, 0.0, self.recording.end_s, watched)
        for alert in self._alerts():
            record.hear(alert)
        if self.scan:
            record.models.add(self.scan.timeline.model_id)
        return record

    def eeg(self, from_s: float, to_s: float) -> Excerpt | None:
        recording = self.recording
        plan = recording.plan
        columns = [*plan.eeg, *plan.ecg]
        start = round(max(from_s, 0.0) * recording.rate_hz)
        from_s = start / recording.rate_hz
        samples_uv = recording.read(from_s, min(to_s, from_s + most_s(recording.rate_hz, len(columns))), columns)
        if not len(samples_uv):
            return None
        return Excerpt(
            labels=(*recording.labels, *(plan.channels[column].label for column in plan.ecg)),
            kinds=("eeg",) * len(plan.eeg) + ("ecg",) * len(plan.ecg),
            rate_hz=recording.rate_hz,
            start_s=from_s,
            samples_uv=samples_uv,
        )

    def measured_trends(self, from_s: float, to_s: float, period_s: float) -> TrendRows:
        pieces = [rows[(rows["time_s"] > from_s) & (rows["time_s"] - rows["span_s"] < to_s)] for rows in self._rows]
        return coarsened(np.concatenate(pieces), period_s) if pieces else self.with_newest_trends(None)

    def mark(self, mark: AnyMark, by: str) -> str:
        """It is held in `marks`, until those are saved."""
        record, marks = self.read_record(), self.marks
        by = by or login_name()
        if isinstance(mark, MissedMark) and mark.end_s > 0:
            mark = mark.model_copy(update={"onset_s": max(mark.onset_s, 0.0)})
        entry = marked_stay(record).entries_for(mark)[0]
        if isinstance(mark, MissedMark):
            marks.add(mark.onset_s, mark.end_s, by)
        elif not isinstance(mark, VerdictMark | CorrectionMark | SplitMark):
            fields = {name: entry[name] for name in ("kind", "text", "onset_s", "details") if entry.get(name)}
            marks.remark(Remark(by=by, time=datetime.now(UTC), **fields))
        elif (event := marks.get(entry["id"])) is None:
            raise IctalwatchError("A new analysis has replaced that event.")
        else:
            self._change(replace(event, by=by), mark)
        return str(entry["text"])

    def _change(self, event: Mark, mark: VerdictMark | CorrectionMark | SplitMark) -> None:
        match mark:
            case VerdictMark():
                self.marks.decide(event, _DECISIONS[mark.verdict])
            case SplitMark():
                self.marks.split(event, mark.at_s)
            case CorrectionMark():
                event = replace(event, side=mark.side or event.side, term=mark.term or event.term)
                # To take the trouble to correct an event is to confirm it, unless it is said to be something else.
                status: Decision = "confirmed" if mark.term or event.status == "unreviewed" else event.status
                self.marks.move(
                    event,
                    event.onset_s if mark.onset_s is None else mark.onset_s,
                    event.end_s if mark.end_s is None else mark.end_s,
                    "rejected" if mark.term not in (None, SEIZURE_TERM) else status,
                )

    def _alerts(self) -> Iterator[Alert]:
        """The marks and the annotations, as a stay's journal would tell them."""
        for mark in self.marks.all():
            found = mark.found
            seizure = self._alert(
                mark.key,
                "seizure",
                mark.onset_s,
                priority="high",
                channels=mark.channels,
                score=mark.score or 0.0,
                side=found and found.side,
                region=found and found.region,
                verdict=_VERDICTS.get(mark.status),
                by=mark.by or None,
                details={"term": mark.term},
                **({"time": mark.decided} if mark.decided else {}),
            )
            yield seizure
            is_cut_off = mark.finding.interrupted
            yield seizure.model_copy(update={"phase": "end", "end_s": mark.end_s, "interrupted": is_cut_off})
            if mark.side:
                yield seizure.model_copy(update={"kind": "correction", "details": {"side": mark.side}})
        for number, span in enumerate(self.scan.patterns if self.scan else ()):
            yield self._alert(
                f"pattern {number}",
                "pattern",
                span.onset_s,
                at_s=(span.onset_s + span.end_s) / 2,
                end_s=span.end_s,
                text=f"{pattern_text(span.term, span.side, span.frequency_hz)}.",
                side=span.side,
                region=span.region,
                channels=span.channels,
                details={"term": span.term, "size_uv": span.size_uv, "course": span.course},
            )
        for number, stretch in enumerate(self.scan.background if self.scan else ()):
            if stretch.continuity in SUPPRESSED_TERMS:
                text = background_text(BackgroundNow.model_validate(vars(stretch)))
                text += ", or the electrodes were off." if stretch.doubtful else "."
                yield self._alert(f"background {number}", "background", stretch.onset_s, end_s=stretch.end_s, text=text)
        for number, remark in enumerate(self.marks.remarks):
            yield self._alert(f"remark {number}", **remark.model_dump())
        for number, note in enumerate(self.recording.annotations):
            if -note.duration_s - 1 <= note.onset_s <= self.recording.end_s + 1:
                end_s = min(note.onset_s + note.duration_s, self.recording.end_s) if note.duration_s > 0 else None
                yield self._alert(f"annotation {number}", "marker", max(note.onset_s, 0), text=note.text, end_s=end_s)

    def _alert(self, key: str, kind: str, onset_s: float, **fields: Any) -> Alert:
        time = datetime.fromtimestamp(max(self._timebase.unix_s_at(onset_s), 0.0), UTC)
        placed = {"onset_s": onset_s, "at_s": onset_s, "onset_time": time, "time": time}
        return Alert.model_validate({"id": key, "bed": self.title, "kind": kind, **placed, **fields})
