"""The channels of a bed that are judged, shown and recorded."""

from typing import NamedTuple

from .plan import ChannelPlan


class ChannelLayout(NamedTuple):
    """The EEG channels, then the ECG."""

    labels: tuple[str, ...]
    kinds: tuple[str, ...]
    rate_hz: float

    @classmethod
    def of(cls, plan: ChannelPlan, rate_hz: float) -> "ChannelLayout":
        channels = [plan.channels[index] for index in plan.eeg + plan.ecg]
        return cls(tuple(channel.name for channel in channels), tuple(channel.kind for channel in channels), rate_hz)
