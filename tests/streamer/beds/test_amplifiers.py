"""Each amplifier's imitation carries a seizure to the real daemon, which must alarm as it does for the clean signal.

The headers are as the amplifiers send them, and say nothing of a speed. So all play at once, in real time.
"""

import json
import subprocess
import threading

import numpy as np
import pytest
from scipy.signal import resample_poly

from ictalwatch.channels.electrodes import electrodes_of
from ictalwatch.channels.plan import ChannelChoice
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.recordings.recording import open_recording
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.lsl.discovery import find_streams
from ictalwatch.streamer.lsl.network import configure_lsl
from ictalwatch.streamer.remote.survey import survey
from tests.streamer.imitations import IMITATIONS, MISLABELLED, companions, play
from tests.streamer.rig import Heard, running, wait_for

QUIET_S, SEIZURE_S = 5, 11


def real_seizure_uv(folder):
    """A child's seizure from CHB-MIT, after quiet EEG of the same child, worked back from bipolar to electrodes."""
    seizure, after = (open_recording(next(folder.glob(f"chbmit/sub-chb10/**/*run-0{run}_eeg.edf"))) for run in (5, 6))
    pairs = [electrodes_of(label) for label in seizure.labels]
    montage = np.array([[(name == front) - (name == back) for front, back in pairs] for name in ELECTRODES])
    bipolar_uv = np.concatenate([after.read(after.end_s - QUIET_S, after.end_s), seizure.read(10, 10 + SEIZURE_S)])
    return bipolar_uv @ np.linalg.pinv(montage)


def synthetic_seizure_uv():
    patient = synthetic_patient(artefacts=False)
    return np.concatenate([patient.read(0, QUIET_S), patient.read(52, 52 + SEIZURE_S)])


def as_recorded_by(imitation, electrodes_uv):
    return resample_poly(
        electrodes_uv[:, [ELECTRODES.index(name) for name in imitation.electrodes]], imitation.rate_hz, 256
    )


def clean_alarm(imitation, clean_uv):
    steps = Pipeline([name for name in imitation.eeg if name not in imitation.dead], imitation.rate_hz).push(clean_uv)
    return next((event for step in steps for event in step.events if event.kind == "seizure"), None)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(item)}' for key, item in value.items()) + "}"
    return json.dumps(value)


@pytest.fixture
def on_the_air():
    configure_lsl()
    outlets = [imitation.open_outlet() for imitation in (*IMITATIONS, MISLABELLED)] + companions()
    yield outlets
    outlets.clear()


def test_streams_tells_each_amplifiers_channels_and_unit_and_which_flag_fills_a_gap(on_the_air, subtests):
    uids = [outlet.get_info().uid() for outlet in on_the_air]
    streams = wait_for(lambda: (found := find_streams(1.0)) and {each.uid for each in found} >= set(uids) and found)
    streams = {stream.uid: stream for stream in streams}
    for imitation, uid in zip(IMITATIONS, uids, strict=False):
        with subtests.test(imitation.name):
            told = {key: imitation.settings[key] for key in ("rename", "unit") if key in imitation.settings}
            choice = ChannelChoice(exclude=tuple(imitation.settings.get("exclude", ())), **told)
            (entry,) = survey([streams[uid]], choice)
            plan = entry.header.plan
            assert (entry.problem, entry.header.rate_hz, plan.labels) == (None, imitation.rate_hz, imitation.eeg)
            assert {plan.channels[index].scale_uv for index in plan.eeg} == {imitation.unit_uv}
            hints = tuple(flag for flag in ("--channels", "--rename", "--unit") if flag in " ".join(entry.warnings))
            assert hints == imitation.hints
    assert all(
        entry.problem for entry in survey([streams[uid] for uid in uids[len(IMITATIONS) + 1 :]], ChannelChoice())
    )


@pytest.mark.parametrize("eeg", ["real", "synthetic"])
def test_each_amplifier_gives_the_alarm_of_the_clean_signal(request, on_the_air, tmp_path, subtests, eeg):
    electrodes_uv = real_seizure_uv(request.getfixturevalue("real_eeg")) if eeg == "real" else synthetic_seizure_uv()
    beds = {f"bed-{index}": imitation for index, imitation in enumerate((*IMITATIONS, MISLABELLED))}
    clean_uv = {bed: as_recorded_by(imitation, electrodes_uv) for bed, imitation in beds.items()}
    tables = [toml({"name": bed, "stream": imitation.name} | imitation.settings) for bed, imitation in beds.items()]
    (tmp_path / "ward.toml").write_text(f"beds = [{', '.join(tables)}]")
    *watched, mislabelled = beds

    heard = Heard()
    flags = ("--config", tmp_path / "ward.toml", "--state-dir", tmp_path, "--duration", 200, "--json")
    with running("watch", *flags, stdout=subprocess.PIPE) as daemon:
        listener = threading.Thread(target=lambda: [heard.add(line) for line in daemon.stdout], daemon=True)
        listener.start()
        expected = {bed: clean_alarm(beds[bed], clean_uv[bed]) for bed in watched}
        wait_for(lambda: all(outlet.have_consumers() for outlet in on_the_air[: len(beds)]), 120, lambda: heard)
        play(list(zip(beds.values(), on_the_air, clean_uv.values(), strict=False)))
        # The sources fall silent, and a bed that says so has judged all that came.
        for bed in beds:
            wait_for(
                lambda bed=bed: any(alert["at_s"] > QUIET_S + 8 for alert in heard.matching("signal_lost", bed=bed))
            )
        others = (outlet for outlet in on_the_air[len(beds) :] if outlet.get_info().type() != "Markers")
        assert not any(outlet.have_consumers() for outlet in others)
        daemon.terminate()
        listener.join(30)

    assert "--unit V" in heard.wait("signal_quality", bed=mislabelled, cause="unit", timeout_s=0)["text"]
    for bed in watched:
        with subtests.test(beds[bed].name):
            (alarm,) = heard.matching("seizure", bed=bed)
            assert alarm["at_s"] > QUIET_S
            assert alarm["at_s"] == pytest.approx(expected[bed].at_s, abs=0.5)
            assert alarm["onset_s"] == pytest.approx(expected[bed].onset_s, abs=0.5)
            assert all(flag in heard.matching("source", bed=bed)[0]["text"] for flag in beds[bed].hints)
            # The delivered rate is left out, since on a busy computer it tells of the load and not of the stream.
            troubles = [alert for kind in ("fault", "signal_quality") for alert in heard.matching(kind, bed=bed)]
            troubles += heard.matching("rate", bed=bed, cause="clock_jump")
            assert [name for alert in troubles for name in alert["channels"] or [alert["text"]]] == list(beds[bed].dead)
            assert not heard.matching("lag", bed=bed, cause="dropped")
