"""The outlets that one bed has for an experiment, and what the bed has to tell them."""

from collections.abc import Callable, Sequence

from ...channels.lsl_header import StreamHeader
from ...detectors.results import Step
from ..alerts.alarms import Alarms
from ..config import BedConfig
from ..lsl.readers import RawChunk
from .clock import SourceClock
from .scores import ScoreOutlet
from .triggers import TriggerOutlet


class ExperimentOutlets:
    """Use it from the bed's thread. A source_id lasts as long as the daemon's name, so a recorder can reconnect."""

    def __init__(self, config: BedConfig, alarms: Alarms, detectors: Sequence[str], daemon: str, now: float) -> None:
        self._alarms, bed = alarms, config.bed
        is_judged = not config.each_channel
        self._scores = (
            ScoreOutlet(bed, detectors, f"{daemon}/scores/{bed}", now) if config.scores and is_judged else None
        )
        settings = config.trigger_settings
        self.trigger = TriggerOutlet(settings, alarms, f"{daemon}/triggers/{bed}") if settings and is_judged else None
        self.clock = SourceClock()
        self._anchor = 0.0, 0.0, 1.0
        """A signal time, its LSL time, and the seconds of signal in one of the clock."""

    @property
    def tap(self) -> Callable[[RawChunk], None] | None:
        return self.trigger.take if self.trigger else None

    def connect(self, header: StreamHeader) -> None:
        self.clock = SourceClock()
        if self.trigger:
            self.trigger.connect(header)

    def on_chunk(self, chunk: RawChunk, connection_start_s: float) -> None:
        if self._scores:
            self.clock.follow(chunk)
        if self.trigger:
            self.trigger.start_s = connection_start_s

    def on_samples(self, end_s: float, last_stamp: float, pace: float) -> None:
        """Before the samples are judged. They end at the signal time `end_s`."""
        self._anchor = end_s, self.clock.place(last_stamp), pace

    def on_step(self, step: Step, is_judged: bool, now: float) -> None:
        if self._scores:
            end_s, stamp_s, pace = self._anchor
            self._scores.send(step if is_judged else None, stamp_s + (step.time_s - end_s) / pace, now)

    def review(self, now: float, *, is_fed: bool, on_standby: bool) -> None:
        if self._scores and (on_standby or not is_fed):
            self._scores.fill(now)
        if self.trigger:
            self.trigger.is_paused = on_standby
            if error := self.trigger.failure:
                text = f"The trigger failed ({type(error).__name__}: {error}). Restart the daemon."
                self._alarms.start("fault", "trigger", "medium", text)

    def close(self) -> None:
        for outlet in (self._scores, self.trigger):
            if outlet:
                outlet.close()
