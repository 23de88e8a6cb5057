import time

import numpy as np
import pylsl
import pytest

from ictalwatch.streamer.beds.inputs import Standby
from ictalwatch.streamer.storage.journal import Selection, read_entries
from tests.detectors.depth.signals import train
from tests.streamer.experiment.cage import RATE_HZ, Ear
from tests.streamer.rig import unique, wait_for


@pytest.mark.parametrize("clock", [pylsl.local_clock, time.time])
def test_scores_bear_the_lsl_time_of_their_last_sample_and_are_nan_when_nothing_is_judged(
    cage, watch, clock, loudness_decides
):
    bed = unique()
    station = watch({"name": bed, "stream": cage.name, "channels": "2", "scores": True})
    ear = Ear(f"ictalwatch-scores-{bed}")
    info = ear.inlet.info(10)
    assert info.get_channel_labels() == ["alarm", "threshold", "on", "rms", "bandpower", "features", "cnn"]
    assert (info.nominal_srate(), info.channel_format()) == (2, pylsl.cf_float32)
    assert info.desc().child("synchronization").child_value("can_drop_samples") == "true"
    stamps = cage.play(24, {1: train(12, 12, 10)}, clock) + pylsl.local_clock() - clock()
    wait_for(lambda: ear.listen().stamps[-1:] > [stamps[-1] + 0.4])

    rows, times_s = np.array(ear.rows), np.array(ear.stamps)
    judged = np.isfinite(rows[:, 0])
    deciding = stamps[RATE_HZ // 2 - 1 :: RATE_HZ // 2]
    assert judged.sum() > 35 and times_s[judged] == pytest.approx(deciding[-judged.sum() :], abs=0.002)
    assert np.isnan(rows[-1]).all() and (np.diff(times_s) > 0).all()
    raised_s = station.heard.wait("seizure")["at_s"]
    first = np.flatnonzero(rows[:, 2] == 1)[0]
    assert times_s[first] == pytest.approx(stamps[round(raised_s * RATE_HZ) - 1], abs=0.002)
    assert rows[first - 1, 0] <= rows[first, 1] < rows[first, 0] <= 1


def test_mne_lsl_reads_the_scores(cage, watch):
    from mne_lsl.stream import StreamLSL

    bed = unique()
    watch({"name": bed, "stream": cage.name, "scores": True})
    stream = StreamLSL(60, name=f"ictalwatch-scores-{bed}").connect(timeout=30)
    try:
        assert stream.ch_names[:3] == ["alarm", "threshold", "on"] and stream.info["sfreq"] == 2
        cage.play(10)
        wait_for(lambda: (stream.get_data(picks="threshold")[0] > 0).sum() >= 8)
    finally:
        stream.disconnect()


def test_a_train_sends_its_own_animals_marker_and_every_trigger_is_journalled(cage, watch):
    name = unique()
    settings = {"trigger": True, "trigger_spikes": 4, "trigger_refractory_s": 3, "trigger_sham_share": 0.5}
    station = watch({"name": name, "stream": cage.name, "each_channel": True}, defaults=settings)
    quiet, seizing, resting = (Ear(f"ictalwatch-triggers-{name}/rat{number}") for number in (1, 2, 3))
    station.daemon.ward.bed(f"{name}/rat3").ask(Standby("a test", 60))
    station.status(f"{name}/rat2", lambda status: status.source)  # Its signal time starts when it connects.
    starts_s = np.arange(6, 46, 4)
    moments_s = np.concatenate([train(start_s, 1) for start_s in starts_s])
    stamps = cage.play(46, {1: moments_s, 2: moments_s})
    station.heard.wait("trigger", count=10)
    wait_for(lambda: len(seizing.listen().rows) == 10)

    entries = list(read_entries(station.daemon.state_dir, Selection(kinds=["trigger"])))
    assert [entry.at_s for entry in entries] == pytest.approx(starts_s + 0.6, abs=0.02)
    assert seizing.stamps == pytest.approx([stamps[round(entry.at_s * RATE_HZ)] for entry in entries], abs=0.001)
    assert seizing.rows == [["sham" if entry.details["sham"] else "trigger"] for entry in entries]
    assert {entry.bed for entry in entries} == {f"{name}/rat2"}
    assert quiet.listen().rows == resting.listen().rows == []
