"""Stays that a real bed has written, read back from its folder."""

import edfio
import mne
import numpy as np
import pytest

from ictalwatch.detectors.results import STATES
from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.labels import read_labels
from ictalwatch.review.report.day_report import render_day_report
from ictalwatch.review.study.display import Display
from ictalwatch.review.study.drugs import before_and_after
from ictalwatch.review.study.events import events_of
from ictalwatch.review.study.journal_stay import JournalStay
from ictalwatch.review.study.page import read_page
from ictalwatch.streamer.beds import inputs
from ictalwatch.streamer.config import BedConfig, DaemonConfig
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.protocol.keys import KEY_VARIABLE
from ictalwatch.streamer.protocol.marks import CorrectionMark, MissedMark, NoteMark, ReportMark, SplitMark, VerdictMark
from ictalwatch.streamer.storage.stays import write_label
from tests.streamer.rig import LABELS, eeg, unique


def discharge(night):
    stay = night.bed.stay.id
    night.tell(inputs.NewPatient("Ana"))
    night.settle()
    return JournalStay(night.folder, stay[:8])


def say(study, *marks):
    for mark in marks:
        study.mark(mark, "Dr Ben")
    study.refresh()


def titles(study, *kinds):
    return [event.title for event in events_of(study.record) if event.kind in kinds]


def test_any_moment_is_read_back_across_a_restart_and_the_time_between_is_a_gap(night):
    before_uv, after_uv = eeg(1, start=99), eeg(1, start=777)
    night.feed(before_uv)
    night.play(9)
    night.restart(600)
    night.feed(after_uv)
    night.play(20)
    study = discharge(night)
    first_s = study.record.first_s

    np.testing.assert_allclose(study.eeg(first_s + 30, first_s + 31).samples_uv, before_uv, atol=0.2)
    np.testing.assert_allclose(study.eeg(0, 1).samples_uv, after_uv, atol=0.2)
    assert (first_s, study.record.end_s) == pytest.approx((-640, 21), abs=1)
    assert read_page(study, -300, Display()) is None
    assert read_page(study, first_s, Display()).values_uv.shape[0] == 2560
    assert [title[:19] for title in titles(study, "gap")] == ["Not watched, 10 min"]


def test_an_ended_stay_takes_corrections_and_its_trends_follow_them(night):
    first, second = night.seize(40, 40), night.seize()
    study = discharge(night)
    say(
        study,
        CorrectionMark(event=first["id"], onset_s=25, end_s=65, side="right"),
        SplitMark(event=first["id"], at_s=40),
        CorrectionMark(event=second["id"], term="GPD"),
    )
    assert [title.partition(",")[0] for title in titles(study, "seizure")] == [
        "Seizure",
        "Seizure",
        "Not a seizure but GPD",
    ]
    seizures = study.record.seizures.in_order()
    assert [(each.onset_s, each.length_s, each.side) for each in seizures[:2]] == [(25, 15, "right"), (40, 25, "right")]
    rows = study.trends(0, 200, 10)
    assert rows["time_s"][rows["state"] == STATES.index("seizure")].tolist() == [30, 40, 50, 60, 70]
    assert rows["burden"][-1].tolist() == pytest.approx([40 / 300, 40 / 3600], rel=0.01)
    with pytest.raises(IctalwatchError, match="between"):
        study.mark(NoteMark(at_s=9000, text="Too late"), "")


def test_a_drug_shows_the_burden_and_the_pattern_before_and_after(night):
    alarm = night.seize(30, 60)
    study = discharge(night)
    say(study, MissedMark(onset_s=10, end_s=20), CorrectionMark(event=alarm["id"], onset_s=30, end_s=60, term="LPD"))
    before, after = before_and_after(study, study.record, 70)
    assert (before.burden, before.patterns["LPD"]) == pytest.approx((10 / before.watched_s, 30 / before.watched_s))
    assert (after.watched_s, after.burden, after.patterns, after.suppression) == (50, 0, {}, 0)


