import pytest

from ictalwatch.detectors.quality.blank_watch import BlankWatch


def warned_at_s(course):
    """Each letter is 2 s: calm, suspect, blank, blank for long enough to have its own alarm, or in a seizure alarm."""
    watch = BlankWatch()
    blank_s = 0
    for block, letter in enumerate(course):
        blank_s = blank_s + 2 if letter in "_X" else 0
        if any([watch.may_hide_a_seizure(blank_s, letter in "s!", letter in "X!") for _ in range(4)]):  # noqa: C419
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
