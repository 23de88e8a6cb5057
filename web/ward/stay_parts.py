"""What each part of a stay's page shows, taken from the study."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ...review.report.trend_charts import trend_charts
from ...review.study.display import USUAL_GAIN_UV, Display
from ...review.study.events import StudyEvent, events_of
from ...review.study.montage import MONTAGE_TITLES
from ...review.study.page import read_page
from ...review.study.study import Study
from ...streamer.protocol.messages import Seconds
from ...streamer.trend_columns import COLUMNS
from ..forms import Form
from .eeg_chart import eeg_chart

GAINS_UV = (20, 30, 50, 70, 100, 150, 200, 300, 500, 1000, 2000, 5000)
PAGES_S = (5, 10, 20, 30)
HOURS = (1, 3, 6, 12, 24)
_DEPTH_GAIN_UV = 1000.0
_SHARE_BEFORE_ONSET = 0.3
_MOST_EVENTS = 60
_SHORTEST_TRENDS_S = 120.0
_Width = Annotated[int, Field(ge=300, le=4000)]
"""Of a chart, in the units of its drawing."""


class EventQuery(Form):
    event: str = ""


class EegQuery(EventQuery):
    """Without `at_s` it is the page of the event's onset or, without an event, the latest."""

    at_s: Seconds | None = None
    """From the stay's first signal, which a restart of the daemon does not move."""
    montage: str = "banana"
    gain_uv: float | None = Field(default=None, ge=1, le=1e5)
    page_s: float = Field(default=10.0, ge=1, le=max(PAGES_S))
    notch: Literal["off", "50", "60"] = "off"
    width: _Width = 2000


class TrendsQuery(EventQuery):
    hours: float = Field(default=3.0, gt=0, le=max(HOURS))
    width: _Width = 2000


def usual_gain_uv(study: Study) -> float:
    """Depth electrodes see several times the scalp's voltage."""
    return _DEPTH_GAIN_UV if study.is_depth else USUAL_GAIN_UV


def find_event(study: Study, key: str) -> StudyEvent | None:
    """None if the stay has none with this id."""
    return next((event for event in events_of(study.record) if event.key == key), None) if key else None


def event_part(query: EventQuery, study: Study) -> dict[str, Any]:
    """The event's title, and its verdict if it takes one."""
    return {"event": find_event(study, query.event), "seizure": study.record.seizures.get(query.event)}


def list_part(query: EventQuery, study: Study) -> dict[str, Any]:
    """The latest events, newest first. Lesser ones do not push out a seizure or a drug."""
    events = events_of(study.record)[::-1]
    weighty = [event for event in events if event.kind in ("seizure", "drug")][:_MOST_EVENTS]
    shown = {event.key for event in (*weighty, *events[:_MOST_EVENTS])}
    listed = [event for event in events if event.key in shown]
    return {"events": listed, "more": len(events) - len(listed), "chosen": query.event}


def eeg_part(query: EegQuery, study: Study) -> dict[str, Any]:
    """One page of EEG. Its chart is None if nothing of that time is kept."""
    record = study.record
    events = events_of(record)
    event = next((each for each in events if each.key == query.event), None)
    latest_s = record.end_s - query.page_s
    if query.at_s is not None:
        wanted_s = record.first_s + query.at_s
    else:
        wanted_s = event.onset_s - _SHARE_BEFORE_ONSET * query.page_s if event else latest_s
    start_s = max(min(wanted_s, latest_s), record.first_s)
    span = start_s, start_s + query.page_s
    notch_hz = None if query.notch == "off" else float(query.notch)
    display = Display(montage=query.montage, page_s=query.page_s, notch_hz=notch_hz)
    page = read_page(study, start_s, display)
    gain_uv = query.gain_uv or usual_gain_uv(study)
    marked = event.channels if event else ()
    names = ["recorded"] if study.is_depth else page.montages if page else []
    return {
        "chart": page and eeg_chart(page, span, gain_uv, query.width, record.timebase, events, marked),
        "montage": page.montage.name if page else "",
        "montages": {name: MONTAGE_TITLES[name] for name in names},
        "display": display,
        "at_s": start_s - record.first_s,
        "time": record.text(start_s),
        "is_first": start_s <= record.first_s,
        "is_last": start_s >= latest_s and not study.is_open,
    }


def trends_part(query: TrendsQuery, study: Study) -> dict[str, Any]:
    """The last hours or, for an event before those, the hours around it."""
    record = study.record
    length_s = min(3600 * query.hours, max(record.end_s - record.first_s, _SHORTEST_TRENDS_S))
    end_s = record.end_s
    if (event := find_event(study, query.event)) and event.onset_s < end_s - length_s:
        end_s = event.onset_s + length_s / 2
    span = end_s - length_s, end_s
    seizures = [(each.onset_s, each.end_s(record.end_s)) for each in record.seizures.values() if each.counts]
    drugs = [(entry.onset_s, str(entry.details["drug"])) for entry in record.drugs()]
    rows = study.trends(*span, length_s / COLUMNS)
    unwatched = record.unwatched(*span)
    return {
        "charts": trend_charts(rows, span, seizures, unwatched, record.timebase, drugs, query.width, names_drugs=True),
        "first_s": record.first_s,
    }
