"""Each kind of fault over real LSL. All play at once, to one daemon, so that real time is waited for only once."""

import time

import numpy as np
import pytest

from tests.streamer.rig import Amplifier, eeg, unique, wait_for
from tests.streamer.station import station_in, wait_until_daemon_sees

RANDOM = np.random.default_rng(0)


def frozen(_, times_s):
    return eeg(1.3)[np.rint(times_s * 256).astype(int) % 333]


def off_the_head(samples_uv, times_s):
    return RANDOM.normal(0, 1.5, samples_uv.shape) + 60 * np.sin(2 * np.pi * 50 * times_s)[:, None]


def hiss(samples_uv, _):
    return RANDOM.normal(0, 100, samples_uv.shape)


def mostly_lost(samples_uv, times_s):
    return np.where((times_s % 2 > 0.6)[:, None], np.nan, samples_uv)


SPOILT = {"frozen": frozen, "off the head": off_the_head, "hiss": hiss, "mostly lost": mostly_lost}
STAMPS = {
    "milliseconds": lambda stamps: 1e3 * (stamps + 1.7e9),
    "another epoch": lambda stamps: stamps - 86_400,
    "constant": lambda stamps: 0 * stamps + 1,
    "random": lambda stamps: RANDOM.uniform(1, 1e9, len(stamps)),
}
HABITS = {
    **{name: {"speed": 8} for name in SPOILT},
    **{name: {"stamp": stamp} for name, stamp in STAMPS.items()},
    "creeping": {"delay_s": lambda time_s: 2.5 + 0.04 * time_s},
    "swelling": {"delay_s": lambda time_s: np.interp(time_s, [6, 14, 15], [0, 0.8, 0])},
}


@pytest.fixture(scope="module")
def amplifiers():
    amplifiers = {name: Amplifier(unique(), **habits) for name, habits in HABITS.items()}
    yield amplifiers
    for amplifier in amplifiers.values():
        amplifier.close()


@pytest.fixture(scope="module")
def station(tmp_path_factory, loudness_decides, amplifiers):
    beds = [{"name": name, "stream": amplifier.name} for name, amplifier in amplifiers.items()]
    with (
        pytest.MonkeyPatch.context() as patch,
        station_in(tmp_path_factory.mktemp("ward"), patch, beds=beds) as station,
    ):
        yield station


def technical(station, bed):
    return [each["cause"] for each in station.heard.matching(bed=bed, priority="medium") if each["kind"] != "reminder"]


@pytest.mark.parametrize("bed", SPOILT)
def test_a_signal_in_which_a_seizure_would_not_show_raises_an_alarm_and_the_bed_comes_back(station, amplifiers, bed):
    amplifier = amplifiers[bed]
    station.status(bed, state="monitoring")
    amplifier.spoil, amplifier.seizing = SPOILT[bed], bed == "frozen"
    alarm = station.heard.wait("signal_quality", bed=bed, priority="medium")
    assert alarm["cause"] in {"frozen": ["frozen"], "off the head": ["no_eeg"]}.get(bed, ["blind", "no_eeg"])
    amplifier.spoil, amplifier.seizing = lambda samples_uv, _: samples_uv, False
    station.heard.wait("signal_quality", "end", id=alarm["id"], interrupted=False)


@pytest.mark.parametrize("bed", STAMPS)
def test_samples_are_judged_whatever_their_stamps(station, amplifiers, bed):
    amplifiers[bed].seizing = True
    station.heard.wait("seizure", bed=bed)
    assert (station.status(bed).lost_s, station.heard.matching("rate", bed=bed)) == (0, [])


def test_a_source_that_returns_beside_its_dead_outlet_is_offered(station, plug_in):
    dead = plug_in(unique(), speed=8)
    bed = station.watch(dead)
    dead.dropping = True
    station.heard.wait("signal_lost", bed=bed, cause="silent")
    live = plug_in(bed, speed=8, source_id=dead.source_id)
    station.status(bed, lambda status: [each.uid for each in status.candidates] == [live.uid], state="blind")
    station.tell("choose", bed, text=live.uid)
    assert station.status(bed, state="monitoring").source.uid == live.uid


def test_a_pinned_bed_never_takes_another_headset_of_the_same_name(station, plug_in):
    own = plug_in(unique(), speed=8, source_id="headset-A")
    bed = station.watch(own, source_id="headset-A")
    own.close()
    wait_until_daemon_sees(station.daemon, bed, 0)
    plug_in(bed, speed=8, source_id="headset-B")
    wait_until_daemon_sees(station.daemon, bed, 1)
    seen_at = time.monotonic()
    station.status(bed, lambda _: time.monotonic() - seen_at > 1.5, state="blind", source=None, candidates=())
    back = plug_in(bed, speed=8, source_id="headset-A")
    assert station.status(bed, state="monitoring").source.uid == back.uid
    assert len(station.heard.matching("source", bed=bed)) == 2


def test_a_delay_that_creeps_up_is_shown_as_it_is(station):
    station.heard.wait("lag", bed="creeping", cause="behind")
    status = station.status("creeping", lambda status: status.lag_s > 3, state="blind")
    assert status.lag_s < 2.5 + 0.04 * (status.signal_s + 60) + 1


def test_a_delay_that_swells_and_passes_raises_no_rate_alarm(station):
    wait_for(lambda: station.status("swelling").signal_s > 17)
    assert "wrong_rate" not in technical(station, "swelling")
