"""What the monitor's tests stand on."""

import threading
import time
import uuid
from functools import cache

import numpy as np
import pylsl
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QFileDialog, QLineEdit

from ictalwatch.gui.monitor.sound import waveform
from ictalwatch.gui.monitor.window import MonitorWindow
from ictalwatch.gui.widgets.dialogs import Question
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.remote.banner_text import PRIORITIES
from ictalwatch.streamer.remote.heard_ward import HeardWard

RATE_HZ, SPEED = 256, 12
SOUNDS = {**{priority: waveform(priority) for priority in PRIORITIES}, "test": waveform(*PRIORITIES)}


class Loudspeaker:
    """Notes what it is given to play, by ear."""

    def __init__(self):
        self.problem, self.played = "", []

    def play(self, samples):
        self.played += [name for name, sound in SOUNDS.items() if np.array_equal(sound, samples)]

    def stop(self):
        pass


class Patient:
    """An amplifier on a synthetic patient, who has a seizure for as long as the test says."""

    def __init__(self, name=None):
        self.name, self.seizing, self.flat = name or f"bed-{uuid.uuid4().hex[:8]}", False, []
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        self._stopping.set()
        self._thread.join()

    def _run(self):
        (labels, calm, seizure), noise = _signals(), np.random.default_rng(0)
        info = pylsl.StreamInfo(self.name, "EEG", len(labels), RATE_HZ, "float32", uuid.uuid4().hex)
        channels = info.desc().append_child("channels")
        for name in labels:
            channels.append_child("channel").append_child_value("label", name).append_child_value("unit", "microvolts")
        info.desc().append_child("ictalwatch").append_child_value("speed", str(SPEED))
        outlet, started, sent = pylsl.StreamOutlet(info), pylsl.local_clock(), 0
        while not self._stopping.wait(0.03):
            due = np.arange(sent, int((pylsl.local_clock() - started) * SPEED * RATE_HZ))
            chunk = (seizure if self.seizing else calm).take(due, axis=0, mode="wrap")
            chunk += noise.normal(0, 1, chunk.shape)  # Or the bed would see that the same samples come again.
            chunk[:, [labels.index(name) for name in self.flat]] = 0
            outlet.push_chunk(chunk, (started + due / (SPEED * RATE_HZ)).tolist())
            sent += len(due)
        # liblsl can crash if an outlet is destroyed while it is still sending.
        time.sleep(0.3)


@cache
def _signals():
    recording = synthetic_patient(120, seizures=[(60, 40)], artefacts=False)
    columns = recording.plan.eeg + recording.plan.ecg
    return [*recording.labels, "ECG"], recording.read(0, 56, columns), recording.read(72, 92, columns)


class Hands:
    """What a person does at any window."""

    def __init__(self, qtbot, window):
        self._qtbot, self.window = qtbot, window

    @property
    def sight(self):
        return repr(self.window.message.text())

    def until(self, condition):
        try:
            self._qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)
        except self._qtbot.TimeoutError:
            pytest.fail(f"Waited in vain, with {self.sight}")

    def press(self, key):
        QApplication.setActiveWindow(self.window)
        self._qtbot.keyClick(self.window, key)

    def click(self, widget, position=None):
        self._qtbot.mouseClick(widget, Qt.LeftButton, pos=position or widget.rect().center())

    def click_row(self, rows, start):
        position = next(position for position, row in enumerate(rows.rows) if row.title.startswith(start))
        rows.scrollToItem(rows.item(position))
        self.click(rows.viewport(), rows.visualItemRect(rows.item(position)).center())

    def question(self):
        return next((each for each in self.window.findChildren(Question) if each.isVisible()), None)

    def save_as(self, path):
        def dialog():
            return next((each for each in self.window.findChildren(QFileDialog) if each.isVisible()), None)

        self.until(dialog)
        dialog().findChild(QLineEdit).setText(str(path))
        dialog().accept()
        self.until(path.exists)

    def answer(self, words):
        self.click(next(choice for text, choice in self.question().buttons.items() if text.startswith(words)))


class Screen(Hands):
    """A monitor's window, and the hands and eyes of a nurse at it."""

    def __init__(self, qtbot, client, streams=()):
        client.drain()
        self.speaker = Loudspeaker()
        super().__init__(qtbot, MonitorWindow(client, HeardWard(streams), self.speaker))
        self.view = self.window.bed_view
        self.window.resize(1366, 768)
        self.window.show()

    @property
    def banner(self):
        return self.window.banner.banner_text

    @property
    def events(self):
        return [row.title for row in self.view.events.rows]

    @property
    def shows_kept_eeg(self):
        """Whether the page has come from the daemon's disk or memory, and not from the live stream."""
        traces = self.view.traces
        return traces.source not in (None, self.view.live.scrollback) and not traces.is_loading

    @property
    def sight(self):
        return f"{self.banner}, {self.events} and {self.window.message.text!r}"

    def until_banner(self, headline):
        self.until(lambda: self.banner.headline == headline and self.window.banner.isVisible())
