"""What sources do to a daemon, over real LSL."""

import signal
import threading
import time

import pytest

from ictalwatch.errors import IctalwatchError
from tests.recordings.writers import write_edf
from tests.streamer.rig import LABELS, Amplifier, Loudness, eeg, running, unique, wait_for
from tests.streamer.station import station_in, wait_until_daemon_sees


class Troublemaker(Loudness):
    """An extra detector that throws or hangs, on the beds whose first channel asks for it."""

    throws = False
    hangs_until: threading.Event | None = None

    def __init__(self, channels):
        self._mine = channels[0]

    def update(self, buffer, usable):
        if self._mine == "F3-C3" and Troublemaker.throws:
            raise ZeroDivisionError("out of luck")
        if self._mine == "F7-T7" and (released := Troublemaker.hangs_until):
            Troublemaker.hangs_until = None
            released.wait(120)


@pytest.fixture(scope="module")
def station(tmp_path_factory, loudness_decides):
    """Its beds `calm` and `slow` run throughout, so that what takes long to show costs no waiting."""
    calm, slow = Amplifier(unique("calm")), Amplifier(unique("slow"), rate_hz=200, pace=0.55)
    spare = Amplifier(unique())
    beds = [
        {"name": "calm", "stream": calm.name},
        {"name": "slow", "stream": slow.name},
        {"name": "no model", "stream": spare.name, "model": "missing.ictal"},
        {"name": "late", "stream": unique()},
    ]
    with (
        pytest.MonkeyPatch.context() as patch,
        station_in(tmp_path_factory.mktemp("ward"), patch, {"trouble": Troublemaker}, beds=beds) as station,
    ):
        yield station
        # Whatever befell its neighbours, it had no fault and lost nothing.
        assert not station.heard.matching("fault", bed="calm")
        assert station.status("calm").lost_s == 0
    for amplifier in (calm, slow, spare):
        amplifier.close()


@pytest.fixture(autouse=True)
def brief_hysteresis(monkeypatch):
    monkeypatch.setattr(
        "ictalwatch.streamer.beds.delivery._CALM_FOR_S", {"behind": 0.3, "dropped": 0.3, "clock_jump": 0.3}
    )
    monkeypatch.setattr("ictalwatch.streamer.beds.bed._RECOVERED_AFTER_S", 1.0)


def test_a_source_that_is_paused_killed_and_started_again(station, tmp_path):
    bed, heard, path = unique(), station.heard, tmp_path / "seizing.edf"
    write_edf(path, eeg(60, seizing=True), labels=LABELS)
    replay = "replay", path, "--name", bed, "--loop", "--wait", "--speed", 8
    station.tell("add", text=bed)
    with running(*replay) as source:
        first = heard.wait("seizure", bed=bed, timeout_s=60)
        source.send_signal(signal.SIGSTOP)
        lost = heard.wait("signal_lost", bed=bed, cause="silent")
        assert heard.wait("seizure", "end", id=first["id"])["interrupted"]
        assert station.status(bed, state="blind").cause == lost["text"]
        source.send_signal(signal.SIGCONT)
        assert not heard.wait("signal_lost", "end", id=lost["id"])["interrupted"]
        second = heard.wait("seizure", bed=bed, count=2)
        assert station.status(bed).lost_s == 0
        source.kill()
        killed_at, lost = time.monotonic(), heard.wait("signal_lost", bed=bed, cause="closed")
        assert heard.wait("seizure", "end", id=second["id"])["interrupted"]
    with running(*replay):
        back = heard.wait("signal_lost", "end", id=lost["id"], timeout_s=60)
        assert 8 * 0.5 < back["at_s"] - lost["at_s"] < 8 * (time.monotonic() - killed_at + 2)
        heard.wait("seizure", bed=bed, count=3)


def test_a_source_that_comes_back_changed_gets_a_new_pipeline_and_the_user_is_told(station, plug_in):
    first = plug_in(unique(), speed=8)
    bed = station.watch(first)
    first.close()
    lost = station.heard.wait("signal_lost", bed=bed)
    plug_in(bed, speed=8, rate_hz=500, labels=("C3", "P3", "C4"), source_id="").seizing = True
    assert (
        "3 EEG channels at 500 Hz. Its channels or rate have changed"
        in station.heard.wait("source", bed=bed, count=2)["text"]
    )
    assert station.heard.wait("seizure", bed=bed)["onset_s"] > lost["at_s"]


def test_a_bed_never_moves_to_a_twin_unasked(station, plug_in):
    name = unique("Muse")
    own, twin = plug_in(name, speed=8, source_id="shared"), plug_in(name, speed=8, source_id="shared")
    wait_until_daemon_sees(station.daemon, name, 2)
    bed = station.tell("add", text=name)
    station.status(bed, lambda status: {each.uid for each in status.candidates} == {own.uid, twin.uid}, source=None)
    with pytest.raises(IctalwatchError, match="exactly one"):
        station.tell("choose", bed, text="shared")
    station.tell("choose", bed, text=own.uid)
    station.status(bed, lambda status: status.signal_s > 12, state="monitoring")
    own.close()
    station.status(
        bed, lambda status: [each.uid for each in status.candidates] == [twin.uid], state="blind", source=None
    )
    assert "could be another patient's" in station.heard.matching("signal_lost", bed=bed, cause="ambiguous")[-1]["text"]


