"""Runs the spike-train trigger on samples as they are pulled, and sends its markers."""

import logging

import numpy as np

from ...channels.layout import ChannelLayout
from ...channels.lsl_header import StreamHeader
from ...detectors.depth.settings import TriggerSettings
from ...detectors.depth.trigger import SpikeTrigger, Trigger
from ..alerts.alarms import Alarms
from ..lsl.liblsl import opening, pylsl
from ..lsl.network import configure_lsl
from ..lsl.readers import RawChunk
from .clock import SourceClock

_log = logging.getLogger(__name__)

TRIGGERS = "ictalwatch-triggers-"
STALE_S = 2.0
"""A train that lies this far behind the newest sample gets no marker: a stimulus would come after the fact."""
_BREAK_S = 1.0
_BUFFERED_HUNDREDS = 5
"""Of markers. liblsl's default takes 5 MB for each animal."""


class TriggerOutlet:
    """The bed's thread sets it up for each connection, and the stream's reader calls `take`."""

    def __init__(self, settings: TriggerSettings, alarms: Alarms, source_id: str) -> None:
        configure_lsl()
        self._settings, self._alarms = settings, alarms
        info = pylsl.StreamInfo(TRIGGERS + alarms.bed, "Markers", 1, pylsl.IRREGULAR_RATE, pylsl.cf_string, source_id)
        info.set_channel_labels(["marker"])
        with opening(f'the stream "{TRIGGERS + alarms.bed}"'):
            self._outlet = pylsl.StreamOutlet(info, max_buffered=_BUFFERED_HUNDREDS)
        self._layout: ChannelLayout | None = None
        self._heard_at: float | None = None
        self.is_paused = False
        self.failure: Exception | None = None
        self.start_s = 0.0
        """The bed's signal time at the connection's first sample."""

    def connect(self, header: StreamHeader) -> None:
        """The background, the refractory time and the sequence of shams outlast a reconnection to the same layout."""
        layout = ChannelLayout.of(header.plan, header.rate_hz)
        if layout != self._layout:
            self._trigger = SpikeTrigger(self._settings, len(header.plan.eeg), header.rate_hz, self._alarms.bed)
        self._layout, self._header, self._clock, self._samples = layout, header, SourceClock(), 0
        eeg = header.plan.eeg
        self._columns = slice(eeg[0], eeg[-1] + 1) if eeg[-1] - eeg[0] == len(eeg) - 1 else list(eeg)
        self._is_broken, self.start_s = True, self._alarms.signal_s

    def take(self, chunk: RawChunk) -> None:
        """It never raises, since other beds depend on the same reader. The bed tells of a `failure`."""
        try:
            self._take(chunk)
        except Exception as error:
            if self.failure is None:
                _log.exception("The trigger of %s failed.", self._alarms.bed)
            self.failure = error

    def close(self) -> None:
        self.is_paused, self._outlet = True, None

    def _take(self, chunk: RawChunk) -> None:
        count, header, outlet = len(chunk.stamps), self._header, self._outlet
        first, self._samples = self._samples, self._samples + count
        if not count or self.is_paused:
            self._is_broken |= self.is_paused
            return
        missed_s = (chunk.arrived_at - (self._heard_at or chunk.arrived_at)) * header.speed - count / header.rate_hz
        if self._is_broken or missed_s > _BREAK_S * header.speed:
            self._trigger.gap(max(missed_s, 0.0))
            self._clock.follow(chunk)
        self._heard_at, self._is_broken = chunk.arrived_at, False
        # Heights are relative to the background, so the stream's own unit will do, and most streams need no copy.
        for trigger in self._trigger.push(chunk.samples[:, self._columns].astype(np.float32, copy=False)):
            behind_s = (count - 1 - trigger.sample) / (header.rate_hz * header.speed)
            is_stale = behind_s + chunk.backlog / (header.rate_hz * header.speed) > STALE_S
            self._clock.follow(chunk)
            stamp_s = self._clock.place(float(chunk.stamps[trigger.sample]), behind_s)
            if not is_stale:
                outlet.push_sample(["sham" if trigger.sham else "trigger"], stamp_s)
            self._journal(trigger, self.start_s + (first + trigger.sample) / header.rate_hz, stamp_s, is_stale)

    def _journal(self, trigger: Trigger, at_s: float, stamp_s: float, is_stale: bool) -> None:
        channel, settings = self._header.plan.labels[trigger.channel], self._settings
        what = f"{'Sham trigger' if trigger.sham else 'Trigger'} {trigger.number}"
        text = f"{what}, at {settings.spikes} spikes on {channel}."
        if is_stale:
            text += " It was withheld, since its samples came too late."
        details = {"number": trigger.number, "sham": trigger.sham, "sent": not is_stale, "lsl_time": stamp_s}
        at_s = round(at_s, 4)
        self._alarms.tell(
            "trigger",
            text,
            onset_s=at_s,
            at_s=at_s,
            channels=(channel,),
            details=details | {"settings": vars(settings)},
        )
