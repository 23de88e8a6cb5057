"""A seeded comatose patient: discharges on the left, a seizure out of them, and burst suppression under a drug.

The course starts again every six minutes. Every sample is a function of its time and the seed alone.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Doubles
from ..channels.limits import LONGEST_SPAN_S
from ..channels.plan import ChannelHeader
from ..recordings.signals import Recording
from ..recordings.source import Annotation, ReadOptions, Source
from .coma import MadePattern, burst_gate
from .noise import ColouredNoise, ramp
from .scalp import ELECTRODES, conduction

COURSE_S = 360.0
DISCHARGES_AT_S, SEIZURE_AT_S, SUPPRESSION_AT_S = 10.0, 70.0, 125.0
_RATE_HZ = 256.0
_BLOCK_SAMPLES = 1024
_SUPPRESSED_SHARE = 0.75
_BACKGROUND_UV, _BURST_UV, _FLOOR_UV = 7.0, 18.0, 0.9
_CONDUCTION = conduction(0.42)


def comatose_patient(duration_s: float = COURSE_S, seed: int = 2) -> Recording:
    """19 electrodes at 256 Hz. Samples are made when they are read, so the duration may be `math.inf`."""
    duration_s = min(duration_s, LONGEST_SPAN_S)
    stages = (
        Annotation(DISCHARGES_AT_S, SEIZURE_AT_S - DISCHARGES_AT_S, "LPD"),
        Annotation(SEIZURE_AT_S, SUPPRESSION_AT_S - SEIZURE_AT_S, "seizure"),
        Annotation(SUPPRESSION_AT_S, COURSE_S - SUPPRESSION_AT_S, "burst-suppression"),
    )
    starts_s = np.arange(0, min(duration_s, 86_400), COURSE_S).tolist()
    annotations = [stage._replace(onset_s=start_s + stage.onset_s) for start_s in starts_s for stage in stages]
    source = Source(
        "synthetic",
        [ChannelHeader(name, "EEG", "uV") for name in ELECTRODES],
        round(duration_s * _RATE_HZ),
        _RATE_HZ,
        _ComatosePatient(seed).fetch,
        annotations=[note for note in annotations if note.onset_s < duration_s],
    )
    return Recording(source, ReadOptions(), "comatose")


def _slowed(frequencies_hz: Doubles) -> Doubles:
    """Irregular delta and theta, and no alpha."""
    return np.asarray(frequencies_hz / np.hypot(frequencies_hz, 0.8) / (2.5**2.2 + frequencies_hz**2.2) ** 0.5)


class _ComatosePatient:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._cortex = ColouredNoise((seed, 1), len(ELECTRODES), _RATE_HZ, _slowed)
        self._block = lru_cache(maxsize=4)(self._make_block)
        self._discharges = MadePattern(
            frequency_hz=1.5,
            size_uv=200.0,
            onset_s=DISCHARGES_AT_S,
            end_s=SUPPRESSION_AT_S - 1,
            course="quickening",
            final_hz=4.0,
            change_at_s=SEIZURE_AT_S,
            focus="T7",
            seed=seed,
        )

    def fetch(self, start: int, stop: int, columns: Sequence[int]) -> Doubles:
        first = start // _BLOCK_SAMPLES
        blocks = [self._block(index) for index in range(first, (stop - 1) // _BLOCK_SAMPLES + 1)]
        skip = start - first * _BLOCK_SAMPLES
        return np.concatenate(blocks)[skip : skip + stop - start, list(columns)]

    def _make_block(self, index: int) -> Doubles:
        """No block straddles two courses."""
        start = index * _BLOCK_SAMPLES
        course, since_s = divmod(start / _RATE_HZ, COURSE_S)
        time_s = since_s + np.arange(_BLOCK_SAMPLES) / _RATE_HZ
        drugged = ramp(time_s, SUPPRESSION_AT_S - 1, 1.0) - ramp(time_s, COURSE_S - 1, 1.0)
        bursting = burst_gate(time_s, _SUPPRESSED_SHARE, 1.6, self._seed + int(course))
        size_uv = (1 - drugged) * _BACKGROUND_UV + drugged * (_FLOOR_UV + _BURST_UV * bursting)
        cortex = self._cortex.between(start, start + _BLOCK_SAMPLES)
        eeg_uv = size_uv[:, None] * (cortex @ _CONDUCTION + 0.2 * cortex)
        eeg_uv += np.random.default_rng((self._seed, 2, index)).normal(0, 0.4, eeg_uv.shape)
        if since_s < SUPPRESSION_AT_S:
            eeg_uv += self._discharges.samples_uv(ELECTRODES, time_s)
        return eeg_uv
