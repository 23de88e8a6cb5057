import numpy as np

from benchmarks.places import FOCI, first_alarm, mirrored, moved_to
from ictalwatch.channels.electrodes import side_of
from ictalwatch.detectors.places import place_of, region_of
from ictalwatch.detectors.signal.montage import Montage
from ictalwatch.replay.scalp import ELECTRODES

CHANNELS = Montage(ELECTRODES).names


def place(channels=CHANNELS, **strengths):
    return place_of(channels, np.array([strengths.get(name.replace("-", ""), 1.0) for name in channels]))


def test_a_focus_is_named_and_a_rhythm_everywhere_is_not():
    assert place(F8T8=9, T8P8=8) == ("right", "temporal")
    assert place(F3C3=9, C3P3=9) == ("left", "central")
    assert place(P7O1=9, P8O2=9, P3O1=9, P4O2=9) == (None, "occipital")
    assert place() == (None, None)


def test_nothing_is_said_of_what_was_not_seen():
    assert place(("C3-P3", "C4-P4"), C3P3=9) == ("left", None)
    assert place(("C3-P3", "C4-P4"), C3P3=9, C4P4=0) == (None, None)
    assert place(("ch1", "ch2"), ch1=9) == (None, None)


def test_an_alarm_mostly_names_the_rhythms_place_and_never_a_larger_artefacts():
    alarms = {focus: first_alarm(moved_to(focus, seed=9), ELECTRODES, 256, None) for focus in FOCI}
    sides = [alarm.side == side_of(focus) for focus, alarm in alarms.items() if alarm.side]
    regions = [alarm.region == region_of(focus) for focus, alarm in alarms.items() if alarm.region]
    assert all(sides + regions)
    assert len(sides) >= 9
    assert len(regions) >= 8


def test_mirrored_labels_swap_the_side_and_keep_the_region():
    alarm = first_alarm(moved_to("T7", seed=9), [mirrored(label) for label in ELECTRODES], 256, None)
    assert (alarm.side, alarm.region) == ("right", "temporal")
