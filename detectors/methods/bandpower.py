"""The `bandpower` method: eight bands and cheap time-domain measures, held against the patient's own baseline."""

import math
from typing import Any

import numpy as np

from ...arrays import Doubles, Flags, Floats
from ...models.bandrule import BAND_INPUTS, BandRule
from ..detector import Series
from ..jit import kernel, part
from ..lanes import (
    LANES,
    Lanes,
    Mask,
    Rows,
    groups_of,
    narrow,
    pack,
    packed,
    packed_zeros,
    spread,
    strip,
    total,
    unpack,
    where,
    widen,
)
from ..lanes.products import LINEAR, RECTIFIED, as_layer, dense
from ..results import BAND_EDGES_HZ, BandState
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
_SEEN = MEASURES
"""The row after the baseline's."""


def band_powers(spectrum: Floats) -> Floats:
    """(channels, 257) in µV²/Hz to (channels, 8) in µV². A band holds the bins with low ≤ f < high."""
    by_band = spectrum[:, : BANDS * _BINS_PER_BAND].reshape(-1, BANDS, _BINS_PER_BAND)
    return np.asarray(by_band.sum(axis=2) * BIN_HZ, np.float32)


@part
def band_power(spectrum: Rows, band: int) -> Lanes:
    """One of `band_powers`."""
    power = spread(0)
    for index in range(band * _BINS_PER_BAND, (band + 1) * _BINS_PER_BAND):
        power += spectrum[index]
    return power * BIN_HZ


@part
def _describe(spectrum: Rows, measures: Rows, usable: Mask, baseline: Rows, row: Rows) -> None:
    for band in range(_JUDGED_BANDS):
        row[band] = math.log(band_power(spectrum, band) + 0.1)
    peak, whole = spread(0), spread(1e-6)
    for index in range(4, 31):  # 2–15 Hz, weighted by frequency so that the 1/f slope makes no peak.
        peak, whole = max(peak, index * spectrum[index]), whole + index * spectrum[index]
    row[6] = 2 * math.log(narrow(measures[RMS]) + 0.3)
    row[7] = 2 * math.log(narrow(measures[LINE_LENGTH]) + 0.1)
    row[8] = math.log(max(narrow(measures[KURTOSIS]), -2.0) + 3.0)
    row[9] = 10 * peak / whole
    baseline[_SEEN] = seen = min(baseline[_SEEN] + where(usable, 1, 0), _RISE_STEPS)
    for index in range(MEASURES):
        change = row[index] - baseline[index]
        baseline[index] += where(usable, change / min(seen, where(change > 0, _RISE_STEPS, _FALL_STEPS)), 0)
        row[index], row[MEASURES + index] = where(usable, row[index], 0), where(usable, row[index] - baseline[index], 0)


@part
def without_size(row: Any, known: Lanes) -> None:
    """Holds the measures of size against the channel's whole power, and a change counts as far as it is `known`.

    `row` is that of one channel, or the rows of a group.
    """
    power = math.exp(row[0])
    for band in range(1, _JUDGED_BANDS):
        power += math.exp(row[band])
    level = math.log(power)
    for index in range(8):
        row[index] -= level
    for index in range(MEASURES, BAND_INPUTS):
        row[index] *= known / (1 + 0.15 * abs(row[index]))
    row[_KNOWN] = known


@kernel("void(f4[:, :, :, ::1], f8[:, :, ::1], b1[::1], b1, f4[:, :, ::1], f4[:, :, :, ::1])")
def _describe_steps(
    spectra: Floats, measures: Doubles, usable: Flags, relative: bool, baselines: Floats, inputs: Floats
) -> None:
    for step in range(len(inputs)):
        for group in range(len(baselines)):
            baseline, row = packed(baselines[group]), packed(inputs[step, group])
            _describe(
                packed(spectra[step, group]), strip(measures[step], group), strip(usable, group)[0], baseline, row
            )
            if relative:
                known = (baseline[_SEEN] - KNOWN_STEPS[0]) / (KNOWN_STEPS[1] - KNOWN_STEPS[0])
                without_size(row, min(max(known, 0.0), 1.0))


@part
def _odds(inputs: Rows, hidden: Floats, output: Floats, room: Floats) -> tuple[Lanes, Lanes]:
    units, logits = packed(room), packed(room) + hidden.shape[1]
    dense(inputs, hidden, units, RECTIFIED)
    dense(units, output, logits, LINEAR)
    return math.exp(min(logits[0], 30.0)), math.exp(min(logits[1], 30.0))


