"""A whole shift, with real LSL, a real window, and a daemon in a process of its own."""

import signal

import numpy as np
import psutil
import pytest
from PyQt5.QtCore import Qt

from ictalwatch.recordings.labels import read_labels
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.launch import is_running
from ictalwatch.streamer.storage.export import write_labels
from ictalwatch.streamer.storage.journal import Selection, read_entries
from ictalwatch.streamer.storage.stays import read_parts


class Nurse:
    def __init__(self, screen, qtbot, folder):
        self.screen, self.view, self.buttons = screen, screen.view, screen.window.top_bar.buttons
        self._qtbot, self._folder = qtbot, folder

    @property
    def seizures(self):
        return [(row.title, row.detail) for row in self.view.events.rows if row.key in self.view.stay.record.seizures]

    def daemons(self):
        return [at for at in psutil.Process().children() if at.is_running() and str(self._folder) in at.cmdline()]

    def admit(self, patient):
        streams = self.screen.window.start_page.list
        self.screen.until(lambda: streams.isVisible() and patient.name in [row.title for row in streams.rows])
        self.screen.click_row(streams, patient.name)
        self.screen.until_banner("MONITORING")

    def type_in(self, button, text):
        self.screen.click(button)
        self._qtbot.keyClicks(self.screen.question().entry, text)
        self.screen.answer("Save")

    def start_again_after(self, ending):
        (daemon,), reached_s = self.daemons(), self.view.bed.status.signal_s
        self.screen.until(lambda: ending == signal.SIGTERM or self._saved_s() >= reached_s)
        daemon.send_signal(ending)
        self.screen.until(lambda: not is_running(self._folder) and self.buttons["Start detection again"].isVisible())
        self.screen.until(lambda: self.screen.window.sounds.sounding == "medium")
        assert ("was stopped" if ending == signal.SIGTERM else "does not answer") in self.screen.banner.detail
        self.screen.press(Qt.Key_A)
        assert (self.screen.banner.headline, self.screen.window.sounds.sounding) == ("NOT MONITORING", None)
        self.screen.click(self.buttons["Start detection again"])
        self.screen.until_banner("MONITORING")

    def _saved_s(self):
        """The time watched is saved every few seconds, and what a crash takes of it counts as not watched."""
        return read_parts(self._folder, self.view.bed.status.patient)[-1].extent.to_s

    def hand_over(self, path):
        self.screen.press(Qt.Key_H)
        self.screen.answer("Save the draft")
        self.screen.save_as(path)
        return path.read_text("utf-8")


@pytest.mark.timeout(400)
def test_nothing_is_lost_and_nothing_of_the_first_patient_shows_for_the_second(
    patients, screens, qtbot, tmp_path, request, monkeypatch
):
    monkeypatch.setattr("PyQt5.QtGui.QDesktopServices.openUrl", lambda url: True)
    patient, client = patients(watched=False), Client(tmp_path)
    screen = screens(patient.name, client=client)
    nurse, view = Nurse(screen, qtbot, tmp_path), screen.view
    request.addfinalizer(lambda: [client.close(), *(daemon.kill() for daemon in nurse.daemons())])

    nurse.admit(patient)
    nurse.type_in(nurse.buttons["Patient label…"], "Mrs First")
    nurse.type_in(view.reader.events.buttons["name"], "Ana")
    client.request(client.own_daemon, "sensitivity", patient.name, value=0.6)
    patient.seizing = True
    screen.until_banner("SEIZURE")
    patient.seizing = False
    screen.until(lambda: screen.banner.headline == "MONITORING" and screen.banner.unseen)
    patient.seizing = True
    screen.until_banner("SEIZURE")
    screen.press(Qt.Key_A)
    screen.until(lambda: any(alarm.acknowledged for alarm in view.bed.status.alarms))
    screen.press(Qt.Key_A)
    patient.seizing = False
    screen.until_banner("MONITORING")
    assert screen.banner.unseen
    screen.press(Qt.Key_N)
    screen.answer("Patient care")
    screen.until(lambda: not screen.question())
    screen.click_row(view.events, "Seizure")
    screen.press(Qt.Key_1)
    screen.until(lambda: nurse.seizures[0][0].startswith("Confirmed"))
    screen.click_row(view.events, "Seizure")
    screen.click(view.reader.events.buttons["false"])
    screen.until(lambda: nurse.seizures[1][0].startswith("False alarm") and not screen.banner.unseen)
    screen.until(lambda: "Patient care" in screen.events and all("marked by Ana" in at for _, at in nurse.seizures))
    first_stay, seizures = view.bed.status.patient, nurse.seizures
    false, real = view.stay.record.seizures.in_order()

    for count, ending in enumerate((signal.SIGTERM, getattr(signal, "SIGKILL", signal.SIGTERM)), 1):
        nurse.start_again_after(ending)
        screen.until(lambda count=count: sum(title.startswith("Not watched") for title in screen.events) >= count)
        screen.until(lambda: nurse.seizures == seizures and np.nansum(view.trends.columns.seizure))
        status = view.bed.status
        assert (status.patient, status.sensitivity, status.unsure_since) == (first_stay, 0.6, None)
        assert status.burden_hour * 3600 == pytest.approx(real.length_s, abs=0.5)
        assert [each.began for each in view.stay.record.seizures.in_order()] == [false.began, real.began]
        assert ("Patient care" in screen.events, len(view.trends.unwatched) >= count) == (True, True)
    screen.click_row(view.events, "Confirmed")
    screen.until(lambda: screen.shows_kept_eeg)
    assert nurse.buttons["Patient label…"].text() == "Mrs First"
    page = nurse.hand_over(tmp_path / "first.html")
    told = ("Mrs First", "1 confirmed. 1 false alarm", "Confirmed seizure (Ana)", "Patient care", "The onset, with")
    assert [words for words in (*told, "Detection was off", "ended without warning") if words not in page] == []

    screen.window.commands.take_off(view.bed)
    screen.answer("Stop watching")
    screen.until(lambda: not is_running(tmp_path))
    nurse.admit(patient)
    screen.until(lambda: "EEG stream" in screen.events and not screen.window.background)
    assert view.bed.status.patient != first_stay
    assert {entry.start.kind for entry in view.stay.record.entries.values()} == {"setting", "source"}
    assert (view.bed.status.burden_hour, view.bed.status.sensitivity, "no longer" in screen.window.message.text) == (
        0,
        0.5,
        False,
    )
    assert (nurse.buttons["Patient label…"].text(), np.nansum(view.trends.columns.seizure)) == ("Patient label…", 0)
    screen.click(screen.window.question)
    screen.answer("Another patient")
    screen.until(lambda: not screen.window.question.text and not screen.window.background)
    page = nurse.hand_over(tmp_path / "second.html")
    assert (view.stay.record.seizures, [words for words in told if words in page]) == ({}, [])
    screen.window.close()
    screen.answer("Stop watching")
    screen.until(lambda: not screen.window.isVisible() and not is_running(tmp_path))

    paths = write_labels(tmp_path, Selection(), tmp_path / "labels")
    assert [(first_stay[:8] in path.name, len(read_labels(path))) for path in paths] == [(1, 1), (1, 0), (1, 0), (0, 0)]
    assert not any("First" in alert.to_json() for alert in read_entries(tmp_path, Selection()))
