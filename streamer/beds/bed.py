"""A bed as a state machine. It has no thread, lock, socket or clock: whoever owns it hands it one input at a time."""

import logging
import math
from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from ...channels.layout import ChannelLayout
from ...detectors.results import Step
from ...detectors.settings import STEP_S, Age, check_sensitivity
from ...errors import IctalwatchError
from ...errors.wording import counted
from ..alerts.alarms import Alarms
from ..config import READING, BedConfig
from ..experiment.outlets import ExperimentOutlets
from ..lsl.markers import Marker
from ..lsl.readers import Closed, Opened, RawChunk
from ..lsl.stamps import Arrival, Loss, Samples
from ..protocol.finding_words import target_text
from ..protocol.marks import AnyMark, NoteMark, VerdictMark
from ..protocol.messages import LONGEST_STANDBY_S, TECHNICAL_KINDS, Alert
from ..protocol.wording import AGE_WORDS, duration_text
from ..stays.keeper import StayKeeper
from ..stays.settings import StaySettings
from ..stays.stay import Stay
from ..stays.verdicts import add_mark, latest_alarm, missed_mark
from . import inputs
from .checks.guard import Guard
from .delivery import LAGGING_S, Delivery, source_of
from .identity import Claims, Identity, Pick
from .source import BedSource, Wanted
from .status import BedStatus, state_of
from .watcher import Abandoned, Services, Watcher

_log = logging.getLogger(__name__)

_LONGEST_FILLED_LOSS_S = 2.0
"""A shorter loss is passed on as missing samples, so that it neither restarts the windows nor ends a seizure."""
_MARKER_NEAR_S = 25.0
_STEP_LATE_S = 3.0
_RECOVERED_AFTER_S = 5.0
_RESTART_WAIT_S = 2.0
_LONGEST_WAIT_S = 30.0
"""The wait grows only with hangs, each of which leaves a thread behind."""


