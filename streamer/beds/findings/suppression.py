"""Tells of a suppressed background, and alarms when the suppression leaves the range that somebody is steering for."""

from functools import lru_cache
from typing import Generic, TypeVar

from ....detectors.settings import STEP_S
from ....detectors.terms import Background
from ...alerts.alarms import Alarms
from ...protocol.finding_words import SUPPRESSED_TERMS, background_text, target_text
from ...protocol.messages import BackgroundNow

KIND, FINDING = "suppression", "background"
Target = tuple[float, float]
Value = TypeVar("Value")
_ALARMS_AFTER_S, _CLEARS_AFTER_S = 60.0, 30.0
_SUPPRESSED_AFTER_S = 10.0
"""By then the whole of a minute has been suppressed."""
_TOLD_AFTER_S, _CHANGES_AFTER_S = 60.0, 300.0


class _Debounced(Generic[Value]):
    """A value that changes only once another has stood for long enough."""

    def __init__(self, value: Value) -> None:
        self.value = self._candidate = value
        self._stood_s = 0.0

    def changes_to(self, value: Value, after_s: float) -> bool:
        self._stood_s = self._stood_s + STEP_S if value == self._candidate else STEP_S
        self._candidate = value
        if value == self.value or self._stood_s < after_s:
            return False
        self.value = value
        return True


class SuppressionAlarms:
    """While the background cannot be measured, all stays as it is."""

    def __init__(self, alarms: Alarms) -> None:
        self._alarms = alarms
        self._target: Target | None = None
        self._cause = _Debounced[str | None](None)
        self._continuity = _Debounced[str | None](None)

    def update(self, background: Background | None, target: Target | None) -> None:
        if target != self._target:
            self._target = target
            self._end_alarm("The target was changed.")
        if background is not None:
            self._follow_continuity(background)
            self._follow_target(background)

    def withdraw(self, why: str) -> None:
        self._end_alarm(why)
        self._alarms.end(FINDING, None, why, interrupted=True)
        self._continuity = _Debounced[str | None](None)

    def _end_alarm(self, why: str) -> None:
        self._alarms.end(KIND, self._cause.value, why, interrupted=True)
        self._cause = _Debounced[str | None](None)

    def _follow_continuity(self, background: Background) -> None:
        if background.doubtful:
            return
        continuity = background.continuity if background.continuity in SUPPRESSED_TERMS else None
        after_s = _CHANGES_AFTER_S if self._continuity.value else _TOLD_AFTER_S
        if self._continuity.changes_to(continuity, after_s):
            since_s = round(max(self._alarms.signal_s - after_s, 0.0), 3)
            now = background_now(background)
            self._alarms.end(FINDING, None, f"The background is now {background.continuity}.", end_s=since_s)
            if continuity:
                self._alarms.start(
                    FINDING, None, "low", f"{background_text(now)}.", onset_s=since_s, details=now.model_dump()
                )

    def _follow_target(self, background: Background) -> None:
        target = self._target
        share = round(background.suppressed_share, 2)
        cause = None
        after_s = _CLEARS_AFTER_S
        if target and not target[0] <= share <= target[1]:
            cause = "below_target" if share < target[0] else "above_target"
            after_s = _ALARMS_AFTER_S
        elif not target and background.continuity == "suppressed" and not background.doubtful:
            cause = "suppressed"
            after_s = _SUPPRESSED_AFTER_S
        elif self._cause.value == "suppressed":
            after_s = _CHANGES_AFTER_S  # A burst now and then must not raise it again and again.
        before = self._cause.value
        if not self._cause.changes_to(cause, after_s):
            return
        self._alarms.end(KIND, before, f"The suppression is {share:.0%}.")
        if cause:
            text = "Almost no brain activity is seen (suppressed). Look at the patient, the drugs and the electrodes."
            if target:
                how = "less" if cause == "below_target" else "more"
                text = f"The EEG is {share:.0%} suppressed, which is {how} than the target of {target_text(target)}."
            self._alarms.start(KIND, cause, "medium", text, score=share, details={"target": target})


@lru_cache(maxsize=512)
def background_now(background: Background) -> BackgroundNow:
    """For a status. Each bed gives the same one for several seconds."""
    fields = vars(background).items()
    return BackgroundNow.model_validate({name: round(at, 3) if isinstance(at, float) else at for name, at in fields})
