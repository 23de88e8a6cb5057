"""Measures, at each step, what the background is described from.

Suppression is half a second or more within 10 µV from peak to trough. Each half-second window, of which one starts
every tick, is measured about its own slope, so that neither drift nor a filter's tail after a slow burst counts. Its
worst eighth of a second is left out, which is room for a heartbeat. A tick's floor is the least size of the windows
that cover it, so the edges of a burst stay sharp.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Flags, Floats
from ...channels.electrodes import side_of
from ..jit import kernel, part
from ..lanes import LANES, Lanes, Rows, groups_of, packed, packed_zeros, spread, strip, total, where
from ..settings import STEP_S, STEP_SAMPLES
from ..signal.windows import BIN_HZ

TICKS = 8
"""In a step, and in a window."""
TICK_S = STEP_S / TICKS
LEFT, RIGHT, HEAD = range(3)
VOLTAGE, FREQUENCY, DOUBT, READING = range(TICKS, TICKS + 4)
"""The columns of a reading after its floors, which are those of the step before. The last two are the head's only."""
_THINNING = 4
_POINTS = STEP_SAMPLES // _THINNING
_TICK_POINTS = _POINTS // TICKS
_SLOPE_SHARE = 0.25
"""Of its rise, which a window is at least as large as. Otherwise the flank of a large slow wave would be quiet."""
_BLIP_SHARE = 0.2
"""Likewise of its whole range."""
_FIRST_BIN, _END_BIN = round(1 / BIN_HZ), round(25 / BIN_HZ) + 1


@part
def _take_step(samples: Rows, recent: Rows) -> Lanes:
    """Moves a step into the last second at 64 Hz, and gives that second's range."""
    low = spread(np.inf)
    high = spread(-np.inf)
    for point in range(_POINTS):
        at = samples + point * _THINNING
        earlier = recent[_POINTS + point]
        later = (at[0] + at[1] + at[2] + at[3]) * 0.25
        recent[point] = earlier
        recent[_POINTS + point] = later
        low = min(low, min(earlier, later))
        high = max(high, max(earlier, later))
    return high - low


@part
def _window_size(points: Rows, extremes: Rows) -> Lanes:
    """The size of one window. `extremes` is room for the lowest and the highest value of each tick."""
    rise = spread(0)
    for point in range(2 * _TICK_POINTS):
        rise += points[_POINTS - 1 - point] - points[point]
    slope = rise * (1 / (2 * _TICK_POINTS * (_POINTS - 2 * _TICK_POINTS)))
    for tick in range(TICKS):
        low = spread(np.inf)
        high = spread(-np.inf)
        for point in range(tick * _TICK_POINTS, (tick + 1) * _TICK_POINTS):
            value = points[point] - slope * np.float32(point)
            low = min(low, value)
            high = max(high, value)
        extremes[tick] = low
        extremes[TICKS + tick] = high
    least = spread(np.inf)
    most = spread(0)
    for left_out in range(1, TICKS - 2):
        low = extremes[0]
        high = extremes[TICKS]
        for tick in range(1, TICKS):
            if not left_out <= tick <= left_out + 1:
                low = min(low, extremes[tick])
                high = max(high, extremes[TICKS + tick])
        least = min(least, high - low)
        most = max(most, high - low)
    return max(least, max(abs(slope) * (_SLOPE_SHARE * _POINTS), most * _BLIP_SHARE))


