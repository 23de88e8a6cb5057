"""The window of one bed, against a real daemon over real LSL."""

import shutil
from unittest.mock import patch

import numpy as np
import pytest
from PyQt5.QtCore import Qt

from ictalwatch.gui.preferences import Preferences
from ictalwatch.gui.widgets.shortcuts import HelpSheet
from ictalwatch.gui.widgets.theme import ALARM_FILLS, theme
from ictalwatch.streamer.remote.banner_text import PAUSE_S
from ictalwatch.streamer.storage.adaptations import Adaptation, TrialScore, models_folder, save_adaptation
from ictalwatch.streamer.storage.journal import Selection, read_entries
from tests.conftest import RELEASED_MODEL
from tests.gui.pixels import where_colour
from tests.streamer.rig import Amplifier, unique


def recorded(daemon, patient, kind):
    return list(read_entries(daemon.state_dir, Selection([patient.name], [kind])))


def seize(patient, screen):
    patient.seizing = True
    screen.until_banner("SEIZURE")


def recover(patient, screen):
    # At this speed the state lasts under 2 s, which a busy computer can miss.
    with patch("ictalwatch.streamer.beds.watcher.POST_ICTAL_S", 1e6):
        patient.seizing = False
        screen.until_banner("POST-ICTAL")


def test_a_seizure_shows_sounds_and_is_acknowledged_on_every_monitor_and_the_next_sounds_again(
    bedside, screens, daemon, monkeypatch
):
    patient, screen = bedside
    other = screens(patient.name)
    other.until_banner("MONITORING")
    assert "high" not in screen.speaker.played

    seize(patient, screen)
    assert len(where_colour(screen.window.banner, ALARM_FILLS["high"][0], 2)[0]) > 50_000
    first_timer = screen.banner.timer
    screen.until(lambda: screen.banner.timer != first_timer and "high" in other.speaker.played)
    (span,) = screen.view.traces.spans
    assert screen.view.traces.page.driven_rows(span)

    screen.press(Qt.Key_A)
    screen.until(lambda: other.window.sounds.sounding is None and recorded(daemon, patient, "ack"))
    assert (screen.banner.headline, screen.window.sounds.sounding) == ("SEIZURE", None)
    assert 0 < other.banner.pause_left_s <= PAUSE_S["high"]

    with monkeypatch.context() as changes:
        changes.setitem(PAUSE_S, "high", 0.2)
        screen.until(lambda: screen.window.sounds.sounding == other.window.sounds.sounding == "high")

    recover(patient, screen)
    assert not screen.banner.unseen
    seize(patient, screen)
    assert screen.window.sounds.sounding == "high"


def test_a_monitor_opened_late_shows_the_trends_the_unseen_seizure_and_its_eeg(bedside, screens, daemon, monkeypatch):
    patient, early = bedside
    seize(patient, early)
    recover(patient, early)
    onset_s = recorded(daemon, patient, "seizure")[0].onset_s
    early.click_row(early.view.events, "Seizure")
    assert early.view.traces.start_s == pytest.approx(onset_s - 3, abs=3)
    assert early.view.traces.source is early.view.live.scrollback
    # The daemon hands a new monitor its recent EEG. Only what is older has to come from the clip.
    monkeypatch.setattr("ictalwatch.streamer.control.history.RECENT_S", 2.0)

    late = screens(patient.name)
    late.until(lambda: np.nansum(late.view.trends.columns.seizure) > 0)
    columns = late.view.trends.columns
    assert onset_s <= columns.edges_s[1:][columns.seizure == 1][0] <= onset_s + 20
    assert np.nanmax(columns.values["score"]) > np.nanmax(columns.values["threshold"])
    assert np.nanmax(columns.values["burden"]) > 0
    assert all(np.isfinite(columns.values[name]).any() for name in ("spectrum_db", "bands_uv2", "aeeg_uv"))
    assert late.banner.unseen.startswith("Seizure at")
    assert [row.mark for row in late.view.events.rows if row.title.startswith("Seizure")] == ["UNSEEN"]

    late.click_row(late.view.events, "Seizure")
    late.until(lambda: late.shows_kept_eeg and "not live" in late.view.traces.notice)
    traces = late.view.traces
    assert traces.start_s <= onset_s < traces.start_s + traces.display.page_s
    assert "not live" in traces.notice
    pages = [each.view.traces.page.values_uv(onset_s + 2, onset_s + 4, ()) for each in (early, late)]
    assert pages[0][:, 1].std() == pytest.approx(pages[1][:, 1].std(), rel=0.2)

    late.click(late.window.banner, late.window.banner.button.center().toPoint())
    late.until(lambda: not late.banner.unseen and not early.banner.unseen)


