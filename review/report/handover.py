"""One stay's shift on a page that needs nothing else and prints on A4."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from ...errors import IctalwatchError
from ...errors.wording import counted
from ...recordings.recording import from_array
from ...streamer.protocol.answers import Excerpt, History
from ...streamer.protocol.coverage import LEAST_LISTED_GAP_S, Coverage
from ...streamer.protocol.messages import TECHNICAL_KINDS, Alert
from ...streamer.protocol.seizures import LoggedSeizure, SeizureLog, seizure_time_s
from ...streamer.protocol.wording import VERDICT_WORDS, clock_text, duration_text, title_of
from ..findings import Finding
from ..spans import Span, length_s, overlap, without
from ..tables import Table
from .event_page import EventPage, event_page
from .templating import render
from .trend_charts import HourBar, burden_chart, trend_charts

MOST_SEIZURES_DRAWN = 60
_MOST_TROUBLES = 60
_UNSAVED_S = 10.0
"""A running daemon saves how far it has come every few seconds."""
_OFF = "Detection was off"
_ACTIONS = ("note", "standby", "setting", "new_patient", "removed", "prolonged", "burden")


@dataclass(frozen=True)
class Shift:
    """What a handover is made from. `history` must begin well before `since`, for a seizure that was going on then."""

    bed: str
    label: str
    history: History
    since: datetime
    until: datetime
    eeg_of: Callable[[Alert], Excerpt | None]
    ended: datetime | None = None
    is_unsure: bool = False
    """Nobody has said whether the stay before this one was the same patient's."""


class SeizureRow(NamedTuple):
    number: int
    time: str
    length: str
    place: str
    verdict: str
    counts: bool


class _Period:
    """The part of a shift that lies within the stay, by the clock."""

    def __init__(self, shift: Shift) -> None:
        history = shift.history
        self.coverage = Coverage(history.watched)
        self.from_s = max(shift.since.timestamp(), history.began_unix_s or 0.0)
        self.to_s = min(shift.until, shift.ended or shift.until).timestamp()
        if self.to_s <= self.from_s:
            began = _day_and_time(datetime.fromtimestamp(history.began_unix_s or 0.0, UTC))
            ended = f" and ended {_day_and_time(shift.ended)}" if shift.ended else ""
            raise IctalwatchError(
                f"None of that time is in the stay, which began {began}{ended}. Give another --since."
            )
        self.reached_s = history.watched[-1].to_s if history.watched else 0.0
        if history.watched and 0 < self.to_s - (last_s := history.watched[-1].to_unix_s) < _UNSAVED_S:
            self.to_s = last_s if last_s > self.from_s else self.to_s
        self.unknown = without([(self.from_s, min(history.tracked_unix_s or 0.0, self.to_s))], [])
        watched = [(stretch.from_unix_s, stretch.to_unix_s) for stretch in history.watched]
        self.unwatched = without([(self.from_s, self.to_s)], watched + self.unknown)

    def holds(self, time: datetime, length_s: float = 0.0) -> bool:
        return self.from_s - length_s <= time.timestamp() <= self.to_s + _UNSAVED_S

    def watched_s(self, span: Span) -> float:
        return self.coverage.judged_s(*self._in_signal_time(span))

    def seizing_s(self, seizures: Sequence[LoggedSeizure], span: Span) -> float:
        """Where the time watched was not recorded, a seizure is placed by the clock alone."""
        dated = [
            each for each in seizures if any(first <= each.began.timestamp() <= last for first, last in self.unknown)
        ]
        placed = [each for each in seizures if all(each is not other for other in dated)]
        spans = [(at := each.began.timestamp(), at + (each.length_s or 0.0)) for each in dated if each.counts]
        by_clock_s = length_s(without(spans, [(-math.inf, span[0]), (span[1], math.inf)]))
        return by_clock_s + seizure_time_s(placed, *self._in_signal_time(span), self.reached_s)

    def hours(self) -> list[Span]:
        hour = datetime.fromtimestamp(self.from_s, UTC).astimezone().replace(minute=0, second=0, microsecond=0)
        firsts = range(round(hour.timestamp()), math.ceil(self.to_s), 3600)
        return [(max(first, self.from_s), min(first + 3600, self.to_s)) for first in firsts]

    def text(self, time: datetime | float) -> str:
        time = datetime.fromtimestamp(time, UTC) if isinstance(time, int | float) else time
        days = {datetime.fromtimestamp(edge, UTC).astimezone().date() for edge in (self.from_s, self.to_s)}
        return f"{time.astimezone():%a %d} {clock_text(time)}" if len(days) > 1 else clock_text(time)

    def _in_signal_time(self, span: Span) -> Span:
        return self.coverage.signal_s_at(span[0]), self.coverage.signal_s_at(span[1])


