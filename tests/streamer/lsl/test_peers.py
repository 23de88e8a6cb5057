"""Against mne-lsl, which has an LSL binding, a player and a reader of its own."""

import json
import subprocess
import sys

import mne
import numpy as np
import pytest

from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.recordings.recording import from_array
from ictalwatch.replay.player import Player
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.streamer.config import BedConfig, DaemonConfig
from ictalwatch.streamer.daemon import Daemon
from tests.streamer.beds.test_amplifiers import QUIET_S, synthetic_seizure_uv
from tests.streamer.rig import Heard, unique

# Each peer has a process to itself, as it would in use, and ends when its input closes.
PLAYER = """
import sys
from mne_lsl.player import PlayerLSL
with PlayerLSL(sys.argv[1], name=sys.argv[2], source_id=sys.argv[2]):
    sys.stdin.read()
"""
ALERT_READER = """
import sys, time
from mne_lsl.lsl import StreamInlet, resolve_streams
inlet = StreamInlet(resolve_streams(60, name="ictalwatch-alerts", source_id=sys.argv[1])[0])
inlet.open_stream(30)
print("listening", flush=True)
deadline = time.monotonic() + 120
while time.monotonic() < deadline:
    sample, stamp = inlet.pull_sample(0.2)
    if stamp is not None and '"seizure"' in sample[0]:
        sys.exit(print(sample[0]))
"""
EEG_READER = """
import json, sys, time
from mne_lsl.stream import StreamLSL
stream = StreamLSL(30, name=sys.argv[1]).connect(timeout=60)
deadline = time.monotonic() + 60
while stream.n_new_samples < int(sys.argv[2]) and time.monotonic() < deadline:
    time.sleep(0.02)
samples, _ = stream.get_data(stream.n_new_samples / stream.info["sfreq"])
units = [int(power) for _, power in stream.get_channel_units()]
print(json.dumps([stream.info["sfreq"], stream.ch_names, stream.get_channel_types(), units, samples.T.tolist()]))
stream.disconnect()
"""


@pytest.fixture
def peer(cleanup):
    def start(script, *arguments):
        command = [sys.executable, "-c", script, *map(str, arguments)]
        process = cleanup.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        )
        cleanup.callback(process.kill)
        return process

    return start


def test_mne_lsls_player_feeds_the_daemon_and_its_inlet_takes_the_alarm(tmp_path, peer):
    name, samples_uv, heard = unique("MNE-LSL-Player"), synthetic_seizure_uv(), Heard()
    info = mne.create_info([*ELECTRODES, "STI 014"], 256, ["eeg"] * len(ELECTRODES) + ["stim"])
    volts = np.vstack([samples_uv.T / 1e6, np.zeros(len(samples_uv))])
    mne.io.RawArray(volts, info, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    steps = Pipeline(ELECTRODES, 256).push(samples_uv)
    expected = next(event for step in steps for event in step.events if event.kind == "seizure")

    with Daemon(DaemonConfig(beds=[BedConfig(stream=name)], state_dir=tmp_path), heard.add) as daemon:
        reader = peer(ALERT_READER, f"ictalwatch-alerts@{daemon.name}")
        assert reader.stdout.readline().strip() == "listening"
        peer(PLAYER, tmp_path / "a_raw.fif", name)
        alarm = json.loads(reader.stdout.readline())
    assert (alarm["bed"], alarm["kind"], alarm["phase"]) == (name, "seizure", "start")
    assert alarm["id"] == heard.matching("seizure")[0]["id"]
    assert set(alarm["channels"]) & set(expected.channels)
    assert not heard.matching("signal_quality")
    # This player waits for nobody, so the daemon misses the first moments, and its signal time starts late.
    assert alarm["at_s"] - alarm["onset_s"] == pytest.approx(expected.at_s - expected.onset_s, abs=2)
    assert expected.at_s > QUIET_S


def test_mne_lsls_reader_takes_a_replay_with_its_labels_types_unit_and_samples(peer):
    name, samples_uv = unique("replay"), synthetic_seizure_uv()[:512, :3].astype(np.float32)
    with Player(from_array(samples_uv, 256, ["C3", "C4", "Cz"]), name, speed=4, loop=True, wait=True):
        *header, received = json.loads(peer(EEG_READER, name, 1024).stdout.readline())
    assert header == [256, ["C3", "C4", "Cz"], ["eeg"] * 3, [-6] * 3]
    first = samples_uv.tolist().index(received[0])
    assert len(received) >= 1024
    np.testing.assert_array_equal(received, samples_uv[(first + np.arange(len(received))) % 512])
