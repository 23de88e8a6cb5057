"""The one guard over all causes: would a seizure in the recent EEG have raised the alarm?

A bed is not `monitoring` because no check objects. It is `monitoring` because steps keep being judged. The checks only
supply the words for why they are not.
"""

import math
from typing import NamedTuple

from ....detectors.settings import STEP_S
from ...alerts.alarms import Alarms

KIND = "signal_quality"


class Doubt(NamedTuple):
    """Why a step would not have shown a seizure."""

    cause: str
    text: str
    patience_s: float
    """The alarm comes after this much signal in doubt. It need not be unbroken."""
    is_past: bool = False
    """It is about the seconds before this step, which was itself judged."""


GATHERING = Doubt("blind", "Gathering the first seconds of EEG.", 10.0)
_TOO_LITTLE = Doubt("blind", "Too little of the EEG can be judged, since it keeps breaking off. Check the link.", 0.0)
_NOTHING = Doubt("blind", "No EEG has been judged for several seconds. Check the amplifier and its link.", 0.0)

_FORGETS_IN_S = 30.0
"""So much judged signal makes up for a full measure of doubt."""
_LONGEST_UNJUDGED_S = 14.0
_SEES_AFTER_S, _SEES_AFTER_A_RELAPSE_S = 1.5, 5.0
_CLEARS_AFTER_S, _LONGEST_CLEARING_S = 5.0, 160.0


class Guard:
    """Steps are counted in signal time. `review` adds the clock, for when no step comes at all."""

    def __init__(self, alarms: Alarms, now: float) -> None:
        self._alarms = alarms
        self._causes: set[str] = set()
        self._reviewed_at = now
        self.restart("")

    def restart(self, why: str) -> None:
        """For a new patient, or after standby."""
        self._end_alarms(why, interrupted=True)
        self.doubt: Doubt | None = GATHERING
        """Why the bed is not `monitoring`."""
        self._load = self._good_s = 0.0
        self._sees_after_s = 0.0
        self._clears_after_s = _CLEARS_AFTER_S
        self._since_alarm_s = math.inf
        self._stepped_at: float | None = None
        self._judged_at = self._reviewed_at
        self._has_stepped = self._has_judged = self._is_excused = False

    def step(self, doubt: Doubt | None) -> None:
        self._has_stepped = True
        self._since_alarm_s += STEP_S
        if doubt is not None and not doubt.is_past:
            self._weigh(doubt, STEP_S)
            return
        if doubt is not None:
            self._start_alarm(doubt)
            self._good_s = 0.0
        self._has_judged = True
        self._good_s += STEP_S
        self._load = max(self._load - STEP_S / _FORGETS_IN_S, 0.0)
        if self._good_s >= self._sees_after_s:
            self.doubt = None
            self._sees_after_s = 0.0
        if self._causes and self._good_s >= self._clears_after_s:
            self._end_alarms("EEG is being judged again.", interrupted=False)
            self._load = min(self._load, 0.5)
            self._since_alarm_s = 0.0

    def skip(self, length_s: float) -> None:
        """Signal went by unjudged, and the detectors have to gather their windows again."""
        self._weigh(GATHERING, length_s)

    def review(self, now: float, step_within_s: float, is_excused: bool) -> None:
        """`is_excused` says that an alarm about the source stands, so that people know already."""
        self._reviewed_at = now
        self._is_excused = is_excused
        if self._has_stepped or (is_excused and self._stepped_at is not None):
            self._stepped_at = now
        if self._has_judged or is_excused:
            self._judged_at = now
        self._has_stepped = self._has_judged = False
        is_stale = self._stepped_at is not None and now - self._stepped_at > step_within_s
        if is_stale or (now - self._judged_at > max(_LONGEST_UNJUDGED_S, step_within_s) and not self._sees_after_s):
            self._weigh(_NOTHING, 0.0)

    def _weigh(self, doubt: Doubt, length_s: float) -> None:
        self._has_relapsed |= bool(self._causes and self._good_s)
        self._good_s = 0.0
        if not (doubt is GATHERING and self._is_excused):
            self._load = min(self._load + length_s / doubt.patience_s, 1.0) if doubt.patience_s else 1.0
            if self._load > 1 - 1e-9:
                doubt = _TOO_LITTLE if doubt is GATHERING else doubt
                self._raise(doubt)
        if doubt is not GATHERING or not self._sees_after_s:
            self.doubt = doubt

    def _raise(self, doubt: Doubt) -> None:
        if not self._causes:
            # Trouble that keeps returning, as burst suppression does, is one long alarm and not many.
            returns = self._since_alarm_s < _LONGEST_CLEARING_S
            self._clears_after_s = min(4 * self._clears_after_s, _LONGEST_CLEARING_S) if returns else _CLEARS_AFTER_S
        if doubt.cause != "blind" or not self._sees_after_s:
            self._start_alarm(doubt)
        self._sees_after_s = max(self._sees_after_s, _SEES_AFTER_A_RELAPSE_S if self._has_relapsed else _SEES_AFTER_S)

    def _start_alarm(self, doubt: Doubt) -> None:
        self._causes.add(doubt.cause)
        self._alarms.start(KIND, doubt.cause, "medium", doubt.text)

    def _end_alarms(self, text: str, interrupted: bool) -> None:
        for cause in sorted(self._causes):
            self._alarms.end(KIND, cause, text, interrupted=interrupted)
        self._causes.clear()
        self._has_relapsed = False
