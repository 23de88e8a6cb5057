"""The beds of one daemon, and what carries over from its last run."""

import threading
import time
from collections.abc import Collection, Iterable, Mapping
from copy import copy
from datetime import datetime
from typing import Any

from ...errors import IctalwatchError
from ...errors.wording import listing
from ..alerts.alarms import Alarms
from ..clocks import boot_id
from ..config import MOST_BEDS, READING, BedConfig, BedSettings, DaemonConfig, is_within
from ..config_file import checked
from ..lsl.discovery import Finder
from ..lsl.readers import Readers
from ..protocol.messages import format_time, now
from ..protocol.wording import duration_text
from ..stays.presence import SAME_PATIENT_WITHIN_S
from ..stays.resuming import open_stay
from ..storage.journal_writer import fact_statement
from ..storage.leftovers import Leftovers
from ..storage.stays import StoredStay
from .bed import Bed
from .identity import Claims
from .inputs import Close, SetConfiguredSensitivity
from .roster import Roster
from .runner import BedRunner
from .turns import Turns
from .watcher import Services

_CLOSES_WITHIN_S = 2.0
_NEVER_FROM_THE_NETWORK = ("plugins", "lead", "trigger")
"""The first two run code, and the third stimulates an animal."""


class Ward:
    def __init__(self, config: DaemonConfig, finder: Finder, services: Services) -> None:
        self._roster, self._services = Roster(config), services
        self.readers = Readers(finder)
        self._claims = Claims()
        self._lock = threading.RLock()
        """Held for each change to the set of beds."""
        self._closed = self.was_told_to_stop = False
        self._alarms_by_bed: dict[str, Alarms] = {}
        self._set_aside: dict[str, Bed] = {}
        """Beds that were closed for new settings. Their successors go on with their stays."""
        self._ended_stays: dict[str, StoredStay] = {}
        """The last of each bed that was removed. The journal may not have it yet."""
        self.alarms = Alarms("", services.publisher, services.limits, time.monotonic)
        """Those that concern every bed. Hold `alarms_lock` to use them."""
        self.alarms_lock = threading.Lock()
        self.beds: dict[str, BedRunner] = {}
        """Replaced, never changed, so any thread may go through it."""
        self.turns = Turns(lambda: self.beds.values())

    def open(self, leftovers: Leftovers) -> None:
        last = leftovers.facts.get("last_run")
        for name in self._roster.recall(last or {"added": leftovers.facts.get("added"), "beds": {}}):
            self._report_damage(f'What was set by hand for "{name}" is damaged in the journal. Set it again.')
        self.beds = self._new_beds(self._roster.wanted().values())
        if last:
            self._recover(last)
        for start, end, acknowledged in leftovers.standing:
            self._alarms_of(start.bed).restore(
                start, end, acknowledged, last["beds"].get(start.bed, {}).get("signal_s", 0.0) if last else 0.0
            )
        self.turns.start()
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
            if self._closed or len(self.beds) >= MOST_BEDS:
                raise IctalwatchError(f"This daemon is stopping, or has its {MOST_BEDS} beds. Start another.")
            self._start(self._roster.add(fields), f"Added, to watch the stream {config.query}.", by, fields)
        self.checkpoint()
        return config.bed

    def remove(self, name: str, by: str, *, keeps_unseen: bool = False) -> None:
        """The patient's stay ends with it.

        With `keeps_unseen`, contacts are still reminded of its unacknowledged seizures, which return with the bed.
        """
        with self._lock:
            bed = self.bed(name)
            self.beds = {other: each for other, each in self.beds.items() if other != name}
            self._roster.forget(name, self.beds)
            _close([bed], "The bed was removed.")
            self._end_stay(bed.bed, keeps_unseen)
            alarms = bed.bed.alarms
            alarms.clock = time.monotonic
            unseen = f" Nobody has acknowledged this: {alarms.standing()[0].alert.text}" if alarms.standing() else ""
            alarms.tell("removed", f"No longer watched.{unseen}", by=by, urgency="medium")
            self._claims.release(name)
        self.checkpoint()

    def set_reading(self, name: str, fields: Mapping[str, Any], by: str) -> None:
        """Has a bed read other channels, or take another unit. The stay goes on."""
        if others := fields.keys() - READING:
            raise IctalwatchError(f"This changes only {listing(READING)}, and not {listing(sorted(others))}.")
        with self._lock:
            bed = self.bed(name)
            config = self._roster.read_as(bed.bed.config, fields)
            if config.choice != bed.bed.config.choice:
                self._put_aside([bed])
                self._start(config, _reading_text(config), by, {"setting": "reading", "to": fields})
        self.checkpoint()

    def lost_by(self, config: DaemonConfig) -> list[str]:
        """The beds that `reconfigure` would remove. It raises if there would be too many."""
        with self._lock:
            roster = copy(self._roster)
            roster.configure(config)
            wanted = roster.wanted()
            kept = [name for name in self.beds if any(_is_of(name, each) for each in wanted.values())]
            new = [each for each in wanted.values() if not any(_is_of(name, each) for name in kept)]
            if len(kept) + len(new) > MOST_BEDS:
                raise IctalwatchError(f"It would make {len(kept) + len(new)} beds, and a daemon takes {MOST_BEDS}.")
            return [name for name in self.beds if name not in kept]

    def reconfigure(self, config: DaemonConfig, by: str) -> dict[str, list[str]]:
        """Leaves alone each bed whose settings are as they were. Gives the names of the others, by what happened."""
        with self._lock:
            before = self._roster.wanted()
            self._roster.configure(config)
            wanted, done = self._roster.wanted(), dict[str, list[str]](added=[], changed=[], removed=[])
            for alarms in (self.alarms, *self._alarms_by_bed.values()):
                alarms.config = config.alarms
            for name in dict.fromkeys([*before, *wanted]):
                old, new = before.get(name), wanted.get(name)
                if old and new and vars(old) == vars(new):
                    continue
                done["changed" if old and new else "added" if new else "removed"].append(name)
                is_split = old is not None and old.each_channel
                beds = [at for at in self.beds.values() if at.name == name or (is_split and is_within(at.name, name))]
                if new is None:
                    for bed in beds:
                        self.remove(bed.name, by, keeps_unseen=True)
                elif old and vars(old) | {"sensitivity": new.sensitivity} == vars(new):
                    for bed in beds:
                        bed.post(SetConfiguredSensitivity(by, new.sensitivity))
                else:
                    self._put_aside(beds)
                    self._start(new, f"{'Changed' if old else 'Added'} by the configuration.", by, {"setting": "bed"})
        self.checkpoint()
        return done

    def split(self) -> None:
        """Puts a bed for each channel in the place of those that have `each_channel`, and have found their stream."""
        wholes = [runner for runner in self.beds.values() if runner.bed.channels_found]
        # The heartbeat calls this, and must not wait for a command.
        if not wholes or not self._lock.acquire(blocking=False):
            return
        try:
            for whole in (each for each in wholes if not self._closed and self.beds.get(each.name) is each):
                self._put_aside([whole], "Its stream was found.")
                configs = map(self._roster.as_read, whole.bed.config.parts(whole.bed.channels_found))
                parts = self._new_beds(config for config in configs if config.bed not in self.beds)
                self.beds = self.beds | parts
                text = f"Each of its channels is now a bed: {listing(parts)}."
                whole.bed.alarms.tell("removed", text, details={"parts": len(parts)})
                for bed in parts.values():
                    bed.start()
        finally:
            self._lock.release()

    def remind(self) -> None:
        """Of the daemon's own alarms, and of those that a bed has left behind. The heartbeat calls it."""
        with self.alarms_lock:
            self.alarms.remind()
        if self._lock.acquire(blocking=False):
            try:
                for name in self._alarms_by_bed.keys() - self.beds.keys():
                    self._alarms_by_bed[name].remind()
            finally:
                self._lock.release()

    def checkpoint(self, *, clean: bool = False) -> None:
        """Notes how far watching has come, for whoever has to clear up after a crash."""
        publisher, beds = self._services.publisher, {name: bed.memory for name, bed in self.beds.items()}
        state = {"run": publisher.run, "time": format_time(now()), "clean": clean, "told": self.was_told_to_stop}
        state["boot"] = boot_id()
        publisher.journal.write([fact_statement("last_run", state | {"beds": beds} | self._roster.memory())])

    def close(self, why: str, by: str | None) -> None:
        """Beds that were added by hand come back at the next start, unless a person has told the daemon to stop."""
        with self._lock:
            self._closed = True
            _close(self.beds.values(), "The daemon stopped.")
            for name in self._roster.forget_added() if self.was_told_to_stop else ():
                for bed in (each for each in self.beds.values() if is_within(each.name, name)):
                    self._end_stay(bed.bed)
        details = {"signal_s": {name: bed.memory["signal_s"] for name, bed in self.beds.items()}}
        with self.alarms_lock:
            self.alarms.end_all("The daemon stopped.")
            self.alarms.tell("stopped", f"No bed is being watched: {why}", by=by, urgency="medium", details=details)
        self.checkpoint(clean=True)
        self.turns.close()
        self.readers.join(1.0)

    def _start(self, config: BedConfig, text: str, by: str, details: dict[str, Any]) -> None:
        bed = self._new_bed(config)
        bed.bed.alarms.tell("setting", text, by=by, details=details)
        bed.start()
        self.beds = self.beds | {bed.name: bed}

    def _put_aside(self, beds: Collection[BedRunner], why: str = "Its settings were changed.") -> None:
        _close(beds, why)
        self.beds = {name: bed for name, bed in self.beds.items() if bed not in beds}
        for bed in beds:
            self._set_aside[bed.name] = bed.bed
            self._claims.release(bed.name)

    def _end_stay(self, bed: Bed, keeps_unseen: bool = False) -> None:
        bed.keeper.end()
        if not keeps_unseen:
            bed.alarms.forget_unseen()
        self._ended_stays[bed.name] = bed.stay.stored

    def _new_beds(self, configs: Iterable[BedConfig]) -> dict[str, BedRunner]:
        """As many as there is room for. The rest are an alarm."""
        wanted = list(configs)
        room = max(MOST_BEDS - len(self.beds), 0)
        if refused := [config.bed for config in wanted[room:]]:
            text = f"A daemon takes {MOST_BEDS} beds, so these are not watched: {listing(refused)}. Start another."
            with self.alarms_lock:
                self.alarms.start("fault", f"beds {refused[0]}", "medium", text, cause="beds")
        return {config.bed: self._new_bed(config) for config in wanted[:room]}

    def _report_damage(self, text: str) -> None:
        self._services.publisher.journal.damage.append(text)

    def _new_bed(self, config: BedConfig) -> BedRunner:
        services, before = self._services, self._set_aside.pop(config.bed, None)
        if before:
            stay = before.stay
        else:
            services.publisher.flush()
            stay = open_stay(
                services.archive.folder,
                config.bed,
                config.pipeline,
                services.publisher.run,
                services.unix_time(),
                self._ended_stays.pop(config.bed, None),
                is_in_doubt=services.publisher.journal.leftovers.is_in_doubt,
                on_damage=self._report_damage,
            )
        bed = Bed(config, stay, self._alarms_of(config.bed), self._claims, services, time.monotonic())
        if before:
            bed.take_over(before)
        return BedRunner(bed, self.readers, self.turns)

    def _alarms_of(self, bed: str) -> Alarms:
        """What the last run left unacknowledged waits here, in case the bed is added again."""
        if not bed:
            return self.alarms
        services = self._services
        return self._alarms_by_bed.setdefault(bed, Alarms(bed, services.publisher, services.limits, time.monotonic))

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
        # After a longer stop any stream that fits is watched at once, and the bed asks whose it is.
        if not last["clean"] or (unwatched_s < SAME_PATIENT_WITHIN_S and not last.get("told")):
            for name in self.beds.keys() & last["beds"].keys():
                try:
                    self.beds[name].bed.source.identity.recall(last["beds"][name].get("source"))
                except (KeyError, TypeError):
                    self._report_damage(f'The journal\'s note of which stream "{name}" had is damaged.')


