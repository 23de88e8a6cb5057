"""What monitors and `ictalwatch bed` tell a daemon, and what they learn from it."""

import json
from dataclasses import replace
from http.client import HTTPConnection

import numpy as np
import pytest
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.detectors.results import STATES
from ictalwatch.errors import IctalwatchError
from ictalwatch.models.modelfile import load_model, save_model
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.config import DaemonConfig
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.protocol.keys import KEY_VARIABLE
from ictalwatch.streamer.remote.feed import EegFeed
from ictalwatch.streamer.storage.journal import Selection, read_entries
from tests.streamer.rig import Heard, unique, wait_for
from tests.streamer.station import Station, station_in


@pytest.fixture(scope="module")
def station(tmp_path_factory, loudness_decides):
    with pytest.MonkeyPatch.context() as patch, station_in(tmp_path_factory.mktemp("ward"), patch, http="0") as station:
        yield station


@pytest.fixture
def bed(station, plug_in):
    """An amplifier that is being watched, as a bed of its own name."""
    amplifier = plug_in(unique(), speed=30)
    station.watch(amplifier)
    yield amplifier
    station.tell("remove", amplifier.name)


def terminal(*arguments):
    result = CliRunner().invoke(build_app("bed"), ["bed", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_a_monitor_that_opens_late_learns_of_the_alarm_the_trends_and_the_eeg(station, bed):
    bed.seizing = True
    seizure = station.heard.wait("seizure", bed=bed.name)
    bed.seizing = False
    station.status(bed.name, lambda status: status.signal_s > seizure["onset_s"] + 100)
    wait_for(lambda: list(station.daemon.state_dir.glob(f"clips/{bed.name}/*.edf")))
    with Client() as client:
        late = Station(station.daemon, client, None)
        (alarm,) = late.status(bed.name).alarms
        assert (alarm.alert.id, alarm.acknowledged, alarm.ended.phase) == (seizure["id"], False, "end")
        history = client.history(station.daemon.name, bed.name)
        excerpt = client.eeg(station.daemon.name, bed.name, seizure["id"])
        late.tell("ack", bed.name)
    assert [alert.phase for alert in history.alerts if alert.kind == "seizure"] == ["start", "end"]
    assert history.rows["time_s"][history.rows["state"] == STATES.index("seizure")][0] == seizure["at_s"]
    loud_s = excerpt.start_s + np.argmax(np.abs(excerpt.samples_uv[:, 0]) > 100) / excerpt.rate_hz
    assert loud_s < seizure["at_s"] < loud_s + 10
    # The acknowledgement reaches every other monitor.
    station.status(bed.name, alarms=())
    wait_for(
        lambda: [1 for each in station.client.drain() if (each.message.kind, each.message.bed) == ("ack", bed.name)]
    )


def test_a_monitors_eeg_lines_up_with_the_daemons_sample_for_sample(station, bed, cleanup):
    feed = EegFeed(station.client.finder)
    cleanup.callback(feed.close)
    feed.follow(station.status(bed.name, state="monitoring"))
    piece = wait_for(feed.drain)[0]
    wait_for(lambda: station.daemon.ward.beds[bed.name].status.signal_s > piece.start_s + len(piece.samples_uv) / 256)
    recent = station.client.eeg(station.daemon.name, bed.name, "")
    first = round((piece.start_s - recent.start_s) * 256)
    np.testing.assert_array_equal(recent.samples_uv[first : first + len(piece.samples_uv)], piece.samples_uv)


def test_standby_is_shown_is_recorded_raises_nothing_and_ends_by_itself(station, bed):
    station.tell("standby", bed.name, value=600)
    bed.seizing = True
    began = station.status(bed.name, state="standby")
    station.status(bed.name, lambda status: status.signal_s > began.signal_s + 15, state="standby")
    assert not station.heard.matching("seizure", bed=bed.name)
    station.tell("standby", bed.name, value=0.1)
    ended = station.heard.wait("standby", "end", bed=bed.name, count=2)
    assert "time is up" in ended["text"]
    assert station.heard.wait("seizure", bed=bed.name)["at_s"] > ended["at_s"]


def test_a_source_that_stays_away_after_standby_is_lost(station, bed):
    station.tell("standby", bed.name, value=600)
    bed.close()
    station.status(bed.name, source=None)
    assert not station.heard.matching("signal_lost", bed=bed.name)
    station.tell("resume", bed.name)
    station.heard.wait("signal_lost", bed=bed.name)


def test_a_new_patient_starts_with_nothing_of_the_last(station, bed):
    before = station.status(bed.name, state="monitoring")
    station.tell("sensitivity", bed.name, value=0.9)
    bed.seizing = True
    assert station.status(bed.name, lambda status: status.burden_5min > 0, sensitivity=0.9).threshold < before.threshold
    bed.seizing = False
    station.heard.wait("seizure", "end", bed=bed.name)
    station.tell("new-patient", bed.name)
    station.status(
        bed.name,
        lambda status: status.patient != before.patient,
        sensitivity=0.5,
        burden_5min=0,
        alarms=(),
        state="monitoring",
    )
    history = station.client.history(station.daemon.name, bed.name)
    assert history.alerts[0].kind == "new_patient"
    assert history.rows["time_s"][0] > history.alerts[0].at_s
    (change,) = read_entries(station.daemon.state_dir, Selection([bed.name], ["setting"], last=1))
    assert (change.details["from"], change.details["to"]) == (0.5, 0.9)


def test_a_command_that_cannot_be_carried_out_is_answered_with_the_reason(station, bed):
    for action, name, arguments, reason in (
        ("ack", "nobody", {}, 'no bed "nobody"'),
        ("standby", bed.name, {"value": 1e9}, "always timed"),
        ("resume", bed.name, {}, "not on standby"),
        ("sensitivity", bed.name, {"value": 7}, "0.1 to 1.0"),
        ("note", bed.name, {"text": "x" * 9999}, "at most 2000"),
        ("choose", bed.name, {"text": "uid"}, "not offered"),
        ("eeg", bed.name, {"text": "nothing"}, "no event"),
        ("add", "", {"text": "x", "settings": {"model": "/etc/passwd"}}, "in its configuration"),
        ("add", "", {"text": "x", "settings": {"unti": "V"}}, 'nearest is "unit"'),
    ):
        with pytest.raises(IctalwatchError, match=reason):
            station.tell(action, name, **arguments)
    assert station.tell("add", text=bed.name, settings={"sensitivity": 0.5}) == bed.name
    with pytest.raises(IctalwatchError, match="other settings: rename, unit"):
        station.tell("add", text=bed.name, settings={"unit": "V", "rename": {"1": "Fp1"}})


def test_the_terminal_does_what_a_monitor_does_but_not_with_another_key(station, bed, tmp_path, monkeypatch):
    assert terminal("note", "medication given", "--bed", bed.name) == f"{bed.name}: Noted.\n"
    assert station.heard.wait("note", bed=bed.name)["text"] == "medication given"
    station.tell("test", bed.name)
    assert f"id {station.heard.wait('test', bed=bed.name)['id']}]" in (listed := terminal("list"))
    assert "TEST. This is a test alarm" in listed
    with pytest.raises(IctalwatchError, match="has no alarm typo"):
        terminal("ack", bed.name, "--id", "typo")
    monkeypatch.setenv(KEY_VARIABLE, str(tmp_path / "another"))
    with Client() as stranger:
        assert not Station(station.daemon, stranger, None).status(bed.name).signed
        with pytest.raises(IctalwatchError, match="signs with another key"):
            stranger.request(station.daemon.name, "ack", bed.name, timeout_s=0.1)


def test_the_terminal_starts_no_second_daemon_unasked_and_says_that_an_added_stream_is_not_there(station, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.remote.finding._OTHERS_WITHIN_S", 60)
    monkeypatch.setattr("ictalwatch.streamer.remote.finding._SETTLED_WITHIN_S", 60)
    # An earlier test's stream stays listed for a moment, and would change the text as it goes.
    monkeypatch.setattr("ictalwatch.streamer.lsl.discovery.listing", lambda *_: "")
    monkeypatch.setattr("ictalwatch.streamer.beds.source._FIND_WITHIN_S", 0)
    with pytest.raises(IctalwatchError, match=f"Choose a daemon with --daemon: {station.daemon.name}"):
        terminal("add", "typo")
    told = terminal("add", "typo", "--daemon", station.daemon.name)
    station.tell("remove", "typo")
    assert told.startswith("typo: blind")
    assert told.count('No stream named "typo"') == 1


def test_the_terminal_tells_of_an_added_streams_wrong_unit_and_of_what_was_assumed(station, plug_in, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.remote.finding._SETTLED_WITHIN_S", 60)
    amplifier = plug_in(unique(), labels=("one", "two"))
    amplifier.gain = 1e-6
    told = terminal("add", amplifier.name, "--daemon", station.daemon.name)
    station.tell("remove", amplifier.name)
    assert "add --unit V" in told
    assert "cable" not in told
    assert "Warning: No label names an electrode" in told


def test_health_and_metrics_are_on_loopback_and_tell_of_a_blind_bed(station, bed):
    from prometheus_client.parser import text_string_to_metric_families

    def get(path):
        connection = HTTPConnection(*station.daemon.health.address, timeout=30)
        connection.request("GET", path)
        with connection.getresponse() as response:
            return response.status, response.read().decode()

    assert station.daemon.health.address[0] == "127.0.0.1"
    wait_for(lambda: get("/healthz")[0] == 200)
    bed.close()
    wait_for(lambda: json.loads(get("/healthz")[1])["blind"] == [bed.name])
    assert get("/healthz")[0] == 503
    samples = [sample for family in text_string_to_metric_families(get("/metrics")[1]) for sample in family.samples]
    assert [each.value for each in samples if each.labels == {"bed": bed.name, "state": "blind"}] == [1]
    assert get("/journal.sqlite")[0] == 404


def test_two_daemons_share_out_the_beds_and_one_client_has_them_all(station, bed, plug_in, tmp_path):
    adapted, other, heard = load_model(), plug_in(unique(), speed=30), Heard()
    card = adapted.card.model_copy(update={"name": "zoe", "adapted_from": adapted.id})
    save_model(replace(adapted, card=card), tmp_path / "zoe.ictal")
    config = DaemonConfig(state_dir=tmp_path / "west", beds=[{"stream": other.name, "model": tmp_path / "zoe.ictal"}])
    with Daemon(config, heard.add) as second:
        west = Station(second, station.client, heard)
        bed.seizing = other.seizing = True
        station.status(bed.name, state="seizure")
        assert west.status(other.name, state="seizure").model.startswith("zoe-")
        assert west.tell("ack", other.name) == "Acknowledged 1 alarm."
        assert not station.heard.matching("ack", bed=bed.name)
        west.tell("new-patient", other.name)
        west.status(other.name, model=adapted.id)
        with pytest.raises(IctalwatchError, match=f"Choose a daemon.*{second.name}, which has {other.name}"):
            terminal("stop")
        assert f"No longer watched: {other.name}" in terminal("stop", "--state-dir", tmp_path / "west")
        assert heard.wait("stopped")["by"]
    station.status(bed.name, state="seizure")


def test_a_target_for_suppression_alarms_when_it_is_left_and_goes_with_the_patient(station, bed):
    assert "The target is 50–80% suppression." in terminal("target", "50-80", "--bed", bed.name)
    assert "0% suppressed" in station.heard.wait("suppression", bed=bed.name, cause="below_target")["text"]
    for settings in ({"low": 0.8, "high": 0.5}, {"low": 50, "high": 80}, {"low": 0.5}):
        with pytest.raises(IctalwatchError, match=r"low|high"):
            station.tell("target", bed.name, settings=settings)
    with pytest.raises(IctalwatchError, match="such as 50-80"):
        terminal("target", "deep", "--bed", bed.name)
    station.tell("new-patient", bed.name)
    station.status(bed.name, suppression_target=None, alarms=())
