"""The `bandpower` method: eight bands and cheap time-domain measures, held against the patient's own baseline."""

import math

import numpy as np

from ...arrays import Doubles, Flags, Floats, Integers
from ...models.bandrule import BAND_INPUTS, BandRule
from ..detector import Series
from ..jit import kernel
from ..results import BAND_EDGES_HZ, BandState
from ..rhythm.dense import LINEAR, RECTIFIED, as_layer, dense
from ..settings import POST_ICTAL_S, STEP_S, STEP_SAMPLES
from ..signal.windows import BIN_HZ, KURTOSIS, LINE_LENGTH, RMS, SEGMENT_STEPS, WindowStatistics

BANDS = len(BAND_EDGES_HZ) - 1
_BINS_PER_BAND = round(5 / BIN_HZ)
MEASURES = BAND_INPUTS // 2
_JUDGED_BANDS = 6
"""Above 30 Hz, amplifiers' filters differ more than patients do."""
_RISE_STEPS, _FALL_STEPS = 1200, 120
"""The baseline follows a rise ten times more slowly than a fall, so that a seizure is not soon learnt as normal."""
KNOWN_STEPS = (40, 100)
"""A baseline begins to count after the first of these, and counts in full after the second."""
_KNOWN = MEASURES + 8


@kernel("void(f4[:, ::1], f4[:, ::1])", allocates=False)
def _sum_bands(spectrum: Floats, bands: Floats) -> None:
    for channel in range(spectrum.shape[0]):
        for band in range(BANDS):
            total = 0.0
            for index in range(_BINS_PER_BAND):
                total += spectrum[channel, band * _BINS_PER_BAND + index]
            bands[channel, band] = total * BIN_HZ


def band_powers(spectrum: Floats) -> Floats:
    """(channels, 257) in µV²/Hz to (channels, 8) in µV². A band holds the bins with low ≤ f < high."""
    bands = np.empty((len(spectrum), BANDS), np.float32)
    _sum_bands(spectrum, bands)
    return bands


@kernel("void(f4[:, ::1], f4[:, ::1], f8[:, ::1], b1[::1], i8[::1], f4[:, ::1], f4[:, ::1])", allocates=False)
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
        for index in range(MEASURES):
            change = row[index] - baseline[channel, index]
            baseline[channel, index] += change / min(seen[channel], _RISE_STEPS if change > 0 else _FALL_STEPS)
            row[MEASURES + index] = row[index] - baseline[channel, index]


@kernel("void(f4[::1], f8)", allocates=False)
def without_size(row: Floats, known: float) -> None:
    """Holds the measures of size against the channel's whole power, and a change counts as far as it is `known`."""
    power = 0.0
    for band in range(_JUDGED_BANDS):
        power += math.exp(row[band])
    for index in range(8):
        row[index] -= math.log(power)
    for index in range(MEASURES, BAND_INPUTS):
        row[index] *= known / (1 + 0.15 * abs(row[index]))
    row[_KNOWN] = known


@kernel("void(f4[:, :, ::1], f8[:, :, ::1], b1[::1], b1, i8[::1], f4[:, ::1], f4[:, :, ::1])")
def _describe_steps(
    spectra: Floats, measures: Doubles, usable: Flags, relative: bool, seen: Integers, baseline: Floats, inputs: Floats
) -> None:
    bands = np.empty((len(usable), BANDS), np.float32)
    for step in range(len(inputs)):
        _describe(spectra[step], bands, measures[step], usable, seen, baseline, inputs[step])
        for channel in range(len(usable) if relative else 0):
            known = (seen[channel] - KNOWN_STEPS[0]) / (KNOWN_STEPS[1] - KNOWN_STEPS[0])
            without_size(inputs[step, channel], min(max(known, 0.0), 1.0))


@kernel("void(f4[:, :, ::1], b1[::1], f4[:, ::1], f4[:, ::1], f8[:, ::1], f4[:, ::1])")
def _classify(
    inputs: Floats, usable: Flags, hidden: Floats, output: Floats, scores: Doubles, by_channel: Floats
) -> None:
    """The probabilities of ictal and of pre-ictal, from the mean of the usable channels' odds."""
    units = np.empty((len(usable), hidden.shape[1]), np.float32)
    logits = np.empty((len(usable), output.shape[1]), np.float32)
    first, count = len(by_channel) - len(inputs), max(usable.sum(), 1)
    scores[:, :first] = np.nan
    for step in range(first, len(by_channel)):
        dense(inputs[step - first], hidden, units, RECTIFIED)
        dense(units, output, logits, LINEAR)
        ictal_odds = rising_odds = 0.0
        for channel in range(len(usable)):
            if usable[channel]:
                odds = math.exp(min(logits[channel, 0], 30.0))
                by_channel[step, channel] = odds / (1 + odds)
                ictal_odds += odds
                rising_odds += math.exp(min(logits[channel, 1], 30.0))
        scores[0, step], scores[1, step] = ictal_odds / (count + ictal_odds), rising_odds / (count + rising_odds)


class BandInputs:
    """Describes each channel by ten measures, and by how far each stands from the channel's baseline."""

    def __init__(self, statistics: WindowStatistics, relative: bool = False) -> None:
        channels = len(statistics.spectrum)
        self._statistics, self._relative = statistics, relative
        self._seen = np.zeros(channels, np.int64)
        self._baseline = np.zeros((channels, MEASURES), np.float32)

    def update(self, usable: Flags) -> Floats:
        """(steps, channels, 20), for those of the latest steps that have a spectrum."""
        statistics = self._statistics
        first = statistics.short_of(SEGMENT_STEPS)
        spectra, measures = statistics.each_spectrum[first:], statistics.each_measures[first:]
        inputs = np.zeros((len(spectra), len(usable), BAND_INPUTS), np.float32)
        _describe_steps(spectra, measures, usable, self._relative, self._seen, self._baseline, inputs)
        return inputs


class BandPowerDetector:
    """Scores the probability of the ictal state, and sorts time into the four states."""

    def __init__(self, rule: BandRule, statistics: WindowStatistics) -> None:
        self._pre_ictal_threshold = rule.pre_ictal_threshold
        self._hidden, self._output = (as_layer(rows[:, :-1].T, rows[:, -1]) for rows in (rule.hidden, rule.output))
        self._inputs = BandInputs(statistics, rule.relative)
        self._rising_each: list[float] = []
        self.restart()

    def restart(self) -> None:
        self._rising, self._since_ictal_s = 0.0, math.inf

    def judge_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        steps = len(samples_uv) // STEP_SAMPLES
        scores, by_channel = np.empty((2, steps)), np.zeros((steps, len(usable)), np.float32)
        _classify(self._inputs.update(usable), usable, self._hidden, self._output, scores, by_channel)
        ictal, self._rising_each = scores.tolist()
        return Series(ictal, by_channel)

    def next_state(self, step: int, ictal: bool) -> BandState:
        """Call for each of the steps last judged, in turn. `ictal` tells whether this detector's detection is on."""
        if (rising := self._rising_each[step]) == rising:
            self._rising += (rising - self._rising) / 6
        self._since_ictal_s = 0.0 if ictal else self._since_ictal_s + STEP_S
        if self._since_ictal_s <= POST_ICTAL_S:
            return "ictal" if ictal else "post-ictal"
        return "pre-ictal" if self._rising > self._pre_ictal_threshold else "inter-ictal"
