"""Whether an alarm names the right side and region."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.artefacts import band
from ictalwatch.arrays import Doubles
from ictalwatch.channels.electrodes import side_of, standard_name
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.places import region_of
from ictalwatch.detectors.results import Event
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.recordings.recording import open_recording
from ictalwatch.replay.scalp import ELECTRODES, distances_from, field
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review.dataset import Labelled

FOCI = ("F3", "F4", "T7", "T8", "C3", "C4", "P3", "P4", "O1", "O2")
SECONDS = 75


def first_alarm(samples_uv: Doubles, labels: Sequence[str], rate_hz: float, model: Path | None) -> Event | None:
    steps = Pipeline(labels, rate_hz, PipelineSettings(model=model)).push(samples_uv)
    return next((event for step in steps for event in step.events if event.kind == "seizure"), None)


@cache
def _calm_and_discharge(seed: int) -> tuple[Doubles, Doubles]:
    calm, seizing = (synthetic_patient(SECONDS, seizures=them, seed=seed).read(0, SECONDS) for them in ((), [(35, 60)]))
    return calm.astype(float), (seizing - calm)[:, [ELECTRODES.index("T7")]].astype(float)


def moved_to(focus: str, seed: int) -> Doubles:
    """The synthetic patient's seizure under another electrode, with larger movement and muscle far from it."""
    calm, discharge = _calm_and_discharge(seed)
    rng = np.random.default_rng([seed, ELECTRODES.index(focus)])
    elsewhere = ELECTRODES[rng.choice(np.flatnonzero(distances_from(focus) > 1.3))]
    artefact = (150 * band(rng, 0.5, 6, 1) * np.abs(band(rng, 0.1, 0.5, 1)) + 40 * band(rng, 15, 100, 1))[: len(calm)]
    artefact[: 30 * 256] = 0
    return np.asarray(calm + discharge * field(focus, 0.5) + artefact * field(elsewhere, 0.25))


def _verdict(named: str | None, right: str | None) -> str:
    return "unsaid" if named is None else "right" if named == right else "wrong"


def report_synthetic(model: Path | None, seeds: int = 4) -> None:
    counts: Counter[str] = Counter()
    for focus, seed in product(FOCI, range(seeds)):
        if alarm := first_alarm(moved_to(focus, seed), ELECTRODES, 256, model):
            counts[f"side {_verdict(alarm.side, side_of(focus))}"] += 1
            counts[f"region {_verdict(alarm.region, region_of(focus))}"] += 1
        counts["found" if alarm else "missed"] += 1
    print("Synthetic seizures in every region, with artefact elsewhere:", dict(sorted(counts.items())))


def mirrored(label: str) -> str:
    return re.sub(r"\d+", lambda number: str(int(number[0]) + (1 if int(number[0]) % 2 else -1)), standard_name(label))


def report_mirrored(recordings: Sequence[Labelled], model_for: Callable[[str], Path | None]) -> None:
    """No label gives these seizures' places. But a side must swap with the labels, and one person's should agree."""
    counts: Counter[str] = Counter()
    sides: dict[str, Counter[str]] = {}
    for labelled in (one for one in recordings if one.seizures):
        recording, model = open_recording(labelled.path), model_for(labelled.person)
        samples_uv = recording.read(0, min(recording.end_s, 90)).astype(float)
        if alarm := first_alarm(samples_uv, recording.labels, recording.rate_hz, model):
            other = first_alarm(samples_uv, [mirrored(label) for label in recording.labels], recording.rate_hz, model)
            swapped = {"left": "right", "right": "left", None: None}[alarm.side], alarm.region
            counts.update({"found": 1, "with a side": bool(alarm.side), "with a region": bool(alarm.region)})
            counts["mirrored rightly"] += other is not None and (other.side, other.region) == swapped
            if alarm.side:
                sides.setdefault(labelled.person, Counter())[alarm.side] += 1
    several = [own for own in sides.values() if own.total() > 1]
    print("Real seizures:", dict(counts), end=". Of the sides of people with several, ")
    print(f"{sum(max(own.values()) for own in several)} of {sum(own.total() for own in several)} are their usual one.")