def test_a_report_is_a_draft_until_it_is_signed_and_again_once_it_is_changed(night):
    alarm = night.seize()
    study = discharge(night)
    span = study.record.first_s, study.record.end_s
    part = ReportMark(from_s=span[0], to_s=span[1], age="61 years", reason="Coma", impression="<b>One seizure")
    say(study, NoteMark(at_s=60, drug="Lorazepam", dose="4 mg"), part)
    assert "DRAFT, written by the program" in render_day_report(study, span).decode()

    say(study, part.model_copy(update={"is_signed": True}))
    night.run("report", "--stay", study.key, "--signed", "-o", night.folder / "page.html")
    page = (night.folder / "page.html").read_text("utf-8")
    told = ("Signed by Dr Ben", "61 years", "Coma", "&lt;b&gt;One seizure", "Lorazepam 4 mg", 'class="drug"')
    assert ([words for words in told if words not in page], "DRAFT" in page) == ([], False)
    assert "What Dr Ben signed is the report on" in render_day_report(study, (10, 50)).decode()

    say(study, VerdictMark(event=alarm["id"], verdict="false"))
    assert "have been changed since Dr Ben signed" in render_day_report(study, span).decode()


def test_the_export_has_the_samples_the_marks_and_no_label_unless_asked(night):
    known_uv = eeg(1, start=5)
    night.feed(known_uv)
    real, false = night.seize(), night.seize()
    night.unplug(100)
    night.play(10)
    study = discharge(night)
    write_label(night.folder, study.key, "Zoë First")
    long_note = "Größe \x14 " + "0123456789" * 60
    say(
        study,
        VerdictMark(event=real["id"], verdict="seizure"),
        VerdictMark(event=false["id"], verdict="false"),
        NoteMark(at_s=12, text=long_note),
        NoteMark(at_s=60, drug="Lorazepam", dose="4 mg"),
    )
    night.run("export", "--stay", study.key[:8], "-o", path := night.folder / "stay.edf")

    raw = mne.io.read_raw_edf(path, verbose="error")
    assert raw.ch_names == list(LABELS)
    np.testing.assert_allclose(raw.get_data(units="uV")[:, 30 * 256 : 31 * 256].T, known_uv, atol=0.3)
    notes = {note["description"].partition(" (")[0][:11]: note for note in raw.annotations}
    assert notes["Seizure"]["description"].startswith("Seizure (confirmed by Dr Ben)")
    assert (notes["Drug: Loraz"]["onset"], notes["No signal"]["duration"]) == pytest.approx((60, 100), abs=0.5)
    assert notes["False alarm"]["onset"] == pytest.approx(false["onset_s"])
    assert "".join(raw.annotations.description).replace("Note: ... ", "").count("0123456789") >= 59
    assert [seizure.onset_s for seizure in read_labels(path)] == [real["onset_s"]]
    assert b"First" not in path.read_bytes()

    since, until = (study.record.timebase.clock(time_s).isoformat() for time_s in (30, 50))
    night.run("export", "--stay", study.key, "-o", path, "--since", since, "--until", until, "--with-label")
    part = edfio.read_edf(path)
    assert (part.patient.name, round(part.duration)) == ("Zoe_First", 20)
    np.testing.assert_allclose(part.signals[0].data[:256], known_uv[:, 0], atol=0.3)
    with pytest.raises(IctalwatchError, match="No EEG of that time"):
        night.run("export", "--stay", study.key, "-o", path, "--since", "1m")


def test_a_false_alarm_takes_its_burden_alarm_with_it(night):
    alarm = night.seize(290, 45)
    assert "burden" in [each.alert.kind for each in night.bed.alarms.standing() if not each.acknowledged]
    night.tell(inputs.GiveVerdict("Ana", alarm["id"], "false"))
    assert [each.alert.kind for each in night.bed.alarms.standing() if not each.acknowledged] == []
    study = discharge(night)
    assert titles(study, "burden") == ["Withdrawn: high seizure burden"]
    assert "burden:" not in render_day_report(study, (0, study.record.end_s)).decode()


def test_a_mark_on_an_open_stay_reaches_the_bed_that_has_it(night, monkeypatch, tmp_path_factory):
    monkeypatch.setenv(KEY_VARIABLE, str(tmp_path_factory.mktemp("key") / "key"))
    alarm = night.seize()
    night.stop()
    with Daemon(DaemonConfig(beds=[BedConfig(name="bed-1", stream=unique())], state_dir=night.folder)) as daemon:
        study = JournalStay(night.folder, None)
        say(study, CorrectionMark(event=alarm["id"], end_s=study.record.first_s + 45))
        (seizure,) = daemon.ward.beds["bed-1"].bed.stay.seizures.values()
        assert seizure.length_s == pytest.approx(45 - alarm["onset_s"], abs=0.01)
        assert study.record.seizures[alarm["id"]].length_s == seizure.length_s
    night.start()