@part
def _upper_quartile(sizes: Floats, row: int, chosen: Flags, largest: Floats) -> float:
    """Of one row of packed `sizes`, over the chosen channels. A quarter of them may thus carry an artefact."""
    rank = np.int64(chosen.sum()) // 4
    largest[: rank + 1] = -1.0
    for channel in range(len(chosen)):
        size = sizes[channel // LANES, row, channel % LANES]
        if chosen[channel] and size > largest[rank]:
            for place in range(rank + 1):
                larger = max(size, largest[place])
                size = min(size, largest[place])
                largest[place] = larger
    return largest[rank] if largest[rank] >= 0 else math.nan


@part
def _main_frequency(spectrum: Floats, chosen: Flags, shares: Rows) -> float:
    """Of a packed spectrum. Each channel has the same say, and 1/f noise has no peak."""
    for index in range(_END_BIN + 1):
        shares[index] = 0
    for group in range(len(spectrum)):
        power = packed(spectrum[group])
        whole = spread(1e-9)
        for index in range(_FIRST_BIN, _END_BIN):
            whole += power[index] * np.float32(index)
        weight = where(strip(chosen, group)[0], 1 / whole, 0)
        for index in range(_FIRST_BIN - 1, _END_BIN + 1):
            shares[index] = shares[index] + power[index] * weight * np.float32(index)
    frequency_hz = math.nan
    most = 0.0
    for index in range(_FIRST_BIN, _END_BIN):
        share = total(shares[index - 1] + shares[index] * 2 + shares[index + 1])
        if share > most:
            most = share
            frequency_hz = index * BIN_HZ
    return frequency_hz


@kernel(
    "void(f4[:, ::1], f4[:, :, :, ::1], b1[:, ::1], f4[:, :, ::1], f4[:, ::1], f4[:, :, ::1], f4[:, ::1], f4[::1], "
    "f4[:, :, ::1])"
)
def _measure(
    samples: Floats,
    spectra: Floats,
    chosen: Flags,
    recent: Floats,
    windows: Floats,
    sizes: Floats,
    room: Floats,
    largest: Floats,
    readings: Floats,
) -> None:
    """`windows` keeps the sizes of the last two steps' windows, for each of `LEFT`, `RIGHT` and `HEAD`."""
    for step in range(len(readings)):
        for group in range(len(recent)):
            points = packed(recent[group])
            found = packed(sizes[group])
            found[VOLTAGE] = _take_step(strip(samples, group) + step * STEP_SAMPLES, points)
            for tick in range(TICKS):
                found[tick] = _window_size(points + (tick + 1) * _TICK_POINTS, packed(room))
        for part_of_head in range(3):
            kept = windows[part_of_head]
            reading = readings[step, part_of_head]
            for tick in range(TICKS):
                kept[tick] = kept[TICKS + tick]
                kept[TICKS + tick] = _upper_quartile(sizes, tick, chosen[part_of_head], largest)
            for tick in range(TICKS):
                floor = kept[tick]
                for later in range(tick + 1, tick + TICKS):
                    floor = min(floor, kept[later])
                reading[tick] = floor if kept[TICKS] == kept[TICKS] else math.nan
            reading[VOLTAGE] = _upper_quartile(sizes, VOLTAGE, chosen[part_of_head], largest)
            reading[FREQUENCY] = math.nan
            reading[DOUBT] = 0
        readings[step, HEAD, FREQUENCY] = _main_frequency(spectra[step], chosen[HEAD], packed(room))


def channel_groups(channels: Sequence[str]) -> Flags:
    """(3, channels): those of `LEFT`, `RIGHT` and `HEAD`. If no label tells a side, each has them all."""
    sides = [side_of(name) for name in channels]
    sided = "left" in sides or "right" in sides
    return np.array([[side == wanted or not sided or not wanted for side in sides] for wanted in ("left", "right", "")])


class BackgroundMeter:
    """For one unbroken stretch of signal."""

    def __init__(self, channels: Sequence[str]) -> None:
        groups = groups_of(len(channels))
        self._groups = channel_groups(channels)
        self._recent = packed_zeros(groups, 2 * _POINTS)
        self._windows = np.full((3, 2 * TICKS), np.nan, np.float32)
        self._sizes = packed_zeros(groups, VOLTAGE + 1)
        self._room = packed_zeros(_END_BIN + 1)
        self._largest = np.empty(len(channels), np.float32)
        self._steps = 0

    def push(self, samples_uv: Floats, spectra: Floats, usable: Flags) -> Floats:
        """Takes whole steps and their packed spectra. Gives (steps, 3, `READING`), NaN without a channel."""
        readings = np.empty((len(samples_uv) // STEP_SAMPLES, 3, READING), np.float32)
        memory = self._recent, self._windows, self._sizes, self._room, self._largest
        _measure(samples_uv, spectra, self._groups & usable, *memory, readings)
        if self._steps < 2:  # The windows are still filling.
            readings[: 2 - self._steps] = np.nan
        self._steps += len(readings)
        return readings
