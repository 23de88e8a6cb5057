"""Finds a stretch without EEG that is too short for an alarm by itself, but lies next to what may be a seizure.

A seizure can pull the electrodes off. Burst suppression has such stretches too, but its bursts are not suspect.
"""

import math

from ..settings import STEP_S

_BLANK_AFTER_SUSPICION_S, _BLANK_BEFORE_SUSPICION_S = 4.0, 6.0
_SOON_BEFORE_S, _SOON_AFTER_S = 4.5, 8.0


class BlankWatch:
    """Times blank stretches against suspect steps. Both of its clocks count only time in which EEG was seen."""

    def __init__(self) -> None:
        self._since_suspicion_s = self._since_blank_s = math.inf

    def may_hide_a_seizure(self, blank_s: float, is_suspect: bool, is_known: bool) -> bool:
        """Call it at each step. `is_known` says that people have been told already, of a seizure or of no EEG."""
        if is_known:
            self._since_suspicion_s = self._since_blank_s = math.inf
            return False
        if blank_s:
            self._since_blank_s = 0.0 if blank_s >= _BLANK_BEFORE_SUSPICION_S else math.inf
            return blank_s >= _BLANK_AFTER_SUSPICION_S and self._since_suspicion_s <= _SOON_BEFORE_S
        self._since_suspicion_s += STEP_S
        self._since_blank_s += STEP_S
        if not is_suspect:
            return False
        follows_a_blank = self._since_blank_s <= _SOON_AFTER_S
        self._since_blank_s = math.inf
        self._since_suspicion_s = 0.0
        return follows_a_blank
