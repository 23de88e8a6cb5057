"""The beds of one daemon, and what carries over from its last run."""

import threading
import time
from collections.abc import Collection
from datetime import datetime
from typing import Any

from ...errors import IctalwatchError
from ...errors.wording import listing
from ..alerts.alarms import Alarms
from ..config import BedConfig, BedSettings, DaemonConfig
from ..config_file import checked
from ..lsl.discovery import Finder
from ..lsl.readers import Readers
from ..protocol.messages import format_time, now
from ..protocol.wording import duration_text
from ..storage.journal import Leftovers
from ..storage.journal_writer import fact_statement
from .bed import Bed
from .identity import Claims
from .inputs import Close
from .judge import Services
from .patient import Patient
from .runner import BedRunner

_MOST_BEDS = 256
_CLOSES_WITHIN_S = 2.0
_NEVER_FROM_THE_NETWORK = ("plugins", "lead", "trigger")
"""The first two run code, and the third stimulates an animal."""


class Ward:
    def __init__(self, config: DaemonConfig, finder: Finder, services: Services) -> None:
        self._config, self._services = config, services
        self.readers = Readers(finder)
        self._claims = Claims()
        self._lock = threading.Lock()
        self._added: dict[str, dict[str, Any]] = {}
        self._closed = False
        self._alarms_by_bed: dict[str, Alarms] = {}
        self.alarms = Alarms("", services.publisher, services.limits)
        """Those that concern every bed. Hold `alarms_lock` to use them."""
        self.alarms_lock = threading.Lock()
        self.beds = {bed.bed: self._new_bed(bed) for bed in config.beds}
        """Replaced, never changed, so any thread may go through it."""

    def open(self, leftovers: Leftovers) -> None:
        last = leftovers.facts.get("last_run")
        if last:
            self._recover(last)
        for start, end, acknowledged in leftovers.standing:
            self._alarms_of(start.bed).restore(
                start, end, acknowledged, last["beds"].get(start.bed, {}).get("signal_s", 0.0) if last else 0.0
            )
        for bed in self.beds.values():
            bed.start()
        self.checkpoint()

    def bed(self, name: str) -> BedRunner:
        if bed := self.beds.get(name):
            return bed
        raise IctalwatchError(f'There is no bed "{name}" (beds: {listing(self.beds) or "none"}).')

    def add(self, fields: dict[str, Any], by: str) -> str:
        """Adding a bed again, as two monitors may, is no error unless its settings differ."""
        if fields.keys() & {"model", "profile"}:
            raise IctalwatchError("A bed's model and profile are set when the daemon starts, in its configuration.")
        if local := [name for name in fields if name.startswith(_NEVER_FROM_THE_NETWORK)]:
            raise IctalwatchError(f"A bed's {local[0]} is set in the daemon's configuration, and never by a command.")
        config = checked(BedConfig, fields)
        with self._lock:
            for bed in self.beds.values():
                if bed.bed.config.query == config.query and config.name in (None, bed.name):
                    _refuse_other_settings(bed, config)
                    return bed.name
            if config.bed in self.beds:
                raise IctalwatchError(f'The bed "{config.bed}" has another stream already. Give this one another name.')
            if self._closed or len(self.beds) >= _MOST_BEDS:
                raise IctalwatchError(f"This daemon is stopping, or has its {_MOST_BEDS} beds. Start another.")
            bed = self._new_bed(config)
            bed.bed.alarms.tell("setting", f"Added, to watch the stream {config.query}.", by=by, details=fields)
            bed.start()
            self.beds, self._added[bed.name] = self.beds | {bed.name: bed}, fields
        self.checkpoint()
        return bed.name

    def remove(self, name: str, by: str) -> None:
        with self._lock:
            bed = self.bed(name)
            self.beds = {other: each for other, each in self.beds.items() if other != name}
            self._added.pop(name, None)
            del self._alarms_by_bed[name]
        _close([bed], "The bed was removed.")
        bed.bed.alarms.forget_unseen()
        bed.bed.alarms.tell("removed", "No longer watched.", by=by, urgency="medium")
        self._claims.release(name)
        self.checkpoint()

    def split(self) -> None:
        """Puts a bed for each channel in the place of those that have `each_channel`, and have found their stream."""
        for whole in [runner for runner in self.beds.values() if runner.bed.channels_found]:
            _close([whole], "Its stream was found.")
            with self._lock:
                if self._closed or whole.name not in self.beds:
                    continue
                configs = whole.bed.config.parts(whole.bed.channels_found)
                parts = {config.bed: self._new_bed(config) for config in configs if config.bed not in self.beds}
                self.beds = {name: bed for name, bed in self.beds.items() if bed is not whole} | parts
            whole.bed.alarms.tell("removed", f"Each of its channels is now a bed: {listing(parts)}.")
            for bed in parts.values():
                bed.start()

    def checkpoint(self, *, clean: bool = False) -> None:
        """Notes how far watching has come, for whoever has to clear up after a crash."""
        beds = {name: bed.memory | {"added": self._added.get(name)} for name, bed in self.beds.items()}
        publisher = self._services.publisher
        state = {"run": publisher.run, "time": format_time(now()), "clean": clean, "beds": beds}
        publisher.journal.write([fact_statement("last_run", state)])

    def close(self, why: str, by: str | None) -> None:
        with self._lock:
            self._closed = True
        _close(self.beds.values(), "The daemon stopped.")
        details = {"signal_s": {name: bed.memory["signal_s"] for name, bed in self.beds.items()}}
        with self.alarms_lock:
            self.alarms.end_all("The daemon stopped.")
            self.alarms.tell("stopped", f"No bed is being watched: {why}", by=by, urgency="medium", details=details)
        self.checkpoint(clean=True)
        self.readers.join(1.0)

    def _new_bed(self, config: BedConfig) -> BedRunner:
        config, alarms = config.over(self._config.defaults), self._alarms_of(config.bed)
        bed = Bed(config, Patient(config.pipeline), alarms, self._claims, self._services, time.monotonic())
        return BedRunner(bed, self.readers)

    def _alarms_of(self, bed: str) -> Alarms:
        """What the last run left unacknowledged waits here, in case a monitor adds the bed again."""
        return self._alarms_by_bed.setdefault(bed, Alarms(bed, self._services.publisher, self._services.limits))

    def _recover(self, last: dict[str, Any]) -> None:
        unwatched_s = max((now() - datetime.fromisoformat(last["time"])).total_seconds(), 0.0)
        how = "was stopped" if last["clean"] else "ended without warning"
        signal_s = {name: bed["signal_s"] for name, bed in last["beds"].items()}
        self.alarms.tell(
            "unwatched",
            f"Nothing was watched for {duration_text(unwatched_s)}, since the daemon {how}.",
            urgency=None if last["clean"] else "medium",
            details={"since": last["time"], "length_s": round(unwatched_s, 1), "clean": last["clean"]}
            | {"run": last["run"], "signal_s": signal_s},
        )
        for name, was in last["beds"].items():
            # After a crash nobody has decided to stop watching a bed that a monitor added.
            if was["added"] and name not in self.beds and not last["clean"]:
                self.beds = self.beds | {name: self._new_bed(checked(BedConfig, was["added"]))}
                self._added[name] = was["added"]
            if bed := self.beds.get(name):
                bed.bed.recall(was, after_a_crash=not last["clean"])


def _close(beds: Collection[BedRunner], why: str) -> None:
    for bed in beds:
        bed.post(Close(why))
    deadline = time.monotonic() + _CLOSES_WITHIN_S + len(beds) / 50
    for bed in beds:
        bed.join(why, max(0.0, deadline - time.monotonic()))


def _refuse_other_settings(bed: BedRunner, asked: BedConfig) -> None:
    present = bed.bed.config.model_dump() | {"sensitivity": bed.status.sensitivity}
    given = sorted(asked.model_fields_set & BedSettings.model_fields.keys())
    if changed := [name for name in given if getattr(asked, name) != present[name]]:
        raise IctalwatchError(
            f'"{bed.name}" is being watched already, with other settings: {listing(changed)}. '
            "To change them, stop watching it, with `ictalwatch bed stop BED`, and add it again."
        )
