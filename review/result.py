"""The result of scanning one recording."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..detectors.patterns.spans import PatternSpan
from ..detectors.settings import STEP_S
from ..errors.arguments import check_path
from ..errors.wording import counted, listing
from ..files.saving import write_whole
from ..files.szcore import Seizure, format_events
from ..recordings.recording import Recording
from .background import BackgroundSpan
from .findings import Finding
from .outcome import Outcome, ScanSettings, Statistic, Verdict
from .spans import length_s
from .tables import clock
from .timeline import Timeline, blindness_text

FORMAT_VERSION = 1
_HOUR_S = 3600.0
_NOTABLE_SHARE = 0.1
_LONE_S = 8.0


@dataclass(frozen=True, repr=False)
class Scan:
    recording: Recording
    settings: ScanSettings
    timeline: Timeline
    outcome: Outcome

    def __repr__(self) -> str:
        return (
            f"<Scan of {self.recording.name} by {self.settings.detector}: {self.verdict}, events: {len(self.events)}>"
        )

    @property
    def events(self) -> list[Finding]:
        return self.outcome.events

    @property
    def patterns(self) -> list[PatternSpan]:
        """Periodic and rhythmic patterns that are no seizure, in order of onset."""
        return self.timeline.patterns

    @property
    def background(self) -> list[BackgroundSpan]:
        """Spans of one continuity, voltage and symmetry, in order."""
        return self.timeline.background

    @property
    def detections(self) -> dict[str, list[Finding]]:
        """Each live detector's own opinion, by its name."""
        return {name: self.timeline.findings(name) for name in self.timeline.scores}

    @cached_property
    def judged_s(self) -> float:
        return length_s(self.timeline.spans_in("monitoring", "seizure"))

    @property
    def verdict(self) -> Verdict:
        """NO SEIZURE is said only of EEG that was judged, and that must be most of the recording."""
        if self.events:
            return "SEIZURE"
        blind_s = length_s(self.timeline.spans_in("blind"))
        return "NO SEIZURE" if self.outcome.judged and self.judged_s > blind_s else "NOT JUDGED"

    @property
    def remark(self) -> str:
        """What to say after the verdict."""
        count = len(self.events)
        parts = [self.outcome.confidence, counted(count, "event") if count else ""]
        return ", ".join(filter(None, [*parts, f"method: {self.settings.detector}"]))

    @cached_property
    def warnings(self) -> list[str]:
        """What bears on the verdict comes first."""
        timeline, steps = self.timeline, max(len(self.timeline.time_s), 1)
        warnings, of_file = timeline.faults(), self.recording.warnings
        if blind := timeline.spans_in("blind"):
            share = length_s(blind) / (steps * STEP_S)
            extent = f"{length_s(blind):g} s ({share:.1%} of the recording), first at {clock(blind[0][0])}"
            if timeline.blind_s.keys() <= {"no_score", "unit"}:
                warnings.append(f"No channel was usable for {extent}. A seizure in that time would be missed.")
            else:
                why = blindness_text(timeline.blind_s)
                warnings.append(f"Not judged for {extent}: {why}. A seizure in that time may be missed.")
        elif not (self.events or (self.outcome.judged and self.judged_s) or timeline.faults()):
            warnings.append(f"The recording is too short for the method {self.settings.detector} to judge.")
        for scale, count in timeline.scale_steps.items():
            size = scale.replace("_", " ")
            if scale != "ok" and count > _NOTABLE_SHARE * steps and not any(size in told for told in of_file):
                warnings.append(f"The samples are {size} for EEG in microvolts. If the unit is wrong, give --unit.")
        grades = zip(self.recording.labels, timeline.quality_steps, strict=True)
        if bad := [name for name, at in grades if at.total() - at["ok"] - at["mains"] > _NOTABLE_SHARE * steps]:
            warnings.append(f"Flat, railed, noisy or missing for over a tenth of the time: {listing(bad)}.")
        if lone := [name for name, count in timeline.lone_steps.most_common() if count * STEP_S >= _LONE_S]:
            warnings.append(
                f"A rhythm was on one electrode alone, and was taken for a poor contact: {listing(lone)}. "
                "In a newborn it may be a seizure: give --age newborn."
            )
        return [*warnings, *self.outcome.warnings, *of_file]

    @cached_property
    def statistics(self) -> list[Statistic]:
        """The burden of the events, then the method's own figures."""
        recorded_s = self.recording.duration_s
        onsets_s = np.array([event.onset_s for event in self.events])
        lengths_s = np.array([event.duration_s for event in self.events])
        total_s, longest_s = float(lengths_s.sum()), float(lengths_s.max(initial=0.0))
        statistics = [
            Statistic("judged_s", self.judged_s, "Judged", f"{clock(self.judged_s)} of {clock(recorded_s)}"),
            Statistic("seizure_s", total_s, "Time in events", clock(total_s)),
            Statistic("burden", total_s / recorded_s, "Burden", f"{total_s / recorded_s:.1%}"),
            Statistic("longest_s", longest_s, "Longest event", clock(longest_s)),
        ]
        if recorded_s > _HOUR_S:
            # The fullest hour can always be moved until it begins at an onset.
            hours_s = (np.clip(start + _HOUR_S - onsets_s[at:], 0, lengths_s[at:]) for at, start in enumerate(onsets_s))
            worst = max((float(hour_s.sum()) for hour_s in hours_s), default=0.0) / _HOUR_S
            statistics.append(Statistic("worst_hour_burden", worst, "Burden in the worst hour", f"{worst:.1%}"))
        return [*statistics, *self.outcome.statistics]

    def to_json(self) -> dict[str, Any]:
        return {
            "v": FORMAT_VERSION,
            "file": str(self.recording.path or self.recording.name),
            "duration_s": self.recording.duration_s,
            "warnings": self.warnings,
            "events": [event.to_json() for event in self.events],
            "patterns": [pattern.to_json() for pattern in self.patterns],
            "background": [span.to_json() for span in self.background],
            "not_judged": [{"onset_s": start_s, "end_s": end_s} for start_s, end_s in self.timeline.spans_in("blind")],
            "not_judged_s": self.timeline.blind_s,
            "faults": len(self.timeline.faults()),
            "verdict": self.verdict,
            "detector": self.settings.detector,
            "settings": self.settings.in_use(),
            "model": self.timeline.model_id,
            "statistics": {statistic.key: statistic.value for statistic in self.statistics},
            "tables": {title: table._asdict() for title, table in self.outcome.tables.items()},
        }

    def to_annotations(self) -> Any:
        """The events as `mne.Annotations`, counted from the first sample, as `raw.set_annotations` takes them."""
        from mne import Annotations

        return Annotations(
            [event.onset_s for event in self.events],
            [event.duration_s for event in self.events],
            ["seizure"] * len(self.events),
        )

    def label_file(self) -> bytes:
        """The events as an SzCORE file."""
        seizures = [
            Seizure(event.onset_s, event.duration_s, "sz", event.score, event.channels) for event in self.events
        ]
        return format_events(seizures, self.recording.end_s, self.recording.started).encode()

    def save_labels(self, path: str | os.PathLike[str]) -> None:
        write_whole(check_path("label file's path", path), self.label_file())
