"""Technical alarms about single electrodes. They are of low priority, since the others are still judged."""

from collections.abc import Sequence

from ....channels.electrodes import electrodes_of
from ....detectors.results import Step
from ....detectors.settings import STEP_S
from ....errors.wording import listing
from ...alerts.alarms import Alarms
from ...protocol.wording import electrode_advice
from .guard import KIND

# Chewing and movement make a channel noisy for a while, which is not worth anybody's walk to the bed.
_RAISE_AFTER_S = {"flat": 3.0, "railed": 3.0, "missing": 3.0, "noisy": 20.0, "mains": 30.0, "rhythm": 8.0}
_CLEAR_AFTER_S = 10.0


class Persistence:
    """A condition with hysteresis. It need not be unbroken: bad steps fill it up, and good ones drain it."""

    def __init__(self, raise_after_s: float) -> None:
        self._raise_after_s = raise_after_s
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
        elif self._good_s >= _CLEAR_AFTER_S:
            self.active, self._bad_s = False, 0.0
        return self.active


class ElectrodeAlarms:
    def __init__(self, labels: Sequence[str], alarms: Alarms) -> None:
        self._labels, self._alarms = labels, alarms
        self._suspects: dict[tuple[str, int], Persistence] = {}
        self._groups: set[tuple[str, tuple[int, ...]]] = set()

    def withdraw(self, why: str) -> None:
        for group in sorted(self._groups):
            self._alarms.end(KIND, group, why, interrupted=True)
        self._suspects, self._groups = {}, set()

    def update(self, step: Step) -> None:
        if self._suspects or step.lone_electrode or step.quality.count("ok") < len(step.quality):
            self._update_channels(step)

    def _update_channels(self, step: Step) -> None:
        faults = [
            "rhythm" if step.lone_electrode in (electrodes_of(label) or (label,)) else quality
            for label, quality in zip(self._labels, step.quality, strict=True)
        ]
        for index, quality in enumerate(faults):
            if quality != "ok" and (quality, index) not in self._suspects:
                self._suspects[quality, index] = Persistence(_RAISE_AFTER_S[quality])
        # With the wrong unit every channel looks bad, and the electrodes are not to blame.
        active = {
            (cause, index)
            for (cause, index), suspect in self._suspects.items()
            if suspect.update(faults[index] == cause and step.scale == "ok")
        }
        self._suspects = {key: suspect for key, suspect in self._suspects.items() if not suspect.is_idle}
        for group in list(self._groups):
            cause, indices = group
            if not any((cause, index) in active for index in indices):
                self._groups.remove(group)
                over = "The rhythm has stopped" if cause == "rhythm" else f"No longer {cause}"
                self._alarms.end(KIND, group, f"{over}: {listing(self._labels[at] for at in indices)}.")
            active -= {(cause, index) for index in indices}
        for cause in sorted({cause for cause, _ in active}):
            indices = tuple(sorted(index for each, index in active if each == cause))
            channels = [self._labels[index] for index in indices]
            self._groups.add((cause, indices))
            text = electrode_advice(cause, channels)
            self._alarms.start(KIND, (cause, indices), "low", text, cause=cause, channels=channels)
