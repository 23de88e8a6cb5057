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


@kernel("void(f8[:, ::1], f8[::1], f8[:, ::1])", reorder=False)
def _remove_offset(samples: Doubles, level: Doubles, evidence: Doubles) -> None:
    """Sums the signal's own changes, so that it starts at zero and runs on smoothly across NaN and jumps."""
    missing, unchanged, jumped, last = evidence[MISSING], evidence[UNCHANGED], evidence[JUMPED], evidence[LAST_UV]
    evidence[:LAST_UV] = 0.0
    share = 1.0 / samples.shape[0]
    for index in range(samples.shape[0]):
        row = samples[index]
        for channel in range(row.shape[0]):
            value = row[channel]
            change = value - last[channel]
            last[channel] = value
            level[channel] += change if abs(change) < JUMP_UV else 0.0
            row[channel] = level[channel]
            missing[channel] += 0.0 if abs(value) < np.inf else share
            unchanged[channel] += share if change == 0.0 else 0.0
            jumped[channel] += share if abs(change) >= JUMP_UV else 0.0


@kernel("void(f8[:, ::1], f8[:, ::1], i8, f8[:, :, ::1], f8[::1], f4[:, ::1])")
def _filter(samples: Doubles, sections: Doubles, notches: int, state: Doubles, hum_uv: Doubles, out: Floats) -> None:
    count, channels = samples.shape
    for section in range(sections.shape[0]):
        b0, b1, b2, _, a1, a2 = sections[section]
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


class Conditioner:
    """Gathers samples into steps and conditions each step whole, so that chunking cannot change the result."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        if not LOWEST_RATE_HZ - 1e-6 <= rate_hz < math.inf:
            raise IctalwatchError(
                f"The signal has {rate_hz:g} samples a second, and detection needs at least {LOWEST_RATE_HZ:g}. "
                "Record at a higher rate or, if this one is misstated, give the true one with --rate."
            )
        self._per_step = rate_hz * STEP_S
        self._sections, self._notches = filter_sections(rate_hz)
        self._state = np.zeros((len(self._sections), 2, channels))
        self._level = np.zeros(channels)
        self._gathered = np.empty((int(self._per_step) + 2, channels))
        self._filtered = np.empty(self._gathered.shape, np.float32)
        self._resampler = None if rate_hz == RATE_HZ else Resampler(rate_hz, RATE_HZ, channels)
        self._step_start = 0
        self.samples = 0
        self.steps = 0
        self.evidence = np.full((5, channels), np.nan)
        """(5, channels): what the latest step looked like before it was cleaned."""

    def push(self, samples_uv: NDArray[Any]) -> Iterator[Floats]:
        """Takes (samples, channels), and yields each step that they complete. The next overwrites it."""
        taken = 0
        while taken < len(samples_uv):
            step_stop = math.ceil((self.steps + 1) * self._per_step)
            count = min(len(samples_uv) - taken, step_stop - self.samples)
            have = self.samples - self._step_start
            self._gathered[have : have + count] = samples_uv[taken : taken + count]
            taken += count
            self.samples += count
            if self.samples == step_stop:
                self.steps += 1
                self._step_start = step_stop
                yield self._condition(self._gathered[: have + count])

    def _condition(self, samples: Doubles) -> Floats:
        filtered = self._filtered[: len(samples)]
        _remove_offset(samples, self._level, self.evidence)
        _filter(samples, self._sections, self._notches, self._state, self.evidence[HUM_UV], filtered)
        return filtered if self._resampler is None else self._resampler.step(filtered)
