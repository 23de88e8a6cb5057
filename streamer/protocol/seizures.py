"""A stay's seizures as its alerts tell them: each one's start, its end, and what a person made of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from ...errors.wording import printable
from .messages import Alert, EventVerdict, order_of
from .wording import VERDICT_WORDS, duration_text, place_of_alert, place_text

SEIZURE_KINDS = ("seizure", "missed")
SEIZURE_LOG_KINDS = (*SEIZURE_KINDS, "verdict", "correction", "ack")
SEIZURE_TERM = "seizure"
BURDEN_WINDOWS_S = (300.0, 3600.0)
_USUAL_BURDEN_LIMITS = (0.9, 0.2)
_CORRECTABLE: dict[str, Any] = {"onset_by_s": int | float, "length_s": int | float, "side": str, "term": str}


@dataclass
class LoggedSeizure:
    """An alarm, or a seizure that a person marked because no alarm came. Times are those of the present signal."""

    start: Alert
    end: Alert | None = None
    verdict_alert: Alert | None = None
    """The latest verdict."""
    acknowledged_by: str | None = None
    correction: Alert | None = None
    """The latest, which holds all that has been corrected so far."""

    @property
    def corrected(self) -> Mapping[str, Any]:
        """Any of `onset_by_s`, `length_s`, `side` and `term`."""
        details = (self.correction.details if self.correction else None) or {}
        return {name: details[name] for name, kind in _CORRECTABLE.items() if isinstance(details.get(name), kind)}

    @property
    def is_split_off(self) -> bool:
        """Whether it is the later part of another, which a person has split."""
        return "split_from" in (self.start.details or {})

    @property
    def term(self) -> str | None:
        """What a person took it for, if not for a seizure."""
        term = self.corrected.get("term") or (self.start.details or {}).get("term")
        return str(term) if term and term != SEIZURE_TERM and self.verdict == "false" else None

    @property
    def side(self) -> str | None:
        return self.corrected.get("side") or self.latest.side

    @property
    def is_missed(self) -> bool:
        return self.start.kind == "missed"

    @property
    def verdict(self) -> EventVerdict | None:
        return (self.verdict_alert or self.start).verdict

    @property
    def judged_by(self) -> str | None:
        return (self.verdict_alert or self.start).by

    @property
    def length_s(self) -> float | None:
        """None while it goes on."""
        last = self.start if self.is_missed else self.end
        if last is not None and "length_s" in self.corrected:
            return float(self.corrected["length_s"])
        return None if last is None else max((last.at_s if last.end_s is None else last.end_s) - last.onset_s, 0.0)

    @property
    def counts(self) -> bool:
        """Only a verdict of `false` takes it out of the burden, and not while the alarm is still on."""
        return self.verdict != "false" or self.length_s is None

    @property
    def found_onset_s(self) -> float:
        """Before any correction."""
        return self.start.onset_s + (self.start.shift_s or 0.0)

    @property
    def onset_s(self) -> float:
        return self.found_onset_s + float(self.corrected.get("onset_by_s", 0.0))

    def end_s(self, now_s: float) -> float:
        return max(now_s, self.onset_s) if self.length_s is None else self.onset_s + self.length_s

    @property
    def began(self) -> datetime:
        return onset_time_of(self.start) + timedelta(seconds=self.onset_s - self.found_onset_s)

    @property
    def place(self) -> str:
        if self.side != self.latest.side:  # The alarm's channels and region speak of the side that it had found.
            return "Both sides" if self.side == "both" else place_text(self.side, None, ())
        return place_of_alert(self.latest)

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
            elif alert.kind == "verdict" and _replaces(alert, known.verdict_alert):
                known.verdict_alert = alert
            elif alert.kind == "correction" and _replaces(alert, known.correction):
                known.correction = alert

    def in_order(self) -> list[LoggedSeizure]:
        return sorted(self.values(), key=lambda seizure: (seizure.began, seizure.onset_s))


def _replaces(alert: Alert, earlier: Alert | None) -> bool:
    return earlier is None or order_of(alert) >= order_of(earlier)


def seizure_time_s(seizures: Iterable[LoggedSeizure], from_s: float, to_s: float, now_s: float) -> float:
    """The time in a window that the seizures which count fill. Where two overlap, it is counted once."""
    total_s, reached_s = 0.0, from_s
    for onset_s, end_s in sorted((each.onset_s, min(each.end_s(now_s), to_s)) for each in seizures if each.counts):
        total_s += max(end_s - max(onset_s, reached_s), 0.0)
        reached_s = max(reached_s, end_s)
    return total_s


def is_unfounded(alarm: Alert, until_s: float, seizures: Iterable[LoggedSeizure]) -> bool:
    """Whether a `burden` or `prolonged` alarm, on until `until_s`, rests on seizures that people have taken back."""
    raised_s = alarm.at_s + (alarm.shift_s or 0.0)
    earliest_s = raised_s - max(BURDEN_WINDOWS_S)
    near = [each for each in seizures if each.found_onset_s <= until_s and each.end_s(until_s) >= earliest_s]
    if all(each.counts and not each.corrected for each in near):
        return False
    if alarm.kind == "prolonged":
        return not any(each.counts and each.onset_s < raised_s <= each.end_s(until_s) + 1 for each in near)
    limits = (alarm.details or {}).get("limits", _USUAL_BURDEN_LIMITS)
    # A share is highest at the end of a seizure.
    peaks_s = {min(max(each.end_s(until_s), raised_s), until_s) for each in near}
    return all(
        seizure_time_s(near, peak_s - window_s, peak_s, until_s) < limit * window_s - 1
        for peak_s in peaks_s
        for window_s, limit in zip(BURDEN_WINDOWS_S, limits, strict=True)
    )


def describe_seizure(seizure: LoggedSeizure) -> str:
    """One line, which begins with enough of its id."""
    length = "going on" if seizure.length_s is None else duration_text(seizure.length_s)
    verdict = f"{VERDICT_WORDS[seizure.verdict]} ({seizure.judged_by})" if seizure.verdict else "No verdict"
    where = "no alarm" if seizure.is_missed and not seizure.is_split_off else seizure.place
    facts = ", ".join(filter(None, (length, where, seizure.term)))
    return printable(f"{seizure.start.id[:8]}  {seizure.began.astimezone():%a %H:%M:%S}  {facts}. {verdict}.")
