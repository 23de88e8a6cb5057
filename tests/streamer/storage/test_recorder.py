import errno
import os
import stat
from concurrent.futures import Future

import mne
import numpy as np
import pytest

from ictalwatch.recordings.labels import labels_for
from ictalwatch.recordings.recording import open_recording
from ictalwatch.streamer.alerts.publisher import Publisher
from ictalwatch.streamer.config import StorageConfig
from ictalwatch.streamer.storage.folders import file_name_for
from tests.streamer.rig import wait_for


def files(bench, folder):
    return sorted(bench.folder.glob(f"{folder}/*/*.edf"), key=lambda path: path.stat().st_mtime_ns)


def samples_of(path):
    return mne.io.read_raw_edf(path, verbose="error").get_data().T * 1e6


def play_seizure(bench):
    parts = [bench.play(10) for _ in range(10)] + [bench.play(20, seizing=True)] + [bench.play(10) for _ in range(9)]
    return np.concatenate(parts)


@pytest.mark.parametrize("rate_hz", [256, 199.5])
def test_a_clip_holds_a_minute_either_side_and_opens_in_mne_and_in_review(make_bench, rate_hz):
    bench = make_bench(rate_hz=rate_hz, labels=("C3-P3", "C4-P4", "EKG"))
    played_uv = play_seizure(bench)
    assert bench.archive.flush()
    (path,), (end,) = files(bench, "clips"), bench.heard.matching("seizure", "end")
    first, count = round((end["onset_s"] - 60) * rate_hz), int((end["end_s"] - end["onset_s"] + 120) * rate_hz) - 1
    first = round(bench.entries("clip")[0].details["start_s"] * rate_hz) if rate_hz % 1 else first
    np.testing.assert_allclose(samples_of(path)[:count], played_uv[first : first + count], atol=0.13)
    raw, recording = mne.io.read_raw_edf(path, verbose="error"), open_recording(path)
    assert raw.info["sfreq"] == pytest.approx(rate_hz)
    assert {"Seizure", "Alarm raised"} <= set(raw.annotations.description)
    assert (recording.labels, len(recording.plan.ecg), list(recording.warnings)) == (("C3-P3", "C4-P4"), 1, [])
    (label,) = labels_for(recording)
    assert (label.onset_s, label.duration_s) == pytest.approx((60, end["end_s"] - end["onset_s"]), abs=0.01)
    modes = {stat.S_IMODE(each.stat().st_mode) for each in bench.folder.rglob("*")}
    assert modes == {0o600, 0o700}


def test_a_gap_in_the_lead_in_keeps_its_length_and_is_marked(bench):
    bench.play(30)
    bench.watcher.skip(5.0)
    bench.play(20, seizing=True)
    bench.watcher.finish()
    bench.archive.flush()
    raw = mne.io.read_raw_edf(*files(bench, "clips"), verbose="error")
    marks = {each["description"]: (each["onset"], each["duration"]) for each in raw.annotations}
    assert (raw.n_times, marks["No signal"]) == (55 * 256, (30, 5))
    assert "Seizure (interrupted)" in marks


def test_a_continuous_recording_is_whole_at_any_moment_and_never_cuts_off_a_sample(make_bench):
    bench = make_bench(storage=StorageConfig(continuous=True))
    played_uv = []
    for offset_uv in (30_000, 30_000, 55_000):
        played_uv.append(bench.play(10, change=lambda samples_uv, offset_uv=offset_uv: samples_uv + offset_uv))
        bench.archive.flush()
        # No file is closed here, as none would be in a power cut.
        saved_uv = np.concatenate([samples_of(path) for path in sorted(files(bench, "recordings"), reverse=True)])
        np.testing.assert_allclose(saved_uv, np.concatenate(played_uv)[:-256], atol=0.14)


