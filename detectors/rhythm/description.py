"""Describes each channel at each step in terms that do not change with its size. Training runs the same kernels.

Size enters only as a ratio: to the channel's last seconds, to the other channels, and to the patient's baseline.
"""

import math

import numpy as np

from ...arrays import Flags, Floats
from ..jit import part
from ..lanes import LANES, Lanes, Mask, Rows, any_of, highest, packed, spread, strip, total, where
from ..lanes.fourier import power_spectrum
from ..lanes.products import slide

RATE_HZ = 64
STEP = 32
WINDOW = 256
LEVELS = 6
"""The log power in five bands and in all of them. A baseline is made of these."""
FLOOR_UV = 0.4
"""A rhythm as faint as an amplifier's own noise is not magnified into a seizure."""

_SHORT_BINS, _LONG_BINS = 48, 32
"""0.5 Hz apart from 0.5 Hz, over 2 s, and 0.25 Hz apart from 0.5 Hz, over 4 s."""
_BANDS_END = 40
_BAND_EDGES = np.array([0, 3, 7, 14, 24, _BANDS_END])
_LAGS = 128
_LAG_EDGES = np.array([3, 8, 12, 18, 27, 40, 60, 90, 128])
_SPANS = len(_LAG_EDGES) - 1
_SERIES = 3
"""Periodicity is sought in the signal, in its slope, and in the envelope of its spikes."""
_SUMS = 8
_WINDOW_STEPS = WINDOW // STEP

# Where each group of values starts in a description.
SHORT = 0
LONG = SHORT + 34
CHANGE = LONG + _LONG_BINS
PERIODS = CHANGE + 6
MOMENTS = PERIODS + _SERIES * (2 * _SPANS + 1)
SIZES = MOMENTS + 8
BASELINE = SIZES + LEVELS + 3
FOREHEAD = BASELINE + LEVELS + 1
WAVE = FOREHEAD + 1
WAVE_SAMPLES = 48
DESCRIPTION = WAVE + WAVE_SAMPLES

# Where each part of a channel's state starts. Samples are kept newest first.
_SERIES_AT = WINDOW
_CORRELATIONS_AT = _SERIES_AT + _SERIES * (_LAGS + STEP)
_SUMS_AT = _CORRELATIONS_AT + 2 * _SERIES * _LAGS
_SHAPES_AT = _SUMS_AT + _WINDOW_STEPS * _SUMS
_LEVELS_AT = _SHAPES_AT + 2 * _SHORT_BINS
_LAST, _SLOPE_1, _SLOPE_2, _EDGE_1, _EDGE_2, _ENVELOPE, _PITCH_FAST, _PITCH_SLOW, AGE = range(
    _LEVELS_AT + LEVELS, _LEVELS_AT + LEVELS + 9
)
STATE = AGE + 1
_SHORT_AT, _LONG_AT, _SAVED_AT = WINDOW, WINDOW + _SHORT_BINS + 1, WINDOW + _SHORT_BINS + _LONG_BINS + 3
ROOM = _SAVED_AT + STATE
"""The rows that `describe` needs to work in."""

