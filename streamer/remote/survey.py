"""What is on the air, and what the daemon would make of each stream."""

from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

from ...channels.lsl_header import StreamHeader, read_header
from ...channels.plan import ChannelChoice
from ...errors import IctalwatchError
from ..background import in_background
from ..lsl.discovery import Stream
from ..lsl.inlet import Inlet


class Surveyed(NamedTuple):
    stream: Stream
    header: StreamHeader | None
    warnings: tuple[str, ...]
    problem: str | None
    """Why it cannot be watched."""

    def to_json(self) -> dict[str, Any]:
        stream, header = self.stream, self.header
        return {
            "name": stream.name,
            "type": stream.type,
            "source_id": stream.source_id,
            "host": stream.host,
            "uid": stream.uid,
            "channel_count": stream.channel_count,
            "rate_hz": header.rate_hz if header else stream.rate_hz,
            "speed": header.speed if header else 1.0,
            "usable": self.problem is None,
            "problem": self.problem,
            "warnings": list(self.warnings),
            "channels": [
                {"label": channel.label, "kind": channel.kind, "unit": channel.unit, "scale_uv": channel.scale_uv}
                for channel in (header.plan.channels if header else ())
            ],
        }


def survey(streams: Sequence[Stream], choice: ChannelChoice, rate_hz: float | None = None) -> list[Surveyed]:
    """Reads headers only, and so does not start a replay that waits for a consumer."""
    # Side by side, so that sources which do not answer cost one time-out between them.
    asked: list[Future[Surveyed]] = [
        in_background(partial(_look_at, stream, streams, choice, rate_hz)) for stream in streams
    ]
    return [answer.result() for answer in asked]


def _look_at(stream: Stream, others: Sequence[Stream], choice: ChannelChoice, rate_hz: float | None) -> Surveyed:
    if not stream.numeric:
        return Surveyed(stream, None, (), f'The stream "{stream.name}" carries text, not EEG.')
    try:
        inlet = Inlet(stream)
        try:
            header = read_header(inlet.header, choice, rate_hz)
        finally:
            inlet.close()
    except IctalwatchError as error:
        return Surveyed(stream, None, (), str(error))
    warnings = header.warnings
    namesakes = [other for other in others if (other.name, other.type) == (stream.name, stream.type)]
    if len(namesakes) > 1:
        # A source_id outlasts a restart of the source, and a uid does not.
        has_own_id = stream.source_id and sum(other.source_id == stream.source_id for other in namesakes) == 1
        flag = f'--source-id "{stream.source_id}"' if has_own_id else f"--stream {stream.uid}"
        warnings += (f"{len(namesakes)} streams have this name. Choose this one with {flag}",)
    return Surveyed(stream, header, warnings, header.problem)
