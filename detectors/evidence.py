"""What is done to a Keras network's scores before the alarm hears them."""

import math

import numpy as np

from ..arrays import Floats
from .detector import Series
from .lanes import unpack
from .results import Scores
from .signal.windows import BIN_HZ, WindowStatistics

BAND_LOG_ODDS = (-4.0, 2.0)
"""The least and the most that count. Waking, or any lasting artefact, makes `bandpower` certain of a seizure."""
_LOCATING_BINS = slice(round(2.5 / BIN_HZ), round(20 / BIN_HZ) + 1)


def _log_odds(probability: float) -> float:
    return math.log((probability + 1e-9) / (1 - probability + 1e-9))


def blend(network: Scores, bands: Scores, band_weight: float) -> Scores:
    """The network knows what seizures look like, and `bandpower` knows what is usual for this patient."""
    band_log_odds = min(max(_log_odds(bands.score), BAND_LOG_ODDS[0]), BAND_LOG_ODDS[1])
    log_odds = (1 - band_weight) * _log_odds(network.score) + band_weight * band_log_odds
    return Scores(1 / (1 + math.exp(-log_odds)), network.by_channel)


def locate(scores: Scores, spectrum_uv2_hz: Floats) -> Scores:
    """Weighs each channel by its amplitude at 2.5–20 Hz. By itself a Keras network may point to a quiet one."""
    amplitude = np.sqrt(spectrum_uv2_hz[:, _LOCATING_BINS].sum(axis=1))
    weighed = scores.by_channel * amplitude
    return Scores(scores.score, weighed * (scores.by_channel.max() / (weighed.max() or 1)))


def blended(network: Series, bands: Series, band_weight: float, statistics: WindowStatistics) -> Series:
    """`blend` and `locate`, for each of the steps last pushed of which both have an opinion."""
    result = Series(list(network.scores), network.by_channel.copy())
    for step, spectrum in enumerate(statistics.each_spectrum):
        if (first := network.at(step)) and (second := bands.at(step)):
            located = locate(blend(first, second, band_weight), unpack(spectrum, statistics.channels))
            result.scores[step], result.by_channel[step] = located
    return result
