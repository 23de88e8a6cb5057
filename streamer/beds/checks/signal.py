"""Finds the reason, if there is one, why a step would not have shown a seizure."""

import math
from collections.abc import Callable

import numpy as np

from ....arrays import Flags, Floats
from ....channels.units import size_advice
from ....detectors.results import JUDGED_QUALITIES, Step
from ....detectors.settings import STEP_S
from .absence import BLOCK_S, Absence
from .guard import GATHERING, Doubt
from .hiding import Hiding
from .losses import Losses
from .repeats import Repeats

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
_LONGEST_WITHHELD_S = 30.0
"""A short block that repeats can look like a seizure. A long one may be a recording in a loop, and is still judged."""
_SHORTEST_REPLAY_S = 8.0
_SETTLED_STEPS = 10


class SignalChecks:
    def __init__(self, channels: int, rate_hz: float, typical_uv: Callable[[], float]) -> None:
        self.is_a_replay = False
        """A player may loop its recording."""
        self._typical_uv, self._shape = typical_uv, (channels, rate_hz)
        self.restart()

    def restart(self) -> None:
        self._repeats, self._absence = Repeats(*self._shape), Absence(*self._shape)
        self._losses, self._hiding = Losses(self._shape[1]), Hiding()
        self._withheld: Flags | None = None
        self._wrong_size: Doubt | None = None
        self._steps = self._most_judged = 0

    def screen(self, samples_uv: Floats) -> Floats:
        """Gives the samples for the detectors, with NaN on channels that are frozen."""
        return samples_uv if self._withheld is None else np.where(self._withheld, np.float32(np.nan), samples_uv)

    def push(self, samples_uv: Floats) -> None:
        self._repeats.push(samples_uv)
        repeating = self._repeats.within(BLOCK_S)
        if self._withheld is not None:
            repeating = self._withheld if repeating is None else self._withheld | repeating
        self._absence.push(samples_uv, repeating)
        self._losses.push(samples_uv)

    def doubt_about(self, step: Step) -> Doubt | None:
        self._steps += 1
        is_lossy = self._losses.end_step(is_judged=step.evidence is not None)
        may_hide_a_seizure = self._hiding.may_hide_a_seizure(step, self._absence)
        if self._is_frozen(step):
            return _FROZEN
        if doubt := self._doubt_about_size(step):
            return doubt
        if step.evidence is None and step.state != "seizure":
            return GATHERING if step.state == "starting" else Doubt("blind", _blindness_text(step), _BLIND_AFTER_S)
        if self._absence.is_absent and step.state != "seizure":
            return _NO_EEG
        if may_hide_a_seizure:
            return _HIDDEN._replace(is_past=not self._absence.blank_s)
        if is_lossy:
            return _LOSSY
        # Inputs that never had an electrode are not missed.
        judged = sum(map(step.quality.count, JUDGED_QUALITIES))
        self._most_judged = max(self._most_judged, judged) if self._steps > _SETTLED_STEPS else 0
        return _FEW_CHANNELS if 3 * judged < self._most_judged and step.state != "seizure" else None

    def _is_frozen(self, step: Step) -> bool:
        self._withheld = None
        if not self._repeats.end_step():
            return False
        period_s = self._repeats.period_s
        frozen = period_s < (_SHORTEST_REPLAY_S if self.is_a_replay else math.inf)
        if (withheld := frozen & (period_s <= _LONGEST_WITHHELD_S)).any():
            self._withheld = withheld
        live = ~frozen & np.isin(step.quality, JUDGED_QUALITIES)
        # What is withheld shows as missing, and has that alarm. What is not would otherwise have none.
        return bool(frozen.sum() > live.sum() or (frozen & ~withheld).any())

    def _doubt_about_size(self, step: Step) -> Doubt | None:
        if step.scale == "ok":
            self._wrong_size = None
        elif self._wrong_size is None:
            fallback = f"The signal is {step.scale.replace('_', ' ')} for EEG. If the unit is wrong, give --unit."
            text = f"{size_advice(self._typical_uv()) or fallback} {_HOW_TO_GIVE_A_UNIT}"
            self._wrong_size = Doubt("unit", text, 1.0)
        return self._wrong_size


def _blindness_text(step: Step) -> str:
    if faults := sorted(set(step.quality) - set(JUDGED_QUALITIES)):
        return f"Nothing is being judged: the channels are {' or '.join(faults)}. Check the reference and the cable."
    if step.scores:
        return "Nothing is being judged: no detector that can raise the alarm has a score."
    return "Too little of the EEG can be judged. Check the electrodes and the link to the amplifier."
