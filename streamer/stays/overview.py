"""Sums up a stay's last hours for its status."""

import math

from ..protocol.coverage import Coverage
from ..protocol.messages import Overview
from ..protocol.seizures import SeizureLog

SPAN_S = 6 * 3600.0
_PART_S = 300.0
_PARTS = round(SPAN_S / _PART_S)
_RENEW_EVERY_S = 10.0


class OverviewKeeper:
    """A status is made after every input, so the overview is worked out only now and then."""

    def __init__(self) -> None:
        self.latest = Overview(span_s=SPAN_S, seizures=0)
        self._peaks: dict[int, float] = {}
        self._period: tuple[float, float] | None = None

    def add_score(self, time_s: float, score: float) -> None:
        part = math.floor(time_s / _PART_S)
        if score > self._peaks.get(part, 0.0):
            self._peaks[part] = score

    def outdate(self) -> None:
        self._period = None

    def is_due(self, unix_s: float, signal_s: float) -> bool:
        """True once in each period of the clock, and of the signal, which a replay drives faster."""
        before = self._period
        self._period = unix_s // _RENEW_EVERY_S, signal_s // (6 * _RENEW_EVERY_S)
        return self._period != before

    def renew(self, seizures: SeizureLog, coverage: Coverage, now_s: float) -> None:
        first = math.floor(now_s / _PART_S) + 1 - _PARTS
        self._peaks = {part: score for part, score in self._peaks.items() if part >= first}
        course = ["-"] * _PARTS

        def places(from_s: float, to_s: float) -> range:
            return range(max(math.floor(from_s / _PART_S) - first, 0), min(math.ceil(to_s / _PART_S) - first, _PARTS))

        for stretch in reversed(coverage.stretches):
            if stretch.to_s < first * _PART_S:
                break
            for place in places(stretch.from_s, stretch.to_s):
                course[place] = str(min(int(10 * self._peaks.get(first + place, 0.0)), 9))
        spans = [(each.onset_s, each.end_s(now_s)) for each in seizures.values() if each.counts]
        for onset_s, end_s in spans:
            for place in places(onset_s, end_s):
                course[place] = "S"
        self.latest = Overview(
            span_s=SPAN_S,
            seizures=sum(end_s > now_s - SPAN_S for _, end_s in spans),
            since_last_s=round(max(now_s - max(end_s for _, end_s in spans), 0.0)) if spans else None,
            course="".join(course),
        )
