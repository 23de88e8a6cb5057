"""A study's timeline as people read it. The clock is a label on that timeline, and may jump."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Self

import numpy as np

from ...arrays import Doubles
from ...errors import IctalwatchError
from ...streamer.protocol.coverage import Stretch
from ...streamer.protocol.wording import timer_text

_DAY_S = 86_400
_SET_BACK_S = 15.0
_SPACINGS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_TYPED_TIME = re.compile(r"(?:(\d{4}-\d\d?-\d\d?)[ T]+)?(\d+):(\d\d)(?::(\d\d))?(?:[.,](\d+))?")


@dataclass(frozen=True)
class TimeBase:
    stretches: tuple[Stretch, ...] = ()
    """They tie the timeline to the clock. Before and after them, the two keep pace."""
    shows_clock: bool = False
    """Otherwise times read as the time since `zero_s`."""
    zero_s: float = 0.0

    @classmethod
    def starting(cls, started: datetime | None) -> Self:
        """For a recording. A start without a zone is taken for this computer's local time."""
        if started is None or not 1971 <= started.year < 2900:
            return cls()
        return cls((Stretch(0.0, 0.0, started.timestamp(), started.timestamp()),), shows_clock=True)

    def unix_s_at(self, time_s: float) -> float:
        times_s, unix_s = self._points
        return _convert(time_s, times_s, unix_s)

    def time_s_at(self, unix_s: float) -> float:
        """Of a time that the clock showed twice, the first."""
        return self.times_s_at(unix_s)[0]

    def times_s_at(self, unix_s: float) -> list[float]:
        """Each time at which the clock showed this, in order. There are several if it was set back."""
        *earlier, last = self._runs
        runs = [run for run in earlier if run[0][0] <= unix_s <= run[0][-1]]
        runs += [last] * bool(unix_s >= last[0][0])
        return [_convert(unix_s, *run) for run in runs or self._runs[:1]]

    def clock(self, time_s: float) -> datetime | None:
        return datetime.fromtimestamp(self.unix_s_at(time_s), UTC).astimezone() if self.shows_clock else None

    def text(self, time_s: float, *, seconds: bool = True, hundredths: bool = False, day: bool = False) -> str:
        # A tick computed for a whole second may fall a rounding error short of it.
        time_s += 1e-3
        if (moment := self.clock(time_s)) is None:
            elapsed_s = time_s - self.zero_s
            return timer_text(elapsed_s) + (f".{int(abs(elapsed_s) % 1 * 100):02}" if hundredths else "")
        words = f"{moment:%H:%M:%S.%f}"[: 11 if hundredths else 8 if seconds else 5]
        return f"{moment:%a %d} {words}" if day else words

    def ticks(self, start_s: float, stop_s: float, every_s: float) -> list[float]:
        """The times in a range at which the clock shows a round multiple of `every_s`."""
        phase_s = start_s - self.zero_s
        if (moment := self.clock(start_s)) is not None:
            phase_s = moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6
        first_s = start_s + -phase_s % min(every_s, _DAY_S)
        return [first_s + index * every_s for index in range(int((stop_s - first_s) // every_s) + 1)]

    def labelled_ticks(self, start_s: float, stop_s: float, most: float) -> list[tuple[float, str]]:
        """At most `most` round times for an axis, with their words."""
        every_s = tick_spacing_s((stop_s - start_s) / max(most, 1))
        has_days = stop_s - start_s > _DAY_S
        return [
            (at_s, self.text(at_s, seconds=every_s < 60, day=has_days))
            for at_s in self.ticks(start_s, stop_s, every_s)
            if self.shows_clock or at_s >= self.zero_s
        ]

    def editable_text(self, time_s: float) -> str:
        """A time in the form that `read` takes back, to a tenth of a second."""
        moment = self.clock(time_s + 0.051)
        return (f"{moment:%Y-%m-%d} " if moment else "") + self.text(time_s + 0.05, hundredths=True)[:-1]

    def read(self, typed: str, near_s: float, within_s: tuple[float, float] = (-np.inf, np.inf)) -> float:
        """A typed time. A time of day without a date is the one nearest to `near_s`, of those within the span."""
        found = _TYPED_TIME.fullmatch(typed.strip())
        try:
            if found and self.shows_clock:
                return self._read_clock(found, near_s, within_s)
            if found and not found[1] and max(int(found[3]), int(found[4] or 0)) < 60:
                parts = [int(part) for part in found.group(2, 3, 4) if part]
                whole_s = sum(part * 60**place for place, part in enumerate(reversed(parts)))
                return float(self.zero_s + whole_s + float(f"0.{found[5] or 0}"))
        except (ValueError, OverflowError, OSError):
            pass
        example = "14:05, 14:05:30 or 2026-03-01 14:05" if self.shows_clock else "5:30 or 1:05:30, from the start"
        raise IctalwatchError(f'"{typed.strip()[:40]}" is not a time. Give one such as {example}.')

    def _read_clock(self, found: re.Match[str], near_s: float, within_s: tuple[float, float]) -> float:
        of_day = time(int(found[2]), int(found[3]), int(found[4] or 0))
        near = datetime.fromtimestamp(self.unix_s_at(near_s), UTC).astimezone().date()
        days = [date(*map(int, found[1].split("-")))] if found[1] else [near + timedelta(by) for by in (-1, 0, 1)]
        part_s = float(f"0.{found[5] or 0}")
        # The hour that autumn repeats has two folds.
        moments = [datetime.combine(day, of_day.replace(fold=fold)) for day in days for fold in (0, 1)]
        times_s = [at_s for moment in moments for at_s in self.times_s_at(moment.timestamp() + part_s)]
        return min(times_s, key=lambda at_s: (not within_s[0] - 60 <= at_s <= within_s[1], abs(at_s - near_s)))

    @cached_property
    def _runs(self) -> list[tuple[Doubles, Doubles]]:
        """The clock's times and the timeline's, for each stretch in which the clock was not set back."""
        times_s, clock_s = self._points
        cuts = np.flatnonzero(np.diff(clock_s) < -_SET_BACK_S) + 1
        pieces = zip(np.split(clock_s, cuts), np.split(times_s, cuts), strict=True)
        return [(np.maximum.accumulate(shown_s), at_s) for shown_s, at_s in pieces]

    @cached_property
    def _points(self) -> tuple[Doubles, Doubles]:
        edges = np.array(sorted(self.stretches) or [Stretch(0.0, 0.0, 0.0, 0.0)], np.float64)
        return np.maximum.accumulate(edges[:, :2].ravel()), edges[:, 2:].ravel()


def _convert(value_s: float, known_s: Doubles, wanted_s: Doubles) -> float:
    return float(np.interp(value_s, known_s, wanted_s) + (value_s - min(max(value_s, known_s[0]), known_s[-1])))


def tick_spacing_s(least_s: float) -> float:
    """The smallest round interval of at least `least_s`."""
    return next((spacing for spacing in _SPACINGS_S if spacing >= least_s), _DAY_S * (least_s // _DAY_S + 1))
