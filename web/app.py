"""Puts the pages together behind the guard."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from ..errors import IctalwatchError
from ..errors.wording import error_text
from ..review.report import templating
from .access.guard import RequestGuard
from .access.people import People
from .access.signing_in import SIGN_IN_PATH, sign_in_page, signing_in_routes
from .access.site import Site
from .pages import page

_log = logging.getLogger(__name__)

_STATIC = [*Path(__file__).with_name("static").iterdir(), Path(templating.__file__).with_name("report.css")]
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript"}
OPEN_PATHS = (SIGN_IN_PATH, "/static/report.css", "/static/site.css", "/static/site.js", "/static/sign_in.js")
"""All that a stranger can get."""


def build_app(site: Site, people: People, routes: Sequence[Route]) -> RequestGuard:
    """The server's whole application: these routes, signing in, and the styles and scripts."""
    static = [Route(f"/static/{path.name}", _serving(path)) for path in _STATIC if path.suffix in _MEDIA_TYPES]
    app = Starlette(
        routes=[*signing_in_routes(site, people), *static, *routes],
        exception_handlers=dict.fromkeys((HTTPException, IctalwatchError, OSError, ClientDisconnect), _refusal),
    )
    app.router.redirect_slashes = False
    return RequestGuard(app, site, people, OPEN_PATHS, sign_in_page)


def _serving(path: Path) -> Callable[[Request], Response]:
    """It is read now, so that an upgrade under a running server does not mix two versions."""
    content = path.read_bytes()
    return lambda _: Response(content, media_type=_MEDIA_TYPES[path.suffix])


def _refusal(request: Request, error: Exception) -> Response:
    """A page for a person who followed a link, and a sentence for a script to show."""
    if isinstance(error, HTTPException):
        status, text = error.status_code, error.detail
    elif hasattr(request.state, "person"):
        status, text = 500 if isinstance(error, OSError) else 409, error_text(error)
    else:
        _log.warning("A sign-in failed: %s", error_text(error))
        status, text = 503, "Nobody can sign in now. The server's log tells why."
    if request.method == "GET" and "text/html" in request.headers.get("Accept", ""):
        return page(request, "refusal.html", status, text=text)
    return PlainTextResponse(text.encode(errors="replace"), status)
