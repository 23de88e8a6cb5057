"""What EEGLAB, FieldTrip and LabChart keep in MATLAB files."""

import numpy as np
import pytest
from scipy.io import savemat

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.recording import open_recording
from tests.recordings.formats.test_other_formats import eeglab_fields
from tests.recordings.known import LABELS, SAMPLES_UV, assert_reads_as_known, assert_warns, everything, pieces_of


def saved(path, variables):
    savemat(path, variables, appendmat=False)
    return path


def cells(*items):
    array = np.empty((1, len(items)), object)
    for at, item in enumerate(items):
        array[0, at] = item
    return array


def fieldtrip(trials, labels=LABELS, **more):
    times = [np.arange(trial.shape[1]) / 250 for trial in trials]
    return {"data": {"trial": cells(*trials), "time": cells(*times), "label": cells(*labels).T, **more}}


@pytest.mark.parametrize("name", ["a.mat", "a.set", "A.SET"])
def test_eeglab_boundaries_are_gaps_or_joins_and_events_keep_their_samples(tmp_path, name):
    events = [("boundary", 250.5, 2500.0), ("boundary", 600.5, np.nan), ("sz", 751.0, 125.0), (7.0, 5001.0, [])]
    recording = open_recording(saved(tmp_path / name, {"EEG": eeglab_fields(SAMPLES_UV.T, events)}))
    assert (recording.gaps, pieces_of(recording)) == (((1, 10),), [250, 350, 400])
    assert [note for note in recording.annotations if note.text != "boundary"] == [(13, 0.5, "sz"), (30, 0, "7")]
    assert_warns(recording, "joined, first at 12.4 s", 'outside the EEG, which ends at 14 s: "7" at 30 s')


@pytest.mark.parametrize("named", [r"C:\study\night.fdt", "/home/lab/NIGHT.fdt", "earlier name.fdt"])
def test_eeglabs_samples_are_found_after_a_move(tmp_path, named):
    SAMPLES_UV.astype("<f4").tofile(tmp_path / "night.FDT")
    assert_reads_as_known(saved(tmp_path / "night.set", eeglab_fields(named)))


def test_eeglabs_counts_are_held_against_its_samples(tmp_path):
    SAMPLES_UV.astype("<f4").tofile(tmp_path / "a.fdt")
    for data, warning in (("a.fdt", "longer than its header says: 4 s, not 2 s"), (SAMPLES_UV.T, "pnts is 500")):
        assert_warns(assert_reads_as_known(saved(tmp_path / "a.set", eeglab_fields(data) | {"pnts": 500})), warning)
    with pytest.raises(IctalwatchError, match="epochs"):
        open_recording(saved(tmp_path / "a.set", eeglab_fields("a.fdt") | {"trials": 2}))


def test_the_labels_tell_which_way_a_short_signal_lies(tmp_path):
    labels, samples_uv = [f"E{n}" for n in range(1, 61)], SAMPLES_UV.reshape(50, 60)
    own = ({"fs": 250, "signal": signal, "labels": cells(*labels)} for signal in (samples_uv, samples_uv.T))
    for variables in (fieldtrip([samples_uv.T], labels), *own):
        recording = open_recording(saved(tmp_path / "a.mat", variables))
        assert recording.labels == tuple(labels)
        np.testing.assert_allclose(everything(recording), samples_uv, atol=0.01)


def test_labels_that_fit_neither_way_are_not_dropped_in_silence(tmp_path):
    path = saved(tmp_path / "a.mat", {"fs": 250, "signal": SAMPLES_UV, "labels": cells("C3", "C4")})
    assert_warns(open_recording(path), "2 labels for 3 channels")


@pytest.mark.parametrize(
    ("places", "gaps", "pieces"),
    [([[1, 500], [501, 1000]], (), [1000]), ([[1, 500], [1001, 1500]], ((2, 2),), [500, 500]), ([], (), [500, 500])],
)
def test_fieldtrip_trials_lie_where_they_were_cut_from(tmp_path, places, gaps, pieces):
    variables = fieldtrip(np.split(SAMPLES_UV.T, 2, axis=1), sampleinfo=np.array(places, float))
    recording = open_recording(saved(tmp_path / "a.mat", variables))
    assert (recording.rate_hz, recording.gaps, pieces_of(recording)) == (250, gaps, pieces)
    np.testing.assert_allclose(everything(recording), SAMPLES_UV, atol=0.01)


def test_a_labchart_vector_is_taken_apart_into_channels_and_blocks(tmp_path):
    starts = 1 + 500 * np.arange(6).reshape(2, 3).T
    variables = {
        "data": np.concatenate([block.T.ravel() for block in np.split(SAMPLES_UV / 1000, 2)]),
        "datastart": starts,
        "dataend": starts + 499,
        "titles": np.array(["Fp1", "C3 ", "O2 "]),
        "samplerate": np.full((3, 2), 250.0),
        "unittext": "mV",
        "unittextmap": np.ones((3, 2)),
        "blocktimes": 739_312 + np.array([0, 62]) / 86_400,
        "tickrate": [250.0, 250.0],
        "com": [[-1, 2, 250, 1, 1]],
        "comtext": "seizure",
    }
    recording = open_recording(saved(tmp_path / "a.mat", variables))
    assert (recording.labels, list(recording.gaps)) == (LABELS, [pytest.approx((2, 60), abs=1e-3)])
    assert recording.annotations == ((pytest.approx(63, abs=1e-3), 0, "seizure"),)
    np.testing.assert_allclose(everything(recording), SAMPLES_UV, atol=0.01)
