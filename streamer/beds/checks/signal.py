"""Finds the reason, if there is one, why a step would not have shown a seizure."""

from collections.abc import Callable

from ....channels.units import size_advice
from ....detectors.results import JUDGED_QUALITIES, Step
from .guard import GATHERING, Doubt

_HOW_TO_GIVE_A_UNIT = "Use the monitor's Unit and channels, or `ictalwatch bed reading` with that flag."
_BLIND_AFTER_S = 4.0
"""Longer than a wrong unit takes to show, which is the more useful cause to give."""


class SignalChecks:
    def __init__(self, typical_uv: Callable[[], float]) -> None:
        self._typical_uv = typical_uv
        self._wrong_size: Doubt | None = None

    def doubt_about(self, step: Step) -> Doubt | None:
        if step.scale == "ok":
            self._wrong_size = None
        elif self._wrong_size is None:
            fallback = f"The signal is {step.scale.replace('_', ' ')} for EEG. If the unit is wrong, give --unit."
            self._wrong_size = Doubt(
                "unit", f"{size_advice(self._typical_uv()) or fallback} {_HOW_TO_GIVE_A_UNIT}", 1.0
            )
        if self._wrong_size:
            return self._wrong_size
        if step.evidence is not None or step.state == "seizure":
            return None
        return GATHERING if step.state == "starting" else Doubt("blind", _blindness_text(step), _BLIND_AFTER_S)


def _blindness_text(step: Step) -> str:
    if faults := sorted(set(step.quality) - set(JUDGED_QUALITIES)):
        return f"Nothing is being judged: the channels are {' or '.join(faults)}. Check the reference and the cable."
    return "Nothing is being judged: no detector that can raise the alarm has a score."
