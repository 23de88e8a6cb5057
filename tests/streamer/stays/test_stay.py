import json
from datetime import datetime, timedelta
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from ictalwatch.detectors.results import Event
from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.labels import read_labels
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.beds import inputs
from ictalwatch.streamer.control.history import eeg_of
from ictalwatch.streamer.control.stay_commands import tell_stay
from ictalwatch.streamer.protocol.coverage import Coverage
from ictalwatch.streamer.protocol.messages import Command
from ictalwatch.streamer.protocol.seizures import SeizureLog
from ictalwatch.streamer.storage.journal import Selection, read_entries
from ictalwatch.streamer.storage.stays import read_history, read_stays, trim_statements, write_label
from ictalwatch.streamer.trends import JUDGED_STATES
from tests.streamer.stays.night import Night


def runner_of(night):
    """What the commands need of a bed's thread."""
    night.settle()
    bed = night.bed
    recent = bed.watcher.recorder.excerpt if bed.watcher else lambda *_: None
    return SimpleNamespace(bed=bed, name=bed.name, status=bed.status(), ask=night.tell, recent_eeg=recent)


def command(night, action, **fields):
    given = Command(nonce="", uptime_s=0, action=action, **fields)
    return tell_stay(runner_of(night), given, "Ana", night.folder)


def seizing_s(night):
    return night.bed.status().fields()["burden_hour"] * 3600


@pytest.mark.parametrize("cleanly", [True, False])
def test_a_restart_keeps_the_stay_its_sensitivity_burden_trends_and_times(night, cleanly):
    onset_unix_s, stay = night.unix_s, night.bed.stay.id
    alarm = night.seize()
    night.tell(inputs.SetSensitivity("Ana", 0.7))
    night.tell(inputs.SetSuppressionTarget("Ana", (0.0, 0.8)))
    before_s = seizing_s(night)
    night.restart(90, cleanly=cleanly)
    night.unix_s += 10
    night.play(20)

    status = night.bed.status().fields()
    assert (status["patient"], status["sensitivity"], status["unsure_since"]) == (stay, 0.7, None)
    assert status["suppression_target"] == (0.0, 0.8)
    assert seizing_s(night) == pytest.approx(before_s, abs=0.4) == pytest.approx(20, abs=5)
    assert status["burden_covers_s"][0] == pytest.approx(90, abs=8)
    history = night.history()
    (seizure,) = SeizureLog(history.alerts).values()
    assert seizure.began == datetime.fromisoformat(alarm["onset_time"])
    assert seizure.began.timestamp() == pytest.approx(onset_unix_s, abs=2)
    assert seizure.onset_s == pytest.approx(-140, abs=2) == night.bed.stay.seizures[alarm["id"]].onset_s
    (gap,) = Coverage(history.watched).gaps()
    assert gap.to_s - gap.from_s == pytest.approx(102, abs=3) == gap.to_unix_s - gap.from_unix_s
    assert np.all(np.diff(history.rows["time_s"]) > 0)
    judged = history.rows[np.isin(history.rows["state"], JUDGED_STATES)]
    assert judged["span_s"].sum() == pytest.approx(status["burden_covers_s"][0], abs=0.6)


def test_a_seizure_that_a_crash_cuts_off_counts_and_its_clock_runs_on(night):
    night.play(40, seizing=True)
    night.restart(5, cleanly=False)
    night.play(20, seizing=True)
    assert night.bed.status().seizing_since_s == pytest.approx(-45, abs=2)
    assert seizing_s(night) == pytest.approx(57, abs=4)


