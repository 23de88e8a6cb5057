"""Brings a stream, a recording or the demo into the window."""

import itertools
import math
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtWidgets import QWidget

from ...errors import UnknownRateError
from ...errors.wording import listing
from ...streamer.client import Client
from ...streamer.launch import interrupted_beds
from ...streamer.lsl.discovery import Stream, StreamQuery
from ...streamer.remote.adding import watch
from ...streamer.remote.heard_ward import HeardBed, HeardWard, Place
from ..widgets.background_work import BackgroundWork
from ..widgets.dialogs import RateQuestion

_HEARD_WITHIN_S = 20.0


class BedAdder:
    def __init__(
        self,
        window: QWidget,
        client: Client,
        ward: HeardWard,
        background: BackgroundWork,
        complain: Callable[[str], object],
    ) -> None:
        self._window, self._client, self._ward, self._background = window, client, ward, background
        self._complain = complain
        self.starting: dict[str, tuple[Place | None, float]] = {}
        """What has been asked for and is not watched yet: its place once that is known, and how long to wait."""
        self.rehearsed: set[str] = set()
        """The daemons that end with this window."""
        self.is_restarting = False
        self.interrupted: list[str] = []
        """The beds that this user's daemon had when it ended, as in a reboot, before this window opened."""
        background.run(partial(interrupted_beds, client.state_dir), self._offer_restart, lambda _reason: None)
        self._rehearsals = ExitStack()

    def watch(self, stream: str, settings: Mapping[str, Any]) -> None:
        daemons = set(self._client.daemons()) - self.rehearsed
        if daemons and self._client.own_daemon not in daemons:
            self._complain(
                f"{stream} is watched from this computer. None of the contacts of {listing(daemons)} hears of it."
            )
        self._start(settings.get("name", stream), partial(watch, self._client, stream, settings), self._await)

    def restart(self) -> None:
        """Starts this user's daemon again, as it was last started."""

        def ended(reason: str = "") -> None:
            self.is_restarting = False
            self._complain(reason and f"Detection could not be started again. {reason}")

        if not self.is_restarting:
            self.is_restarting = True
            self._background.run(partial(self._client.start_own_daemon, as_before=True), lambda _: ended(), ended)

    def take_stream(self, stream: Stream) -> None:
        for status in self._client.beds():
            if status.signed and status.source and status.source.uid == stream.uid:
                self._await(status.bed, (status.daemon, status.bed))
                return
        twins = [other for other in self._client.finder.streams() if other.name == stream.name and other.numeric]
        if len(twins) < 2:
            self.watch(stream.name, {})
            return
        identity = {"source_id": stream.source_id, "host": stream.host}
        if StreamQuery(stream.name, **identity).matches(twins) != [stream]:
            identity = {"stream": stream.uid}
        self.watch(stream.name, {"name": f"{stream.name} ({stream.uid[:4]})", **identity})

    def replay(self, path: Path | None, rate_hz: float | None = None) -> None:
        """Without a path, the demo."""

        def done(name: str, place: Place | None) -> None:
            del self.starting[name]
            if place is None:
                RateQuestion(self._window, name, partial(self.replay, path)).open()
            else:
                self.adopt(place)

        taken = {name for _, name in self._ward.beds}
        self._start(path.name if path else "demo", partial(self._rehearse, path, rate_hz, taken), done)

    def adopt(self, place: Place) -> None:
        """Opens the bed of a rehearsal."""
        self.rehearsed.add(place[0])
        self._await(place[1], place)

    def arrival(self, now: float) -> HeardBed | None:
        """A bed that was asked for and has just been heard."""
        for name, (place, deadline) in list(self.starting.items()):
            if place in self._ward.beds:
                del self.starting[name]
                return self._ward.beds[place]
            if now > deadline:
                self._fail(name, "Seizure detection does not answer.")
        return None

    def close(self) -> None:
        self._rehearsals.close()

    def _offer_restart(self, beds: list[str]) -> None:
        self.interrupted = beds

    def _start(self, name: str, work: Callable[[], Place | None], done: Callable[[str, Any], None]) -> None:
        if name not in self.starting:
            self.starting[name] = None, math.inf
            self._background.run(work, partial(done, name), partial(self._fail, name))

    def _await(self, name: str, place: Place) -> None:
        self._ward.admit(place)
        self.starting[name] = place, time.monotonic() + _HEARD_WITHIN_S

    def _fail(self, name: str, reason: str) -> None:
        del self.starting[name]
        self._complain(f"{name} is NOT being watched. {reason}")

    def _rehearse(self, path: Path | None, rate_hz: float | None, taken: set[str]) -> Place | None:
        """None if the file does not tell its rate."""
        # These load the detectors, which a monitor of live beds never needs.
        from ...recordings.recording import ReadOptions, open_recording
        from ...replay.rehearsal import DEMO_BED, Rehearsal, demo_patient

        try:
            recording = open_recording(path, ReadOptions(rate_hz=rate_hz)) if path else demo_patient()
        except UnknownRateError:
            return None
        stem = "replay" if path else DEMO_BED
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        bed = next(name for name in names if name not in taken)
        return self._rehearsals.enter_context(Rehearsal(recording, bed)).daemon.name, bed
