"""`ictalwatch watch` as a real process, killed, starved and stopped."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import mne
import pytest

from ictalwatch.replay.player import Player
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.launch import is_running
from ictalwatch.streamer.storage.folders import daemon_name
from ictalwatch.streamer.storage.journal import Selection, read_entries
from tests.streamer.receiver import Receiver
from tests.streamer.rig import PROGRAM, overhearing, running, unique, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and namespaces")

ROOT = Path(__file__).parents[3]
EVERY_TWO_MINUTES = [(35.0 + 120 * number, 60.0) for number in range(30)]


def need_namespaces(*flags):
    if not shutil.which("unshare") or subprocess.run(["unshare", *flags, "true"], check=False).returncode:
        pytest.skip("needs user namespaces")


def patient(name):
    return Player(synthetic_patient(3600, seizures=EVERY_TWO_MINUTES), name, speed=15, wait=True)


def seconds_in_clips(folder):
    """As their headers count them, which may not be written yet."""
    return sum(int(path.read_bytes()[236:244] or 0) for path in folder.glob("clips/*/*.edf"))


def assert_all_in_journal(heard, folder):
    journal = {alert.seq: json.loads(alert.to_json()) for alert in read_entries(folder, Selection())}
    for alert in heard:
        assert alert == journal[alert["seq"]] | {"sig": alert["sig"]}


def test_after_kill_9_nothing_is_lost_and_the_next_run_clears_up(tmp_path, cleanup, monkeypatch):
    bed, state, receiver = unique(), tmp_path / "state", cleanup.enter_context(Receiver())
    systemd = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(f"\0{bed}")
    systemd.settimeout(120)
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{bed}")
    config = tmp_path / "ward.toml"
    contact = f'name = "desk"\nwebhook = "http://{receiver.address}/SECRET"\ntimeout_s = 100'
    config.write_text(f'state_dir = "state"\n[[beds]]\nstream = "{bed}"\n[[contacts]]\n{contact}')
    client, name = cleanup.enter_context(Client(state)), daemon_name(state)
    receiver.awake.clear()

    with running("watch", "--config", config) as first, overhearing(name) as heard, patient(bed):
        assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
        client.request(name, "add", text="added-by-a-monitor")
        seizure = heard.wait("seizure")
        wait_for(lambda: receiver.attempts and seconds_in_clips(state) > seizure["onset_s"] + 1)
        first.kill()
        first.wait()
    assert_all_in_journal(heard, state)

    receiver.awake.set()
    with running("watch", "--config", config, "--json", stdout=subprocess.PIPE, stderr=subprocess.PIPE) as second:
        assert receiver.heard.wait("seizure", timeout_s=60)["id"] == seizure["id"]
        assert receiver.heard.wait("seizure", "end", id=seizure["id"])["interrupted"]
        assert not receiver.heard.wait("unwatched")["details"]["clean"]
        wait_for(
            lambda: (
                {status.bed for status in client.beds() if status.run != seizure["run"]} == {bed, "added-by-a-monitor"}
            )
        )
        assert client.request(name, "ack", bed, text=seizure["id"]) == "Acknowledged 1 alarm."
        second.terminate()
        output, log = second.communicate(timeout=30)
    assert (second.returncode, json.loads(output.splitlines()[-1])["kind"]) == (0, "stopped")
    assert "Traceback" not in log
    assert "SECRET" not in log + output
    entries = list(read_entries(state, Selection()))
    numbers = [entry.seq for entry in entries if entry.seq]
    assert numbers == list(range(1, len(numbers) + 1))
    assert [entry.details["models"][bed] for entry in entries if entry.kind == "started"] == [seizure["model"]] * 2
    clip = mne.io.read_raw_edf(*state.glob(f"clips/*/*{seizure['id']}.edf"), verbose="error")
    assert clip.times[-1] > seizure["onset_s"]


def test_with_a_read_only_home_and_a_full_disk_alarms_go_out_and_are_written_later(tmp_path, monkeypatch):
    need_namespaces("-rm")
    bed, state, home = unique(), tmp_path / "state", tmp_path / "home"
    state.mkdir()
    home.mkdir()
    for variable in ("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(home))
    mounts = 'mount -t tmpfs -o size=8m none "$1" && mount -t tmpfs -o ro none "$HOME"'
    confined = "unshare", "-rm", "sh", "-c", f'{mounts} && cd / && shift && exec "$@"', "sh", state
    with (
        running("watch", "--stream", bed, "--state-dir", state, prefix=confined) as daemon,
        overhearing(daemon_name(state)) as heard,
    ):
        disk = Path(f"/proc/{daemon.pid}/root{state}")
        assert (disk / "key").is_file()
        with suppress(OSError):
            (disk / "filler").write_bytes(bytes(9 << 20))
        with patient(bed):
            seizure = heard.wait("seizure")
            faults = [heard.wait("fault", cause=cause) for cause in ("disk_full", "journal", "recording")]
            (disk / "filler").unlink()
            for fault in faults:
                assert not heard.wait("fault", "end", id=fault["id"])["interrupted"]
            published = heard[:]
            shutil.copytree(disk, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    assert_all_in_journal(published, tmp_path / "copy")
    assert list(tmp_path.glob(f"copy/clips/*/*{seizure['id']}.edf"))


def test_where_no_folder_can_be_written_kernels_are_compiled_at_every_start(tmp_path):
    need_namespaces("-rm")
    mounts = 'mount -t tmpfs -o ro none "$HOME" && mount --bind -o ro "$1" "$1"'
    confined = "unshare", "-rm", "sh", "-c", f'{mounts} && cd / && shift && exec "$@"', "sh", ROOT
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name} | {"HOME": str(tmp_path)}
    command = *confined, sys.executable, "-c", "import ictalwatch.detectors.signal.montage"
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "at every start, until NUMBA_CACHE_DIR" in result.stderr


def test_an_unknown_stream_gives_one_clear_message(tmp_path):
    result = subprocess.run(
        [*PROGRAM, "watch", "--stream", "nobody", "--duration", "0.5"], capture_output=True, text=True, check=False
    )
    assert result.returncode == 1
    assert (result.stdout + result.stderr).count('No stream named "nobody" on this computer') == 1
    assert "Traceback" not in result.stderr


def test_a_monitor_starts_the_users_daemon_and_ctrl_c_ends_it_cleanly(tmp_path, monkeypatch, cleanup):
    processes, popen = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *args, **options: processes.append(popen(*args, **options)) or processes[-1]
    )
    cleanup.callback(lambda: [process.kill() for process in processes])
    with Client(tmp_path) as client:
        assert client.start_own_daemon() == client.start_own_daemon() == daemon_name(tmp_path)
    (daemon,) = processes
    daemon.send_signal(signal.SIGINT)
    wait_for(lambda: daemon.returncode == 0 and not is_running(tmp_path))
    assert "SIGINT" in list(read_entries(tmp_path, Selection()))[-1].text
    assert "Traceback" not in (tmp_path / "daemon.log").read_text()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "ictalwatch.service"
    unit.write_text(
        (ROOT / "streamer" / unit.name).read_text().replace("/opt/ictalwatch/bin/ictalwatch", sys.executable)
    )
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True, check=False)
    assert (result.returncode, unit.name in result.stderr) == (0, False), result.stderr