def _is_of(name: str, config: BedConfig) -> bool:
    return name == config.bed or (config.each_channel and is_within(name, config.bed))


def _close(beds: Collection[BedRunner], why: str) -> None:
    for bed in beds:
        bed.post(Close(why))
    deadline = time.monotonic() + _CLOSES_WITHIN_S + len(beds) / 50
    for bed in beds:
        bed.join(why, max(0.0, deadline - time.monotonic()))


def _reading_text(config: BedConfig) -> str:
    ways = {
        "in {}": [config.unit] if config.unit else [],
        "on {}": config.channels,
        "without {}": config.exclude,
        "with {}": [f"{old} as {new}" for old, new in config.rename.items()],
    }
    given = "; ".join(way.format(listing(names)) for way, names in ways.items() if names)
    return f"The stream is now read {given or 'as its header says'}."


def _refuse_other_settings(bed: BedRunner, asked: BedConfig) -> None:
    present = bed.bed.config.model_dump() | {"sensitivity": bed.status.sensitivity}
    given = sorted(asked.model_fields_set & BedSettings.model_fields.keys())
    if changed := [name for name in given if getattr(asked, name) != present[name]]:
        raise IctalwatchError(
            f'"{bed.name}" is being watched already, with other settings: {listing(changed)}. '
            "Change them with `ictalwatch bed reading` or `bed sensitivity`, or else `bed stop` it and add it again."
        )
