"""The report on some hours of a study, on a page that needs nothing else and prints on A4."""

import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from ...errors import IctalwatchError
from ...errors.wording import counted
from ...recordings.recording import from_array
from ...streamer.protocol.messages import Alert
from ...streamer.protocol.seizures import LoggedSeizure, seizure_time_s
from ...streamer.protocol.wording import VERDICT_WORDS, duration_text
from ...streamer.trend_columns import COLUMNS
from ..findings import Finding
from ..spans import Span, length_s
from ..study.events import seizure_time_text, seizure_title
from ..study.page import kept_around
from ..study.record import StudyRecord
from ..study.signing import readers_part_for, readers_parts, why_not_signed
from ..study.study import Study, corrected_trends
from ..tables import Table
from .charts import Chart
from .day_tables import Period, action_table, drug_table, gap_table, lasting_table, trouble_table
from .event_page import EventPage, event_page, pattern_page
from .icu_findings import PatternSummary, study_background, study_patterns
from .templating import render
from .trend_charts import HourBar, burden_chart, trend_charts

MOST_SEIZURES_DRAWN = 60
USUAL_SPAN_S = 12 * 3600.0
_MOST_TROUBLES = 60
_UNSAVED_S = 10.0
"""A running daemon saves how far it has come every few seconds."""
_BEFORE_S, _AFTER_S = 40.0, 125.0
_AROUND_A_PATTERN_S = 20.0, 15.0


class SeizureRow(NamedTuple):
    number: int
    time: str
    length: str
    place: str
    verdict: str
    counts: bool


def span_by_the_clock(study: Study, since: datetime | None, until: datetime | None) -> Span:
    """The part of that time which lies within a stay. By default it is the last 12 hours of it."""
    record = study.record
    timebase = record.timebase
    latest_unix_s = record.ended_unix_s or time.time()
    # Whatever the clock has done, what has been recorded lies in the past.
    latest_s = max(timebase.times_s_at(latest_unix_s)[-1], record.end_s)
    last_unix_s = min(latest_unix_s, until.timestamp() if until else latest_unix_s)
    is_to_the_end = last_unix_s > latest_unix_s - _UNSAVED_S
    to_s = latest_s if is_to_the_end else timebase.times_s_at(last_unix_s)[-1]
    first_unix_s = since.timestamp() if since else last_unix_s - USUAL_SPAN_S
    from_s = timebase.time_s_at(first_unix_s)
    # A clock that was set forward makes the past look older than it is.
    if (by_age_s := to_s - (last_unix_s - first_unix_s)) < from_s - _UNSAVED_S:
        from_s = by_age_s
    from_s = max(from_s, record.began_s)
    if to_s <= from_s and record.losses and from_s == record.began_s and is_to_the_end:
        return from_s, from_s + 1.0  # Nothing is left of it but the word that it is lost.
    if to_s <= from_s:
        ended = f" and ended {_day_and_time(record.ended_unix_s)}" if record.ended_unix_s else ""
        began = _day_and_time(record.timebase.unix_s_at(record.began_s))
        raise IctalwatchError(f"None of that time is in the stay, which began {began}{ended}. Give another --since.")
    return from_s, record.end_s if from_s < record.end_s < to_s < record.end_s + _UNSAVED_S else to_s


