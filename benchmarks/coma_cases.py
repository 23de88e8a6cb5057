"""Made-up patterns of coma over real backgrounds, for the alarm's benchmark and the patterns' own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
from scipy import signal

from benchmarks.courses import joined
from benchmarks.mimics import Mimic
from ictalwatch.arrays import Doubles
from ictalwatch.channels.electrodes import standard_name
from ictalwatch.recordings.recording import open_recording
from ictalwatch.replay.coma import MadeKind, MadePattern, MadePlace, lay_over
from ictalwatch.replay.coma_shapes import cut_discharges
from ictalwatch.review.dataset import Labelled

RATE_HZ, SECONDS = 256, 180
BACKGROUND_SETS = ("ahepa", "ahepa", "mumtaz", "children")
"""Drawn from in turn. The slow EEG of `ahepa` is the nearest to a coma's."""
SHAPE_SETS = ("chbmit", "siena")

Montage = Literal["full", "two channels", "headband"]
_PAIRS = {
    "two channels": (("C3", "P3"), ("C4", "P4")),
    "headband": (("T7", "Fz"), ("F7", "Fz"), ("F8", "Fz"), ("T8", "Fz")),
}
_FOCI = {"two channels": ("C3", "C4", "Fz"), "headband": ("T7", "T8", "Fz")}
"""Left, right and generalised: a pattern must lie where a small montage can see it."""
_MONTAGES: tuple[Montage, ...] = ("full", "two channels", "full", "headband", "full")
_TERMS: tuple[tuple[MadeKind, MadePlace], ...] = (
    ("PD", "left"),
    ("PD", "generalised"),
    ("RDA", "right"),
    ("PD", "right"),
    ("RDA", "generalised"),
    ("SW", "left"),
    ("PD", "generalised"),
    ("PD", "independent"),
    ("RDA", "left"),
    ("SW", "generalised"),
    ("PD", "left"),
)


@lru_cache(maxsize=4)
def _background(path: Path) -> tuple[Doubles, tuple[str, ...]]:
    recording = open_recording(path)
    ratio = Fraction(RATE_HZ, round(recording.rate_hz))
    piece_uv = recording.read(0, min(recording.end_s, SECONDS))
    whole_uv = joined([piece_uv, piece_uv[::-1]] * 2, recording.rate_hz)[: round(SECONDS * recording.rate_hz)]
    samples_uv = signal.resample_poly(whole_uv, ratio.numerator, ratio.denominator, padtype="line")
    return samples_uv - samples_uv.mean(axis=1, keepdims=True), tuple(map(standard_name, recording.labels))


@dataclass(frozen=True)
class Case:
    background: Labelled
    montage: Montage
    pattern: MadePattern

    def background_uv(self) -> tuple[Doubles, tuple[str, ...]]:
        """The samples at `RATE_HZ` without the pattern, and their labels."""
        return self._in_montage(*_background(self.background.path))

    def samples_uv(self) -> tuple[Doubles, tuple[str, ...]]:
        background_uv, labels = _background(self.background.path)
        return self._in_montage(lay_over(background_uv, labels, RATE_HZ, [self.pattern]), labels)

    def with_mimic(self, mimic: Mimic) -> tuple[Doubles, tuple[str, ...], Doubles]:
        """The background with a mimic in place of the pattern, and an ECG."""
        background_uv, labels = _background(self.background.path)
        time_s = np.arange(len(background_uv)) / RATE_HZ
        added_uv, ecg_uv = mimic(np.random.default_rng(self.pattern.seed), labels, time_s)
        return *self._in_montage(background_uv + added_uv, labels), ecg_uv

    def _in_montage(self, samples_uv: Doubles, labels: tuple[str, ...]) -> tuple[Doubles, tuple[str, ...]]:
        if self.montage == "full":
            return samples_uv, labels
        pairs = _PAIRS[self.montage]
        columns = [samples_uv[:, labels.index(active)] - samples_uv[:, labels.index(other)] for active, other in pairs]
        names = [active if self.montage == "headband" else f"{active}-{other}" for active, other in pairs]
        return np.column_stack(columns), tuple(names)


class Cases:
    """Draws cases. Every third train of discharges repeats one that was cut from a real seizure."""

    def __init__(self, recordings: Sequence[Labelled], seed: int = 0) -> None:
        self._seed = seed
        self._backgrounds = [[one for one in recordings if one.dataset == name] for name in BACKGROUND_SETS]
        self._seizures = [one for one in recordings if one.dataset in SHAPE_SETS and one.seizures]

    def steady(self, count: int) -> Iterator[Case]:
        """At 0.5 to 2.3 Hz, from the start or after 40 s."""
        for index in range(count):
            yield self._draw(index, 0.5, 2.3)

    def fast(self, count: int) -> Iterator[Case]:
        """Discharges at 2.7 to 4 Hz, from 40 s."""
        drawn = (self._draw(index, 2.7, 4.0) for index in range(1000, 1000 + 2 * count))
        for case in [case for case in drawn if case.pattern.kind != "RDA"][:count]:
            yield replace(case, pattern=replace(case.pattern, onset_s=40.0))

    def quickening(self, count: int) -> Iterator[Case]:
        """A steady pattern that from 100 s gains 1.2 to 2.2 Hz within 10 to 30 s."""
        for index in range(2000, 2000 + count):
            case, random = self._draw(index, 0.7, 2.0), np.random.default_rng((self._seed, index, 1))
            pattern = replace(
                case.pattern,
                course="quickening",
                final_hz=case.pattern.frequency_hz + random.uniform(1.2, 2.2),
                change_at_s=100.0,
                change_s=random.uniform(10, 30),
            )
            yield replace(case, pattern=pattern)

    def fluctuating(self, count: int) -> Iterator[Case]:
        for index in range(3000, 3000 + count):
            case = self._draw(index, 1.0, 1.9)
            yield replace(case, pattern=replace(case.pattern, course="fluctuating"))

    def _draw(self, index: int, least_hz: float, most_hz: float) -> Case:
        random = np.random.default_rng((self._seed, index))
        kind, place = _TERMS[index % len(_TERMS)]
        montage = "full" if place == "independent" else _MONTAGES[index % len(_MONTAGES)]
        backgrounds = self._backgrounds[index % len(self._backgrounds)]
        background = backgrounds[random.integers(len(backgrounds))]
        pattern = MadePattern(
            kind=kind,
            place=place,
            frequency_hz=random.uniform(max(least_hz, 1.0) if kind == "SW" else least_hz, most_hz),
            size_uv=random.uniform(100, 300),
            onset_s=float(random.choice((0, 40))),
            jitter=random.uniform(0.02, 0.1),
            focus=None if montage == "full" else _FOCI[montage][("left", "right", "generalised").index(place)],
            shape=self._real_discharge(random) if kind == "PD" and index % 3 == 0 else None,
            seed=int(random.integers(2**31)),
        )
        return Case(background=background, montage=montage, pattern=pattern)

    def _real_discharge(self, random: np.random.Generator) -> Doubles:
        labelled = self._seizures[random.integers(len(self._seizures))]
        recording = open_recording(labelled.path)
        return cut_discharges(recording.read(*labelled.seizures[0]), recording.rate_hz)[0]
