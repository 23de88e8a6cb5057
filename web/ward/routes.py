"""The ward's page, which asks each second for its beds."""

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from ..access.guard import acting_person
from ..access.people import People
from ..forms import Form, read_form
from ..pages import page
from .hearing import WardListener


class _TakeOffForm(Form):
    daemon: str
    bed: str


class WardPages:
    def __init__(self, ward: WardListener, people: People) -> None:
        self._ward = ward
        self._people = people
        self.routes = [
            Route("/", self._home),
            Route("/ward", self._page),
            Route("/ward/beds", self._beds),
            Route("/ward/take-off", self._take_off, methods=["POST"]),
        ]

    def _home(self, _: Request) -> Response:
        if not self._ward.beds():
            self._ward.settle()
        return RedirectResponse("/ward" if self._ward.beds() or self._ward.never_heard() else "/recordings", 303)

    def _page(self, request: Request) -> Response:
        self._people.record_visit(request.state.person.name, "looked at the ward")
        return page(request, "ward.html")

    async def _beds(self, request: Request) -> Response:
        """It takes no thread, so pages that wait for a daemon cannot hold it up."""
        beds = self._ward.beds()
        alarming = sorted(
            (bed for bed in beds if bed.banner.tone in ("high", "medium") or bed.banner.unseen),
            key=lambda bed: bed.banner.rank,
        )
        return page(request, "ward_beds.html", beds=beds, alarming=alarming, never_heard=self._ward.never_heard())

    async def _take_off(self, request: Request) -> Response:
        name = acting_person(request).name
        form = await read_form(request, _TakeOffForm)
        if not self._ward.take_off(form.daemon, form.bed):
            raise HTTPException(409, "Only a bed whose daemon is silent can be taken off.")
        await run_in_threadpool(self._people.record_visit, name, "took a silent bed off the page", form.bed)
        return Response(status_code=204)