def render_day_report(study: Study, span: Span) -> bytes:
    study, span = study.snapshot(span)
    record = study.record
    period = Period(record, span)
    seizures = period.seizures()
    rows = [_seizure_row(number, seizure, period) for number, seizure in enumerate(seizures, 1)]
    real = [seizure for seizure in seizures if seizure.counts]
    edges_s = sorted({*span, *record.timebase.ticks(*span, 3600.0)})
    hours = [HourBar(at, seizure_time_s(record.seizures_near(*at), *at, record.end_s)) for at in pairwise(edges_s)]
    hatched = period.unwatched + period.unknown
    trend_rows = corrected_trends(study.measured_trends(*span, (span[1] - span[0]) / COLUMNS), record)
    shaded = [(each.onset_s, each.end_s(record.end_s)) for each in real]
    drugs = [(entry.onset_s, str(entry.details["drug"])) for entry in record.drugs()]
    troubles = trouble_table(period)
    part = readers_part_for(record, span)
    background = study_background(trend_rows)
    patterns = study_patterns(trend_rows, record, span) if background else None
    return render(
        "day_report.html",
        study=study,
        period=_period_text(record, span),
        stay=_stay_text(study, record),
        patient=part or next(reversed(readers_parts(record)), None),
        part=part,
        written=part and _day_and_time(part.time.timestamp()),
        why_draft=why_not_signed(record, part, span),
        headline=_headline(len(real), period),
        tally=_tally_text(seizures),
        figures=_figures(period, real, hours),
        warnings=_warnings(study, period),
        seizures=rows,
        pages=_event_pages(study, record, seizures, rows),
        patterns=patterns,
        pattern_pages=[(each, _pattern_page(study, record, each)) for each in patterns or ()],
        background=background,
        lasting=lasting_table(period),
        burden=burden_chart(hours, hatched, record.timebase, drugs),
        trends=trend_charts(trend_rows, span, shaded, hatched, record.timebase, drugs),
        drugs=drug_table(study, period),
        notes=action_table(period),
        gaps=gap_table(period),
        troubles=Table(troubles.columns, troubles.rows[-_MOST_TROUBLES:]),
        earlier_troubles=len(troubles.rows[:-_MOST_TROUBLES]),
        models=sorted(record.models),
    )


def _day_and_time(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC).astimezone():%a %Y-%m-%d %H:%M}"


def _period_text(record: StudyRecord, span: Span) -> str:
    if (end := record.timebase.clock(span[1])) is None:
        return f"{record.text(max(span[0], record.first_s))} to {record.text(span[1])} from the start of the EEG"
    return " to ".join(_day_and_time(record.timebase.unix_s_at(edge_s)) for edge_s in span) + f" ({end:%Z})"


def _stay_text(study: Study, record: StudyRecord) -> str:
    if not (study.is_open or record.ended_unix_s):
        return ""
    ended = f" and ended {_day_and_time(record.ended_unix_s)}" if record.ended_unix_s else ""
    return f"Stay {study.key[:8]}, which began {_day_and_time(record.timebase.unix_s_at(record.began_s))}{ended}."


def _headline(count: int, period: Period) -> tuple[str, str]:
    """Words, and their style. No seizure is said only of a time that was mostly watched, and whose record is whole."""
    if count:
        return "At least " * period.may_lack_a_seizure + counted(count, "seizure"), "seizure"
    if period.may_lack_a_seizure:
        return "The record is incomplete", "not-judged"
    is_watched = period.watched_s > length_s(period.unwatched)
    return ("No seizure found", "no-seizure") if is_watched else ("Mostly not watched", "not-judged")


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


def _figures(period: Period, real: Sequence[LoggedSeizure], hours: Sequence[HourBar]) -> dict[str, str]:
    seizing_s = sum(hour.seizing_s for hour in hours)
    is_known = period.watched_s and not period.unknown
    figures = {
        "Watched": duration_text(period.watched_s),
        "Not watched": duration_text(length_s(period.unwatched)),
        "Time in seizures": duration_text(seizing_s),
        "Burden, of the time watched": f"{min(seizing_s / period.watched_s, 1):.1%}" if is_known else "not known",
    }
    if real:
        record = period.record
        worst = max(hours, key=lambda hour: hour.seizing_s)
        figures["Longest seizure"] = duration_text(max(each.end_s(record.end_s) - each.onset_s for each in real))
        figures["Latest seizure"] = seizure_time_text(record, real[-1], day=period.spans_days)
        figures["Worst hour"] = f"{duration_text(worst.seizing_s)}, from {period.text(worst.span[0], seconds=False)}"
    return figures


