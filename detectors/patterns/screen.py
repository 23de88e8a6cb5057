"""Keeps the last seconds of each channel at 64 Hz, and notices large swings that come at even intervals.

It watches the slow waves of each channel, and the energy of faster waves over each side of the head, in which
discharges stand out even from a busy background. A generalised pattern is small between neighbouring electrodes, so
each side's channels are also added up, which spans the head from front to back. The screen is cheap enough to run on
all EEG. What it notices is only a suspicion, which `trains` then measures.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Flags, Floats, Integers
from ..jit import kernel, part
from ..settings import RATE_HZ as SOURCE_RATE_HZ
from ..settings import STEP_SAMPLES

RATE_HZ = 64
LOOK_STEPS = 4
"""The screen looks every so many steps."""
KEPT_SAMPLES = 18 * RATE_HZ
SLOWEST_HZ, FASTEST_HZ = 0.43, 4.5
EVEN_RATIO = 1.42
"""Two neighbouring intervals are even if neither is longer than this many times the other."""
LEAST_INTERVALS = 6
LEAST_SPAN_S = 7.0
SLOW, BLUNT, SHARP = range(_BANDS := 3)
"""Under about 3 Hz, from 2 to 5 Hz, and the slope, which is largest in spikes."""
SMOOTHING_FADE, DRIFT_FADE = 0.3, 0.15
"""Of the running means that make the bands."""
SIDES = 2

_STEP = STEP_SAMPLES * RATE_HZ // SOURCE_RATE_HZ
_LOOK = LOOK_STEPS * _STEP
_ENVELOPES = SIDES * (_BANDS - 1)
_KEPT_SWINGS = 40
_FEWEST_TO_ADD_UP = 8
_SHORTEST_INTERVAL = 10
_LEAST_EVENNESS = 0.75
_FAST_HZ, _FAST_ALLOWANCE = 2.2, 0.3
"""Of fast cycles, more are missed, and enough are left to find the others by."""
_SWING_SHARES = 0.55, 0.45
"""A swing covers this share of the usual range in 2 s: of a channel's slow waves, and of an envelope."""
_LEAST_RANGES = 16.0, 0.4
"""In µV, and in an envelope's own usual size."""
_LEAST_REPEAT = 0.7
"""The correlation of a channel's slow waves with those of the cycle before."""

# The rows of the filters' state, with a column for each channel. A band's usual size is in the row `_SIZE + band`.
_LAST, _SMOOTH, _SMOOTHER, _DRIFT, _SIZE = range(5)
# The columns of a series' state.
_EXTREME, _DIRECTION, _RANGE, _EARLIER_RANGE, _ENERGY, _SMOOTH_ENERGY = range(_STATE := 6)
_EEG, _MUSCLE, _SLOW_WAVES = range(3)


@part
def _decimate(step: Floats, samples: Floats, muscle: Floats) -> None:
    """The mean of every four samples, and the size of their third difference, which shows muscle and not EEG."""
    for index in range(len(samples)):
        a, b, c, d = step[4 * index], step[4 * index + 1], step[4 * index + 2], step[4 * index + 3]
        for channel in range(step.shape[1]):
            samples[index, channel] = np.float32(0.25) * (a[channel] + b[channel] + c[channel] + d[channel])
            muscle[index, channel] = abs(a[channel] - d[channel] + np.float32(3) * (c[channel] - b[channel]))


@part
def _add_up_sides(samples: Floats, by_side: Flags, forehead: Flags) -> None:
    """Fills in the last two channels. The forehead is left out, with its blinks."""
    channels = len(forehead)
    for side in range(SIDES):
        samples[:, channels + side] = 0
        for channel in range(channels):
            if by_side[side, channel] and not forehead[channel]:
                for index in range(len(samples)):
                    samples[index, channels + side] += np.float32(0.5) * samples[index, channel]