def test_the_traces_pause_and_scroll_back_while_detection_goes_on(bedside):
    patient, screen = bedside
    traces = screen.view.traces
    screen.until(lambda: traces.source and traces.start_s > traces.source.extent[0] / 256 + 10)
    assert [row.name for row in traces.page.rows][-3:] == ["Fz-Cz", "Cz-Pz", "ECG"]
    screen.press(Qt.Key_Space)
    paused_at_s = traces.start_s
    screen.press(Qt.Key_PageUp)
    screen.until(lambda: screen.view.bed.status.signal_s > paused_at_s + 25 and "not live" in traces.notice)
    assert traces.start_s == pytest.approx(paused_at_s - 10)
    screen.press(Qt.Key_M)
    assert traces.page.rows[0].name == "Fp1-Avg"

    seize(patient, screen)
    screen.until(lambda: traces.start_s > paused_at_s and not traces.notice)


def test_a_bad_electrode_is_named_and_greyed_and_a_lost_source_is_not_monitoring(bedside):
    patient, screen = bedside
    patient.flat = ["T8"]
    screen.until(lambda: screen.view.quality.advice.text().count("on T8.") and screen.view.traces.bad.at(np.inf))
    assert [screen.view.traces.source.labels[position] for position in screen.view.traces.bad.at(np.inf)] == ["T8"]
    screen.until(lambda: "low" in screen.speaker.played)

    patient.unplug()
    screen.until_banner("NOT MONITORING")
    assert patient.name in screen.banner.detail
    screen.until(lambda: screen.speaker.played[-1] == "medium")
    screen.until(lambda: screen.view.traces.start_s > screen.view.traces.source.extent[1] / 256)
    screen.until(lambda: screen.view.quality.advice.text() == "Not being checked")
    assert "not known" not in screen.view.trends.burden.text()


def test_notes_and_a_new_sensitivity_are_recorded_and_listed_as_typed(qtbot, bedside, daemon):
    patient, screen = bedside
    screen.press(Qt.Key_N)
    screen.answer("Patient care")
    screen.until(lambda: not screen.question())
    screen.press(Qt.Key_N)
    qtbot.keyClicks(screen.question().entry, "<b>5 mg</b> & a rest")
    qtbot.keyClick(screen.question().entry, Qt.Key_Return)
    notes = {"Patient care", "<b>5 mg</b> & a rest"}
    screen.until(lambda: notes <= set(screen.events) and len(recorded(daemon, patient, "note")) == 2)
    screen.until(lambda: not screen.question())
    assert {note.text for note in recorded(daemon, patient, "note")} == notes
    assert {span.title for span in screen.view.traces.spans} == notes

    threshold = screen.view.bed.status.threshold
    screen.click(screen.window.top_bar.buttons["Sensitivity"])
    screen.question().slider.setValue(16)
    screen.answer("Apply")
    screen.until(lambda: screen.window.top_bar.buttons["Sensitivity"].text() == "Sensitivity 0.8")
    screen.until(lambda: screen.view.bed.status.threshold < threshold)
    screen.until(lambda: recorded(daemon, patient, "setting")[-1].details.get("to") == 0.8)


def test_standby_is_shown_recorded_ends_by_a_key_or_by_itself_and_can_be_refused(bedside, daemon, monkeypatch):
    patient, screen = bedside
    screen.press(Qt.Key_S)
    screen.answer("15 min")
    screen.until_banner("STANDBY")
    assert screen.banner.timer[:2] in ("15", "14")
    screen.press(Qt.Key_S)
    screen.until_banner("MONITORING")

    monkeypatch.setattr("ictalwatch.gui.monitor.bed_actions.STANDBY_CHOICES_S", (1.0, 36_000.0))
    screen.press(Qt.Key_S)
    screen.answer("1 s")
    screen.until(lambda: len(recorded(daemon, patient, "standby")) == 4)
    screen.until_banner("MONITORING")
    assert recorded(daemon, patient, "standby")[-1].by is None

    screen.press(Qt.Key_S)
    screen.answer("10 h")
    screen.until(lambda: "at most" in screen.window.message.text)
    assert screen.banner.headline == "MONITORING"


def test_nothing_of_the_last_patient_stays_in_sight_for_a_new_one(bedside):
    patient, screen = bedside
    seize(patient, screen)
    recover(patient, screen)
    assert "burden: 0%" not in screen.view.trends.burden.text()
    seizure_s = screen.view.traces.spans[0].start_s
    screen.click(screen.view.reader.events.buttons["missed"])
    question = screen.question()
    question.end.setText(screen.view.traces.timebase.editable_text(question.onset.time_s + 2))
    screen.answer("Mark it")
    screen.until(lambda: "Missed seizure, 2 s" in screen.events and not screen.question())
    screen.press(Qt.Key_Down)
    screen.press(Qt.Key_P)
    screen.question().age.setCurrentText("Child")
    screen.answer("New patient")
    screen.until(lambda: [bed.status.age for bed in screen.window.ward.beds.values()].count("child") == 1)
    screen.until(lambda: screen.events == ["New patient"] and screen.banner.headline == "MONITORING")
    screen.until(lambda: screen.view.traces.source and not screen.window.background)
    assert "burden: 0% of the last 5 min, 0%" in screen.view.trends.burden.text()
    assert (screen.banner.unseen, screen.view.traces.display.gain_uv) == ("", 150)
    assert not np.nansum(screen.view.trends.columns.seizure)
    assert screen.view.traces.source.extent[0] / 256 > seizure_s