def _warnings(study: Study, period: Period) -> list[str]:
    warnings = list(dict.fromkeys(_loss_text(loss) for loss in period.losses))
    if period.record.lacks_early_troubles:
        warnings.append("There were so many technical alarms that only the latest are listed. Nothing else is cut.")
    if study.is_unsure:
        warnings.append("Nobody has said whether the stay before this one was the same patient's. It is left out.")
    if period.unknown:
        warnings.append(f"The time watched was not recorded before {period.text(period.unknown[-1][1])}.")
    if any(each.to_s - each.from_s > 60 and abs(each.pace - 1) > 0.2 for each in period.record.coverage.stretches):
        warnings.append("The EEG did not come at the pace of the clock, as in a replay. Lengths are those of the EEG.")
    return warnings


def _loss_text(loss: Alert) -> str:
    return loss.text if loss.details else f"{_day_and_time(loss.time.timestamp())}: {loss.text}"


def _seizure_row(number: int, seizure: LoggedSeizure, period: Period) -> SeizureRow:
    record = period.record
    was_interrupted = bool(seizure.end and seizure.end.interrupted) and "length_s" not in seizure.corrected
    is_cut_off = seizure.length_s is None or was_interrupted
    words = VERDICT_WORDS[seizure.verdict] if seizure.verdict else "No verdict yet"
    if seizure.term:
        words = seizure_title(seizure)
    elif seizure.is_missed and not seizure.is_split_off:
        words = f"{words if seizure.counts else 'Withdrawn'}, no alarm"
    if seizure.end and seizure.end.became:
        words += f"; it went on as {seizure.end.became}"
    return SeizureRow(
        number=number,
        time=seizure_time_text(record, seizure, day=period.spans_days),
        length="at least " * is_cut_off + duration_text(seizure.end_s(record.end_s) - seizure.onset_s),
        place=seizure.place,
        verdict=f"{words} ({seizure.judged_by})" if seizure.judged_by else words,
        counts=seizure.counts,
    )


def _event_pages(
    study: Study, record: StudyRecord, seizures: Sequence[LoggedSeizure], rows: Sequence[SeizureRow]
) -> list[tuple[SeizureRow, EventPage | str]]:
    """For each seizure that counts, its traces or why there are none."""
    real = [(row, seizure) for row, seizure in zip(rows, seizures, strict=True) if seizure.counts]
    longest = sorted(real, key=lambda pair: pair[1].onset_s - pair[1].end_s(record.end_s))[:MOST_SEIZURES_DRAWN]
    drawn = {row.number for row, _ in longest}
    return [
        (row, _event_page(study, record, row.number, seizure) if row.number in drawn else "Only the longest are drawn.")
        for row, seizure in real
    ]


def _pattern_page(study: Study, record: StudyRecord, pattern: PatternSummary) -> Chart | None:
    if pattern.example_s is None:
        return None
    with suppress(IctalwatchError):
        if excerpt := kept_around(study, pattern.example_s, _AROUND_A_PATTERN_S):
            count = excerpt.kinds.count("eeg")
            recording = from_array(excerpt.samples_uv[:, :count], excerpt.rate_hz, excerpt.labels[:count])
            origin = record.timebase.clock(excerpt.start_s)
            return pattern_page(recording, pattern.example_s - excerpt.start_s, pattern.channels, origin)
    return None


def _event_page(study: Study, record: StudyRecord, number: int, seizure: LoggedSeizure) -> EventPage | str:
    try:
        if excerpt := kept_around(study, seizure.onset_s, (_BEFORE_S, _AFTER_S)):
            count = excerpt.kinds.count("eeg")
            recording = from_array(excerpt.samples_uv[:, :count], excerpt.rate_hz, excerpt.labels[:count])
            onset_s = max(seizure.onset_s - excerpt.start_s, 0.0)
            end_s = onset_s + seizure.end_s(record.end_s) - seizure.onset_s
            finding = Finding(onset_s=onset_s, raised_s=onset_s, end_s=end_s, channels=seizure.latest.channels)
            origin = seizure.began - timedelta(seconds=onset_s) if record.timebase.shows_clock else None
            if page := event_page(recording, number, finding, origin):
                return page
    except IctalwatchError as error:
        return str(error)
    return "Its clip was deleted to make room." if seizure.start.id in record.deleted_clips else "Its EEG is not kept."