def test_a_new_patient_has_nothing_of_the_last_one(night, tmp_path):
    alarm = night.seize(then_s=70)
    night.tell(inputs.Note("Ana", "Lorazepam"))
    night.tell(inputs.NewPatient("Ana"))
    night.play(30)
    second = night.seize()

    assert alarm["stay"] != second["stay"] == night.bed.status().patient
    history = night.history()
    assert [alert.id for alert in history.alerts if alert.kind in ("seizure", "note")] == [second["id"]] * 2
    assert history.rows["time_s"][0] > 120
    with pytest.raises(IctalwatchError, match="has no event"):
        eeg_of(runner_of(night), tmp_path, night.publisher.run, alarm["id"])
    with pytest.raises(IctalwatchError, match="not exactly one seizure"):
        night.tell(inputs.GiveVerdict("Ana", alarm["id"], "false"))
    for path, stay in zip(night.run("log", "--szcore", tmp_path / "labels"), (alarm, second), strict=True):
        assert stay["stay"][:8] in path
        assert [label.onset_s for label in read_labels(path)] == [pytest.approx(30, abs=2)]
    assert sum("another stay" in line for line in night.run("log")) == 1
    assert len(night.run("log", "--stay", alarm["stay"][:8], "--kind", "seizure")) == 2
    (clip,) = tmp_path.glob(f"clips/*/*{second['id']}.edf")
    assert second["stay"].encode() in clip.read_bytes()[:256]


@pytest.mark.parametrize("pause", [lambda night: night.restart(1900), lambda night: night.unplug(1900)])
@pytest.mark.parametrize("is_same", [True, False])
def test_after_a_long_pause_the_bed_watches_at_once_and_asks(night, pause, is_same):
    first = night.seize()
    night.tell(inputs.SetSensitivity("Ana", 0.7))
    heard = night.now
    pause(night)
    night.play(20)
    status = night.bed.status()
    assert (status.state, status.unsure_since, seizing_s(night)) == ("monitoring", heard, 0)
    assert status.patient != first["stay"]
    assert not SeizureLog(night.history().alerts)

    command(night, "same-patient", value=is_same)
    for _ in range(2):
        night.play(10)
        status, history = night.bed.status(), night.history()
        assert (status.unsure_since, status.sensitivity) == (None, 0.7 if is_same else 0.5)
        assert seizing_s(night) == pytest.approx(20 * is_same, abs=5)
        assert list(SeizureLog(history.alerts)) == [alarm.alert.id for alarm in status.alarms if alarm.ended]
        assert len(SeizureLog(history.alerts)) == is_same == len(Coverage(history.watched).gaps(1800))
        assert len(read_stays(night.folder)) == 2 - is_same
        night.restart(5)
    with pytest.raises(IctalwatchError, match="not asking"):
        command(night, "same-patient", value=1)


def test_another_carts_amplifier_may_be_another_patients_however_soon_it_comes(night):
    first = night.seize()
    night.restart(5)
    night.host = "other cart"
    night.play(20)
    status = night.bed.status()
    assert (status.state, status.patient == first["stay"], status.unsure_since is None) == ("monitoring", False, False)


def test_a_patient_on_standby_is_expected_back(night):
    stay = night.bed.stay.id
    night.tell(inputs.Standby("Ana", 7200))
    night.unplug(7000)
    night.play(5)
    assert night.bed.stay.id == stay


def test_a_standby_does_not_bring_back_a_patient_who_had_left(night):
    night.unplug(1900)
    night.tell(inputs.Standby("Ana", 60))
    night.play(70)
    assert night.bed.status().unsure_since


