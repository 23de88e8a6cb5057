"""From a source's samples to clean steps at one rate: offset, band-pass, mains and resampling, all causal."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles, Floats
from ...channels.limits import LOWEST_RATE_HZ
from ...errors import IctalwatchError
from ..jit import kernel
from ..settings import RATE_HZ, STEP_S
from .biquads import butterworth, notch
from .resampling import Resampler

HIGH_PASS_HZ = 0.5
LOW_PASS_HZ = 70.0
MAINS_HZ = (50.0, 60.0)
JUMP_UV = 30_000.0
"""No EEG moves this far between two samples. Such a jump is taken for a new offset, and never reaches the filters."""
DEPTH_JUMP_UV = 300_000.0
HELD_SAMPLES = 4
"""Across this many lost samples the signal's change is kept. After more, an electrode's offset may have moved."""
BLOCK_ROWS = 256
"""Steps times channels that are worked on together: as much as stays in a processor's cache."""

# The rows of `Conditioner.evidence`: three shares of the step's samples, then two sizes in µV.
MISSING, UNCHANGED, JUMPED, HUM_UV, LAST_UV = range(5)


@cache
def filter_sections(rate_hz: float) -> tuple[Doubles, int]:
    """The second-order sections (high-pass, notches, low-pass), and how many of them are notches."""
    notches = [notch(hz, 12, rate_hz) for hz in MAINS_HZ if hz < 0.49 * rate_hz]
    sections = [*butterworth(2, HIGH_PASS_HZ, rate_hz, high_pass=True), *notches]
    if 0.45 * rate_hz > LOW_PASS_HZ:
        sections.extend(butterworth(6, LOW_PASS_HZ, rate_hz))
    return np.array(sections), len(notches)


@kernel("void(f8[:, ::1], f8, f8[:, ::1], f8[:, ::1])", reorder=False, allocates=False)
def _remove_offset(samples: Doubles, jump_uv: float, carried: Doubles, evidence: Doubles) -> None:
    """Sums the signal's own changes, so that it starts at zero and runs on smoothly across NaN and jumps."""
    missing, unchanged, jumped = evidence[MISSING], evidence[UNCHANGED], evidence[JUMPED]
    level, last, lost = carried[0], carried[1], carried[2]
    share = 1.0 / samples.shape[0]
    for channel in range(samples.shape[1]):
        total, previous, run = level[channel], last[channel], lost[channel]
        absent = same = leaps = 0
        for index in range(samples.shape[0]):
            value = samples[index, channel]
            change = value - previous
            if abs(change) < jump_uv:
                total, previous, run = total + change, value, 0.0
                same += change == 0.0
            elif abs(value) < np.inf:
                previous, run = value, 0.0
                leaps += abs(change) >= jump_uv
            else:
                absent, run = absent + 1, run + 1
                previous = previous if run <= HELD_SAMPLES else np.nan
            samples[index, channel] = total
        level[channel], last[channel], lost[channel], evidence[LAST_UV, channel] = total, previous, run, previous
        missing[channel], unchanged[channel], jumped[channel] = absent * share, same * share, leaps * share


@kernel("void(f8[:, ::1], f8[:, ::1], i8, f8[:, :, ::1], f8[::1], f4[:, ::1])", allocates=False)
def _filter(samples: Doubles, sections: Doubles, notches: int, state: Doubles, hum_uv: Doubles, out: Floats) -> None:
    count, channels = samples.shape
    for channel in range(channels):
        hum_uv[channel] = 0.0
    for section in range(sections.shape[0]):
        b0, b1, b2 = sections[section, 0], sections[section, 1], sections[section, 2]
        a1, a2 = sections[section, 4], sections[section, 5]
        first, second = state[section, 0], state[section, 1]
        is_notch = 1.0 if 1 <= section <= notches else 0.0
        for index in range(count):
            row = samples[index]
            for channel in range(channels):
                # The tiny term keeps the state of a flat channel away from subnormal numbers, which are very slow.
                x = row[channel] + 1e-12
                y = b0 * x + first[channel]
                first[channel] = b1 * x - a1 * y + second[channel]
                second[channel] = b2 * x - a2 * y
                row[channel] = y
                hum_uv[channel] += is_notch * (x - y) ** 2
    for channel in range(channels):
        hum_uv[channel] = math.sqrt(hum_uv[channel] / count)
    for index in range(count):
        for channel in range(channels):
            value = samples[index, channel]
            out[index, channel] = value if abs(value) > 1e-9 else 0.0


