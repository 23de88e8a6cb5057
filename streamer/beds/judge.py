"""One patient's samples in; alarms, trends and clips out. It knows nothing of LSL."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats
from ...channels.layout import ChannelLayout
from ...detectors.detector import DetectorFactory
from ...detectors.pipeline import Pipeline
from ...detectors.results import Event, Step
from ...detectors.settings import POST_ICTAL_S, STEP_S, PipelineSettings
from ...errors.wording import listing
from ..alerts.alarms import Alarms
from ..alerts.publisher import Publisher
from ..config import AlarmConfig
from ..protocol.messages import CLINICAL_KINDS, new_id
from ..protocol.wording import duration_text
from ..storage.archive import Archive
from ..storage.recorder import Recorder
from ..trends import TrendStore
from .burden import Burden
from .quality_alarms import QualityAlarms, blindness_text

_BURDEN_CLEARS_AT = 0.8
"""Of the limit."""
_INTERRUPTED = "Interrupted: no more signal was judged, so it may not be over."


@dataclass(frozen=True)
class Services:
    """What the beds of one daemon share."""

    publisher: Publisher
    archive: Archive
    limits: AlarmConfig
    extra: Mapping[str, DetectorFactory] | None = None


class Patient:
    """What is known of a bed's patient. It outlasts any one pipeline."""

    def __init__(self, settings: PipelineSettings) -> None:
        self.settings = settings
        self.id = new_id()
        self.trends = TrendStore()
        self.burden = Burden()

    def renew(self) -> None:
        self.id, self.burden = new_id(), Burden()
        self.trends.clear()


