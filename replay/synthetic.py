"""A seeded synthetic patient: 19 electrodes of the 10-20 system against a common reference, and an ECG.

The patient is awake, with a 1/f background and a posterior alpha rhythm, blinks every few seconds, and chews from
14 s to 22 s and every two minutes after. Every sample is a function of its time and the seed alone.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Doubles
from ..channels.limits import LONGEST_SPAN_S, rate_problem
from ..channels.plan import ChannelHeader
from ..errors import IctalwatchError
from ..errors.arguments import check_number, check_spans
from ..recordings.signals import Recording
from ..recordings.source import Annotation, ReadOptions, Source
from .noise import ColouredNoise, bump, ramp, wander
from .scalp import ELECTRODES, conduction, field
from .synthetic_seizure import AFTERMATH_S, SyntheticSeizure

SEIZURES = ((35.0, 40.0),)
"""(onset_s, duration_s)"""
CHEWING_ONSET_S, CHEWING_S, CHEWING_EVERY_S = 14.0, 8.0, 120.0
_BLINK_SLOT_S = 4.0
_BLOCK_SAMPLES = 1024
_ANNOTATED_CHEWING_S = 86_400.0

_CONDUCTION = conduction(0.42)
_ALPHA_UV = np.stack([14 * field("O1", 0.55), 15 * field("O2", 0.55), 7 * field("Pz", 0.6)])
_BLINK_UV = 150 * (field("Fp1", 0.42) + field("Fp2", 0.42))
_JAW_UV = 34 * (field("T7", 0.5) + field("T8", 0.5)) + 2
_POST_ICTAL_UV = 8 + 20 * field("T7", 0.8)


def synthetic_patient(
    duration_s: float = 120.0,
    *,
    seizures: Sequence[tuple[float, float]] = SEIZURES,
    rate_hz: float = 256.0,
    seed: int = 0,
    artefacts: bool = True,
) -> Recording:
    """Makes up a patient's EEG, to try things on.

    Args:
        duration_s: Samples are made when they are read, so this may be `math.inf`, which gives a year.
        seizures: Each as (onset_s, duration_s).
        rate_hz: The sampling rate, from 100 Hz.
        seed: The same seed gives the same samples.
        artefacts: Whether the patient blinks and chews.

    Returns:
        A recording that `scan` takes. `read(start_s, stop_s)` gives its samples, and `annotations` tell what happens.

    Example:
        >>> synthetic_patient(60, seizures=[(20, 30)]).read(0, 2).shape
        (512, 19)
    """
    if problem := rate_problem(check_number("rate", rate_hz)):
        raise IctalwatchError(f"The synthetic patient {problem}")
    duration_s = LONGEST_SPAN_S if duration_s == math.inf else check_number("duration", duration_s, 0)
    duration_s = min(duration_s, LONGEST_SPAN_S)
    seizures = check_spans("seizures", seizures, "(onset_s, duration_s)")
    for _, length_s in seizures:
        check_number("duration of a seizure", length_s, 0)
    seed = seed if isinstance(seed, int) and seed >= 0 else round(check_number("seed", seed, 0))
    patient = _Patient(seizures, rate_hz, seed, artefacts)
    annotations = [
        Annotation(onset_s, min(length_s, duration_s - onset_s), "seizure") for onset_s, length_s in seizures
    ]
    if artefacts:
        meals_s = np.arange(CHEWING_ONSET_S, min(duration_s, _ANNOTATED_CHEWING_S), CHEWING_EVERY_S)
        annotations += [Annotation(float(at), CHEWING_S, "chewing") for at in meals_s if patient.is_well(at)]
    source = Source(
        "synthetic",
        [*(ChannelHeader(name, "EEG", "uV") for name in ELECTRODES), ChannelHeader("ECG", "ECG", "uV")],
        round(duration_s * rate_hz),
        rate_hz,
        patient.fetch,
        annotations=[note for note in annotations if note.onset_s < duration_s],
    )
    return Recording(source, ReadOptions(), "synthetic")


def _background(frequencies_hz: Doubles) -> Doubles:
    """Power falls as 1/f to the 1.6, behind an amplifier's high-pass, with a little beta."""
    falling = frequencies_hz / np.hypot(frequencies_hz, 0.5) / (1.5**1.6 + frequencies_hz**1.6) ** 0.5
    shape: Doubles = falling * (1 + 0.4 * bump(frequencies_hz, 20.0, 4.0)) / np.hypot(1, (frequencies_hz / 45) ** 2)
    return shape


