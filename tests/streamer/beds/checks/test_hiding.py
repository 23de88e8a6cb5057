from types import SimpleNamespace

import pytest

from ictalwatch.streamer.beds.checks.hiding import Hiding


def warned_at_s(course):
    """Each letter is 2 s: calm, suspect, blank, blank for long enough to have its own alarm, or in a seizure alarm."""
    hiding, blank_s = Hiding(), 0
    for block, letter in enumerate(course):
        blank_s = blank_s + 2 if letter in "_X" else 0
        absence = SimpleNamespace(blank_s=blank_s, is_absent=letter == "X")
        state, evidence = "seizure" if letter == "!" else "monitoring", 0.6 if letter in "s!" else 0.1
        step = SimpleNamespace(state=state, evidence=evidence, threshold=0.88)
        if any([hiding.may_hide_a_seizure(step, absence) for _ in range(4)]):  # noqa: C419
            return 2 * block
    return None


@pytest.mark.parametrize(("course", "at_s"), [("ccs__", 8), ("csc__", 8), ("c___s", 8), ("c____ccs", 14)])
def test_a_blank_stretch_next_to_a_suspicion_is_told_of(course, at_s):
    assert warned_at_s(course) == at_s


@pytest.mark.parametrize(
    "course", ["c_____c_____c", "cs_ss", "c__s", "sccc____", "c____ccccs", "ss!!____c", "c_____XXs"]
)
def test_burst_suppression_a_brief_blank_and_what_has_its_own_alarm_are_not(course):
    assert warned_at_s(course) is None
