import json

import pytest
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.client import Client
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