def test_a_monitor_keeps_its_computer_awake_until_it_closes(bedside):
    screen = bedside[1]
    screen.until(lambda: screen.window._awake._released)
    screen.window.shut_down()
    assert screen.window._awake._released is None


def test_sound_test_warning_help_theme_and_remembered_settings(bedside, screens, client):
    patient, screen = bedside
    screen.press(Qt.Key_T)
    assert screen.speaker.played == ["test"]
    assert not screen.window.top_bar.warning.text()
    screen.speaker.problem = "This computer has no audio device."
    screen.until(lambda: "No sound" in screen.window.top_bar.warning.text())
    assert screen.window.minimumSizeHint().width() <= 1366

    assert (screen.view.meters.isVisible(), "detectors" in screen.view.trends.plots) == (False, False)
    screen.press(Qt.Key_I)
    assert (screen.view.meters.isVisible(), Preferences.load().details) == (True, True)

    for key in (Qt.Key_D, Qt.Key_Up, Qt.Key_BracketRight, Qt.Key_V, Qt.Key_F1):
        screen.press(key)
    assert screen.window.findChild(HelpSheet).isVisible()
    assert theme().name == Preferences.load().theme == "light"
    screen.window.shut_down()
    again = screens(patient.name, client=client)
    again.until_banner("MONITORING")
    assert (again.view.traces.display.gain_uv, again.view.trends.span_s) == (150, 1800)
    assert not again.view.trends.isVisible()


def test_a_person_switches_to_a_learnt_model_and_back(bedside, monkeypatch):
    def run_adapt(state_dir, stay):
        scores = {"before": TrialScore(found=1, false_alarms=2), "after": TrialScore(found=1, false_alarms=0)}
        counts = {"trained_clips": 3, "held_out_clips": 2, "held_out_seizures": 1, "lost": 0}
        save_adaptation(state_dir, made := Adaptation(stay=stay, sensitivity=0.5, model="m.ictal", **scores, **counts))
        shutil.copy(RELEASED_MODEL, models_folder(state_dir, stay) / "m.ictal")
        return made

    monkeypatch.setattr("ictalwatch.gui.monitor.stay_actions.run_adapt", run_adapt)
    _, screen = bedside
    original = screen.view.bed.status.model
    screen.window.stay.learn(screen.view.bed)
    screen.answer("Learn")
    screen.until(screen.question)
    assert "Before: 1 found; 2 false alarms.\nAfter: 1 found; 0 false alarms." in screen.question().text.text()
    assert screen.view.bed.status.model == original
    screen.answer("Use the adapted model")
    screen.until(lambda: screen.window.unlearn_entry.isVisible() and screen.view.bed.status.model != original)
    screen.window.unlearn_entry.trigger()
    screen.until(lambda: screen.view.bed.status.model == original)


def test_closing_asks_and_watching_can_go_on(bedside, daemon):
    patient, screen = bedside
    screen.window.close()
    screen.answer("Cancel")
    assert screen.window.isVisible()
    screen.window.close()
    screen.answer("Keep watching")
    assert not screen.window.isVisible()
    assert patient.name in daemon.ward.beds


def test_what_was_assumed_shows_over_that_bed_and_a_wrong_unit_can_be_put_right(screens, patients, qtbot):
    amplifier = Amplifier(unique(), speed=8, labels=("one", "two"))
    amplifier.gain = 1e-6
    try:
        screen = screens(amplifier.name)
        screen.window.adder.watch(amplifier.name, {})
        screen.until(lambda: "No label names an electrode" in screen.window.assumptions.text)
        screen.until(lambda: "--unit V" in screen.banner.detail)
        screen.until(lambda: screen.view.quality.advice.text() == "Not being checked")
        assert screen.banner.gist == "The signal is too small for EEG"

        later = screens(amplifier.name)
        later.until(lambda: later.window.assumptions.text)
        later.window.show_page(later.window.start_page)
        assert not later.window.assumptions.isVisible()
        qtbot.mouseClick(screen.window.assumptions, Qt.LeftButton)
        screen.until(lambda: not screen.window.assumptions.isVisible())

        stay = screen.view.bed.status.patient
        screen.click(screen.window.top_bar.buttons["Unit and channels…"])
        screen.question().unit.setCurrentText("V")
        screen.question().entries["rename"].setText("one=C3, two=C4")
        screen.answer("Apply")
        screen.until_banner("MONITORING")
        screen.until(lambda: screen.view.traces.source and screen.view.traces.source.labels == ("C3", "C4"))
        assert screen.view.bed.status.patient == stay
    finally:
        amplifier.close()
