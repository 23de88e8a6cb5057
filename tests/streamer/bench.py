"""A bed's watcher with a real journal and archive, but without LSL and with a clock that the test moves."""

import time

from ictalwatch.channels.layout import ChannelLayout
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.streamer.alerts.alarms import Alarms
from ictalwatch.streamer.alerts.notifier import Notifier
from ictalwatch.streamer.alerts.publisher import Publisher
from ictalwatch.streamer.beds.checks.guard import Guard
from ictalwatch.streamer.beds.status import state_of
from ictalwatch.streamer.beds.watcher import Services, Watcher
from ictalwatch.streamer.config import AlarmConfig, StorageConfig
from ictalwatch.streamer.protocol.keys import Key
from ictalwatch.streamer.stays.keeper import StayKeeper
from ictalwatch.streamer.stays.resuming import open_stay
from ictalwatch.streamer.storage.archive import Archive
from ictalwatch.streamer.storage.journal import Selection, read_entries
from ictalwatch.streamer.storage.journal_writer import JournalWriter
from tests.streamer.rig import LABELS, Heard, eeg

KEY = Key(bytes(32))


class WaitingPublisher(Publisher):
    """Lets a test look at an alert as soon as it is published."""

    def publish(self, *arguments):
        alert = super().publish(*arguments)
        self.flush()
        return alert


class Bench:
    def __init__(self, folder, *, limits=None, storage=None, contacts=(), rate_hz=256, labels=LABELS):
        self.folder, self.now, self.heard = folder, 0.0, Heard()
        self.journal = JournalWriter(folder)
        self.notifier = Notifier(contacts, KEY, self.journal)
        self.publisher = WaitingPublisher("ward", KEY, self.journal, self.notifier, self.heard.add)
        self.archive = Archive(folder, storage or StorageConfig(), self.publisher.record)
        limits = limits or AlarmConfig()
        self.alarms = Alarms("bed-1", self.publisher, limits, lambda: self.now)
        self.stay = open_stay(folder, "bed-1", PipelineSettings(), self.publisher.run, time.time())
        self.keeper = StayKeeper(self.stay, self.alarms, self.publisher, time.time, lambda: False)
        layout = ChannelLayout(labels, tuple("ecg" if label == "EKG" else "eeg" for label in labels), rate_hz)
        self.guard, services = Guard(self.alarms, 0.0), Services(self.publisher, self.archive, limits)
        self.watcher = Watcher(layout, self.stay, self.alarms, services, self.guard.step)
        self.alarms.model = self.watcher.model_id

    @property
    def state(self):
        facts = {
            "is_seizing": self.alarms.is_open("seizure"),
            "doubt": self.guard.doubt,
            "latest": self.watcher.latest,
        }
        return state_of(on_standby=False, trouble="", **facts)[0]

    def play(self, seconds, *, seizing=False, change=lambda samples_uv: samples_uv):
        labels, _, rate_hz = self.watcher.layout
        start = round(self.alarms.signal_s * rate_hz)
        samples_uv = change(eeg(seconds, seizing=seizing, rate_hz=rate_hz, channels=len(labels), start=start))
        self.watcher.push(samples_uv)
        self.keeper.save()
        return samples_uv

    def entries(self, *kinds):
        self.journal.write([("SELECT 1", ())], wait=True)
        return list(read_entries(self.folder, Selection(kinds=kinds)))

    def close(self):
        self.publisher.close()
        self.notifier.close()
        self.journal.close()
