"""The one pipeline: samples in, events out. The bedside, `scan` and `evaluate` all run this."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import IctalwatchError
from ..errors.arguments import check_factories, check_kind, check_list, check_number
from .alarm import Alarm, AlarmRule
from .background.meter import LEFT, RIGHT
from .background.tracker import BackgroundTracker
from .block import StepBlock
from .detector import BlockDetector, Detector, DetectorFactory, Series
from .frontend import FrontEnd
from .methods.bandpower import BandPowerDetector
from .methods.cnn import CnnDetector
from .methods.features import HIGH_SCORE, FeatureDetector
from .methods.rms import RmsDetector
from .model_kinds import kind_of
from .patterns.stage import PatternStage
from .plugins import Plugin
from .quality.sight import Sight
from .results import BandState, Event, State, Step, Trends
from .settings import RATE_HZ, STEP_S, STEP_SAMPLES, PipelineSettings
from .signal.windows import WindowStatistics
from .supervision import Supervised
from .terms import Pattern
from .trends import Summariser

__all__ = ["Pipeline", "warm_up"]

_DEFAULTS = PipelineSettings()


class Pipeline:
    """Judges one patient's EEG. The same samples give the same events, however they are chunked.

    `labels` name the EEG channels. `start_s` is the signal time of the first sample. Each of the `extra` detectors
    gives `detection` events while its score is above 0.5.
    """

    def __init__(
        self,
        labels: Sequence[str],
        rate_hz: float,
        settings: PipelineSettings = _DEFAULTS,
        *,
        start_s: float = 0.0,
        extra: Mapping[str, DetectorFactory] | None = None,
    ) -> None:
        self.settings = check_kind("settings", settings, PipelineSettings)
        self._labels = tuple(map(str, check_list("labels", labels)))
        self._rate_hz = check_number("rate_hz", rate_hz)
        self._start_s = check_number("start_s", start_s)
        settings.check(extra := check_factories("extra", extra))
        self._front = FrontEnd(self._labels, self._rate_hz, self.settings.depth)
        self.sight = Sight(len(self._labels), self._rate_hz)
        """Decides whether there is EEG to see."""
        self._front.conditioner.screen = self.sight.inspect
        self.channels = self._front.montage.names
        """The derivations that are judged, and that events name."""
        self._statistics = statistics = WindowStatistics(len(self.channels))
        self._summariser: Summariser | None = None
        self._sided = [""] * len(self.channels) if settings.depth else self.channels  # Such a label tells no side.
        self._background = BackgroundTracker(self._sided)
        self._model = model = settings.load_model()
        self._kind = kind_of(model.card.profile, model.card.architecture)
        self.alarm_detector = settings.lead or settings.own_lead
        """Whose score leads the alarm."""

        builders: dict[str, Callable[[], Detector | BlockDetector]] = {
            "rms": partial(RmsDetector, settings.rms, statistics),
            "bandpower": partial(BandPowerDetector, model.band_rule, statistics),
            "features": partial(FeatureDetector, statistics),
            "cnn": partial(self._kind.detector, model, self.channels, settings),
        }
        own = {plugin.name: plugin.build for plugin in map(Plugin.parse, settings.plugins)} | dict(extra)
        builders |= {name: partial(factory, self.channels) for name, factory in own.items()}
        self._detectors = {
            name: Supervised(name, builders[name], Alarm(self.rule(name), self.channels, name))
            for name in (*settings.detectors, *extra)
        }
        self._needs_single_steps = not all(supervised.takes_blocks for supervised in self._detectors.values())
        succession = dict.fromkeys((self.alarm_detector, settings.own_lead, "bandpower"))
        self._leaders = [self._detectors[name] for name in succession if name in self._detectors]
        self._alarm = Alarm(self.rule(self.alarm_detector), self.channels)
        is_newborn = settings.age == "newborn"
        self._patterns = None if settings.depth else PatternStage(self.channels, self._rate_hz, is_newborn)
        self._supervised = [*self._detectors.values(), *([self._patterns.supervised] if self._patterns else [])]

    @property
    def time_s(self) -> float:
        """The signal time at which the next sample falls."""
        return self._start_s + self._front.conditioner.samples / self._rate_hz

    @property
    def threshold(self) -> float:
        return self._alarm.rule.threshold

    @property
    def model_id(self) -> str:
        return self._model.id

    @property
    def has_spread(self) -> bool:
        """Whether a seizure is on that began on one side and has reached the other."""
        return self._alarm.has_spread

    def rule(self, detector: str, sensitivity: float | None = None) -> AlarmRule:
        """How a detector's scores become events. The alarm uses the rule of `alarm_detector`."""
        sensitivity = self.settings.sensitivity if sensitivity is None else sensitivity
        if detector == "cnn":
            return self._kind.rule(self._model, replace(self.settings, sensitivity=sensitivity))
        if detector == "bandpower":
            return AlarmRule.calibrated(self._model.band_rule.calibration, sensitivity, self._model.band_rule.relative)
        if detector == "rms":
            rms = self.settings.rms
            return AlarmRule(0.5, 0.5, release_s=rms.merge_gap_s, lag_s=rms.least_duration_s)
        if detector == "features":
            return AlarmRule(HIGH_SCORE, HIGH_SCORE, lag_s=5.0)
        return AlarmRule(0.5, 0.5)

    def leading_baseline(self) -> Floats | None:
        """What the alarm's detector has learnt of this patient, if it can see a seizure only against that."""
        detector = self._leaders[0].detector
        return detector.inputs.baseline if isinstance(detector, BandPowerDetector) else None

    def adopt_baseline(self, baseline: Floats) -> None:
        """Goes on from the `leading_baseline` of an earlier pipeline for the same patient and channels."""
        if isinstance(detector := self._leaders[0].detector, BandPowerDetector):
            detector.inputs.adopt(baseline)

    def set_sensitivity(self, sensitivity: float) -> None:
        self.settings = replace(self.settings, sensitivity=sensitivity)
        self._alarm.rule = self.rule(self.alarm_detector)
        for name, supervised in self._detectors.items():
            supervised.opinion.rule = self.rule(name)

    def push(self, samples_uv: ArrayLike, ecg_uv: ArrayLike | None = None) -> list[Step]:
        """Takes (samples, channels) in µV, with NaN for a lost sample. Returns the steps that they complete.

        An ECG of the same (samples,), given with every push, keeps the heart and the pulse from passing for a pattern.
        """
        return [step for block in self.push_blocks(samples_uv, ecg_uv) for step in block.steps()]

    def push_blocks(self, samples_uv: ArrayLike, ecg_uv: ArrayLike | None = None) -> list[StepBlock]:
        """As `push`, for a caller that has many steps to go through."""
        self._front.stepwise = self._needs_single_steps or any(each.fault for each in self._supervised)
        if self._patterns and ecg_uv is not None:
            if np.shape(ecg_uv) != np.shape(samples_uv)[:1]:
                raise IctalwatchError(f"The ECG has the shape {np.shape(ecg_uv)}. Give one value for each sample.")
            self._patterns.hear_ecg(np.asarray(ecg_uv))
        return [self._score_block(samples) for samples in self._front.push(np.asarray(samples_uv))]

    def gap(self, length_s: float) -> list[Event]:
        """Some signal was lost. Seizures and detections end as interrupted, windows restart, and baselines stay."""
        events = self._interrupt()
        self._start_s = self.time_s + max(length_s, 0.0)
        self._front = FrontEnd(self._labels, self._rate_hz, self.settings.depth)
        self._front.conditioner.screen = self.sight.inspect
        self.sight.gap()
        self._statistics.restart()
        self._summariser = None
        self._background = BackgroundTracker(self._sided)
        for supervised in self._detectors.values():
            supervised.restart()
        if self._patterns:
            self._patterns.restart()
        return events

    def finish(self) -> list[Event]:
        """The signal has ended. Whatever is in progress ends as interrupted."""
        events = self._interrupt()
        for supervised in self._supervised:
            events.extend(supervised.end_fault(self.time_s, interrupted=True))
        return events

    def trends(self) -> Trends:
        """Summaries of the latest steps. Ask at least every 5 s of signal, or those over longer times start again."""
        if self._summariser is None:
            self._summariser = Summariser(self._statistics, self._sided)
        background = self._background.background() if self.settings.has_terms else None
        suppression = self._background.shares()[LEFT : RIGHT + 1]
        return self._summariser.summarise(self._front.montage.usable, suppression, background)

    def _interrupt(self) -> list[Event]:
        alarms = [self._alarm, *(supervised.opinion for supervised in self._detectors.values())]
        return [event for alarm in alarms if (event := alarm.interrupt(self.time_s))]

    def _score_block(self, samples: Floats) -> StepBlock:
        """Takes steps that share their grades."""
        front = self._front
        count = len(samples) // STEP_SAMPLES
        times_s = [self._start_s + step * STEP_S for step in range(front.steps - count + 1, front.steps + 1)]
        is_sighted = any(front.montage.usable.tolist())
        grades = front.grader
        empty_steps = self.sight.empty_steps(count)
        opinions, band_states, events = self._ask_detectors(samples, times_s, is_sighted, empty_steps)

        # While a leader is down, the alarm follows the next by that detector's own rule.
        for leader in self._leaders:
            if leader.fault is None or not math.isnan(opinions[leader.name].scores[0]):
                break
        alarm = self._alarm
        evidence = opinions[leader.name]
        obscured = grades.obscured
        if leader.name == "cnn" and self._kind.blend and "bandpower" in opinions:
            evidence = self._kind.blend(evidence, opinions["bandpower"], self._model.card.band_weight, self._statistics)
        if self._patterns:
            faults = self._patterns.find(times_s, samples, self._statistics.buffer, front.montage.usable)
            events += [(0, fault) for fault in faults]
            front.stepwise |= bool(faults)
            if self._model.card.knows_coma and leader.name in ("cnn", "bandpower"):
                evidence = self._patterns.weigh(times_s, evidence)
        evidence = evidence.zeroed(empty_steps)
        alarm.rule = leader.opinion.rule
        alarm.course = []
        active, seizures = alarm.follow(times_s, evidence, range(count * obscured))
        front.seizing = active[-1]
        patterns: list[tuple[Pattern, ...]] = [()] * count
        if self._patterns:
            patterns, seizures = self._patterns.report(active, seizures)

        can_run = is_sighted and leader.fault is None
        lossy_steps = self.sight.lossy_steps(count)
        blindness, hidden = self.sight.explain(grades, evidence.scores, active, alarm.rule.threshold, can_run)
        covered = [step for step in range(count) if active[step] or patterns[step]]
        spectra = self._statistics.each_spectrum
        readings = self._background.push(samples, spectra, front.montage.usable, blindness, lossy_steps, covered)
        states: list[State] = [
            "seizure" if is_on else "blind" if cause else "monitoring" if score == score else "starting"
            for is_on, cause, score in zip(active, blindness, evidence.scores, strict=True)
        ]
        return StepBlock(
            times_s=times_s,
            states=states,
            scores=alarm.course,
            threshold=alarm.rule.threshold,
            opinions=opinions,
            band_states=band_states,
            quality=grades.quality,
            scale=grades.scale,
            events=sorted(seizures + events, key=itemgetter(0)) if events else seizures,
            evidence=evidence.scores,
            obscured=obscured,
            leader=leader.name,
            blindness=blindness,
            may_hide_a_seizure=hidden,
            patterns=[() if cause else each for each, cause in zip(patterns, blindness, strict=True)],
            background_readings=readings,
            lone_electrodes=self._lone_electrodes(count),
        )

    def _lone_electrodes(self, count: int) -> list[str | None]:
        network = self._detectors["cnn"].detector if "cnn" in self._detectors else None
        return network.lone_electrodes if isinstance(network, CnnDetector) else [None] * count

    def _ask_detectors(
        self, samples: Floats, times_s: list[float], is_sighted: bool, empty_steps: list[int]
    ) -> tuple[dict[str, Series], list[BandState], list[tuple[int, Event]]]:
        """Gives their scores, the states by band power, and their own events, each with its step."""
        usable = self._front.montage.usable
        count = len(times_s)
        self._statistics.push(samples)
        opinions: dict[str, Series] = {}
        events: list[tuple[int, Event]] = []
        band_states: list[BandState] = ["inter-ictal"] * count
        for name, supervised in self._detectors.items():
            faults: list[Event] = []
            series = supervised.score(times_s[0], samples, self._statistics.buffer, usable, faults)
            if not is_sighted:
                series = Series.silent(count, len(usable))
            elif name == "cnn":  # It scales what it sees, and so can find a rhythm in the faintest noise.
                series = series.zeroed(empty_steps)
            opinions[name] = series
            active, detections = supervised.opinion.follow(times_s, series)
            if faults:
                events += [(0, fault) for fault in faults]
                self._front.stepwise = True
            events += detections
            if isinstance(supervised.detector, BandPowerDetector):
                band_states = supervised.detector.states(active)
        return opinions, band_states, events


def warm_up(settings: PipelineSettings = _DEFAULTS, extra: Mapping[str, DetectorFactory] | None = None) -> None:
    """Loads the model and runs everything once, so that a bad model is found, and nothing is slow, at the bedside."""
    settings.check(extra or ())
    pipeline = Pipeline(["C3-P3"], RATE_HZ, replace(settings, plugins=(), lead=None))
    pipeline.push(np.sin(np.arange(5 * RATE_HZ))[:, None])
    pipeline.trends()