def test_eeg_after_an_amplifier_was_left_on_may_be_another_patients(night, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.stays.presence.SAME_PATIENT_WITHIN_S", 120.0)
    stay, dice = night.bed.stay.id, np.random.default_rng(0)
    for seconds, asks in ((60, False), (180, True)):
        for _ in range(seconds):
            night.feed(dice.normal(0, 1, (256, 2)).astype(np.float32))
        assert (night.bed.status().state, night.bed.stay.id) == ("blind", stay)
        night.play(20)
        assert (night.bed.stay.id != stay, bool(night.bed.status().unsure_since)) == (asks, asks)
    assert night.seize()["stay"] != stay


def test_the_time_without_eeg_adds_up_across_silence_and_noise(night, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.stays.presence.SAME_PATIENT_WITHIN_S", 120.0)
    dice = np.random.default_rng(0)
    night.unplug(90)
    for _ in range(50):
        night.feed(dice.normal(0, 1, (256, 2)).astype(np.float32))
    night.play(10)
    assert night.bed.status().unsure_since


def test_another_source_in_the_configuration_may_be_another_patients(night):
    night.stop()
    night._config = night._config.model_copy(update={"source_id": "amp-1"})
    night.start()
    night.restart(5)
    night.play(5)
    assert night.bed.status().unsure_since


@pytest.mark.parametrize("by_s", [3600, -1200])
def test_setting_the_clock_neither_splits_a_stay_nor_misplaces_a_verdict_or_a_mark(night, by_s):
    night.seize()
    stay = night.bed.stay.id
    night.play(10, seizing=True)
    night.set_clock(by_s)
    latest = night.seize(10)
    assert (night.bed.stay.id, len(night.heard.matching("seizure"))) == (stay, 2)
    assert night.heard.wait("clock")["details"] == {"set_by_s": by_s}
    assert night.tell(inputs.GiveVerdict("Ana", "", "seizure")).id == latest["id"]
    missed = night.tell(inputs.MarkMissed("Ana", night.now - timedelta(seconds=8), 5))
    assert missed.onset_s == pytest.approx(night.bed.status().signal_s - 8, abs=1)
    night.restart(5)
    night.play(5)
    assert night.bed.stay.id == stay


def test_a_night_of_dropouts_crowds_nothing_else_out_of_the_history(night):
    night.tell(inputs.SetSensitivity("Ana", 0.7))
    night.bed.alarms.start("prolonged", None, "high", "Long.")
    for _ in range(10):
        night.unplug(4)
        night.play(2)
    night.settle()
    history = read_history(night.folder, night.bed.stay.stored, 0.0, most_troubles=4)
    assert history.lacks_early_troubles
    assert {"setting", "prolonged"} < {alert.kind for alert in history.alerts}


def test_every_unacknowledged_seizure_stays_marked(night, monkeypatch):
    for _ in range(25):
        night.bed.alarms.start("seizure", None, "high", "Seizure.")
        night.bed.alarms.end("seizure", None, "Over.")
    night.restart(5)
    assert len(night.bed.status().alarms) == 25
    monkeypatch.setattr("ictalwatch.streamer.alerts.alarms._MOST_LISTED", 10)
    for expected in (10, 10, 5, 0):
        listed = night.bed.status().alarms
        assert len(listed) == expected
        for alarm in listed:
            night.tell(inputs.Acknowledge("Ana", alarm.alert.id))


def test_the_age_belongs_to_the_stay(night):
    def ages():
        night.play(3)
        return night.bed.status().age, night.bed.watcher._pipeline.settings.age

    night.tell(inputs.NewPatient("Ana", "newborn"))
    night.restart(5)
    assert ages() == ("newborn",) * 2
    night.tell(inputs.SetAge("Ana", "child"))
    assert (ages(), night.heard.matching("setting")[-1]["details"]["from"]) == (("child",) * 2, "newborn")
    night.tell(inputs.NewPatient("Ana"))
    assert ages() == ("adult",) * 2


@pytest.mark.parametrize("cleanly", [True, False])
def test_the_light_profile_restarted_in_a_seizure_alarms_again(tmp_path, cleanly):
    recording = synthetic_patient(200, seizures=[(90.0, 100.0)], seed=1, artefacts=False)
    seconds = iter(np.split(recording.read(0, 200), 200))
    night = Night(tmp_path, labels=recording.labels, profile="light")
    for second_uv in islice(seconds, 120):
        night.feed(second_uv)
    assert night.bed.status().state == "seizure"
    night.restart(3, cleanly=cleanly)
    for second_uv in islice(seconds, 3, 23):
        night.feed(second_uv)
    assert (night.bed.status().state, len(night.heard.matching("seizure"))) == ("seizure", 2)
    night.stop()


def test_a_verdict_counts_in_the_burden_and_the_exports_can_be_changed_and_silences_nothing(night, tmp_path):
    first = night.seize()
    night.play(15, seizing=True)
    night.tell(inputs.GiveVerdict("Ana", first["id"][:8], "false"))
    night.play(5, seizing=True)
    assert seizing_s(night) == pytest.approx(19, abs=3)
    (live,) = night.bed.status().alarms
    assert (live.ended, live.acknowledged) == (None, False)

    night.tell(inputs.GiveVerdict("Ana", "", "false"))
    night.play(1, seizing=True)
    assert (night.bed.status().state, night.bed.status().alarms[0].acknowledged) == ("seizure", False)
    assert seizing_s(night) > 15
    night.play(20)
    assert seizing_s(night) == 0
    third = night.seize()
    assert (third["priority"], len(night.heard.matching("seizure"))) == ("high", 3)

    night.restart(10)
    night.tell(inputs.GiveVerdict("Ben", first["id"], "seizure"))
    (path,) = night.run("log", "--szcore", tmp_path / "labels")
    assert [(at.onset_s, at.confidence) for at in read_labels(path)] == [(first["onset_s"], 1), (third["onset_s"], 1)]
    rows = [line.split(",")[-1] for line in night.run("log", "--kind", "seizure", "--csv", "-")]
    assert rows == ["verdict", "seizure", "seizure", "false", "false", "", ""]
    assert [json.loads(line)["by"] for line in night.run("log", "--kind", "verdict", "--json")] == ["Ana", "Ana", "Ben"]


def test_acknowledging_a_live_seizure_leaves_an_earlier_one_unseen(night):
    first = night.seize()
    night.play(15, seizing=True)
    assert night.tell(inputs.Acknowledge("Ana")) == 1
    assert [(at.alert.id == first["id"], at.acknowledged) for at in night.bed.status().alarms] == [(1, 0), (0, 1)]


def test_a_missed_seizure_counts_once_gets_a_clip_and_can_be_withdrawn(night, tmp_path):
    onset = night.now
    night.play(30)
    night.seize(then_s=120)
    alone_s = seizing_s(night)
    missed = night.tell(inputs.MarkMissed("Ana", onset, 40))
    night.play(1)
    assert missed.onset_s == pytest.approx(30, abs=0.6)
    assert seizing_s(night) == pytest.approx(alone_s + 30, abs=2)

    night.restart(10)
    excerpt = eeg_of(runner_of(night), tmp_path, night.publisher.run, missed.id)
    assert (excerpt.start_s, len(excerpt.samples_uv) / 256) == (0, pytest.approx(130, abs=2))
    night.play(10)
    night.tell(inputs.GiveVerdict("Ana", missed.id, "false"))
    night.play(1)
    assert seizing_s(night) == pytest.approx(alone_s, abs=0.4)


def test_a_seizure_marked_while_no_signal_has_come_yet_lies_at_its_time(night, tmp_path):
    onset = night.now
    night.play(30)
    night.restart(10)
    night.tell(inputs.MarkMissed("Ana", onset, 10))
    night.unix_s += 200
    night.play(10)
    night.bed.keeper.save()
    first, second = night.run("log", "--szcore", tmp_path / "labels")
    assert ([(round(at.onset_s), at.duration_s) for at in read_labels(first)], read_labels(second)) == ([(30, 10)], [])


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"action": "missed", "value": 30, "settings": {"onset_time": "2001-01-01T00:00Z"}}, "when this stay began"),
        ({"action": "missed", "value": 30, "settings": {"onset_s": 500}}, "between now"),
        ({"action": "missed", "value": -1, "settings": {"onset_s": 5}}, "length"),
        ({"action": "missed", "value": 30}, "either onset_time or onset_s"),
        ({"action": "verdict", "settings": {"verdict": "perhaps"}}, "'seizure', 'false' or 'unsure'"),
        ({"action": "verdict", "settings": {"verdict": "false"}}, "had no seizure alarm"),
        ({"action": "model", "text": "adapted"}, "ictalwatch adapt"),
        ({"action": "model", "text": "/etc/passwd"}, '"adapted" or "original"'),
        ({"action": "label", "text": "Mrs Smith"}, "share_label"),
    ],
)
def test_what_makes_no_sense_is_refused_and_recorded_nowhere(night, fields, complaint):
    told = len(night.heard)
    with pytest.raises(IctalwatchError, match=complaint):
        command(night, **fields)
    assert len(night.heard) == told


