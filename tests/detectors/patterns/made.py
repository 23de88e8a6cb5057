from functools import cache

import numpy as np

from ictalwatch.replay.coma import lay_over
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.replay.synthetic import synthetic_patient

RATE_HZ = 256


@cache
def calm_uv(seconds):
    """At the low voltage of a coma."""
    return 0.6 * synthetic_patient(seconds, seizures=(), artefacts=False).read(0, seconds).astype(np.float64)


def with_patterns(seconds, *patterns):
    return lay_over(calm_uv(seconds), ELECTRODES, RATE_HZ, patterns)


def bipolar(samples_uv, labels):
    pairs = [[ELECTRODES.index(name) for name in label.split("-")] for label in labels]
    return np.column_stack([samples_uv[:, first] - samples_uv[:, second] for first, second in pairs])
