"""One real bed with a real journal and real clips, across restarts, on a clock that the test moves."""

import time
from datetime import UTC, datetime

import numpy as np
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.streamer.alerts.alarms import Alarms
from ictalwatch.streamer.alerts.notifier import Notifier
from ictalwatch.streamer.beds import inputs
from ictalwatch.streamer.beds.bed import Bed
from ictalwatch.streamer.beds.identity import Claims
from ictalwatch.streamer.beds.watcher import Services
from ictalwatch.streamer.config import AlarmConfig, BedConfig, StorageConfig
from ictalwatch.streamer.lsl.discovery import Stream
from ictalwatch.streamer.lsl.readers import Closed, Opened, RawChunk
from ictalwatch.streamer.stays.resuming import open_stay
from ictalwatch.streamer.storage.archive import Archive
from ictalwatch.streamer.storage.journal_writer import JournalWriter
from ictalwatch.streamer.storage.stays import find_stay, read_history
from tests.streamer.bench import KEY, WaitingPublisher
from tests.streamer.rig import LABELS, Heard, eeg, wait_for


class Night:
    def __init__(self, folder, *, hours_ago=6, labels=LABELS, storage=None, **settings):
        self.folder, self.heard, self.unix_s = folder, Heard(), float(round(time.time()) - 3600 * hours_ago)
        self._config, self._labels, self._samples = BedConfig(name="bed-1", stream="amp", **settings), labels, 0
        self.host, self._set_by_s = "cart", 0.0
        self._storage = storage or StorageConfig()
        self.start()

    @property
    def now(self):
        return datetime.fromtimestamp(self.unix_s, UTC)

    @property
    def _steady_s(self):
        return self.unix_s - self._set_by_s

    def set_clock(self, by_s):
        self.unix_s += by_s
        self._set_by_s += by_s

    def start(self):
        night = self

        class DatedPublisher(WaitingPublisher):
            def publish(self, fields, *arguments):
                return super().publish({"time": night.now, **fields}, *arguments)

        self.journal = journal = JournalWriter(self.folder)
        self.publisher = publisher = DatedPublisher("ward", KEY, journal, Notifier((), KEY, journal), self.heard.add)
        self.archive = Archive(self.folder, self._storage, publisher.record)
        self.services = Services(publisher, self.archive, AlarmConfig(), unix_time=lambda: self.unix_s)
        stay = open_stay(self.folder, "bed-1", self._config.pipeline, publisher.run, self.unix_s)
        alarms = Alarms("bed-1", publisher, AlarmConfig())
        self.bed = Bed(self._config, stay, alarms, Claims(), self.services, self._steady_s)
        for standing in journal.leftovers.standing:
            alarms.restore(*standing, getattr(self, "_reached_s", 0.0))

    def stop(self, *, cleanly=True):
        self._reached_s = self.bed.alarms.signal_s
        if cleanly:
            self.tell(inputs.Close("The daemon stopped."))
        self.settle()
        self.publisher.close()
        self.journal.close()

    def restart(self, after_s, *, cleanly=True):
        self.stop(cleanly=cleanly)
        self.unix_s += after_s
        self.start()

    def tell(self, command):
        return self.bed.handle(command, self._steady_s)

    def play(self, seconds, *, seizing=False):
        for _ in range(seconds):
            self.feed(eeg(1, seizing=seizing, channels=len(self._labels), start=self._samples))

    def seize(self, seconds=20, then_s=20):
        """Gives the alarm's start."""
        self.play(seconds, seizing=True)
        self.play(then_s)
        return self.heard.matching("seizure")[-1]

    def feed(self, second_uv):
        if self.bed.wanted is None:
            self._connect()
        self.unix_s, self._samples = self.unix_s + 1, self._samples + 256
        stamps = self._steady_s - np.arange(255, -1, -1) / 256
        self.tell(RawChunk(self.bed.wanted.serial, second_uv, stamps, self._steady_s))

    def unplug(self, for_s):
        self.tell(inputs.Listed(()))
        self.tell(Closed(self.bed.wanted.serial, "The stream has closed."))
        self.unix_s += for_s
        self.tell(inputs.Tick())

    def settle(self):
        self.archive.flush()
        ticket = self.journal.write([("SELECT 1", ())])
        wait_for(lambda: self.journal.is_settled(ticket) and not self.journal.problem)

    def history(self):
        self.bed.keeper.save()
        self.settle()
        return read_history(self.folder, find_stay(self.folder, "bed-1"), 0.0)

    def run(self, command, *arguments):
        self.settle()
        words = [command, "--state-dir", str(self.folder), *map(str, arguments)]
        result = CliRunner().invoke(build_app(command), words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout.splitlines()

    def _connect(self):
        count, self.unix_s = len(self._labels), self.unix_s + 0.1
        self.tell(inputs.Listed([Stream("amp", "EEG", "amp-1", self.host, "uid", count, 256, numeric=True)]))
        channels = "".join(f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in self._labels)
        header = (
            f"<info><name>amp</name><type>EEG</type><channel_count>{count}</channel_count><nominal_srate>256"
            f"</nominal_srate><channel_format>float32</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        self.tell(Opened(self.bed.wanted.serial, header))
