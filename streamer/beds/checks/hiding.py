"""Finds a stretch without EEG that is too short for an alarm by itself, but lies next to what may be a seizure.

A seizure can pull the electrodes off. Burst suppression has such stretches too, but its bursts are not suspect.
"""

import math

from ....detectors.results import Step
from ....detectors.settings import STEP_S
from .absence import Absence

_SUSPECT = 0.4
"""Of the threshold."""
_BLANK_AFTER_SUSPICION_S, _BLANK_BEFORE_SUSPICION_S = 4.0, 6.0
_SOON_BEFORE_S, _SOON_AFTER_S = 4.5, 8.0


class Hiding:
    def __init__(self) -> None:
        self._since_suspicion_s = self._since_blank_s = math.inf
        """Both count only time in which EEG was seen."""

    def may_hide_a_seizure(self, step: Step, absence: Absence) -> bool:
        """Call it at each step."""
        if step.state == "seizure" or absence.is_absent:  # People have been told.
            self._since_suspicion_s = self._since_blank_s = math.inf
            return False
        if absence.blank_s:
            self._since_blank_s = 0.0 if absence.blank_s >= _BLANK_BEFORE_SUSPICION_S else math.inf
            return absence.blank_s >= _BLANK_AFTER_SUSPICION_S and self._since_suspicion_s <= _SOON_BEFORE_S
        self._since_suspicion_s += STEP_S
        self._since_blank_s += STEP_S
        if (step.evidence or 0.0) <= _SUSPECT * step.threshold:
            return False
        since_blank_s, self._since_blank_s, self._since_suspicion_s = self._since_blank_s, math.inf, 0.0
        return since_blank_s <= _SOON_AFTER_S