def test_a_twin_that_appears_later_is_warned_of_and_the_bed_keeps_its_stream(station, plug_in):
    first = plug_in(unique("Muse"), speed=8)
    bed = station.watch(first)
    plug_in(bed, speed=8)
    warning = station.heard.wait("source", bed=bed, count=2)["text"]
    assert "right patient" in warning
    status = station.status(bed, lambda status: status.source and warning in status.source.warnings)
    assert (status.source.uid, status.state) == (first.uid, "monitoring")


def test_a_clock_jump_is_logged_and_costs_no_time_but_dropped_samples_do(station, plug_in):
    amplifier = plug_in(unique(), speed=4)
    bed, heard = station.watch(amplifier), station.heard
    amplifier.clock_offset_s = -30.0
    assert "-30.0 s" in heard.wait("rate", bed=bed, cause="clock_jump")["text"]
    amplifier.dropping = True
    wait_for(lambda: amplifier.dropped > 300)
    amplifier.dropping = False
    dropped = heard.wait("lag", bed=bed, cause="dropped")
    assert dropped["details"]["length_s"] == pytest.approx(amplifier.dropped / 256, abs=0.01)
    assert station.status(bed, lambda status: status.lost_s > 0).lost_s == dropped["details"]["length_s"]
    heard.wait("lag", "end", id=dropped["id"])
    heard.wait("rate", "end", bed=bed, cause="clock_jump")


def test_a_failing_detector_is_restarted_and_the_alarm_still_works(station, plug_in):
    amplifier = plug_in(unique(), speed=20, labels=("F3-C3", "C4-P4"))
    bed, heard = station.watch(amplifier), station.heard
    Troublemaker.throws = amplifier.seizing = True
    fault = heard.wait("fault", bed=bed, detector="trouble")
    heard.wait("seizure", bed=bed)
    Troublemaker.throws = False
    assert not heard.wait("fault", "end", id=fault["id"])["interrupted"]


def test_a_bed_that_hangs_is_restarted_and_its_seizure_is_not_called_over(station, plug_in, cleanup):
    amplifier = plug_in(unique(), speed=8, labels=("F7-T7", "C4-P4"))
    bed, heard = station.watch(amplifier), station.heard
    amplifier.seizing = True
    seizure = heard.wait("seizure", bed=bed)
    Troublemaker.hangs_until = released = threading.Event()
    cleanup.callback(released.set)
    assert "hung" in heard.wait("fault", bed=bed, cause="bed")["text"]
    assert heard.wait("seizure", "end", id=seizure["id"])["interrupted"]
    assert heard.wait("seizure", bed=bed, count=2)["onset_s"] > seizure["at_s"]


def test_a_bed_that_throws_is_restarted(station, plug_in):
    bed = station.watch(plug_in(unique(), speed=8))
    station.daemon.ward.beds[bed].bed.watcher.recorder.add = None
    assert "TypeError" in station.heard.wait("fault", bed=bed, cause="bed")["text"]
    station.heard.wait("fault", "end", bed=bed, interrupted=False)
    station.status(bed, state="monitoring")


def test_a_bed_that_falls_behind_shows_the_lag_and_judges_all_that_came_though_the_source_closes(
    station, plug_in, monkeypatch, cleanup
):
    monkeypatch.setattr("ictalwatch.streamer.beds.delivery.LAGGING_S", 1.0)
    monkeypatch.setattr("ictalwatch.streamer.beds.runner._STUCK_BEATS", 10_000)
    amplifier = plug_in(unique(), speed=8, labels=("F7-T7", "C4-P4"))
    bed = station.watch(amplifier)
    Troublemaker.hangs_until = released = threading.Event()
    cleanup.callback(released.set)
    wait_for(lambda: Troublemaker.hangs_until is None)
    amplifier.seizing, began = True, time.monotonic()
    wait_for(lambda: time.monotonic() - began > 2.5)
    amplifier.close()
    released.set()
    for kind, cause in (("lag", "behind"), ("seizure", None), ("signal_lost", "closed")):
        station.heard.wait(kind, bed=bed, cause=cause)


def test_a_stream_without_eeg_is_refused_with_the_cause(station, plug_in):
    bed = station.tell("add", text=plug_in(unique(), rate_hz=50).name)
    assert "100" in station.heard.wait("signal_lost", bed=bed, cause="unusable")["text"]


def test_a_missing_model_blinds_only_its_own_bed(station):
    assert "missing.ictal" in station.heard.wait("signal_lost", bed="no model", cause="unusable")["text"]
    station.status("calm", state="monitoring")


def test_a_bed_that_is_not_there_yet_is_waited_for(station, plug_in):
    lost = station.heard.wait("signal_lost", bed="late", cause="absent")
    plug_in(station.status("late", state="blind").stream, speed=8)
    station.heard.wait("signal_lost", "end", id=lost["id"])


def test_a_stream_that_declares_200_hz_and_delivers_110_raises_the_rate_alarm(station):
    alarm = station.heard.wait("rate", bed="slow", cause="wrong_rate")
    assert alarm["details"]["measured_hz"] == pytest.approx(110, rel=0.1)