def test_a_note_inside_a_clip_has_its_eeg_after_a_restart(night, tmp_path):
    night.seize()
    night.tell(inputs.Note("Ana", "Lorazepam"))
    night.play(80)
    night.tell(inputs.Note("Ana", "Asleep"))
    night.restart(10)
    inside, outside = (note["id"] for note in night.heard.matching("note"))
    assert eeg_of(runner_of(night), tmp_path, night.publisher.run, inside).start_s == 0
    with pytest.raises(IctalwatchError, match="not kept"):
        eeg_of(runner_of(night), tmp_path, night.publisher.run, outside)


def test_a_label_stays_off_the_air_unless_it_is_shared(night, tmp_path):
    night.settle()
    write_label(tmp_path, night.bed.stay.id, "Zoë\nSmith")
    command(night, "label")
    night.restart(5)
    night.play(20)
    night.seize()
    assert "Smith" not in json.dumps(night.heard) + repr(night.bed.status())
    assert night.run("log", "--stays")[0].endswith("bed-1  Zoë Smith")
    night.services.share_label = True
    assert night.seize()["label"] == night.bed.status().label == "Zoë Smith"
    night.tell(inputs.NewPatient("Ana"))
    assert ("label" in night.heard[-1], night.bed.status().label) == (False, "")


