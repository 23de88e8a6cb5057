"""Plays a script around a real daemon with one or two beds and two contacts, a second at a time."""

from collections import defaultdict
from contextlib import nullcontext
from functools import cache

import numpy as np

from ictalwatch.streamer.config import DaemonConfig
from ictalwatch.streamer.control.reloading import Origin
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.lsl.discovery import Stream
from ictalwatch.streamer.lsl.readers import Closed, Opened, RawChunk
from ictalwatch.streamer.protocol.messages import Command
from tests.streamer.rig import LABELS, eeg, full_disk
from tests.streamer.simulation import disk
from tests.streamer.simulation.script import DAMAGE_AT_REST, SEIZURE_S, STOPS
from tests.streamer.simulation.stand_ins import Workers

RATE_HZ = 256
SLOW_S = 3
_CHANNELS = "".join(f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in LABELS)
_HEADER = (
    f"<info><name>amp</name><type>EEG</type><channel_count>{len(LABELS)}</channel_count><nominal_srate>{RATE_HZ}"
    f"</nominal_srate><channel_format>float32</channel_format><desc><channels>{_CHANNELS}</channels></desc></info>"
)
_SET_BY_S = (-86_400, -1200, -60, 60, 3600, 3 * 86_400)


@cache
def second_of(kind, second):
    if kind == "noise":
        return np.random.default_rng(second).normal(0, 1, (RATE_HZ, len(LABELS))).astype(np.float32)
    return eeg(1, seizing=kind == "seizure", start=second * RATE_HZ)


