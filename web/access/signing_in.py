"""Turns a sign-in link into a session, and limits those who guess."""

import time
from collections import deque
from collections.abc import Callable

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ..forms import Form, read_form
from ..pages import page
from .people import SESSION_S, People
from .site import Site

SIGN_IN_PATH = "/sign-in"
MOST_FAILURES = 10
FAILURES_COUNT_FOR_S = 600.0
_MOST_REMEMBERED = 10_000


class _SignInForm(Form):
    link: str


class FailedSignIns:
    """Each address has its own count, so that a stranger's guesses do not lock out the doctor."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._failures: deque[tuple[float, str]] = deque(maxlen=_MOST_REMEMBERED)

    def admit(self, peer: str) -> bool:
        """Counts the attempt as failed until it is forgiven, so that many at once get no more tries."""
        while self._failures and self._failures[0][0] < self._clock() - FAILURES_COUNT_FOR_S:
            self._failures.popleft()
        if sum(other == peer for _, other in self._failures) >= MOST_FAILURES:
            return False
        self._failures.append((self._clock(), peer))
        return True

    def forgive(self, peer: str) -> None:
        """Takes back the latest attempt from this address."""
        if latest := next((entry for entry in reversed(self._failures) if entry[1] == peer), None):
            self._failures.remove(latest)


def sign_in_page(status: int = 401) -> Response:
    """It is the same at every address, and so tells nothing of what is there."""
    return page(None, "sign_in.html", status)


def signing_in_routes(site: Site, people: People) -> list[Route]:
    """Signing in and out."""
    failures = FailedSignIns()

    async def sign_in(request: Request) -> Response:
        form = await read_form(request, _SignInForm)
        if not failures.admit(request.state.peer):
            raise HTTPException(429, "Too many sign-ins failed. Try again in ten minutes.")
        session = await run_in_threadpool(people.sign_in, form.link.strip().rpartition("#")[2])
        if session is None:
            raise HTTPException(403, "This link has been used, or has expired. Ask for a new one.")
        failures.forgive(request.state.peer)
        response = Response(status_code=204)
        # With "strict", the link in an alert would arrive signed out.
        response.set_cookie(site.cookie_name, session, SESSION_S, secure=site.is_secure, httponly=True, samesite="lax")
        return response

    def sign_out(request: Request) -> Response:
        people.sign_out(request.state.session)
        response = Response(status_code=204)
        response.delete_cookie(site.cookie_name, secure=site.is_secure, httponly=True)
        return response

    return [
        Route(SIGN_IN_PATH, lambda _: sign_in_page(200)),
        Route(SIGN_IN_PATH, sign_in, methods=["POST"]),
        Route("/sign-out", sign_out, methods=["POST"]),
    ]
