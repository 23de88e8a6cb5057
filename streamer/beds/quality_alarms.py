"""Technical alarms about the signal itself: bad electrodes, an implausible size, and nothing left to judge."""

from collections.abc import Callable, Sequence

from ...channels.units import size_advice
from ...detectors.results import JUDGED_QUALITIES, Step
from ...detectors.settings import STEP_S
from ...errors.wording import listing
from ..alerts.alarms import Alarms

KIND = "signal_quality"

# Chewing and movement make a channel noisy for a while, which is not worth anybody's walk to the bed.
_RAISE_AFTER_S = {"flat": 3.0, "railed": 3.0, "missing": 3.0, "noisy": 20.0, "mains": 30.0}
_CLEAR_AFTER_S = 10.0
_BLIND_AFTER_S = 4.0
"""Longer than a wrong unit takes to show, which is the more useful cause to give."""
_STARTING_FOR_AT_MOST_S = 30.0
_HOW_TO_GIVE_A_UNIT = "Run `ictalwatch bed stop BED`, then `ictalwatch bed add STREAM` with that flag."
_ADVICE = {
    "flat": "No signal on {}. Check that the lead is plugged in.",
    "railed": "The amplifier is at its limit on {}. Reseat the electrode.",
    "missing": "No samples come for {}. Check the link to the amplifier.",
    "noisy": "Too much noise to judge {}. Check the electrode's contact.",
    "mains": "Mains hum on {} tells of poor contact. It is still being judged.",
}


class Persistence:
    """A condition with hysteresis. It need not be unbroken: bad steps fill it up, and good ones drain it."""

    def __init__(self, raise_after_s: float, clear_after_s: float = _CLEAR_AFTER_S) -> None:
        self._raise_after_s, self._clear_after_s = raise_after_s, clear_after_s
        self._bad_s = self._good_s = 0.0
        self.active = False

    @property
    def is_idle(self) -> bool:
        return not self.active and self._bad_s == 0

    def update(self, bad: bool) -> bool:
        self._good_s = 0.0 if bad else self._good_s + STEP_S
        self._bad_s = min(self._bad_s + STEP_S, self._raise_after_s) if bad else max(self._bad_s - STEP_S / 2, 0.0)
        if self._bad_s >= self._raise_after_s:
            self.active = True
        elif self._good_s >= self._clear_after_s:
            self.active, self._bad_s = False, 0.0
        return self.active


class QualityAlarms:
    def __init__(self, labels: Sequence[str], alarms: Alarms, typical_uv: Callable[[], float]) -> None:
        self._labels, self._alarms, self._typical_uv = labels, alarms, typical_uv
        self._suspects: dict[tuple[str, int], Persistence] = {}
        self._groups: set[tuple[str, tuple[int, ...]]] = set()
        self._blind = Persistence(_BLIND_AFTER_S, 5.0)
        self._starting = Persistence(_STARTING_FOR_AT_MOST_S, 5.0)
        self._scale = Persistence(1.0)
        self.scale_text = ""

    def update(self, step: Step) -> None:
        alarms = self._alarms
        if not self._scale.update(step.scale != "ok"):
            self.scale_text = ""
            alarms.end(KIND, "unit", "The signal is of a plausible size again.")
        elif not self.scale_text:
            fallback = f"The signal is {step.scale.replace('_', ' ')} for EEG. If the unit is wrong, give --unit."
            self.scale_text = f"{size_advice(self._typical_uv()) or fallback} {_HOW_TO_GIVE_A_UNIT}"
            alarms.start(KIND, "unit", "medium", self.scale_text)

        if not self._blind.update(step.state == "blind") | self._starting.update(step.state == "starting"):
            alarms.end(KIND, "blind", "EEG is being judged again.")
        elif not self.scale_text and not alarms.is_open(KIND, "blind"):
            alarms.start(KIND, "blind", "medium", blindness_text(step))
        if self._suspects or step.quality.count("ok") < len(step.quality):
            self._update_channels(step)

    def _update_channels(self, step: Step) -> None:
        for index, quality in enumerate(step.quality):
            if quality != "ok" and (quality, index) not in self._suspects:
                self._suspects[quality, index] = Persistence(_RAISE_AFTER_S[quality])
        # With the wrong unit every channel looks bad, and the electrodes are not to blame.
        active = {
            (cause, index)
            for (cause, index), suspect in self._suspects.items()
            if suspect.update(step.quality[index] == cause and step.scale == "ok")
        }
        self._suspects = {key: suspect for key, suspect in self._suspects.items() if not suspect.is_idle}
        for group in list(self._groups):
            cause, indices = group
            if not any((cause, index) in active for index in indices):
                self._groups.remove(group)
                self._alarms.end(KIND, group, f"No longer {cause}: {listing(self._labels[at] for at in indices)}.")
            active -= {(cause, index) for index in indices}
        for cause in sorted({cause for cause, _ in active}):
            indices = tuple(sorted(index for each, index in active if each == cause))
            channels = [self._labels[index] for index in indices]
            self._groups.add((cause, indices))
            text = _ADVICE[cause].format(listing(channels))
            self._alarms.start(KIND, (cause, indices), "low", text, cause=cause, channels=channels)


def blindness_text(step: Step) -> str:
    if faults := sorted(set(step.quality) - set(JUDGED_QUALITIES)):
        return f"Nothing is being judged: the channels are {' or '.join(faults)}. Check the reference and the cable."
    return "Nothing is being judged: no detector that can raise the alarm has a score."
