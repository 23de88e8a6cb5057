import json
import re
import socket
import sys

import pytest
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.config import DaemonConfig
from ictalwatch.streamer.config_file import load_config
from ictalwatch.streamer.control.reloading import Origin
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.protocol.messages import VERSION
from ictalwatch.streamer.service.health import health_of
from tests.streamer.receiver import Receiver
from tests.streamer.rig import Heard, unique, wait_for
from tests.streamer.station import Station


def run(*arguments):
    return CliRunner().invoke(build_app(arguments[0]), list(map(str, arguments)), catch_exceptions=False)


def test_a_reload_touches_only_what_changed_and_a_bad_file_nothing(tmp_path, plug_in, cleanup, loudness_decides):
    streams = {name: plug_in(unique(), speed=8).name for name in ("same", "keener", "narrower", "gone", "new")}
    path, heard, pager = tmp_path / "ward.toml", Heard(), cleanup.enter_context(Receiver())

    def write(top="", end="", **beds):
        tables = (f'[[beds]]\nname = "{name}"\nstream = "{streams[name]}"\n{more}\n' for name, more in beds.items())
        path.write_text(f'state_dir = "state"\n{top}\n{"".join(tables)}{end}')

    write(same="", keener="", narrower="", gone="")
    daemon = Daemon(load_config(path), heard.add, origin=Origin([], "", lambda: load_config(path)))
    with Client(daemon.state_dir) as client, daemon:
        station = Station(daemon, client, heard)
        stays = {name: station.status(name, state="monitoring").patient for name in daemon.ward.beds}
        runners = daemon.ward.beds
        for bad, complaint in (
            ({"same": "sensitivity = 7"}, "line 6"),
            ({}, "lists no bed"),
            ({"same": 'model = "absent.ictal"'}, "absent.ictal"),
            ({"same": "", "top": 'http = "0"'}, "http needs a restart"),
            ({"same": "", "end": '[[contacts]]\nname = "x"\ncommand = ["no-such-program"]'}, "not found"),
        ):
            write(**bad)
            with pytest.raises(IctalwatchError, match=f"Nothing was changed.*{complaint}"):
                station.tell("reload")
        assert daemon.ward.beds is runners

        contact = f'[[contacts]]\nname = "pager"\nwebhook = "http://{pager.address}/"\n[alarms]\nburden_hour = 0.5'
        write(same="", keener="sensitivity = 0.8", narrower='channels = ["C3-P3"]', new="", end=contact)
        answer = run("bed", "reload", "--config", path).stdout
        assert "Added: new. Changed: keener, narrower. Removed: gone. New settings: alarms, contacts." in answer
        station.status("keener", sensitivity=0.8, patient=stays["keener"], burden_limits=(0.9, 0.5))
        station.status("narrower", state="monitoring", quality={"C3-P3": "ok"}, patient=stays["narrower"])
        assert station.status("new", state="monitoring").version == health_of(daemon.vitals)["version"] == VERSION
        assert all(daemon.ward.beds[name] is runners[name] for name in ("same", "keener"))
        assert len(client.history(daemon.name, "same").watched) == 1

        run("bed", "reading", "--bed", "same", "--exclude", "C3-P3", "--state-dir", daemon.state_dir)
        station.tell("reload")
        station.status("same", quality={"C4-P4": "ok"}, patient=stays["same"])
    stopped = wait_for(lambda: pager.heard.matching("stopped"))[0]
    assert stopped["priority"] == "medium"
    started = json.loads(run("log", "--config", path, "--kind", "started", "--json").stdout)
    assert started["details"]["version"] == VERSION
    with Daemon(load_config(path)) as again:
        assert again.ward.beds["same"].bed.config.exclude == ("C3-P3",)


