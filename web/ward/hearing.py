"""Listens to the ward as a monitor does, for all the pages at once."""

import threading
import time
from collections.abc import Collection
from typing import NamedTuple

from ...streamer.client import SILENT_AFTER_S, Client
from ...streamer.config import is_within
from ...streamer.protocol.messages import Status
from ...streamer.remote.banner_text import BannerText, bed_banner
from ...streamer.remote.heard_ward import HeardWard

_EVERY_S = 0.2


class BedNow(NamedTuple):
    status: Status
    """The last that was heard."""
    banner: BannerText
    is_silent: bool


class WardListener:
    """A bed that falls silent stays in the ward, as an alarm."""

    def __init__(self, client: Client, expected_beds: Collection[str] = ()) -> None:
        self.client = client
        self._expected_beds = expected_beds
        self._ward = HeardWard()
        self._lock = threading.Lock()
        self._started_at = time.monotonic()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="ward", daemon=True)
        self._thread.start()

    def beds(self) -> list[BedNow]:
        """Every bed that has been heard, by name."""
        with self._lock:
            self._hear()
            now = time.monotonic()
            beds = [BedNow(bed.status, bed_banner(bed, now), bed.is_silent(now)) for bed in self._ward.beds.values()]
        return sorted(beds, key=lambda bed: (not bed.status.signed, bed.status.bed, bed.status.daemon))

    def never_heard(self) -> list[str]:
        """The beds of the configuration whose daemon was away before this server started, and still is."""
        heard = [bed.status.bed for bed in self.beds() if bed.status.signed]
        return [name for name in self._expected_beds if not any(is_within(bed, name) for bed in heard)]

    def bed_of(self, stay: str) -> BedNow | None:
        """The bed in which this stay goes on, if its daemon has our key."""
        fitting = [bed for bed in self.beds() if bed.status.signed and bed.status.patient == stay]
        return min(fitting, key=lambda bed: bed.is_silent, default=None)

    def take_off(self, daemon: str, bed: str) -> bool:
        """Forgets a bed if it is silent, and tells whether it was."""
        with self._lock:
            now = time.monotonic()
            known = self._ward.beds.get((daemon, bed))
            if known is None or not known.is_silent(now):
                return False
            self._ward.forget(known.place, now)
            return True

    def settle(self) -> None:
        """Waits, just after the server's start, until every daemon has had time to be heard."""
        self._closed.wait(self._started_at + SILENT_AFTER_S - time.monotonic())

    def close(self) -> None:
        """Stops listening. The client stays open."""
        self._closed.set()
        self._thread.join()

    def _listen(self) -> None:
        while not self._closed.wait(_EVERY_S):
            with self._lock:
                self._hear()

    def _hear(self) -> None:
        for heard in self.client.drain():
            self._ward.hear(heard)
