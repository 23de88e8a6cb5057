"""The `features` method: five features of a 10 s window, weighted into one score."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Flags, Floats
from ..detector import Series
from ..jit import kernel
from ..signal.windows import BIN_HZ, KURTOSIS, LINE_LENGTH, SKEWNESS, VARIANCE, WINDOW_STEPS, WindowStatistics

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


@kernel("f8(f8[::1])", allocates=False)
def feature_score(features: Doubles) -> float:
    """Takes the five features in the order of `FEATURE_NAMES`. Skewness has no weight."""
    line_length, edge_hz, kurtosis, variance = features[0], features[1], features[2], features[4]
    weighted = (
        0.35 * (line_length - 1) / 10
        + 0.25 * (edge_hz - 15) / 30
        + 0.25 * (abs(kurtosis) - 3) / 10
        + 0.15 * (variance - 100) / 2000
    )
    return 1 / (1 + math.exp(-5 * (weighted - 0.5)))


@kernel("f8(f8[:, ::1], f4[:, ::1], b1[::1], f8[:, ::1], f4[::1])", allocates=False)
def _judge(measures: Doubles, spectrum: Floats, usable: Flags, table: Doubles, scores: Floats) -> float:
    """Fills a row of `table` for each channel, and its last row with the mean of the usable ones."""
    mean = table[-1]
    mean[:] = 0.0
    share = 1.0 / max(usable.sum(), 1)
    for channel in range(len(usable)):
        power = spectrum[channel]
        total = 0.0
        for index in range(len(power)):
            total += power[index]
        edge, below = 0, power[0] * 1.0
        while below < EDGE_SHARE * total and edge < len(power) - 1:
            edge += 1
            below += power[edge]
        row = table[channel]
        row[0], row[1], row[2] = measures[LINE_LENGTH, channel], edge * BIN_HZ, measures[KURTOSIS, channel]
        row[3], row[4] = measures[SKEWNESS, channel], measures[VARIANCE, channel]
        scores[channel] = feature_score(row) if usable[channel] else 0.0
        if usable[channel]:
            for feature in range(len(row)):
                mean[feature] += share * row[feature]
    return feature_score(mean)


@kernel("void(f8[:, :, ::1], f4[:, :, ::1], b1[::1], i8, f8[:, ::1], f8[::1], f4[:, ::1])", allocates=False)
def _judge_steps(
    measures: Doubles, spectra: Floats, usable: Flags, first: int, table: Doubles, scores: Doubles, by_channel: Floats
) -> None:
    for step in range(len(scores)):
        scores[step] = (
            np.nan if step < first else _judge(measures[step], spectra[step], usable, table, by_channel[step])
        )


class FeatureDetector:
    """Scores the mean of the usable channels' features."""

    def __init__(self, statistics: WindowStatistics) -> None:
        self._statistics = statistics
        self.table = np.zeros((len(statistics.spectrum) + 1, len(FEATURE_NAMES)))
        """(channels + 1, 5): the latest window's features for each channel, then their mean."""

    def judge_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        statistics = self._statistics
        measures, first = statistics.each_measures, statistics.short_of(WINDOW_STEPS)
        scores, by_channel = np.empty(len(measures)), np.zeros((len(measures), len(usable)), np.float32)
        _judge_steps(measures, statistics.each_spectrum, usable, first, self.table, scores, by_channel)
        return Series(scores.tolist(), by_channel)

    def restart(self) -> None:
        """The window is all that it remembers, and that belongs to the statistics."""