class Judge:
    """Judges one layout of channels, from the bed's present signal time on. Use it from one thread at a time."""

    def __init__(self, layout: ChannelLayout, patient: Patient, alarms: Alarms, services: Services) -> None:
        self.layout = layout
        self._patient, self._alarms, self._limits = patient, alarms, services.limits
        self._labels = layout.labels[: layout.kinds.count("eeg")]
        self._pipeline = Pipeline(
            self._labels, layout.rate_hz, patient.settings, start_s=alarms.signal_s, extra=services.extra
        )
        alarms.model = self._pipeline.model_id
        self.recorder = Recorder(alarms.bed, layout, services.archive, services.publisher.record)
        self._quality = QualityAlarms(self._labels, alarms, self._typical_uv)
        self._gap_s = 0.0
        self._due_s = alarms.signal_s + STEP_S
        self._post_ictal_until_s = -math.inf
        self._latest: tuple[Step, Floats, tuple[float, float]] | None = None
        self.abandoned = False
        """Set from outside when this judge has hung and another has taken over. Should it wake, it says nothing."""

    @property
    def samples_to_next_step(self) -> int:
        return max(1, math.ceil((self._due_s - self._pipeline.time_s) * self.layout.rate_hz - 1e-6))

    def push(self, samples_uv: Floats) -> None:
        """Takes (samples, channels of the layout)."""
        if self._gap_s:
            self._restart_windows()
        self.recorder.add(self._pipeline.time_s, samples_uv)
        taken = 0
        # A step at a time, so that a backlog's first alarm does not wait for the rest, and each step has its trends.
        while taken < len(samples_uv):
            count = self.samples_to_next_step
            steps = self._pipeline.push(samples_uv[taken : taken + count, : len(self._labels)])
            if self.abandoned:
                return
            taken += count
            self._alarms.signal_s = self._pipeline.time_s
            for step in steps:
                self._on_step(step)

    def skip(self, length_s: float) -> None:
        """This much signal is not judged. With 0, it has only stopped coming, and may yet go on without a break."""
        if self._alarms.any_open(*CLINICAL_KINDS, "detection"):
            self._restart_windows()
            self._alarms.end_all(_INTERRUPTED, CLINICAL_KINDS)
        self._gap_s += length_s
        self._alarms.signal_s = self._pipeline.time_s + self._gap_s
        if length_s:
            self._latest = None

    def withdraw_quality_alarms(self, why: str) -> None:
        self._alarms.end_all(why, ["signal_quality"])
        self._quality = QualityAlarms(self._labels, self._alarms, self._typical_uv)

    def set_sensitivity(self, sensitivity: float) -> None:
        self._pipeline.set_sensitivity(sensitivity)

    def finish(self) -> None:
        self._on_events(self._pipeline.finish())
        self._alarms.end_all(_INTERRUPTED, [*CLINICAL_KINDS, "signal_quality"])
        self.recorder.close()

    def status_fields(self) -> dict[str, Any]:
        """Any thread may ask."""
        latest, threshold = self._latest, round(self._pipeline.threshold, 4)
        if latest is None:
            return {"state": "starting", "cause": "Gathering the first seconds of EEG.", "threshold": threshold}
        step, bands_uv2, burden = latest
        state: str = step.state
        cause = "Gathering the first seconds of EEG." if state == "starting" else ""
        if state != "seizure" and (self._quality.scale_text or state == "blind"):
            state, cause = "blind", self._quality.scale_text or blindness_text(step)
        elif state == "monitoring" and step.time_s < self._post_ictal_until_s:
            state = "post-ictal"
        return {
            "state": state,
            "cause": cause,
            "score": _plain(step.score),
            "threshold": threshold,
            "scores": {name: _plain(scores.score) for name, scores in step.scores.items()},
            "band_state": step.band_state,
            "bands_uv2": [_plain(power) for power in bands_uv2.tolist()],
            "quality": dict(zip(self._labels, step.quality, strict=True)),
            "seizing_since_s": self._patient.burden.seizing_since_s,
            "burden_5min": _plain(burden[0]),
            "burden_hour": _plain(burden[1]),
        }

    def _restart_windows(self) -> None:
        self._on_events(self._pipeline.gap(self._gap_s))
        self._gap_s, self._due_s, self._latest = 0.0, self._pipeline.time_s + STEP_S, None

    def _on_step(self, step: Step) -> None:
        self._due_s = step.time_s + STEP_S
        self._on_events(step.events)
        burden, trends = self._patient.burden.shares(step.time_s), self._pipeline.trends()
        self._latest = step, trends.bands_uv2, burden
        self._escalate(step.time_s, burden)
        self._quality.update(step)
        self._patient.trends.add(step, trends, burden, time.time())

    def _on_events(self, events: Iterable[Event]) -> None:
        for event in events:
            fields: dict[str, Any] = {"onset_s": round(event.onset_s, 3), "at_s": round(event.at_s, 3)}
            fields |= {"channels": event.channels, "score": _plain(event.score), "detector": event.detector}
            key = event.detector and ("detector", event.detector)
            if event.phase == "start":
                self._on_start(event, key, fields)
                continue
            end_s = event.at_s if event.end_s is None else event.end_s
            text = _INTERRUPTED if event.interrupted else f"It lasted {duration_text(end_s - event.onset_s)}."
            text = event.text or text
            alert = self._alarms.end(
                event.kind, key, text, interrupted=event.interrupted, end_s=round(end_s, 3), **fields
            )
            if alert and event.kind == "seizure":
                self._alarms.end("prolonged", None, text, interrupted=event.interrupted)
                self._patient.burden.end(end_s, event.interrupted)
                self.recorder.seizure_ended(alert)
                self._post_ictal_until_s = -math.inf if event.interrupted else event.at_s + POST_ICTAL_S

    def _on_start(self, event: Event, key: object, fields: dict[str, Any]) -> None:
        where = f" on {listing(event.channels, 4)}" if event.channels else ""
        if event.kind == "fault":
            self._alarms.start("fault", key, "medium", event.text, cause="detector", **fields)
        elif event.kind == "detection":
            self._alarms.start("detection", key, "low", f"{event.detector} is above its threshold{where}.", **fields)
        elif alert := self._alarms.start(
            "seizure", key, "high", f"Seizure{where}, from {event.onset_s:.1f} s.", **fields
        ):
            self._patient.burden.start(event.onset_s)
            self.recorder.seizure_started(alert)

    def _escalate(self, time_s: float, burden: tuple[float, float]) -> None:
        alarms, limits = self._alarms, self._limits
        since_s = self._patient.burden.seizing_since_s
        if since_s is not None and time_s - since_s >= limits.prolonged_s:
            text = f"The seizure has lasted {duration_text(time_s - since_s)}."
            alarms.start("prolonged", None, "high", text, onset_s=round(since_s, 3))
        load = max(burden[0] / limits.burden_5min, burden[1] / limits.burden_hour)
        if load >= 1 or alarms.is_open("burden"):
            text = f"Seizures fill {burden[0]:.0%} of the last 5 minutes and {burden[1]:.0%} of the last hour."
            if load >= 1:
                alarms.start("burden", None, "high", text, score=_plain(max(burden)))
            elif load < _BURDEN_CLEARS_AT:
                alarms.end("burden", None, text)

    def _typical_uv(self) -> float:
        excerpt = self.recorder.excerpt(self._alarms.signal_s - 1, self._alarms.signal_s)
        if excerpt is None:
            return math.nan
        second_uv = excerpt.samples_uv[-round(self.layout.rate_hz) :, : len(self._labels)]
        with np.errstate(all="ignore"):
            spreads_uv = second_uv.std(axis=0, dtype=np.float64)
        return float(np.median(spreads_uv[spreads_uv > 0])) if (spreads_uv > 0).any() else math.nan


def _plain(value: float) -> float:
    """JSON has no NaN."""
    return round(float(value), 4) if math.isfinite(value) else 0.0
