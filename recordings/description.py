"""What a recording holds and how it will be read, measured in one pass over all of its samples."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..arrays import Doubles
from ..channels.plan import Kind
from ..errors.wording import listing
from .signals import Recording


@dataclass(frozen=True)
class ChannelFacts:
    label: str
    kind: Kind
    rate_hz: float
    std_uv: float | None
    """None if the channel is no voltage, or has no value."""
    unit: str
    """As the file has it."""


@dataclass(frozen=True)
class Description:
    recording: Recording
    channels: tuple[ChannelFacts, ...]
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        recording = self.recording
        return {
            "file": str(recording.path or recording.name),
            "format": recording.format,
            "usable": recording.problem is None,
            "start": recording.started.isoformat() if recording.started else None,
            "rate_hz": recording.rate_hz,
            "duration_s": recording.duration_s,
            "gaps": [gap._asdict() for gap in recording.gaps],
            "joins_s": recording.joins_s,
            "warnings": list(self.warnings),
            "channels": [asdict(channel) for channel in self.channels],
            "annotations": [note._asdict() for note in recording.annotations],
        }


def describe(recording: Recording) -> Description:
    plan = recording.plan
    deviations_uv, lost = _measure(recording)
    channels = tuple(
        ChannelFacts(channel.label, channel.kind, rate_hz, None if unknown else float(f"{std_uv:.6g}"), channel.unit)
        for channel, rate_hz, std_uv in zip(plan.channels, recording.rates_hz, deviations_uv, strict=True)
        for unknown in [channel.scale_uv is None or np.isnan(std_uv)]
    )
    warnings = [recording.problem] if recording.problem else []
    warnings += recording.warnings
    if flat := [plan.channels[index].label for index in plan.eeg if deviations_uv[index] == 0]:
        warnings.append(f"Flat throughout: {listing(flat)}.")
    if holed := [f"{plan.channels[index].label} ({lost[index]:.0f})" for index in plan.eeg if lost[index]]:
        warnings.append(f"Samples without a value: {listing(holed)}.")
    return Description(recording, channels, tuple(warnings))


def _measure(recording: Recording) -> tuple[Doubles, Doubles]:
    """Each channel's standard deviation, and its count of lost samples. Pieces are pooled about their own means."""
    counts, means, squares, lost = np.zeros((4, len(recording.plan.channels)))
    for columns, values in recording.at_own_rate():
        known = ~np.isnan(values)
        count = known.sum(axis=0)
        mean = values.sum(axis=0, dtype=np.float64, where=known) / np.maximum(count, 1)
        share = count / np.maximum(counts[columns] + count, 1)
        shift = mean - means[columns]
        squares[columns] += np.square(values - mean).sum(axis=0, where=known) + shift**2 * counts[columns] * share
        means[columns] += shift * share
        counts[columns] += count
        lost[columns] += len(values) - count
    return np.sqrt(squares / np.where(counts > 0, counts, np.nan)), lost
