"""What other amplifiers and links do to a signal. Every crop may get it, whatever its label."""

import numpy as np
from scipy import signal

from ..arrays import Floats
from .artefacts import log_uniform


def _one_pole(samples_uv: Floats, cutoff_hz: float, rate_hz: int) -> Floats:
    keep = np.exp(-2 * np.pi * cutoff_hz / rate_hz)
    return np.asarray(signal.lfilter(*np.array([[1 - keep, 0], [1, -keep]], np.float32), samples_uv))


def through_equipment(rng: np.random.Generator, samples_uv: Floats, rate_hz: int) -> Floats:
    """Filters, clips and interrupts (channels, samples), each at random."""
    if rng.random() < 0.5:
        samples_uv[:, 1:] += np.float32(rng.uniform(-0.45, 0.7)) * np.diff(samples_uv, axis=1)
    if rng.random() < 0.2:
        samples_uv = samples_uv - _one_pole(samples_uv, log_uniform(rng, 0.3, 1.6), rate_hz)
    if rng.random() < 0.12:
        limit_uv = np.float32(rng.uniform(1.2, 3)) * samples_uv.std(axis=1).max()
        samples_uv = np.clip(samples_uv, -limit_uv, limit_uv)
    if rng.random() < 0.18:
        samples_uv = _with_losses(rng, samples_uv, rate_hz)
    return samples_uv


def _with_losses(rng: np.random.Generator, samples_uv: Floats, rate_hz: int) -> Floats:
    """As conditioning bridges them: the level holds, and the signal goes on from there."""
    lost_s = log_uniform(rng, 0.025, 0.9)
    every_s = lost_s * log_uniform(rng, 3.5, 20)
    steps = np.exp(rng.choice([0, 0.5]) * rng.standard_normal(int(samples_uv.shape[1] / rate_hz / every_s) + 4))
    lost = np.zeros(samples_uv.shape[1], np.bool_)
    for start_s in (np.cumsum(steps) - rng.random()) * every_s:
        lost[max(round(start_s * rate_hz), 0) : max(round((start_s + lost_s) * rate_hz), 0)] = True
    missed_uv = np.cumsum(np.diff(samples_uv, axis=1, prepend=samples_uv[:, :1]) * lost, axis=1)
    return np.asarray(samples_uv - missed_uv + _one_pole(missed_uv, 0.7, rate_hz))
