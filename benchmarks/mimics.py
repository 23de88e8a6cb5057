"""What repeats like a pattern and is not the brain's, made up. It shares no code with the detectors or training."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy import signal

from ictalwatch.arrays import Doubles
from ictalwatch.replay.scalp import field_on, place_of_electrode

RATE_HZ = 256
Mimic = Callable[[Generator, Sequence[str], Doubles], tuple[Doubles, Doubles]]
"""Takes referential labels and times. Gives (times, electrodes) in µV, and the ECG that is recorded beside them."""

_QRS_AND_T = ((-0.15, -0.025, 0.009), (1.0, 0.0, 0.011), (-0.3, 0.028, 0.01), (0.2, 0.25, 0.045))


def _lags_s(rng: Generator, time_s: Doubles, hertz: float, jitter: float) -> Doubles:
    """The time from the nearest of a row of beats."""
    beats_s = np.cumsum(rng.normal(1, jitter, int(1.5 * hertz * time_s[-1]) + 9).clip(0.5) / hertz) - 1 / hertz
    return np.asarray(time_s - beats_s[np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, time_s)])


def _bump(lags_s: Doubles, width_s: float) -> Doubles:
    return np.exp(-0.5 * (lags_s / width_s) ** 2)


def _ecg_uv(lags_s: Doubles) -> Doubles:
    return np.asarray(1000 * sum(height * _bump(lags_s - at_s, width_s) for height, at_s, width_s in _QRS_AND_T))


def _heartbeats_s(rng: Generator, time_s: Doubles) -> Doubles:
    return _lags_s(rng, time_s, rng.uniform(0.9, 2.2), rng.uniform(0.005, 0.04))


def _around(labels: Sequence[str], electrodes: Sequence[str], width: float) -> Doubles:
    return np.asarray(sum(field_on(labels, place_of_electrode(name), width) for name in electrodes))


def _slope(labels: Sequence[str], direction: Sequence[float]) -> Doubles:
    return np.array([place_of_electrode(label) @ direction for label in labels]) / float(np.linalg.norm(direction))


def _one(rng: Generator, labels: Sequence[str]) -> Doubles:
    return np.asarray(np.eye(len(labels))[rng.integers(len(labels))])


def heart(rng: Generator, labels: Sequence[str], time_s: Doubles) -> tuple[Doubles, Doubles]:
    ecg_uv = _ecg_uv(_heartbeats_s(rng, time_s))
    return np.outer(rng.uniform(0.02, 0.12) * ecg_uv, _slope(labels, rng.normal((1, 0.5, 0.3), 0.4).tolist())), ecg_uv


def pulse(rng: Generator, labels: Sequence[str], time_s: Doubles) -> tuple[Doubles, Doubles]:
    lags_s = _heartbeats_s(rng, time_s)
    wave = np.roll(_bump(lags_s, 0.08) + 0.4 * _bump(lags_s - 0.15, 0.06), RATE_HZ // 4)
    return np.outer(rng.uniform(40, 200) * wave, _one(rng, labels)), _ecg_uv(lags_s)


def ventilator(rng: Generator, labels: Sequence[str], time_s: Doubles) -> tuple[Doubles, Doubles]:
    """The head rocks with each breath, and water in the tube rattles."""
    lags_s = _lags_s(rng, time_s, rng.uniform(0.2, 0.5), 0.003)
    wave = _bump(lags_s, 0.3) * (1 + rng.uniform(0, 0.6) * np.sin(2 * np.pi * rng.uniform(3, 8) * lags_s))
    spread = _around(labels, ("Fp1", "Fp2"), 0.5) if rng.random() < 0.5 else _slope(labels, (1, 0.2, 0))
    return np.outer(rng.uniform(50, 200) * wave, spread), _ecg_uv(_heartbeats_s(rng, time_s))


def blinks(rng: Generator, labels: Sequence[str], time_s: Doubles) -> tuple[Doubles, Doubles]:
    lags_s = _lags_s(rng, time_s, rng.uniform(0.5, 2.0), rng.uniform(0.05, 0.2))
    wave = _bump(np.where(lags_s < 0, 1.7 * lags_s, lags_s), rng.uniform(0.06, 0.11))
    eyes = _around(labels, ("Fp1", "Fp2"), rng.uniform(0.3, 0.45))
    return np.outer(rng.uniform(80, 250) * wave, eyes), _ecg_uv(_heartbeats_s(rng, time_s))


def chewing(rng: Generator, labels: Sequence[str], time_s: Doubles) -> tuple[Doubles, Doubles]:
    bites = _bump(_lags_s(rng, time_s, rng.uniform(1.0, 1.8), 0.07), 0.08)[:, None]
    sections = signal.butter(2, (20, 100), "bandpass", fs=RATE_HZ, output="sos")
    muscle = signal.sosfilt(sections, rng.standard_normal((len(time_s), len(labels))), axis=0)
    sizes_uv = rng.uniform(40, 150) * muscle + rng.uniform(0, 100)
    return bites * sizes_uv * _around(labels, ("T7", "T8"), 0.5), _ecg_uv(_heartbeats_s(rng, time_s))


def sawtooth(rng: Generator, labels: Sequence[str], time_s: Doubles) -> tuple[Doubles, Doubles]:
    """One electrode, which speeds up or slows."""
    hertz = np.interp(time_s % 60, (0, 60), rng.uniform(0.8, 6, 2))
    wave = signal.sawtooth(2 * np.pi * np.cumsum(hertz) / RATE_HZ, rng.uniform(0.6, 1))
    return np.outer(rng.uniform(40, 200) * wave, _one(rng, labels)), _ecg_uv(_heartbeats_s(rng, time_s))


def crackle(rng: Generator, labels: Sequence[str], time_s: Doubles) -> tuple[Doubles, Doubles]:
    """One electrode, which pops some times a second for 40 s in every minute."""
    lags_s = _lags_s(rng, time_s, rng.uniform(1.5, 6), rng.uniform(0.05, 0.3))
    pops = (lags_s >= 0) * np.exp(-np.abs(lags_s) / rng.uniform(0.02, 0.08)) * (time_s % 60 > 20)
    return np.outer(rng.uniform(80, 400) * pops, _one(rng, labels)), _ecg_uv(_heartbeats_s(rng, time_s))


MIMICS: tuple[Mimic, ...] = (heart, pulse, ventilator, blinks, chewing, sawtooth, crackle)
