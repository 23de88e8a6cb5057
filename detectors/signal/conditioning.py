"""From a source's samples to clean steps at one rate: offset, band-pass, mains and resampling, all causal."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles, Floats, Integers
from ...channels.limits import LOWEST_RATE_HZ
from ...errors import IctalwatchError
from ..jit import kernel, part
from ..lanes import Rows, groups_of, narrow, packed, packed_zeros, spread, strip, where, widen
from ..settings import RATE_HZ, STEP_S
from .biquads import butterworth, notch, through_section
from .resampling import Resampler

HIGH_PASS_HZ = 0.5
LOW_PASS_HZ = 70.0
MAINS_HZ = (50.0, 60.0)
JUMP_UV = 30_000.0
"""No EEG moves this far between two samples. Such a jump is taken for a new offset, and never reaches the filters."""
DEPTH_JUMP_UV = 300_000.0
HELD_SAMPLES = 4
"""Across this many lost samples the signal's change is kept. After more, an electrode's offset may have moved."""
BLOCK_ROWS = 1440
"""Steps times channels that are worked on together: as much as stays in a processor's cache."""
_MOST_STEPS = 120

# The rows of `Conditioner.evidence`: three shares of the step's samples, then two sizes in µV.
MISSING, UNCHANGED, JUMPED, HUM_UV, LAST_UV = range(5)
Screen = Callable[[Doubles, Integers], None]
"""Is shown whole steps as they were recorded, with the rows at which they start and end. It may change them."""


@cache
def filter_sections(rate_hz: float) -> tuple[Doubles, int]:
    """The second-order sections (high-pass, notches, low-pass), and how many of them are notches."""
    notches = [notch(hz, 12, rate_hz) for hz in MAINS_HZ if hz < 0.49 * rate_hz]
    sections = [*butterworth(2, HIGH_PASS_HZ, rate_hz, high_pass=True), *notches]
    if 0.45 * rate_hz > LOW_PASS_HZ:
        sections.extend(butterworth(6, LOW_PASS_HZ, rate_hz))
    return np.array(sections), len(notches)


@part
def _condition_step(
    samples: Rows,
    count: int,
    sections: Doubles,
    notches: int,
    jump_uv: float,
    carried: Rows,
    state: Rows,
    evidence: Rows,
    out: Rows,
) -> None:
    """Filters the sum of the signal's changes, which starts at zero and runs on smoothly across NaN and jumps."""
    level, previous, lost = carried[0], carried[1], carried[2]
    absent = same = leaps = hum = widen(spread(0))
    for index in range(count):
        value = samples[index]
        change, is_known = value - previous, abs(value) < np.inf
        level += where(abs(change) < jump_uv, change, 0)
        same = where(change == 0, same + 1, same)
        leaps = where(is_known & (abs(change) >= jump_uv), leaps + 1, leaps)
        absent, lost = where(is_known, absent, absent + 1), where(is_known, 0, lost + 1)
        previous = where(is_known, value, where(lost <= HELD_SAMPLES, previous, np.nan))
        x = level
        for section in range(len(sections)):
            y = through_section(x, sections, section, state)
            if 1 <= section <= notches:
                hum += (x - y) * (x - y)
            x = y
        out[index] = where(abs(narrow(x)) > 1e-9, narrow(x), 0)
    carried[0], carried[1], carried[2] = level, previous, lost
    evidence[MISSING], evidence[UNCHANGED], evidence[JUMPED] = absent / count, same / count, leaps / count
    evidence[HUM_UV], evidence[LAST_UV] = math.sqrt(hum / count), previous


@kernel("void(f8[:, ::1], i8, f8, f8[:, ::1], i8, f8, f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1], f4[:, ::1])")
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
        for group in range(len(state)):
            rows, found, filtered = strip(samples, group), strip(evidence[step], group), strip(out, group)
            memory = packed(carried[group]), packed(state[group])
            _condition_step(rows + start, stop - start, sections, notches, jump_uv, *memory, found, filtered + start)


class Conditioner:
    """Gathers samples into steps and conditions each step whole, so that chunking cannot change the result."""

    def __init__(self, channels: int, rate_hz: float, depth: bool = False) -> None:
        if not LOWEST_RATE_HZ - 1e-6 <= rate_hz < math.inf:
            raise IctalwatchError(
                f"The signal has {rate_hz:g} samples a second, and detection needs at least {LOWEST_RATE_HZ:g}. "
                "Record at a higher rate or, if this one is misstated, give the true one with --rate."
            )
        self.screen: Screen | None = None
        self._per_step = rate_hz * STEP_S
        self._jump_uv = DEPTH_JUMP_UV if depth else JUMP_UV
        self._sections, self._notches = filter_sections(rate_hz)
        self._state = packed_zeros(groups_of(channels), 2 * len(self._sections), dtype=np.float64)
        self._carried = packed_zeros(groups_of(channels), 3, dtype=np.float64)
        self._carried[:, 1] = np.nan
        self._most_steps = min(max(BLOCK_ROWS // channels, 1), _MOST_STEPS)
        self._gathered = np.empty((0, channels))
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
            if have + count > len(self._gathered):  # A bed never needs room for more than a step or two.
                self._gathered = np.pad(self._gathered[:have], ((0, count + math.ceil(self._per_step)), (0, 0)))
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
        if self.screen:
            origin = self._start_of(self.steps)
            edges = [self._start_of(step) - origin for step in range(self.steps, self.steps + steps + 1)]
            self.screen(samples, np.array(edges))
        filtered, self.evidence = np.empty(samples.shape, np.float32), np.empty((steps, 5, samples.shape[1]))
        memory = self._jump_uv, self._carried, self._state
        _condition(samples, self.steps, self._per_step, self._sections, self._notches, *memory, self.evidence, filtered)
        self.steps += steps
        return filtered if self._resampler is None else self._resampler.step(filtered)
