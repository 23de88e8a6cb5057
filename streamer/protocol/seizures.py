"""A stay's seizures as its alerts tell them: each one's start, its end, and what a person made of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from ...errors.wording import printable
from .messages import Alert, EventVerdict
from .wording import VERDICT_WORDS, duration_text, place_text

SEIZURE_KINDS = ("seizure", "missed")
SEIZURE_LOG_KINDS = (*SEIZURE_KINDS, "verdict", "ack")


@dataclass
class LoggedSeizure:
    """An alarm, or a seizure that a person marked because no alarm came. Times are those of the present signal."""

    start: Alert
    end: Alert | None = None
    judgement: Alert | None = None
    """The latest verdict."""
    acknowledged_by: str | None = None

    @property
    def is_missed(self) -> bool:
        return self.start.kind == "missed"

    @property
    def verdict(self) -> EventVerdict | None:
        return (self.judgement or self.start).verdict

    @property
    def judged_by(self) -> str | None:
        return (self.judgement or self.start).by

    @property
    def length_s(self) -> float | None:
        """None while it goes on."""
        last = self.start if self.is_missed else self.end
        return None if last is None else max((last.at_s if last.end_s is None else last.end_s) - last.onset_s, 0.0)

    @property
    def counts(self) -> bool:
        """Only a verdict of `false` takes it out of the burden, and not while the alarm is still on."""
        return self.verdict != "false" or self.length_s is None

    @property
    def onset_s(self) -> float:
        return self.start.onset_s + (self.start.shift_s or 0.0)

    def end_s(self, now_s: float) -> float:
        return max(now_s, self.onset_s) if self.length_s is None else self.onset_s + self.length_s

    @property
    def began(self) -> datetime:
        return onset_time_of(self.start)

    @property
    def place(self) -> str:
        return place_text(self.latest.side, self.latest.region, self.latest.channels)

    @property
    def latest(self) -> Alert:
        """Its end knows more of its place and its score than its start did."""
        return self.end if self.end is not None and self.end.channels else self.start


def onset_time_of(alert: Alert) -> datetime:
    """By the clock. An alert from version 0.1 does not say, and is dated from when it was raised."""
    return alert.onset_time or alert.time - timedelta(seconds=min(max(alert.at_s - alert.onset_s, 0.0), 86_400.0))


class SeizureLog(dict[str, LoggedSeizure]):
    """By id. Hearing an alert again, or an older verdict after a newer one, changes nothing."""

    def __init__(self, alerts: Iterable[Alert] = ()) -> None:
        super().__init__()
        for alert in alerts:
            self.hear(alert)

    def hear(self, alert: Alert) -> None:
        if alert.kind in SEIZURE_KINDS:
            seizure = self.setdefault(alert.id, LoggedSeizure(alert))
            if alert.phase == "end":
                seizure.end = alert
            elif alert.shift_s is not None or seizure.start.phase == "end":
                seizure.start = alert
        elif (known := self.get(alert.id)) is not None:
            if alert.kind == "ack":
                known.acknowledged_by = alert.by
            elif alert.kind == "verdict" and (known.judgement is None or alert.seq >= known.judgement.seq):
                known.judgement = alert

    def in_order(self) -> list[LoggedSeizure]:
        return sorted(self.values(), key=lambda seizure: (seizure.began, seizure.onset_s))


def seizure_time_s(seizures: Iterable[LoggedSeizure], from_s: float, to_s: float, now_s: float) -> float:
    """The time in a window that the seizures which count fill. Where two overlap, it is counted once."""
    total_s, reached_s = 0.0, from_s
    for onset_s, end_s in sorted((each.onset_s, min(each.end_s(now_s), to_s)) for each in seizures if each.counts):
        total_s += max(end_s - max(onset_s, reached_s), 0.0)
        reached_s = max(reached_s, end_s)
    return total_s


def describe_seizure(seizure: LoggedSeizure) -> str:
    """One line, which begins with enough of its id."""
    length = "going on" if seizure.length_s is None else duration_text(seizure.length_s)
    verdict = f"{VERDICT_WORDS[seizure.verdict]} ({seizure.judged_by})" if seizure.verdict else "No verdict"
    where = "no alarm" if seizure.is_missed else seizure.place
    facts = ", ".join(filter(None, (length, where)))
    return printable(f"{seizure.start.id[:8]}  {seizure.began.astimezone():%a %H:%M:%S}  {facts}. {verdict}.")