# They are scaled so that a sine wave gives its amplitude.
_SHORT_TAPER, _LONG_TAPER = ((np.hanning(n + 1)[:-1] * 4 / n).astype(np.float32) for n in (WINDOW // 2, WINDOW))
_OCTAVES = np.log2(0.5 * np.arange(1, _SHORT_BINS + 1)).astype(np.float32)
_FLOOR = FLOOR_UV**2


@part
def _take_in(step: Rows, state: Rows) -> None:
    """Moves the new samples into the window and the three series, and their sums into those of the last steps."""
    for index in range(_CORRELATIONS_AT - 1, STEP - 1, -1):
        state[index] = state[index - STEP]
    series, sums = state + _SERIES_AT, state + _SUMS_AT
    last, envelope = state[_LAST], state[_ENVELOPE]
    slope_1, slope_2, edge_1, edge_2 = state[_SLOPE_1], state[_SLOPE_2], state[_EDGE_1], state[_EDGE_2]
    x2 = x3 = x4 = s2 = s3 = s4 = e2 = w2 = spread(0)
    for index in range(STEP):
        x = step[index]
        raised, edge = x - 0.85 * last, abs(x - last)
        slope = 0.25 * (raised + slope_2) + 0.5 * slope_1
        spikes = 0.25 * (edge + edge_2) + 0.5 * edge_1 - envelope
        envelope += 0.04 * spikes
        last, slope_1, slope_2, edge_1, edge_2 = x, raised, slope_1, edge, edge_1
        place = STEP - 1 - index
        state[place] = raised
        series[place], series[_LAGS + STEP + place], series[2 * (_LAGS + STEP) + place] = x, slope, spikes
        x2, x3, x4 = x2 + x * x, x3 + x * x * x, x4 + (x * x) * (x * x)
        s2, s3, s4 = s2 + slope * slope, s3 + slope * slope * slope, s4 + (slope * slope) * (slope * slope)
        e2, w2 = e2 + spikes * spikes, w2 + raised * raised
    state[_LAST], state[_ENVELOPE], state[AGE] = last, envelope, min(state[AGE] + 1, 1000)
    state[_SLOPE_1], state[_SLOPE_2], state[_EDGE_1], state[_EDGE_2] = slope_1, slope_2, edge_1, edge_2
    for index in range(_WINDOW_STEPS * _SUMS - 1, _SUMS - 1, -1):
        sums[index] = sums[index - _SUMS]
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], sums[7] = x2, s2, e2, w2, x3, x4, s3, s4


@part
def _describe_wave(state: Rows, out: Rows) -> None:
    """Scales the newest of each series by its size of late, and describes the waveform and its distribution."""
    sums, held = state + _SUMS_AT, min(state[AGE], _WINDOW_STEPS)
    scale = spread(1)
    for kind in range(_SERIES + 1):
        energy = sums[kind] + sums[_SUMS + kind] + sums[2 * _SUMS + kind] + sums[3 * _SUMS + kind]
        scale = 1 / math.sqrt(energy / (min(held, 4) * STEP) + _FLOOR * (1 if kind == 0 else 0.25))
        if kind < _SERIES:
            newest = state + (_SERIES_AT + kind * (_LAGS + STEP))
            for index in range(STEP):
                newest[index] *= scale
    for index in range(WAVE_SAMPLES):
        out[WAVE + index] = state[index] * scale

    for kind in range(2):
        second = third = fourth = size = most = spread(0)
        least, moments, count = spread(np.inf), out + (MOMENTS + 4 * kind), held * STEP
        for age in range(_WINDOW_STEPS):
            energy = where(age < held, sums[age * _SUMS + kind] + _FLOOR * STEP / 4, 0)
            second, size = second + energy, size + math.sqrt(energy)
            third, fourth = third + sums[age * _SUMS + 4 + 2 * kind], fourth + sums[age * _SUMS + 5 + 2 * kind]
            least, most = where(age < held, min(least, energy), least), max(most, energy)
        moments[0] = min(abs(third) * math.sqrt(count / second) / second, 3) - 0.4
        moments[1] = 1.5 * math.log(fourth / second * count / second + 0.5) - 2
        moments[2] = 6 * math.sqrt(max(1 - size * size / (held * second), 0)) - 1.8
        moments[3] = 4 * math.sqrt(least / most) - 1.6


@part
def _correlate(state: Rows, products: Rows, out: Rows) -> None:
    """How well each series repeats itself in each span of lags, over the last 2 s or so and over the last 8 s."""
    quick_fade, slow_fade = max(0.25, 1 / state[AGE]), max(0.06, 1 / state[AGE])
    for kind in range(_SERIES):
        quick, found = state + (_CORRELATIONS_AT + 2 * kind * _LAGS), out + (PERIODS + kind * (2 * _SPANS + 1))
        slow = quick + _LAGS
        slide(state + (_SERIES_AT + kind * (_LAGS + STEP)), STEP, _LAGS, products)
        shared = own_quick = own_slow = spread(0)
        for lag in range(_LAGS):
            quick[lag] = a = quick[lag] + quick_fade * (products[lag] - quick[lag])
            slow[lag] = b = slow[lag] + slow_fade * (products[lag] - slow[lag])
            if lag >= 16:
                shared, own_quick, own_slow = shared + a * b, own_quick + a * a, own_slow + b * b
        found[2 * _SPANS] = 3 * shared / math.sqrt(own_quick * own_slow + 1e-3) - 2
        # A peak counts from the lowest point before it, so that a slow drift, which only decays, has none.
        low_quick, low_slow = quick[2], slow[2]
        for span in range(_SPANS):
            rise_quick = rise_slow = spread(0)
            # A rhythm that repeats only after a long lag has a broad peak, so every second lag will do.
            for lag in range(_LAG_EDGES[span], _LAG_EDGES[span + 1], 1 if span < 4 else 2):
                low_quick, low_slow = min(low_quick, quick[lag]), min(low_slow, slow[lag])
                rise_quick, rise_slow = max(rise_quick, quick[lag] - low_quick), max(rise_slow, slow[lag] - low_slow)
            found[span] = min(3 * rise_quick / (quick[0] + 2), 6) - 1.2
            found[_SPANS + span] = min(3 * rise_slow / (slow[0] + 2), 6) - 1


@part
def _describe_spectra(short: Rows, long: Rows, usable: Mask, levels: Rows, out: Rows) -> None:
    """The shape of the two power spectra. `short` is left as shares of its whole amplitude."""
    whole = spread(0)
    for band in range(LEVELS - 1):
        power = spread(_FLOOR * 0.05)
        for index in range(_BAND_EDGES[band], _BAND_EDGES[band + 1]):
            power += short[index]
        levels[band] = where(usable, math.log(power), levels[band])
        whole += power
    levels[LEVELS - 1] = where(usable, math.log(whole), levels[LEVELS - 1])
    share = _BANDS_END / (whole + _FLOOR)
    for index in range(_SHORT_BINS):
        short[index] = math.sqrt(min(short[index] * share, 40))
    for index in range(24):
        out[SHORT + index] = 2.5 * math.sqrt(short[index]) - 2.2
    for index in range(10):
        out[SHORT + 24 + index] = 1.8 * math.sqrt(short[24 + 2 * index] + short[25 + 2 * index]) - 1.8

    whole = spread(0)
    for index in range(_LONG_BINS):
        whole += long[index]
    share = _LONG_BINS / (whole + _FLOOR)
    for index in range(_LONG_BINS):
        out[LONG + index] = 1.3 * math.sqrt(long[index] * share) - 1.1


@part
def _describe_change(short: Rows, state: Rows, out: Rows) -> None:
    """How the shape of the spectrum and its pitch have moved."""
    pitch, mass = spread(0), spread(1e-3)
    for index in range(_BANDS_END):
        weight = (short[index] * short[index]) * (short[index] * short[index])
        pitch, mass = pitch + weight * _OCTAVES[index], mass + weight
    pitch /= mass
    for scale in range(2):
        fade = max(0.15 if scale == 0 else 0.04, 1 / state[AGE])
        shape, distance = state + (_SHAPES_AT + scale * _SHORT_BINS), spread(0)
        for index in range(_SHORT_BINS):
            shape[index] += fade * (short[index] - shape[index])
            distance += (short[index] - shape[index]) * (short[index] - shape[index])
        state[_PITCH_FAST + scale] += fade * (pitch - state[_PITCH_FAST + scale])
        out[CHANGE + scale] = math.sqrt(distance) - 2.2
    out[CHANGE + 2] = pitch - 2.2
    out[CHANGE + 3] = 2 * abs(pitch - state[_PITCH_FAST]) - 0.6
    out[CHANGE + 4] = 3 * (state[_PITCH_FAST] - state[_PITCH_SLOW])
    out[CHANGE + 5] = abs(out[CHANGE + 4]) - 0.4


@part
def _squashed(log_ratio: Lanes) -> Lanes:
    """A tenfold rise in size says more than a twofold one, and a hundredfold rise hardly more than that."""
    return log_ratio / (1 + 0.25 * abs(log_ratio))


@part
def _describe_sizes(levels: Rows, baseline: Rows, state: Rows, out: Rows) -> None:
    """Against the channel's last seconds, and against the baseline."""
    age, usual = state[AGE], state + _LEVELS_AT
    fade = max(0.05, 1 / max(age - 3, 1))  # Until the window has filled, its levels are too low to be remembered.
    for band in range(LEVELS):
        usual[band] += fade * (levels[band] - usual[band])
        out[SIZES + band] = _squashed(levels[band] - usual[band])
        out[BASELINE + band] = baseline[LEVELS] * _squashed(levels[band] - baseline[band])
    out[SIZES + LEVELS + 2] = where(age < 8, 4 / (age + 1), 0)
    out[BASELINE + LEVELS] = baseline[LEVELS]


@part
def _describe_group(
    step: Rows, usable: Mask, baseline: Rows, state: Rows, levels: Rows, room: Floats, out: Rows
) -> None:
    short, long = packed(room) + _SHORT_AT, packed(room) + _LONG_AT
    _take_in(step, state)
    _describe_wave(state, out)
    _correlate(state, packed(room), out)
    power_spectrum(state, spread(0), _SHORT_TAPER, _SHORT_BINS + 1, room, short)
    power_spectrum(state, spread(0), _LONG_TAPER, _LONG_BINS + 2, room, long)
    _describe_spectra(short + 1, long + 2, usable, levels, out)
    _describe_change(short + 1, state, out)
    _describe_sizes(levels, baseline, state, out)


@part
def describe(
    step: Floats,
    usable: Flags,
    forehead: Flags,
    baseline: Floats,
    state: Floats,
    levels: Floats,
    room: Floats,
    out: Floats,
) -> None:
    """Takes (32, channels) in µV. The arrays after the flags are packed, and all but `room` are by group.

    Fills in `levels` and `out` for each usable channel. The others wait, and their rows of `out` mean nothing.
    `baseline` holds the usual levels, and then how well they are known, from 0 to 1.
    """
    count, on_forehead, summed, most = 0, 0, 0.0, -np.inf
    for channel in range(len(usable)):
        count, on_forehead = count + usable[channel], on_forehead + (usable[channel] and forehead[channel])
    for group in range(len(state)):
        counts, own, saved = strip(usable, group)[0], packed(state[group]), packed(room) + _SAVED_AT
        if not any_of(counts):
            continue
        waiting = 0 if usable[group * LANES : (group + 1) * LANES].all() else STATE
        for index in range(waiting):
            saved[index] = own[index]
        found = packed(levels[group])
        _describe_group(strip(step, group), counts, packed(baseline[group]), own, found, room, packed(out[group]))
        for index in range(waiting):
            own[index] = where(counts, own[index], saved[index])
        summed += total(where(counts, found[LEVELS - 1], 0))
        most = max(most, highest(where(counts, found[LEVELS - 1], -np.inf)))
    for group in range(len(state)):
        level, described = packed(levels[group])[LEVELS - 1], packed(out[group])
        described[SIZES + LEVELS] = _squashed(level - summed / count)
        described[SIZES + LEVELS + 1] = _squashed(level - most)
        # Where the forehead is all that there is, it is judged like any other place.
        described[FOREHEAD] = 2 * (where(strip(forehead, group)[0], 1, 0) - on_forehead / count)
