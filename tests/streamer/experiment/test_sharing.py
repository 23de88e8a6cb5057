import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.config import BedConfig, DaemonConfig
from ictalwatch.streamer.control.readiness import problems_of
from tests.streamer.experiment.cage import Cage
from tests.streamer.rig import unique, wait_for


@pytest.mark.parametrize(
    ("first", "second", "refused"),
    [
        ({"channels": "1"}, {"channels": "2-8"}, False),
        ({"channels": "a,b"}, {"exclude": "a,b"}, False),
        ({"channels": "1-4", "exclude": "4"}, {"channels": "4"}, False),
        ({"channels": "1", "source_id": "x"}, {"channels": "1", "source_id": "y"}, False),
        ({"channels": "1-4"}, {"channels": "4-8"}, True),
        ({"channels": "Rat1"}, {"channels": "rat2, rat1"}, True),
        ({"channels": "1"}, {}, True),
        ({}, {}, True),
    ],
)
def test_the_check_refuses_beds_that_overlap(first, second, refused):
    beds = [BedConfig(name=name, stream="cage", **settings) for name, settings in (("a", first), ("b", second))]
    assert ['"a" and "b" overlap' in problem for problem in problems_of(DaemonConfig(beds=beds))] == [True] * refused


def test_a_channel_is_refused_to_a_second_bed_by_whatever_name(cage, watch):
    station = watch({"name": "a", "stream": cage.name, "channels": "rat1"})
    station.heard.wait("source", bed="a")
    for name, channels in (("b", "2"), ("c", "1,3")):
        station.tell("add", text=cage.name, settings={"name": name, "channels": channels})
    station.heard.wait("source", bed="b")
    assert 'watched as "a" already' in station.heard.wait("signal_lost", bed="c", cause="taken")["text"]


def test_each_channel_becomes_a_bed_on_one_inlet_when_the_stream_comes_and_all_follow_its_restart(watch, cleanup):
    name = unique("cage")
    station = watch({"stream": name, "each_channel": True})
    beds = [f"{name}/rat{number}" for number in (1, 2, 3)]
    for run in (1, 2):
        cleanup.callback((cage := Cage(name=name)).close)
        for bed in beds:
            station.heard.wait("source", bed=bed, count=run)
        ward = station.daemon.ward
        assert list(ward.beds) == beds and len(ward.readers.running) == 1
        cage.play(10)
        wait_for(lambda: all(bed.status.samples == 5000 * run for bed in ward.beds.values()))  # noqa: B023
        assert [bed.status.latest.labels for bed in ward.beds.values()] == [("rat1",), ("rat2",), ("rat3",)]
        cage.close()
    assert station.heard.wait("removed")["details"] == {"parts": 3}
    assert not station.heard.matching("signal_lost", cause="taken") + station.heard.matching(cause="ambiguous")


@pytest.mark.parametrize("settings", [{"plugins": ["os:system"]}, {"lead": "os:system"}, {"trigger": True}])
def test_no_command_loads_code_or_arms_a_trigger(watch, settings):
    with pytest.raises(IctalwatchError, match="never by a command"):
        watch().daemon.ward.add({"stream": "cage", **settings}, "somebody")
