"""Made-up seizures. A few dozen patients show few of the forms that a seizure takes, so training adds these to real,
quiet EEG: rhythmic discharges of many shapes that build up, change their frequency and spread from a focus.
"""

import numpy as np

from ..arrays import Doubles, Floats
from .artefacts import log_uniform

_SHAPE_POINTS = 256


def _wander(rng: np.random.Generator, time_s: Doubles, every_s: float) -> Doubles:
    knots = np.arange(time_s[0], time_s[-1] + 2 * every_s, every_s)
    return np.interp(time_s, knots, rng.standard_normal(len(knots)))


def _cycle(rng: np.random.Generator, hz: float) -> Doubles:
    """One period with unit RMS: a skewed slow wave, and often spikes before it."""
    turn = np.arange(_SHAPE_POINTS) / _SHAPE_POINTS
    shape = sum(
        rng.uniform(0, 1 / harmonic) ** (harmonic > 1) * np.sin(2 * np.pi * (harmonic * turn + rng.random()))
        for harmonic in (1, 2, 3)
    )
    if rng.random() < 0.6:
        width = log_uniform(rng, 0.012, 0.04) * hz
        for spike in range(rng.choice([1, 1, 1, 2, 3]) if hz < 4 else 1):
            distance = (turn - 3.5 * width * spike + 0.5) % 1 - 0.5
            shape = shape + rng.uniform(1, 4) * np.exp(-((distance / width) ** 2))
    # Harmonics that the sampling rate could not hold are left out.
    harmonics = np.fft.rfft(shape)
    harmonics[0] = harmonics[max(int(24 / hz), 1) + 1 :] = 0
    cycle = np.fft.irfft(harmonics)
    return np.asarray(cycle / cycle.std())


def typical_size_uv(samples_uv: Floats) -> float:
    """The middle channel's RMS in (channels, samples), from its mean magnitude, which an artefact moves less."""
    return 1.25 * float(np.median(np.abs(samples_uv).mean(axis=1)))


def draw_discharge(rng: np.random.Generator, background_uv: Floats, rate_hz: int, onset_s: float) -> Floats:
    """A discharge to add to (channels, samples), sized against them. `onset_s` may lie before their start."""
    channels, samples = background_uv.shape
    age_s = np.arange(samples) / rate_hz - onset_s
    centre_hz = log_uniform(rng, 2.0, 8.0)
    drift = rng.choice([-1, -1, -1, 1]) * rng.uniform(0.1, 0.7) * np.linspace(-0.5, 0.5, samples)
    hz = centre_hz * np.exp(drift + rng.uniform(0.02, 0.08) * _wander(rng, age_s, 1.5))
    turns = np.cumsum(hz * (1 + rng.uniform(0.02, 0.15) * _wander(rng, age_s, 1 / centre_hz))) / rate_hz

    involved = np.asarray(rng.random(channels)) < rng.uniform(0.2, 1)
    involved[focus := rng.integers(channels)] = True
    gains = np.where(involved, rng.uniform(0.4, 1, channels), rng.uniform(0, 0.15, channels))
    delays_s = np.asarray(rng.uniform(0, rng.uniform(0, 8), channels))
    gains[focus], delays_s[focus] = 1, 0
    growth = np.clip((age_s - delays_s[:, None]) / rng.uniform(0.5, 4), 0, 1)
    envelope = growth * np.exp(rng.uniform(0.1, 0.35) * _wander(rng, age_s, rng.uniform(0.4, 2)))

    places = ((turns + rng.normal(0, 0.1, (channels, 1))) * _SHAPE_POINTS).astype(int) % _SHAPE_POINTS
    size_uv = log_uniform(rng, 1.0, 3.5) * max(typical_size_uv(background_uv), 10.0)
    gains *= size_uv * rng.choice([-1, 1], channels)
    return np.asarray(_cycle(rng, centre_hz)[places] * envelope * gains[:, None], np.float32)
