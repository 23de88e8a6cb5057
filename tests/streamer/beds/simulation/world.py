"""Stands in for LSL, the disk and the clock around one real bed with its real detectors."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from ictalwatch.streamer.alerts.alarms import Alarms
from ictalwatch.streamer.beds import inputs
from ictalwatch.streamer.beds.bed import Bed
from ictalwatch.streamer.beds.identity import Claims
from ictalwatch.streamer.beds.watcher import Services
from ictalwatch.streamer.config import AlarmConfig, BedConfig, StorageConfig
from ictalwatch.streamer.lsl.connection import ReopenSchedule
from ictalwatch.streamer.lsl.discovery import Stream
from ictalwatch.streamer.lsl.readers import PULL_S, Closed, Opened, RawChunk
from ictalwatch.streamer.protocol.messages import ALARM_KINDS, Alert
from ictalwatch.streamer.stays.settings import StaySettings
from ictalwatch.streamer.stays.stay import Stay
from ictalwatch.streamer.storage.archive import Archive
from tests.streamer.beds.simulation.faults import LABELS, RATE_HZ, STAMPS, signal_of

BOOTED_AT, UNIX_AT_BOOT = 5000.0, 1.7e9
CONFIG = BedConfig(name="bed", stream="headset", source_id="headset-A")
OWN = Stream("headset", "EEG", "headset-A", "cart", "uid-0", len(LABELS), RATE_HZ, numeric=True)
STRANGER = replace(OWN, source_id="headset-B", uid="uid-stranger")
CHANNELS = "".join(f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in LABELS)
HEADER = (
    f"<info><name>headset</name><type>EEG</type><channel_count>{len(LABELS)}</channel_count><nominal_srate>{RATE_HZ}"
    f"</nominal_srate><channel_format>float32</channel_format><desc><channels>{CHANNELS}</channels></desc></info>"
)
NOTHING = np.empty((0, len(LABELS)), np.float32), np.empty(0)
HAVE_AN_END = (*ALARM_KINDS, "detection", "standby", "background", "pattern")
LISTED_FOR_S = 2.5
GIVES_UP_AFTER_S = 6.0


class MemoryPublisher:
    daemon, run, last_tier = "ward", "run", 1
    journal = SimpleNamespace(write=lambda statements, **_: 0, problem=None)

    def __init__(self):
        self.alerts = []

    def publish(self, fields, urgency=None, also=lambda _: ()):
        self.alerts.append(alert := Alert(**fields))
        also(alert)
        return alert

    def holding_back(self):
        return nullcontext(lambda future: None)

    def record(self, *_, **__):
        pass


class Air:
    """The outlets of one amplifier over time, what of them is listed, and one connection to them."""

    def __init__(self, script):
        self._script, self._rng = script, np.random.default_rng(script.seed)
        self._samples_uv, self._kept = signal_of(script)
        self.live, self._dead_outlets, self._closes = OWN, [], False
        self._answered_at, self._listed = {}, ()
        self._cut_since = None
        self.stream, self._sent, self._is_half_open, self._schedule = None, 0, False, None

    def advance(self, time_s):
        """Gives what is listed."""
        active = self._script.active
        down = active(time_s, "closed", "power cut", "zombie")
        if down and self.live:
            self._dead_outlets += [self.live] * (down.kind == "zombie")
            self._closes, self.live = down.kind == "closed", None
        elif not down and not self.live:
            self.live = replace(OWN, uid=f"uid-{time_s}")
        if not active(time_s, "outage"):
            self._cut_since = None
            for stream in (self.live, *self._dead_outlets, STRANGER if active(time_s, "stranger") else None):
                self._answered_at |= {stream: time_s} if stream else {}
        elif self._cut_since is None:
            self._cut_since = time_s
        elif time_s - self._cut_since > GIVES_UP_AFTER_S:
            self._is_half_open = True
        listed = tuple(stream for stream, at_s in self._answered_at.items() if time_s - at_s < LISTED_FOR_S)
        self._listed = listed if listed != self._listed else self._listed
        return self._listed

    def answers(self, stream):
        return self._cut_since is None and stream in (self.live, *self._dead_outlets, STRANGER)

    def connect(self, stream, time_s):
        self.stream, self._sent, self._is_half_open = stream, self._due(time_s), False
        self._schedule = ReopenSchedule(time_s)

    def pull(self, time_s):
        """None if the connection has closed."""
        is_dead = self.stream != self.live
        if is_dead and self.stream not in self._dead_outlets and self._closes and self._cut_since is None:
            return None
        is_held = self._cut_since is not None or self._is_half_open or self._script.active(time_s, "stall")
        if is_dead or is_held or (due := self._due(time_s)) <= self._sent:
            if time_s - self._schedule.heard_at > 1 and self._schedule.is_due(self.stream in self._listed, time_s):
                if not self.answers(self.stream):
                    self._schedule.failed(time_s)
                elif self._is_half_open:
                    self._sent, self._is_half_open = self._due(time_s), False
            return NOTHING
        rows, self._sent = np.arange(self._sent, due), due
        rows = rows[self._kept[rows]]
        self._schedule.heard(time_s)
        jumps = [each for each in self._script.faults if each.kind == "clock jump"]
        times = BOOTED_AT + (rows + 1) / RATE_HZ
        times += sum((rows >= each.from_s * RATE_HZ) * 200 * (each.size - 0.5) for each in jumps)
        return self._samples_uv[rows], STAMPS[self._script.stamps](times, self._rng)

    def _due(self, time_s):
        delay_s = 0.0
        if fault := self._script.active(time_s, "creeping"):
            delay_s = (time_s - fault.from_s) * (0.04 + 0.5 * fault.size**2)
        elif fault := self._script.active(time_s, "swelling"):
            delay_s = np.interp(time_s, [fault.from_s, fault.to_s - 1, fault.to_s], [0, 1.5 * fault.size, 0])
        chunk_s = self._script.chunk_s
        return round((time_s - delay_s) // chunk_s * chunk_s * RATE_HZ)


class World:
    """Does for a bed what its runner and its reader do, a quarter of a second at a time."""

    def __init__(self, script):
        self.script, self.air, self.publisher, self.time_s = script, Air(script), MemoryPublisher(), 0.0
        archive = Archive(Path("nowhere"), StorageConfig(clips=False), self.publisher.record)
        self._services = Services(self.publisher, archive, AlarmConfig(), unix_time=lambda: self.now + UNIX_AT_BOOT)
        self.bed, self._left = None, None
        self._start()

    @property
    def now(self):
        return BOOTED_AT + self.time_s

    def handle(self, event):
        return self.bed.handle(event, self.now)

    def advance(self):
        self.time_s += PULL_S
        listed, script = self.air.advance(self.time_s), self.script
        if down := script.active(self.time_s, "crash", "stop"):
            if self.bed:
                self._stop(is_clean=down.kind == "stop")
            return
        if self.bed is None:
            self._start()
        if script.active(self.time_s, "hangs"):
            self._has_hung = True
            return
        if self._has_hung:
            self._has_hung = False
            self.handle(inputs.Hung())
        if script.active(self.time_s, "throws") and self.bed.watcher:
            self.bed.watcher.recorder.add = None
        if listed is not self._listed:
            self._listed = listed
            self.handle(inputs.Listed(listed, 0.2))
        self._command()
        self._carry_news()

    def _carry_news(self):
        wanted = self.bed.wanted
        if wanted is None:
            self.handle(inputs.Tick())
        elif not wanted.flowing:
            if not self.air.answers(wanted.stream):
                self.handle(Closed(wanted.serial, "It does not answer."))
                return
            self.handle(Opened(wanted.serial, HEADER))
            self.air.connect(wanted.stream, self.time_s)
        elif (pulled := self.air.pull(self.time_s)) is None:
            self.handle(Closed(wanted.serial, "It has closed."))
        else:
            chunk = RawChunk(wanted.serial, *pulled, self.now, (0.0, -UNIX_AT_BOOT))
            self.handle(chunk)

    def _command(self):
        for fault in self.script.faults:
            if fault.from_s == self.time_s and fault.to_s > fault.from_s:
                command = {
                    "standby": inputs.Standby("nurse", fault.to_s - fault.from_s),
                    "new patient": inputs.NewPatient("nurse"),
                    "ack": inputs.Acknowledge("nurse"),
                    "note": inputs.Note("nurse", "Turned over."),
                    "sensitivity": inputs.SetSensitivity("nurse", 0.5 + fault.size / 2),
                    "test": inputs.RaiseTestAlarm("nurse"),
                }.get(fault.kind)
                if command:
                    self.handle(command)
        # A nurse who is asked picks the patient's own amplifier.
        trouble, live, wanted = self.bed.source.trouble, self.air.live, self.bed.wanted
        if trouble and live in trouble.candidates and not (wanted and wanted.stream == live):
            self.handle(inputs.Choose("nurse", live.uid))

    def _start(self):
        alarms = Alarms("bed", self.publisher, AlarmConfig())
        stay = Stay.begin("bed", StaySettings(CONFIG.pipeline), "run", 0.0, self._services.unix_time())
        self.bed = Bed(CONFIG, stay, alarms, Claims(), self._services, self.now)
        self._listed, self._has_hung = None, False
        if self._left:
            memory, standing = self._left
            self.bed.source.identity.recall(memory["source"])
            for start in standing:
                alarms.restore(start, None, False, memory["signal_s"])

    def _stop(self, is_clean):
        if is_clean:
            self.handle(inputs.Close("The daemon stopped."))
        self._left, self.bed = (self.bed.memory(), list(self.open_alerts().values())), None

    def open_alerts(self):
        started = {}
        for alert in self.publisher.alerts:
            if alert.phase == "end":
                del started[alert.id]
            elif alert.kind in HAVE_AN_END:
                started[alert.id] = alert
        return started
