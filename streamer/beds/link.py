"""A bed's connection to its source, with the technical alarms about how samples arrive."""

import time
from typing import Any

from ...channels.layout import ChannelLayout
from ...channels.lsl_header import read_header
from ...detectors.settings import STEP_S
from ..alerts.alarms import Alarms
from ..config import BedSettings
from ..lsl.discovery import Stream
from ..lsl.inlet import Inlet
from ..lsl.stamps import Arrival, ClockJump, Loss, StampReader
from ..protocol.messages import StreamSource
from .watchdog import PULL_S, RateMeter, Silence

LAGGING_S = 3.0
_CAUGHT_UP_S = 1.0
_WRONG_RATE, _RIGHT_RATE = 0.05, 0.03
_CALM_FOR_S = {"behind": 3.0, "dropped": 10.0, "clock_jump": 10.0}


class Link:
    def __init__(self, stream: Stream, settings: BedSettings) -> None:
        """Reads the header, and raises `IctalwatchError` if the stream cannot be watched."""
        self.stream = stream
        self._inlet = Inlet(stream)
        self.header = header = read_header(self._inlet.header, settings.choice, settings.rate)
        header.require_usable()
        self.layout = ChannelLayout.of(header.plan, header.rate_hz)
        self._columns = header.plan.eeg + header.plan.ecg
        self._choice = settings.model_dump(mode="json", include={"channels", "exclude", "rename", "unit"})
        self._wall_hz = header.rate_hz * header.speed
        self._stamps = StampReader(header.rate_hz, header.speed)
        self.silence = Silence(time.monotonic())
        self._meter = RateMeter(self._wall_hz)
        self._troubled_at: dict[str, float] = {}
        self.lag_s = self._dropped_s = 0.0
        self.samples = 0

    def subscribe(self) -> None:
        self._inlet.subscribe()
        self.silence = Silence(time.monotonic())

    def close(self) -> None:
        self._inlet.close()

    def describe(self, stamp: float | None, doubt: str) -> StreamSource:
        header = self.header
        warnings = (doubt, *header.warnings) if doubt else header.warnings
        fields: dict[str, Any] = {"rate_hz": header.rate_hz, "speed": header.speed, "warnings": warnings}
        return source_of(self.stream, stamp=stamp, stamp_scale=self._stamps.stamp_scale, choice=self._choice, **fields)

    def pull(self, wanted: int) -> list[Arrival] | None:
        """None if nothing came in `PULL_S`."""
        raw, stamps = self._inlet.pull(wanted, PULL_S)
        if len(raw) == 0:
            return None
        now = time.monotonic()
        self.samples += len(raw)
        self.silence.heard(len(raw) / self._wall_hz, now)
        self._meter.heard(len(raw), now)
        return self._stamps.feed(self.header.plan.to_microvolts(raw[:, self._columns], self._columns), stamps, now)

    def on_silence(self) -> list[Arrival]:
        self._meter.restart()
        return self._stamps.flush()

    def on_close(self) -> list[Arrival]:
        """What was still waiting to be judged is lost with the source."""
        unread_s = self._inlet.backlog() / self.header.rate_hz
        return [*self.on_silence(), *([Loss(unread_s)] if unread_s > STEP_S else [])]

    def report(self, arrival: Loss | ClockJump, alarms: Alarms) -> None:
        if isinstance(arrival, Loss):
            self._troubled_at["dropped"] = time.monotonic()
            self._dropped_s = arrival.length_s + self._dropped_s * alarms.is_open("lag", "dropped")
            text = f"{arrival.length_s:.2f} s of signal were lost, and not judged."
            alarms.start("lag", "dropped", "low", text, details={"length_s": round(arrival.length_s, 3)})
        else:
            self._troubled_at["clock_jump"] = time.monotonic()
            text = f"The source's clock jumped by {arrival.by_s:+.1f} s. No signal was lost, and detection goes on."
            alarms.start("rate", "clock_jump", "low", text)

    def check(self, alarms: Alarms) -> None:
        """Call it after samples came."""
        now, backlog_s = time.monotonic(), self._inlet.backlog() / self._wall_hz
        if backlog_s > LAGGING_S:
            self._meter.restart()
        self._check_rate(alarms)
        self.lag_s = max(self._stamps.lag_s, backlog_s)
        if self.lag_s > (_CAUGHT_UP_S if alarms.is_open("lag", "behind") else LAGGING_S):
            self._troubled_at["behind"] = now
            alarms.start("lag", "behind", "medium", f"The EEG being judged is {self.lag_s:.0f} s old. Catching up.")
        for cause, troubled_at in list(self._troubled_at.items()):
            if now - troubled_at > _CALM_FOR_S[cause]:
                del self._troubled_at[cause]
                total = f" In all, {self._dropped_s:.2f} s were lost." * (cause == "dropped")
                kind = "rate" if cause == "clock_jump" else "lag"
                alarms.end(kind, cause, f"Samples arrive as they should again.{total}")

    def _check_rate(self, alarms: Alarms) -> None:
        ratio, rate_hz = self._meter.ratio, self.header.rate_hz
        if ratio is None or abs(ratio - 1) < _RIGHT_RATE:
            alarms.end("rate", "wrong_rate", "The source delivers the rate that it declares.")
        elif abs(ratio - 1) > _WRONG_RATE:
            # Stamps that count a wrong rate fall ever further behind, though no sample is late.
            self._stamps.forget_lag()
            text = (
                f"The stream should have {rate_hz:g} samples a second and delivers {ratio * rate_hz:.0f}, so "
                "frequencies and times are misjudged. Check the amplifier's link, or give the true rate with --rate."
            )
            alarms.start("rate", "wrong_rate", "medium", text, details={"measured_hz": round(ratio * rate_hz, 1)})


def source_of(stream: Stream, **fields: Any) -> StreamSource:
    return StreamSource(name=stream.name, source_id=stream.source_id, host=stream.host, uid=stream.uid, **fields)
