"""What is no seizure, laid over the synthetic patient for two minutes after a calm one.

Training makes its artefacts with other code, but these were looked at while it was designed.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import signal

from ictalwatch.arrays import Doubles, Floats
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.results import Step
from ictalwatch.replay.scalp import ELECTRODES, field
from ictalwatch.replay.synthetic import synthetic_patient

CALM_S, SECONDS, RATE_HZ = 60, 120, 256
TIME_S = np.arange(SECONDS * RATE_HZ)[:, None] / RATE_HZ
EYES = field("Fp1", 0.42) + field("Fp2", 0.42)
JAW = field("T7", 0.5) + field("T8", 0.5)


def band(rng: Generator, low_hz: float, high_hz: float, signals: int = len(ELECTRODES)) -> Doubles:
    sections = signal.butter(2, (low_hz, high_hz), "bandpass", fs=RATE_HZ, output="sos")
    waves = signal.sosfilt(sections, rng.standard_normal((len(TIME_S), signals)), axis=0)
    return np.asarray(waves / waves.std())


def beats(rng: Generator, hz: float, width: float) -> Doubles:
    phase = (hz * TIME_S + 0.15 * band(rng, 0.1, 1, 1)) % 1
    return np.exp(-(((phase - 0.5) / width) ** 2))


def line(rng: Generator, hz: float, most_uv: float) -> Doubles:
    return np.sin(2 * np.pi * hz * TIME_S) * rng.uniform(0, most_uv, len(ELECTRODES))


def pops(rng: Generator) -> Doubles:
    jolts = (rng.random(TIME_S.shape) < 1 / RATE_HZ) * rng.normal(400, 200, TIME_S.shape)
    return np.asarray(signal.lfilter([1], [1, -0.98], jolts, axis=0) * (np.array(ELECTRODES) == "C3"))


def movement(rng: Generator) -> Doubles:
    return 120 * band(rng, 0.3, 2.5) * np.abs(band(rng, 0.05, 0.3, 1))


ARTEFACTS: dict[str, Callable[[Generator], Doubles]] = {
    "a blink every second": lambda rng: 200 * beats(rng, 1, 0.1) * EYES,
    "eyelid flutter at 3 Hz": lambda rng: 120 * beats(rng, 3, 0.25) * EYES,
    "chewing": lambda rng: beats(rng, 1.5, 0.15) * (100 * band(rng, 20, 100) + 40) * JAW,
    "an electrode that pops": pops,
    "5 s of movement in every 30": lambda rng: movement(rng) * (TIME_S % 30 < 5),
    "mains of up to 1 mV": lambda rng: line(rng, 50.2, 1000),
    "a line at 5.5 Hz": lambda rng: line(rng, 5.5, 60),
    "a line at 16.7 Hz": lambda rng: line(rng, 16.7, 100),
    "strong alpha": lambda rng: 45 * band(rng, 9.5, 10.5, 1) * (field("O1", 0.7) + field("O2", 0.7)),
    "deep sleep": lambda rng: 50 * band(rng, 0.5, 2) + 8 * band(rng, 12.5, 13.5),
    "dry electrodes": lambda rng: 20 * band(rng, 1, 100) + 60 * band(rng, 0.1, 1),
}
UNMASTERED: dict[str, Callable[[Generator], Doubles]] = {"unbroken movement": movement}


@cache
def calm_patient() -> Floats:
    return synthetic_patient(CALM_S + SECONDS, seizures=(), artefacts=False).read(0, CALM_S + SECONDS)


def steps_during(name: str, seed: int = 0) -> list[Step]:
    samples_uv = calm_patient().copy()
    samples_uv[CALM_S * RATE_HZ :] += (ARTEFACTS | UNMASTERED)[name](np.random.default_rng(seed))
    return Pipeline(ELECTRODES, RATE_HZ).push(samples_uv)[2 * CALM_S :]


def main(draws: int = 10) -> None:
    print(f"| artefact | draws of {draws} with an alarm | time in alarm |")
    for name in ARTEFACTS | UNMASTERED:
        alarmed = np.array([[step.state == "seizure" for step in steps_during(name, seed)] for seed in range(draws)])
        print(f"| {name} | {alarmed.any(axis=1).sum()} | {alarmed.mean():.0%} |", flush=True)


if __name__ == "__main__":
    main()
