import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.config import BedConfig, DaemonConfig
from ictalwatch.streamer.config_file import load_config

WARD = """version = 1

[defaults]
sensitivity = 0.7

[[beds]]
name = "Zoë"
stream = "amp-1"
channels = ["C3", "C4"]
model = "models/zoe.ictal"

[[beds]]
stream = "amp-2"
sensitivity = 0.4

[[contacts]]
name = "desk"
webhook = "https://example.org/hook?token=SECRET"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "ward.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "ward.toml")

    return load


def test_each_bed_has_its_own_settings_over_the_defaults(load, tmp_path):
    config = load(WARD)
    first, second = (bed.over(config.defaults) for bed in config.beds)
    assert (first.bed, first.channels, first.sensitivity) == ("Zoë", ("C3", "C4"), 0.7)
    assert first.model == tmp_path / "models/zoe.ictal"
    assert (second.bed, second.model, second.sensitivity) == ("amp-2", None, 0.4)
    assert "SECRET" not in repr(config)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (WARD, "utf-8-sig"),
        (WARD, "utf-16"),
        (WARD, "cp1252"),
        (WARD.replace("\n", "\r\n"), "utf-8"),
        (WARD.replace("\n", "\r"), "utf-8"),
        (WARD.replace("sensitivity", "Sensitivity").replace("[[beds]]", "[[Beds]]"), "utf-8"),
        (WARD.replace('["C3", "C4"]', '"C3, C4"').replace("0.4", '"0.4"'), "utf-8"),
    ],
    ids=["bom", "utf-16", "code page", "crlf", "cr", "case", "text for lists and numbers"],
)
def test_a_file_saved_another_way_means_the_same(load, text, encoding):
    assert load(text, encoding) == load(WARD)


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        (
            "sensitivity = 0.4",
            "sensitivty = 0.4",
            'line 14: there is no setting "sensitivty". The nearest is "sensitivity"',
        ),
        ('stream = "amp-2"', 'strem = "amp-2"', 'line 13: there is no setting "strem". The nearest is "stream"'),
        ("[[contacts]]", "[[contact]]", 'line 16: there is no setting "contact". The nearest is "contacts"'),
        ("version = 1", "sensitivity = 1", 'line 1: "sensitivity" belongs under [defaults]'),
        ("sensitivity = 0.4", 'network = "local"', 'line 14: "network" belongs at the top'),
        ("0.4", "4", "line 14: the value of sensitivity is wrong: it should be less than or equal to 1"),
        ("0.4", "true", "line 14: the value of sensitivity is wrong"),
        ("0.4", "0,4", "decimal point"),
        ('"amp-2"', "amp-2", "Put text in quotes"),
        ('"amp-2"', "“amp-2”", "curly quotes"),
        ('"amp-2"', '"Zoë"', 'two beds are called "Zoë"'),
        ('stream = "amp-2"', "", "line 12: a bed needs a stream"),
        ("sensitivity = 0.4", 'unit = "furlong"', 'line 14: the value of unit is wrong: The unit "furlong" is unknown'),
        ("version = 1", "version = 2", "version other than 1"),
        ("example.org", "example.org:SECRET", "line 16: a webhook is an address"),
        ("https", "htps", "line 16: a webhook is an address"),
        ('SECRET"', "SECRET", "line 18 is not valid TOML"),
        ("webhook", "command", "line 18: the value of command is wrong: no shell is used"),
        ('name = "desk"', 'name = "desk"\nbeds = ["amp-3"]', 'the bed "amp-3", which is not listed'),
    ],
)
def test_a_mistake_is_named_with_its_line_and_never_quotes_a_secret(load, right, wrong, complaint):
    with pytest.raises(IctalwatchError, match=re.escape(complaint)) as raised:
        load(WARD.replace(right, wrong))
    assert "SECRET" not in str(raised.value)


@given(st.integers(0, len(WARD)), st.integers(0, 40), st.text("[]\"'=.,{}\n\0a1-~", max_size=4))
def test_a_damaged_file_gives_settings_or_a_message(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(WARD[:at] + junk + WARD[at + cut :], "utf-8")
    try:
        assert load_config(path).version == 1
    except IctalwatchError as error:
        assert str(path) in str(error)


@pytest.mark.parametrize(
    ("make", "place"),
    [
        (lambda: BedConfig(stream="bed-1", sensitivity=7), ("sensitivity",)),
        (BedConfig, ()),
        (lambda: DaemonConfig(beds=[{"stream": "bed-1", "unit": "furlong"}]), ("beds", 0, "unit")),
        (lambda: DaemonConfig.model_validate({"contacts": [{"name": "x", "webhook": "SECRET"}]}), ("contacts", 0)),
        (lambda: DaemonConfig.model_validate_json("{"), ()),
    ],
)
def test_bad_settings_raise_one_error_that_is_both_ours_and_pydantics(make, place):
    with pytest.raises(IctalwatchError) as caught:
        make()
    assert isinstance(caught.value, ValidationError)
    assert caught.value.errors()[0]["loc"] == place
    assert "SECRET" not in str(caught.value)
