"""`ictalwatch serve`"""

import signal
import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from ..errors import require_extra
from ..web.access.site import DEFAULT_PORT
from ..web.dropping.limits import ScanLimits
from . import options

_BEYOND = "Beyond this computer"
_LIMITS = "Limits on dropped recordings"
_OWN_LINK_S = 3600.0


def command(
    port: Annotated[
        int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 is any free one.")
    ] = DEFAULT_PORT,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Print the sign-in link, but open nothing.")] = False,
    no_link: Annotated[bool, typer.Option("--no-link", help="Make no link, as for a service with a log.")] = False,
    config: Annotated[
        Path | None,
        typer.Option("--config", metavar="FILE", help="The daemon's configuration: its folder, beds and web_url."),
    ] = None,
    state_dir: options.StateDir = None,
    network: options.Network = None,
    host: Annotated[
        str, typer.Option("--host", metavar="ADDRESS", help="Listen here.", rich_help_panel=_BEYOND)
    ] = "127.0.0.1",
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="The address that people open.", rich_help_panel=_BEYOND)
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option("--certificate", metavar="FILE", help="For TLS, as PEM.", rich_help_panel=_BEYOND)
    ] = None,
    private_key: Annotated[
        Path | None, typer.Option("--private-key", metavar="FILE", help="The certificate's.", rich_help_panel=_BEYOND)
    ] = None,
    proxy: Annotated[
        str | None,
        typer.Option(
            "--proxy",
            metavar="ADDRESS",
            help="Answer only this reverse proxy, which does TLS.",
            rich_help_panel=_BEYOND,
        ),
    ] = None,
    upload_mb: Annotated[
        float, typer.Option("--upload-mb", metavar="MB", min=0, help="An upload's size.", rich_help_panel=_LIMITS)
    ] = ScanLimits.upload_mb,
    scan_s: Annotated[
        float, typer.Option("--scan-seconds", metavar="S", min=0, help="Its scan's time.", rich_help_panel=_LIMITS)
    ] = ScanLimits.time_s,
    scan_mb: Annotated[
        float, typer.Option("--scan-mb", metavar="MB", min=0, help="Its scan's memory.", rich_help_panel=_LIMITS)
    ] = ScanLimits.memory_mb,
) -> None:
    """Show the ward on a phone, and scan dropped recordings, in a browser."""
    require_extra("web", "ictalwatch serve", "starlette", "uvicorn", "psutil")
    from ..streamer.client import login_name
    from ..streamer.config import DaemonConfig
    from ..streamer.config_file import load_config
    from ..streamer.service.systemd import tell_systemd
    from ..streamer.storage.folders import state_folder
    from ..web.access.opening import open_in_browser
    from ..web.access.people import sign_in_link
    from ..web.access.site import Site
    from ..web.priority import give_way
    from ..web.server import WebServer

    ward = load_config(config) if config else DaemonConfig()
    site = Site(
        host=host, port=port, url=url or ward.web_url, certificate=certificate, private_key=private_key, proxy=proxy
    )
    limits = ScanLimits(upload_mb=upload_mb, time_s=scan_s, memory_mb=scan_mb)
    folder = state_folder(state_dir or ward.state_dir)
    give_way()
    # uvicorn passes the signal on when it has stopped, and by default that would leave the uploads undeleted.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with WebServer(site, folder, limits, network or ward.network, [bed.bed for bed in ward.beds]) as server:
        origin = server.site.origins[0]

        def own_link() -> str:
            return sign_in_link(origin, server.people.invite(login_name(), "act", _OWN_LINK_S), at_once=True)

        print(f"Serving {origin}. Ctrl-C stops it.", flush=True)
        if not no_link:
            print(f"Sign in with this link, which works once, within an hour:\n\n    {own_link()}\n", flush=True)
        if not (no_link or no_browser):
            threading.Thread(target=open_in_browser, args=(own_link(), server.folder), daemon=True).start()
        tell_systemd("READY=1")
        server.run()