class World:
    def __init__(self, script, folder):
        self.script, self.folder, self.time_s = script, folder, 0
        self.workers, self.daemon, self.listeners, self.listed = Workers(self), None, [], ()
        self.boot, self._set_by_s = "first", 0.0
        self.on_air, self.heard = [], defaultdict(list)
        self.statuses = {}
        """Those of the latest heartbeat, by bed."""
        self.patients = dict.fromkeys(self.script.beds, 0)
        self.patients_of = defaultdict(set)
        """By stay: whose EEG has been judged in it."""
        self.failures = []
        self._sources = dict.fromkeys(self.script.beds, 0)
        self._beds, self._desk = list(self.script.beds), "desk"
        self._free_at_s, self._synced = 0, None

    @property
    def now(self):
        return 5000.0 + self.time_s

    @property
    def unix_s(self):
        return 1.8e9 + self.time_s + self._set_by_s

    def suffers(self, *kinds, bed=None):
        return self.script.active(self.time_s, *kinds, bed=bed)

    def is_seizing(self, bed):
        onset_s = self.script.onsets_s[bed]
        return onset_s <= self.time_s < onset_s + SEIZURE_S and not self.suffers("left on", "left off", bed=bed)

    def is_busy(self, worker):
        return self.time_s < self._free_at_s and worker.work.__self__.contact.name != "pager"

    def hear(self, contact, alert):
        self.heard[contact].append((self.time_s, alert))
        if contact != "pager" and self.suffers("slow contact"):
            self._free_at_s = self.time_s + SLOW_S

    def disk_now(self):
        is_last = self.script.ends_on_a_full_disk and self.time_s > min(self.script.onsets_s.values())
        return full_disk() if self.suffers("full disk") or is_last else nullcontext()

    def advance(self):
        self.time_s += 1
        beginning = [fault for fault in self.script.faults if fault.from_s == self.time_s]
        down = self.suffers(*STOPS)
        if down and self.daemon:
            self.end(down)
        for fault in beginning:
            self._befall(fault)
        if self.script.active(self.time_s + 1, "power cut"):
            self._synced = disk.journal_files(self.folder)
        self._list_streams()
        self.statuses = {}
        if not down:
            with self.disk_now():
                self._run_a_second(beginning)

    def end(self, fault=None):
        """A stop for some, and a kill for the rest."""
        daemon, self.daemon = self.daemon, None
        is_killed = fault is None or fault.kind in ("kill", "power cut") or (fault.kind != "stop" and fault.to_s % 2)
        if not is_killed:
            with self.disk_now():
                daemon.stop()
                daemon._parts.close()
        files = disk.journal_files(self.folder)
        if fault and fault.kind == "power cut":
            files, self.boot = self._synced or files, f"at {self.time_s}"
        daemon._publisher.journal._file.close()
        daemon._release_folder()
        disk.put_back(self.folder, files)
        self.workers.started, self.listeners = [], []

    def _config(self):
        return DaemonConfig(
            state_dir=self.folder,
            http="9100",
            beds=[{"name": bed, "source_id": f"{bed} amp {self._sources[bed]}"} for bed in self._beds],
            contacts=[{"name": self._desk, "command": ["desk"]}, {"name": "pager", "command": ["page"], "tier": 2}],
            alarms={"repeat_s": 8},
        )

    def _befall(self, fault):
        if fault.kind == "clock set":
            self._set_by_s += _SET_BY_S[int(fault.size * len(_SET_BY_S))]
        elif fault.kind in ("left on", "left off", "other source"):
            self.patients[fault.bed] += 1
            self._sources[fault.bed] += fault.kind == "other source"
        elif fault.kind in (*DAMAGE_AT_REST, "journal deleted", "page overwritten", "failing statement"):
            disk.harm(self.folder, fault)

    def _list_streams(self):
        live = (bed for bed in self.script.beds if not self.suffers("dropout", "left off", bed=bed))
        ids = (f"{bed} amp {self._sources[bed]}" for bed in live)
        listed = tuple(Stream(f"amp {at[:5]}", "EEG", at, "cart", at, len(LABELS), RATE_HZ, numeric=True) for at in ids)
        self.listed = listed if listed != self.listed else self.listed

    def _run_a_second(self, beginning):
        if self.daemon is None:
            self.daemon = Daemon(self._config(), origin=Origin([], "", self._config))
            self.daemon._open()
        for fault in beginning:
            self._act(fault)
        if len(self._beds) < len(self.script.beds) and not self.suffers("bed removed"):
            self._beds = list(self.script.beds)
            self._tell("reload")
        for runner in self.daemon.ward.beds.values():
            if runner.due_at <= self.now and runner.status.state in ("starting", "blind"):
                self.daemon.ward.turns.ask(runner)
        self.listeners = [listener for listener in self.listeners if not listener.is_closed]
        for listener in self.listeners[:]:
            self._carry_news(listener)
        self.daemon._beat(2 * self.time_s)
        self.workers.run_all()
        self.statuses = {status.bed: status for status in self.daemon.vitals.statuses if status.bed}
        for bed, status in self.statuses.items():
            if status.state in ("monitoring", "seizure", "post-ictal") and self._sends_eeg(bed):
                self.patients_of[status.patient].add((bed, self.patients[bed]))
            if status.unsure_since and (self.time_s + self.script.seed) % 16 == 0:
                self._answer(bed)

    def _sends_eeg(self, bed):
        is_connected = any(each.flowing and not each.is_closed and bed in each.stream.name for each in self.listeners)
        return is_connected and not self.suffers("left on", "left off", "dropout", bed=bed)

    def _carry_news(self, listener):
        bed = listener.stream.source_id[:5]
        if listener.stream not in self.listed:
            listener.deliver(Closed(listener.serial, "It has closed."))
        elif not listener.is_greeted:
            listener.is_greeted = True
            listener.deliver(Opened(listener.serial, _HEADER))
        if listener.flowing and not listener.is_closed:
            kind = "noise" if self.suffers("left on", bed=bed) else "seizure" if self.is_seizing(bed) else "calm"
            stamps = self.now - np.arange(RATE_HZ - 1, -1, -1) / RATE_HZ
            listener.deliver(RawChunk(listener.serial, second_of(kind, self.time_s), stamps, self.now))

    def _act(self, fault):
        if fault.kind == "empty file":
            beds, self._beds = self._beds, []
            if not self._tell("reload", may_fail=True):
                self.failures.append("An empty file was taken.")
            self._beds = beds
        elif fault.kind == "bed removed" and len(self._beds) > 1:
            self._beds = [bed for bed in self.script.beds if bed != fault.bed]
            self._tell("reload")
        elif fault.kind == "contact replaced":
            self._desk += " again"
            self._tell("reload")
        elif fault.kind == "new patient" and fault.bed in self._beds:
            self.patients[fault.bed] += 1
            self._tell("new-patient", fault.bed)
        elif fault.kind in ("ack", "note") and fault.bed in self._beds:
            self._tell(fault.kind, fault.bed, text="Turned over." * (fault.kind == "note"))

    def _answer(self, bed):
        """A nurse who is asked knows who was there before. She may have to try again once the journal works."""
        stay = self.daemon.ward.beds[bed].bed.stay
        earlier = self.patients_of[stay.stored.follows]
        is_same = earlier == {(bed, self.patients[bed])} and self.patients_of[stay.id] <= earlier
        if not self._tell("same-patient", bed, value=is_same, may_fail=True) and is_same:
            self.patients_of[stay.id] |= earlier

    def _tell(self, action, bed="", may_fail=False, **fields):
        """Gives the refusal, if there is one."""
        command = Command(nonce="", uptime_s=0, action=action, bed=bed, by="nurse", **fields)
        error = next(self.daemon._runner.answer(command)).error
        if error and not may_fail:
            self.failures.append(f"{action} at {self.time_s} s: {error}")
        return error