def test_whoever_loses_a_bed_or_their_place_hears_first_and_an_unseen_seizure_outlasts_it(tmp_path, cleanup):
    path, heard = tmp_path / "ward.toml", Heard()
    desk, doctor = (cleanup.enter_context(Receiver()) for _ in range(2))

    def write(beds, **contacts):
        tables = [f'[[beds]]\nstream = "{bed}"' for bed in beds]
        tables += [f'[[contacts]]\nname = "{name}"\n{lines}' for name, lines in contacts.items()]
        path.write_text("\n".join(['state_dir = "state"', *tables]))

    first, second = unique(), unique()
    at_desk, on_call = (f'webhook = "http://{each.address}/"\npriority = "high"' for each in (desk, doctor))
    write([first, second], desk=at_desk, doctor=f"{on_call}\ntier = 2")
    with Daemon(load_config(path), heard.add, origin=Origin([], "", lambda: load_config(path))) as daemon:
        seizure = daemon.ward.beds[second].bed.alarms.start("seizure", None, "high", "Seizure.")
        write([first], desk=at_desk)
        daemon._reload("Ana")
        assert "removed as a contact" in doctor.heard.matching("setting")[0]["text"]
        assert desk.heard.matching("setting")[0]["details"]["beds"] == [second]
        assert "Nobody has acknowledged this: Seizure." in desk.heard.wait("removed")["text"]
        write([first, second], desk=at_desk)
        daemon._reload("Ana")
        assert seizure.id in [alarm.alert.id for alarm in daemon.ward.beds[second].status.alarms]


def test_no_way_leads_to_more_beds_than_a_daemon_takes(tmp_path, monkeypatch):
    with pytest.raises(IctalwatchError, match="257 beds"):
        DaemonConfig(beds=[{"stream": str(number)} for number in range(257)])
    monkeypatch.setattr("ictalwatch.streamer.beds.ward.MOST_BEDS", 2)
    one, two = (DaemonConfig(state_dir=tmp_path, beds=[{"stream": unique()} for _ in range(n)]) for n in (1, 2))
    with Daemon(one, origin=Origin([], "", lambda: two)) as daemon:
        added = daemon.ward.add({"stream": unique()}, "Ana")
        with pytest.raises(IctalwatchError, match="would make 3 beds"):
            daemon._reload("Ana")
    heard = Heard()
    with Daemon(two, heard.add) as daemon:
        assert added in heard.wait("fault", cause="beds")["text"]
        assert len(daemon.ward.beds) == 2


def test_a_taken_health_port_is_a_fault_until_it_is_free(tmp_path):
    heard = Heard()
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        with Daemon(DaemonConfig(state_dir=tmp_path, http=str(port)), heard.add) as daemon:
            heard.wait("fault", cause="http")
            squatter.close()
            assert wait_for(lambda: daemon.health).address[1] == port


@pytest.mark.skipif(sys.platform != "linux", reason="the unit is for Linux")
@pytest.mark.parametrize("is_the_units", [False, True])
def test_check_names_a_command_that_the_units_sandbox_would_stop(tmp_path, monkeypatch, is_the_units):
    path = tmp_path / "ward.toml"
    contacts = {"fine": '["sh", "/opt/page"]', "pager": '["sh", "/home/ana/SECRET.sh"]'}
    tables = (f'[[contacts]]\nname = "{name}"\ncommand = {command}' for name, command in contacts.items())
    path.write_text("\n".join(['state_dir = "state"\n[[beds]]\nstream = "a"', *tables]))
    if is_the_units:
        monkeypatch.setattr("ictalwatch.cli.watch._UNITS_FOLDER", tmp_path)
    result = run("watch", "--check", "--config", path)
    assert (result.exit_code, '"pager" will fail' in result.stderr) == (is_the_units, True)
    assert not {"fine", "SECRET"} & set(re.findall(r"\w+", result.stderr))


def test_check_tries_the_state_folder_leaves_nothing_and_ends_with_a_verdict(tmp_path):
    good = run("watch", "--check", "--stream", "bed-1", "--state-dir", tmp_path / "new/state")
    assert (good.exit_code, good.stderr, list(tmp_path.iterdir())) == (
        0,
        "Ready to watch 1 bed, with 0 contacts.\n",
        [],
    )
    (tmp_path / "journal.sqlite").write_text("not a journal" * 50)
    for folder, complaint in ((tmp_path, "cannot be read"), (tmp_path / "journal.sqlite/state", "cannot be written")):
        bad = run("watch", "--check", "--state-dir", folder)
        assert (bad.exit_code, complaint in bad.stderr, bad.stderr.endswith("Not ready: 1 problem.\n")) == (
            1,
            True,
            True,
        )
