"""The three ways to reach somebody. An address may hold a secret, so no error here repeats one."""

import base64
import http.client
import logging
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from functools import partial
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from ...errors import IctalwatchError, require_extra
from ..background import in_background
from ..config import ContactConfig
from ..protocol.messages import Alert
from ..protocol.wording import describe, headline

Sender = Callable[[Alert, bytes], None]
"""Takes an alert and its signed JSON, and raises `UndeliveredError` unless the receiver took it."""

_SLACK_S = 40.0
"""Beyond the waits to connect and for the answer: a name must be looked up, and some services need a login first."""
_PRIORITY_SETTINGS = ("priority", "level", "urgency", "severity")
_URGENT_WORDS = ("max", "critical", "urgent", "high", "emergency", "time_sensitive")
"""What services call a priority that breaks through a phone's quiet hours. The first that a service knows is used."""


class UndeliveredError(Exception):
    pass


def make_sender(contact: ContactConfig) -> Sender:
    """Refuses now what could never work, rather than at the first alarm."""
    if contact.webhook is not None:
        return _Bounded(partial(_post, contact.webhook.get_secret_value(), contact.timeout_s), contact.timeout_s)
    if contact.apprise is not None:
        send = _apprise_sender(contact.name, contact.apprise.get_secret_value(), contact.timeout_s)
        return _Bounded(send, contact.timeout_s)
    command = contact.command or ("",)
    if shutil.which(command[0]) is None:
        raise IctalwatchError(f'The contact "{contact.name}" runs {command[0]}, which is not found or not executable.')
    return partial(_run, command, contact.timeout_s)


class _Bounded:
    """A socket's time-out starts anew with each byte, so an answer that trickles would silence a contact unnoticed."""

    def __init__(self, send: Sender, timeout_s: float) -> None:
        self._send, self._limit_s = send, 2 * timeout_s + _SLACK_S
        self._attempt: Future[None] | None = None

    def __call__(self, alert: Alert, signed: bytes) -> None:
        if self._attempt and not self._attempt.done():
            raise UndeliveredError("an earlier answer has still not ended")
        self._attempt = attempt = in_background(partial(self._send, alert, signed))
        if not wait([attempt], self._limit_s).done:
            raise UndeliveredError(f"no whole answer within {self._limit_s:g} s")
        attempt.result()


def _post(url: str, timeout_s: float, alert: Alert, signed: bytes) -> None:
    """Goes to that host alone: no proxy is used, and a redirect is a failure."""
    address = urlsplit(url)
    headers = {"Content-Type": "application/json", "Idempotency-Key": f"{alert.run}-{alert.seq}"}
    if alert.picture:
        headers["Idempotency-Key"] += "-picture"
    if address.username is not None:
        login = f"{unquote(address.username)}:{unquote(address.password or '')}"
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    connect = http.client.HTTPSConnection if address.scheme == "https" else http.client.HTTPConnection
    target = (address.path or "/") + (f"?{address.query}" if address.query else "")
    try:
        with closing(connect(address.hostname or "", address.port, timeout=timeout_s)) as connection:
            connection.request("POST", target, signed, headers)
            status = connection.getresponse().status
    except TimeoutError:
        raise UndeliveredError(f"no answer within {timeout_s:g} s") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise UndeliveredError(type(error).__name__) from None
    if not 200 <= status < 300:
        raise UndeliveredError(f"HTTP status {status}")


def _run(command: tuple[str, ...], timeout_s: float, _: Alert, signed: bytes) -> None:
    quiet = subprocess.DEVNULL
    try:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True)
    except OSError as error:
        raise UndeliveredError(error.strerror) from None
    with process:
        try:
            process.communicate(signed + b"\n", timeout_s)
        except subprocess.TimeoutExpired:
            # Its own children go with it, or each retry would leave one more behind.
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            raise UndeliveredError(f"not finished within {timeout_s:g} s") from None
    if process.returncode != 0:
        raise UndeliveredError(f"exit status {process.returncode}")


def _apprise_sender(name: str, url: str, timeout_s: float) -> Sender:
    require_extra("notify", f'The contact "{name}"', "apprise")
    import apprise
    from apprise.attachment.memory import AttachMemory
    from apprise.utils.parse import parse_urls

    # Their logs quote addresses.
    for library in ("apprise", "urllib3"):
        logging.getLogger(library).propagate = False
        logging.getLogger(library).addHandler(logging.NullHandler())
    usual = _apprise_services(url, timeout_s)
    if usual is None:
        raise IctalwatchError(
            f'Apprise cannot use the address of "{name}". Check its form, and what its service needs.'
        )
    raised = _apprise_services([_at_top_priority(each) for each in parse_urls(url)], timeout_s) or usual

    def send(alert: Alert, _: bytes) -> None:
        is_urgent = alert.phase == "start" and alert.priority == "high"
        kind = apprise.NotifyType.FAILURE if is_urgent else apprise.NotifyType.WARNING
        text = apprise.NotifyFormat.TEXT
        services = raised if is_urgent else usual
        body = "\n".join(filter(None, (describe(alert), alert.link)))
        attach = None
        if alert.picture:
            if not any(service.attachment_support for service in services):
                raise UndeliveredError("the service takes no pictures")
            attach = AttachMemory(base64.b64decode(alert.picture), "onset.png", "image/png")
        if not services.notify(body, title=headline(alert), notify_type=kind, body_format=text, attach=attach):
            raise UndeliveredError("the service did not take it")

    return send


def _apprise_services(urls: str | list[Any], timeout_s: float) -> Any:
    """None if Apprise cannot use an address."""
    import apprise

    # With a deadline of its own, Apprise sends from one small pool that all contacts share and that holds up the exit.
    # A redirect turns the POST into a GET, and a login page's 200 would pass for a delivery.
    services = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False, service_timeout=0, http_redirects=False))
    if not services.add(urls):
        return None
    # Most services are given 4 s, and one that takes longer would get each alert again and again for a day.
    for server in services:
        server.socket_connect_timeout = max(server.socket_connect_timeout, timeout_s)
        server.socket_read_timeout = max(server.socket_read_timeout, timeout_s)
    return services


def _at_top_priority(url: str) -> str:
    """The address with its service's urgent priority, unless the service has none or the address sets its own."""
    import apprise

    given = {name.lower() for name in parse_qs(url.partition("?")[2])}
    if given.intersection(_PRIORITY_SETTINGS):
        return url
    settings = getattr(apprise.Apprise.instantiate(url), "template_args", {})
    for name in _PRIORITY_SETTINGS:
        choices = settings.get(name, {}).get("values", ())
        words = choices.values() if isinstance(choices, dict) else choices
        if word := next((word for word in _URGENT_WORDS if word in words), None):
            return f"{url}{'&' if '?' in url else '?'}{name}={word}"
    return url
