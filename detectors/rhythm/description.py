"""Describes each channel at each step in terms that do not change with its size. Training runs the same kernels.

Size enters only as a ratio: to the channel's last seconds, to the other channels, and to the patient's baseline.
"""

import math

import numpy as np

from ...arrays import Flags, Floats
from ..jit import kernel
from .dense import LINEAR, as_layer, dense, f4, slide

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
_PRODUCTS_AT = _CORRELATIONS_AT + 2 * _SERIES * _LAGS
_SUMS_AT = _PRODUCTS_AT + _LAGS
_SHAPES_AT = _SUMS_AT + _WINDOW_STEPS * _SUMS
_LEVELS_AT = _SHAPES_AT + 2 * _SHORT_BINS
_LAST, _SLOPE_1, _SLOPE_2, _EDGE_1, _EDGE_2, _ENVELOPE, _PITCH_FAST, _PITCH_SLOW, AGE = range(
    _LEVELS_AT + LEVELS, _LEVELS_AT + LEVELS + 9
)
STATE = AGE + 16 - AGE % 16


def _fourier_layer(samples: int, bins: range) -> Floats:
    """Hann-tapered cosines then sines, scaled so that a sine wave gives its amplitude."""
    angle = 2 * np.pi * np.outer(np.arange(samples), bins) / samples
    return as_layer(np.hstack([np.cos(angle), np.sin(angle)]) * np.hanning(samples + 1)[:-1, None] * 4 / samples)


_SHORT_BASIS = _fourier_layer(WINDOW // 2, range(1, _SHORT_BINS + 1))
_LONG_BASIS = _fourier_layer(WINDOW, range(2, _LONG_BINS + 2))
_OCTAVES = np.log2(0.5 * np.arange(1, _SHORT_BINS + 1)).astype(np.float32)
_FLOOR = f4(FLOOR_UV**2)


@kernel("void(f4[:, ::1], i8, f4[::1], f4[::1])", allocates=False)
def _take_in(step: Floats, channel: int, state: Floats, out: Floats) -> None:
    """Moves the new samples into the window and the three series, and describes their distribution and waveform."""
    for index in range(_CORRELATIONS_AT - 1, STEP - 1, -1):
        state[index] = state[index - STEP]
    series = state[_SERIES_AT:_CORRELATIONS_AT]
    last, slope_1, slope_2, edge_1, edge_2 = (
        state[_LAST],
        state[_SLOPE_1],
        state[_SLOPE_2],
        state[_EDGE_1],
        state[_EDGE_2],
    )
    envelope = state[_ENVELOPE]
    x2 = x3 = x4 = s2 = s3 = s4 = e2 = w2 = f4(0)
    for index in range(STEP):
        x = step[index, channel]
        raised, edge = x - f4(0.85) * last, abs(x - last)
        slope = f4(0.25) * (raised + slope_2) + f4(0.5) * slope_1
        spikes = f4(0.25) * (edge + edge_2) + f4(0.5) * edge_1 - envelope
        envelope += f4(0.04) * spikes
        last, slope_1, slope_2, edge_1, edge_2 = x, raised, slope_1, edge, edge_1
        place = STEP - 1 - index
        state[place] = raised
        series[place], series[_LAGS + STEP + place], series[2 * (_LAGS + STEP) + place] = x, slope, spikes
        x2, x3, x4 = x2 + x * x, x3 + x * x * x, x4 + (x * x) * (x * x)
        s2, s3, s4 = s2 + slope * slope, s3 + slope * slope * slope, s4 + (slope * slope) * (slope * slope)
        e2, w2 = e2 + spikes * spikes, w2 + raised * raised
    state[_LAST], state[_SLOPE_1], state[_SLOPE_2], state[_EDGE_1], state[_EDGE_2] = (
        last,
        slope_1,
        slope_2,
        edge_1,
        edge_2,
    )
    state[_ENVELOPE] = envelope
    state[AGE] = min(state[AGE] + f4(1), f4(1000))

    sums = state[_SUMS_AT:_SHAPES_AT]
    for index in range(_WINDOW_STEPS * _SUMS - 1, _SUMS - 1, -1):
        sums[index] = sums[index - _SUMS]
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], sums[7] = x2, s2, e2, w2, x3, x4, s3, s4
    held = min(int(state[AGE]), _WINDOW_STEPS)
    lately = min(held, 4)
    scale = f4(1)
    for kind in range(_SERIES + 1):
        energy = f4(0)
        for age in range(lately):
            energy += sums[age * _SUMS + kind]
        scale = f4(1) / math.sqrt(energy / f4(lately * STEP) + _FLOOR * f4(1 if kind == 0 else 0.25))
        if kind < _SERIES:
            newest = series[kind * (_LAGS + STEP) :]
            for index in range(STEP):
                newest[index] *= scale
    for index in range(WAVE_SAMPLES):
        out[WAVE + index] = state[index] * scale

    for kind in range(2):
        second = third = fourth = size = f4(0)
        least, most = f4(np.inf), f4(0)
        for age in range(held):
            energy = sums[age * _SUMS + kind] + _FLOOR * f4(STEP / 4)
            second, size = second + energy, size + math.sqrt(energy)
            third, fourth = third + sums[age * _SUMS + 4 + 2 * kind], fourth + sums[age * _SUMS + 5 + 2 * kind]
            least, most = min(least, energy), max(most, energy)
        count = f4(held * STEP)
        out[MOMENTS + 4 * kind] = min(abs(third) * math.sqrt(count / second) / second, f4(3)) - f4(0.4)
        out[MOMENTS + 4 * kind + 1] = f4(1.5) * math.log(fourth / second * count / second + f4(0.5)) - f4(2)
        out[MOMENTS + 4 * kind + 2] = f4(6) * math.sqrt(max(f4(1) - size * size / (f4(held) * second), f4(0))) - f4(1.8)
        out[MOMENTS + 4 * kind + 3] = f4(4) * math.sqrt(least / most) - f4(1.6)


