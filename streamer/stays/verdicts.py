"""Records what people say of a bed's present stay. None of it silences a seizure that is on, or a later one."""

from datetime import UTC, datetime

from ...errors import IctalwatchError
from ..alerts.alarms import Alarms
from ..protocol.marks import AnyMark, MarkedStay, MissedMark
from ..protocol.messages import Alert
from ..protocol.seizures import is_unfounded
from .stay import Stay

_CLOCKS_DIFFER_S = 2.0


def add_mark(stay: Stay, alarms: Alarms, mark: AnyMark, unix_s: float, by: str) -> list[Alert]:
    """Takes a mark in the present signal time, and gives the alerts that record it."""
    timeline = stay.timeline()
    marked = MarkedStay(
        seizures=stay.seizures,
        first_s=stay.first_s,
        last_s=max(timeline.signal_s_at(unix_s), alarms.signal_s),
        unix_s_at=timeline.unix_s_at,
        earliest_s=min(timeline.signal_s_at(stay.stored.began_unix_s), stay.first_s),
    )
    alerts = [alarms.tell(by=by, **fields) for fields in marked.entries_for(mark)]
    for alert in alerts:
        if alert.kind == "verdict" and stay.seizures[alert.id].length_s is not None:
            alarms.acknowledge(alert.id, by)
    _withdraw_unfounded(stay, alarms, by)
    return alerts


def latest_alarm(stay: Stay) -> str:
    """The id of the stay's latest seizure alarm."""
    if not (alarms := [each for each in stay.seizures.values() if not each.is_missed]):
        raise IctalwatchError(f'The patient in "{stay.stored.bed}" has had no seizure alarm.')
    return max(alarms, key=lambda each: each.found_onset_s).start.id


def missed_mark(stay: Stay, onset: datetime | float, length_s: float, unix_s: float) -> MissedMark:
    """`onset` is by the clock, or in signal time."""
    timeline = stay.timeline()
    onset_s = timeline.signal_s_at(onset.timestamp()) if isinstance(onset, datetime) else onset
    earliest_s = min(timeline.signal_s_at(stay.stored.began_unix_s - _CLOCKS_DIFFER_S), stay.first_s)
    if not earliest_s <= onset_s <= timeline.signal_s_at(unix_s):
        began = datetime.fromtimestamp(stay.stored.began_unix_s, UTC)
        raise IctalwatchError(f"Give a time between now and {began.astimezone():%a %H:%M:%S}, when this stay began.")
    return MissedMark.model_construct(onset_s=onset_s, end_s=onset_s + length_s)


def _withdraw_unfounded(stay: Stay, alarms: Alarms, by: str) -> None:
    """A false alarm takes with it the alarms of burden and of length that it alone had raised."""
    for standing in alarms.standing():
        alarm = standing.alert
        if alarm.kind not in ("burden", "prolonged") or alarm.run != stay.part(0.0).run:
            continue
        until_s = standing.ended.at_s if standing.ended else alarms.signal_s
        if is_unfounded(alarm, until_s, stay.seizures.values()):
            if standing.ended is None:
                alarms.end(alarm.kind, None, "Withdrawn: what had raised it was no seizure.", by=by)
            alarms.acknowledge(alarm.id, by)
