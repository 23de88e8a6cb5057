"""The examples in the daemon's pages of the manual."""

import re
import subprocess
import sys
from pathlib import Path

from ictalwatch.streamer.config_file import load_config
from ictalwatch.streamer.lsl.network import configure_lsl, lsl_settings
from ictalwatch.streamer.protocol.keys import KEY_VARIABLE, load_key
from ictalwatch.streamer.protocol.messages import ALERTS, KINDS, Alert
from tests.streamer.rig import wait_for
from tests.streamer.station import station_in

DOCS = Path(__file__).parents[2] / "docs"


def example(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)[0]


def test_the_ten_line_script_receives_alerts(tmp_path, monkeypatch, cleanup):
    script, output = example("messages.md", "python"), tmp_path / "output.txt"
    assert len(script.splitlines()) <= 10
    station = cleanup.enter_context(station_in(tmp_path / "ward", monkeypatch))
    with output.open("w") as file:
        process = cleanup.enter_context(subprocess.Popen([sys.executable, "-u", "-c", script], stdout=file))
    cleanup.callback(process.kill)
    wait_for(lambda: station.tell("test") and "test start This is a test alarm" in output.read_text())


def test_a_receiver_can_check_a_signature(tmp_path, monkeypatch):
    monkeypatch.setenv(KEY_VARIABLE, str(tmp_path / "key"))
    exec(example("security.md", "python"), names := {})
    signed = Alert(id="1", bed="bed-4", kind="note", text='µ,"sig":"').encode(load_key(), ALERTS)
    assert names["is_genuine"](signed + b"\n", tmp_path / "key")
    assert not names["is_genuine"](signed.replace(b"bed-4", b"bed-5"), tmp_path / "key")


def test_the_daemon_runs_from_python(capsys):
    exec(example("daemon.md", "python"), {})
    assert "stopped No bed is being watched" in capsys.readouterr().out


def test_the_configurations_load(tmp_path, monkeypatch):
    def saved(page, language):
        (tmp_path / page).write_text(example(page, language), "utf-8")
        return tmp_path / page

    ward = load_config(saved("service.md", "toml"))
    assert ([bed.bed for bed in ward.beds], [each.tier for each in ward.contacts]) == (["bed-4", "Muse"], [1, 2])
    configure_lsl()
    monkeypatch.setenv("LSLAPICFG", str(saved("security.md", "ini")))
    assert lsl_settings(None) == lsl_settings("local")


def test_the_alert_is_a_real_one_and_every_kind_is_listed():
    assert Alert.model_validate_json(example("messages.md", "json")).at_s == 78
    assert [kind for kind in KINDS if f"`{kind}`" not in (DOCS / "messages.md").read_text("utf-8")] == []
