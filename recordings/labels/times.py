"""Times in a label file that are written as dates, as times of day, or as hours and minutes."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from ..source import FormatError

_DAY_S = 86_400
_WRITTEN = re.compile(
    r"(?:(?P<date>\d{1,4}[-./]\d\d?[-./]\d{1,4})[T ,]+)?(?P<clock>\d{1,4}:[0-5]?\d(?::[0-5]?\d)?)(?P<part>[.,]\d+)?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DATE_FORMS = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y")
_EPOCH = datetime(1970, 1, 1)
_LEEWAY_S = 60.0


class RecordingClock(NamedTuple):
    started: datetime | None = None
    end_s: float = float("inf")


def written_length_s(text: str) -> float | None:
    """`1:30` or `0:01:30.5`. None for anything else."""
    found = _WRITTEN.fullmatch(text)
    return _seconds(found) if found and not found["date"] and not found["half"] else None


def written_time_s(text: str, clock: RecordingClock, told: list[str]) -> float | None:
    """The seconds since the recording's start, or None if the text is no such time. A zone is passed over."""
    if not (found := _WRITTEN.fullmatch(text)):
        return None
    if found["date"]:
        return _since_start_s(found, clock, told)
    elapsed_s = _seconds(found)
    if clock.started is None:
        return elapsed_s
    midnight = clock.started.replace(hour=0, minute=0, second=0, microsecond=0)
    of_day_s = (_seconds(found, of_day=True) - (clock.started - midnight).total_seconds()) % _DAY_S
    may_be_of_day = of_day_s <= clock.end_s + _LEEWAY_S and (found["half"] or found["clock"].count(":") == 2)
    is_of_day = may_be_of_day and (found["half"] or elapsed_s > clock.end_s + _LEEWAY_S or elapsed_s == of_day_s)
    if may_be_of_day and not is_of_day:
        raise FormatError(
            f'has the time "{text}", which may be a time of day or the time since the start. Write seconds, or a date.'
        )
    return of_day_s if is_of_day else elapsed_s


def _since_start_s(found: re.Match[str], clock: RecordingClock, told: list[str]) -> float | None:
    moments = []
    for form in _DATE_FORMS:
        with suppress(ValueError, OverflowError):
            day = datetime.strptime(re.sub("[./]", "-", found["date"]), form)
            moments.append(day + timedelta(seconds=_seconds(found, of_day=True)))
    if not moments:
        return None
    # MNE counts from 1970 if its annotations have no start of their own.
    if moments[0].year == _EPOCH.year and (clock.started is None or clock.started.year != _EPOCH.year):
        return (moments[0] - _EPOCH).total_seconds()
    if clock.started is None:
        raise FormatError(f'has the date "{found[0]}", but the start of its recording is not known. Write seconds.')
    if (warning := f"Its dates are counted from the recording's start, {clock.started:%Y-%m-%d %H:%M:%S}.") not in told:
        told.append(warning)
    # Of a day and a month that could change places, the nearer reading is the true one.
    return min(((moment - clock.started.replace(tzinfo=None)).total_seconds() for moment in moments), key=abs)


def _seconds(found: re.Match[str], *, of_day: bool = False) -> float:
    parts = [int(part) for part in found["clock"].split(":")]
    if of_day and len(parts) == 2:
        parts.append(0)
    if found["half"]:
        parts[0] = parts[0] % 12 + 12 * (found["half"].upper() == "PM")
    whole_s = sum(part * 60**place for place, part in enumerate(reversed(parts)))
    return float(whole_s + float("0." + (found["part"] or ".0")[1:]))
