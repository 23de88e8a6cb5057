"""One patient's samples in; alarms, trends and clips out. It knows nothing of LSL."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ...arrays import Floats
from ...channels.layout import ChannelLayout
from ...detectors.detector import DetectorFactory
from ...detectors.pipeline import Pipeline
from ...detectors.results import Event, Step
from ...detectors.settings import POST_ICTAL_S, STEP_S, PipelineSettings
from ...errors import IctalwatchError
from ...errors.wording import listing
from .. import clocks
from ..alerts.alarms import Alarms
from ..alerts.publisher import Publisher
from ..config import AlarmConfig
from ..protocol.messages import CLINICAL_KINDS
from ..protocol.wording import duration_text, seizure_text
from ..stays.stay import Stay
from ..storage.archive import Archive
from ..storage.recorder import Recorder
from .checks.doubts import Doubts
from .checks.electrodes import ElectrodeAlarms
from .checks.guard import Doubt
from .findings.continuum import ContinuumAlarm
from .findings.episodes import PatternEpisodes
from .findings.suppression import SuppressionAlarms
from .status import LatestStep, plain

_BURDEN_CLEARS_AT = 0.8
"""Of the limit."""
_WARM_UP_S = 60.0
_INTERRUPTED = "Interrupted: no more signal was judged, so it may not be over."


@dataclass
class Services:
    """What the beds of one daemon share. A reload replaces `limits` and `share_label`."""

    publisher: Publisher
    archive: Archive
    limits: AlarmConfig
    extra: Mapping[str, DetectorFactory] | None = None
    unix_time: Callable[[], float] = time.time
    share_label: bool = False
    slept_s: Callable[[], float] = clocks.slept_s


class Abandoned(BaseException):
    """Unwinds a thread that wakes from a hang, without its touching the bed that has been taken from it."""


class Watcher:
    """Judges one layout of channels, from the bed's present signal time on. Use it from one thread at a time."""

    def __init__(
        self,
        layout: ChannelLayout,
        stay: Stay,
        alarms: Alarms,
        services: Services,
        on_step: Callable[[Doubt | None], None],
        on_scores: Callable[[Step, bool], None] = lambda step, is_judged: None,
    ) -> None:
        """`on_step` hears, at each step, whether it would have shown a seizure."""
        self.layout = layout
        self._stay = stay
        self._alarms = alarms
        self._services = services
        self._report = on_step
        self._on_scores = on_scores
        self._labels = layout.labels[: layout.kinds.count("eeg")]
        self._pipeline = self._new_pipeline(stay.settings.pipeline, alarms.signal_s)
        stay.baseline.follow(self._pipeline, adopts=stay.was_cut_off_in_a_seizure)
        self.recorder = Recorder(alarms.bed, stay.id, layout, services.archive, services.publisher.record)
        self._electrodes = ElectrodeAlarms(self._labels, alarms)
        self._episodes = PatternEpisodes(alarms, self.recorder.pattern_found)
        self._continuum = ContinuumAlarm(alarms)
        self._suppression = SuppressionAlarms(alarms)
        self._doubts = Doubts(self._typical_uv)
        self._newest = alarms.signal_s, services.unix_time()
        """The newest sample, in signal time and by the clock."""
        self._gap_s = 0.0
        self._has_spread = False
        self._due_s = alarms.signal_s + STEP_S
        self._post_ictal_until_s = -math.inf
        self._settled_until_s = alarms.signal_s
        """The latest break in the signal, or end of a seizure. Another model must not alarm again on what is before."""
        self.latest: LatestStep | None = None
        self.abandoned = False
        """Set when this watcher has hung and another has taken over. Should it wake, it raises `Abandoned`."""

    @property
    def model_id(self) -> str:
        return self._pipeline.model_id

    @property
    def threshold(self) -> float:
        return self._pipeline.threshold

    @property
    def samples_to_step_end(self) -> float:
        return (STEP_S if self._gap_s else self._due_s - self._pipeline.time_s) * self.layout.rate_hz

    def push(self, samples_uv: Floats) -> None:
        """Takes (samples, channels of the layout)."""
        if self._gap_s:
            self._restart_windows()
        self.recorder.add(self._pipeline.time_s, samples_uv)
        self._newest = self._pipeline.time_s + len(samples_uv) / self.layout.rate_hz, self._services.unix_time()
        taken = 0
        # A step at a time, so that a backlog's first alarm does not wait for the rest, and each step has its trends.
        while taken < len(samples_uv):
            count = max(1, math.ceil(self.samples_to_step_end - 1e-6))
            steps = self._pipeline.push(*self._eeg_and_ecg(samples_uv[taken : taken + count]))
            if self.abandoned:
                raise Abandoned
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
        self._settled_until_s = self._alarms.signal_s
        if length_s:
            self.latest = None

    def restart_checks(self, why: str) -> None:
        self._electrodes.withdraw(why)
        self._continuum.withdraw(why)
        self._suppression.withdraw(why)
        self._pipeline.sight.restart()

    def allow_loops(self, may_loop: bool) -> None:
        """A player may start its recording again, which is no frozen signal."""
        self._pipeline.sight.may_loop = may_loop

    def set_sensitivity(self, sensitivity: float) -> None:
        self._pipeline.set_sensitivity(sensitivity)

    def switch_to(self, settings: PipelineSettings) -> None:
        """The new pipeline first runs over the last minute, so it judges the very next step."""
        if self._alarms.is_open("seizure"):
            raise IctalwatchError("A seizure alarm is on, and the model is not changed under it. Wait for its end.")
        now_s = self._pipeline.time_s
        rate_hz = self.layout.rate_hz
        from_s = max(now_s - _WARM_UP_S, self._settled_until_s)
        recent = self.recorder.excerpt(from_s, now_s) if from_s < now_s else None
        is_fresh = recent and abs(recent.start_s + len(recent.samples_uv) / rate_hz - now_s) < STEP_S
        samples_uv = recent.samples_uv if recent and is_fresh else np.empty((0, len(self._labels)), np.float32)
        pipeline = self._new_pipeline(settings, now_s - len(samples_uv) / rate_hz)
        pipeline.sight.may_loop = self._pipeline.sight.may_loop
        pipeline.sight.most_channels = self._pipeline.sight.most_channels
        steps = pipeline.push(*self._eeg_and_ecg(samples_uv))
        if self.abandoned:
            raise Abandoned
        self._on_events(self._pipeline.finish())
        self._pipeline = pipeline
        self._alarms.model = pipeline.model_id
        self._stay.baseline.follow(pipeline, adopts=False)
        self._due_s = (steps[-1].time_s if steps else now_s) + STEP_S
        latest = {(event.kind, event.detector): event for step in steps for event in step.events}
        self._on_events(event for event in latest.values() if event.phase == "start")

    def finish(self) -> None:
        self._on_events(self._pipeline.finish())
        self._alarms.end_all(_INTERRUPTED, CLINICAL_KINDS)
        for watcher in (self._electrodes, self._episodes, self._continuum, self._suppression):
            watcher.withdraw(_INTERRUPTED)
        self.recorder.close()

    def _eeg_and_ecg(self, samples_uv: Floats) -> tuple[Floats, Floats | None]:
        count = len(self._labels)
        return samples_uv[:, :count], samples_uv[:, count] if samples_uv.shape[1] > count else None

    def _unix_s_of(self, signal_s: float) -> float:
        return self._stay.unix_s_of(signal_s, *self._newest)

    def _new_pipeline(self, settings: PipelineSettings, start_s: float) -> Pipeline:
        return Pipeline(self._labels, self.layout.rate_hz, settings, start_s=start_s, extra=self._services.extra)

    def _restart_windows(self) -> None:
        self._on_events(self._pipeline.gap(self._gap_s))
        self._gap_s = 0.0
        self._due_s = self._pipeline.time_s + STEP_S
        self.latest = None

    def _on_step(self, step: Step) -> None:
        self._due_s = step.time_s + STEP_S
        self._stay.reach(step.time_s, self._unix_s_of(step.time_s))
        self._on_events(step.events)
        burden = self._stay.burden.shares(step.time_s)
        trends = self._pipeline.trends()
        self._episodes.update(step)
        self._continuum.update(step)
        self._suppression.update(trends.background, self._stay.settings.suppression_target)
        self.latest = LatestStep(
            step=step,
            labels=self._labels,
            bands_uv2=trends.bands_uv2,
            burden=burden,
            is_post_ictal=step.time_s < self._post_ictal_until_s,
            burden_covers_s=self._stay.covers_s(step.time_s),
            patterns=self._episodes.present(step.time_s),
            background=trends.background,
        )
        if self._pipeline.has_spread and not self._has_spread:
            self._alarms.tell("spread", "The seizure has spread to the other side.")
        self._has_spread = self._pipeline.has_spread
        self._escalate(step.time_s, burden)
        self._report(self._doubts.about(step))
        self._on_scores(step, step.state != "starting" and not step.blindness)
        self._electrodes.update(step)
        self._stay.add_step(step, trends, burden)

    def _on_events(self, events: Iterable[Event]) -> None:
        for event in events:
            fields: dict[str, Any] = {"onset_s": round(event.onset_s, 3), "at_s": round(event.at_s, 3)}
            fields |= {"channels": event.channels, "score": plain(event.score), "detector": event.detector}
            fields |= {"side": event.side, "region": event.region, "became": event.became}
            fields |= {"generalised": event.generalised or None, "spread": event.spread or None}
            key = event.detector and ("detector", event.detector)
            if event.phase == "start":
                self._on_start(event, key, fields)
                continue
            end_s = event.at_s if event.end_s is None else event.end_s
            text = _INTERRUPTED if event.interrupted else f"It lasted {duration_text(end_s - event.onset_s)}."
            if event.became:
                text = f"It has proved to be a steady slow pattern ({event.became}), which goes on and is watched."
            text = event.text or text
            alert = self._alarms.end(
                event.kind, key, text, interrupted=event.interrupted, end_s=round(end_s, 3), **fields
            )
            if alert and event.kind == "seizure":
                self._alarms.end("prolonged", None, text, interrupted=event.interrupted)
                self.recorder.seizure_ended(alert)
                self._settled_until_s = event.at_s
                self._post_ictal_until_s = -math.inf if event.interrupted or event.became else event.at_s + POST_ICTAL_S

    def _on_start(self, event: Event, key: object, fields: dict[str, Any]) -> None:
        where = f" on {listing(event.channels, 4)}" if event.channels else ""
        if event.kind == "fault":
            self._alarms.start("fault", key, "medium", event.text, cause="detector", **fields)
        elif event.kind == "detection":
            self._alarms.start("detection", key, "low", f"{event.detector} is above its threshold{where}.", **fields)
        else:
            began = datetime.fromtimestamp(self._unix_s_of(event.onset_s), UTC)
            text = seizure_text(event.side, event.region, event.channels, began, event.generalised)
            with self._services.publisher.holding_back() as wait_for:
                if alert := self._alarms.start("seizure", key, "high", text, onset_time=began, **fields):
                    wait_for(self.recorder.seizure_started(alert))

    def _escalate(self, time_s: float, burden: tuple[float, float]) -> None:
        alarms = self._alarms
        limits = self._services.limits
        since_s = self._stay.burden.seizing_since_s
        if since_s is not None and time_s - since_s >= limits.prolonged_s:
            text = f"The seizure has lasted {duration_text(time_s - since_s)}."
            alarms.start("prolonged", None, "high", text, onset_s=round(since_s, 3))
        load = max(burden[0] / limits.burden_5min, burden[1] / limits.burden_hour)
        if load >= 1 or alarms.is_open("burden"):
            text = f"Seizures fill {burden[0]:.0%} of the last 5 minutes and {burden[1]:.0%} of the last hour."
            if load >= 1:
                details = {"limits": [limits.burden_5min, limits.burden_hour]}
                alarms.start("burden", None, "high", text, score=plain(max(burden)), details=details)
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