@kernel("void(f4[::1], f4[::1])", allocates=False)
def _correlate(state: Floats, out: Floats) -> None:
    """How well each series repeats itself in each span of lags, over the last 2 s or so and over the last 8 s."""
    quick, slow = max(f4(0.25), f4(1) / state[AGE]), max(f4(0.06), f4(1) / state[AGE])
    products = state[_PRODUCTS_AT:_SUMS_AT]
    for kind in range(_SERIES):
        series = state[_SERIES_AT + kind * (_LAGS + STEP) :]
        both = state[_CORRELATIONS_AT + 2 * kind * _LAGS :]
        slide(series, STEP, products)
        shared = own_quick = own_slow = f4(0)
        for lag in range(_LAGS):
            both[lag] += quick * (products[lag] - both[lag])
            both[_LAGS + lag] += slow * (products[lag] - both[_LAGS + lag])
        for lag in range(16, _LAGS):
            shared += both[lag] * both[_LAGS + lag]
            own_quick += both[lag] * both[lag]
            own_slow += both[_LAGS + lag] * both[_LAGS + lag]
        place = PERIODS + kind * (2 * _SPANS + 1)
        out[place + 2 * _SPANS] = f4(3) * shared / math.sqrt(own_quick * own_slow + f4(1e-3)) - f4(2)
        # A peak counts from the lowest point before it, so that a slow drift, which only decays, has none.
        low_quick, low_slow = both[2], both[_LAGS + 2]
        for span in range(_SPANS):
            rise_quick = rise_slow = f4(0)
            # A rhythm that repeats only after a long lag has a broad peak, so every second lag will do.
            for lag in range(_LAG_EDGES[span], _LAG_EDGES[span + 1], 1 if span < 4 else 2):
                a, b = both[np.uint64(lag)], both[np.uint64(_LAGS + lag)]
                low_quick, low_slow = a if a < low_quick else low_quick, b if b < low_slow else low_slow
                a, b = a - low_quick, b - low_slow
                rise_quick, rise_slow = a if a > rise_quick else rise_quick, b if b > rise_slow else rise_slow
            out[place + span] = min(f4(3) * rise_quick / (both[0] + f4(2)), f4(6)) - f4(1.2)
            out[place + _SPANS + span] = min(f4(3) * rise_slow / (both[_LAGS] + f4(2)), f4(6)) - f4(1)


