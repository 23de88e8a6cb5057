"""Made-up seizures. A few dozen patients show few of the forms that a seizure takes, so training adds these to real,
quiet EEG: rhythmic discharges of many shapes that build up, change their frequency and spread from a focus.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Doubles, Floats
from .artefacts import log_uniform

_SHAPE_POINTS = 256


def wander(rng: np.random.Generator, time_s: Doubles, every_s: float) -> Doubles:
    """A random course of about unit size, which turns `every_s`."""
    knots = np.arange(time_s[0], time_s[-1] + 2 * every_s, every_s)
    return np.interp(time_s, knots, rng.standard_normal(len(knots)))


def cycle_shape(rng: np.random.Generator, hz: float, spiky: bool) -> Doubles:
    """One period with unit RMS: a skewed slow wave, and often spikes before it."""
    turn = np.arange(_SHAPE_POINTS) / _SHAPE_POINTS
    shape = sum(
        rng.uniform(0, 1 / harmonic) ** (harmonic > 1) * np.sin(2 * np.pi * (harmonic * turn + rng.random()))
        for harmonic in (1, 2, 3)
    )
    if spiky or rng.random() < (0.6 if hz > 2 else 0.85):
        width = log_uniform(rng, 0.012, 0.04 if hz > 2 else 0.12) * hz
        for spike in range(rng.choice([1, 1, 1, 2, 3]) if hz < 4 else 1):
            distance = (turn - 3.5 * width * spike + 0.5) % 1 - 0.5
            shape = shape + rng.uniform(1, 4 if hz > 2 else 8) * np.exp(-((distance / width) ** 2))
    # Harmonics that the sampling rate could not hold are left out.
    harmonics = np.fft.rfft(shape)
    harmonics[0] = harmonics[max(int(24 / hz), 1) + 1 :] = 0
    cycle = np.fft.irfft(harmonics)
    return np.asarray(cycle / cycle.std())


def typical_size_uv(samples_uv: Floats) -> float:
    """The middle channel's RMS in (channels, samples), from its mean magnitude, which an artefact moves less."""
    return 1.25 * float(np.median(np.abs(samples_uv).mean(axis=1)))


class Discharge(NamedTuple):
    samples_uv: Floats
    is_slow: bool
    """Whether it stays so slow that only in a newborn it is surely a seizure."""


def draw_discharge(rng: np.random.Generator, background_uv: Floats, rate_hz: int, onset_s: float) -> Discharge:
    """A discharge to add to (channels, samples), sized against them. `onset_s` may lie before their start."""
    channels, samples = background_uv.shape
    age_s = np.arange(samples) / rate_hz - onset_s
    # A newborn's discharge may beat less than once a second, and one that begins fast soon slows.
    low_hz, high_hz, least_drift = ((0.8, 2.0, 0.03), (2.0, 7.5, 0.03), (7.5, 14.0, 0.5))[
        rng.choice(3, p=(0.2, 0.7, 0.1))
    ]
    centre_hz = log_uniform(rng, low_hz, high_hz)
    drift = rng.choice([-1, -1, -1, 1]) * log_uniform(rng, least_drift, 0.9) * np.linspace(-0.5, 0.5, samples)
    # Generalised spikes and waves can keep almost perfect time.
    steady = rng.random() < 0.2
    centre_hz, freedom = (rng.uniform(2.3, 4.2), max(rng.uniform(-0.15, 0.25), 0)) if steady else (centre_hz, 1.0)
    hz = centre_hz * np.exp(freedom * (drift + rng.uniform(0.015, 0.08) * wander(rng, age_s, 1.5)))
    turns = np.cumsum(hz * (1 + freedom * rng.uniform(0.02, 0.18) * wander(rng, age_s, 1 / centre_hz))) / rate_hz

    # Channels lie along chains, so a focus takes in those that follow each other, and some elsewhere.
    focus = rng.integers(channels)
    near = np.abs(np.arange(channels) - focus - rng.uniform(-0.5, 0.5)) < rng.uniform(1.5, 2.5)
    involved = near | (rng.random(channels) < (0.9 if steady else rng.uniform(0.05, 1)))
    gains = np.where(involved, rng.uniform(0.4, 1, channels), rng.uniform(0, 0.15, channels))
    delays_s = np.asarray(rng.uniform(0, rng.uniform(0, 8), channels)) * ~near
    gains[focus] = 1
    growth = np.clip((age_s - delays_s[:, None]) / rng.uniform(0.5, 4), 0, 1)
    envelope = growth * np.exp(freedom * rng.uniform(0.05, 0.35) * wander(rng, age_s, rng.uniform(0.4, 2)))

    places = ((turns + rng.normal(0, 0.1, (channels, 1))) * _SHAPE_POINTS).astype(int) % _SHAPE_POINTS
    size_uv = log_uniform(rng, 0.9, 4.0) * max(typical_size_uv(background_uv), 2.0)
    gains *= size_uv * rng.choice([-1, 1], channels)
    samples_uv = np.asarray(cycle_shape(rng, centre_hz, steady)[places] * envelope * gains[:, None], np.float32)
    return Discharge(samples_uv=samples_uv, is_slow=bool(np.percentile(hz, 80) < 2.6))
