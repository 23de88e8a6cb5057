"""How samples arrive over one connection, with the technical alarms about that. Time is passed in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...channels.layout import ChannelLayout
from ...channels.lsl_header import parse_header, read_header
from ...detectors.settings import STEP_S
from ..alerts.alarms import Alarms
from ..config import READING, BedSettings
from ..lsl.discovery import Stream
from ..lsl.readers import RawChunk
from ..lsl.stamps import Arrival, ClockJump, Loss, StampReader
from ..protocol.messages import StreamSource
from .checks.arrival import RateMeter, Silence

LAGGING_S = 3.0
_CAUGHT_UP_S = 2.5
_CALM_FOR_S = {"behind": 3.0, "dropped": 10.0, "clock_jump": 10.0}


class Delivery:
    def __init__(self, stream: Stream, header_xml: str, settings: BedSettings, now: float) -> None:
        """Raises `IctalwatchError` if the stream cannot be watched."""
        self.stream = stream
        self.header = header = read_header(header_xml, settings.choice, settings.rate)
        header.require_usable()
        self.is_a_replay = parse_header(header_xml).is_replay or stream.source_id == "MNE-LSL"
        self.layout = ChannelLayout.of(header.plan, header.rate_hz)
        self._columns = header.plan.eeg + header.plan.ecg
        is_in_order = list(self._columns) == list(range(stream.channel_count))
        self._is_as_wanted = is_in_order and bool((header.plan.scales_uv == 1).all())
        self._choice = settings.model_dump(mode="json", include=set(READING))
        self._choice |= {"depth": True} if settings.choice.depth else {}
        self._wall_hz = header.rate_hz * header.speed
        self._stamps = StampReader(header.rate_hz, header.speed, stream.rate_hz)
        # Another computer's Unix time may be seconds off, which would look like lag for ever.
        self._clocks = 2 if stream.is_from_here else 1
        self.silence = Silence(now)
        self._meter = RateMeter(self._wall_hz)
        self._troubled_at: dict[str, float] = {}
        self.lag_s = self._dropped_s = 0.0
        self.samples = 0

    @property
    def pace(self) -> float:
        """Seconds of signal in a second of the stamps or, if those tell nothing, of the clock."""
        return self._stamps.stamp_scale or self.header.speed

    def describe(self, stamp: float | None, doubt: str) -> StreamSource:
        header = self.header
        warnings = (doubt, *header.warnings) if doubt else header.warnings
        fields: dict[str, Any] = {"rate_hz": header.rate_hz, "speed": header.speed, "warnings": warnings}
        return source_of(self.stream, stamp=stamp, stamp_scale=self._stamps.stamp_scale, choice=self._choice, **fields)

    def take(self, chunk: RawChunk, now: float) -> list[Arrival]:
        count = len(chunk.stamps)
        self.samples += count
        self.silence.heard(count / self._wall_hz, chunk.arrived_at - chunk.quiet_s)
        samples_uv = self._in_microvolts(chunk.samples)
        arrivals = self._stamps.feed(samples_uv, chunk.stamps, chunk.arrived_at, chunk.clock_offsets[: self._clocks])
        backlog_s = chunk.backlog / self._wall_hz
        self.lag_s = max(self._stamps.lag_s, backlog_s) + max(now - chunk.arrived_at, 0.0)
        if backlog_s > LAGGING_S:
            self._meter.restart()
        lost = sum(arrival.length_s for arrival in arrivals if isinstance(arrival, Loss)) * self.header.rate_hz
        self._meter.heard(count + round(lost), chunk.arrived_at, self._stamps.lag_s)
        return arrivals

    def _in_microvolts(self, samples: NDArray[Any]) -> Floats:
        if self._is_as_wanted and samples.dtype == np.float32 and not np.count_nonzero(np.isinf(samples)):
            return samples.copy()
        return self.header.plan.to_microvolts(samples[:, self._columns], self._columns)

    def on_silence(self) -> list[Arrival]:
        self._meter.restart()
        return self._stamps.flush()

    def on_close(self, unread: int) -> list[Arrival]:
        """What was still waiting in the inlet is lost with the source."""
        unread_s = unread / self.header.rate_hz
        return [*self.on_silence(), *([Loss(unread_s)] if unread_s > STEP_S else [])]

    def report(self, arrival: Loss | ClockJump, alarms: Alarms, now: float) -> None:
        if isinstance(arrival, Loss):
            self._troubled_at["dropped"] = now
            self._dropped_s = arrival.length_s + self._dropped_s * alarms.is_open("lag", "dropped")
            text = f"{arrival.length_s:.2f} s of signal were lost, and not judged."
            alarms.start("lag", "dropped", "low", text, details={"length_s": round(arrival.length_s, 3)})
        else:
            self._troubled_at["clock_jump"] = now
            text = f"The source's clock jumped by {arrival.by_s:+.1f} s. No signal was lost, and detection goes on."
            alarms.start("rate", "clock_jump", "low", text)

    def check(self, alarms: Alarms, now: float) -> None:
        """Call it after samples came."""
        self._check_rate(alarms)
        if self.lag_s > (_CAUGHT_UP_S if alarms.is_open("lag", "behind") else LAGGING_S):
            self._troubled_at["behind"] = now
            text = f"{self.lag_text()} If it does not catch up, check the link, and the sending program and its clock."
            alarms.start("lag", "behind", "medium", text)
        for cause, troubled_at in list(self._troubled_at.items()):
            if now - troubled_at > _CALM_FOR_S[cause]:
                del self._troubled_at[cause]
                total = f" In all, {self._dropped_s:.2f} s were lost." * (cause == "dropped")
                kind = "rate" if cause == "clock_jump" else "lag"
                alarms.end(kind, cause, f"Samples arrive as they should again.{total}")

    def lag_text(self) -> str:
        return f"The EEG being judged is {self.lag_s:.0f} s old."

    def _check_rate(self, alarms: Alarms) -> None:
        ratio, rate_hz = self._meter.wrong_ratio, self.header.rate_hz
        if ratio is None:
            alarms.end("rate", "wrong_rate", "The source delivers the rate that it declares.")
        elif not alarms.is_open("rate", "wrong_rate"):
            text = (
                f"The stream should have {rate_hz:g} samples a second and delivers {ratio * rate_hz:.0f}, so "
                "frequencies and times may be misjudged. Check the amplifier's link. "
                "Only if the amplifier is set to that rate, give it with --rate."
            )
            alarms.start("rate", "wrong_rate", "medium", text, details={"measured_hz": round(ratio * rate_hz, 1)})


def source_of(stream: Stream, **fields: Any) -> StreamSource:
    return StreamSource(name=stream.name, source_id=stream.source_id, host=stream.host, uid=stream.uid, **fields)
