"""Tells discharges, rhythmic delta and spike-and-wave apart by the mean cycle of a train."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays import Doubles
from ..terms import Kind
from .screen import RATE_HZ
from .trains import MeasuredTrain

_DELTA_HZ = 0.48, 4.1
_WIDEST_DISCHARGE_S = 0.42
_SPIKE_SAMPLES = 9
"""A running median of this length takes out a spike of up to 70 ms."""


class Waveform(NamedTuple):
    """Measures of one cycle. All but the width are shares, and do not depend on its size."""

    fundamental: float
    """Of its power, in the sine wave of the train's frequency."""
    wave_fundamental: float
    """Likewise, without its spike."""
    spike: float
    """Of its height, in its spike."""
    width_s: float
    """The time that its steep part takes."""
    overtone: int
    """The multiple of the train's frequency that has most power."""
    overtone_share: float

    @classmethod
    def of(cls, train: MeasuredTrain) -> "Waveform":
        cycle = train.waveform
        wave = ndimage.median_filter(cycle, min(_SPIKE_SAMPLES, len(cycle) // 3 | 1), mode="wrap")
        shares = _power_shares(cycle)
        steepness = np.square(np.diff(cycle))
        return cls(
            fundamental=float(shares[1]),
            wave_fundamental=float(_power_shares(wave)[1]),
            spike=float(np.abs(cycle - wave).max() / (np.ptp(cycle) + 1e-9)),
            width_s=float(steepness.sum() ** 2 / (np.square(steepness).sum() + 1e-18) / RATE_HZ),
            overtone=int(shares.argmax()),
            overtone_share=float(shares.max()),
        )

    def kind(self, frequency_hz: float) -> Kind | None:
        """None for cycles that are only every second or third wave of a faster rhythm, or fit no term."""
        if self.overtone > 1 and self.overtone_share > 0.62:
            return None
        has_spike = self.spike >= 0.17 and self.width_s < 0.35
        if has_spike:
            leaves_no_interval = self.wave_fundamental > 0.8 and self.fundamental > 0.35
            return "SW" if leaves_no_interval else "PD"
        if self.fundamental > 0.7:
            return "RDA" if _DELTA_HZ[0] <= frequency_hz <= _DELTA_HZ[1] else None
        return "PD" if self.width_s < _WIDEST_DISCHARGE_S else None


def _power_shares(cycle: Doubles) -> Doubles:
    power = np.square(np.abs(np.fft.rfft(cycle - cycle.mean())))
    return np.asarray(power / (power.sum() + 1e-18))
