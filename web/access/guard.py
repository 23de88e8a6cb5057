"""Every request passes here before any route, so a new route is closed to strangers without its author's help."""

import asyncio
import hmac
import logging
from collections.abc import Callable, Collection
from ipaddress import ip_address

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...errors import IctalwatchError
from .people import People, Person
from .site import Site

_log = logging.getLogger(__name__)

TOKEN_HEADER = "X-Request-Token"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class RequestGuard:
    """Leaves `peer`, and for a signed-in person `person`, `session` and `token`, in the request's state."""

    def __init__(
        self,
        app: ASGIApp,
        site: Site,
        people: People,
        open_paths: Collection[str],
        sign_in_page: Callable[[], Response],
    ) -> None:
        self._app = app
        self._site = site
        self._people = people
        self._open_paths = open_paths
        self._sign_in_page = sign_in_page
        self._origin_of_host = {origin.partition("://")[2]: origin for origin in site.origins}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Content-Security-Policy", _POLICY)
                if self._site.is_secure:
                    headers["Strict-Transport-Security"] = "max-age=15552000"
            await send(message)

        if scope["type"] == "http":
            refusal = await self._refusal(Request(scope))
            await (refusal or self._app)(scope, receive, send_with_headers)

    async def _refusal(self, request: Request) -> Response | None:
        headers = request.headers
        peer = request.client.host if request.client else ""
        if self._site.proxy:
            if ip_address(peer) != ip_address(self._site.proxy):
                return PlainTextResponse("This server answers only its proxy.", 403)
            # The proxy adds the last entry. A browser may have made up those before it.
            peer = ",".join(headers.getlist("X-Forwarded-For")).rpartition(",")[2].strip() or peer
        request.state.peer = peer

        origin = self._origin_of_host.get(headers.get("Host", "").lower())
        if origin is None:
            return PlainTextResponse("This server does not go by that name. Its --url gives it one.", 421)
        is_change = request.method not in ("GET", "HEAD")
        if headers.get("Origin", None if is_change else origin) != origin:
            return PlainTextResponse("Requests from other sites are refused.", 403)
        if request.scope["path"] in self._open_paths:
            return None

        session = request.cookies.get(self._site.cookie_name, "")
        try:
            # Not in the pool of the routes, whose threads may all be waiting for a daemon.
            person = await asyncio.to_thread(self._people.signed_in, session) if session else None
        except IctalwatchError as error:
            _log.warning("%s", error)
            return PlainTextResponse("Nobody can sign in now. The server's log tells why.", 503)
        if person is None:
            return PlainTextResponse("You are not signed in.", 401) if is_change else self._sign_in_page()
        token = hmac.new(session.encode(), b"request", "sha256").hexdigest()
        if is_change and not hmac.compare_digest(headers.get(TOKEN_HEADER, "").encode(), token.encode()):
            return PlainTextResponse("This page is out of date. Load it again.", 403)
        request.state.person = person
        request.state.session = session
        request.state.token = token
        return None


def acting_person(request: Request) -> Person:
    """Who is signed in, if they may change things."""
    person: Person = request.state.person
    if person.may != "act":
        raise HTTPException(403, "You are signed in for viewing only. Ask for a link that lets you act.")
    return person
