"""The alarm for possible status epilepticus: the ictal-interictal continuum for 10 minutes, or a fifth of an hour."""

import math
from collections import deque

from ....detectors.results import Step
from ....detectors.settings import STEP_S
from ...alerts.alarms import Alarms
from ...protocol.finding_words import pattern_text
from ...protocol.wording import duration_text

KIND = "continuum"
_UNBROKEN_S = 600.0
_HOUR_S, _OF_AN_HOUR_S = 3600.0, 720.0
_LONGEST_PAUSE_S = 20.0
_OVER_AFTER_S = 600.0
"""Of EEG that was seen. The count then starts again, so that the same hour does not raise the alarm twice."""


class ContinuumAlarm:
    def __init__(self, alarms: Alarms) -> None:
        self._alarms = alarms
        self._steps_s: deque[float] = deque()
        """The times of the last hour's steps on the continuum."""
        self._since_s = math.inf
        self._paused_s = 0.0
        self._last_s = -math.inf

    def update(self, step: Step) -> None:
        """A seizure is no pause in the continuum, and has its own alarm."""
        time_s = step.time_s
        follows_a_gap = time_s - self._last_s > _LONGEST_PAUSE_S
        if step.state in ("monitoring", "seizure"):
            self._last_s = time_s
        if follows_a_gap:
            self._since_s = math.inf
        pattern = next((pattern for pattern in step.patterns if pattern.continuum), None)
        if pattern is None:
            self._paused_s += STEP_S * (step.state == "monitoring")
            if self._paused_s > _LONGEST_PAUSE_S:
                self._since_s = math.inf
            if self._paused_s >= _OVER_AFTER_S and self._alarms.is_open(KIND):
                self._alarms.end(KIND, None, "It has stopped.", end_s=round(self._steps_s[-1], 3))
                self._steps_s.clear()
            return
        self._paused_s = 0.0
        self._since_s = min(self._since_s, time_s)
        self._steps_s.append(time_s)
        while self._steps_s[0] <= time_s - _HOUR_S:
            self._steps_s.popleft()
        is_unbroken = time_s - self._since_s >= _UNBROKEN_S
        if (is_unbroken or len(self._steps_s) * STEP_S >= _OF_AN_HOUR_S) and not self._alarms.is_open(KIND):
            extent = duration_text(_UNBROKEN_S) if is_unbroken else "a fifth of the last hour"
            self._alarms.start(
                KIND,
                None,
                "medium",
                f"{pattern_text(pattern.term, pattern.side, pattern.frequency_hz)}, for {extent}. "
                "It may be status epilepticus (ictal-interictal continuum). Have the EEG read now.",
                onset_s=round(self._since_s if is_unbroken else self._steps_s[0], 3),
                side=pattern.side,
                region=pattern.region,
                channels=pattern.channels,
                details={"term": pattern.term, "frequency_hz": round(pattern.frequency_hz, 2)},
            )

    def withdraw(self, why: str) -> None:
        self._alarms.end(KIND, None, why, interrupted=True)