@kernel("void(f4[::1], f4[::1], f4[::1], f4[::1], f4[::1])", allocates=False)
def _describe_spectra(short: Floats, long: Floats, state: Floats, levels: Floats, out: Floats) -> None:
    """The shape of the spectrum, and how it and the pitch have moved."""
    for index in range(_SHORT_BINS):
        short[index] = short[index] * short[index] + short[_SHORT_BINS + index] * short[_SHORT_BINS + index]
    total = f4(0)
    for band in range(LEVELS - 1):
        power = _FLOOR * f4(0.05)
        for value in short[_BAND_EDGES[band] : _BAND_EDGES[band + 1]]:
            power += value
        levels[band] = math.log(power)
        total += power
    levels[LEVELS - 1] = math.log(total)
    share = f4(_BANDS_END) / (total + _FLOOR)
    for index in range(_SHORT_BINS):
        short[index] = math.sqrt(min(short[index] * share, f4(40)))
    for index in range(24):
        out[SHORT + index] = f4(2.5) * math.sqrt(short[index]) - f4(2.2)
    for index in range(10):
        out[SHORT + 24 + index] = f4(1.8) * math.sqrt(short[24 + 2 * index] + short[25 + 2 * index]) - f4(1.8)

    total = f4(0)
    for index in range(_LONG_BINS):
        long[index] = long[index] * long[index] + long[_LONG_BINS + index] * long[_LONG_BINS + index]
        total += long[index]
    share = f4(_LONG_BINS) / (total + _FLOOR)
    for index in range(_LONG_BINS):
        out[LONG + index] = f4(1.3) * math.sqrt(long[index] * share) - f4(1.1)

    pitch, mass = f4(0), f4(1e-3)
    for index in range(_BANDS_END):
        weight = (short[index] * short[index]) * (short[index] * short[index])
        pitch, mass = pitch + weight * _OCTAVES[index], mass + weight
    pitch /= mass
    for scale in range(2):
        fade = max(f4(0.15 if scale == 0 else 0.04), f4(1) / state[AGE])
        shape = state[_SHAPES_AT + scale * _SHORT_BINS :]
        distance = f4(0)
        for index in range(_SHORT_BINS):
            shape[index] += fade * (short[index] - shape[index])
            distance += (short[index] - shape[index]) * (short[index] - shape[index])
        state[_PITCH_FAST + scale] += fade * (pitch - state[_PITCH_FAST + scale])
        out[CHANGE + scale] = math.sqrt(distance) - f4(2.2)
    out[CHANGE + 2] = pitch - f4(2.2)
    out[CHANGE + 3] = f4(2) * abs(pitch - state[_PITCH_FAST]) - f4(0.6)
    out[CHANGE + 4] = f4(3) * (state[_PITCH_FAST] - state[_PITCH_SLOW])
    out[CHANGE + 5] = abs(out[CHANGE + 4]) - f4(0.4)


@kernel("f4(f4)")
def squashed(log_ratio: float) -> float:
    """A tenfold rise in size says more than a twofold one, and a hundredfold rise hardly more than that."""
    return log_ratio / (f4(1) + f4(0.25) * abs(log_ratio))


@kernel("void(f4[:, ::1], b1[::1], b1[::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def describe(
    step: Floats, usable: Flags, forehead: Flags, baseline: Floats, state: Floats, levels: Floats, out: Floats
) -> None:
    """Takes (32, channels) in µV. Fills a row of `levels` and of `out` for each usable channel; the others wait.

    A row of `baseline` holds the usual levels, and then how well they are known, from 0 to 1.
    """
    channels = len(usable)
    for channel in range(channels):
        if usable[channel]:
            _take_in(step, channel, state[channel], out[channel])
            _correlate(state[channel], out[channel])
    short, long = np.empty((channels, 2 * _SHORT_BINS), np.float32), np.empty((channels, 2 * _LONG_BINS), np.float32)
    dense(state, _SHORT_BASIS, short, LINEAR)
    dense(state, _LONG_BASIS, long, LINEAR)
    count, on_forehead, mean, highest = 0, 0, f4(0), f4(-np.inf)
    for channel in range(channels):
        if usable[channel]:
            _describe_spectra(short[channel], long[channel], state[channel], levels[channel], out[channel])
            level = levels[channel, LEVELS - 1]
            count, mean, highest = count + 1, mean + level, max(highest, level)
            on_forehead += forehead[channel]
    for channel in range(channels):
        if not usable[channel]:
            continue
        # Until the window has filled, its levels are too low, and are not remembered.
        fade = max(f4(0.05), f4(1) / max(state[channel, AGE] - f4(3), f4(1)))
        known = baseline[channel, LEVELS]
        for band in range(LEVELS):
            level = levels[channel, band]
            state[channel, _LEVELS_AT + band] += fade * (level - state[channel, _LEVELS_AT + band])
            out[channel, SIZES + band] = squashed(level - state[channel, _LEVELS_AT + band])
            out[channel, BASELINE + band] = known * squashed(level - baseline[channel, band])
        level = levels[channel, LEVELS - 1]
        out[channel, SIZES + LEVELS] = squashed(level - mean / f4(count))
        out[channel, SIZES + LEVELS + 1] = squashed(level - highest)
        out[channel, SIZES + LEVELS + 2] = f4(4) / (state[channel, AGE] + f4(1)) if state[channel, AGE] < 8 else f4(0)
        out[channel, BASELINE + LEVELS] = known
        # Where the forehead is all that there is, it is judged like any other place.
        out[channel, FOREHEAD] = 2 * (forehead[channel] - on_forehead / count)