@part
def _split_bands(samples: Floats, filters: Floats, slow: Floats, bands: Floats) -> None:
    """Fills in `slow`, (samples, channels), and the other two of `bands`, (bands, channels, samples)."""
    fade, drift_fade = np.float32(SMOOTHING_FADE), np.float32(DRIFT_FADE)
    tiny = np.float32(1e-9)  # It keeps a silent channel from subnormal numbers, which are very slow.
    for index in range(len(samples)):
        for channel in range(samples.shape[1]):
            value = samples[index, channel] + tiny
            smooth = filters[_SMOOTH, channel] + fade * (value - filters[_SMOOTH, channel])
            smoother = filters[_SMOOTHER, channel] + fade * (smooth - filters[_SMOOTHER, channel])
            drift = filters[_DRIFT, channel] + drift_fade * (smoother - filters[_DRIFT, channel])
            filters[_SMOOTH, channel] = smooth
            filters[_SMOOTHER, channel] = slow[index, channel] = bands[SLOW, channel, index] = smoother
            filters[_DRIFT, channel] = drift
            bands[BLUNT, channel, index] = smoother - drift
            bands[SHARP, channel, index] = value - filters[_LAST, channel]
            filters[_LAST, channel] = value


@part
def _follow_sizes(band: Floats, sizes_uv: Floats, looks: int) -> None:
    """Each channel's mean size, which one loud look cannot move far."""
    fade = max(0.2, 1 / looks)
    for channel in range(len(band)):
        size_uv = np.float32(0)
        for index in range(_LOOK):
            size_uv += abs(band[channel, index])
        size_uv = size_uv / _LOOK + 0.5
        if looks > 1:
            size_uv = min(size_uv, 3 * sizes_uv[channel])
        sizes_uv[channel] += fade * (size_uv - sizes_uv[channel])


@part
def _envelope(band: Floats, sizes_uv: Floats, counted: Flags, state: Floats, out: Floats) -> None:
    """The smoothed RMS over the counted channels, each against its own usual size."""
    out[:] = 1e-9
    count = counted.sum()
    for channel in range(len(band)):
        if counted[channel]:
            weight = np.float32(1 / (count * sizes_uv[channel] ** 2))
            for index in range(_LOOK):
                out[index] += weight * band[channel, index] ** 2
    fade = np.float32(SMOOTHING_FADE)
    energy, smooth = state[_ENERGY], state[_SMOOTH_ENERGY]
    for index in range(_LOOK):
        energy += fade * (out[index] - energy)
        smooth += fade * (energy - smooth)
        out[index] = math.sqrt(smooth)
    state[_ENERGY], state[_SMOOTH_ENERGY] = energy, smooth


@part
def _usual_range(values: Floats, state: Floats) -> float:
    """The median of the last three looks' ranges, or most of this one's if it is far larger than both the others."""
    lowest = highest = values[0]
    for value in values:
        lowest = min(lowest, value)
        highest = max(highest, value)
    smaller = min(state[_RANGE], state[_EARLIER_RANGE])
    larger = max(state[_RANGE], state[_EARLIER_RANGE])
    state[_EARLIER_RANGE] = state[_RANGE]
    state[_RANGE] = now = highest - lowest
    return float(0.7 * now if now > 2 * larger else min(max(now, smaller), larger))


@part
def _note_swings(values: Floats, first: int, least: float, state: Floats, swings: Integers) -> None:
    """Notes each moment at which a series has risen by `least` after falling by as much. The newest comes first."""
    extreme = state[_EXTREME]
    direction = state[_DIRECTION]
    for index in range(len(values)):
        value = direction * values[index]
        extreme = max(extreme, value)
        if value < extreme - least:
            if direction < 0 and first + index - swings[0] >= _SHORTEST_INTERVAL:
                for place in range(len(swings) - 1, 0, -1):
                    swings[place] = swings[place - 1]
                swings[0] = first + index
            direction = -direction
            extreme = -value
    state[_EXTREME] = extreme
    state[_DIRECTION] = direction


