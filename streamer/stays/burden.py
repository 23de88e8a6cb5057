"""How much of the recent past was seizure, and for how long the present one has run."""

from collections.abc import Iterable

from ..protocol.seizures import LoggedSeizure, seizure_time_s

WINDOWS_S = (300.0, 3600.0)
_SAME_SEIZURE_WITHIN_S = 30.0


class Burden:
    """Of the seizures as they stand now. Shares are of the whole window, whether or not all of it was watched."""

    def __init__(self, seizures: Iterable[LoggedSeizure], now_s: float) -> None:
        ordered = sorted(seizures, key=lambda seizure: seizure.onset_s)
        self._recent = [each for each in ordered if each.counts and each.end_s(now_s) > now_s - max(WINDOWS_S)]
        self.seizing_since_s: float | None = None
        for alarm in (each for each in reversed(ordered) if not each.is_missed):
            if self.seizing_since_s is None:
                goes_on = alarm.length_s is None
            else:
                # A hiccup in the signal must not set back the clock of a seizure that is becoming status epilepticus.
                was_cut_off = alarm.end is not None and bool(alarm.end.interrupted)
                goes_on = was_cut_off and self.seizing_since_s - alarm.end_s(now_s) <= _SAME_SEIZURE_WITHIN_S
            if not goes_on:
                break
            self.seizing_since_s = alarm.onset_s

    def shares(self, now_s: float) -> tuple[float, float]:
        """Of the last 5 minutes, and of the last hour."""
        if not self._recent:
            return 0.0, 0.0
        short, long = (seizure_time_s(self._recent, now_s - span_s, now_s, now_s) / span_s for span_s in WINDOWS_S)
        return short, long
