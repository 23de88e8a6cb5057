"""How much of the recent past was seizure, and for how long the present one has run."""

from collections import deque

SHORT_WINDOW_S = 300.0
LONG_WINDOW_S = 3600.0
_SAME_SEIZURE_WITHIN_S = 30.0


class Burden:
    """Times are signal time. Shares are of the whole window, whether or not all of it was watched."""

    def __init__(self) -> None:
        self._spans: deque[tuple[float, float]] = deque()
        self._onset_s: float | None = None
        self._interrupted_at_s: float | None = None
        self._first_onset_s = 0.0

    def start(self, onset_s: float) -> None:
        # A hiccup in the signal must not set back the clock of a seizure that is becoming status epilepticus.
        if self._interrupted_at_s is None or onset_s - self._interrupted_at_s > _SAME_SEIZURE_WITHIN_S:
            self._first_onset_s = onset_s
        self._onset_s = max(onset_s, self._spans[-1][1]) if self._spans else onset_s

    def end(self, end_s: float, interrupted: bool) -> None:
        if self._onset_s is not None:
            self._spans.append((self._onset_s, max(end_s, self._onset_s)))
            self._onset_s, self._interrupted_at_s = None, end_s if interrupted else None

    @property
    def seizing_since_s(self) -> float | None:
        return None if self._onset_s is None else self._first_onset_s

    def shares(self, time_s: float) -> tuple[float, float]:
        """Of the last 5 minutes, and of the last hour."""
        while self._spans and self._spans[0][1] < time_s - LONG_WINDOW_S:
            self._spans.popleft()
        if not self._spans and self._onset_s is None:
            return 0.0, 0.0
        spans = [*self._spans, (time_s if self._onset_s is None else self._onset_s, time_s)]
        short, long = (
            sum(max(0.0, end_s - max(start_s, time_s - window_s)) for start_s, end_s in spans) / window_s
            for window_s in (SHORT_WINDOW_S, LONG_WINDOW_S)
        )
        return short, long
