"""Where liblsl fails, or behaves otherwise than one would think."""

import os
import subprocess

import pylsl
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.lsl import network
from ictalwatch.streamer.lsl.discovery import Finder, StreamQuery, find_stream
from ictalwatch.streamer.lsl.inlet import Inlet, SourceGoneError
from ictalwatch.streamer.lsl.outlets import TextOutlet
from tests.streamer.rig import PROGRAM, eeg, unique, wait_for


def test_what_waits_unjudged_when_the_source_closes_is_counted_as_lost():
    name = unique()
    outlets = [pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 2, 256, "float32", name))]
    inlet = Inlet(find_stream(StreamQuery(name), 30))
    inlet.subscribe()
    outlets[0].push_chunk(eeg(20))
    wait_for(lambda: inlet.backlog() == 20 * 256)
    outlets.clear()
    # liblsl queues one empty sample when it learns of the end.
    wait_for(lambda: inlet.backlog() > 20 * 256)
    with pytest.raises(SourceGoneError):
        inlet.pull(128, 0.25)
    assert inlet.backlog() / 256 == pytest.approx(20, abs=0.01)


def test_a_library_that_cannot_be_loaded_gives_a_message(tmp_path):
    (tmp_path / "liblsl.so").write_text("no library")
    environment = os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}
    result = subprocess.run([*PROGRAM, "streams"], env=environment, capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("Error: liblsl cannot be loaded")


def test_a_library_that_cannot_be_kept_on_this_computer_is_refused(monkeypatch):
    monkeypatch.setattr(network, "_applied", None)
    monkeypatch.setattr("pylsl.util.lib", object())
    with pytest.raises(IctalwatchError, match=r"too old.*PYLSL_LIB"):
        network.configure_lsl()


@pytest.mark.parametrize(
    ("function", "make"),
    [("lsl_create_outlet", lambda: TextOutlet("a", "b", "c")), ("lsl_create_continuous_resolver", Finder)],
)
def test_what_liblsl_cannot_open_gives_a_message(function, make, monkeypatch):
    monkeypatch.setattr(pylsl.lib.lib, function, lambda *_: None)
    with pytest.raises(IctalwatchError, match="LSL cannot open"):
        make()
