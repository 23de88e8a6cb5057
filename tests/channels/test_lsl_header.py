import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.channels.lsl_header import read_header
from ictalwatch.errors import IctalwatchError
from tests.recordings.writers import channels_xml, stream_xml

TWO = channels_xml(["C3", "C4"], unit="microvolts")


@pytest.mark.parametrize(("unit", "scale_uv"), [("0", 1e6), ("-3", 1e3), ("-6", 1.0), ("millivolts", 1e3)])
def test_a_unit_may_be_a_power_of_ten(unit, scale_uv):
    header = read_header(stream_xml("a", "", 1, 256, channels_xml(["C3"], unit=unit, type="eeg")))
    assert (header.plan.channels[0].scale_uv, header.warnings, header.problem) == (scale_uv, (), None)


def test_a_bare_header_says_which_flags_supply_what_it_lacks():
    warnings = " ".join(read_header(stream_xml("a", "EEG", 8, 250)).warnings)
    assert all(flag in warnings for flag in ("--channels", "--rename", "--unit"))


@pytest.mark.parametrize(
    ("xml", "problem"),
    [
        (stream_xml("a", "Markers", 1, 0, sample_format="string"), "carries text"),
        (stream_xml("a", "EEG", 2, 0, TWO), "no sampling rate. Give it with --rate"),
        (stream_xml("a", "EEG", 2, 64, TWO), "64 Hz"),
        (stream_xml("a", "EEG", 2, 1e6, TWO), "the limit is 100000 Hz"),
        (stream_xml("a", "EEG", 10**9, 256), "the limit is 2048"),
        (stream_xml("a", "PPG", 3, 256), "no EEG channel"),
    ],
)
def test_a_stream_that_cannot_be_watched_says_why(xml, problem):
    with pytest.raises(IctalwatchError, match=problem):
        read_header(xml).require_usable()


def test_a_given_rate_stands_in_for_the_headers():
    header = read_header(stream_xml("a", "EEG", 2, 0, TWO), rate_hz=200)
    assert (header.rate_hz, header.problem) == (200, None)


def test_fewer_descriptions_than_channels_are_matched_in_order_with_a_warning():
    header = read_header(stream_xml("a", "EEG", 3, 256, TWO))
    assert header.plan.labels == ("C3", "C4")
    assert "describes 2 channels, but the stream has 3" in header.warnings[0]


def test_control_characters_in_a_label_reach_no_terminal():
    assert read_header(stream_xml("a", "EEG", 1, 256, channels_xml(["X&#27;[2J"]))).plan.labels == ("X [2J",)


def test_a_header_that_is_huge_or_defines_entities_is_refused():
    for xml, cause in (("<info>" + " " * 2**23, "limit"), ('<!DOCTYPE a [<!ENTITY b "c">]><info/>', "entities")):
        with pytest.raises(IctalwatchError, match=cause):
            read_header(xml)


@given(
    st.lists(
        st.sampled_from(["", "nan", "-1", "1e999", "2", "0", "x", "<", "256,0"]) | st.text(), min_size=6, max_size=6
    )
)
def test_any_header_gives_a_judgement_or_a_message(texts):
    count, rate, label, unit, gain, speed = texts
    desc = channels_xml([label], unit=unit, scalingfactor=gain) + f"<ictalwatch><speed>{speed}</speed></ictalwatch>"
    try:
        header = read_header(stream_xml("a", "EEG", count, rate, desc))
    except IctalwatchError as error:
        assert "XML" in str(error)
    else:
        assert header.speed > 0
        assert header.problem or (header.plan.eeg and header.rate_hz >= 100)
