import numpy as np
import pytest

from ictalwatch.channels.electrodes import side_of, standard_name
from ictalwatch.detectors.signal.montage import Montage
from tests.detectors.signals import noise

LABELS = ["EEG Fp1-REF", "F7.", "T3-LE", "t5", "O1-Avg", "Oz", "E17", "C4-P4"]


@pytest.mark.parametrize(
    ("label", "name", "side"),
    [
        ("EEG FP1-REF", "Fp1", "left"),
        ("T4", "T8", "right"),
        ("FP1-F7", "Fp1-F7", "left"),
        ("EEG Fpz-Cz", "Fpz-Cz", "midline"),
        ("RAW_TP10", "TP10", "right"),
        ("C3-A2", "C3", "left"),
        ("FT9-FT10", "FT9-FT10", None),
        ("Ch 4", "Ch 4", None),
    ],
)
def test_labels_get_one_name_and_a_side(label, name, side):
    assert (standard_name(label), side_of(label)) == (name, side)


def test_chains_are_paired_other_electrodes_go_against_the_average_and_pairs_stay():
    montage, step = Montage(LABELS), noise(0, 0.5, 8).astype(np.float32)
    assert montage.names == ("Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Oz", "E17", "C4-P4")
    expected = np.hstack([-np.diff(step[:, :5]), step[:, 5:7] - step[:, :7].mean(axis=1, keepdims=True), step[:, 7:]])
    np.testing.assert_allclose(montage.derive(step), expected, atol=1e-4)


def test_a_bad_electrode_takes_its_pairs_with_it_and_leaves_the_average():
    montage, step = Montage(LABELS), noise(0, 0.5, 8).astype(np.float32)
    montage.set_good(np.arange(8) != 1)
    assert montage.usable.tolist() == [False, False, True, True, True, True, True]
    average = step[:, [0, 2, 3, 4, 5, 6]].mean(axis=1)
    np.testing.assert_allclose(montage.derive(step)[:, 4], step[:, 5] - average, atol=1e-4)


def test_a_headband_is_judged_as_recorded():
    step = noise(0, 0.5, 4).astype(np.float32)
    np.testing.assert_array_equal(Montage(["TP9", "AF7", "AF8", "TP10"]).derive(step), step)
