"""Turns a crop of quiet EEG into that of a comatose patient: faint, suppressed between bursts, or with a pattern.

Each function changes (channels, samples) in place. The samples before `first` are the crop's baseline.
"""

import numpy as np

from ..arrays import Doubles, Floats
from .artefacts import log_uniform
from .discharges import draw_discharge, typical_size_uv
from .trains import Course, Train, draw_train

FAINTEST_UV, FAINT_UV = 0.05, 4.0


def make_faint(rng: np.random.Generator, samples_uv: Floats, first: int, rate_hz: int) -> None:
    """Suppression, or only an amplifier's noise: throughout, from some moment, or until some moment."""
    faint_uv = _suppressed(rng, samples_uv)
    time_s = np.arange(samples_uv.shape[1]) / rate_hz
    turn_s = max(rng.uniform(-0.3, 0.8) * time_s[-1], first / rate_hz)
    after = np.clip((time_s - turn_s) / log_uniform(rng, 0.2, 8), 0, 1)
    faintness = (np.ones_like(after), after, 1 - after)[rng.choice(3, p=(0.5, 0.2, 0.3))]
    samples_uv += faintness.astype(np.float32) * (faint_uv - samples_uv)


def suppress_between_bursts(rng: np.random.Generator, samples_uv: Floats, first: int, rate_hz: int) -> None:
    """Bursts of the EEG itself, often larger, slower or sharper, with suppression between them."""
    faint_uv = _suppressed(rng, samples_uv)
    bursts_uv = samples_uv * np.float32(log_uniform(rng, 0.6, 4))
    longest_s = 8.0
    if rng.random() < 0.4:
        bursts_uv += _slow_waves(rng, samples_uv.shape, rate_hz) * typical_size_uv(bursts_uv) * rng.uniform(0.5, 3)
    if rng.random() < 0.3:
        bursts_uv += draw_discharge(rng, bursts_uv, rate_hz, onset_s=-10).samples_uv
        longest_s = 3.0
    envelope = _bursts(rng, samples_uv.shape[1], rate_hz, longest_s)
    if rng.random() < 0.25:
        envelope[:first] = rng.integers(2)
    samples_uv[:] = faint_uv + envelope * bursts_uv


def lay_train(
    rng: np.random.Generator, samples_uv: Floats, first: int, rate_hz: int, course: Course, real: Floats | None
) -> Train:
    """Adds a train, over a background that may be suppressed. Gives it as it was added, with its start in its times."""
    channels, samples = samples_uv.shape
    train = draw_train(rng, course, (channels, samples), rate_hz, real)
    size_uv = log_uniform(rng, 0.7 if course == "steady" else 1.1, 6) * max(typical_size_uv(samples_uv), 2.0)
    if rng.random() < 0.2:
        samples_uv *= np.float32(log_uniform(rng, 0.03, 0.5))
    time_s = np.arange(samples) / rate_hz
    starts_s = -10.0
    if course in ("steady", "fast") and rng.random() < 0.6:
        starts_s = first / rate_hz + max(rng.uniform(-0.5, 0.5) * (time_s[-1] - first / rate_hz), -0.5)
    envelope = np.clip((time_s - starts_s) / log_uniform(rng, 0.1, 4), 0, 1)
    if course == "steady" and rng.random() < 0.15:
        envelope *= _bursts(rng, samples, rate_hz, longest_s=15.0)
    added = train.samples * (size_uv * envelope).astype(np.float32)
    samples_uv += added
    return Train(samples=added, changes_s=max(train.changes_s, starts_s), ictal_s=max(train.ictal_s, starts_s + 1.5))


def _suppressed(rng: np.random.Generator, samples_uv: Floats) -> Floats:
    size_uv = log_uniform(rng, FAINTEST_UV if rng.random() < 0.3 else 0.4, FAINT_UV)
    noise_share = rng.choice([0.0, rng.random(), 1.0])
    shrunk = samples_uv / np.float32(max(typical_size_uv(samples_uv), 1e-3))
    noise = rng.standard_normal(samples_uv.shape, np.float32)
    # A recording's own filter leaves little at the top of the band.
    noise[:, 1:] += np.float32(rng.uniform(0, 0.8)) * noise[:, :-1]
    return np.asarray(size_uv * ((1 - noise_share) * shrunk + noise_share * noise), np.float32)


def _slow_waves(rng: np.random.Generator, shape: tuple[int, ...], rate_hz: int) -> Doubles:
    """Irregular delta and theta that the channels share."""
    bins_hz = np.fft.rfftfreq(shape[1], 1 / rate_hz)
    passed = (bins_hz > 0.5) & (bins_hz < log_uniform(rng, 2.5, 10))
    sources = np.fft.irfft(np.fft.rfft(rng.standard_normal((2, shape[1]))) * passed / (bins_hz + 1), shape[1])
    return np.asarray(rng.normal(0, 0.7, (shape[0], 2)) @ sources / sources.std())


def _bursts(rng: np.random.Generator, samples: int, rate_hz: int, longest_s: float) -> Doubles:
    """An envelope that is 1 in bursts and 0 between them."""
    usual_s = np.array([log_uniform(rng, 0.5, longest_s), log_uniform(rng, 1, 15)])
    lengths_s = usual_s * np.exp(rng.uniform(0.05, 0.5) * rng.standard_normal((40, 2)))
    edges_s = np.cumsum(lengths_s) - rng.random() * lengths_s[0].sum()
    is_burst = np.searchsorted(edges_s, np.arange(samples) / rate_hz) % 2 == 0
    window = np.hanning(int(log_uniform(rng, 0.06, 0.6) * rate_hz) + 2)
    return np.convolve(is_burst, window / window.sum(), "same")