def render_handover(shift: Shift) -> bytes:
    period, history = _Period(shift), shift.history
    whole = period.from_s, period.to_s
    seizures = [
        seizure
        for seizure in SeizureLog(history.alerts).in_order()
        if period.holds(seizure.began, seizure.end_s(period.reached_s) - seizure.onset_s)
        and seizure.began <= shift.until
    ]
    rows = [_seizure_row(number, seizure, period) for number, seizure in enumerate(seizures, 1)]
    real = [seizure for seizure in seizures if seizure.counts]
    hours = [HourBar(hour, period.watched_s(hour), period.seizing_s(seizures, hour)) for hour in period.hours()]
    watched_s, seizing_s = period.watched_s(whole), period.seizing_s(seizures, whole)
    alerts = sorted((*history.alerts, *history.shared), key=lambda alert: alert.time)
    shaded = [(at := each.began.timestamp(), _end_unix_s(each, period, at)) for each in real]
    troubles = _trouble_table(alerts, period)
    return render(
        "handover.html",
        shift=shift,
        period=" to ".join(_day_and_time(datetime.fromtimestamp(edge, UTC)) for edge in whole),
        zone=f"{shift.until.astimezone():%Z}",
        began=_day_and_time(datetime.fromtimestamp(history.began_unix_s or period.from_s, UTC)),
        ended=shift.ended and _day_and_time(shift.ended),
        headline=_headline(len(real), watched_s, length_s(period.unwatched)),
        tally=_tally_text(seizures),
        figures=_figures(period, real, watched_s, seizing_s, hours),
        warnings=_warnings(shift, period),
        seizures=rows,
        pages=_event_pages(shift, seizures, rows, period),
        burden=burden_chart(hours, period.unwatched + period.unknown),
        trends=trend_charts(history.rows, whole, shaded, period.unwatched + period.unknown),
        notes=_action_table(alerts, period),
        gaps=_gap_table(alerts, period),
        troubles=Table(troubles.columns, troubles.rows[-_MOST_TROUBLES:]),
        earlier_troubles=len(troubles.rows[:-_MOST_TROUBLES]),
        models=sorted({alert.model for alert in history.alerts if alert.model and period.holds(alert.time)}),
    )


def _day_and_time(time: datetime) -> str:
    return f"{time.astimezone():%a %Y-%m-%d %H:%M}"


def _end_unix_s(seizure: LoggedSeizure, period: _Period, onset_unix_s: float) -> float:
    clock = period.coverage.unix_s_at
    end_s = seizure.end_s(period.reached_s)
    return onset_unix_s + (clock(end_s) - clock(seizure.onset_s) or end_s - seizure.onset_s)


def _headline(count: int, watched_s: float, unwatched_s: float) -> tuple[str, str]:
    """Words, and their style. No seizure is said only of a shift that was mostly watched."""
    if count:
        return counted(count, "seizure"), "seizure"
    return ("No seizure found", "no-seizure") if watched_s > unwatched_s else ("Mostly not watched", "not-judged")


def _tally_text(seizures: Sequence[LoggedSeizure]) -> str:
    verdicts = [seizure.verdict for seizure in seizures if seizure.counts]
    counts = {
        "confirmed": verdicts.count("seizure"),
        "unsure": verdicts.count("unsure"),
        "without a verdict": verdicts.count(None) + verdicts.count("false"),
    }
    words = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    false = sum(not each.counts and not each.is_missed for each in seizures)
    return ". ".join(filter(None, (words, f"{counted(false, 'false alarm')}, not counted" if false else "")))


def _figures(
    period: _Period, real: Sequence[LoggedSeizure], watched_s: float, seizing_s: float, hours: Sequence[HourBar]
) -> dict[str, str]:
    figures = {
        "Watched": duration_text(watched_s),
        "Not watched": duration_text(length_s(period.unwatched)),
        "Time in seizures": duration_text(seizing_s),
        "Burden, of the time watched": f"{min(seizing_s / watched_s, 1):.1%}"
        if watched_s and not period.unknown
        else "not known",
    }
    if real:
        worst = max(hours, key=lambda hour: hour.seizing_s)
        figures["Longest seizure"] = duration_text(max(each.end_s(period.reached_s) - each.onset_s for each in real))
        figures["Latest seizure"] = period.text(real[-1].began)
        figures["Worst hour"] = f"{duration_text(worst.seizing_s)}, from {period.text(worst.span[0])[:-3]}"
    return figures


def _warnings(shift: Shift, period: _Period) -> list[str]:
    warnings = []
    if shift.is_unsure:
        warnings.append("Nobody has said whether the stay before this one was the same patient's. It is left out.")
    if period.unknown:
        warnings.append(f"The time watched was not recorded before {period.text(period.unknown[-1][1])}.")
    if any(each.to_s - each.from_s > 60 and abs(each.pace - 1) > 0.2 for each in period.coverage.stretches):
        warnings.append("The EEG did not come at the pace of the clock, as in a replay. Lengths are those of the EEG.")
    return warnings


def _seizure_row(number: int, seizure: LoggedSeizure, period: _Period) -> SeizureRow:
    is_cut_off = seizure.length_s is None or bool(seizure.end and seizure.end.interrupted)
    length = "at least " * is_cut_off + duration_text(seizure.end_s(period.reached_s) - seizure.onset_s)
    words = VERDICT_WORDS[seizure.verdict] if seizure.verdict else "No verdict yet"
    if seizure.is_missed:
        words = f"{words if seizure.counts else 'Withdrawn'}, no alarm"
    verdict = f"{words} ({seizure.judged_by})" if seizure.judged_by else words
    return SeizureRow(number, period.text(seizure.began), length, seizure.place, verdict, seizure.counts)


