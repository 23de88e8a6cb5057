"""The `bandpower` method: eight bands and cheap time-domain measures, held against the patient's own baseline."""

import math

import numpy as np

from ...arrays import Doubles, Flags, Floats, Integers
from ...models.bandrule import BAND_INPUTS, BandRule
from ..jit import kernel
from ..results import BAND_EDGES_HZ, BandState, Scores
from ..settings import POST_ICTAL_S, STEP_S
from ..signal.ring import RingBuffer
from ..signal.windows import BIN_HZ, KURTOSIS, LINE_LENGTH, RMS, WindowStatistics

BANDS = len(BAND_EDGES_HZ) - 1
_BINS_PER_BAND = round(5 / BIN_HZ)
_MEASURES = BAND_INPUTS // 2
_JUDGED_BANDS = 6
"""Above 30 Hz, amplifiers' filters differ more than patients do."""
_RISE_STEPS, _FALL_STEPS = 1200, 120
"""The baseline follows a rise ten times more slowly than a fall, so that a seizure is not soon learnt as normal."""


@kernel("void(f4[:, ::1], f4[:, ::1])")
def _sum_bands(spectrum: Floats, bands: Floats) -> None:
    for channel in range(spectrum.shape[0]):
        for band in range(BANDS):
            total = 0.0
            for index in range(band * _BINS_PER_BAND, (band + 1) * _BINS_PER_BAND):
                total += spectrum[channel, index]
            bands[channel, band] = total * BIN_HZ


def band_powers(spectrum: Floats) -> Floats:
    """(channels, 257) in µV²/Hz to (channels, 8) in µV². A band holds the bins with low ≤ f < high."""
    bands = np.empty((len(spectrum), BANDS), np.float32)
    _sum_bands(spectrum, bands)
    return bands


@kernel("void(f4[:, ::1], f4[:, ::1], f8[:, ::1], b1[::1], i8[::1], f4[:, ::1], f4[:, ::1])")
def _describe(
    spectrum: Floats,
    bands: Floats,
    measures: Doubles,
    usable: Flags,
    seen: Integers,
    baseline: Floats,
    inputs: Floats,
) -> None:
    _sum_bands(spectrum, bands)
    for channel in range(len(usable)):
        if not usable[channel]:
            continue
        row, power = inputs[channel], spectrum[channel]
        for band in range(_JUDGED_BANDS):
            row[band] = math.log(bands[channel, band] + 0.1)
        peak, total = 0.0, 1e-6
        for index in range(4, 31):  # 2–15 Hz, weighted by frequency so that the 1/f slope makes no peak.
            peak = max(peak, index * power[index])
            total += index * power[index]
        row[6] = 2 * math.log(measures[RMS, channel] + 0.3)
        row[7] = 2 * math.log(measures[LINE_LENGTH, channel] + 0.1)
        row[8] = math.log(max(measures[KURTOSIS, channel], -2.0) + 3.0)
        row[9] = 10 * peak / total
        seen[channel] += 1
        for index in range(_MEASURES):
            change = row[index] - baseline[channel, index]
            baseline[channel, index] += change / min(seen[channel], _RISE_STEPS if change > 0 else _FALL_STEPS)
            row[_MEASURES + index] = row[index] - baseline[channel, index]


@kernel("UniTuple(f8, 2)(f4[:, ::1], b1[::1], f4[:, ::1], f4[:, ::1], f4[::1])")
def _classify(inputs: Floats, usable: Flags, hidden: Floats, output: Floats, scores: Floats) -> tuple[float, float]:
    """The probabilities of ictal and of pre-ictal, from the mean of the usable channels' odds."""
    ictal_odds = rising_odds = 0.0
    for channel in range(len(usable)):
        scores[channel] = 0.0
        if not usable[channel]:
            continue
        ictal, rising = output[0, -1] * 1.0, output[1, -1] * 1.0
        for unit in range(hidden.shape[0]):
            activation = hidden[unit, -1]
            for index in range(BAND_INPUTS):
                activation += hidden[unit, index] * inputs[channel, index]
            if activation > 0:
                ictal += output[0, unit] * activation
                rising += output[1, unit] * activation
        odds = math.exp(min(ictal, 30.0))
        scores[channel] = odds / (1 + odds)
        ictal_odds += odds
        rising_odds += math.exp(min(rising, 30.0))
    count = max(usable.sum(), 1)
    return ictal_odds / (count + ictal_odds), rising_odds / (count + rising_odds)


class BandInputs:
    """Describes each channel by ten measures, and by how far each stands from the channel's baseline."""

    def __init__(self, statistics: WindowStatistics) -> None:
        channels = len(statistics.spectrum)
        self._statistics = statistics
        self._bands = np.zeros((channels, BANDS), np.float32)
        self._seen = np.zeros(channels, np.int64)
        self._baseline = np.zeros((channels, _MEASURES), np.float32)
        self._inputs = np.zeros((channels, BAND_INPUTS), np.float32)

    def update(self, usable: Flags) -> Floats | None:
        """(channels, 20), overwritten by the next call. None until there is a spectrum."""
        statistics = self._statistics
        if not statistics.has_spectrum:
            return None
        _describe(
            statistics.spectrum, self._bands, statistics.measures, usable, self._seen, self._baseline, self._inputs
        )
        return self._inputs


class BandPowerDetector:
    """Scores the probability of the ictal state, and sorts time into the four states."""

    def __init__(self, rule: BandRule, statistics: WindowStatistics) -> None:
        self._rule = rule
        self._inputs = BandInputs(statistics)
        self.restart()

    def restart(self) -> None:
        self._rising, self._since_ictal_s = 0.0, math.inf

    def update(self, buffer: RingBuffer, usable: Flags) -> Scores | None:
        inputs = self._inputs.update(usable)
        if inputs is None:
            return None
        scores = np.empty(len(usable), np.float32)
        ictal, rising = _classify(inputs, usable, self._rule.hidden, self._rule.output, scores)
        self._rising += (rising - self._rising) / 6
        return Scores(ictal, scores)

    def next_state(self, ictal: bool) -> BandState:
        """Call once a step. `ictal` tells whether this detector's detection is in progress."""
        self._since_ictal_s = 0.0 if ictal else self._since_ictal_s + STEP_S
        if self._since_ictal_s <= POST_ICTAL_S:
            return "ictal" if ictal else "post-ictal"
        return "pre-ictal" if self._rising > self._rule.pre_ictal_threshold else "inter-ictal"
