"""Whose a file is."""

from pathlib import Path

import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.subjects import check_rule, subject_of


def identity(place, header="", rule=None):
    return subject_of(Path("/lab", place), header, rule=rule).identity


@pytest.mark.parametrize(
    ("name", "places"),
    [
        ("mouse17", "mouse17/mouse17_day1.edf mouse17/2021-03-02/Mouse17_drug.edf mouse17/a.edf mouse17_002.edf"),
        ("ko rat_3", "KO_rat_3_20210302_1000.edf KO_rat_3_day2.edf"),
        ("alice", "alice_001.edf alice-part-2.edf raw/alice_2021-03-02T10-00-00.edf alice/night3.edf"),
        ("ko_12", "KO_12_001.edf KO_12_day1.edf KO_12_210302_100000.rhd KO_12/info.rhd"),
        ("b7", "B7/2021-03-02_10-00-00/Record Node 101/experiment1/recording2/structure.oebin".replace(" ", "\0")),
        ("sub-01", "sub-01/ses-1/eeg/sub-01_task-a_eeg.edf sub-01/ieeg/sub-01_ieeg.nwb"),
        ("lab", "night_1.edf night_2.edf day2/rec0003.edf 004.edf"),
    ],
)
def test_one_subjects_files_are_known_by_their_names_and_folders(name, places):
    (found,) = {identity(place.replace("\0", " ")) for place in places.split()}
    assert found[0] == name


@pytest.mark.parametrize(
    "places",
    [
        "mouse17.edf mouse18.edf mouseA_1.edf mouseB_1.edf KO12.edf KO13.edf A_001.edf B_001.edf",
        "KO/mouse1.edf WT/mouse1.edf KO_mouse1.edf WT_mouse1.edf cage1_mouse2.edf cage2_mouse2.edf",
        "17/day1.edf 18/day1.edf KO/A/rec.edf WT/A/rec.edf 19_day1.edf 20_day1.edf",
        "sub-01/eeg/sub-01_eeg.edf other/sub-01/eeg/sub-01_eeg.edf",
    ],
)
def test_two_subjects_are_never_one(places):
    assert len({identity(place) for place in places.split()}) == len(places.split())


def test_a_header_tells_subjects_apart_but_gives_no_name_away():
    assert identity("a.edf", "M17 F X X") == identity("b.edf", "M17") != identity("a.edf", "M18 F X X")
    assert identity("cage1.edf", "M17") != identity("cage1.edf", "M18")
    assert identity("mouse17.edf", "Pinnacle") != identity("mouse18.edf", "Pinnacle")
    assert identity("a.edf", "X X X X") == identity("a.edf", "No Name") == identity("a.edf")
    roe, doe = (identity("a.edf", f"X F 02-MAY-1951 {name}") for name in ("Jane_Roe", "Jane_Doe"))
    assert roe != doe and "roe" not in roe[0]


@pytest.mark.parametrize(
    ("rule", "name"), [("folder", "b"), ("file", "x_ko_7_2"), ("header", "m1"), (r"(KO_\d+)", "ko_7"), ("Rex", "rex")]
)
def test_the_user_says_otherwise(rule, name):
    assert identity("b/x_KO_7_2.edf", "M1", rule)[0] == name


@pytest.mark.parametrize("rule", ["", "(KO", "(?:KO)"])
def test_a_rule_that_names_nobody_is_refused(rule):
    with pytest.raises(IctalwatchError, match="Give folder, file, header"):
        check_rule(rule)
