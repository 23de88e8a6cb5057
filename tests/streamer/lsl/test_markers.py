import pylsl
import pytest

from ictalwatch.review.study.events import events_of
from ictalwatch.review.study.journal_stay import JournalStay
from ictalwatch.streamer.config import BedConfig, DaemonConfig
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.lsl.discovery import Stream
from ictalwatch.streamer.lsl.markers import marker_streams
from tests.streamer.rig import Amplifier, Heard, unique, wait_for


def stream(name, kind="Markers", host="cart"):
    return Stream(name, kind, "", host, unique(), 1, 256 * (kind == "EEG"), numeric=kind == "EEG")


@pytest.mark.parametrize(
    ("others", "named", "taken"),
    [
        ([stream("bed-1_Markers"), stream("bed-10-markers"), stream("Markers")], "", ["bed-1_Markers"]),
        ([stream("bed-1 button", host="other")], "", []),
        ([stream("bed-1-markers"), stream("bed-1", "EEG")], "", []),
        ([stream("Markers", host="other"), stream("bed-1-markers")], "Markers", ["Markers"]),
        ([stream("Markers", host="a"), stream("Markers", host="b")], "Markers", []),
    ],
)
def test_only_markers_that_are_surely_this_beds_are_taken(others, named, taken):
    eeg = stream("bed-1", "EEG")
    assert [each.name for each in marker_streams([eeg, *others], eeg, named)] == taken


def test_a_button_joins_the_stay_at_its_own_time_and_a_flood_is_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.lsl.markers.MOST_A_MINUTE", 2)
    amplifier, heard = Amplifier(unique(), speed=4), Heard()
    button = pylsl.StreamOutlet(pylsl.StreamInfo(f"{amplifier.name}-markers", "Markers", 1, 0, "string", unique()))
    try:
        with Daemon(DaemonConfig(beds=[BedConfig(stream=amplifier.name)], state_dir=tmp_path), heard.add) as daemon:
            wait_for(lambda: button.have_consumers() and daemon.ward.beds[amplifier.name].status.signal_s > 6)
            now = pylsl.local_clock()
            for text, ago_s in (("Aura", 1.0), ("Patient's button", 0.5), ("3", 0), ("4", 0)):
                button.push_sample([text], now - ago_s)
            wait_for(lambda: len(heard.matching("marker")) == 3)
    finally:
        amplifier.close()
    first, second, last = (each for each in events_of(JournalStay(tmp_path, None).record) if each.kind == "marker")
    assert (first.title, second.title, last.title[:11]) == ("Aura", "Patient's button", "More than 2")
    assert second.onset_s - first.onset_s == pytest.approx(4 * 0.5, abs=0.1)
