"""Reads a source's time stamps for what they can tell: lost samples, a clock that jumped, and lag.

Signal time is a count of samples, so stamps never move it unless they prove a loss. They may be in any unit or epoch,
or be nonsense, so two rules bound what they can do. They count only while they keep pace with the samples. And they
can make no more time go missing, as a loss or as lag, than is missing by our own clock.

Many sources stamp when they send: after a hiccup the stamps leap, and then the backlog arrives bunched. So a leap is
not believed at once. The samples after it are held until the stamps either fall back into line, or have run on for a
moment without doing so.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Floats
from ...detectors.jit import kernel

_LEARN_S = 5.0
_UNLEARNT_LEAP_S = 0.5
_LEAST_LEAP_S = 0.1
_MOST_LEAP_S = 1.0
_JITTER_MEMORY_S = 60.0
_HOLD_S = 0.5
_LONGEST_HOLD_S = 2.5
_STEP_BACK_S = 2.5
_LEAST_JUMP_S = 1.0
_PACE_TOLERANCE = math.log(3)
_KNOWN_AGES_S = (-2.0, 25.0)
"""Stamps that are this old on a clock that we can read are taken to be on it."""
_PLACED_WITHIN_S = 10.0
_KNOWN_DRIFT, _UNKNOWN_DRIFT = 2e-4, 1e-3
"""How fast the age of samples may grow and be put down to a crystal, on a clock that we can read and on any other."""
_PAUSE_S, _CATCHES_UP_WITHIN_S = 1.5, 4.0


class Samples(NamedTuple):
    samples_uv: Floats
    last_stamp: float


class Loss(NamedTuple):
    length_s: float


class ClockJump(NamedTuple):
    by_s: float


Arrival = Samples | Loss | ClockJump


@kernel("b1(f8[:])")
def _are_numbers(stamps: Doubles) -> bool:
    count = 0
    for index in range(len(stamps)):
        count += abs(stamps[index]) < 1e30
    return count == len(stamps)


@kernel("UniTuple(f8, 2)(f8[:], f8, f8, f8, f8[::1])")
def _find_leaps(stamps: Doubles, last: float, scale: float, period_s: float, leaps_s: Doubles) -> tuple[float, float]:
    """Fills in how far each stamp is beyond one period after the one before. Gives the least and the most."""
    shortest_s, longest_s = math.inf, -math.inf
    for index in range(len(stamps)):
        leaps_s[index] = leap_s = (stamps[index] - last) * scale - period_s
        shortest_s, longest_s, last = min(shortest_s, leap_s), max(longest_s, leap_s), stamps[index]
    return shortest_s, longest_s


class StampScale:
    """Finds the unit of the stamps, and whether they keep pace with the samples at all."""

    def __init__(self, rate_hz: float, speed: float, declared_hz: float) -> None:
        self.value = speed
        """Seconds of signal in one unit of the stamps."""
        self.trusted = False
        # A fast replay may stamp by the wall clock or by the signal's. Stamps may count a rate that was corrected.
        self._usual = (speed, 1.0, declared_hz / rate_hz or 1.0)
        self._others = (1 / rate_hz, *(speed * 1000.0**power for power in (-1, -2, -3)), 1e-7 * speed, 86_400.0 * speed)
        self._block_s = max(1.0, speed / 10)
        self._first_stamp: float | None = None
        self._signal_s = 0.0
        self._proposed: float | None = None

    def guess(self, stamps: Doubles, period_s: float) -> None:
        """From the first samples, so that ordinary stamps count at once."""
        if value := _nearest(period_s, float(np.median(np.diff(stamps))), self._usual):
            self.value, self.trusted = value, True

    def distrust(self) -> None:
        self.trusted, self._first_stamp = False, None

    def follow(self, length_s: float, last_stamp: float) -> bool:
        """Takes signal that has gone by, lost or not. Tells whether `trusted` has been decided anew."""
        first, self._signal_s = self._first_stamp, self._signal_s + length_s
        if first is not None and self._signal_s < self._block_s:
            return False
        signal_s, self._signal_s, self._first_stamp = self._signal_s, 0.0, last_stamp
        if first is None:
            return False
        if not (self.trusted and _nearest(signal_s, last_stamp - first, [self.value])):
            value = _nearest(signal_s, last_stamp - first, (*self._usual, *self._others))
            # Random stamps fit some unit now and then, so an unusual one has to come twice running.
            self.trusted = value is not None and value in (self.value, self._proposed, *self._usual)
            self.value, self._proposed = value if value and self.trusted else self.value, value
        return True


def _nearest(signal_s: float, stamp_span: float, scales: Sequence[float]) -> float | None:
    if not 1e-30 < stamp_span < 1e30:
        return None
    misfit, _, scale = min((abs(math.log(each * stamp_span / signal_s)), at, each) for at, each in enumerate(scales))
    return scale if misfit < _PACE_TOLERANCE else None


class StampReader:
    def __init__(self, rate_hz: float, speed: float, declared_hz: float = 0.0) -> None:
        self._period_s, self._speed = 1 / rate_hz, speed
        self._scale = StampScale(rate_hz, speed, declared_hz)
        self.lag_s = 0.0
        """The age of the latest sample on arrival; on an unknown clock, its age beyond the usual."""
        self._last_stamp: float | None = None
        self._held: tuple[Floats, Doubles] | None = None
        self._held_since = 0.0
        self._seen_s = 0.0
        self._jitter: deque[tuple[float, float]] = deque(maxlen=64)
        self._first_at: float | None = None
        self._is_guessed = self._has_jumped = self._clock_is_known = False
        self._jump: float | None = None
        self._zero_s: float | None = None
        """What `_age_s` gives for a sample that is not late."""
        self._accounted_to = 0.0
        """When the signal so far, lost or not, would have been complete had it come in time."""
        self._measured_at = 0.0
        self._pause: tuple[float, float] | None = None

    @property
    def stamp_scale(self) -> float:
        """Seconds of signal in one unit of the stamps, or 0 while they tell nothing."""
        return self._scale.value if self._scale.trusted else 0.0

    def feed(self, samples_uv: Floats, stamps: Doubles, now: float, clocks: Sequence[float] = ()) -> list[Arrival]:
        """Takes (samples, channels) that arrived at `now`. Every sample comes out once, in order, in a `Samples`.

        Each of `clocks` turns the time on some clock that the stamps may be on into ours, when added to it.
        """
        if self._first_at is None:
            self._first_at = self._measured_at = now
            self._accounted_to = now - len(stamps) * self._period_s / self._speed
        self._accounted_to += len(stamps) * self._period_s / self._speed
        if not _are_numbers(stamps):
            stamps = np.zeros(len(stamps))
            self._scale.distrust()
        elif not self._is_guessed and len(stamps) > 1:
            self._is_guessed = True
            self._scale.guess(stamps, self._period_s)
        if self._held is None:
            self._held_since = now
        else:
            samples_uv, stamps = np.concatenate([self._held[0], samples_uv]), np.concatenate([self._held[1], stamps])
            self._held = None
            if now - self._held_since > _LONGEST_HOLD_S and stamps[-1] <= stamps[0]:
                self._scale.distrust()

        arrivals: list[Arrival] = []
        done, was_s = 0, self._seen_s
        while done < len(stamps):
            count = self._explain(stamps[done:], now, arrivals) if self._scale.trusted else len(stamps) - done
            if count == 0 and now - self._held_since <= 2 * _LONGEST_HOLD_S:
                self._held = samples_uv[done:], stamps[done:]
                break
            count = count or len(stamps) - done
            self._last_stamp = float(stamps[done + count - 1])
            self._seen_s += count * self._period_s
            arrivals.append(Samples(samples_uv[done : done + count], self._last_stamp))
            done += count
        if done and self._scale.follow(self._seen_s - was_s, float(stamps[done - 1])):
            self._on_verdict(arrivals)
        if self._held is None and self._scale.trusted:
            self._measure_lag(float(stamps[-1]), now, clocks, arrivals)
        return arrivals

    def flush(self) -> list[Arrival]:
        """Gives up what is held, when no more will come to explain it."""
        held, self._held = self._held, None
        if held is None:
            return []
        self._last_stamp = float(held[1][-1])
        return [Samples(held[0], self._last_stamp)]

    def _on_verdict(self, arrivals: list[Arrival]) -> None:
        """A jump is news only if the stamps run on properly after it."""
        jump, self._jump = self._jump, None
        if not self._scale.trusted:
            self.lag_s = 0.0
            if jump is not None or not self._clock_is_known:
                self._zero_s, self._clock_is_known = None, False
        elif jump is not None and abs(jump) >= _LEAST_JUMP_S:
            arrivals.append(ClockJump(jump))

    def _measure_lag(self, stamp: float, now: float, clocks: Sequence[float], arrivals: list[Arrival]) -> None:
        age_s = self._age_s(stamp, now)
        drift_s = (_KNOWN_DRIFT if self._clock_is_known else _UNKNOWN_DRIFT) * (now - self._measured_at)
        self._zero_s = age_s - self.lag_s if self._zero_s is None else min(age_s, self._zero_s + drift_s)
        if not (self._clock_is_known or self._has_jumped) and now - (self._first_at or 0.0) < _PLACED_WITHIN_S:
            for offset_s in clocks:
                if _KNOWN_AGES_S[0] < self._zero_s - offset_s < _KNOWN_AGES_S[1]:
                    self._accounted_to -= max(self._zero_s - offset_s, 0.0)
                    self._zero_s, self._clock_is_known = min(self._zero_s, offset_s), True
                    break
        lag_s = max(min(age_s - self._zero_s, now - self._accounted_to), 0.0)

        # A count of samples stands still through a dropout. Samples that were only delayed would be catching up.
        if self._pause is None:
            if lag_s - self.lag_s > _PAUSE_S and not self._clock_is_known:
                self._pause = now, self.lag_s
        elif lag_s - self._pause[1] < _PAUSE_S:
            self._pause = None
        elif lag_s - self.lag_s < -_HOLD_S:
            self._pause = now, self._pause[1]
        elif now - self._pause[0] > _CATCHES_UP_WITHIN_S:
            paused_s, lag_s, self._pause = lag_s - self._pause[1], self._pause[1], None
            self._zero_s += paused_s
            arrivals.append(ClockJump(-paused_s))
        self.lag_s, self._measured_at, self._accounted_to = lag_s, now, now - lag_s

    def _explain(self, stamps: Doubles, now: float, arrivals: list[Arrival]) -> int:
        """How many samples can go on now, after any news of the first of them."""
        scale = self._scale.value
        last = stamps[0] - self._period_s / scale if self._last_stamp is None else self._last_stamp
        leaps_s = np.empty(len(stamps))
        shortest_s, longest_s = _find_leaps(stamps, last, scale, self._period_s, leaps_s)
        least_leap_s, step_back_s = self._least_leap_s(), -_STEP_BACK_S * max(self._speed, 1)
        if longest_s <= least_leap_s and shortest_s >= step_back_s:
            self._learn(longest_s)
            return len(stamps)
        if first := int(np.argmax((leaps_s > least_leap_s) | (leaps_s < step_back_s))):
            return first
        if leaps_s[0] < 0:
            return self._jumped(float(leaps_s[0]), now)

        ahead_s = np.cumsum(leaps_s)
        past_hold = (stamps - stamps[0]) * scale / self._speed >= _HOLD_S
        ahead_s = ahead_s[: int(np.argmax(past_hold))] if past_hold.any() else ahead_s
        if (back_in_line := ahead_s < least_leap_s / 2).any():
            self._learn(float(leaps_s[0]))
            return int(np.argmax(back_in_line)) + 1
        if not past_hold.any():
            return 0
        leap_s = float(ahead_s.min())
        wall_s = leap_s / self._speed
        # Samples cannot be younger than the quickest delivery. If they seem so, it is the clock that has leapt.
        too_young = self._zero_s is not None and self._age_s(stamps[-1], now) < self._zero_s - wall_s / 2
        if too_young or now - self._accounted_to < wall_s / 2:
            return self._jumped(leap_s, now)
        arrivals.append(Loss(leap_s))
        self._seen_s += leap_s
        self._accounted_to += wall_s
        return int(np.argmin(ahead_s > leap_s + least_leap_s / 2)) + 1

    def _jumped(self, by_s: float, now: float) -> int:
        self._jump, self._has_jumped = by_s / self._speed, True
        # If it came in a pause, nothing tells the jump from the samples lost, so the usual age is learnt anew.
        is_measured = now - self._accounted_to - self.lag_s < _CATCHES_UP_WITHIN_S
        self._zero_s = self._zero_s - by_s / self._speed if self._zero_s is not None and is_measured else None
        self._scale.distrust()
        return 1

    def _age_s(self, stamp: float, now: float) -> float:
        return now - float(stamp) * self._scale.value / self._speed

    def _learn(self, leap_s: float) -> None:
        if leap_s > _LEAST_LEAP_S / 3:
            self._jitter.append((self._seen_s, leap_s))

    def _least_leap_s(self) -> float:
        while self._jitter and self._jitter[0][0] < self._seen_s - _JITTER_MEMORY_S:
            self._jitter.popleft()
        least_s = _UNLEARNT_LEAP_S if self._seen_s < _LEARN_S else _LEAST_LEAP_S
        return min(max(least_s, 3 * max((leap_s for _, leap_s in self._jitter), default=0.0)), _MOST_LEAP_S)
