"""Brings what was chosen on the start page under watch."""

import itertools
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtWidgets import QWidget

from ictalwatch.errors import UnknownRateError
from ictalwatch.gui.admission import watch
from ictalwatch.gui.dialogs import RateQuestion
from ictalwatch.gui.errands import Errands
from ictalwatch.gui.ward import Place, Ward
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.discovery import Stream, StreamQuery


class Intake:
    def __init__(
        self, window: QWidget, client: Client, ward: Ward, errands: Errands, say: Callable[[str], object]
    ) -> None:
        self._window, self._client, self._ward, self._errands, self._say = window, client, ward, errands, say
        self.awaited: Place | None = None
        """The bed to open as soon as it is heard."""
        self.rehearsed: set[str] = set()
        """The daemons that end with this window."""
        self._rehearsals = ExitStack()

    def watch(self, stream: str, settings: Mapping[str, Any]) -> None:
        self._say(f"Starting to watch {stream}. It is NOT being watched yet…")
        self._errands.run(partial(watch, self._client, stream, settings), self._await)

    def take_stream(self, stream: Stream) -> None:
        for bed in self._ward.beds.values():
            if bed.status.source and bed.status.source.uid == stream.uid:
                self.awaited = bed.place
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

        def done(outcome: Place | UnknownRateError) -> None:
            if isinstance(outcome, UnknownRateError):
                self._say("")
                text = f"{path.name if path else ''} does not tell its sample rate."
                RateQuestion(self._window, text, partial(self.replay, path)).open()
            else:
                self.adopt(outcome)

        self._say(f"Starting {path.name if path else 'the demo'}…")
        taken = {name for _, name in self._ward.beds}
        self._errands.run(partial(self._rehearse, path, rate_hz, taken), done)

    def adopt(self, place: Place) -> None:
        """Opens the bed of a rehearsal."""
        self._say(f"Starting {place[1]}…")
        self.rehearsed.add(place[0])
        self._await(place)

    def close(self) -> None:
        self._rehearsals.close()

    def _rehearse(self, path: Path | None, rate_hz: float | None, taken: set[str]) -> Place | UnknownRateError:
        # These load the detectors, which a monitor of live beds never needs.
        from ictalwatch.replay.recording import ReadOptions, open_recording
        from ictalwatch.replay.rehearsal import DEMO_BED, Rehearsal, demo_patient

        try:
            recording = open_recording(path, ReadOptions(rate_hz=rate_hz)) if path else demo_patient()
        except UnknownRateError as error:
            return error
        stem = "replay" if path else DEMO_BED
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        bed = next(name for name in names if name not in taken)
        return self._rehearsals.enter_context(Rehearsal(recording, bed)).daemon.name, bed

    def _await(self, place: Place) -> None:
        self._ward.admit(place)
        self.awaited = place
