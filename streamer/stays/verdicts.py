"""What people say of a stay's seizures. None of it touches an alarm that is on, or one that comes later."""

from datetime import UTC, datetime
from typing import Any

from ...errors import IctalwatchError
from ..alerts.alarms import Alarms
from ..protocol.messages import LONGEST_MISSED_S, Alert, EventVerdict
from ..protocol.wording import VERDICT_WORDS, clock_text, duration_text
from .stay import Stay

_CLOCKS_DIFFER_S = 2.0


def give_verdict(stay: Stay, alarms: Alarms, seizure_id: str, verdict: EventVerdict, by: str) -> Alert:
    """Takes the id or its beginning. Without one it is the latest alarm."""
    fitting = [each for key, each in stay.seizures.items() if key.startswith(seizure_id)]
    if not seizure_id:
        fitting = [each for each in stay.seizures.in_order() if not each.is_missed][-1:]
    if len(fitting) != 1:
        which = f'not exactly one seizure with the id "{seizure_id}"' if seizure_id else "had no seizure alarm"
        raise IctalwatchError(f'The patient in "{alarms.bed}" has {which}. `ictalwatch bed events` lists them.')
    (seizure,) = fitting
    what = "seizure marked" if seizure.is_missed else "alarm"
    text = f"{VERDICT_WORDS[verdict]}: the {what} at {clock_text(seizure.began)}."
    fields: dict[str, Any] = {"id": seizure.start.id, "onset_s": seizure.start.onset_s, "onset_time": seizure.began}
    alert = alarms.tell("verdict", text, verdict=verdict, by=by, **fields)
    if seizure.length_s is not None:
        alarms.acknowledge(seizure.start.id, by)
    return alert


def mark_missed(stay: Stay, alarms: Alarms, onset: datetime | float, length_s: float, unix_s: float, by: str) -> Alert:
    """`onset` is by the clock, or in signal time. A seizure that would last beyond now ends now."""
    if not 0 < length_s <= LONGEST_MISSED_S:
        raise IctalwatchError(f"Give the seizure's length, of at most {duration_text(LONGEST_MISSED_S)}.")
    timeline = stay.timeline()
    if isinstance(onset, datetime):
        onset_unix_s, onset_s = onset.timestamp(), timeline.signal_s_at(onset.timestamp())
    else:
        onset_unix_s, onset_s = timeline.unix_s_at(onset), onset
    began = datetime.fromtimestamp(stay.stored.began_unix_s, UTC)
    if not began.timestamp() - _CLOCKS_DIFFER_S <= onset_unix_s <= unix_s:
        raise IctalwatchError(f"Give a time between now and {began.astimezone():%a %H:%M:%S}, when this stay began.")
    end_s = min(onset_s + length_s, max(timeline.signal_s_at(unix_s), onset_s))
    onset_time = datetime.fromtimestamp(onset_unix_s, UTC)
    text = f"A seizure without an alarm, from {clock_text(onset_time)}, for {duration_text(end_s - onset_s)}."
    times: dict[str, Any] = {"onset_s": round(onset_s, 3), "end_s": round(end_s, 3), "onset_time": onset_time}
    return alarms.tell("missed", text, verdict="seizure", by=by, **times)