def test_a_continuous_recording_goes_on_in_a_new_file_each_hour(make_bench, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.storage.recorder._RECORDING_S", 10.0)
    bench = make_bench(storage=StorageConfig(continuous=True))
    played_uv = np.concatenate([bench.play(3) for _ in range(8)])
    bench.watcher.finish()
    bench.archive.flush()
    saved_uv = sorted(
        (samples_of(path) for path in files(bench, "recordings")),
        key=lambda part: np.abs(played_uv[::2560] - part[0]).sum(axis=1).argmin(),
    )
    assert [len(part) for part in saved_uv] == [2560, 2560, 1024]
    np.testing.assert_allclose(np.concatenate(saved_uv), played_uv, atol=0.13)


def test_a_clip_waits_in_memory_while_the_disk_is_full(bench, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    play_seizure(bench)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert not bench.archive.flush()
    assert bench.archive.problem == "No space left on device"
    assert bench.archive.flush()
    assert bench.archive.problem is None
    assert len(labels_for(open_recording(*files(bench, "clips")))) == 1


def test_what_memory_cannot_hold_either_is_recorded_as_lost(bench, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.storage.archive._MOST_WAITING_BYTES", 1000)
    bench.play(20, seizing=True)
    bench.play(5, seizing=True)
    assert bench.heard.matching("seizure")[0]["id"] in bench.archive.shed()
    assert [entry.stay for entry in bench.entries("lost_eeg")] == [bench.stay.id]


def test_a_lead_in_larger_than_what_may_wait_is_saved_whole(bench, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.storage.archive._MOST_WAITING_BYTES", 10_000)
    monkeypatch.setattr("ictalwatch.streamer.storage.archive._FLUSHED_AT_ONCE_BYTES", 5000)
    monkeypatch.setattr(bench.archive, "flush_soon", lambda _: None)
    # The offset drifts, since a step in every second would be a periodic pattern, with a clip of its own.
    drift_uv = np.linspace(0, 8000, 40 * 256, dtype=np.float32).reshape(40, 256, 1)
    played_uv = [bench.play(1, change=lambda uv, at=second: uv + drift_uv[at]) for second in range(40)]
    while not bench.heard.matching("seizure"):
        played_uv.append(bench.play(0.5, seizing=True, change=lambda uv: uv + 8000))
    assert not bench.archive.shed()
    bench.watcher.finish()
    bench.archive.flush()
    np.testing.assert_allclose(samples_of(*files(bench, "clips")), np.concatenate(played_uv), atol=0.2)


def test_the_eeg_before_an_alarm_is_in_its_file_when_the_alarm_goes_out(bench, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.alerts.publisher._HOLDS_FOR_S", 30.0)
    monkeypatch.setattr(type(bench.publisher), "publish", Publisher.publish)
    saved = []
    bench.publisher._send = lambda sent: b'"kind":"seizure"' in sent and saved.append(files(bench, "clips"))
    bench.play(20)
    bench.play(10, seizing=True)
    assert len(samples_of(*wait_for(lambda: saved)[0])) > 20 * 256


def test_a_clip_that_the_disk_does_not_take_holds_no_alarm_back(bench, monkeypatch):
    monkeypatch.setattr(bench.archive, "flush_soon", lambda _: Future())
    monkeypatch.setattr(type(bench.publisher), "publish", Publisher.publish)
    bench.play(20, seizing=True)
    bench.heard.wait("seizure")


def test_a_false_alarms_clip_goes_first_and_a_confirmed_seizures_last(make_bench):
    bench = make_bench()
    for _ in range(4):
        play_seizure(bench)
        bench.archive.flush()
    confirmed, unjudged, false, _ = (alert["id"] for alert in bench.heard.matching("seizure"))
    for seizure, verdict in ((confirmed, "false"), (confirmed, "seizure"), (false, "false")):
        bench.alarms.tell("verdict", "", id=seizure, verdict=verdict)
    for _ in range(3):
        size_gb = sum(path.stat().st_size for path in files(bench, "clips")) / 1e9
        bench.archive.config = StorageConfig(clips_gb=0.99 * size_gb)
        bench.archive.keep_quota()
    deleted = [(entry.id, entry.stay) for entry in bench.entries("deleted")]
    assert deleted == [(seizure, bench.stay.id) for seizure in (false, unjudged, confirmed)]


def test_the_oldest_clips_make_way_and_the_journal_says_so(make_bench):
    bench = make_bench(storage=StorageConfig(clips_gb=0.00045))
    for _ in range(3):
        play_seizure(bench)
        bench.archive.flush()
        bench.archive.keep_quota()
    ids = [alert["id"] for alert in bench.heard.matching("seizure")]
    assert [path.stem.partition("_")[2] for path in files(bench, "clips")] == ids[1:]
    assert ids[0] in bench.entries("deleted")[0].text


def test_a_beds_name_cannot_lead_out_of_the_folder_or_into_anothers():
    names = [file_name_for(bed) for bed in ("../../etc", "..", "a/b", "a\\b", "a_b", "ü", "é")]
    assert len(set(names)) == len(names)
    assert not set("".join(names)) & set("./\\")
