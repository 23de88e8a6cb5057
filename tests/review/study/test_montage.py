import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.review.study.montage import DisplayMontage, Row, available_montages, read_montage

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()  # noqa: SIM905


def values(montage, samples, bad=()):
    derived = montage.derive(np.array([samples], np.float32), bad)[0]
    return dict(zip((row.name for row in montage.rows), derived, strict=True))


def test_the_double_banana_is_derived_from_referential_channels_however_they_are_spelt():
    montage = DisplayMontage("banana", [f"EEG {name.upper()}-REF" for name in TEN_TWENTY])
    derived = values(montage, np.arange(19) ** 2)
    assert list(derived)[:5] == ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp2-F8"]
    assert len(derived) == 18
    assert derived["F7-T7"] == 2**2 - 7**2
    assert [row.side for row in montage.rows] == (["left"] * 4 + ["right"] * 4) * 2 + ["midline"] * 2


def test_bipolar_channels_are_put_in_order_and_a_reversed_one_is_turned_over():
    derived = values(DisplayMontage("banana", ["T7-F7", "FP1-F7", "FT9-FT10"]), [5, 7, 9])
    assert list(derived.items()) == [("Fp1-F7", 7), ("F7-T7", -5), ("FT9-FT10", 9)]


def test_the_average_leaves_out_bad_and_lost_channels_and_the_ecg():
    montage = DisplayMontage("average", ["C3", "C4", "O1", "O2", "Cz", "ECG"], ecg=[5])
    derived = values(montage, [10, 20, 30, 9000, np.nan, 800], bad=[3])
    assert (derived["C3-Avg"], derived["O1-Avg"], derived["ECG"]) == (-10, 10, 800)
    assert np.isnan(derived["Cz-Avg"])
    assert montage.rows[-1].is_ecg


@pytest.mark.parametrize(
    ("labels", "available"),
    [
        (TEN_TWENTY, ["recorded", "banana", "average", "transverse", "cz"]),
        (["C3-P3", "C4-P4"], ["recorded", "banana"]),
        (["TP9", "AF7", "AF8", "TP10"], ["recorded", "average"]),
        (["1", "2"], ["recorded"]),
    ],
)
def test_only_montages_that_the_labels_allow_are_offered(labels, available):
    assert available_montages(labels) == available


def test_a_row_shows_an_events_channel_from_another_montage():
    assert Row("T7-Avg", 0).shows("F7-T7")
    assert Row("F7-T7", 0).shows("T3")
    assert not Row("T7-P7", 0).shows("F7-T7")
    assert not Row("1", 0).shows("2")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("transverse", {"F7-Fp1": 2**2 - 0, "A1-T7": 19**2 - 7**2, "C3-Cz": 8**2 - 9**2, "O2-P8": 18**2 - 16**2}),
        ("cz", {"Fp1-Cz": -(9**2), "T8-Cz": 11**2 - 9**2, "A2-Cz": 20**2 - 9**2}),
        ("ears", {"T7-A1": 7**2 - 19**2, "T8-A2": 11**2 - 20**2, "Cz-A1": 9**2 - 19**2}),
    ],
)
def test_each_montage_subtracts_what_its_rows_are_named_after(name, expected):
    derived = values(DisplayMontage(name, [*TEN_TWENTY, "A1", "A2"]), np.arange(21) ** 2)
    assert {row: derived[row] for row in expected} == expected


def test_ones_own_montage_takes_old_names_the_average_and_unknown_labels():
    labels = ["T3", "T4", "C3", "C4", "Depth 1", "Depth 2"]
    rows = read_montage("Mine", " t3-t4, C3-avg\r\n \r\ndepth 1 - Depth 2; c4,", labels)
    montage = DisplayMontage("Mine", labels, own={"Mine": rows})
    assert list(values(montage, [1, 2, 4, 8, 16, 29]).values()) == [-1, -6, -13, 8]
    assert [row.group for row in montage.rows] == [0, 0, 1, 1]
    assert DisplayMontage("Mine", ["O1"], own={"Mine": rows}).name == "recorded"


@pytest.mark.parametrize(
    ("name", "typed", "complaint"), [("Mine", "C3-Oz", "C3-Oz"), ("Mine", " ", "rows"), ("Average", "C3", "name")]
)
def test_a_montage_that_cannot_be_drawn_is_refused(name, typed, complaint):
    with pytest.raises(IctalwatchError, match=complaint):
        read_montage(name, typed, ["C3", "C4"])


def test_a_hidden_electrode_leaves_every_row_and_the_average():
    assert [row.name for row in DisplayMontage("banana", TEN_TWENTY, hidden={"T7"}).rows][:2] == ["Fp1-F7", "P7-O1"]
    montage = DisplayMontage("average", ["C3", "C4", "O1", "O2"], hidden={"O2"})
    assert (values(montage, [10, 20, 30, 9000]), montage.hidden_count) == (
        {"O1-Avg": 10, "C3-Avg": -10, "C4-Avg": 0},
        1,
    )
