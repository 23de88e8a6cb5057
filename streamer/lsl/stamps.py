"""Reads a source's time stamps for what they can tell: lost samples, a clock that jumped, and lag.

Signal time is a count of samples, so stamps never move it unless they prove a loss. Many sources stamp when they
send: after a hiccup the stamps leap, and then the backlog arrives bunched. So a leap is not believed at once. The
samples after it are held until the stamps either fall back into line, or have run on for a moment without doing so.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Floats

_LEARN_S = 5.0
_UNLEARNT_LEAP_S = 0.5
_LEAST_LEAP_S = 0.1
_MOST_LEAP_S = 1.0
_JITTER_MEMORY_S = 60.0
_HOLD_S = 0.5
_MOST_HELD_S = 60.0
_STEP_BACK_S = 2.5
_LEAST_JUMP_S = 1.0
_DRIFT = 0.05
"""A source whose clock is off by less than this share is not lagging. More is a matter for the rate alarm."""


class Samples(NamedTuple):
    samples_uv: Floats
    last_stamp: float


class Loss(NamedTuple):
    length_s: float


class ClockJump(NamedTuple):
    by_s: float


Arrival = Samples | Loss | ClockJump


class StampReader:
    def __init__(self, rate_hz: float, speed: float) -> None:
        self._period_s, self._speed = 1 / rate_hz, speed
        self.stamp_scale = speed
        """Seconds of signal in a second of stamps. A fast replay may stamp by the wall clock, or by the signal's."""
        self._scale_known = speed == 1
        self.lag_s = 0.0
        """How much older the latest sample was, on arrival, than samples usually are."""
        self._last_stamp: float | None = None
        self._held: tuple[Floats, Doubles] | None = None
        self._seen_s = 0.0
        self._jitter: deque[tuple[float, float]] = deque(maxlen=64)
        self._usual_age_s, self._aged_at = math.inf, 0.0

    def feed(self, samples_uv: Floats, stamps: Doubles, now: float) -> list[Arrival]:
        """Takes (samples, channels) that arrived at `now`. Every sample comes out once, in order, in a `Samples`."""
        if not math.isfinite(stamps.sum()):
            arrivals = [*self.flush(), Samples(samples_uv, 0.0)]
            self._last_stamp = None
            return arrivals
        if not self._scale_known and len(stamps) > 1:
            ratio = self._period_s / max(float(np.median(np.diff(stamps))), 1e-12)
            self.stamp_scale = self._speed if abs(math.log(ratio / self._speed)) < abs(math.log(ratio)) else 1.0
            self._scale_known = True
        if self._held is not None:
            samples_uv, stamps = np.concatenate([self._held[0], samples_uv]), np.concatenate([self._held[1], stamps])
            self._held = None

        arrivals = []
        done = 0
        while done < len(stamps):
            count = self._explain(stamps[done:], now, arrivals)
            if count == 0:
                self._held = samples_uv[done:], stamps[done:]
                return arrivals
            self._last_stamp = float(stamps[done + count - 1])
            self._seen_s += count * self._period_s
            arrivals.append(Samples(samples_uv[done : done + count], self._last_stamp))
            done += count
        age_s = self._age_s(stamps[-1], now)
        self._usual_age_s = min(age_s, self._usual_age_s + _DRIFT * (now - self._aged_at))
        self.lag_s, self._aged_at = age_s - self._usual_age_s, now
        return arrivals

    def flush(self) -> list[Arrival]:
        """Gives up what is held, when no more will come to explain it."""
        held, self._held = self._held, None
        if held is None:
            return []
        self._last_stamp = float(held[1][-1])
        return [Samples(held[0], self._last_stamp)]

    def forget_lag(self) -> None:
        self._usual_age_s, self.lag_s = self._usual_age_s + self.lag_s, 0.0

    def _explain(self, stamps: Doubles, now: float, arrivals: list[Arrival]) -> int:
        """How many samples can go on now, after any news of the first of them."""
        last = stamps[0] - self._period_s / self.stamp_scale if self._last_stamp is None else self._last_stamp
        steps = stamps - np.concatenate(((last,), stamps[:-1]))
        least_leap_s = self._least_leap_s()
        longest, shortest = (float(step) * self.stamp_scale - self._period_s for step in (steps.max(), steps.min()))
        if longest <= least_leap_s and shortest >= -_STEP_BACK_S * max(self.stamp_scale, 1):
            self._learn(longest)
            return len(stamps)
        leaps_s = steps * self.stamp_scale - self._period_s
        if first := int(np.argmax((leaps_s > least_leap_s) | (leaps_s < -_STEP_BACK_S * max(self.stamp_scale, 1)))):
            return first
        if leaps_s[0] < 0:
            self._jumped(float(leaps_s[0]), arrivals)
            return 1

        ahead_s = np.cumsum(leaps_s)
        past_hold = (stamps - stamps[0] >= _HOLD_S) | (np.arange(len(stamps)) * self._period_s > _MOST_HELD_S)
        ahead_s = ahead_s[: int(np.argmax(past_hold))] if past_hold.any() else ahead_s
        if (back_in_line := ahead_s < least_leap_s / 2).any():
            self._learn(float(leaps_s[0]))
            return int(np.argmax(back_in_line)) + 1
        if not past_hold.any():
            return 0
        leap_s = float(ahead_s.min())
        # Samples cannot be younger than the quickest delivery. If they seem so, it is the clock that has leapt.
        too_young = self._age_s(stamps[len(ahead_s)], now) < self._usual_age_s - leap_s / self._speed / 2
        if too_young if self._usual_age_s < math.inf else leap_s > _MOST_HELD_S:
            self._jumped(leap_s, arrivals)
        else:
            arrivals.append(Loss(leap_s))
        return int(np.argmin(ahead_s > leap_s + least_leap_s / 2)) + 1

    def _jumped(self, by_s: float, arrivals: list[Arrival]) -> None:
        self._usual_age_s -= by_s / self._speed
        if abs(by_s) >= _LEAST_JUMP_S * self.stamp_scale:
            arrivals.append(ClockJump(by_s / self.stamp_scale))

    def _age_s(self, stamp: float, now: float) -> float:
        return now - float(stamp) * self.stamp_scale / self._speed

    def _learn(self, leap_s: float) -> None:
        if leap_s > _LEAST_LEAP_S / 3:
            self._jitter.append((self._seen_s, leap_s))

    def _least_leap_s(self) -> float:
        while self._jitter and self._jitter[0][0] < self._seen_s - _JITTER_MEMORY_S:
            self._jitter.popleft()
        least_s = _UNLEARNT_LEAP_S if self._seen_s < _LEARN_S else _LEAST_LEAP_S
        return min(max(least_s, 3 * max((leap_s for _, leap_s in self._jitter), default=0.0)), _MOST_LEAP_S)