class _Patient:
    def __init__(self, seizures: Sequence[tuple[float, float]], rate_hz: float, seed: int, artefacts: bool) -> None:
        self._rate_hz, self._seed, self._artefacts = rate_hz, seed, artefacts
        self._seizures = [SyntheticSeizure(*times, (seed, 0, index)) for index, times in enumerate(seizures)]
        count = len(ELECTRODES)
        self._cortex = ColouredNoise((seed, 1), count, rate_hz, _background)
        self._alpha = ColouredNoise((seed, 2), len(_ALPHA_UV), rate_hz, lambda hz: bump(hz, 10.0, 0.6))
        self._delta = ColouredNoise((seed, 3), count, rate_hz, lambda hz: bump(hz, 1.1, 0.8))
        self._muscle = ColouredNoise((seed, 4), count, rate_hz, lambda hz: ramp(hz, 12.0, 30.0) * bump(hz, 50.0, 45.0))
        self._block = lru_cache(maxsize=4)(self._make_block)

    def fetch(self, start: int, stop: int, columns: Sequence[int]) -> Doubles:
        first = start // _BLOCK_SAMPLES
        blocks = [self._block(index) for index in range(first, (stop - 1) // _BLOCK_SAMPLES + 1)]
        skip = start - first * _BLOCK_SAMPLES
        return np.concatenate(blocks)[skip : skip + stop - start, list(columns)]

    def is_well(self, time_s: float) -> bool:
        """Whether the patient is far enough from any seizure to start a meal."""
        return not self._near(time_s, time_s + CHEWING_S)

    def _near(self, start_s: float, stop_s: float) -> list[SyntheticSeizure]:
        return [
            seizure
            for seizure in self._seizures
            if seizure.onset_s <= stop_s and start_s <= seizure.onset_s + seizure.duration_s + AFTERMATH_S
        ]

    def _make_block(self, index: int) -> Doubles:
        start, stop = index * _BLOCK_SAMPLES, (index + 1) * _BLOCK_SAMPLES
        time_s = np.arange(start, stop) / self._rate_hz
        near = self._near(time_s[0], time_s[-1])
        ictal = np.minimum(1, sum((seizure.presence(time_s) for seizure in near), 0 * time_s))[:, None]
        after = np.minimum(1, sum((seizure.aftermath(time_s) for seizure in near), 0 * time_s))[:, None]
        alert = 1 - np.maximum(ictal, after)

        cortex = self._cortex.between(start, stop)
        eeg_uv = (15 * cortex @ _CONDUCTION + 3 * cortex) * (1 + 0.3 * ictal - 0.5 * after)
        waxing = np.clip(0.85 + 0.3 * wander((self._seed, 5), time_s, 0.02, 0.25), 0.1, None)[:, None]
        eeg_uv += self._alpha.between(start, stop) @ _ALPHA_UV * waxing * alert
        muscle = self._muscle.between(start, stop)
        eeg_uv += muscle * (0.8 + 0.03 * _JAW_UV + 0.2 * _JAW_UV * ictal)
        if near:
            eeg_uv += self._delta.between(start, stop) @ _CONDUCTION * _POST_ICTAL_UV * after
            eeg_uv += sum(seizure.discharge_uv(time_s) for seizure in near)
        if self._artefacts:
            eeg_uv += self._blinks(time_s)[:, None] * _BLINK_UV * alert
            eeg_uv += self._chewing_uv(time_s, muscle)
        ecg_uv = self._ecg_uv(time_s) + 6 * muscle[:, 0]
        return np.column_stack([eeg_uv + 0.002 * ecg_uv[:, None], ecg_uv])

    def _blinks(self, time_s: Doubles) -> Doubles:
        """The lid closes faster than it opens, and the amplifier's high-pass leaves a swing the other way."""
        course = np.zeros_like(time_s)
        for slot in range(max(0, int(time_s[0] / _BLINK_SLOT_S) - 2), int(time_s[-1] / _BLINK_SLOT_S) + 2):
            chance, place, size = np.random.default_rng((self._seed, 6, slot)).random(3)
            if chance < 0.8:
                at_s = (slot + 0.1 + 0.8 * place) * _BLINK_SLOT_S
                lid = np.where(time_s < at_s, bump(time_s, at_s, 0.05), bump(time_s, at_s, 0.1))
                course += (0.7 + 0.6 * size) * (lid - 0.18 * bump(time_s, at_s + 0.4, 0.25))
        return course

    def _chewing_uv(self, time_s: Doubles, muscle: Doubles) -> Doubles:
        """Bursts of the temporal muscles about 1.4 times a second, each on a slow wave from the moving jaw."""
        onset_s = CHEWING_ONSET_S + CHEWING_EVERY_S * math.floor((time_s[-1] - CHEWING_ONSET_S) / CHEWING_EVERY_S)
        if time_s[0] > onset_s + CHEWING_S or not self.is_well(onset_s):
            return np.zeros_like(muscle)
        meal = ramp(time_s, onset_s, 0.4) - ramp(time_s, onset_s + CHEWING_S - 0.4, 0.4)
        phase = (1.4 * time_s + 0.12 * wander((self._seed, 7), time_s, 0.1, 0.6)) % 1.0
        bite = meal * (1 + 0.2 * wander((self._seed, 8), time_s, 0.2, 0.9))
        burst, sway = bite * bump(phase, 0.5, 0.12), bite * np.cos(2 * np.pi * phase)
        return (1.5 * muscle * burst[:, None] + 0.3 * sway[:, None]) * _JAW_UV

    def _ecg_uv(self, time_s: Doubles) -> Doubles:
        """72 beats a minute, varying with the breath, and up to 114 in a seizure."""
        beats = 1.2 * time_s + 0.04 * np.sin(2 * np.pi * 0.25 * time_s)
        for seizure in self._seizures:
            # The integral of a rate that rises over 10 s from the onset, and falls over 30 s from the end.
            for since_s, length_s, sign in ((seizure.onset_s, 10, 1), (seizure.onset_s + seizure.duration_s, 30, -1)):
                passed_s = np.maximum(time_s - since_s, 0.0)
                rising_s = np.minimum(passed_s, length_s)
                beats += sign * 0.7 * (rising_s**2 / (2 * length_s) + passed_s - rising_s)
        waves = ((90, 0.2, 0.03), (-110, 0.37, 0.01), (950, 0.4, 0.012), (-220, 0.435, 0.012), (240, 0.7, 0.055))
        return sum((size_uv * bump(beats % 1.0, at, width) for size_uv, at, width in waves), 0 * time_s)
