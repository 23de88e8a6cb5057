"""Whether what comes to a bed can be taken for the same patient's without asking."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...detectors.results import State
from ...detectors.settings import STEP_S

SAME_PATIENT_WITHIN_S = 1800.0
"""After longer than this without EEG, the bed asks who it is."""
CLOCK_SET_S = 30.0
"""A smaller jump of the clock is left alone."""
_SHARE_OVER_S = 300.0
_LEAST_SHARE = 0.2
"""Of the recent signal that must be EEG. An amplifier that is left on passes for EEG now and then."""
_PROVEN_AFTER_S = 15.0
"""After a break in the signal, the pipeline takes this long to know noise again."""
_BREAK_S = 2.0


class PatientPresence:
    """Its times are those of the clock as it runs now. Setting the clock thus makes nobody seem to have left."""

    def __init__(self, memory: Mapping[str, Any]) -> None:
        self.heard_unix_s: float | None = memory.get("heard_unix_s")
        """When the patient was last known to be there."""
        self.has_eeg_returned = False
        """Whether EEG has come again after a long time of other signal."""
        self._source: list[str] | None = memory.get("source")
        self._share: float = memory.get("eeg_share", 1.0)
        self._has_had_eeg: bool = memory.get("has_had_eeg", self.heard_unix_s is not None)
        self._signal_unix_s = self.heard_unix_s
        self._has_had_signal = False
        self._other_signal_s = 0.0
        self._unproven_s = _PROVEN_AFTER_S
        self._credit_s: float = memory.get("credit_s", 0.0)
        """By how much `heard_unix_s` has moved on for signal that may yet turn out to be noise."""
        self._was_judged = False
        self._is_expected = False
        self._offset_s: float | None = None

    def memory(self) -> dict[str, Any]:
        return {
            "heard_unix_s": self.heard_unix_s,
            "source": self._source,
            "eeg_share": round(self._share, 3),
            "has_had_eeg": self._has_had_eeg,
            "credit_s": self._credit_s,
        }

    @property
    def essentials(self) -> object:
        """What the next run must know even after a crash, so it is saved whenever it changes."""
        return self._source, self._has_had_eeg

    def follow_clock(self, steady_s: float, unix_s: float) -> float:
        """Gives by how much the clock has just been set, or 0. `steady_s` is on a clock that nobody sets."""
        offset_s = unix_s - steady_s
        set_by_s = 0.0 if self._offset_s is None else offset_s - self._offset_s
        self._offset_s = offset_s
        if abs(set_by_s) < CLOCK_SET_S:
            return 0.0
        # A computer that starts with its clock behind only now learns for how long it was off.
        if self.heard_unix_s and self._signal_unix_s and (self._has_had_signal or set_by_s < 0):
            self.heard_unix_s += set_by_s
            self._signal_unix_s += set_by_s
        return set_by_s

    def may_be_another_patients(self, source: Sequence[str], unix_s: float) -> bool:
        """Ask it when samples have come, before `hear_samples`. Release 0.2 kept only the first two of `source`."""
        if self._signal_unix_s is None:
            return False
        is_other = self._source is not None and self._source != list(source[: len(self._source)])
        # A clock that was set back while the daemon was off hides for how long it was off.
        return is_other or not -CLOCK_SET_S <= unix_s - self._signal_unix_s <= SAME_PATIENT_WITHIN_S

    def hear_samples(self, source: Sequence[str], unix_s: float) -> None:
        if unix_s - (self._signal_unix_s or 0.0) > _BREAK_S:
            self._unproven_s = _PROVEN_AFTER_S
        self._source = list(source)
        self._signal_unix_s = unix_s
        self._has_had_signal = True
        if self.heard_unix_s is None or not self._has_had_eeg:
            self.heard_unix_s = unix_s

    def hear_step(self, state: State) -> None:
        is_judged = state in ("monitoring", "seizure")
        self._unproven_s = _PROVEN_AFTER_S if state == "starting" else self._unproven_s - STEP_S
        if state == "blind" and self.heard_unix_s is not None:
            self.heard_unix_s -= self._credit_s
        if state == "blind" or self._unproven_s <= 0:
            self._unproven_s = self._credit_s = 0.0
        self._share += (is_judged - self._share) * STEP_S / _SHARE_OVER_S
        self.has_eeg_returned |= is_judged and not self._was_judged and self._is_overdue(self._signal_unix_s or 0.0)
        self._was_judged = is_judged
        self._other_signal_s += STEP_S * self._has_had_eeg
        if is_judged and self._share >= _LEAST_SHARE and not self.has_eeg_returned:
            if self._unproven_s and self.heard_unix_s and self._signal_unix_s:
                self._credit_s += self._signal_unix_s - self.heard_unix_s
            self.heard_unix_s = self._signal_unix_s
            self._other_signal_s = 0.0
        self._has_had_eeg |= is_judged

    def vouch(self, unix_s: float) -> None:
        """Something other than their EEG, such as a person's word, says that the patient was there at that time."""
        self.heard_unix_s = self._signal_unix_s = unix_s
        self._has_had_eeg = True
        self._credit_s = self._other_signal_s = 0.0

    def expect_back(self, unix_s: float) -> None:
        """By a standby, somebody says that this patient comes back. That says nothing of one who had left before."""
        self._is_expected = self.heard_unix_s is not None and not self._is_overdue(unix_s)

    def stand_by(self, unix_s: float) -> None:
        if self._is_expected:
            self.heard_unix_s = self._signal_unix_s = unix_s

    def _is_overdue(self, unix_s: float) -> bool:
        if self.heard_unix_s is None:
            return False
        return max(unix_s - self.heard_unix_s, self._other_signal_s) > SAME_PATIENT_WITHIN_S
