"""A study's events in words, as every list, page of EEG and export shows them."""

import math
from dataclasses import dataclass, replace

from ...streamer.protocol.coverage import LEAST_LISTED_GAP_S
from ...streamer.protocol.messages import ALARM_KINDS
from ...streamer.protocol.seizures import BURDEN_WINDOWS_S, LoggedSeizure, is_unfounded
from ...streamer.protocol.wording import VERDICT_WORDS, clock_text, duration_text, title_of
from ...streamer.remote.banner_text import Tone
from ..spans import Span, overlap
from .record import LESSER_KINDS, MOST_LESSER_ENTRIES, Entry, StudyRecord

_TONES: dict[str, Tone] = {
    "standby": "standby",
    "new_patient": "starting",
    "source": "source",
    "marker": "source",
    "pattern": "low",
    "background": "low",
}
_LASTING = (*ALARM_KINDS, "standby", "pattern", "background")
_ON_THE_PAGE = ("seizure", "standby", "note", "drug", "marker", "pattern")
_MOST_GAPS = 2000
_THROUGHOUT = 0.9


@dataclass(frozen=True)
class StudyEvent:
    key: str
    """The id of its alert."""
    kind: str
    """An alert's kind; or `drug`, or `gap`. Whatever takes a verdict is a `seizure`."""
    onset_s: float
    end_s: float
    """Equal to the onset for a moment, and infinite while it goes on."""
    time: str
    title: str
    detail: str = ""
    tone: Tone = "note"
    channels: tuple[str, ...] = ()

    @property
    def shows_on_the_page(self) -> bool:
        return self.kind in _ON_THE_PAGE


def events_of(record: StudyRecord, most_lesser: int = MOST_LESSER_ENTRIES) -> list[StudyEvent]:
    """In order of onset. Of technical alarms, and of gaps, only the latest `most_lesser` come."""
    entries = list(record.entries.values())
    left_out = set([entry.start.id for entry in entries if entry.start.kind in LESSER_KINDS][:-most_lesser])
    events = [_event(record, entry) for entry in entries if entry.start.id not in left_out]
    return sorted([*events, *_gaps(record)[-most_lesser:]], key=lambda event: event.onset_s)


def seizure_title(seizure: LoggedSeizure) -> str:
    if seizure.term:
        return f"Not a seizure but {seizure.term}"
    if seizure.is_missed and not seizure.is_split_off:
        return {"false": "Withdrawn", "unsure": "Unsure, no alarm"}.get(seizure.verdict or "", "Missed seizure")
    return VERDICT_WORDS[seizure.verdict] if seizure.verdict else "Seizure"


def seizure_time_text(record: StudyRecord, seizure: LoggedSeizure, *, day: bool) -> str:
    """By the clock it is the very time that the alarm named."""
    if not record.timebase.shows_clock:
        return record.text(seizure.onset_s)
    return f"{seizure.began.astimezone():%a %d} " * day + clock_text(seizure.began)


def is_withdrawn(record: StudyRecord, entry: Entry) -> bool:
    """Whether it is an alarm of burden or of length whose seizures have been found false."""
    if entry.start.kind not in ("burden", "prolonged"):
        return False
    until_s = min(entry.end_s, record.end_s)
    return is_unfounded(entry.start, until_s, record.seizures_near(entry.onset_s - max(BURDEN_WINDOWS_S), until_s))


def _event(record: StudyRecord, entry: Entry) -> StudyEvent:
    alert = entry.start
    event = StudyEvent(
        key=alert.id,
        kind=alert.kind,
        onset_s=entry.onset_s,
        end_s=entry.end_s if alert.kind in _LASTING or alert.end_s is not None else entry.onset_s,
        time=record.text(entry.onset_s),
        title=title_of(alert),
        detail=alert.text,
        tone=alert.priority if alert.kind in ALARM_KINDS else _TONES.get(alert.kind, "note"),
        channels=alert.channels,
    )
    if seizure := record.seizures.get(alert.id):
        event = _as_seizure(record, event, seizure)
    elif is_withdrawn(record, entry):
        event = replace(event, title=f"Withdrawn: {event.title.lower()}", tone="note")
    elif alert.kind in ("note", "setting", "marker", "report", "pattern", "background"):
        kind = "drug" if entry.details.get("drug") else alert.kind
        what = "Drug, noted" if kind == "drug" else event.title
        event = replace(event, kind=kind, title=alert.text, detail=f"{what} by {alert.by}" if alert.by else what)
    if alert.kind == "pattern" and "prevalence" in entry.details and not _was_throughout(entry):
        event = replace(event, end_s=entry.onset_s + alert.at_s - alert.onset_s)
    if entry.acknowledged_by:
        event = replace(event, detail=f"✓ {event.detail} · acknowledged by {entry.acknowledged_by}")
    return event


def _was_throughout(episode: Entry) -> bool:
    """Otherwise it may have come and gone, and only the seconds up to its alert are sure to show the pattern."""
    return episode.end is not None and episode.details["prevalence"] >= _THROUGHOUT


def _as_seizure(record: StudyRecord, event: StudyEvent, seizure: LoggedSeizure) -> StudyEvent:
    title = seizure_title(seizure)
    if seizure.length_s is not None:
        is_cut_off = bool(seizure.end and seizure.end.interrupted) and "length_s" not in seizure.corrected
        title += f", {'at least ' * is_cut_off}{duration_text(seizure.length_s)}"
    if seizure.end and seizure.end.became:
        title += f", then {seizure.end.became}"
    deleted = "its clip was deleted to make room" * (seizure.start.id in record.deleted_clips)
    return replace(
        event,
        kind="seizure",
        onset_s=seizure.onset_s,
        end_s=seizure.end_s(math.inf),
        time=seizure_time_text(record, seizure, day=record.spans_days()),
        title=title,
        detail=" · ".join(
            filter(None, (seizure.place, seizure.judged_by and f"marked by {seizure.judged_by}", deleted))
        ),
        tone="high" if seizure.counts else "note",
        channels=seizure.latest.channels if seizure.side == seizure.latest.side else (),
    )


def _gaps(record: StudyRecord) -> list[StudyEvent]:
    stops = [span for _, span in record.stops()]

    def was_off(gap: Span) -> bool:
        return any(overlap(gap, stop) for stop in stops)

    gaps = [(gap.from_s, gap.to_s) for gap in record.coverage.gaps()]
    return [
        StudyEvent(
            key=f"gap {gap[0] - record.first_s:.0f}",
            kind="gap",
            onset_s=gap[0],
            end_s=gap[1],
            time=record.text(gap[0]),
            title=f"Not watched, {duration_text(gap[1] - gap[0])}",
            detail=f"{'Detection was off' if was_off(gap) else 'No EEG was judged'} until {record.text(gap[1])}",
            tone="starting",
        )
        for gap in gaps[-_MOST_GAPS:]
        if gap[1] - gap[0] >= LEAST_LISTED_GAP_S or was_off(gap)
    ]
