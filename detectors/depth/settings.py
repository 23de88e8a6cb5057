"""What a user can set about the trigger. Importing this is cheap: it loads no kernel."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TriggerSettings:
    spikes: int = 8
    """The trigger comes at this spike of a train."""
    height: float = 5.0
    """The least of a spike, in standard deviations of the background."""
    refractory_s: float = 10.0
    sham_share: float = 0.0
    seed: int = 0
