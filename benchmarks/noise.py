"""Rhythmless noise of every colour and size, which must raise no alarm. None of this code makes training data."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from ictalwatch.arrays import Doubles
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings, Profile
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.replay.synthetic import synthetic_patient

RATE_HZ, CALM_S = 256, 60
SLOPES = {"white": 0, "1/f": 1, "1/f²": 2}
SIZES_UV = (0.1, 0.5, 1.5, 4, 10, 50, 200, 1000)
CHANNELS = (1, 2, 19)


def coloured(rng: np.random.Generator, seconds: int, channels: int, slope: float) -> Doubles:
    """Of unit RMS, with a power that falls as the frequency to this power from 0.3 Hz on."""
    hz = np.fft.rfftfreq(seconds * RATE_HZ, 1 / RATE_HZ)[:, None]
    spectrum = np.fft.rfft(rng.standard_normal((seconds * RATE_HZ, channels)), axis=0)
    waves = np.fft.irfft(spectrum * np.maximum(hz, 0.3) ** (-slope / 2), axis=0)
    return waves / waves.std()


def cases(colour: str, channels: int, seconds: int, seed: int = 0) -> Iterator[tuple[str, Doubles]]:
    """Noise alone from the start, and steady or in bursts over the synthetic patient after a calm minute."""
    rng = np.random.default_rng([seed, channels, SLOPES[colour]])
    calm = synthetic_patient(CALM_S + seconds, seizures=(), artefacts=False).read(0, CALM_S + seconds)[:, -channels:]
    for size_uv in SIZES_UV:
        noise = size_uv * coloured(rng, seconds, channels, SLOPES[colour])
        lengths = rng.integers(2 * RATE_HZ, 20 * RATE_HZ, seconds)
        bursts = np.repeat(np.arange(seconds) % 2 == 0, lengths)[: len(noise), None]
        yield f"{size_uv} µV alone", noise
        for name, envelope in (("steady", 1), ("in bursts", bursts)):
            yield f"{size_uv} µV {name}", calm + np.pad(noise * envelope, ((CALM_S * RATE_HZ, 0), (0, 0)))


def alarms_in(samples_uv: Doubles, model: Path | None = None, profile: Profile = "full") -> bool:
    pipeline = Pipeline(ELECTRODES[-samples_uv.shape[1] :], RATE_HZ, PipelineSettings(model=model, profile=profile))
    return any(step.state == "seizure" for step in pipeline.push(samples_uv))


def report(model: Path | None, seconds: int = 180, profile: Profile = "full") -> None:
    outcomes = {
        f"{colour}, {channels} channels, {name}": alarms_in(samples_uv, model, profile)
        for colour, channels in product(SLOPES, CHANNELS)
        for name, samples_uv in cases(colour, channels, seconds)
    }
    failed = [name for name, alarmed in outcomes.items() if alarmed]
    print(
        f"Noise, {profile} profile: {len(failed)} of {len(outcomes)} cases of {seconds} s raised an alarm.",
        *failed,
        sep="\n  ",
    )
