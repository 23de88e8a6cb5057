"""Brings a stream under watch. It draws nothing, and all of it may block."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from ...streamer.client import Client
from ...streamer.lsl.discovery import StreamQuery, find_stream
from ...streamer.protocol.messages import HEARTBEAT_S, STATUS
from .ward import Place, names_of

_FOUND_WITHIN_S = 1.3
_HEARD_WITHIN_S = 5.0


def unwatched(client: Client, names: Sequence[str]) -> list[str]:
    """Those of `names` that no daemon watches. One that is not on the air either raises."""
    started = time.monotonic()
    all_heard_at = None
    while left := [name for name in names if not any(name in names_of(bed) for bed in client.beds() if bed.signed)]:
        now = time.monotonic()
        on_air = sum(stream.name == STATUS for stream in client.finder.streams())
        all_heard_at = (all_heard_at or now) if len(client.daemons()) >= on_air else None
        settled = all_heard_at and now - all_heard_at > HEARTBEAT_S and now - started > _FOUND_WITHIN_S
        if settled or now - started > _HEARD_WITHIN_S:
            break
        time.sleep(0.05)
    for name in left:
        find_stream(StreamQuery(name), timeout_s=3.0)
    return left


def watch(client: Client, stream: str, settings: Mapping[str, Any]) -> Place:
    """Adds a stream to this user's daemon, which is started if need be."""
    daemon = client.start_own_daemon()
    return daemon, client.request(daemon, "add", text=stream, settings=settings, timeout_s=30.0)
