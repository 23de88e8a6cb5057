"""What the server's tests stand on: a server in this process, a browser's window, and a plain HTTP client."""

import http.client
import json
import os
import re
import threading
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import pytest

from ictalwatch.web.access.people import sign_in_link
from ictalwatch.web.access.site import Site
from ictalwatch.web.dropping.limits import ScanLimits
from ictalwatch.web.server import WebServer

PHONE = {"viewport": {"width": 390, "height": 844}, "device_scale_factor": 2, "is_mobile": True, "has_touch": True}
DESKTOP = {"viewport": {"width": 1366, "height": 768}}
each_screen = pytest.mark.parametrize("screen", [PHONE, DESKTOP], ids=["phone", "desktop"])
MARKUP = "<img src=x onerror=alert(1)>"


@contextmanager
def serving(state_dir, limits=None, expected_beds=(), **site):
    with WebServer(Site(**{"port": 0} | site), state_dir, limits or ScanLimits(), None, expected_beds) as server:
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            yield server
        finally:
            server.stop()
            thread.join()


class Visitor:
    def __init__(self, context):
        self.page = context.new_page()
        self.page.set_default_timeout(60_000)
        self.complaints = []
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("console", self._on_console)
        self.page.on("request", self._on_request)

    def sign_in(self, server, name="Dr Okafor", may="act"):
        self.page.goto(sign_in_link(server.site.origins[0], server.people.invite(name, may, 600)))
        self.page.get_by_role("button", name="Sign in").click()
        self.page.wait_for_url(re.compile("/(ward|recordings)$"))
        return self.page

    def look(self, name):
        """Nothing may stick out sideways, and no text may have become markup. ICTALWATCH_PICTURES keeps a picture."""
        width = self.page.viewport_size["width"]
        if folder := os.environ.get("ICTALWATCH_PICTURES"):
            self.page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=True, caret="initial")
        assert self.page.evaluate("document.documentElement.scrollWidth") <= width
        assert self.page.locator("[onerror]").count() == 0

    def _on_console(self, message):
        if "Content Security Policy" in message.text:
            self.complaints.append(message.text)

    def _on_request(self, request):
        if urlsplit(request.url).scheme in ("http", "https") and urlsplit(request.url).hostname != "127.0.0.1":
            self.complaints.append(request.url)


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str


class Caller:
    """Sends what a browser would, unless a header is given otherwise. None leaves one out."""

    def __init__(self, port, origin=None):
        self.port = port
        self.origin = origin or f"http://127.0.0.1:{port}"
        self.headers = {"Host": urlsplit(self.origin).netloc}

    def ask(self, method, path, body=None, headers=None):
        sent = self.headers | ({} if method == "GET" else {"Origin": self.origin}) | (headers or {})
        body = json.dumps(body) if isinstance(body, dict) else body
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, body, {name: value for name, value in sent.items() if value is not None})
            answer = connection.getresponse()
            return Answer(answer.status, answer.headers, answer.read().decode(errors="replace"))

    def sign_in(self, people, name="Dr Okafor", may="act"):
        answer = self.ask("POST", "/sign-in", {"link": people.invite(name, may, 600)})
        self.headers["Cookie"] = answer.headers["Set-Cookie"].partition(";")[0]
        self.headers["X-Request-Token"] = re.search('request-token" content="(.*?)"', self.ask("GET", "/ward").text)[1]
        return self
