"""A reader's day, with real LSL and real windows: from a seizure of hours ago to the export of the ended stay."""

import mne
import numpy as np
import pytest
from PyQt5.QtCore import QPoint, Qt

from ictalwatch.gui.review.window import ReviewWindow
from ictalwatch.recordings.recording import ReadOptions
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review.outcome import ScanSettings
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.config import BedConfig, DaemonConfig, StorageConfig
from ictalwatch.streamer.daemon import Daemon
from tests.gui.bedside import Hands
from tests.streamer.stays.night import Night

ALL_OF_THE_EEG = StorageConfig(continuous=True)


def watch_three_hours_ago(folder):
    """Gives the EEG that the bed was fed, which has a seizure from 200 s to 240 s."""
    patient = synthetic_patient(300, seizures=[(200, 40)], artefacts=False)
    night = Night(folder, hours_ago=3, labels=patient.labels, storage=ALL_OF_THE_EEG)
    samples_uv = patient.read(0, 300)
    for second_uv in np.split(samples_uv, 300):
        night.feed(second_uv)
    night.stop()
    return samples_uv


@pytest.mark.timeout(300)
def test_a_seizure_of_hours_ago_is_found_corrected_treated_and_after_discharge_reported_and_exported(
    patients, screens, qtbot, tmp_path, monkeypatch
):
    monkeypatch.setattr("PyQt5.QtGui.QDesktopServices.openUrl", lambda url: True)
    fed_uv, patient = watch_three_hours_ago(folder := tmp_path / "state"), patients(watched=False)
    config = DaemonConfig(beds=[BedConfig(name="bed-1", stream=patient.name)], state_dir=folder, storage=ALL_OF_THE_EEG)
    # The monitor has a folder of its own, as on another computer.
    with Daemon(config), Client(tmp_path / "elsewhere") as client:
        screen = screens("bed-1", client=client)
        reader, traces, trends = screen.view.reader, screen.view.traces, screen.view.trends
        screen.until(lambda: screen.window.question.text)
        screen.click(screen.window.question)
        screen.answer("The same patient")
        screen.until(lambda: not screen.window.question.text and screen.view.stay.record.seizures)
        assert screen.window.top_bar.buttons["Recording"].text().startswith("Recording")
        record = screen.view.stay.record
        assert record.end_s - record.first_s > 3 * 3600 - 60

        trends.spans.options[np.inf].trigger()
        screen.until(lambda: np.nansum(trends.columns.seizure))
        seizing_s = trends.columns.edges_s[1:][trends.columns.seizure == 1][0]
        screen.click(trends.overlay, QPoint(round(trends.overlay.x_of(seizing_s)), 20))
        screen.until(lambda: screen.shows_kept_eeg and trends.overlay.page)
        record = screen.view.stay.record
        page_s = traces.start_s - record.first_s
        assert 180 < page_s < 240
        start = round(traces.start_s * 256)
        shown_uv = traces.source.read(start, start + 256)
        places = (round(page_s * 256) + by for by in (-1, 0, 1))
        assert min(np.abs(shown_uv - fed_uv[at : at + 256]).max() for at in places) < 0.2

        screen.click_row(screen.view.events, "Seizure")
        screen.press(Qt.Key_C)
        screen.question().onset.setText(record.timebase.editable_text(record.first_s + 200))
        screen.question().end.setText(record.timebase.editable_text(record.first_s + 100))
        screen.answer("Correct")
        screen.until(lambda: "must come after" in screen.question().problem.text())
        screen.question().end.setText(record.timebase.editable_text(record.first_s + 237))
        screen.question().side.setCurrentText("both")
        screen.answer("Correct")
        screen.until(lambda: "Seizure, 37 s" in screen.events and not screen.question())

        reader.go_to(record.first_s + 230, 0.5)
        screen.press(Qt.Key_R)
        screen.question().drug.setCurrentText("Lorazepam")
        screen.question().dose.setText("4 mg")
        screen.answer("Save")
        screen.until(lambda: trends.overlay.drugs and not screen.question())
        assert trends.overlay.drugs == [(pytest.approx(record.first_s + 230, abs=0.1), "Lorazepam 4 mg")]
        screen.click_row(screen.view.events, "Lorazepam")
        screen.until(lambda: "Burden: 13% → " in reader.events.remark.text())

        recording = screen.window.top_bar.buttons["Recording"]
        for words, shown in (("Save only seizures", "Not recording"), ("Save all", "Recording")):
            screen.click(recording)
            screen.answer(words)
            screen.until(lambda shown=shown: recording.text().startswith(shown))

        patient.seizing = True
        screen.until(lambda: screen.banner.headline == "SEIZURE" and reader.is_live and not traces.notice)
        patient.seizing = False
        stay = screen.view.stay.key
        screen.press(Qt.Key_P)
        screen.answer("New patient")
        screen.until(lambda: screen.view.stay.key != stay)
        keys = {key: each.meaning for each in screen.window.shortcuts for key in each.keys}
        screen.window.shut_down()

        window = ReviewWindow(ScanSettings(), ReadOptions(), folder)
        window.show()
        assert [each.keys for each in window.shortcuts if keys.get(each.keys[0], each.meaning) != each.meaning] == []
        desk, events = Hands(qtbot, window), window.reader.events.list
        desk.until(lambda: stay in [row.key for row in window.stay_list.rows])
        window.stay_list.choose_next(2)
        desk.until(lambda: events.rows and window.reader.traces.source)
        desk.click_row(events, "Seizure, 37 s")
        desk.press(Qt.Key_1)
        desk.until(lambda: "Confirmed seizure, 37 s" in [row.title for row in events.rows])

        desk.press(Qt.Key_H)
        desk.question().impression.setPlainText("Two seizures.")
        desk.question().name.setText("Dr Ana")
        desk.answer("Sign")
        desk.save_as(tmp_path / "day.html")
        desk.click(window.reader.events.buttons["export"])
        desk.answer("Export")
        desk.save_as(tmp_path / "stay.edf")
        window.close()
        window.deleteLater()

    page = (tmp_path / "day.html").read_text("utf-8")
    told = ("Signed by Dr Ana", "<strong>2 seizures", "Both sides", "Lorazepam 4 mg", "The onset, with")
    assert [words for words in told if words not in page] == []
    raw = mne.io.read_raw_edf(tmp_path / "stay.edf", verbose="error")
    np.testing.assert_allclose(raw.get_data(units="uV", stop=len(fed_uv)).T[:, :19], fed_uv, atol=0.3)
    notes = [(note["description"][:18], round(note["onset"]), round(note["duration"])) for note in raw.annotations]
    assert notes[:2] == [("Seizure (confirmed", 200, 37), ("Drug: Lorazepam 4 ", 230, 0)]