@kernel("void(f4[:, :, :, ::1], b1[::1], f4[:, ::1], f4[:, ::1], f8[:, ::1], f4[:, ::1])", allocates=True)
def _classify(
    inputs: Floats, usable: Flags, hidden: Floats, output: Floats, scores: Doubles, by_channel: Floats
) -> None:
    """The probabilities of ictal and of pre-ictal, from the mean of the usable channels' odds."""
    room = np.empty((hidden.shape[1] + output.shape[1], LANES), np.float32)
    first, count = len(by_channel) - len(inputs), max(usable.sum(), 1)
    scores[:, :first] = np.nan
    for step in range(first, len(by_channel)):
        ictal_odds = rising_odds = 0.0
        for group in range(inputs.shape[1]):
            counts = strip(usable, group)[0]
            ictal, rising = _odds(packed(inputs[step - first, group]), hidden, output, room)
            strip(by_channel, group)[step] = where(counts, ictal / (1 + ictal), 0)
            ictal_odds += total(widen(where(counts, ictal, 0)))
            rising_odds += total(widen(where(counts, rising, 0)))
        scores[0, step], scores[1, step] = ictal_odds / (count + ictal_odds), rising_odds / (count + rising_odds)


class BandInputs:
    """Describes each channel by ten measures, and by how far each stands from the channel's baseline."""

    def __init__(self, statistics: WindowStatistics, relative: bool = False) -> None:
        self._statistics, self._relative = statistics, relative
        self._baselines = packed_zeros(groups_of(statistics.channels), _SEEN + 1)

    @property
    def baseline(self) -> Floats:
        """(channels, 11): each measure's usual value, and from how many steps that is known."""
        return unpack(self._baselines, self._statistics.channels)

    def adopt(self, baseline: Floats) -> None:
        """One that does not fit these channels is passed over."""
        if baseline.shape == self.baseline.shape and np.isfinite(baseline).all():
            self._baselines[:] = pack(baseline)

    def update(self, usable: Flags) -> Floats:
        """(steps, groups, 20, lanes), for those of the latest steps that have a spectrum."""
        statistics = self._statistics
        first = statistics.short_of(SEGMENT_STEPS)
        spectra, measures = statistics.each_spectrum[first:], statistics.each_measures[first:]
        inputs = np.empty((len(spectra), len(self._baselines), BAND_INPUTS, LANES), np.float32)
        _describe_steps(spectra, measures, usable, self._relative, self._baselines, inputs)
        return inputs


class BandPowerDetector:
    """Scores the probability of the ictal state, and sorts time into the four states."""

    def __init__(self, rule: BandRule, statistics: WindowStatistics) -> None:
        self._pre_ictal_threshold = rule.pre_ictal_threshold
        self._hidden, self._output = (as_layer(rows[:, :-1].T, rows[:, -1]) for rows in (rule.hidden, rule.output))
        self.inputs = BandInputs(statistics, rule.relative)
        self._rising_each: list[float] = []
        self.restart()

    def restart(self) -> None:
        self._rising, self._since_ictal_s = 0.0, math.inf

    def score_steps(self, samples_uv: Floats, usable: Flags) -> Series:
        steps = len(samples_uv) // STEP_SAMPLES
        scores, by_channel = np.empty((2, steps)), np.zeros((steps, len(usable)), np.float32)
        _classify(self.inputs.update(usable), usable, self._hidden, self._output, scores, by_channel)
        ictal, self._rising_each = scores.tolist()
        return Series(ictal, by_channel)

    def states(self, ictal: list[bool]) -> list[BandState]:
        """Call it once for the steps last judged. `ictal` tells at which this detector's detection is on."""
        states: list[BandState] = []
        for rising, is_on in zip(self._rising_each, ictal, strict=True):
            if rising == rising:
                self._rising += (rising - self._rising) / 6
            self._since_ictal_s = 0.0 if is_on else self._since_ictal_s + STEP_S
            if self._since_ictal_s <= POST_ICTAL_S:
                states.append("ictal" if is_on else "post-ictal")
            else:
                states.append("pre-ictal" if self._rising > self._pre_ictal_threshold else "inter-ictal")
        return states
