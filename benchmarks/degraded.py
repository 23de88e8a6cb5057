"""Copies of recordings as worse equipment would have made them. None of this code makes training data."""

import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import signal

from ictalwatch.arrays import Doubles
from ictalwatch.recordings.recording import Recording, from_array, open_recording

Degradation = Callable[[Doubles, float, np.random.Generator], Doubles]


def noisy_amplifier(samples_uv: Doubles, rate_hz: float, rng: np.random.Generator) -> Doubles:
    """10 µV of white noise, 30 µV of drift, up to 300 µV of mains, and up to 50 mV of offset."""
    count, channels = samples_uv.shape
    drift = signal.lfilter([1], [1, -np.exp(-2 / rate_hz)], rng.standard_normal(samples_uv.shape), axis=0)
    mains = np.sin(2 * np.pi * 50.05 * np.arange(count) / rate_hz)[:, None] * rng.uniform(0, 300, channels)
    noise = rng.normal(0, 10, samples_uv.shape) + 30 * drift / drift.std() + mains * (rate_hz > 110)
    return np.asarray(samples_uv + noise + rng.uniform(-50_000, 50_000, channels))


def loose_electrodes(samples_uv: Doubles, rate_hz: float, rng: np.random.Generator) -> Doubles:
    """One channel in ten is dead, one in five pops every 5 s by about 300 µV, and 2% of the packets are lost."""
    count, channels = samples_uv.shape
    jolts = (rng.random(samples_uv.shape) < 0.2 / rate_hz) * rng.normal(0, 300, samples_uv.shape)
    pops = signal.lfilter([1], [1, -np.exp(-2 / rate_hz)], jolts, axis=0)
    damaged = samples_uv + pops * (rng.random(channels) < 0.2)
    damaged[:, rng.permutation(channels)[: round(channels / 10)]] = 0
    damaged[np.repeat(rng.random(count // 12 + 1) < 0.02, 12)[:count]] = np.nan
    return np.asarray(damaged)


def radio_link(samples_uv: Doubles, rate_hz: float, rng: np.random.Generator) -> Doubles:
    return np.where((np.arange(len(samples_uv))[:, None] / rate_hz + rng.uniform(0, 5)) % 5 < 0.3, np.nan, samples_uv)


DEGRADATIONS: dict[str, Degradation] = {
    "0.3 s lost in every 5 s": radio_link,
    "noisy amplifier": noisy_amplifier,
    "loose electrodes": loose_electrodes,
    "half the gain": lambda samples_uv, *_: samples_uv / 2,
    "twice the gain": lambda samples_uv, *_: samples_uv * 2,
}


def open_degraded(name: str, path: Path) -> Recording:
    recording = open_recording(path)
    rng = np.random.default_rng(zlib.crc32(path.name.encode()))
    samples_uv = DEGRADATIONS[name](recording.read(0, recording.end_s).astype(float), recording.rate_hz, rng)
    return from_array(samples_uv, recording.rate_hz, recording.labels)


def open_unlabelled(path: Path) -> Recording:
    recording = open_recording(path)
    return from_array(recording.read(0, recording.end_s), recording.rate_hz)


def open_two_channels(path: Path) -> Recording:
    """C3-P3 and C4-P4 where the recording has them, and otherwise its first and last channel."""
    recording = open_recording(path)
    samples_uv, labels = recording.read(0, recording.end_s), list(recording.labels)
    column = dict(zip(labels, samples_uv.T, strict=True))
    if "C3" in column:
        column |= {"C3-P3": column["C3"] - column["P3"], "C4-P4": column["C4"] - column["P4"]}
    kept = ["C3-P3", "C4-P4"] if "C3-P3" in column else list(dict.fromkeys([labels[0], labels[-1]]))
    return from_array(np.column_stack([column[label] for label in kept]), recording.rate_hz, kept)
