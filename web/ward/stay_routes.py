"""A stay's page, which is also each of its alarms', and what a person can do there."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeVar

from pydantic import Field
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from ...errors.wording import counted
from ...review.report.day_report import render_day_report, span_by_the_clock
from ...review.study.study import Study
from ...streamer.protocol.links import stay_path
from ...streamer.protocol.marks import NoteMark, VerdictMark
from ...streamer.protocol.wording import title_of
from ..access.guard import acting_person
from ..access.people import People
from ..forms import Form, parse_form, read_form
from ..pages import page, whole_report
from . import stay_parts as parts
from .hearing import BedNow, WardListener
from .stays import StayReader

Query = TypeVar("Query", bound=Form)
Endpoint = Callable[[Request], Awaitable[Response]]


class _AcknowledgeForm(Form):
    alarms: str = Field(pattern=r"\S")
    """Their ids, between spaces, so that an alarm which began after the page was drawn is not among them."""


class StayPages:
    def __init__(self, ward: WardListener, people: People) -> None:
        self._ward = ward
        self._people = people
        self._stays = StayReader(ward)
        self.routes = [
            Route("/stay/{stay}", self._page),
            Route("/stay/{stay}/alarm/{event}", self._page),
            Route("/stay/{stay}/now", self._now),
            Route("/stay/{stay}/event", self._part("stay_event.html", parts.EventQuery, parts.event_part)),
            Route("/stay/{stay}/events", self._part("stay_events.html", parts.EventQuery, parts.list_part)),
            Route("/stay/{stay}/eeg", self._part("stay_eeg.html", parts.EegQuery, parts.eeg_part)),
            Route("/stay/{stay}/trends", self._part("stay_trends.html", parts.TrendsQuery, parts.trends_part)),
            Route("/stay/{stay}/report", self._report),
            Route("/stay/{stay}/acknowledge", self._acknowledge, methods=["POST"]),
            Route("/stay/{stay}/verdict", self._marking(VerdictMark), methods=["POST"]),
            Route("/stay/{stay}/note", self._marking(NoteMark), methods=["POST"]),
        ]

    async def _page(self, request: Request) -> Response:
        stay = request.path_params["stay"]
        event = request.path_params.get("event", "")
        if not event and (bed := self._ward.bed_of(stay)):
            event = _most_urgent(bed)

        def draw(study: Study) -> Response:
            if study.key != stay:
                return RedirectResponse(stay_path(study.key, event), 303)
            choices = {"gains_uv": parts.GAINS_UV, "pages_s": parts.PAGES_S, "hours": parts.HOURS}
            values = {"study": study, "event": event, "gain_uv": parts.usual_gain_uv(study), "home": stay_path(stay)}
            return page(request, "stay.html", 200, **values, **choices)

        return await self._read(request, "looked at the stay", draw)

    async def _now(self, request: Request) -> Response:
        """It asks no daemon and takes no thread, so no reader can hold it up."""
        stay = request.path_params["stay"]
        bed = self._ward.bed_of(stay)
        buttons = _acknowledgements(bed, request.query_params.get("event", "")) if bed else []
        return page(request, "stay_now.html", bed=bed, buttons=buttons, home=stay_path(stay))

    def _part(self, template: str, kind: type[Query], values_of: Callable[[Query, Study], dict[str, Any]]) -> Endpoint:
        async def endpoint(request: Request) -> Response:
            values = partial(values_of, parse_form(request.query_params, kind))
            return await self._read(
                request,
                "looked at the stay",
                lambda study: page(request, template, 200, home=stay_path(study.key), **values(study)),
            )

        return endpoint

    async def _report(self, request: Request) -> Response:
        def draw(study: Study) -> Response:
            return whole_report(render_day_report(study, span_by_the_clock(study, None, None)))

        return await self._read(request, "read the report", draw)

    async def _read(self, request: Request, what: str, draw: Callable[[Study], Response]) -> Response:
        def visit(study: Study) -> Response:
            self._people.record_visit(request.state.person.name, what, study.title, study.key)
            return draw(study)

        return await self._stays.read(request.path_params["stay"], visit)

    async def _acknowledge(self, request: Request) -> Response:
        name = acting_person(request).name
        wanted = (await read_form(request, _AcknowledgeForm)).alarms.split()
        stay = request.path_params["stay"]
        if (bed := self._ward.bed_of(stay)) is None or bed.is_silent:
            raise HTTPException(409, "Nothing was acknowledged: no bed that answers has this stay now.")
        status = bed.status
        if not (standing := [alarm.alert.id for alarm in status.alarms if alarm.alert.id in wanted]):
            return PlainTextResponse("That alarm no longer waits for anybody.")
        for alarm in standing:
            ask = partial(self._ward.client.request, status.daemon, "ack", status.bed, text=alarm, stay=stay, by=name)
            await run_in_threadpool(ask)
        return PlainTextResponse(f"Acknowledged {counted(len(standing), 'alarm')}.")

    def _marking(self, kind: type[VerdictMark | NoteMark]) -> Endpoint:
        async def endpoint(request: Request) -> Response:
            name = acting_person(request).name
            mark: VerdictMark | NoteMark = await read_form(request, kind)
            said = await self._stays.change(request.path_params["stay"], lambda study: study.mark(mark, name))
            return PlainTextResponse(said)

        return endpoint


def _most_urgent(bed: BedNow) -> str:
    """The seizure that goes on, or else the latest that nobody has seen."""
    seizures = [alarm for alarm in bed.status.alarms if alarm.alert.kind == "seizure"]
    waiting = [alarm for alarm in seizures if alarm.ended is None or not alarm.acknowledged]
    return max(waiting, key=lambda alarm: (alarm.ended is None, alarm.alert.seq)).alert.id if waiting else ""


def _acknowledgements(bed: BedNow, event: str) -> list[tuple[str, str]]:
    """The words and the alarms' ids of each button. Of those that have ended, only the page's own gets its own."""
    if bed.is_silent:
        return []
    calling = [alarm for alarm in bed.status.alarms if not alarm.acknowledged or alarm.alert.id in bed.banner.waiting]
    own = [alarm.alert for alarm in calling if alarm.ended is None or alarm.alert.id == event]
    buttons = [(f"Acknowledge: {title_of(alert).lower()}", alert.id) for alert in own]
    if rest := [alarm.alert.id for alarm in calling if alarm.alert not in own]:
        buttons.append((f"Acknowledge {counted(len(rest), 'earlier alarm')}", " ".join(rest)))
    return buttons
