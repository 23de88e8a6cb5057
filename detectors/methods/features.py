"""The `features` method: five features of a 10 s window, weighted into one score."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Flags, Floats
from ..detector import Series
from ..jit import kernel, part
from ..lanes import Lanes, Rows, narrow, packed, spread, strip, total, where, widen
from ..signal.windows import BIN_HZ, BINS, KURTOSIS, LINE_LENGTH, SKEWNESS, VARIANCE, WINDOW_STEPS, WindowStatistics

FEATURE_NAMES = ("line_length", "edge_hz", "kurtosis", "skewness", "variance")
HIGH_SCORE = 0.7
EDGE_SHARE = 0.95


class VerdictThresholds(NamedTuple):
    """A file is a seizure if the 95th percentile of its scores and its share of high windows both pass a pair."""

    high_p95: float
    high_ratio: float
    medium_p95: float
    medium_ratio: float


def verdict_thresholds(sensitivity: float) -> VerdictThresholds:
    """0.5 gives the method's own rules, 0.1 its stricter preset and 1.0 its looser one. The second rule moves along."""
    p95 = float(np.interp(sensitivity, (0.1, 0.5, 1.0), (0.85, 0.8, 0.7)))
    ratio = float(np.interp(sensitivity, (0.1, 0.5, 1.0), (0.10, 0.05, 0.03)))
    return VerdictThresholds(p95, ratio, round(p95 - 0.1, 9), round(ratio + 0.03, 9))


@part
def _log_odds(line_length: Lanes, edge_hz: Lanes, kurtosis: Lanes, variance: Lanes) -> Lanes:
    """Skewness has no weight."""
    weighted = (
        0.35 * (line_length - 1) / 10
        + 0.25 * (edge_hz - 15) / 30
        + 0.25 * (abs(kurtosis) - 3) / 10
        + 0.15 * (variance - 100) / 2000
    )
    return 5 * (weighted - 0.5)


@part
def _edge_hz(spectrum: Rows) -> Lanes:
    whole = below = widen(spread(0))
    for index in range(BINS):
        whole += widen(spectrum[index])
    bins, limit = spread(0), EDGE_SHARE * whole
    for index in range(BINS - 1):
        below += widen(spectrum[index])
        bins += where(below < limit, 1, 0)
    return widen(bins * BIN_HZ)


@kernel("void(f8[:, :, ::1], f4[:, :, :, ::1], b1[::1], i8, f8[::1], f8[::1], f4[:, ::1])")
def _score_steps(
    measures: Doubles, spectra: Floats, usable: Flags, first: int, means: Doubles, scores: Doubles, by_channel: Floats
) -> None:
    share = 1.0 / max(usable.sum(), 1)
    scores[:first] = np.nan
    for step in range(first, len(scores)):
        means[:] = 0.0
        for group in range(spectra.shape[1]):
            row, counts = strip(measures[step], group), strip(usable, group)[0]
            edge_hz = _edge_hz(packed(spectra[step, group]))
            features = row[LINE_LENGTH], edge_hz, row[KURTOSIS], row[SKEWNESS], row[VARIANCE]
            for index in range(len(means)):
                means[index] += share * total(where(counts, features[index], 0))
            log_odds = narrow(_log_odds(features[0], features[1], features[2], features[4]))
            strip(by_channel, group)[step] = where(counts, 1 / (1 + math.exp(-log_odds)), 0)
        scores[step] = 1 / (1 + math.exp(-_log_odds(means[0], means[1], means[2], means[4])))


class FeatureDetector:
    """Scores the mean of the usable channels' features."""

    def __init__(self, statistics: WindowStatistics) -> None:
        self._statistics = statistics
        self.means = np.zeros(len(FEATURE_NAMES))
        """The latest window's features, in the order of `FEATURE_NAMES`."""

    def score_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        statistics = self._statistics
        measures, first = statistics.each_measures, statistics.short_of(WINDOW_STEPS)
        scores, by_channel = np.empty(len(measures)), np.zeros((len(measures), len(usable)), np.float32)
        _score_steps(measures, statistics.each_spectrum, usable, first, self.means, scores, by_channel)
        return Series(scores.tolist(), by_channel)

    def restart(self) -> None:
        """The window is all that it remembers, and that belongs to the statistics."""