class Bed:
    """Alerts leave through `alarms` and EEG through the archive, neither of which waits. The rest is read off it."""

    def __init__(
        self, config: BedConfig, stay: Stay, alarms: Alarms, claims: Claims, services: Services, now: float
    ) -> None:
        self.config = config
        self.name = config.bed
        self.alarms = alarms
        self._services = services
        self._now = now
        alarms.clock = lambda: self._now
        self.keeper = StayKeeper(stay, alarms, services.publisher, services.unix_time, lambda: services.share_label)
        self._reading = config.model_dump(mode="json", include=set(READING))
        self.source = BedSource(Identity(self.name, config.query, claims), alarms, now)
        claims.enrol(config)
        detectors = [*config.pipeline.detectors, *(services.extra or ())]
        self.outlets = ExperimentOutlets(config, alarms, detectors, services.publisher.daemon, now)
        self.channels_found: tuple[str, ...] = ()
        """Of a bed with `each_channel`, which judges nothing itself. The ward then puts a bed for each in its place."""
        self.watcher: Watcher | None = None
        self.is_closed = False
        self._guard = Guard(alarms, now)
        self._standby_until: float | None = None
        self._samples = 0
        self._lost_s = 0.0
        self._heard: tuple[float, float] | None = None
        """When the last samples came, and at what speed."""
        self._stamp: float | None = None
        self._failures = 0
        self._hangs = 0
        self._restart_at = -math.inf

    def handle(self, event: inputs.Input, now: float) -> Any:
        """Gives the answer to a command. Whatever else goes wrong in it raises a fault, and watching starts again."""
        if self.is_closed:
            if isinstance(event, inputs.Instruction):
                raise IctalwatchError(f'"{self.name}" is no longer watched.')
            return None
        self._now = now
        refusal = answer = None
        try:
            self.keeper.follow_clock(now + self._services.slept_s())
            try:
                if isinstance(event, inputs.Instruction):
                    answer = self._obey(event)
                    self.keeper.save()
                else:
                    self._take(event)
            except IctalwatchError as error:
                if not isinstance(event, inputs.Instruction):
                    raise
                refusal = error
            if not self.is_closed:
                self._review(now)
        except Exception as error:
            _log.exception("The bed %s failed.", self.name)
            self._fail(f"Watching failed, and is being restarted: {type(error).__name__}: {error}")
            if isinstance(event, inputs.Instruction):
                refusal = IctalwatchError(f'"{self.name}" failed, and is being restarted: {error}')
            elif isinstance(event, inputs.Close):
                self._close(event.why)
        if refusal:
            raise refusal
        return answer

    @property
    def stay(self) -> Stay:
        return self.keeper.stay

    @property
    def runs_foreign_code(self) -> bool:
        return bool(self._services.extra or self.config.plugins)

    @property
    def wanted(self) -> Wanted | None:
        return self.source.wanted

    @property
    def pace(self) -> tuple[float, float]:
        """The count of this connection's samples at which the next step is complete, and the samples in a step."""
        delivery = self.source.delivery
        watcher = self.watcher
        if delivery is None or watcher is None:
            return 0.0, math.inf
        return delivery.samples + watcher.samples_to_step_end, STEP_S * watcher.layout.rate_hz

    def status(self) -> BedStatus:
        source = self.source
        watcher = self.watcher
        alarms = self.alarms
        limits = self._services.limits
        delivery = source.delivery
        latest = watcher.latest if watcher else None
        state, cause = state_of(
            on_standby=self._standby_until is not None,
            is_seizing=alarms.is_open("seizure"),
            trouble=self._trouble_text(),
            doubt=self._guard.doubt,
            latest=latest,
        )
        return BedStatus(
            bed=self.name,
            state=state,
            cause="Looking for the stream." if state == "starting" and delivery is None else cause,
            stream=self.config.stream or self.config.source_id or self.config.host,
            source=delivery.describe(self._stamp, source.identity.doubt) if delivery else None,
            candidates=tuple(map(source_of, source.trouble.candidates)) if source.trouble else (),
            patient=self.stay.id,
            signal_s=round(alarms.signal_s, 4),
            lag_s=round(delivery.lag_s, 2) if delivery else 0.0,
            lost_s=round(self._lost_s, 3),
            threshold=round(watcher.threshold, 4) if watcher else 0.0,
            seizing_since_s=self.stay.burden.seizing_since_s,
            burden_limits=(limits.burden_5min, limits.burden_hour),
            sensitivity=self.stay.settings.sensitivity,
            age=self.stay.settings.age,
            model=alarms.model or "",
            standby_left_s=self._standby_until and round(max(self._standby_until - self._now, 0.0), 1),
            alarms=alarms.standing(),
            samples=self._samples,
            latest=latest,
            unsure_since=self.stay.unsure_since,
            label=self.keeper.shared_label,
            adapted=self.stay.settings.adapted_model is not None,
            reading=self._reading,
            profile=self.config.profile,
            lead=(latest.step.leader if latest else self.config.lead) if self.config.lead else None,
            bed_title=self.stay.bed_title,
            suppression_target=self.stay.settings.suppression_target,
            overview=self.stay.overview(self._services.unix_time()),
        )

    def memory(self) -> dict[str, Any]:
        """What a later run needs of this bed, fit for JSON."""
        return {"signal_s": round(self.alarms.signal_s, 3), "source": self.source.identity.memory()}

    def take_over(self, closed: "Bed") -> None:
        """From the same bed with other settings, whose stay this one was given. Call it before the first input."""
        self._heard = closed._heard
        self._samples = closed._samples
        self._lost_s = closed._lost_s
        self.stay.settings = self.stay.settings.reconfigured(self.config.pipeline)
        self.source.identity.recall(closed.source.identity.memory())

    def _take(self, event: inputs.Input) -> None:
        source = self.source
        match event:
            case RawChunk() if source.is_mine(event.serial, self._now) and source.delivery:
                self._on_chunk(source.delivery, event)
            case inputs.Listed():
                source.on_listed(event, self._now)
            case Opened() if source.is_mine(event.serial, self._now) and source.wanted:
                self._on_opened(source.wanted, event.header_xml)
            case Closed() if source.is_mine(event.serial, self._now):
                if source.delivery:
                    self._on_arrivals(source.delivery, source.delivery.on_close(event.unread))
                source.fail(Pick(None, "unusable" if event.unusable else "closed", event.text), self._now)
            case inputs.Marked():
                self._on_marker(event.marker)
            case inputs.Hung():
                self._hangs += 1
                self._fail("Watching has hung, and is being restarted.")
            case inputs.Close():
                self._close(event.why)

    def _obey(self, command: inputs.Instruction) -> Any:
        command.check_stay(self.name, self.stay.id)
        by = command.by
        match command:
            case inputs.Acknowledge():
                return self.alarms.acknowledge(command.alarm_id, by)
            case inputs.RaiseTestAlarm():
                self.alarms.start_test(by)
            case inputs.Note():
                self._mark(NoteMark(text=command.text), by)
            case inputs.Standby():
                self._standby(command.length_s, by)
            case inputs.Resume():
                self._resume(by)
            case inputs.NewPatient():
                self._new_patient(command.age, by)
            case inputs.SetAge():
                self._set_age(command.age, by)
            case inputs.SetSensitivity():
                self._set_sensitivity(command.sensitivity, by)
            case inputs.SetSuppressionTarget():
                return self._set_suppression_target(command.target, by)
            case inputs.Choose():
                stream = self.source.choose(command.which, self._now)
                text = f'Chose the stream "{stream.name}" on {stream.host} (uid {stream.uid}).'
                self.alarms.tell("setting", text, by=by, details={"setting": "stream", "to": stream.uid})
            case inputs.SetConfiguredSensitivity():
                self.config = self.config.model_copy(update={"sensitivity": command.sensitivity})
                self._set_sensitivity(command.sensitivity, by)
                self.stay.settings.configured = self.config.pipeline
            case inputs.GiveVerdict():
                event = command.seizure_id or latest_alarm(self.stay)
                return self._mark(VerdictMark(event=event, verdict=command.verdict), by)[0]
            case inputs.MarkMissed():
                mark = missed_mark(self.stay, command.onset, command.length_s, self._services.unix_time())
                return self._mark(mark, by)[0]
            case inputs.AddMark():
                return self._mark(command.mark.shifted(self.stay.first_s), by)
            case inputs.NameBed():
                self.stay.name_bed(command.title)
                text = f'The bed is now called "{command.title or self.name}".'
                self.alarms.tell("setting", text, by=by, details={"setting": "bed_title", "to": command.title})
            case inputs.SamePatient():
                self.keeper.join(command.earlier, command.past, command.part)
                self._settle(command.earlier.memory, by)
            case inputs.OtherPatient():
                self.keeper.separate()
                self._settle(None, by)
            case inputs.SetLabel():
                self.keeper.set_label(command.label)
                self.alarms.tell("setting", "The patient's label was changed.", by=by, details={"setting": "label"})
            case inputs.SwitchModel():
                self._switch_model(command.adapted, by)
        return None

    def _review(self, now: float) -> None:
        """What time alone brings about, and what follows from any input."""
        source = self.source
        alarms = self.alarms
        if self._standby_until is not None and now >= self._standby_until:
            self._resume(None)
        if now >= self._restart_at:
            source.review(now)
        if now >= self._restart_at + _RECOVERED_AFTER_S and alarms.end("fault", "bed", "Watching runs again."):
            self._hangs = 0
        delivery = source.delivery
        if self.watcher and (delivery is None or delivery.silence.is_declared):
            self.watcher.skip(0.0)
            if delivery is None:
                self.watcher.recorder.close()
        step_within_s = _STEP_LATE_S + (delivery.silence.usual_s + STEP_S / delivery.header.speed if delivery else 0.0)
        is_known = alarms.any_open("signal_lost", "standby") or alarms.is_open("fault", "bed")
        self._guard.review(now, step_within_s, is_known or alarms.is_open("lag", "behind"))
        is_fed = delivery is not None and delivery.samples > 0 and not delivery.silence.is_declared
        self.outlets.review(now, is_fed=is_fed, on_standby=self._standby_until is not None)
        alarms.remind()
        if self._standby_until is not None:
            self.stay.presence.stand_by(self._services.unix_time())
        self.keeper.save_if_due(now)

    def _trouble_text(self) -> str:
        delivery = self.source.delivery
        if self.watcher is None and self.alarms.is_open("fault", "bed") and not self.source.trouble:
            return "Watching has failed, and is being restarted."
        return self.source.trouble_text or (delivery.lag_text() if delivery and delivery.lag_s > LAGGING_S else "")

    def _on_opened(self, wanted: Wanted, header_xml: str) -> None:
        before = self.watcher
        try:
            delivery = Delivery(wanted.stream, header_xml, self.config, self._now)
            plan = delivery.header.plan
            if self.config.each_channel:
                self.channels_found = tuple(plan.channels[at].label for at in plan.eeg)
                return
            if not self.source.identity.take(wanted.stream, plan.eeg):
                self.source.fail(self.source.identity.refusal(wanted.stream, plan.eeg), self._now)
                return
            self.outlets.connect(delivery.header)
            if before is None or before.layout != delivery.layout:
                self._replace_watcher(delivery.layout)
        except IctalwatchError as error:
            self.source.fail(Pick(None, "unusable", str(error)), self._now)
            return
        self.source.accept(delivery)
        self._stamp = None
        channels = counted(delivery.layout.kinds.count("eeg"), "EEG channel")
        text = f"Connected to {wanted.stream}: {channels} at {delivery.layout.rate_hz:g} Hz."
        if before and before is not self.watcher:
            text += " Its channels or rate have changed, so baselines start again."
        self.alarms.tell("source", " ".join((text, *delivery.header.warnings)), details={"uid": wanted.stream.uid})

    def _on_chunk(self, delivery: Delivery, chunk: RawChunk) -> None:
        if not len(chunk.stamps):
            if delivery.silence.overdue(chunk.arrived_at):
                self._on_arrivals(delivery, delivery.on_silence())
                self.source.on_silence(delivery.stream, self._now)
            return
        rate_hz = delivery.layout.rate_hz
        unix_s = self._services.unix_time()
        if self.stay.may_be_another_patients(delivery.stream, self.config.query, unix_s):
            self._ask_who(delivery.layout)
        self.stay.hear_samples(delivery.stream, self.config.query, unix_s, delivery.header.speed, delivery.lag_s)
        if delivery.samples == 0 and self._heard and self.watcher:
            away_s = (chunk.arrived_at - self._heard[0]) * self._heard[1] - len(chunk.stamps) / rate_hz
            self._skip(self.watcher, max(away_s, 1 / rate_hz))
        self._heard = chunk.arrived_at, delivery.header.speed
        self.outlets.on_chunk(chunk, self.alarms.signal_s - delivery.samples / rate_hz)
        self._on_arrivals(delivery, delivery.take(chunk, self._now))
        if self._standby_until is None:
            delivery.check(self.alarms, self._now)
        if self.stay.presence.has_eeg_returned:
            self._ask_who(delivery.layout)

    def _ask_who(self, layout: ChannelLayout) -> None:
        self._replace_watcher(None)
        self.keeper.begin_another(is_sure=False)
        self._replace_watcher(layout)

    def _on_arrivals(self, delivery: Delivery, arrivals: list[Arrival]) -> None:
        watcher = self.watcher
        on_standby = self._standby_until is not None
        layout = delivery.layout
        assert watcher, "A stream is accepted only with a watcher for it."
        watcher.allow_loops(delivery.is_a_replay)
        for arrival in arrivals:
            if isinstance(arrival, Samples):
                length_s = len(arrival.samples_uv) / layout.rate_hz
                self.source.on_samples(length_s, self._now)
                self.outlets.on_samples(self.alarms.signal_s + length_s, arrival.last_stamp, delivery.pace)
                if on_standby:
                    watcher.skip(length_s)
                else:
                    watcher.push(arrival.samples_uv)
                self._samples = self._samples + len(arrival.samples_uv)
                self._stamp = arrival.last_stamp
                continue
            if not on_standby:
                delivery.report(arrival, self.alarms, self._now)
            if isinstance(arrival, Loss):
                self._lost_s += arrival.length_s
                if on_standby or arrival.length_s >= _LONGEST_FILLED_LOSS_S:
                    self._skip(watcher, arrival.length_s)
                else:
                    shape = round(arrival.length_s * layout.rate_hz), len(layout.labels)
                    watcher.push(np.full(shape, np.nan, np.float32))
            else:
                self.outlets.clock.jumped()

    def _skip(self, watcher: Watcher, length_s: float) -> None:
        watcher.skip(length_s)
        self._guard.skip(length_s)

    def _replace_watcher(self, layout: ChannelLayout | None) -> None:
        if self.watcher:
            self.watcher.finish()
        self.watcher = None
        failures = self._failures
        watcher = layout and Watcher(
            layout, self.stay, self.alarms, self._services, self._guard.step, self._send_scores
        )
        if failures != self._failures:
            raise Abandoned
        if watcher:
            self.watcher = watcher
            self.alarms.model = watcher.model_id

    def _send_scores(self, step: Step, is_judged: bool) -> None:
        self.outlets.on_step(step, is_judged, self._now)

    def _on_marker(self, marker: Marker) -> None:
        """A stamp from the amplifier's own computer places it among the samples. Otherwise its arrival does."""
        timeline = self.stay.timeline()
        delivery = self.source.delivery
        at_s = max(timeline.signal_s_at(self._services.unix_time()), self.alarms.signal_s)
        if delivery and self._stamp is not None and delivery.stream.host == marker.host:
            ahead_s = marker.stamp - self._stamp
            if abs(ahead_s) < _MARKER_NEAR_S:
                at_s = self.alarms.signal_s + ahead_s * delivery.describe(self._stamp, "").stamp_scale
        self.alarms.tell("marker", marker.text, onset_s=round(at_s, 3), details={"stream": marker.stream})

    def _mark(self, mark: AnyMark, by: str) -> list[Alert]:
        alerts = add_mark(self.stay, self.alarms, mark, self._services.unix_time(), by)
        for alert in alerts:
            if self.watcher:
                self.watcher.recorder.take_mark(alert)
        return alerts

    def _standby(self, length_s: float, by: str) -> None:
        if not 0 < length_s <= LONGEST_STANDBY_S:
            raise IctalwatchError(
                f"Standby is always timed. Give more than 0 and at most {LONGEST_STANDBY_S / 60:.0f} minutes."
            )
        self.alarms.end("standby", None, "Replaced by a new standby.", by=by)
        text = f"Not watching for {duration_text(length_s)}."
        self.alarms.start("standby", None, "low", text, by=by, details={"length_s": length_s})
        self._standby_until = self._now + length_s
        self.source.is_muted = True
        self.stay.presence.expect_back(self._services.unix_time())
        if self.watcher:
            self.watcher.skip(0.0)
            self.watcher.recorder.close()
            self.watcher.restart_checks("Put on standby.")
        self.alarms.end_all("Put on standby.", [kind for kind in TECHNICAL_KINDS if kind != "fault"])
        self._guard.restart("Put on standby.")

    def _resume(self, by: str | None) -> None:
        if self._standby_until is None:
            raise IctalwatchError(f'"{self.name}" is not on standby.')
        self._standby_until = None
        self.source.is_muted = False
        self.alarms.end("standby", None, "Watching again." if by else "Its time is up. Watching again.", by=by)

    def _new_patient(self, age: Age | None, by: str) -> None:
        adapted = self.stay.settings.pipeline.model
        delivery = self.source.delivery
        self._replace_watcher(None)
        if delivery is None:
            self.source.identity.forget()
        self.keeper.begin_another(is_sure=True)
        self.stay.settings.age = age or self.config.age
        self._guard.restart("There is a new patient.")
        if delivery:
            try:
                self._replace_watcher(delivery.layout)
            except IctalwatchError as error:
                self.source.fail(Pick(None, "unusable", str(error)), self._now)
        text = "Baselines, burden, trends and sensitivity start again."
        if adapted != self.stay.settings.pipeline.model:
            text += " The last patient's own model is no longer used."
        if self.stay.settings.age != "adult":
            text += f" The patient is {AGE_WORDS[self.stay.settings.age]}."
        self.alarms.tell("new_patient", text, by=by, details={"age": self.stay.settings.age})

    def _set_age(self, age: Age, by: str) -> None:
        settings = copy(self.stay.settings)
        before = settings.age
        settings.age = age
        if not settings.pipeline.has_terms:
            settings.suppression_target = None
        self._use(settings)
        text = f"The patient is watched as {AGE_WORDS[age]}."
        self.alarms.tell("setting", text, by=by, details={"setting": "age", "from": before, "to": age})

    def _settle(self, earlier: Mapping[str, Any] | None, by: str) -> None:
        """Takes up what was set for the earlier patient or, without `earlier`, drops what was carried over."""
        settings = self.stay.settings.for_another_patient() if earlier is None else copy(self.stay.settings)
        if earlier is not None:
            settings.adopt(earlier)
        text = "It is another patient." if earlier is None else "It is the same patient, and their stay goes on."
        try:
            self._use(settings)
        except IctalwatchError as error:
            text += f" The model and the sensitivity stay as they are. {error}"
        self.alarms.tell("setting", text, by=by, details={"setting": "same_patient", "to": earlier is not None})

    def _switch_model(self, adapted: Path | None, by: str) -> None:
        settings = copy(self.stay.settings)
        settings.adapted_model = adapted
        before = self.alarms.model
        self._use(settings)
        details = {"setting": "model", "from": before, "to": self.alarms.model}
        self.alarms.tell(
            "setting", f"Now using the {'adapted' if adapted else 'original'} model.", by=by, details=details
        )

    def _use(self, settings: StaySettings) -> None:
        present = self.stay.settings
        if self.watcher and (settings.pipeline.model != present.pipeline.model or settings.age != present.age):
            self.watcher.switch_to(settings.pipeline)
        elif self.watcher:
            self.watcher.set_sensitivity(settings.sensitivity)
        self.stay.settings = settings

    def _set_sensitivity(self, sensitivity: float, by: str) -> None:
        check_sensitivity(sensitivity)
        before = self.stay.settings.sensitivity
        self.stay.settings.sensitivity = sensitivity
        if self.watcher:
            self.watcher.set_sensitivity(sensitivity)
        details = {"setting": "sensitivity", "from": before, "to": sensitivity}
        self.alarms.tell("setting", f"Sensitivity {before:g} became {sensitivity:g}.", by=by, details=details)

    def _set_suppression_target(self, target: tuple[float, float] | None, by: str) -> str:
        if target and not self.stay.settings.pipeline.has_terms:
            raise IctalwatchError("The background is not named for a newborn or at depth, so it can have no target.")
        before = self.stay.settings.suppression_target
        self.stay.settings.suppression_target = target
        text = f"The target is {target_text(target)} suppression." if target else "There is no target for suppression."
        self.alarms.tell(
            "setting", text, by=by, details={"setting": "suppression_target", "from": before, "to": target}
        )
        return text

    def _close(self, why: str) -> None:
        self._replace_watcher(None)
        self.alarms.end_all(why)
        self.source.drop()
        self.outlets.close()
        self.keeper.save()
        self.is_closed = True

    def _fail(self, text: str) -> None:
        """Trusts nothing of the watcher or the connection, either of which may be the cause."""
        watcher = self.watcher
        self.watcher = None
        self._failures += 1
        is_repeated = self.alarms.is_open("fault", "bed")
        self._restart_at = self._now + is_repeated * min(_RESTART_WAIT_S * max(self._hangs - 2, 1), _LONGEST_WAIT_S)
        if watcher:
            watcher.abandoned = True
            watcher.recorder.close()
        self.alarms.start("fault", "bed", "medium", text)
        self.alarms.end_all("Interrupted by a fault.", sparing=[("fault", "bed"), ("standby", None)])
        self.source.drop()
        self._guard.restart("")