@kernel(
    "void(f8[:, ::1], i8, f8, f8[:, ::1], i8, f8, f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], f4[:, ::1])",
    reorder=False,
    allocates=False,
)
def _condition(
    samples: Doubles,
    done: int,
    per_step: float,
    sections: Doubles,
    notches: int,
    jump_uv: float,
    carried: Doubles,
    state: Doubles,
    evidence: Doubles,
    out: Floats,
) -> None:
    origin = math.ceil(done * per_step)
    for step in range(len(evidence)):
        start, stop = math.ceil((done + step) * per_step) - origin, math.ceil((done + step + 1) * per_step) - origin
        _remove_offset(samples[start:stop], jump_uv, carried, evidence[step])
        _filter(samples[start:stop], sections, notches, state, evidence[step, HUM_UV], out[start:stop])


class Conditioner:
    """Gathers samples into steps and conditions each step whole, so that chunking cannot change the result."""

    def __init__(self, channels: int, rate_hz: float, depth: bool = False) -> None:
        if not LOWEST_RATE_HZ - 1e-6 <= rate_hz < math.inf:
            raise IctalwatchError(
                f"The signal has {rate_hz:g} samples a second, and detection needs at least {LOWEST_RATE_HZ:g}. "
                "Record at a higher rate or, if this one is misstated, give the true one with --rate."
            )
        self._per_step = rate_hz * STEP_S
        self._jump_uv = DEPTH_JUMP_UV if depth else JUMP_UV
        self._sections, self._notches = filter_sections(rate_hz)
        self._state = np.zeros((len(self._sections), 2, channels))
        self._carried = np.repeat([[0.0], [np.nan], [0.0]], channels, axis=1)
        self._most_steps = min(max(BLOCK_ROWS // channels, 1), 64)
        self._gathered = np.empty((int(self._most_steps * self._per_step) + 2, channels))
        self._resampler = None if rate_hz == RATE_HZ else Resampler(rate_hz, RATE_HZ, channels)
        self.samples = 0
        self.steps = 0
        self.evidence = np.empty((0, 5, channels))
        """(steps, 5, channels): what each of the latest steps looked like before it was cleaned."""

    def push(self, samples_uv: NDArray[Any]) -> Iterator[Floats]:
        """Takes (samples, channels), and yields the steps that they complete, some at a time."""
        taken = 0
        while taken < len(samples_uv):
            origin = self._start_of(self.steps)
            have = self.samples - origin
            count = min(len(samples_uv) - taken, self._start_of(self.steps + self._most_steps) - self.samples)
            self._gathered[have : have + count] = samples_uv[taken : taken + count]
            taken += count
            self.samples += count
            steps = int((have + count + 1) / self._per_step)
            steps -= self._start_of(self.steps + steps) > self.samples
            if steps:
                used = self._start_of(self.steps + steps) - origin
                block = self._condition(self._gathered[:used], steps)
                if used < have + count:
                    self._gathered[: have + count - used] = self._gathered[used : have + count]
                yield block

    def _start_of(self, step: int) -> int:
        return math.ceil(step * self._per_step)

    def _condition(self, samples: Doubles, steps: int) -> Floats:
        filtered, self.evidence = np.empty(samples.shape, np.float32), np.empty((steps, 5, samples.shape[1]))
        memory = self._jump_uv, self._carried, self._state
        _condition(samples, self.steps, self._per_step, self._sections, self._notches, *memory, self.evidence, filtered)
        self.steps += steps
        return filtered if self._resampler is None else self._resampler.step(filtered)
