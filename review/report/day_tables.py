"""The tables of a day's report: drugs, notes, the time not watched, and technical trouble."""

import math
from collections.abc import Sequence

from ...streamer.protocol.coverage import LEAST_LISTED_GAP_S
from ...streamer.protocol.messages import LASTING_KINDS, TECHNICAL_KINDS, Alert
from ...streamer.protocol.seizures import LoggedSeizure
from ...streamer.protocol.wording import duration_text, title_of
from ...streamer.storage.losses import LOST, may_hide_a_seizure, reaches_into
from ..spans import Span, length_s, overlap, without
from ..study.drugs import before_and_after
from ..study.events import is_withdrawn
from ..study.record import StudyRecord
from ..study.study import Study
from ..tables import Table

_OFF = "Detection was off"
_ACTIONS = ("note", "marker", "standby", "setting", "new_patient", "removed", "prolonged", "burden", "clock")
_SPARE_S = 10.0


class Period:
    """The time that a report is about."""

    def __init__(self, record: StudyRecord, span: Span) -> None:
        self.record = record
        self.span = span
        self.watched_s = record.coverage.judged_s(*span)
        self.unwatched = record.unwatched(*span)
        self.unknown = without([(span[0], min(record.tracked_from_s, span[1]))], [])
        self.spans_days = len({clock and clock.date() for clock in map(record.timebase.clock, span)}) > 1
        self.losses = [loss for loss in record.losses.values() if self._is_touched_by(loss)]
        self.may_lack_a_seizure = any(may_hide_a_seizure(loss) for loss in self.losses if loss.kind == LOST)

    def seizures(self) -> list[LoggedSeizure]:
        """In order of onset, with those found false."""
        met = (
            each for each in self.record.seizures.values() if self.meets(each.onset_s, each.end_s(self.record.end_s))
        )
        return sorted(met, key=lambda each: each.onset_s)

    def meets(self, onset_s: float, end_s: float) -> bool:
        """What was done just after the last signal belongs to a report that runs to the end."""
        last_s = self.span[1] + _SPARE_S * (self.span[1] >= self.record.end_s)
        return end_s >= self.span[0] and onset_s <= last_s

    def text(self, time_s: float, *, seconds: bool = True) -> str:
        return self.record.timebase.text(time_s, seconds=seconds, day=self.spans_days)

    def _is_touched_by(self, loss: Alert) -> bool:
        """Only the clock dates a loss, and the entry that would tell of its being set may be among what is lost."""
        from_unix_s, to_unix_s = map(self.record.timebase.unix_s_at, self.span)
        doubt_s = _SPARE_S + sum(abs(entry.details.get("set_by_s", 0.0)) for entry in self.record.of_kind("clock"))
        is_from_the_start = self.span[0] <= self.record.first_s
        is_to_the_end = self.span[1] >= self.record.end_s
        return reaches_into(
            loss,
            -math.inf if is_from_the_start else from_unix_s - doubt_s,
            math.inf if is_to_the_end else to_unix_s + doubt_s,
        )


def drug_table(study: Study, period: Period) -> Table:
    rows = []
    for entry in period.record.drugs():
        if period.meets(entry.onset_s, entry.onset_s):
            before, after = (state.in_words() for state in before_and_after(study, period.record, entry.onset_s))
            changes = (f"{before[name]} → {after[name]}" for name in ("Burden", "Pattern", "Suppression", "Watched"))
            rows.append((period.text(entry.onset_s), entry.start.text, *changes, entry.start.by or ""))
    return Table(("Time", "Drug", "Burden", "Pattern", "Suppression", "Watched", "By"), rows)


def action_table(period: Period) -> Table:
    record = period.record
    rows = [
        (
            period.text(entry.onset_s),
            alert.text if alert.kind in ("note", "setting", "clock") else f"{title_of(alert)}: {alert.text}",
            alert.by or "",
        )
        for entry in record.of_kind(*_ACTIONS)
        if (alert := entry.start).phase == "start" and period.meets(entry.onset_s, entry.onset_s)
        if not (entry.details.get("drug") or is_withdrawn(record, entry))
    ]
    return Table(("Time", "Note or change", "By"), rows)


def gap_table(period: Period) -> Table:
    alarms = _alarms(period, (*TECHNICAL_KINDS, "standby"))
    causes = [(title_of(alert), span) for alert, span in alarms if alert.priority != "low" or alert.kind == "standby"]
    causes += [(_OFF, span) for _, span in period.record.stops()]
    waiting = sorted(causes, key=lambda each: each[1][0], reverse=True)
    begun: list[tuple[str, Span]] = []
    rows = []
    for gap in period.unwatched:
        while waiting and waiting[-1][1][0] <= gap[1]:
            begun.append(waiting.pop())
        begun = [(cause, span) for cause, span in begun if span[1] >= gap[0]]
        why = dict.fromkeys(cause for cause, span in begun if overlap(span, gap))
        if gap[1] - gap[0] >= LEAST_LISTED_GAP_S or _OFF in why:
            rows.append((period.text(gap[0]), duration_text(gap[1] - gap[0]), ", ".join(why)))
    return Table(("From", "For", "Why"), rows)


def lasting_table(period: Period) -> Table:
    """The alarms for the ictal-interictal continuum and for suppression."""
    rows = []
    for entry in period.record.of_kind(*LASTING_KINDS):
        if period.meets(entry.onset_s, entry.end_s):
            length = duration_text(max(min(entry.end_s, period.record.end_s) - entry.onset_s, 0.0))
            words = f"{title_of(entry.start)}: {entry.start.text}"
            rows.append((period.text(entry.onset_s), length + ", not over" * (entry.end is None), words))
    return Table(("From", "For", "Alarm"), rows)


def trouble_table(period: Period) -> Table:
    """A fault that comes and goes all night is one row."""
    by_text: dict[str, list[Span]] = {}
    for alert, span in _alarms(period, TECHNICAL_KINDS):
        by_text.setdefault(f"{title_of(alert)}: {alert.text}", []).append(span)
    for alert, span in period.record.stops():
        if alert.priority != "low" and overlap(span, period.span):
            by_text.setdefault("Detection ended without warning, as in a crash or a power cut.", []).append(span)
    rows = []
    for text, spans in sorted(by_text.items(), key=lambda each: each[1][0]):
        total = duration_text(length_s(without(spans, [(period.span[1], math.inf)])))
        is_over = spans[-1][1] <= period.span[1] + _SPARE_S
        words = total + f", in {len(spans)} spells" * (len(spans) > 1) + ", not over" * (not is_over)
        rows.append((period.text(spans[0][0]), words, text))
    return Table(("First at", "For", "Trouble"), rows)


def _alarms(period: Period, kinds: Sequence[str]) -> list[tuple[Alert, Span]]:
    """Those that reach into the period. The clock places them, since signal time stands still without signal."""
    record = period.record

    def place(alert: Alert) -> float:
        near_s = alert.at_s + (alert.shift_s or 0.0) if alert.bed else math.inf
        return min(reversed(record.timebase.times_s_at(alert.time.timestamp())), key=lambda at_s: abs(at_s - near_s))

    alerts = [alert for entry in record.of_kind(*kinds) for alert in (entry.start, entry.end) if alert]
    alerts += [alert for alert in record.shared if alert.kind in kinds]
    ends_s = {alert.id: place(alert) for alert in alerts if alert.phase == "end"}
    spans = ((alert, (place(alert), ends_s.get(alert.id, math.inf))) for alert in alerts if alert.phase == "start")
    return sorted(((alert, span) for alert, span in spans if overlap(span, period.span)), key=lambda each: each[1])
