import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.lsl import network
from ictalwatch.streamer.lsl.network import configure_lsl, is_local, lsl_settings

# Nothing here hands liblsl a configuration that looks beyond this computer: these tests only read the result.


@pytest.fixture
def own_file(tmp_path, monkeypatch):
    configure_lsl()
    path = tmp_path / "lsl_api.cfg"
    monkeypatch.setenv("LSLAPICFG", str(path))
    return path


def test_without_a_file_discovery_stays_on_this_computer_and_reaches_every_bed(monkeypatch):
    monkeypatch.setattr(network, "_own_file", lambda: None)
    settings = lsl_settings(None)
    assert settings["multicast.ResolveScope"] == "machine"
    assert settings["lab.KnownPeers"] == "{127.0.0.1}"
    assert settings["ports.PortRange"] == "256"
    assert settings["multicast.Interfaces"] == "{127.0.0.1}"
    assert "multicast.Interfaces" not in lsl_settings("lan")


def test_a_users_file_is_heeded_and_the_flag_overrules_it(own_file):
    own_file.write_text("[multicast]\nResolveScope = site\n[lab]\nKnownPeers = {eeg-pc}\nSessionID = lab-3\n")
    own, local = lsl_settings(None), lsl_settings("local")
    assert (own["multicast.ResolveScope"], own["lab.KnownPeers"]) == ("site", "{eeg-pc}")
    assert "multicast.ListenAddress" not in own
    assert (local["multicast.ResolveScope"], local["lab.KnownPeers"]) == ("machine", "{127.0.0.1}")
    assert local["lab.SessionID"] == "lab-3"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_liblsl_would_drop_for_its_encoding_or_comments_is_read(own_file, encoding):
    own_file.write_text("# ours\r\n [Lab]\r\nSessionID = lab-3 ; the third floor\r\n", encoding)
    assert lsl_settings(None)["lab.SessionID"] == "lab-3"
    assert lsl_settings(None)["multicast.ResolveScope"] == "machine"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[multicast]\nResolveScope = local", "line 2: ResolveScope is"),
        ("[multicast]\nresolvescope = machine", "Did you mean ResolveScope"),
        ("[lab]\nResolveScope = machine", r"ResolveScope in \[multicast\]"),
        ("[multicast\nResolveScope = machine", "line 1"),
        ("[lab]\nKnownPeers = 127.0.0.1", "braces"),
        ("[ports]\nIPv6 = disable\nIPv6 = allow", "set twice"),
        ("[ports]\nIPv6 =", "line 2"),
        ("[log]\nlevel = 12", "-3 to 9"),
        ("[multicast]\nMachineAddresses = {localhost}", "IP addresses"),
    ],
)
def test_a_malformed_file_is_refused_rather_than_taken_for_the_whole_site(own_file, text, complaint):
    own_file.write_text(text)
    with pytest.raises(IctalwatchError, match=complaint):
        lsl_settings(None)


def test_a_missing_file_is_refused(own_file):
    with pytest.raises(IctalwatchError, match="LSLAPICFG names"):
        lsl_settings(None)


def test_the_tests_themselves_stay_on_this_computer():
    assert is_local()
