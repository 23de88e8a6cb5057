"""The server's life: its socket, its parts, and their end."""

import socket
import ssl
from collections.abc import Collection
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Self

import uvicorn

from ..errors import IctalwatchError
from ..streamer.client import Client
from ..streamer.lsl.network import Network
from .access.people import People
from .access.site import Site
from .app import build_app
from .dropping.limits import ScanLimits
from .dropping.routes import RecordingsPages
from .dropping.scans import ScanQueue
from .ward.hearing import WardListener
from .ward.routes import WardPages
from .ward.stay_routes import StayPages

_MOST_CONNECTIONS = 500


class WebServer:
    """It listens from the moment it is made, and answers while `run` runs. Port 0 takes any free one."""

    def __init__(
        self,
        site: Site,
        state_dir: Path,
        limits: ScanLimits,
        network: Network | None = None,
        expected_beds: Collection[str] = (),
    ) -> None:
        with ExitStack() as parts:
            self._socket = parts.enter_context(_listen(site))
            self.site = replace(site, port=self._socket.getsockname()[1])
            self.people = People(state_dir)
            self.folder = state_dir / f"web-{self.site.port}"
            """Private, and deleted at the end."""
            scans = parts.enter_context(closing(ScanQueue(self.folder, limits)))
            client = parts.enter_context(Client(state_dir, network))
            ward = parts.enter_context(closing(WardListener(client, expected_beds)))
            self.routes = [
                *WardPages(ward, self.people).routes,
                *StayPages(ward, self.people).routes,
                *RecordingsPages(scans).routes,
            ]
            self._uvicorn = uvicorn.Server(self._settings())
            self.people.address = self.site.origins[0]
            self._parts = parts.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def run(self) -> None:
        """Answers until `stop` or, in the main thread, a signal."""
        self._uvicorn.run([self._socket])

    def stop(self) -> None:
        """Any thread may call it."""
        self._uvicorn.should_exit = True

    def _settings(self) -> uvicorn.Config:
        site = self.site
        settings = uvicorn.Config(
            build_app(site, self.people, self.routes),
            ssl_certfile=site.certificate,
            ssl_keyfile=site.private_key,
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=2,
        )
        try:
            settings.load()
        except (OSError, ssl.SSLError) as error:
            raise IctalwatchError(
                f"The certificate {site.certificate} cannot be used ({error.strerror}). "
                "Give it and its own --private-key as PEM files, without a password."
            ) from None
        return settings


def _listen(site: Site) -> socket.socket:
    try:
        return socket.create_server(
            (site.host, site.port), family=socket.AF_INET6 if ":" in site.host else socket.AF_INET
        )
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise IctalwatchError(
            f"Cannot listen on {site.host}, port {site.port}: {cause}. Give another --port or --host."
        ) from None
