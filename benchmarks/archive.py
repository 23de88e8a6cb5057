"""Searching all of an archive against an even sample of it: python -m benchmarks.archive EEG WORK

WORK gets 300 hours of two channels, pieced together from the seizure-free sets in EEG, with rare made-up artefacts
planted in them. Both models also learn the real seizures. They are tried on other people, with the same kinds of
artefact.
"""

import argparse
import resource
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.courses import joined
from benchmarks.folds import PATIENTS
from benchmarks.scan import write_edf
from ictalwatch.arrays import Doubles
from ictalwatch.channels.electrodes import standard_name
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.models.modelfile import save_model
from ictalwatch.recordings.recording import open_recording
from ictalwatch.review.dataset import Labelled, find_labelled
from ictalwatch.review.evaluation import evaluate
from ictalwatch.training.archive import ArchiveSearch
from ictalwatch.training.recipe import Recipe
from ictalwatch.training.train import hold_back, train

RATE_HZ = 128
BACKGROUND_SETS = ("ahepa", "mumtaz", "children")
PAIRS = (("F3", "C3"), ("F4", "C4")), (("C3", "P3"), ("C4", "P4")), (("T7", "P7"), ("T8", "P8"))
BOUT_S = 40
HOURS_A_BOUT = 10
_TIME_S = np.arange(BOUT_S * RATE_HZ) / RATE_HZ


def _turns(random: Generator, hertz: float) -> Doubles:
    """A hand's or a motor's pace, which drifts."""
    drift = np.interp(_TIME_S, np.linspace(0, BOUT_S, 9), random.normal(1, 0.07, 9))
    return np.asarray(2 * np.pi * np.cumsum(hertz * drift) / RATE_HZ)


ARTEFACTS: dict[str, Callable[[Generator], Doubles]] = {
    "percussion of the chest": lambda random: np.sin(turns := _turns(random, 5.5)) + 0.8 * np.sin(2 * turns),
    "brushing teeth": lambda random: signal.square(_turns(random, 3.7)) / 1.5,
    "a rocking bed": lambda random: np.sin(_turns(random, 6.5)) * (1 + 0.9 * np.sin(2 * np.pi * 0.8 * _TIME_S)),
    "patting": lambda random: 2 * np.exp(-(turns := _turns(random, 3.0) % (2 * np.pi)) / 2) * np.sin(4 * turns),
    "a tremor": lambda random: signal.sawtooth(_turns(random, 4.6), 0.8) * 1.3,
}


def _hour_uv(random: Generator, source: Labelled) -> tuple[Doubles, list[str]]:
    recording = open_recording(source.path)
    labels = [standard_name(label) for label in recording.labels]
    pairs = PAIRS[random.integers(len(PAIRS))]
    whole_uv = recording.read(0, recording.end_s)
    two_uv = np.column_stack(
        [whole_uv[:, labels.index(one)] - whole_uv[:, labels.index(other)] for one, other in pairs]
    )
    two_uv = signal.resample_poly(two_uv, RATE_HZ, round(recording.rate_hz), padtype="line")
    starts = random.integers(0, len(two_uv) - 30 * RATE_HZ, 120)
    pieces = [two_uv[start : start + 30 * RATE_HZ] * random.uniform(0.9, 1.1) for start in starts]
    return joined(pieces, RATE_HZ).astype(np.float64), [f"{one}-{other}" for one, other in pairs]


def assemble(sources: Sequence[Labelled], folder: Path, hours: int, bouts: int, seed: int) -> list[Labelled]:
    """Files of an hour, with `bouts` artefacts among them that lie at least five minutes apart."""
    folder.mkdir(parents=True, exist_ok=True)
    slots = np.random.default_rng(seed).choice(12 * hours, bouts, replace=False)
    made = []
    for hour in range(hours):
        random, source = np.random.default_rng((seed, hour)), sources[hour % len(sources)]
        made.append(Labelled(folder / f"{hour}.edf", source.person, "archive", ()))
        if made[-1].path.exists():
            continue
        samples_uv, labels = _hour_uv(random, source)
        for bout in np.flatnonzero(slots // 12 == hour):
            wave = list(ARTEFACTS.values())[bout % len(ARTEFACTS)](random) * signal.windows.tukey(len(_TIME_S), 0.1)
            start = (slots[bout] % 12 * 300 + 120) * RATE_HZ
            samples_uv[start : start + len(wave)] += np.outer(wave, random.uniform(40, 120) * random.uniform(0.6, 1, 2))
        write_edf(made[-1].path, samples_uv, labels, RATE_HZ)
    return made


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("eeg", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--hours", type=int, default=300)
    parser.add_argument("--steps", type=int, default=5000)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    real = find_labelled(arguments.eeg)
    held = hold_back(real, 0.3)

    def of(sets: Sequence[str], is_held: bool) -> list[Labelled]:
        return [one for one in real if one.dataset in sets and (one.person in held) == is_held]

    hours = arguments.hours
    archive = assemble(of(BACKGROUND_SETS, False), arguments.work / "archive", hours, hours // HOURS_A_BOUT, seed=0)
    planted = assemble(of(BACKGROUND_SETS, True), arguments.work / "planted", hours=10, bouts=50, seed=1)
    for name, rounds in (("an even sample", 0), ("two searches", 2)):
        began_s = time.monotonic()
        search = ArchiveSearch(arguments.work / "search", rounds=rounds, jobs=arguments.jobs)
        model = train(
            of(PATIENTS, False) + archive, Recipe("archive", steps=arguments.steps), held_back_share=0, search=search
        )
        minutes = (time.monotonic() - began_s) / 60
        save_model(model, path := arguments.work / f"{rounds}.ictal")
        artefacts, seizures = (
            evaluate(some, PipelineSettings(model=path)).tally() for some in (planted, of(PATIENTS, True))
        )
        print(
            f"{name}: {artefacts.false_alarms} false alarms in 10 h with 50 artefacts; {seizures.found} of "
            f"{seizures.seizures} seizures; {minutes:.0f} min; "
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB at most",
            flush=True,
        )


if __name__ == "__main__":
    main()
