"""Turns a blind step into what the guard needs: a cause, advice, and how long to wait before the alarm."""

from collections.abc import Callable

from ....channels.units import size_advice
from ....detectors.results import JUDGED_QUALITIES, Step
from ....detectors.settings import STEP_S
from .guard import GATHERING, Doubt

_HOW_TO_GIVE_A_UNIT = "Use the monitor's Unit and channels, or `ictalwatch bed reading` with that flag."
_BLIND_AFTER_S = 4.0
"""Longer than a wrong unit takes to show, which is the more useful cause to give."""
_FROZEN = Doubt(
    "frozen",
    "The same samples keep coming again, so this is not live EEG. Restart the amplifier and the program that sends it.",
    1.5,
)
_NO_EEG = Doubt(
    "no_eeg",
    "No EEG is seen, only noise. The electrodes may be loose, or the EEG deeply suppressed. Look at the patient.",
    STEP_S,
)
_HIDDEN = Doubt(
    "no_eeg", "For some seconds no EEG was seen, just as a seizure may have been starting. Look at the patient.", STEP_S
)
_LOSSY = Doubt("blind", "So many samples are lost that a seizure may be missed. Check the link to the amplifier.", 2.0)
_FEW_CHANNELS = Doubt("blind", "Too few channels are left to see a seizure. Check the electrodes.", 12.0)


class Doubts:
    """`typical_uv` gives the size of the latest samples, for advice on their unit."""

    def __init__(self, typical_uv: Callable[[], float]) -> None:
        self._typical_uv = typical_uv
        self._wrong_size: Doubt | None = None

    def about(self, step: Step) -> Doubt | None:
        """Why this step would not have shown a seizure, if there is a reason."""
        if step.scale == "ok":
            self._wrong_size = None
        match step.blindness:
            case "frozen":
                return _FROZEN
            case "unit":
                self._wrong_size = self._wrong_size or self._about_size(step)
                return self._wrong_size
            case "no_score":
                return Doubt("blind", _blindness_text(step), _BLIND_AFTER_S)
            case "no_eeg":
                return _HIDDEN if step.may_hide_a_seizure else _NO_EEG
            case "lossy":
                return _LOSSY
            case "few_channels":
                return _FEW_CHANNELS
        if step.state == "starting":
            return GATHERING
        return _HIDDEN._replace(is_past=True) if step.may_hide_a_seizure else None

    def _about_size(self, step: Step) -> Doubt:
        fallback = f"The signal is {step.scale.replace('_', ' ')} for EEG. If the unit is wrong, give --unit."
        return Doubt("unit", f"{size_advice(self._typical_uv()) or fallback} {_HOW_TO_GIVE_A_UNIT}", 1.0)


def _blindness_text(step: Step) -> str:
    if faults := sorted(set(step.quality) - set(JUDGED_QUALITIES)):
        return f"Nothing is being judged: the channels are {' or '.join(faults)}. Check the reference and the cable."
    if step.scores:
        return "Nothing is being judged: no detector that can raise the alarm has a score."
    return "Too little of the EEG can be judged. Check the electrodes and the link to the amplifier."
