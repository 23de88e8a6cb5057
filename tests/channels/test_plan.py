import numpy as np
import pytest

from ictalwatch.channels.electrodes import electrodes_of
from ictalwatch.channels.plan import ChannelChoice, ChannelHeader, plan_channels
from ictalwatch.channels.units import microvolts_per, size_advice
from ictalwatch.errors import IctalwatchError


def plan(labels, unit_in_header="uV", **flags):
    return plan_channels(
        [ChannelHeader(label, "", unit_in_header) for label in labels], ChannelChoice.from_flags(**flags)
    )


@pytest.mark.parametrize(
    ("spellings", "scale_uv"),
    [
        (["uV", "UV", "µV", "μV", "Âµv", "microvolts", "Microvolt", "[uV]", " uv ", "micro-volts"], 1.0),
        (["mV", "mv", "millivolts"], 1e3),
        (["V", "volts"], 1e6),
        (["nV"], 1e-3),
        (["", "0", "counts", "a.u.", "xyzV", "uV^2", "%"], None),
    ],
)
def test_units_are_known_however_they_are_spelt(spellings, scale_uv):
    assert [microvolts_per(spelling) for spelling in spellings] == [scale_uv] * len(spellings)


@pytest.mark.parametrize(
    ("labels", "kind"),
    [
        (["EEG FP1-REF", "Fp1-Avg", "Fp1.", "T3", "F7-T7", "EEG.AF3", "RAW_TP9", "FCC3h", "T1", "Fp1-Ref"], "eeg"),
        (["ECG", "EKG EKG", "EEG EKG1-REF", "ECGL", "ecg II"], "ecg"),
        (["EOG horizontal", "VEOG", "HEOGli", "LOC-A2"], "eog"),
        (["EMG submental", "Chin1-Chin2"], "emg"),
        (["Trig1", "Status", "STI 014", "HardwareMarker", "Markers", "MK", "PHOTIC-REF", "MarkerValueInt"], "trigger"),
        (["Timestamp", "Counter", "SampleCounter", "Sample Index", "TIME_STAMP_s", "EEG.Counter"], "counter"),
        (["ACC_X", "Accel Channel 0", "Gyro_Y", "MOT.Q0", "AccZ"], "motion"),
        (
            ["SpO2", "Right AUX", "Interpolate", "CQ.AF3", "POW.AF3.Theta", "Delta_TP9", "EX1", "-", "EEG.RawCq"],
            "other",
        ),
    ],
)
def test_a_label_tells_the_kind_even_where_all_are_typed_eeg(labels, kind):
    for label in labels:
        headers = [ChannelHeader(name, "EEG", "uV") for name in (label, "C3", "C4")]
        assert plan_channels(headers).channels[0].kind == kind, label


def test_a_declared_type_other_than_eeg_outranks_the_label():
    assert plan_channels([ChannelHeader("Fp1", "EOG", "uV"), ChannelHeader("C3", "eeg", "uV")]).labels == ("C3",)


def test_unknown_labels_are_spare_inputs_among_electrodes_and_electrodes_among_their_like():
    mixed = plan(["C3", "C4", "Cz", "X1"])
    assert mixed.labels == ("C3", "C4", "Cz")
    assert "X1" in mixed.warnings[0] and "--channels" in mixed.warnings[0]
    assert plan(["E1", "E2", "E3", "E4", "Cz"]).labels == ("E1", "E2", "E3", "E4", "Cz")


def test_spare_inputs_are_not_eeg_however_many_a_clinical_system_exports():
    electrodes = ("Fp1", "Fp2", "C3", "C4", "T3", "T4", "O1", "O2")
    assert plan([*electrodes, *(f"EEG {number}-REF" for number in range(20, 129))]).labels == electrodes
    assert plan(["C3-M2", "C4-M1", "Leg L", "Leg R", "Nasal", "Sound"]).labels == ("C3-M2", "C4-M1")


def test_sockets_named_like_electrodes_are_not_taken_for_them():
    sockets = plan([f"{bank}{pin}" for bank in "ABC" for pin in range(1, 33)], rename="A1=Cz")
    assert len(sockets.labels) == 96
    assert [label for label in sockets.labels if electrodes_of(label)] == ["Cz"]


def test_repeated_labels_are_told_apart():
    assert plan(["T8-P8", "T8-P8 #2", "T8-P8"]).labels == ("T8-P8", "T8-P8 #2", "T8-P8 #3")


@pytest.mark.parametrize("unit", ["", "furlong"])
def test_an_unknown_unit_is_microvolts_with_a_warning_never_volts(unit):
    found = plan(["C3"], unit)
    assert found.channels[0].scale_uv == 1.0
    assert "--unit" in found.warnings[0]
    assert not plan(["C3"], unit, unit="uV").warnings


def test_a_units_name_keeps_the_headers_gain_and_a_number_replaces_it():
    headers = [ChannelHeader("C3", "EEG", "uV", 0.1)]
    scales = [plan_channels(headers, ChannelChoice(unit=unit)).channels[0].scale_uv for unit in (None, "mV", "0,5")]
    assert scales == pytest.approx([0.1, 100.0, 0.5])


def test_channels_are_chosen_left_out_and_renamed_by_label_or_position():
    labels = ["Counter", "EEG T3-REF", "EEG C3-REF", "X1", "X2"]
    assert plan(labels, channels="t7, 4-5", exclude="x2", rename="X1=Oz").labels == ("EEG T3-REF", "Oz")
    assert plan(labels, channels="Oz", rename="4=Oz").labels == ("Oz",)
    assert "Counter (counter)" in plan(labels, channels="1-3").warnings[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"channels": "Fp11"}, 'Did you mean "Fp1"'),
        ({"exclude": "1-9"}, "positions run from 1 to 2"),
        ({"rename": "Fp1"}, "OLD=NEW"),
        ({"rename": "1-2=Cz"}, "several channels"),
        ({"unit": "-1"}, "uV, mV, V"),
    ],
)
def test_a_choice_that_does_not_fit_is_named(flags, message):
    with pytest.raises(IctalwatchError, match=message):
        plan(["Fp1", "Fp2"], **flags)


def test_only_eeg_goes_on_in_microvolts_and_infinity_is_a_lost_sample():
    planned, raw = plan(["Counter", "C3", "ECG", "C4"], "mV"), np.array([[7, 0.5, 9, np.inf], [8, 1e300, 9, -1]])
    samples_uv = planned.to_microvolts(raw[:, planned.eeg], planned.eeg)
    np.testing.assert_array_equal(samples_uv, [[500, np.nan], [np.nan, -1000]])


def test_an_implausible_size_offers_the_unit_that_would_explain_it():
    assert size_advice(30.0) is None
    assert "--unit V" in size_advice(30e-6)
    assert "--unit mV" in size_advice(30e-3)
    assert "too large" in size_advice(30e6)
