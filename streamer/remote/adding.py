"""Finds whether a stream is watched, and has it watched, for a monitor. It may block."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from ..client import Client
from ..lsl.discovery import StreamQuery, find_stream
from ..protocol.messages import HEARTBEAT_S, STATUS, Status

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


def watch(client: Client, stream: str, settings: Mapping[str, Any]) -> tuple[str, str]:
    """Adds a stream to this user's daemon, which is started if need be. Gives its name, and the bed's."""
    daemon = client.start_own_daemon()
    return daemon, client.request(daemon, "add", text=stream, settings=settings, timeout_s=30.0)


def names_of(status: Status) -> set[str]:
    """Everything by which a user may ask for this bed."""
    source = status.source
    return {status.bed, status.stream, *((source.name, source.source_id, source.uid) if source else ())} - {""}