@part
def _evenness(swings: Integers, now: int) -> tuple[float, float]:
    """The share of the last seconds that even intervals fill, and their mean length in samples."""
    even = count = span = 0
    for place in range(1, len(swings) - 1):
        interval = swings[place - 1] - swings[place]
        before = swings[place] - swings[place + 1]
        span += interval
        if max(interval, before) <= EVEN_RATIO * min(interval, before):
            even += interval
            count += 1
        if place >= LEAST_INTERVALS - 1 and span >= LEAST_SPAN_S * RATE_HZ:
            break
    period = even / max(count, 1)
    if not RATE_HZ / FASTEST_HZ <= period <= RATE_HZ / SLOWEST_HZ:
        return 0.0, period
    allowance = _FAST_ALLOWANCE * (period < RATE_HZ / _FAST_HZ)
    return even / (span + max(now - swings[0] - 1.3 * period, 0)) + allowance, period


@part
def _repeat(kept: Floats, swings: Integers, period: float) -> float:
    """The correlation of each of a channel's last cycles with the one before. `kept` is its ring."""
    shared = own = 1e-9
    for place in range(LEAST_INTERVALS - 1):
        for lag in range(0, round(period), 2):
            later = kept[(swings[place] - lag) % KEPT_SAMPLES]
            earlier = kept[(swings[place + 1] - lag) % KEPT_SAMPLES]
            shared += later * earlier
            own += 0.5 * (later * later + earlier * earlier)
    return shared / own


@part
def _watch(values: Floats, kind: int, now: int, state: Floats, swings: Integers, found: Doubles) -> None:
    """Follows one series through a look. `found` gets its evenness, its period and its range."""
    usual = _usual_range(values, state)
    found[0] = 0
    if usual >= _LEAST_RANGES[kind]:
        _note_swings(values, now - _LOOK, _SWING_SHARES[kind] * usual, state, swings)
        found[0], found[1] = _evenness(swings, now)
        found[2] = usual / _LEAST_RANGES[kind]


