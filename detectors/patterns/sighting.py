"""What one look makes of a train: how clear it is, how large in each channel, and of which kind."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Doubles, Flags, Floats
from ..terms import Kind
from .screen import FASTEST_HZ, RATE_HZ, SLOWEST_HZ, Recent, Suspicion
from .trains import MeasuredTrain, find_train
from .waveform import Waveform

_CYCLES, _LEAST_LIKENESS = (8, 15), (0.82, 0.66)
"""Chance can make a few cycles alike, so the fewer there are, the more alike they must be."""
_LEAST_EVENNESS = 0.8
_ALLOWANCE = 0.12
"""On both, for a train that is known already."""
_MOST_UNSTEADINESS = 0.25
_CLEAR_MARGIN, _CLEAR_UNSTEADINESS = 0.06, 0.13
_LONGEST_PAUSE_CYCLES = 2.2
_LEAST_PAUSE_S = 1.2
_SAME_FIELD = 0.6
"""The cosine between two trains' sizes over the channels, above which they are one."""


@dataclass(frozen=True, eq=False)
class Sighting:
    train: MeasuredTrain
    band: int
    waveform: Waveform
    kind: Kind
    usable: Flags

    @property
    def is_clear(self) -> bool:
        is_alike = self.train.likeness >= _least_likeness(self.train) + _CLEAR_MARGIN
        return is_alike and self.train.unsteadiness <= _CLEAR_UNSTEADINESS

    @cached_property
    def power_uv2(self) -> Doubles:
        """(channels,): of what repeats. It scatters about zero in a channel that the train does not reach."""
        return self.usable * repeating_power(self.train.cycles_uv[:, self.train.busy])

    @cached_property
    def sizes_uv(self) -> Doubles:
        """(channels,): the RMS of what repeats."""
        return np.sqrt(np.maximum(self.power_uv2, 0))

    @cached_property
    def largest(self) -> int:
        return int(np.argmax(self.power_uv2))

    @cached_property
    def size_uv(self) -> float:
        """From peak to trough, in the channel where it is largest."""
        return float(np.ptp(self.train.mean_uv[:, self.largest]))

    def has_field(self, sizes_uv: Doubles) -> bool:
        product = np.linalg.norm(self.sizes_uv) * np.linalg.norm(sizes_uv)
        return bool(self.sizes_uv @ sizes_uv > _SAME_FIELD * product)


def repeating_power(cycles: Floats) -> Doubles:
    """The mean product of two different cycles of (cycles, lags, channels), to which the background adds nothing."""
    count = len(cycles)
    products = np.square(cycles.sum(axis=0)) - np.square(cycles).sum(axis=0)
    return np.asarray(products.mean(axis=0, dtype=np.float64) / (count * (count - 1)))


def _least_likeness(train: MeasuredTrain) -> float:
    return float(np.interp(len(train.beats), _CYCLES, _LEAST_LIKENESS))


def sight(recent: Recent, suspicion: Suspicion, usable: Flags, is_known: bool) -> Sighting | None:
    """None unless like cycles come at even intervals up to the present."""
    train = find_train(recent.samples_uv * usable, suspicion)
    allowance = _ALLOWANCE * is_known
    if train is None or train.likeness < _least_likeness(train) - allowance:
        return None
    if train.evenness < _LEAST_EVENNESS - allowance or train.unsteadiness > _MOST_UNSTEADINESS:
        return None
    pause_s = (len(recent.samples_uv) - train.beats[-1]) / RATE_HZ
    if pause_s > max(_LONGEST_PAUSE_CYCLES / train.frequency_hz, _LEAST_PAUSE_S):
        return None
    waveform = Waveform.of(train)
    kind = waveform.kind(train.frequency_hz)
    if kind is None or not SLOWEST_HZ <= train.frequency_hz <= FASTEST_HZ:
        return None
    return Sighting(train=train, band=suspicion.band, waveform=waveform, kind=kind, usable=usable.copy())
