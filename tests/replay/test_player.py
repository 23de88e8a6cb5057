import time
import uuid

import numpy as np
import pylsl
import pytest

from ictalwatch.channels.lsl_header import read_header
from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.recording import ReadOptions, from_array, open_recording
from ictalwatch.replay.player import Player
from ictalwatch.streamer.lsl.network import configure_lsl
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV
from tests.recordings.writers import write_edf


@pytest.fixture
def name():
    configure_lsl()
    return f"replay-{uuid.uuid4().hex}"


def inlet_of(name):
    (info,) = pylsl.resolve_byprop("name", name, timeout=30)
    return pylsl.StreamInlet(info, recover=False)


def pull(inlet, count):
    """`count` samples, their stamps, and the clock when each arrived."""
    samples, stamps, arrivals = [], [], []
    deadline = time.monotonic() + 30
    while len(samples) < count and time.monotonic() < deadline:
        sample, stamp = inlet.pull_sample(timeout=0.1)
        if sample is not None:
            samples.append(sample)
            stamps.append(stamp)
            arrivals.append(pylsl.local_clock())
    return np.array(samples), np.array(stamps), np.array(arrivals)


def test_a_waiting_replay_delivers_every_sample_and_marker_at_its_true_time(tmp_path, name):
    notes = [(0, 0, "first"), (5, 0, "in the gap"), (13.999, 0, "läst")]
    path = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS, notes, [0, 1, 12, 13])
    with Player(open_recording(path), name, speed=20, wait=True) as player:
        signal, markers = inlet_of(name), inlet_of(f"{name}-markers")
        assert read_header(signal.info(30)).speed == 20
        markers.open_stream(30)
        assert player.position_s == 0
        samples, stamps, arrivals = pull(signal, len(SAMPLES_UV))
        texts, marked, _ = pull(markers, len(notes))
        assert player.finished.wait(30)
    np.testing.assert_allclose(samples, SAMPLES_UV, atol=0.01)
    times_s = np.arange(1000) / RATE_HZ + 10 * (np.arange(1000) >= 500)
    np.testing.assert_allclose((stamps - stamps[0]) * 20, times_s, atol=1e-5)
    assert (arrivals >= stamps).all()
    assert texts.ravel().tolist() == [note[2] for note in notes]
    np.testing.assert_allclose((marked - stamps[0]) * 20, [note[0] for note in notes], atol=1e-5)


def test_a_loop_goes_on_without_a_seam_until_it_is_stopped(name):
    with Player(from_array(SAMPLES_UV[:100], RATE_HZ, LABELS), name, speed=10, loop=True, wait=True) as player:
        samples, stamps, _ = pull(inlet_of(name), 300)
    assert player.finished.is_set()
    np.testing.assert_allclose(samples, np.tile(SAMPLES_UV[:100], (3, 1)), atol=0.01)
    np.testing.assert_allclose(np.diff(stamps), 1 / RATE_HZ / 10, atol=1e-7)


def test_a_consumer_makes_the_same_of_the_stream_as_we_made_of_the_file(tmp_path, name):
    labels = ["C3", "C4", "X<1>", "ECG", "Status", "Cz"]
    path = write_edf(tmp_path / "a.edf", np.tile(SAMPLES_UV, 2) / 1000, RATE_HZ, labels, unit="mV")
    with Player(open_recording(path, ReadOptions.from_flags(channels="1-3")), name, wait=True):
        header = read_header(inlet_of(name).info(30))
    assert (header.rate_hz, header.plan.labels, header.warnings) == (RATE_HZ, ("C3", "C4", "X<1>"), ())
    kinds = [(channel.kind, channel.scale_uv) for channel in header.plan.channels]
    assert kinds == [("eeg", 1.0)] * 3 + [("ecg", 1.0), ("trigger", None)]


def test_a_file_that_vanishes_in_mid_play_is_reported(tmp_path, name):
    path = write_edf(tmp_path / "a.edf", SAMPLES_UV, RATE_HZ, LABELS)
    player = Player(open_recording(path), name, speed=50, loop=True)
    player.start()
    path.unlink()
    assert player.finished.wait(30)
    with pytest.raises(IctalwatchError, match="any more"):
        player.stop()


@pytest.mark.parametrize(("stream", "speed"), [("a", 0), ("a", float("nan")), (" ", 1)])
def test_an_impossible_speed_or_name_is_refused(stream, speed):
    with pytest.raises(IctalwatchError, match="Give a"):
        Player(from_array(SAMPLES_UV, RATE_HZ), stream, speed=speed)
