"""What a measured pattern means for the alarm. One that is a seizure by its pace adds to the network's evidence, and
a steady slow one takes away what it has come to add, so that only a change from it can raise the alarm again.
"""

import math

from ..terms import SEIZURE_ABOVE_HZ, Pattern

STEADY_AFTER_S = 20.0
"""A slow pattern must last this long before it counts against the alarm. Until then it may be a seizure's start."""
_ICTAL_LOG_ODDS = 4.0
_CALM_LOG_ODDS = -3.0
"""Where a steady pattern's usual evidence is put."""
_HABIT_STEPS = 240
_FAST_FOR_S = 4.0
"""A frequency is itself a mean over about 8 s."""
_NEW_FOR_S = 16.0
"""A pattern that is fast this soon after its onset has been so all along."""
_SUREST = 1e-6


class PatternEvidence:
    """In a newborn, any pattern that has lasted is a seizure."""

    def __init__(self, is_newborn: bool) -> None:
        self._is_newborn = is_newborn
        self._fast_since_s: float | None = None
        self._steady_since_s: float | None = None
        self._changed_at_s = -math.inf
        self._habit = 0.0
        self._habit_steps = 0
        self.steady: tuple[Pattern, float] | None = None
        """The pattern that counted against the latest step, and since when it has been steady and slow."""

    def forget(self) -> None:
        """There is no pattern."""
        self._fast_since_s = self._steady_since_s = self.steady = None

    def weigh(self, time_s: float, score: float, patterns: tuple[Pattern, ...]) -> float:
        """Takes the network's score of each step, and gives the alarm's evidence."""
        self.steady = None
        if not patterns:
            self.forget()
            return score
        if math.isnan(score):
            return score
        bounded = min(max(score, _SUREST), 1 - _SUREST)
        log_odds = math.log(bounded / (1 - bounded))
        if self._is_newborn:
            return 1 / (1 + math.exp(-log_odds - _ICTAL_LOG_ODDS))
        if self._is_seizure(time_s, patterns):
            log_odds += _ICTAL_LOG_ODDS
        if any(pattern.frequency_hz > SEIZURE_ABOVE_HZ or pattern.course == "evolving" for pattern in patterns):
            self._steady_since_s = None
            self._changed_at_s = time_s
        else:
            log_odds -= self._discount(time_s, log_odds, patterns[0])
        return 1 / (1 + math.exp(-log_odds))

    def _is_seizure(self, time_s: float, patterns: tuple[Pattern, ...]) -> bool:
        fast = [pattern for pattern in patterns if pattern.kind != "RDA" and pattern.frequency_hz > SEIZURE_ABOVE_HZ]
        if not fast:
            self._fast_since_s = None
        elif self._fast_since_s is None:
            is_new = time_s - fast[0].onset_s < _NEW_FOR_S
            self._fast_since_s = fast[0].onset_s if is_new else time_s
        has_been_fast = self._fast_since_s is not None and time_s - self._fast_since_s >= _FAST_FOR_S
        return has_been_fast or any(pattern.course == "evolving" for pattern in patterns)

    def _discount(self, time_s: float, log_odds: float, pattern: Pattern) -> float:
        if self._steady_since_s is None:
            self._steady_since_s = max(pattern.onset_s, self._changed_at_s)
            self._habit_steps = 0
        self._habit_steps = min(self._habit_steps + 1, _HABIT_STEPS)
        self._habit += (log_odds - self._habit) / self._habit_steps
        if time_s - self._steady_since_s < STEADY_AFTER_S:
            return 0.0
        self.steady = pattern, self._steady_since_s
        return max(self._habit - _CALM_LOG_ODDS, 0.0)