def test_retention_takes_old_trends_and_ended_stays_and_never_the_present_one(night, tmp_path):
    night.seize()
    night.tell(inputs.NewPatient("Ana"))
    night.play(20)
    night.seize()
    began_s = night.unix_s

    def trim(after_days, journal_days):
        night.unix_s = began_s + after_days * 86_400
        night.history()
        night.journal.write(trim_statements(night.unix_s, 7, journal_days))
        night.settle()
        return len(read_stays(tmp_path)), len(list(read_entries(tmp_path, Selection(kinds=["seizure"]))))

    assert (trim(6, 30), len(night.history().rows) > 5) == ((2, 4), True)
    assert (trim(399, None), len(night.history().rows)) == ((2, 4), 1)
    assert trim(400, 30) == (1, 2)
    assert night.history().watched

    night.journal.write(trim_statements(night.unix_s + 31 * 86_400, 7, 30))
    night.settle()
    assert read_stays(tmp_path) == [], "Its bed was never started again, and nobody ended it."


def test_an_alarm_tells_its_place_in_words_and_its_onset_by_the_clock(night):
    night.bed.watcher._on_events(
        [Event("seizure", "start", 24, 30, channels=("F8-T8",), side="right", region="temporal")]
    )
    (alarm,) = night.bed.status().alarms
    began = f"{(night.now - timedelta(seconds=6)).astimezone():%H:%M:%S}"
    assert alarm.alert.text == f"Seizure, right temporal (F8-T8), from {began}."
    night.stop()
    night.start()
    assert [(at.side, at.region) for at in night.history().alerts if at.kind == "seizure"] == [
        ("right", "temporal")
    ] * 2
