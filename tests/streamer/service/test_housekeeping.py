import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
import wakepy

from ictalwatch.streamer.service.awake import KeepAwake
from ictalwatch.streamer.service.housekeeping import Housekeeping
from tests.streamer.rig import wait_for


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, offset_s=1.7e9)
    ticking = SimpleNamespace(monotonic=lambda: clock.now, time=lambda: clock.now + clock.offset_s)
    monkeypatch.setattr("ictalwatch.streamer.service.housekeeping.time", ticking)
    return clock


@pytest.fixture
def housekeeping(bench, clock):
    return Housekeeping(bench.journal, bench.archive, bench.notifier, bench.alarms)


def test_a_computer_that_slept_or_had_its_clock_set_says_so(bench, clock, housekeeping):
    housekeeping.check()
    clock.offset_s += 3600
    for clock.now in (0.5, 1.0, 5.0):
        housekeeping.check()
    start, end = bench.heard
    assert (start["cause"], end["id"]) == ("clock_jump", start["id"])
    assert "+3600 s" in start["text"]


def test_sleep_is_noticed_where_the_monotonic_clock_runs_on_through_it(bench, clock, housekeeping):
    for clock.now in (0.0, 0.5, 600.5, 601.0, 604.0):
        housekeeping.check()
    start, end = bench.heard
    assert (start["cause"], end["id"], "for 600 s" in start["text"]) == ("clock_jump", start["id"], True)


def test_the_computer_is_kept_awake_while_a_bed_is_watched_and_no_longer(housekeeping):
    for is_watching in (True, True, False):
        housekeeping.check(is_watching)
        wait_for(lambda expected=is_watching: wakepy.modecount() == expected)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a shell")
@pytest.mark.parametrize("is_granted", [True, False])
def test_a_service_asks_systemd_to_stay_awake_and_says_if_it_is_refused(tmp_path, monkeypatch, caplog, is_granted):
    stand_in, notes = tmp_path / "systemd-inhibit", tmp_path / "notes"
    stand_in.write_text(f'#!/bin/sh\necho "$1" > {notes}\n' + f"read _\necho over >> {notes}\n" * is_granted)
    stand_in.chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("INVOCATION_ID", "1")
    monkeypatch.setattr(wakepy.keep, "running", lambda **_: nullcontext(SimpleNamespace(active=False)))
    awake = KeepAwake()
    awake.follow(True)
    wait_for(lambda: notes.exists() and "sleep" in notes.read_text() and (is_granted or "kept awake" in caplog.text))
    awake.follow(False)
    wait_for(lambda: ("over" in notes.read_text()) == is_granted)
    assert ("kept awake" in caplog.text) != is_granted


def test_a_disk_that_fails_on_and_off_is_one_fault(bench, clock, housekeeping):
    for clock.now in range(20):
        bench.archive.problem = "Input/output error" if clock.now < 10 and clock.now % 2 else None
        housekeeping.check()
    assert [(alert["cause"], alert["phase"]) for alert in bench.heard] == [("recording", "start"), ("recording", "end")]


def test_a_disk_that_never_answers_is_a_fault(bench, housekeeping):
    for _ in range(40):
        housekeeping.check()
    assert "does not answer" in bench.heard.wait("fault", cause="recording", timeout_s=0)["text"]


def test_output_that_nobody_reads_holds_up_no_alarm():
    code = """
from ictalwatch.streamer.alerts.console import Console
from ictalwatch.streamer.protocol.messages import Alert
console = Console(as_json=True)
for _ in range(300):
    console.show(Alert(id="1", bed="b", kind="note", text="x" * 2000))
console.finish()
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        assert process.wait(60) == 0
