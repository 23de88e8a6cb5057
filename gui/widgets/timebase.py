"""Signal time as people read it."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from ...streamer.protocol.wording import timer_text


@dataclass(frozen=True)
class TimeBase:
    origin: datetime | None = None
    """The clock at signal time zero. Without it, times are shown as time elapsed."""

    def clock(self, time_s: float) -> datetime | None:
        if self.origin is None:
            return None
        moment = self.origin + timedelta(seconds=time_s)
        return moment.astimezone() if moment.tzinfo else moment

    def text(self, time_s: float, *, seconds: bool = True, hundredths: bool = False) -> str:
        # A tick computed for a whole second may fall a rounding error short of it.
        time_s += 1e-3
        if (moment := self.clock(time_s)) is None:
            return timer_text(time_s) + (f".{int(abs(time_s) % 1 * 100):02}" if hundredths else "")
        return f"{moment:%H:%M:%S.%f}"[: 11 if hundredths else 8 if seconds else 5]

    def ticks(self, start_s: float, stop_s: float, every_s: float) -> list[float]:
        """The signal times in a range at which the clock shows a round multiple of `every_s`."""
        phase_s = start_s
        if (moment := self.clock(start_s)) is not None:
            phase_s = moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6
        first_s = start_s + -phase_s % every_s
        return [first_s + index * every_s for index in range(int((stop_s - first_s) // every_s) + 1)]


def tick_spacing_s(least_s: float) -> float:
    """The smallest round interval of at least `least_s`."""
    spacings = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
    return next((spacing for spacing in spacings if spacing >= least_s), 86400 * (least_s // 86400 + 1))