def _event_pages(
    shift: Shift, seizures: Sequence[LoggedSeizure], rows: Sequence[SeizureRow], period: _Period
) -> list[tuple[SeizureRow, EventPage | str]]:
    """For each seizure that counts, its traces or why there are none."""
    real = [(row, seizure) for row, seizure in zip(rows, seizures, strict=True) if seizure.counts]
    longest = sorted(real, key=lambda pair: pair[1].onset_s - pair[1].end_s(period.reached_s))[:MOST_SEIZURES_DRAWN]
    drawn = {row.number for row, _ in longest}
    return [
        (row, _event_page(shift, row.number, seizure, period) if row.number in drawn else "Only the longest are drawn.")
        for row, seizure in real
    ]


def _event_page(shift: Shift, number: int, seizure: LoggedSeizure, period: _Period) -> EventPage | str:
    try:
        if excerpt := shift.eeg_of(seizure.start):
            count = excerpt.kinds.count("eeg")
            recording = from_array(excerpt.samples_uv[:, :count], excerpt.rate_hz, excerpt.labels[:count])
            onset_s = max(seizure.start.onset_s - excerpt.start_s, 0.0)
            end_s = onset_s + seizure.end_s(period.reached_s) - seizure.onset_s
            finding = Finding(onset_s, onset_s, end_s, seizure.latest.channels)
            if page := event_page(recording, number, finding, seizure.began - timedelta(seconds=onset_s)):
                return page
    except IctalwatchError as error:
        return str(error)
    return "Its EEG is not kept."


def _action_table(alerts: Sequence[Alert], period: _Period) -> Table:
    rows = [
        (
            period.text(alert.time),
            alert.text if alert.kind in ("note", "setting") else f"{title_of(alert)}: {alert.text}",
            alert.by or "",
        )
        for alert in alerts
        if alert.kind in _ACTIONS and alert.phase == "start" and period.holds(alert.time)
    ]
    return Table(("Time", "Note or change", "By"), rows)


def _lasting(alerts: Sequence[Alert], period: _Period, kinds: Sequence[str]) -> list[tuple[Alert, Span]]:
    """The alarms of these kinds that reach into the period, each with its start and its end by the clock."""
    ends = {alert.id: alert.time.timestamp() for alert in alerts if alert.phase == "end"}
    starts = (alert for alert in alerts if alert.kind in kinds and alert.phase == "start")
    spans = ((alert, (alert.time.timestamp(), ends.get(alert.id, math.inf))) for alert in starts)
    return [(alert, span) for alert, span in spans if overlap(span, (period.from_s, period.to_s))]


def _stops(alerts: Sequence[Alert]) -> list[tuple[Alert, Span]]:
    """The times when the daemon was off, each with the alert that told of it."""
    return [
        (alert, (alert.time.timestamp() - alert.details["length_s"], alert.time.timestamp()))
        for alert in alerts
        if alert.kind == "unwatched" and alert.details
    ]


def _gap_table(alerts: Sequence[Alert], period: _Period) -> Table:
    alarms = _lasting(alerts, period, (*TECHNICAL_KINDS, "standby"))
    causes = [(title_of(alert), span) for alert, span in alarms if alert.priority != "low" or alert.kind == "standby"]
    causes += [(_OFF, span) for _, span in _stops(alerts)]
    rows = []
    for gap in period.unwatched:
        why = dict.fromkeys(cause for cause, span in causes if overlap(span, gap))
        if gap[1] - gap[0] >= LEAST_LISTED_GAP_S or _OFF in why:
            rows.append((period.text(gap[0]), duration_text(gap[1] - gap[0]), ", ".join(why)))
    return Table(("From", "For", "Why"), rows)


def _trouble_table(alerts: Sequence[Alert], period: _Period) -> Table:
    """A fault that comes and goes all night is one row."""
    by_text: dict[str, list[Span]] = {}
    for alert, span in _lasting(alerts, period, TECHNICAL_KINDS):
        by_text.setdefault(f"{title_of(alert)}: {alert.text}", []).append(span)
    for alert, span in _stops(alerts):
        if alert.priority != "low" and overlap(span, (period.from_s, period.to_s)):
            by_text.setdefault("Detection ended without warning, as in a crash or a power cut.", []).append(span)
    rows = []
    for text, spans in sorted(by_text.items(), key=lambda each: each[1][0]):
        total = duration_text(length_s(without(spans, [(period.to_s, math.inf)])))
        words = (
            total
            + f", in {len(spans)} spells" * (len(spans) > 1)
            + ", not over" * (spans[-1][1] > period.to_s + _UNSAVED_S)
        )
        rows.append((period.text(spans[0][0]), words, text))
    return Table(("First at", "For", "Trouble"), rows)