@kernel(
    "i8(f4[:, ::1], b1[:, ::1], b1[::1], i8, b1, f4[:, :, ::1], f4[:, ::1], f4[:, ::1], i8[:, ::1], f8[:, ::1], "
    "f4[:, :, ::1])",
    reorder=True,
)
def _screen(
    steps: Floats,
    by_side: Flags,
    forehead: Flags,
    done: int,
    always_stops: bool,
    kept: Floats,
    filters: Floats,
    states: Floats,
    swings: Integers,
    found: Doubles,
    bands: Floats,
) -> int:
    """Takes steps until a look notices something. Gives how many it took, or minus that if it took all in vain."""
    count, channels = len(steps) // STEP_SAMPLES, kept.shape[2]
    for step in range(count):
        now = (done + step + 1) * _STEP
        end = (now - 1) % KEPT_SAMPLES + 1
        _decimate(steps[step * STEP_SAMPLES :], kept[_EEG, end - _STEP : end], kept[_MUSCLE, end - _STEP : end])
        if now % _LOOK:
            continue
        _add_up_sides(kept[_EEG, end - _LOOK : end], by_side, forehead)
        _split_bands(kept[_EEG, end - _LOOK : end], filters, kept[_SLOW_WAVES, end - _LOOK : end], bands)
        for channel in range(channels):
            own = found[channel]
            _watch(bands[SLOW, channel], 0, now, states[channel], swings[channel], own)
            if not (by_side[0, channel] or by_side[1, channel]):
                own[0] = 0
            elif own[0] >= _LEAST_EVENNESS:
                own[0] *= _repeat(kept[_SLOW_WAVES, :, channel], swings[channel], own[1]) >= _LEAST_REPEAT
        for band in range(BLUNT, _BANDS):
            _follow_sizes(bands[band], filters[_SIZE + band], now // _LOOK)
            for side in range(SIDES):
                series, room = channels + SIDES * (band - BLUNT) + side, bands[SLOW, 0]
                _envelope(bands[band], filters[_SIZE + band], by_side[side], states[series], room)
                _watch(room, 1, now, states[series], swings[series], found[series])
        for series in range(len(found)):
            if always_stops or found[series, 0] >= _LEAST_EVENNESS:
                return step + 1
    return -count


class Suspicion(NamedTuple):
    band: int
    period: float
    """In samples."""
    beats: Integers
    """A place in each of the last cycles, counted in `SwingScreen.recent`. The oldest comes first."""


class Recent(NamedTuple):
    """The last 18 s, as (samples, channels), with zeros before the first step."""

    samples_uv: Floats
    muscle_uv: Floats
    ecg_uv: Floats
    """(samples,): zeros if there is none."""


class SwingScreen:
    def __init__(self, forehead: Flags) -> None:
        """Takes a flag for each channel."""
        self._forehead = forehead
        channels = len(forehead) + SIDES
        self._by_side = np.zeros((SIDES, channels), np.bool_)
        if len(forehead) >= _FEWEST_TO_ADD_UP:
            self._by_side[:, -SIDES:] = np.eye(SIDES)
        series = channels + _ENVELOPES
        self._kept = np.zeros((3, KEPT_SAMPLES, channels), np.float32)
        self._ecg_uv = np.zeros(KEPT_SAMPLES, np.float32)
        self._filters = np.zeros((_SIZE + _BANDS, channels), np.float32)
        self._states = np.zeros((series, _STATE), np.float32)
        self._states[:, _DIRECTION] = 1
        # Swings long ago, at intervals too long to count.
        self._swings = np.tile(-KEPT_SAMPLES * np.arange(1, _KEPT_SWINGS + 1), (series, 1))
        self._found = np.zeros((series, 3))
        self._room = np.empty((_BANDS, channels, _LOOK), np.float32)
        self._bands = [SLOW] * channels + [BLUNT] * SIDES + [SHARP] * SIDES
        self.steps = 0

    @property
    def first(self) -> int:
        """The number of the first of the recent samples."""
        return self.steps * _STEP - KEPT_SAMPLES

    def take(self, steps_uv: Floats, by_side: Flags, always_stops: bool, ecg_uv: Floats | None) -> tuple[int, bool]:
        """Takes whole steps until a look notices something or, if it `always_stops`, until the next look.

        `by_side` is (2, channels): the usable channels of each side. Gives the steps taken, and whether it stopped.
        """
        memory = self._kept, self._filters, self._states, self._swings, self._found, self._room
        self._by_side[:, :-SIDES] = by_side
        taken = _screen(steps_uv, self._by_side, self._forehead, self.steps, always_stops, *memory)
        if ecg_uv is not None:
            slower_uv = ecg_uv[: abs(taken) * STEP_SAMPLES].reshape(-1, STEP_SAMPLES // _STEP).mean(axis=1)
            self._ecg_uv = np.concatenate([self._ecg_uv, slower_uv])[-KEPT_SAMPLES:]
        self.steps += abs(taken)
        return abs(taken), taken > 0

    def recent(self) -> Recent:
        end = self.steps * _STEP % KEPT_SAMPLES
        kept = np.concatenate([self._kept[:_SLOW_WAVES, end:], self._kept[:_SLOW_WAVES, :end]], axis=1)[..., :-SIDES]
        return Recent(samples_uv=kept[_EEG], muscle_uv=kept[_MUSCLE], ecg_uv=self._ecg_uv)

    def suspicions(self, side: int) -> list[Suspicion]:
        """What the latest look noticed on one side. The clearest comes first."""
        evenness, periods, ranges = self._found.T
        is_own = np.concatenate([self._by_side[side], np.arange(_ENVELOPES) % SIDES == side])
        noticed = np.flatnonzero(is_own & (evenness >= _LEAST_EVENNESS))
        clearness = evenness[noticed] + 0.15 * np.log(ranges[noticed])
        return [
            Suspicion(band=self._bands[series], period=periods[series], beats=self._swings[series, ::-1] - self.first)
            for series in noticed[np.argsort(-clearness, kind="stable")]
        ]
