"""The synthetic patient's seizure: left temporal, evolving in rate, size, shape and extent."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Doubles
from .noise import bump, ramp, wander
from .scalp import field

AFTERMATH_S = 40.0
_FIRST_HZ, _LAST_HZ = 6.5, 2.2
_EVOLUTION_S = 45.0
"""A longer seizure holds its last rate, as status epilepticus does."""

# The electrode above each patch of cortex, when it joins as a share of the evolution, its size in µV, and by how many
# cycles it follows the focus.
_PATCHES = (
    ("T7", 0.00, 210.0, 0.00),
    ("F7", 0.02, 150.0, 0.22),
    ("P7", 0.07, 130.0, 0.35),
    ("C3", 0.12, 150.0, 0.12),
    ("F3", 0.16, 140.0, 0.42),
    ("P3", 0.20, 110.0, 0.55),
    ("Fp1", 0.24, 90.0, 0.05),
    ("O1", 0.26, 80.0, 0.15),
    ("Cz", 0.30, 100.0, 0.30),
    ("F4", 0.38, 100.0, 0.50),
    ("C4", 0.42, 80.0, 0.20),
    ("T8", 0.48, 90.0, 0.60),
)
_FIELDS = np.stack([size_uv * field(electrode, 0.4) for electrode, _, size_uv, _ in _PATCHES])
_JOINS = np.array([patch[1] for patch in _PATCHES])
_LAGS = np.array([patch[3] for patch in _PATCHES])


@dataclass(frozen=True)
class SyntheticSeizure:
    onset_s: float
    duration_s: float
    seed: tuple[int, ...]

    def presence(self, time_s: Doubles) -> Doubles:
        """1 during the seizure, and 0 outside it."""
        return ramp(time_s, self.onset_s, 1.0) - ramp(time_s, self.onset_s + max(self.duration_s - 1.0, 0.0), 1.0)

    def aftermath(self, time_s: Doubles) -> Doubles:
        """Rises to 1 as the seizure ends, and fades while the patient recovers."""
        end_s = self.onset_s + self.duration_s
        return ramp(time_s, end_s - 1.0, 2.0) - ramp(time_s, end_s + 5.0, AFTERMATH_S - 5.0)

    def discharge_uv(self, time_s: Doubles) -> Doubles:
        """(samples, electrodes)"""
        evolution_s = min(self.duration_s, _EVOLUTION_S)
        since_s = np.maximum(time_s - self.onset_s, 0.0)
        progress = (since_s / evolution_s)[:, None]
        # The rate falls exponentially towards its last value, and this is its integral.
        decay_s = evolution_s / 2.2
        cycles = _LAST_HZ * since_s + (_FIRST_HZ - _LAST_HZ) * decay_s * (1 - np.exp(-since_s / decay_s))
        cycles = cycles + 0.12 * wander((*self.seed, 0), since_s, 0.1, 0.9)

        # Each patch strays a little from the common beat, and waxes and wanes by itself.
        own_s = since_s[:, None] + 97.0 * np.arange(len(_PATCHES))
        phase = (cycles[:, None] - _LAGS + 0.04 * wander((*self.seed, 1), own_s, 0.2, 1.5)) % 1.0
        size = 1 + 0.2 * wander((*self.seed, 2), own_s, 0.15, 1.6)
        size *= ramp(progress, _JOINS - 0.02, 0.08) * (0.5 + 0.5 * ramp(progress, 0.0, 0.35))

        sharp_theta = -0.5 * np.cos(2 * np.pi * (phase - 0.33)) - 0.2 * np.cos(4 * np.pi * (phase - 0.29))
        spike_wave = (
            -1.1 * bump(phase, 0.26, 0.04) + 0.6 * bump((phase + 0.5) % 1.0, 0.55, 0.1) - 0.6 * bump(phase, 0.58, 0.14)
        )
        spikiness = 0.15 + 0.85 * ramp(progress, 0.1, 0.5)
        wave = (1 - spikiness) * sharp_theta + spikiness * (spike_wave + 0.17)
        discharge_uv: Doubles = (wave * size * self.presence(time_s)[:, None]) @ _FIELDS
        return discharge_uv
