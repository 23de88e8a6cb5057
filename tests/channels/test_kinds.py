"""Labels as makers and labs write them, and the kinds that they must get."""

import pytest

from ictalwatch.channels.electrodes import electrodes_of
from ictalwatch.channels.plan import ChannelChoice, ChannelHeader, plan_channels

TEN_TWENTY = "Fp1|Fp2|F3|F4|C3|C4|P3|P4|O1|O2|F7|F8|T3|T4|T5|T6|Fz|Cz|Pz"


def series(form, last, first=1):
    return "|".join(form.format(number) for number in range(first, last + 1))


def each(form, labels=TEN_TWENTY):
    return "|".join(form.format(label) for label in labels.split("|"))


SHAFTS = f"{series('LA{}', 8)}|{series('RH{}', 10)}"
# The labels by kind. Those under "guess" are not EEG, and a warning must name them.
SOURCES = {
    "Natus, scalp": {
        "eeg": f"{TEN_TWENTY}|T1|T2|A1|A2",
        "ecg": "ECGL|ECGR",
        "eog": "LOC|ROC",
        "emg": "CHIN1|CHIN2",
        "trigger": "TRIG|Patient Event|Photic",
        "other": f"OSAT|PR|Pleth|{series('DC{}', 16)}",
        "guess": f"C30|C41|C112|LAT1|LAT2|{series('DIF{}', 6)}",
    },
    "Natus, depth": {
        "eeg": f"{SHAFTS}|PI1|PI2",
        "ecg": "EKG1",
        "guess": f"{series('C{}', 40, 21)}|{series('DC{}', 4)}",
    },
    "Natus, a shaft named C": {"eeg": f"{SHAFTS}|{series('C{}', 12)}", "guess": series("C{}", 128, 120)},
    "Natus, nothing named": {"eeg": series("C{}", 64), "trigger": "TRIG"},
    "Nihon Kohden, scalp": {
        "eeg": each("EEG {}-Ref") + "|POL T1|POL T2",
        "ecg": "POL EKG1",
        "other": "POL DC01|POL DC02|POL SpO2|POL EtCO2",
        "guess": "POL E|POL PG1|POL PG2|POL $A1|POL $A2|" + series("POL X{}", 7),
    },
    "Nihon Kohden, depth": {
        "eeg": "|".join(
            [series("EEG A{}-Ref", 2), series("POL A{}", 8, 3), each("POL {}", SHAFTS), series("POL X{}", 6)]
        ),
        "guess": "POL E|POL $A1",
    },
    "BioSemi": {
        "eeg": "|".join(series(bank + "{}", 32) for bank in "ABCD"),
        "trigger": "Status",
        "other": "GSR1|Erg1|Resp|Temp",
        "guess": series("EXG{}", 8) + "|Plet",
    },
    "EGI": {"eeg": series("E{}", 128) + "|Cz", "ecg": "ECG", "trigger": "DIN1|STI 014", "other": "VREF"},
    "EGI, partly renamed": {"eeg": f"{series('E{}', 110, 2)}|{TEN_TWENTY}", "other": "Vertex Reference"},
    "numbers with a few names": {"eeg": f"{series('EEG {:03}', 60)}|{TEN_TWENTY}"},
    "a dense net": {"eeg": "|".join([*(series(side + "{}", 40) for side in "ZLR"), "F3|F4|C3|C4|P3|P4|O1|O2"])},
    "ANT, equidistant": {"eeg": "|".join(series("{}" + line, 9) for line in ("Z", "L", "RA")), "guess": "BIP1|BIP2"},
    "Micromed, scalp": {
        "eeg": each("EEG {}-G2"),
        "ecg": "ECG1+|ecg+-ecg-",
        "trigger": "MKR+",
        "other": "thor+|abdo+|PULS+|BEAT+|SpO2+|......",
        "guess": "xyz+|DEL1+|" + series("el{}", 30, 24),
    },
    "Micromed, depth": {
        "eeg": "|".join(series(shaft + "{}", 9) for shaft in ("A'", "TP", "OF'", "B ", "Y")),
        "guess": "G2+|" + series("el{:03}", 70, 60),
    },
    "shafts named like sensors": {
        "eeg": "|".join(series(shaft + "{}", 6) for shaft in ("ACC", "LOC", "ROC", "HR", "TEMP", "MOT", "PM", "FS")),
        "other": "HR|Temp",
    },
    "a shaft named like a trigger": {"eeg": SHAFTS, "guess": series("STI{}", 6), "emg": series("EMG{}", 4)},
    "bipolar contacts": {"eeg": "|".join(f"{shaft}{n}-{shaft}{n + 1}" for shaft in ("A", "LH") for n in range(1, 8))},
    "scalp and depth": {"eeg": f"{TEN_TWENTY}|{series('LFO{}', 4)}|{series('Grid_{:02}', 8)}", "guess": "Nose"},
    "TUH": {
        "eeg": each("EEG {}-REF") + "|EEG SP1-REF",
        "ecg": "EEG EKG1-REF",
        "eog": "EEG ROC-REF|EEG LUC-REF",
        "other": "EEG RESP1-REF|IBI|BURSTS|SUPPR",
        "guess": series("EEG {}-REF", 32, 26),
    },
    "a sleep lab": {
        "eeg": "F4-M1|C4:M1|O2_M1|C3M2|F3/A2|O1 A2",
        "eog": "E1-M2|E2:M2|L Eye",
        "emg": "Chin1-Chin2|Lleg|Leg R",
        "other": "Nasal Pressure|Therm|Snore|THOR RES|ABDO RES|O2 Sat|Sound|C3 Impedance|CPAP Flow",
    },
    "ISRUC": {"eeg": "F3-A2|C3-A2|O1-A2|F4-A1", "eog": "LOC-A2", "guess": series("X{}", 8)},
    "SHHS": {"eeg": "EEG|EEG(sec)", "ecg": "ECG", "eog": "EOG(L)", "other": "SaO2|OX stat", "guess": "H.R.|NEW AIR"},
    "one name and a second": {"eeg": "C4-A1|EEG 2|EEG sec", "guess": "Belt"},
    "rodents": {"eeg": "Left cortex|EEG temp|Hippocampus", "emg": "Nuchal", "motion": "Activity"},
    "a cage each": {"eeg": "rat1|rat2|mouse 3"},
    "against ground": {"eeg": "Fp1-GND|Fp2-CMS", "other": "GND"},
    "a few sensors with numbers": {"eeg": "C3|C4", "guess": "ACC1|ACC2|ACC3|Temp1"},
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("declared", ["", "EEG"])
def test_every_channel_gets_its_kind_and_every_guess_is_named(source, declared):
    expected = [(label, kind) for kind, labels in SOURCES[source].items() for label in labels.split("|")]
    plan = plan_channels([ChannelHeader(label, declared, "uV") for label, _ in expected])
    warning = next((text for text in plan.warnings if text.startswith("Left out")), "")
    guessed = warning.partition(": ")[2].partition(". To use")[0].split(", ")
    found = [(channel.label, "guess" if channel.label in guessed else channel.kind) for channel in plan.channels]
    assert found == expected


@pytest.mark.parametrize(
    ("labels", "electrodes"),
    [
        ("Fp1-F7|Fp1_F7|FP1:F7|Fp1/F7|Fp1 F7|Fp1 - F7|FP1F7|EEG Fp1-EEG F7|Fp1–F7|FP1-F7-0|EEG Fp1.F7", ("Fp1", "F7")),
        ("C3-M2|C3_A2|C3M2|EEGC3|C3 EEG|C3 (uV)|POL C3-Org|C3-A1A2|C3+|12 C3|Ch4: C3|C3_REF|C3-X9|[C3]", ("C3",)),
        ("T3/T7|T7 (T3)|EEG T3-LE", ("T7",)),
        ("01-Cz|EEG (O1-Cz)", ("O1", "Cz")),
        ("01|01-M2|01-A2", ("O1",)),
        ("O2 sat|A'1|C30|pin C3|Delta_TP9|0102|F3-C3-P3|", ()),
    ],
)
def test_a_derivation_is_known_with_any_separator_prefix_or_suffix(labels, electrodes):
    assert {label: electrodes_of(label) for label in labels.split("|")} == dict.fromkeys(labels.split("|"), electrodes)


@pytest.mark.parametrize(
    "labels",
    [
        f"{series('C{}', 12)}|{series('O{}', 8)}",
        f"{SHAFTS}|{series('F{}', 8)}|{series('POL T{}', 8)}",
        series("EEG {:02}", 16),
    ],
)
def test_contacts_named_like_scalp_electrodes_get_no_side_or_montage(labels):
    plan = plan_channels([ChannelHeader(label) for label in labels.split("|")])
    assert len(plan.labels) == len(plan.channels)
    assert [name for name in plan.labels if electrodes_of(name)] == []


def test_a_full_cap_keeps_its_names():
    rows = [series("F{}", 10), series("C{}", 6), series("P{}", 10), series("T{}", 6), "FT9|FT10|Fz|Cz|C33|C34"]
    plan = plan_channels([ChannelHeader(label) for label in "|".join(rows).split("|")])
    assert [name for name in plan.labels if not electrodes_of(name)] == []
    assert len(plan.labels) == len(plan.channels) - 2


def test_an_electrodes_name_with_another_unit_or_a_vague_type_is_left_out_by_name():
    headers = [ChannelHeader("C3", "", "uV"), ChannelHeader("O2", "", "%"), ChannelHeader("C4", "misc", "uV")]
    plan = plan_channels(headers)
    assert plan.labels == ("C3",)
    assert "O2, C4." in plan.warnings[0]


def test_many_spare_inputs_are_named_by_their_runs():
    labels = f"{TEN_TWENTY}|{series('C{}', 128, 25)}|Nose".split("|")
    assert "C25 to C128, Nose." in plan_channels([ChannelHeader(label) for label in labels]).warnings[0]


@pytest.mark.parametrize("depth", [False, True])
@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        ("EEG_A|EEG_B", "NucEMG_A|neckemg|RatECG|MouseEOG|Foo"),
        ("CH1|CH2|CH3|CH4", "ADC1|ADC2|ADC3|ADC4|AUX1|ANALOG-IN-01"),
        ("F3|F4", "ADC1|Laser"),
        ("Cortex|Left|rat2", "Signal Strength"),
        ("RatEEG|CA1|mPFC|Hippocampus", "Cage"),
        ("PreCG1|PreCG2", ""),
        ("ADC1|ADC2", ""),
    ],
)
def test_an_animals_channels_are_told_apart_alike_in_every_profile(eeg, others, depth):
    headers = [ChannelHeader(label, "", "uV") for label in f"{eeg}|{others}".strip("|").split("|")]
    assert plan_channels(headers, ChannelChoice(depth=depth)).labels == tuple(eeg.split("|"))


@pytest.mark.parametrize(
    ("labels", "declared", "on_the_scalp"),
    [
        (f"{SHAFTS}|F3|F4|F5|F6", "", ""),
        (f"{series('G{}', 32, 9)}|F3|F4", "", ""),
        (f"{SHAFTS}|{series('F{}', 6, 3)}|{series('P{}', 12, 7)}", "", ""),
        ("F3|F4|C3", "ECOG", ""),
        (f"{SHAFTS}|F3|F4|C3|C4|T3|T4|T5|T6", "", "F3|F4|C3|C4|T3|T4|T5|T6"),
        (f"F3|F4|{series('Ch{}', 8, 3)}", "", "F3|F4"),
        ("F3|F4|Cz", "ECOG", "F3|F4|Cz"),
    ],
)
def test_a_strip_is_told_from_scalp_electrodes_beside_a_grid(labels, declared, on_the_scalp):
    plan = plan_channels([ChannelHeader(label, declared) for label in labels.split("|")])
    assert "|".join(name for name in plan.labels if electrodes_of(name)) == on_the_scalp
