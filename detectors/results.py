"""What comes out of the pipeline. Times are seconds of signal time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from ..arrays import Floats
from .terms import Background, Pattern
from .terms import Hemisphere as Hemisphere
from .terms import Region as Region

State = Literal["starting", "monitoring", "seizure", "blind"]
"""`blind` means that a seizure might not be seen. The step's `blindness` says why."""
Blindness = Literal["frozen", "unit", "no_score", "no_eeg", "lossy", "few_channels"]
BLINDNESS_WORDS: Mapping[Blindness, str] = {
    "frozen": "the same samples came again and again",
    "unit": "the signal was too small or too large for EEG",
    "no_score": "no channel was usable, or no detector ran",
    "no_eeg": "no EEG was seen, only noise (loose electrodes, or deep suppression)",
    "lossy": "too many samples were lost",
    "few_channels": "too few channels were left",
}
BandState = Literal["inter-ictal", "pre-ictal", "ictal", "post-ictal"]
ChannelQuality = Literal["ok", "mains", "noisy", "flat", "railed", "missing"]
"""A channel that is `ok` is judged, and so is one with `mains`, whose hum tells of poor contact. The rest drop out."""
Scale = Literal["ok", "too_small", "too_large"]
"""Whether the samples are of a size that EEG in microvolts can have."""

STATES: tuple[State, ...] = get_args(State)
BAND_STATES: tuple[BandState, ...] = get_args(BandState)
JUDGED_QUALITIES: tuple[ChannelQuality, ...] = ("ok", "mains")
BAND_EDGES_HZ = tuple(range(0, 45, 5))
TREND_FREQUENCIES_HZ = tuple(0.5 * index for index in range(1, 61))
RHYTHM_FREQUENCIES_HZ = tuple(24 ** (index / 23) for index in range(24))


class Scores(NamedTuple):
    """One detector's opinion of one step. Scores run from 0 to 1."""

    score: float
    by_channel: Floats
    """(channels,), in the order of `Pipeline.channels`."""


@dataclass(frozen=True)
class Event:
    """The start or the end of something. Both halves have the same `kind`, `detector` and `onset_s`."""

    kind: Literal["seizure", "detection", "fault"]
    phase: Literal["start", "end"]
    onset_s: float
    """When it began."""
    at_s: float
    """When we knew of this start or end."""
    end_s: float | None = None
    channels: tuple[str, ...] = ()
    score: float = 0.0
    """The highest so far."""
    detector: str | None = None
    """Whose opinion a `detection` is, or which detector has a `fault`."""
    interrupted: bool = False
    """The signal ended first, so we do not know that it is over."""
    text: str = ""
    """The cause of a fault."""
    side: Hemisphere | None = None
    """Where a seizure's rhythm is strongest. None if the labels do not tell, or no side stands out."""
    region: Region | None = None
    """Likewise. Either may be known without the other."""
    generalised: bool = False
    """A seizure was on both sides from the start."""
    spread: bool = False
    """A seizure began on `side`, and reached the other."""
    became: str | None = None
    """On the end of an alarm that proved to be a steady slow pattern: that pattern's term."""


class Step(NamedTuple):
    """The judgement of half a second of signal."""

    time_s: float
    """The end of the step."""
    state: State
    score: float
    """The alarm's score, to be read against `threshold`."""
    threshold: float
    scores: Mapping[str, Scores]
    """By detector. One that is still gathering its window, or has a fault, is absent."""
    band_state: BandState
    quality: tuple[ChannelQuality, ...]
    """In the order of the labels that the pipeline was given."""
    scale: Scale
    events: tuple[Event, ...]
    evidence: float | None = None
    """What the alarm was given at this step, of which `score` is the running mean. None if nothing was judged."""
    obscured: bool = False
    """Muscle covers most of the channels, and may hide a rhythm."""
    leader: str = ""
    """The detector whose score the alarm followed."""
    blindness: Blindness | None = None
    """Why the state is `blind`. In a seizure it may name a fault that the alarm has outlasted."""
    may_hide_a_seizure: bool = False
    """A few seconds without EEG, now or just before, lie next to a rise of the score."""
    patterns: tuple[Pattern, ...] = ()
    """The periodic and rhythmic patterns that go on now. There are none during a seizure."""
    lone_electrode: str | None = None
    """One that has a seizure's rhythm all to itself, and so is probably loose."""


class Trends(NamedTuple):
    """Summaries of the latest step for display, over the usable channels; NaN where there is none.

    Rows of two are the left and the right hemisphere. If the labels tell no side, both hold all channels.
    """

    bands_uv2: Floats
    """(8,), the power between neighbouring `BAND_EDGES_HZ` over the last 10 s."""
    spectrum_uv2_hz: Floats
    """(2, 60), the density at `TREND_FREQUENCIES_HZ` over the last 10 s."""
    aeeg_uv: Floats
    """(2, 2), the lower and the upper margin of each side's amplitude-integrated EEG over the last 15 s."""
    suppression: Floats
    """(2,), the share of the last minute that was suppressed or attenuated."""
    asymmetry: tuple[float, float]
    """Right against left power at 1–25 Hz, from −1 to 1; and the brain symmetry index, from 0 to 1."""
    rhythmicity: Floats
    """(2, 24), the lagged coherence at `RHYTHM_FREQUENCIES_HZ` over the last 15 s, from 0 to 1."""
    background: Background | None = None
    """Of the last minute. None until it can be measured, and for depth electrodes."""
